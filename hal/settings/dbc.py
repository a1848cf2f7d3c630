"""The entries of sensors that a CAN database describes, and the units that they may have."""

import math
import re
from typing import Annotated, ClassVar, Literal, NamedTuple

from msgspec import Meta, field

from hal.protocols.dbc import Signal
from hal.settings.base import (
    NEW_WHEEL_MM,
    AntennaOffsetM,
    CanSettings,
    DiameterMm,
    LatencyMs,
    Name,
    OnWheel,
)

TAG = "dbc"
SLOWEST_WHEEL_CYCLE_MS = 100  # with a frame and some jitter, it must be heard within 150 ms


class Unit(NamedTuple):
    """`size` of `base`: metres, turns or pulses for a wheel, or else the role's own unit."""

    size: float
    base: Literal["m", "turn", "pulse", "deg"]
    is_rate: bool = True


def _spelt(*units: tuple[str, Unit]) -> dict[str, Unit]:
    return {spelling: unit for spellings, unit in units for spelling in spellings.split()}


_SPEEDS = _spelt(
    ("km/h kph kmh kmph km/hr", Unit(1 / 3.6, "m")),
    ("m/s mps", Unit(1.0, "m")),
    ("cm/s", Unit(0.01, "m")),
    ("mm/s", Unit(0.001, "m")),
    ("mph mi/h", Unit(0.44704, "m")),
    ("kn kt knots", Unit(1852 / 3600, "m")),
)
_WHEEL = _SPEEDS | _spelt(
    ("rpm 1/min r/min u/min rev/min min-1", Unit(1 / 60, "turn")),
    ("rev/s rps turns/s", Unit(1.0, "turn")),
    ("rad/s", Unit(1 / math.tau, "turn")),
    ("deg/s dps", Unit(1 / 360, "turn")),
    ("hz pulses/s", Unit(1.0, "pulse")),
    ("pulses pulse counts count cnt ticks tick steps edges inc", Unit(1.0, "pulse", False)),
    ("turns turn rev revs", Unit(1.0, "turn", False)),
    ("deg", Unit(1 / 360, "turn", False)),
    ("rad", Unit(1 / math.tau, "turn", False)),
    ("m", Unit(1.0, "m", False)),
    ("km", Unit(1000.0, "m", False)),
    ("cm", Unit(0.01, "m", False)),
    ("mm", Unit(0.001, "m", False)),
)
_YAW_RATES = _spelt(
    ("deg/s dps", Unit(1.0, "deg")),
    ("mdeg/s mdps", Unit(0.001, "deg")),
    ("rad/s", Unit(math.degrees(1), "deg")),
    ("mrad/s", Unit(math.degrees(0.001), "deg")),
)
_ACCELERATIONS = _spelt(
    ("m/s2 m/s/s mps2 m/ss", Unit(1.0, "m")),
    ("cm/s2", Unit(0.01, "m")),
    ("mm/s2", Unit(0.001, "m")),
    ("g", Unit(9.80665, "m")),
    ("mg", Unit(0.00980665, "m")),
)
_ANGLES = _spelt(("deg", Unit(1.0, "deg", False)), ("rad", Unit(math.degrees(1), "deg", False)))
_SYNONYMS = ((r"[\s^\[\]()*Â]", ""), ("²", "2"), ("°|º|degrees?|grad", "deg"), ("/sec", "/s"))


class DbcSettings(CanSettings, frozen=True, kw_only=True, tag=TAG):
    units: ClassVar[dict[str, Unit]]
    signal_keys: ClassVar[tuple[str, ...]]  # those that name a signal, the measured one first

    file: Name
    unit: Name | None = None  # in place of the file's
    source: Annotated[int, Meta(ge=0, le=253)] | None = None  # the J1939 address of its sender
    cycle_ms: Annotated[float, Meta(ge=1, le=60_000)] | None = None  # in place of the file's
    counter: Name | None = None  # a signal that changes in each message
    # What the file says of each signal, by the key that names it. No user writes this.
    signals: dict[str, Signal] = field(default_factory=dict)

    @property
    def measured(self) -> Signal:
        return self.signals[self.signal_keys[0]]

    @property
    def stated_cycle_ms(self) -> float | None:
        return self.cycle_ms or self.measured.cycle_ms

    def unit_of(self, signal: Signal) -> Unit:
        text = spelling = self.unit or signal.unit
        for pattern, plain in _SYNONYMS:
            spelling = re.sub(pattern, plain, spelling, flags=re.IGNORECASE)
        if unit := self.units.get(spelling.lower() or self._unit_if_none()):
            return unit
        firsts = {unit: spelling for spelling, unit in reversed(self.units.items())}
        choices = ", ".join(spelling for spelling in self.units if spelling in firsts.values())
        problem = f"a {self.role} cannot measure in {text!r}" if text else "the file gives no unit"
        raise ValueError(f"{signal.name}: {problem}; set unit to one of {choices}")

    def _unit_if_none(self) -> str:
        return ""

    def __post_init__(self) -> None:
        if self.signals:
            self.unit_of(self.measured)


class DbcSensor(DbcSettings, frozen=True, kw_only=True):
    signal_keys: ClassVar[tuple[str, ...]] = ("signal", "counter")
    signal: Name
    latency_ms: Annotated[float, Meta(ge=0, le=200)] = 0.0  # a value's age as it is sent
    reversed: bool = False


class DbcMotion(DbcSensor, frozen=True, kw_only=True):
    """A speed or a count, which may leave its direction to another signal."""

    signal_keys = ("signal", "counter", "direction")
    direction: Name | None = None
    backwards: int = 1  # the raw value of `direction` that means so


class DbcTachometer(DbcMotion, OnWheel, frozen=True, kw_only=True):
    role = "tachometer"
    units = _WHEEL
    pulses_per_turn: Annotated[float, Meta(ge=1, le=1e9)] | None = None
    wheel_diameter_mm: DiameterMm = NEW_WHEEL_MM
    wheel_range_mm: tuple[DiameterMm, DiameterMm] | None = None

    def __post_init__(self) -> None:
        self._check_wheel()
        if not self.signals:
            return
        name, in_pulses = self.measured.name, self.unit_of(self.measured).base == "pulse"
        if in_pulses and not self.pulses_per_turn:
            raise ValueError(f"{name} counts pulses; add pulses_per_turn")
        if self.pulses_per_turn and not in_pulses:
            raise ValueError(f"{name} is not in pulses; remove pulses_per_turn, or correct unit")

    @property
    def turns_per_unit(self) -> float:
        unit = self.unit_of(self.measured)
        per_turn = {"m": math.pi * self.wheel_diameter_mm / 1000, "pulse": self.pulses_per_turn}
        return unit.size / (per_turn.get(unit.base) or 1.0)

    @property
    def modulus(self) -> int | None:
        """The raw counts after which it wraps. A float does not."""
        signal = self.measured
        return None if signal.floating else int(signal.most - signal.least) + 1

    def _unit_if_none(self) -> str:
        return "pulses" if self.pulses_per_turn else ""


class DbcRadar(DbcMotion, frozen=True, kw_only=True):
    role = "radar"
    units = _SPEEDS


class DbcGyro(DbcSensor, frozen=True, kw_only=True):
    role = "gyro"
    units = _YAW_RATES
    antenna_offset_m: AntennaOffsetM = 0.0


class DbcAccelerometer(DbcSensor, frozen=True, kw_only=True):
    role = "accelerometer"
    units = _ACCELERATIONS
    antenna_offset_m: AntennaOffsetM = 0.0


class DbcGnss(DbcSettings, frozen=True, kw_only=True):
    role = "gnss"
    units = _ANGLES
    signal_keys = ("latitude", "longitude", "satellites", "hdop", "counter")
    latitude: Name
    longitude: Name
    satellites: Name | None = None
    hdop: Name | None = None
    # From a fix's instant to its message: least, usual and most
    latency_ms: tuple[LatencyMs, LatencyMs, LatencyMs] = (0, 60, 250)
    antenna_offset_m: AntennaOffsetM = 0.0

    def __post_init__(self) -> None:
        if sorted(self.latency_ms) != list(self.latency_ms):
            raise ValueError("latency_ms must be [least, usual, most]")
        for key in self.signals.keys() & {"latitude", "longitude"}:
            self.unit_of(self.signals[key])

    def _unit_if_none(self) -> str:
        return "deg"
