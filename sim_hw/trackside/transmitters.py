"""The coded cable's ground controller, which feeds only the cables around the train."""

import bisect

from firmware_py.model.base import KMH_PER_MPS
from hal.radio import TrainReport
from sim_hw.scenario import Scenario

_LEAD_S = 1.2  # covers a report's age and the switching itself
_MARGIN_M = 5.0
_BACKWARDS_MPS = 3.0
_SWEEP_GROUPS = 4
_SWEEP_NS = 100_000_000
_DEAF_NS = 2_000_000_000  # with no report for this long, searching is of no use


class Transmitters:
    """Which cables are being fed, going by the train's last report."""

    def __init__(self, scenario: Scenario) -> None:
        cables = scenario.line.cables()
        self._starts_m = [cable.start_m for cable in cables]
        self._ends_m = [cable.end_m for cable in cables]
        self.direction = scenario.mission.direction
        self._length_m = scenario.train.length_m
        self._top_mps = 1.1 * scenario.train.max_speed_kmh / KMH_PER_MPS
        self._interval_m: tuple[float, float] | None = None
        self._placed_ns = self._heard_ns = self._updated_ns = 0
        self._searching = True
        self._fed = range(0)
        self._swept: int | None = 0  # the group of cables that the search has on
        self._fed_ns = 0.0  # summed over the cables

    @property
    def share(self) -> float | None:
        """Of the time that a transmitter was on, as a mean over the cables."""
        total_ns = self._updated_ns * len(self._starts_m)
        return self._fed_ns / total_ns if total_ns else None

    def is_on(self, position_m: float) -> bool:
        index = bisect.bisect(self._starts_m, position_m) - 1
        return index in self._fed or index % _SWEEP_GROUPS == self._swept

    def hear(self, report: TrainReport, now_ns: int) -> None:
        self._heard_ns, self._searching = now_ns, report.interval_m is None
        if report.interval_m:
            self._interval_m, self._placed_ns = report.interval_m, now_ns

    def update(self, now_ns: int, asleep: bool) -> None:
        count = len(self._starts_m)
        swept = 0.0 if self._swept is None else (count - len(self._fed)) / _SWEEP_GROUPS
        self._fed_ns += (len(self._fed) + swept) * (now_ns - self._updated_ns)
        self._updated_ns = now_ns
        if asleep:
            self._fed, self._swept, self._placed_ns, self._heard_ns = range(0), None, now_ns, now_ns
        elif self._searching and now_ns - self._heard_ns > _DEAF_NS:
            self._fed, self._swept = range(count), None
        else:
            self._fed = self._around_the_train((now_ns - self._placed_ns) / 1e9)
            self._swept = now_ns // _SWEEP_NS % _SWEEP_GROUPS if self._searching else None

    def _around_the_train(self, age_s: float) -> range:
        """Wherever it can have got to since its last report."""
        if self._interval_m is None:
            return range(0)
        ahead_m = _MARGIN_M + self._top_mps * (age_s + _LEAD_S)
        behind_m = _MARGIN_M + self._length_m + _BACKWARDS_MPS * age_s
        below_m, above_m = (behind_m, ahead_m)[:: self.direction]
        return range(
            bisect.bisect(self._ends_m, self._interval_m[0] - below_m),
            bisect.bisect(self._starts_m, self._interval_m[1] + above_m),
        )
