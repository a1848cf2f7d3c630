"""What the track circuits send, and what each code means. Currents are RMS amperes in the rails."""

import itertools
from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, Literal

from msgspec import Meta

from firmware_py.model.base import Data

Cycle = Literal["A", "B"]
PickUpAmps = Annotated[float, Meta(ge=0.005, le=20)]
Timing = Annotated[
    tuple[Annotated[float, Meta(ge=0.03, le=1.5)], ...], Meta(min_length=2, max_length=10)
]

_LONGEST_CYCLE_S = 2.2


class System(StrEnum):
    AC_CODE = "ac-code"
    POLAR = "polar"
    SHIFT_4 = "shift-4"
    SHIFT_18 = "shift-18"
    UM71 = "um71"  # and ZPW-2000


class Aspect(StrEnum):
    """From the most restrictive to the most permissive. Compare by `rank`, not as text."""

    H = "H"  # brake at once
    HU = "HU"  # stop at the next signal
    HB = "HB"  # the next signal calls on
    UU = "UU"  # diverging route
    UUS = "UUS"  # fast diverging route
    U3 = "U3"
    U = "U"
    U2 = "U2"  # UU follows
    U2S = "U2S"  # UUS follows
    LU2 = "LU2"  # U follows
    LU = "LU"
    L = "L"
    L2 = "L2"
    L3 = "L3"
    L4 = "L4"
    L5 = "L5"
    L6 = "L6"

    @property
    def rank(self) -> int:
        """Higher is more permissive."""
        return _RANKS[self]

    @property
    def free_blocks(self) -> int:
        """How many blocks are surely free beyond the one that the train is in."""
        if self.rank >= Aspect.LU.rank:
            return 2 + self.rank - Aspect.LU.rank
        return int(self.rank >= Aspect.UU.rank)

    @property
    def diverging(self) -> bool:
        """Whether the route beyond the next signal leaves the main track."""
        return self in (Aspect.UU, Aspect.UUS)

    @property
    def brake_at_once(self) -> bool:
        return self is Aspect.H


_RANKS = {aspect: rank for rank, aspect in enumerate(Aspect)}


class Carrier(Data, frozen=True, kw_only=True):
    hz: Annotated[int, Meta(ge=400, le=2650)]
    pick_up_amps: PickUpAmps


class AcCarrier(Data, frozen=True, kw_only=True):
    hz: Literal[25, 50, 75]
    pick_up_amps: PickUpAmps


class ShiftCode(Data, frozen=True, kw_only=True):
    low_hz: Annotated[float, Meta(ge=6.5, le=30)]
    aspect: Aspect | None = None  # a code that exists, but whose meaning is unknown


class PulseCode(Data, frozen=True, kw_only=True):
    aspect: Aspect
    timing_s: Timing  # one group of pulses: on, off, on, off, ...

    def __post_init__(self) -> None:
        if len(self.timing_s) % 2 or sum(self.timing_s) > _LONGEST_CYCLE_S:
            raise ValueError(
                f"timing_s needs a gap after each pulse, and {_LONGEST_CYCLE_S} s at most in all; "
                "correct it"
            )


class AcCode(PulseCode, frozen=True, kw_only=True):
    cycle: Cycle = "A"


class PolarCode(PulseCode, frozen=True, kw_only=True):
    polarity: Literal["+", "-"]


Carriers = Annotated[tuple[Carrier, ...], Meta(min_length=1, max_length=4)]
ShiftCodes = Annotated[tuple[ShiftCode, ...], Meta(min_length=1, max_length=24)]


def _carriers(pick_ups_amps: dict[int, float]) -> tuple[Carrier, ...]:
    return tuple(Carrier(hz=hz, pick_up_amps=amps) for hz, amps in pick_ups_amps.items())


def _shift_codes(listing: str) -> tuple[ShiftCode, ...]:
    entries = (entry.partition(":") for entry in listing.split())
    return tuple(
        ShiftCode(low_hz=float(hz), aspect=Aspect(name) if name else None)
        for hz, _, name in entries
    )


def _check_apart(key: str, frequencies_hz: Sequence[float], least_hz: float) -> None:
    for low_hz, high_hz in itertools.pairwise(sorted(frequencies_hz)):
        if high_hz - low_hz < least_hz - 1e-9:
            raise ValueError(
                f"{key}: {low_hz:g} and {high_hz:g} Hz cannot be told apart; "
                f"keep them {least_hz:g} Hz apart"
            )


def _check_groups(codes: Sequence[PulseCode], group_gap_s: float, kinds: Sequence[str]) -> None:
    seen: dict[object, int] = {}
    for number, (code, kind) in enumerate(zip(codes, kinds, strict=True), 1):
        if not max(code.timing_s[1:-1:2], default=0) < group_gap_s < code.timing_s[-1]:
            raise ValueError(
                f"code[{number}].timing_s: its last gap, and no other, must be longer than "
                f"group_gap_s ({group_gap_s:g}); change either"
            )
        if (first := seen.setdefault((code.timing_s, kind), number)) != number:
            raise ValueError(f"code[{number}]: has the timing of code[{first}]; change either")


class Um71Table(Data, frozen=True, kw_only=True):
    deviation_hz: Annotated[float, Meta(ge=8, le=15)] = 11.0
    carrier: Carriers = _carriers({1700: 0.310, 2000: 0.275, 2300: 0.255, 2600: 0.235})
    code: ShiftCodes = _shift_codes(
        "10.3:L3 11.4:L 12.5:L2 13.6:LU 14.7:U2 15.8:LU2 16.9:U 18:UU 19.1:UUS 20.2:U2S 21.3:L5 "
        "22.4 23.5:L4 24.6:HB 25.7 26.8:HU 27.9 29:H"
    )

    def __post_init__(self) -> None:
        _check_apart("code", [code.low_hz for code in self.code], 1.0)


class ShiftTable(Data, frozen=True, kw_only=True):
    """The 4- and 18-information systems, which share their carriers."""

    deviation_hz: Annotated[float, Meta(ge=45, le=60)] = 55.0
    carrier: Carriers = _carriers({550: 0.113, 650: 0.090, 750: 0.069, 850: 0.051})
    code_4: ShiftCodes = _shift_codes("11:L 15:U 20:UU 26:HU")
    code_18: ShiftCodes = _shift_codes(
        "7 8:L 8.5:L2 9 9.5:L3 11:L 12.5:LU2 13.5:LU 15:U 16.5:U2 17.5:U2S 18.5:U3 20:UU "
        "21.5:UUS 22.5 23.5:H 24.5:HB 26:HU"
    )

    def __post_init__(self) -> None:
        _check_apart("code_4", [code.low_hz for code in self.code_4], 0.5)
        _check_apart("code_18", [code.low_hz for code in self.code_18], 0.5)
        _check_apart("code_4 and code_18", self.lows_hz, 0.5)

    @property
    def lows_hz(self) -> list[float]:
        return sorted({code.low_hz for code in self.code_4 + self.code_18})


class AcTable(Data, frozen=True, kw_only=True):
    group_gap_s: Annotated[float, Meta(ge=0.1, le=1)] = 0.35
    carrier: Annotated[tuple[AcCarrier, ...], Meta(min_length=1, max_length=3)] = (
        AcCarrier(hz=25, pick_up_amps=1.05),
        AcCarrier(hz=50, pick_up_amps=0.75),
        AcCarrier(hz=75, pick_up_amps=0.75),
    )
    code: Annotated[tuple[AcCode, ...], Meta(min_length=1, max_length=12)] = (
        AcCode(aspect=Aspect.L, cycle="A", timing_s=(0.35, 0.12, 0.22, 0.12, 0.22, 0.57)),
        AcCode(aspect=Aspect.U, cycle="A", timing_s=(0.38, 0.12, 0.38, 0.72)),
        AcCode(aspect=Aspect.HU, cycle="A", timing_s=(0.23, 0.57)),
        AcCode(aspect=Aspect.L, cycle="B", timing_s=(0.35, 0.12, 0.24, 0.12, 0.24, 0.79)),
        AcCode(aspect=Aspect.U, cycle="B", timing_s=(0.35, 0.12, 0.60, 0.79)),
        AcCode(aspect=Aspect.HU, cycle="B", timing_s=(0.30, 0.63)),
    )

    def __post_init__(self) -> None:
        _check_apart("carrier", [carrier.hz for carrier in self.carrier], 25)
        _check_groups(self.code, self.group_gap_s, [""] * len(self.code))


class PolarTable(Data, frozen=True, kw_only=True):
    """Each code has a rate of its own, so that a coil wired backwards reads none of them."""

    group_gap_s: Annotated[float, Meta(ge=0.05, le=1)] = 0.08
    pick_up_amps: PickUpAmps = 1.0  # the height of a pulse
    code: Annotated[tuple[PolarCode, ...], Meta(min_length=1, max_length=8)] = (
        PolarCode(aspect=Aspect.L, polarity="+", timing_s=(0.04, 0.04, 0.04, 0.12)),
        PolarCode(aspect=Aspect.U, polarity="+", timing_s=(0.04, 0.36)),
        PolarCode(aspect=Aspect.UU, polarity="-", timing_s=(0.04, 0.04, 0.04, 0.21)),
        PolarCode(aspect=Aspect.HU, polarity="-", timing_s=(0.04, 0.56)),
    )

    def __post_init__(self) -> None:
        _check_groups(self.code, self.group_gap_s, [code.polarity for code in self.code])


class CodeTables(Data, frozen=True, kw_only=True):
    format: Literal[1] = 1
    unknown_aspect: Literal["H", "HU"] = "H"  # shown for a code that has no meaning
    ddx_pick_up_amps: PickUpAmps = 0.2
    um71: Um71Table = Um71Table()
    shift: ShiftTable = ShiftTable()
    ac_code: AcTable = AcTable()
    polar: PolarTable = PolarTable()

    def __post_init__(self) -> None:
        carriers_hz = [carrier.hz for carrier in self.um71.carrier + self.shift.carrier]
        _check_apart("um71.carrier and shift.carrier", carriers_hz, 100)

    def shift_codes(self, system: System) -> tuple[ShiftCode, ...]:
        """Of UM71 or of either frequency-shift system."""
        if system is System.UM71:
            return self.um71.code
        return self.shift.code_4 if system is System.SHIFT_4 else self.shift.code_18

    def aspects(self, system: System) -> set[Aspect]:
        if system is System.AC_CODE:
            return {code.aspect for code in self.ac_code.code}
        if system is System.POLAR:
            return {code.aspect for code in self.polar.code}
        return {code.aspect for code in self.shift_codes(system) if code.aspect}

    def meaning(self, low_hz: float, systems: Sequence[System]) -> tuple[System, Aspect]:
        """The most restrictive meaning among the systems that have this low frequency."""
        unknown = Aspect(self.unknown_aspect)
        meanings = [
            (system, code.aspect or unknown)
            for system in systems
            for code in self.shift_codes(system)
            if code.low_hz == low_hz
        ]
        return min(meanings, key=lambda meaning: meaning[1].rank, default=(systems[0], unknown))
