"""From an address scan to a place on the line: station + cable + cell."""

from msgspec import Struct

from firmware_py.model.line import Line
from firmware_py.positioning.sources import gray
from hal.samples import AddressScan

_MIN_REFERENCE = 2000.0  # of the receiver's 32767
_MIN_RATIO = 0.25


class Place(Struct, frozen=True, gc=False):
    """The cell under the antenna, or the two cells at a crossing."""

    low_m: float
    high_m: float
    cell_m: float
    at_crossing: bool


class CableMap:
    def __init__(self, line: Line) -> None:
        self._cables = {}
        for run in line.cable:
            cables = run.cables()
            addresses = cables[0].table
            table = gray.cell_table(addresses, run.wires) if addresses else gray.BY_CALCULATION
            self._cables.update({(cable.station, cable.code): (cable, table) for cable in cables})

    def resolve(self, scan: AddressScan) -> Place | None:
        entry = self._cables.get((scan.station, scan.cable))
        if entry is None:
            return None
        cable, table = entry
        # A receiver may listen to more wires than this cable has.
        signals = scan.signals[: 4 * cable.wires + 4]
        if len(signals) != 4 * cable.wires + 4:
            return None
        address, undecided = gray.compare_phases(signals, _MIN_REFERENCE, _MIN_RATIO)
        first, last = gray.cells_of(address, undecided, table)
        low_m = cable.start_m + first * cable.cell_m
        if first == gray.NO_CELL or low_m >= cable.end_m:
            return None
        return Place(low_m, cable.start_m + (last + 1) * cable.cell_m, cable.cell_m, first != last)
