"""From wire signals to a cell of the coded cable.

An address wire in phase with the reference wire R reads 0, and in antiphase 1. Its signal fades to
nothing where it crosses over, so there its bit is undecided. In a Gray code only one wire crosses
between two cells: one undecided bit therefore still gives a place, the crossing itself.
"""

from collections.abc import Sequence

import numpy as np
from numba import types
from numpy.typing import NDArray

from hal.jit import kernel

Table = NDArray[np.int32]

NO_CELL = -1
BY_CALCULATION: Table = np.empty(0, np.int32)

_BYTES = types.Bytes(types.uint8, 1, "C", readonly=True)


def cell_table(addresses: Sequence[int], wires: int) -> Table:
    """The cell of every address, from the address of every cell."""
    table = np.full(1 << wires, NO_CELL, np.int32)
    table[list(addresses)] = np.arange(len(addresses))
    return table


@kernel("uint32(uint32)")
def reflected_cell(address: int) -> int:
    address ^= address >> 1
    address ^= address >> 2
    address ^= address >> 4
    address ^= address >> 8
    return address ^ address >> 16


@kernel("int64(int64, int32[::1])")
def cell_of(address: int, table: Table) -> int:
    """By table, or as the reflected binary code if the table is empty."""
    if len(table):
        return table[address] if 0 <= address < len(table) else NO_CELL
    return reflected_cell(address)


@kernel("UniTuple(int64, 2)(int64, int64, int32[::1])")
def cells_of(address: int, undecided: int, table: Table) -> tuple[int, int]:
    """The first and last cell that fit: one cell, the two at a crossing, or NO_CELL twice."""
    if undecided & (undecided - 1):
        return NO_CELL, NO_CELL
    one, other = cell_of(address & ~undecided, table), cell_of(address | undecided, table)
    first, last = min(one, other), max(one, other)
    if first == NO_CELL or last - first > 1:
        return NO_CELL, NO_CELL
    return first, last


@kernel(types.float64(_BYTES, types.int64))
def _signed_word(signals: bytes, word: int) -> float:
    value = signals[2 * word] + 256.0 * signals[2 * word + 1]
    return value - 65536.0 if value >= 32768.0 else value


@kernel(types.UniTuple(types.int64, 2)(_BYTES, types.float64, types.float64))
def compare_phases(signals: bytes, min_reference: float, min_ratio: float) -> tuple[int, int]:
    """The address and the mask of its undecided bits. With R too weak, all are undecided.

    A bit is decided once its wire's part along R is at least `min_ratio` of R.
    """
    wires = len(signals) // 4 - 1
    if wires < 1:
        return 0, -1
    r_in_phase, r_quadrature = _signed_word(signals, 0), _signed_word(signals, 1)
    r_power = r_in_phase * r_in_phase + r_quadrature * r_quadrature
    if r_power < min_reference * min_reference:
        return 0, -1
    address = undecided = 0
    for wire in range(wires):
        along_r = (
            _signed_word(signals, 2 * wire + 2) * r_in_phase
            + _signed_word(signals, 2 * wire + 3) * r_quadrature
        )
        if abs(along_r) < min_ratio * r_power:
            undecided |= 1 << wire
        elif along_r < 0:
            address |= 1 << wire
    return address, undecided
