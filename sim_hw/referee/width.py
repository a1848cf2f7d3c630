"""Sets the interval's half-width beside what ETCS asks of odometry: 5 m + 5 % (SUBSET-041)."""

import bisect
from collections import Counter

from firmware_py.model.line import Line
from firmware_py.model.state import State

_ETCS_M = 5.0
_ETCS_SHARE = 0.05


class EtcsLine:
    """Follows the front, and knows how far it has run since its antenna last left a group.

    Before the first group, and on a line with none, the distance counts from the first frame.
    """

    def __init__(self, line: Line, direction: int, antenna_m: float, length_m: float) -> None:
        antennas_m = {direction: antenna_m, -direction: length_m - antenna_m}
        self._direction = direction
        # For each way: the front's place, in the direction of travel, as it leaves each group
        self._marks_m = {
            sign: sorted(
                max(sign * group.balise_m(index) for index in (0, group.count - 1))
                + antennas_m[sign]
                for group in line.balise
            )
            for sign in (1, -1)
        }
        self._sign = self._passed = 0
        self._front_m = self._run_m = 0.0

    def allowed_m(self, position_m: float, far_cab: bool) -> float:
        """Call it for each frame in turn."""
        sign = -self._direction if far_cab else self._direction
        front_m = sign * position_m
        if (front_m, sign) != (self._front_m, self._sign):
            marks_m = self._marks_m[sign]
            passed = bisect.bisect(marks_m, front_m)
            if sign == self._sign and passed > self._passed:
                self._run_m = front_m - marks_m[passed - 1]
            elif sign == self._sign:  # a change of cab is no run
                self._run_m += abs(front_m - self._front_m)
            self._sign, self._front_m, self._passed = sign, front_m, passed
        return _ETCS_M + _ETCS_SHARE * self._run_m


class WidthMeter:
    """The half-widths of the frames in which the train is located. It fails no run."""

    def __init__(self, etcs: EtcsLine) -> None:
        self.frames = self.frames_within = 0
        self.sum_m = 0.0
        self.widest_m = self.allowed_there_m = 0.0
        self.limits: Counter[str] = Counter()  # frames by what limits the interval
        self.limit_there = ""
        self._etcs = etcs

    def add(self, state: State, position_m: float) -> float:
        """Gives what ETCS allows. `position_m` is the truth if that is known, else the estimate."""
        allowed_m = self._etcs.allowed_m(position_m, state.far_cab)
        if not state.located or state.min_m is None or state.max_m is None:
            return allowed_m
        half_m = (state.max_m - state.min_m) / 2
        self.frames += 1
        self.frames_within += half_m <= allowed_m
        self.sum_m += half_m
        self.limits[state.limited_by] += 1
        if half_m > self.widest_m:
            self.widest_m, self.allowed_there_m = half_m, allowed_m
            self.limit_there = state.limited_by
        return allowed_m
