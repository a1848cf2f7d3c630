"""The devices that speak only when asked: Modbus RTU units and WCS heads.

Those on one port take turns, and a turn lasts a whole number of frames. So the baud rate and the
company on a port decide how old a device's news can get, and a port that is too slow is refused.
"""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, structs

from hal.settings.base import (
    NEW_WHEEL_MM,
    AntennaOffsetM,
    Baud,
    DiameterMm,
    OnWheel,
    SerialSettings,
)

Register = Annotated[int, Meta(ge=0, le=0xFFFE)]
CountMm = Annotated[float, Meta(ge=0.001, le=10_000)]
LineM = Annotated[float, Meta(ge=-10_000_000, le=10_000_000)]
RefreshMs = Annotated[float, Meta(ge=0, le=200)]

_FRAME_NS = 10_000_000
_FAST_GAP_NS = 1_750_000
_TURN_ROUND_NS = 1_000_000  # that a device takes to begin its reply
_USUAL_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200)
_MOST_WORDS = 8


class PolledSettings(SerialSettings, frozen=True, kw_only=True):
    longest_wait_ms: ClassVar[int] = 250  # from one piece of news to the next
    node: Annotated[int, Meta(ge=1, le=247)] = 1
    parity: Literal["none", "even", "odd"] = "none"

    @property
    def exchange_bytes(self) -> int:
        """Of its longest request and reply together."""
        raise NotImplementedError

    @property
    def turns(self) -> int:
        """How many of its requests pass from one piece of news to the next."""
        return 1

    @property
    def byte_ns(self) -> int:
        return (10 if self.parity == "none" else 11) * 1_000_000_000 // self.baud

    @property
    def gap_ns(self) -> int:
        """The silence that ends a message."""
        return 0

    @property
    def turn_ns(self) -> int:
        busy_ns = self.exchange_bytes * self.byte_ns + 2 * self.gap_ns + _TURN_ROUND_NS
        return -(-busy_ns // _FRAME_NS) * _FRAME_NS


class ModbusSettings(PolledSettings, frozen=True, kw_only=True, tag="modbus"):
    baud: Baud = 115_200

    @property
    def gap_ns(self) -> int:
        return max(7 * self.byte_ns // 2, _FAST_GAP_NS)


class RegisterSettings(ModbusSettings, frozen=True, kw_only=True):
    register: Register = 0
    table: Literal["holding", "input"] = "holding"
    bits: Annotated[int, Meta(ge=1, le=32)] = 32
    word_order: Literal["high-first", "low-first"] = "high-first"
    coding: Literal["binary", "gray"] = "binary"
    reversed: bool = False
    refresh_ms: RefreshMs = 0.0  # how often the device renews the register; 0 is at each request

    @property
    def words(self) -> int:
        return 1 if self.bits <= 16 else 2

    @property
    def span(self) -> range:
        """The registers that one request reads."""
        return range(self.register, self.register + self.words)

    @property
    def exchange_bytes(self) -> int:
        return 13 + 2 * len(self.span)


class ModbusEncoderSettings(RegisterSettings, OnWheel, frozen=True, kw_only=True):
    role = "tachometer"
    longest_wait_ms = 20  # odometry uses a sample for 55 ms, and the next takes a turn to come
    steps_per_turn: Annotated[int, Meta(ge=16, le=1 << 24)]
    range_turns: Annotated[int, Meta(ge=1, le=1 << 28)] | None = None
    refresh_ms: Annotated[float, Meta(ge=0, le=2)] = 0.0
    wheel_diameter_mm: DiameterMm = NEW_WHEEL_MM
    wheel_range_mm: tuple[DiameterMm, DiameterMm] | None = None

    def __post_init__(self) -> None:
        self._check_wheel()
        if not self.steps_per_turn <= self.modulus <= 1 << self.bits:
            raise ValueError("steps_per_turn times range_turns does not fit in bits; correct one")

    @property
    def modulus(self) -> int:
        return self.steps_per_turn * self.range_turns if self.range_turns else 1 << self.bits


class ModbusReaderSettings(RegisterSettings, frozen=True, kw_only=True):
    role = "address"
    count_mm: CountMm
    offset_m: LineM = 0.0  # where on the line count 0 begins
    valid_bit: Annotated[int, Meta(ge=0, le=31)] | None = None
    valid_register: Register | None = None  # if the bit is not among the position's own words
    valid_when: Literal[0, 1] = 1
    antenna_offset_m: AntennaOffsetM = 0.0

    def __post_init__(self) -> None:
        if self.valid_register is None:
            if self.valid_bit is not None and self.valid_bit < self.bits:
                raise ValueError(
                    f"valid_bit {self.valid_bit} lies among the position's {self.bits} bits; "
                    "lower bits, or give valid_register"
                )
        elif self.valid_bit is None or self.valid_bit > 15:
            raise ValueError("valid_register needs a valid_bit from 0 to 15")
        elif len(self.span) > _MOST_WORDS:
            raise ValueError(
                f"valid_register must be within {_MOST_WORDS} registers of the position, "
                "since one request reads both"
            )

    @property
    def words(self) -> int:
        own_bit = self.valid_bit if self.valid_register is None else None
        return 1 if self.bits <= 16 and (own_bit or 0) < 16 else 2

    @property
    def span(self) -> range:
        status = self.register if self.valid_register is None else self.valid_register
        return range(min(self.register, status), max(self.register + self.words, status + 1))


class WcsSettings(PolledSettings, frozen=True, kw_only=True, tag="wcs"):
    role = "address"
    baud: Baud = 38_400
    node: Annotated[int, Meta(ge=0, le=3)] = 0
    count_mm: CountMm = 0.8
    offset_m: LineM = 0.0
    reversed: bool = False
    refresh_ms: RefreshMs = 0.0
    antenna_offset_m: AntennaOffsetM = 0.0

    @property
    def exchange_bytes(self) -> int:
        return 6


class RelaySettings(ModbusSettings, frozen=True, kw_only=True):
    role = "brake"
    longest_wait_ms = 100  # a brake that is unheard for 150 ms is lost
    relays: Annotated[int, Meta(ge=3, le=8)] = 8
    feedback: Literal["coils", "inputs"] = "coils"
    series_contacts: bool = False  # relays 5 to 7, as far as there are any, repeat 1 to 3

    def __post_init__(self) -> None:
        if self.series_contacts and self.relays < 5:
            raise ValueError("series_contacts needs at least 5 relays; use a larger board")

    @property
    def exchange_bytes(self) -> int:
        return 18

    @property
    def turns(self) -> int:
        return 2


class WatchdogRelaySettings(RelaySettings, frozen=True, kw_only=True):
    """A board with a host watchdog, laid out as the ICP DAS tM-R5."""

    relays: Annotated[int, Meta(ge=3, le=8)] = 5
    watchdog_ms: Literal[100, 200] = 200
    host_ok: bool = False  # the watchdog is fed only by a request of its own

    @property
    def turns(self) -> int:
        return 3 + self.host_ok


class TimedRelaySettings(RelaySettings, frozen=True, kw_only=True, tag="modbus-timed"):
    """The Waveshare board, whose timed "on" is the dead-man. It is proven on the last relay."""

    relays: Literal[8] = 8

    @property
    def turns(self) -> int:
        return 8 if self.series_contacts else 5


class PlainRelaySettings(RelaySettings, frozen=True, kw_only=True, tag="modbus-plain"):
    accept_no_watchdog: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.accept_no_watchdog:
            raise ValueError(
                "this board has no watchdog, so the brake stays released if the controller dies; "
                'use protocol = "modbus" or "modbus-timed", or set accept_no_watchdog = true'
            )


def round_ns(sharing: Sequence[SerialSettings]) -> int:
    """How long it takes to give each device on a port its turn."""
    return sum(one.turn_ns for one in sharing if isinstance(one, PolledSettings))


def check_pace(name: str, device: PolledSettings, sharing: Sequence[SerialSettings]) -> None:
    def wait_ms(baud: int) -> int:
        paced = [structs.replace(one, baud=baud) for one in sharing]
        return device.turns * round_ns(paced) // 1_000_000

    most_ms = min(device.longest_wait_ms, getattr(device, "watchdog_ms", 1000) // 2)
    if wait_ms(device.baud) <= most_ms:
        return
    enough = next((baud for baud in _USUAL_BAUDS if wait_ms(baud) <= most_ms), None)
    remedy = f"set the device and this key to {enough} or more"
    raise ValueError(
        f"{name}.{'baud' if enough else 'port'}: it would be read every {wait_ms(device.baud)} ms, "
        f"and needs {most_ms} ms; {remedy if enough else 'give it a port of its own'}"
    )
