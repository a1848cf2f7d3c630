"""Which way along the track a logged wheel speed counts.

A log does not say, and an unsigned speed hides a reversal. So each few metres that the wheel rolls
are compared with the fixes' progress along the track. A stretch on which the two differ in length
says nothing, which keeps a leaping or stuck receiver out of it.
"""

from firmware_py.fault_model import BOUNDS
from firmware_py.positioning.observation import Observation
from footplate._logs.odometer import LogOdometer

_STRETCH_SIGMAS = 5.0  # of a fix's noise
_LENGTH_SHARE = 0.5
_CONTRARY_STRETCHES = 3  # turn a facing round without a stop
_SURE_STRETCHES = 5
_STOPPING_MPS = 1.5
_DOUBT_M = 30.0  # after a stop
_FRESH_NS = 2_500_000_000


class Facing:
    """The stretch over which wheel and fixes are being compared, and the votes so far."""

    def __init__(self, odometer: LogOdometer) -> None:
        self._odometer = odometer
        self._from: tuple[float, float] | None = None  # a fix's position, and the wheel's count
        self._fix_ns = self._read_ns = 0
        self._stop_m = 0.0
        self._contrary = 0
        self._discredited = False
        self._agreeing = 0  # stretches since the train can last have stopped

    def watch_for_stop(self) -> None:
        """A train that stops under open sky may leave either way."""
        odometer = self._odometer
        if odometer.pace_mps < _STOPPING_MPS or odometer.now_ns - self._read_ns > _FRESH_NS:
            self._agreeing = 0
        self._read_ns = odometer.now_ns
        if odometer.standstill:
            fresh = odometer.now_ns - self._fix_ns < _FRESH_NS
            odometer.facing_in_doubt, self._stop_m = (
                fresh and self._from is not None and not self._discredited,
                odometer.rolled_m,
            )
        elif odometer.facing_in_doubt and abs(odometer.rolled_m - self._stop_m) > _DOUBT_M:
            odometer.facing_in_doubt = False

    def turned_round(self, fix: Observation) -> bool:
        """Hear a fix that lies on the track; say whether the facing had been wrong."""
        odometer, start = self._odometer, self._from
        self._discredited &= odometer.now_ns - self._fix_ns < BOUNDS.longest_wheelless_lie_s * 1e9
        stale, self._fix_ns = odometer.wheelless or odometer.standstill, odometer.now_ns
        rolled_m = odometer.rolled_m - start[1] if start else 0.0
        if start is not None and not stale and abs(rolled_m) < _STRETCH_SIGMAS * fix.sigma_m:
            if odometer.facing_guessed and abs(rolled_m) > fix.sigma_m:
                odometer.facing = 1 if (fix.position_m - start[0]) * rolled_m > 0 else -1
            return False
        self._from = fix.position_m, odometer.rolled_m
        if start is None or stale:
            return False
        ratio = (fix.position_m - start[0]) / rolled_m
        return abs(abs(ratio) - 1) <= _LENGTH_SHARE and self._vote(1 if ratio > 0 else -1)

    def _vote(self, facing: int) -> bool:
        odometer = self._odometer
        contrary = facing != odometer.facing and not odometer.facing_guessed
        # A train turns round only by way of a stop. Fixes that did not are wrong until they agree.
        self._discredited = contrary and (self._discredited or self._agreeing >= _SURE_STRETCHES)
        if self._discredited:
            return False
        self._agreeing = 0 if contrary else self._agreeing + 1
        self._contrary = self._contrary + 1 if contrary else 0
        if contrary and not odometer.facing_in_doubt and self._contrary < _CONTRARY_STRETCHES:
            return False
        odometer.facing, self._contrary = facing, 0
        odometer.facing_guessed = odometer.facing_in_doubt = False
        return contrary
