"""From an address scan, or a reader's figure, to a place on the line."""

from typing import NamedTuple

from firmware_py.model.interval import Interval
from firmware_py.model.line import Line
from firmware_py.positioning.sources import gray
from firmware_py.tuning import TUNING
from hal.samples import AddressScan, Inputs, PositionReading

_TUNING = TUNING.cable


class Place(NamedTuple):
    """The cell under the antenna, or the two cells at a crossing."""

    span_m: Interval
    cell_m: float
    at_crossing: bool


def place_of(reading: PositionReading) -> Place:
    """A finer reading than odometry can follow is put into a coarser cell."""
    cell_m = max(reading.cell_m, _TUNING.finest_cell_m)
    low_m = reading.position_m - cell_m / 2
    if cell_m > reading.cell_m:
        low_m = reading.position_m // cell_m * cell_m
    return Place(Interval(low_m, low_m + cell_m), cell_m, False)


class CableMap:
    """The line's cables, by station and code, each with the table of its cells."""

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
        address, undecided = gray.compare_phases(
            signals, _TUNING.min_reference_count, _TUNING.min_signal_share
        )
        first, last = gray.cells_of(address, undecided, table)
        low_m = cable.start_m + first * cable.cell_m
        if first == gray.NO_CELL or low_m >= cable.end_m:
            return None
        high_m = cable.start_m + (last + 1) * cable.cell_m
        return Place(Interval(low_m, high_m), cable.cell_m, first != last)

    def places(self, inputs: Inputs) -> list[tuple[Place, float]]:
        """Of a frame's scans and readings, each with its antenna's distance behind the front."""
        found = [(place_of(reading), reading.antenna_offset_m) for reading in inputs.readings]
        for scan in inputs.scans:
            if place := self.resolve(scan):
                found.append((place, scan.antenna_offset_m))
        return found
