"""Track-circuit joints: another carrier, another AC cycle type, or another DDX section.

A joint lies between the last sure sign of the old section and the first sure sign of the new one.
That holds even if either transmitter was off for a while, which an edge alone would not.
"""

from typing import NamedTuple

from firmware_py.cab_signal.ddx_receiver import FRAME_TICKS, DdxReceiver
from firmware_py.cab_signal.evidence import Floats, Reading, ticks
from firmware_py.cab_signal.kernels.level_step import fit_step
from firmware_py.model.ddx import DdxMessage

# A step is ruled out once it fits worse than the best by this many variances of the level.
# Independent Gaussian noise would need about 40 for one miss in 10^9; ticks are not independent.
_RULED_OUT = 80.0
DELAY_TICKS = 1.3  # of the filters
BLUR_TICKS = 2.0
_LEAST_SIDE_TICKS = 8

_WIDEST_TICKS = ticks(10)  # beyond this, whole sections may have passed unseen
_SEARCH_TICKS = ticks(1.8)
_MARGIN_TICKS = ticks(0.2)


class Crossing(NamedTuple):
    """When a joint was passed: the best estimate, and hard bounds."""

    best_tick: float
    earliest_tick: float
    latest_tick: float


def find_step(
    powers: Floats, from_tick: int, to_tick: int, rising: bool, least_power: float = 0.0
) -> Crossing | None:
    """When a carrier came or went. None unless its power clearly changes by over `least_power`."""
    if to_tick - from_tick <= 2 * _LEAST_SIDE_TICKS:
        return None
    best, earliest, latest, change = fit_step(powers, from_tick, to_tick - from_tick, _RULED_OUT)
    inside = min(earliest, to_tick - from_tick - latest) >= _LEAST_SIDE_TICKS
    if not inside or (change if rising else -change) <= least_power:
        return None
    origin = from_tick - DELAY_TICKS
    return Crossing(origin + best, origin + earliest - BLUR_TICKS, origin + latest + BLUR_TICKS)


class JointFinder:
    """Remembers the last section read, and reports each change of section once, as a joint."""

    def __init__(self, ddx: DdxReceiver) -> None:
        self._ddx = ddx
        self._start_tick = 0
        self._passed_tick = -1.0
        self._reading: Reading | None = None
        self._cycle_reading: Reading | None = None  # the latest whose cycle type was confirmed
        self._section: tuple[int, int, int] | None = None
        self._ddx_carrier: int | None = None

    def restart(self, tick: int) -> None:
        self._start_tick = tick

    def from_code(self, reading: Reading, now: int) -> Crossing | None:
        old, self._reading = self._reading, reading
        if old is None:
            return None
        if old.source == reading.source:
            return self._from_cycle(old, reading)
        self._cycle_reading = None
        earliest, latest = old.present_after_tick, reading.present_by_tick
        if not 0 <= latest - earliest <= _WIDEST_TICKS:
            return None
        end_tick = min(now, earliest + _SEARCH_TICKS)
        fall = self._step(old.powers, earliest - _MARGIN_TICKS, end_tick, rising=False)
        rise = self._step(reading.powers, latest - _SEARCH_TICKS, now, rising=True)
        if fall and rise:
            return self._if_new(_spanning(fall, rise))
        edge = fall or rise
        if edge is None:
            return self._if_new(_between(earliest, latest))
        earliest_tick = edge.earliest_tick if fall else min(earliest, edge.earliest_tick)
        latest_tick = edge.latest_tick if rise else max(latest, edge.latest_tick)
        return self._if_new(Crossing(edge.best_tick, earliest_tick, latest_tick))

    def from_ddx_carrier(self, now: int) -> Crossing | None:
        """Neighbouring sections use different carriers, which tells long before a message does."""
        ddx, carrier = self._ddx, self._ddx_carrier
        if ddx.message is None or carrier is None or not ddx.is_hidden(carrier, now):
            return None
        from_tick = max(now - _SEARCH_TICKS, self._start_tick)
        fall = find_step(ddx.powers[carrier], from_tick, now, False, ddx.least_power)
        rise = find_step(ddx.powers[1 - carrier], from_tick, now, True, ddx.least_power)
        if not (fall and rise):
            return None
        self._ddx_carrier = 1 - carrier
        return self._if_new(_spanning(fall, rise))

    def from_ddx_message(self, message: DdxMessage, old_last_tick: int) -> Crossing | None:
        """`old_last_tick` is where the last frame of the message before this one ended."""
        old, self._section = self._section, (message.station, message.section, message.entry_m)
        self._ddx_carrier = message.section % 2
        if old is None or old == self._section:
            return None
        return self._if_new(_between(old_last_tick - FRAME_TICKS, self._ddx.first_tick))

    def _from_cycle(self, previous: Reading, reading: Reading) -> Crossing | None:
        """One odd period can be a change of code, so a type counts only when it is read twice."""
        if reading.cycle is None or reading.cycle != previous.cycle:
            return None
        old, self._cycle_reading = self._cycle_reading, reading
        if old is None or old.cycle == reading.cycle:
            return None
        return self._if_new(_between(old.start_tick - _MARGIN_TICKS, previous.end_tick))

    def _step(
        self, powers: Floats | None, from_tick: int, to_tick: int, rising: bool
    ) -> Crossing | None:
        if powers is None or from_tick < self._start_tick:
            return None
        return find_step(powers, from_tick, to_tick, rising)

    def _if_new(self, joint: Crossing) -> Crossing | None:
        too_wide = joint.latest_tick - joint.earliest_tick > _WIDEST_TICKS
        if too_wide or joint.earliest_tick <= self._passed_tick:
            return None
        self._passed_tick = joint.latest_tick
        return joint


def _between(earliest_tick: int, latest_tick: int) -> Crossing:
    return Crossing((earliest_tick + latest_tick) / 2, max(earliest_tick, 0), latest_tick)


def _spanning(fall: Crossing, rise: Crossing) -> Crossing:
    return Crossing(
        (fall.best_tick + rise.best_tick) / 2,
        min(fall.earliest_tick, rise.earliest_tick),
        max(fall.latest_tick, rise.latest_tick),
    )
