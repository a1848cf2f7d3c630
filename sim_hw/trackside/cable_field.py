"""The coded cables in the track, as an antenna above them picks up each wire."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_py.model.cable import Cable
from firmware_py.model.line import Line
from hal.jit import kernel

_START, _END, _CELL, _WIRES, _FIRST, _CELLS = range(6)  # the rows that describe the cables
_FADE_M = 0.03  # a wire's signal rises from nothing to full within this of a crossing or an end
_AMPLITUDE = 12_000.0
_SWAY = 0.07  # the antenna's height varies, and the amplitude with it
_NOISE = 350.0
_SCANS_A_DRAW = 512


class CableField:
    """The cables' layout, from which it gives each wire's signal at an antenna's place."""

    def __init__(self, line: Line, seed: int) -> None:
        self._cables = line.cables()
        self.wires = max((cable.wires for cable in self._cables), default=0)
        addresses: list[int] = []
        firsts: dict[tuple[tuple[int, ...] | None, int], int] = {}
        columns = []
        for cable in self._cables:
            cells = len(cable.table) if cable.table else 1 << cable.wires
            if (cable.table, cable.wires) not in firsts:
                firsts[cable.table, cable.wires] = len(addresses)
                addresses += cable.table or [cell ^ cell >> 1 for cell in range(cells)]
            first = firsts[cable.table, cable.wires]
            columns.append((cable.start_m, cable.end_m, cable.cell_m, cable.wires, first, cells))
        self._layout = np.array(columns, float).reshape(-1, 6).T.copy()
        self._addresses = np.array(addresses, np.int64)
        self._signals = np.empty(2 * self.wires + 2, "<i2")
        self._chance = np.random.default_rng(seed)
        self._draws = np.empty((0, 0))
        self._draws_left = 0

    def scan(self, position_m: float, slot_m: float) -> tuple[Cable | None, bytes]:
        """The cable under R's slot, and the signals of R, G0, G1, ...

        The antenna moves on by `slot_m` from one wire's turn to the next.
        """
        if not self._draws_left:
            self._draws = self._chance.standard_normal((_SCANS_A_DRAW, len(self._signals) + 2))
            self._draws_left = _SCANS_A_DRAW
        self._draws_left -= 1
        draws = self._draws[self._draws_left]
        index = _scan(self._layout, self._addresses, position_m, slot_m, draws, self._signals)
        return self._cables[index] if index >= 0 else None, self._signals.tobytes()


@kernel("i8(f8[:, ::1], f8)")
def _cable_at(layout: NDArray[np.float64], position_m: float) -> int:
    index = int(np.searchsorted(layout[_START], position_m, side="right")) - 1
    return index if index >= 0 and position_m < layout[_END, index] else -1


@kernel("f8(f8[:, ::1], i8[::1], f8, i8)")
def _coupling(
    layout: NDArray[np.float64], addresses: NDArray[np.int64], position_m: float, wire: int
) -> float:
    """From -1 in antiphase to 1 in phase. Wire -1 is R, which never crosses."""
    index = _cable_at(layout, position_m)
    if index < 0 or wire >= layout[_WIRES, index]:
        return 0.0
    along_m, cell_m = position_m - layout[_START, index], layout[_CELL, index]
    clear_m = min(along_m, layout[_END, index] - position_m, _FADE_M)
    if wire < 0:
        return float(clear_m / _FADE_M)
    first, last_cell = int(layout[_FIRST, index]), int(layout[_CELLS, index]) - 1
    cell = min(int(along_m / cell_m), last_cell)
    bit = addresses[first + cell] >> wire & 1
    if cell > 0 and addresses[first + cell - 1] >> wire & 1 != bit:
        clear_m = min(clear_m, along_m - cell * cell_m)
    if cell < last_cell and addresses[first + cell + 1] >> wire & 1 != bit:
        clear_m = min(clear_m, (cell + 1) * cell_m - along_m)
    return float((-clear_m if bit else clear_m) / _FADE_M)


@kernel("i8(f8[:, ::1], i8[::1], f8, f8, f8[::1], i2[::1])")
def _scan(
    layout: NDArray[np.float64],
    addresses: NDArray[np.int64],
    position_m: float,
    slot_m: float,
    draws: NDArray[np.float64],
    signals: NDArray[np.int16],
) -> int:
    # The receiver's oscillator is not locked to the transmitter, so only R tells the phase.
    amplitude, phase = _AMPLITUDE * (1 + _SWAY * draws[-1]), 100 * draws[-2]
    in_phase, quadrature = amplitude * math.cos(phase), amplitude * math.sin(phase)
    for slot in range(len(signals) // 2):
        coupling = _coupling(layout, addresses, position_m + slot * slot_m, slot - 1)
        signals[2 * slot] = int(coupling * in_phase + _NOISE * draws[2 * slot])
        signals[2 * slot + 1] = int(coupling * quadrature + _NOISE * draws[2 * slot + 1])
    return _cable_at(layout, position_m)
