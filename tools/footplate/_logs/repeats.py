"""Tells a fix that is only repeated from one that is measured again.

Loggers write the last fix on every row, and a receiver that has lost the sky may go on sending it.
But many receivers also pin their position while they stand. So a repeated fix counts only if the
train was at rest, or nearly so, when that fix was new.
"""

from collections import deque

from firmware_py.model.event_log import EventLog
from footplate._logs.legs import apart_m
from footplate._logs.odometer import LogOdometer

_RESTING_M = 3.0  # by the wheel
_SPAN_S = 1.5  # the speed from the fixes is taken over this long or more
_RESTING_MPS, _BRAKING_MPS2 = 2.0, 1.2
_PERIODS = 1.5
_EVERY_S = 0.95
_FROZEN_S = 3.0


class Repeats:
    """The last few fixes that were new, and what is known of the train at the latest."""

    def __init__(self, odometer: LogOdometer, events: EventLog, period_s: float) -> None:
        """`period_s` is the receiver's, as far as it is known beforehand."""
        self._odometer, self._events = odometer, events
        self._period_s = period_s
        self._new: deque[tuple[float, float, float]] = deque()  # time, latitude, longitude
        self._rolled_m = 0.0
        self._moving = self._frozen = False
        self._counted_s = -1e9

    def counts(self, latitude: float, longitude: float) -> bool:
        odometer = self._odometer
        now_s = odometer.now_ns / 1e9
        if now_s == self._counted_s:  # times without decimals: only the first fix is on time
            return False
        if not self._new or self._new[-1][1:] != (latitude, longitude):
            self._remember(now_s, latitude, longitude)
        elif not self._repeat_counts(now_s):
            return False
        self._counted_s = now_s
        return True

    def _remember(self, now_s: float, latitude: float, longitude: float) -> None:
        new = self._new
        new.append((now_s, latitude, longitude))
        while len(new) > 2 and now_s - new[1][0] >= _SPAN_S:
            new.popleft()
        span_s, run_m = now_s - new[0][0], apart_m(*new[0][1:], latitude, longitude)
        self._moving = run_m > (_RESTING_MPS + _BRAKING_MPS2 * min(span_s, 10.0) / 2) * span_s
        self._rolled_m, self._frozen = self._odometer.rolled_m, False

    def _repeat_counts(self, now_s: float) -> bool:
        odometer, age_s = self._odometer, now_s - self._new[-1][0]
        if not odometer.wheelless:
            self._moving = abs(odometer.rolled_m - self._rolled_m) > _RESTING_M
        if not self._moving:
            due = age_s >= _PERIODS * self._period_s or odometer.standstill
            return due and now_s - self._counted_s >= _EVERY_S
        if not self._frozen and age_s > _FROZEN_S * self._period_s:
            self._frozen = True
            self._events.add("fix_frozen", f"it has not changed for {age_s:.0f} s, under way")
        return False
