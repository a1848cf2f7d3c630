"""Where a frame's scans and readings put their antennas."""

from firmware_py.positioning.sources.cable_map import CableMap, Place
from hal.samples import Inputs, PositionReading

_FINEST_M = 0.05


def place_of(reading: PositionReading) -> Place:
    """A finer reading than odometry can follow is put into a cell of `_FINEST_M`."""
    cell_m = max(reading.cell_m, _FINEST_M)
    low_m = reading.position_m - cell_m / 2
    if cell_m > reading.cell_m:
        low_m = reading.position_m // cell_m * cell_m
    return Place(low_m, low_m + cell_m, cell_m, False)


def places(cables: CableMap, inputs: Inputs) -> list[tuple[Place, float]]:
    """Each with its antenna's distance behind the front."""
    found = [(place_of(reading), reading.antenna_offset_m) for reading in inputs.readings]
    for scan in inputs.scans:
        if place := cables.resolve(scan):
            found.append((place, scan.antenna_offset_m))
    return found
