"""Notices a wheel speed that fails part of the way through a log.

The estimator takes the one logged wheel on trust, so it would refuse every fix and carry on. Here
the wheel's speed is set beside that of the fixes. When they part, the one that leapt is at fault.
If neither did, nobody can tell, and there is no position until they agree again.
"""

import math
from enum import Enum, auto

from firmware_py.positioning.observation import Observation
from footplate._logs.odometer import MAX_ACCELERATION_MPS2

_STEP_S, _LONGEST_STEP_S = 0.95, 12.0
_STEPS = 3  # in a row, to part or to agree again
_SHARE, _SIGMAS = 0.2, 2.0
_POOREST_SIGMA_M = 2.5
_MOVING_MPS = 2.0
_LEAP_MPS = 2.0  # beyond what the hardest acceleration explains


class Blame(Enum):
    NOBODY = auto()
    WHEEL = auto()
    FIXES = auto()
    EITHER = auto()


class WheelWatch:
    """The wheel's own count, the last step of the fixes, and who is at fault."""

    def __init__(self) -> None:
        self.blame = Blame.NOBODY
        self._read_s = -math.inf
        self._pace_mps = self._count_m = 0.0
        self._dead = False  # it fell to 0 at once
        self._from: tuple[float, float, float] | None = None  # time, position, count
        self._fix_mps = math.nan
        self._leapt: set[Blame] = {Blame.WHEEL}  # since they last agreed; it is unproven at first
        self._parted = self._agreed = 0

    def reading(self, now_s: float, wheel_mps: float) -> float:
        """Gives it back, or NaN if it is not to be used."""
        pace_mps, span_s = abs(wheel_mps), now_s - self._read_s
        if span_s > _LONGEST_STEP_S:
            self._from = None
        else:
            self._count_m += (self._pace_mps + pace_mps) / 2 * span_s
        if abs(pace_mps - self._pace_mps) > _LEAP_MPS + MAX_ACCELERATION_MPS2 * span_s:
            self._leapt.add(Blame.WHEEL)
            self._dead = True
        self._dead &= not pace_mps
        self._read_s, self._pace_mps = now_s, pace_mps
        return math.nan if self._dead or self.blame is Blame.WHEEL else wheel_mps

    def hear(self, now_s: float, fix: Observation) -> None:
        """A fix that lies on the track."""
        start, silent_s = self._from, now_s - self._read_s
        if fix.sigma_m > _POOREST_SIGMA_M or (start and now_s - start[0] < _STEP_S):
            return
        if silent_s > _LONGEST_STEP_S:
            self.blame, self._from = Blame.NOBODY, None
            return
        count_m = self._count_m + self._pace_mps * silent_s
        self._from = now_s, fix.position_m, count_m
        if start is None or (span_s := now_s - start[0]) > _LONGEST_STEP_S or silent_s > span_s:
            self._fix_mps, self._parted = math.nan, 0
            return
        fix_mps, noise_mps = (fix.position_m - start[1]) / span_s, _SIGMAS * fix.sigma_m / span_s
        leapt = abs(fix_mps - self._fix_mps) > noise_mps + MAX_ACCELERATION_MPS2 * span_s
        if fix_mps * self._fix_mps < 0:  # noise goes to and fro
            self._parted = 0
        self._fix_mps = fix_mps
        self._judge(abs(fix_mps), (count_m - start[2]) / span_s, noise_mps, leapt)

    def _judge(self, fix_mps: float, wheel_mps: float, noise_mps: float, leapt: bool) -> None:
        apart_mps = abs(fix_mps - wheel_mps) - noise_mps
        if leapt:
            self._leapt.add(Blame.FIXES)
        if leapt or apart_mps <= _SHARE * max(fix_mps, wheel_mps):
            self._parted = 0
            agree = not leapt and apart_mps <= _SHARE / 2 * fix_mps and wheel_mps > _MOVING_MPS
            self._agreed = (self._agreed + 1) * agree
            if self._agreed >= _STEPS:
                self.blame, self._leapt = Blame.NOBODY, set()
            return
        self._parted, self._agreed = self._parted + 1, 0
        # Fixes that stand are a stuck receiver's, which the estimator refuses by itself.
        if self._parted >= _STEPS and self.blame is Blame.NOBODY and fix_mps >= _MOVING_MPS:
            self.blame = next(iter(self._leapt)) if len(self._leapt) == 1 else Blame.EITHER
