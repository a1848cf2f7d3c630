"""What a section puts on the rails, and how neighbours differ so that a joint can be seen.

Currents are RMS amperes, except for the height of a polar pulse.
"""

from firmware_py.model.base import Data
from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import Aspect, CodeTables, Cycle, System
from sim_hw.trackside.disturbance import Amps


class Transmission(Data, frozen=True, kw_only=True):
    """Give an aspect or a low frequency. With neither, the section carries its DDX alone."""

    system: System
    carrier_hz: float = 0.0  # may be off the nominal one, as 1701.4 is; polar frequency has none
    aspect: Aspect | None = None
    low_hz: float | None = None
    cycle: Cycle = "A"
    amps: Amps | None = None  # by default 2 for the pulse codes, and 0.6 for the others
    deviation_hz: float | None = None  # by default the table's
    ddx: DdxMessage | None = None
    ddx_amps: Amps = 0.6


def aspects_of(system: System, tables: CodeTables) -> list[Aspect]:
    """The most restrictive first."""
    return sorted(tables.aspects(system), key=lambda aspect: aspect.rank)


def sendable_aspect(system: System, tables: CodeTables, wanted: Aspect) -> Aspect | None:
    """The best that promises no more than `wanted`, nor a route that is not set. None: no code."""
    usable = [
        aspect
        for aspect in aspects_of(system, tables)
        if aspect is wanted
        or (
            aspect.rank < wanted.rank
            and (wanted.diverging or not aspect.diverging)
            and aspect not in (Aspect.HB, Aspect.U3, Aspect.U2, Aspect.U2S, Aspect.LU2)
        )
    ]
    return usable[-1] if usable else None


def section_transmission(
    system: System,
    tables: CodeTables,
    section: int,
    wanted: Aspect,
    *,
    ddx: DdxMessage | None = None,
    up_line: bool = False,
    ac_carrier_hz: int = 25,
) -> Transmission:
    """For the section of this number.

    The down line alternates between a table's first and third carrier, and the up line between its
    second and fourth. The AC code alternates its cycle type. Polar frequency has only DDX.
    """
    carrier_hz = ac_carrier_hz if system is System.AC_CODE else 0
    if system not in (System.AC_CODE, System.POLAR):
        carriers = (tables.um71 if system is System.UM71 else tables.shift).carrier
        if len(carriers) == 4:
            carriers = carriers[up_line::2]
        carrier_hz = carriers[section % len(carriers)].hz
    return Transmission(
        system=system,
        carrier_hz=carrier_hz,
        aspect=sendable_aspect(system, tables, wanted),
        cycle="B" if section % 2 else "A",
        ddx=ddx,
    )
