"""Timing figures that take the same memory however long the run is."""

import math

_FINE_US = 4000
_COARSE_STEP_US = 100
_BUCKETS = _FINE_US + 2000


class Histogram:
    """Durations, to 1 us up to 4 ms and to 0.1 ms beyond. Percentiles round up."""

    def __init__(self) -> None:
        self._counts = [0] * (_BUCKETS + 1)
        self._max_ns = 0

    def add(self, duration_ns: int) -> None:
        bucket = duration_ns // 1000
        if bucket >= _FINE_US:
            bucket = min(_FINE_US + (bucket - _FINE_US) // _COARSE_STEP_US, _BUCKETS)
        self._counts[bucket] += 1
        if duration_ns > self._max_ns:
            self._max_ns = duration_ns

    def absorb(self, other: "Histogram") -> None:
        self._counts = [mine + its for mine, its in zip(self._counts, other._counts, strict=True)]
        self._max_ns = max(self._max_ns, other._max_ns)

    @property
    def max_us(self) -> int:
        return math.ceil(self._max_ns / 1000)

    def percentile_us(self, percent: float) -> int:
        remaining = math.ceil(sum(self._counts) * percent / 100)
        for bucket, count in enumerate(self._counts[:_BUCKETS]):
            remaining -= count
            if remaining <= 0:
                coarse_us = _FINE_US + (bucket + 1 - _FINE_US) * _COARSE_STEP_US
                return min(bucket + 1 if bucket < _FINE_US else coarse_us, self.max_us)
        return self.max_us


class TaskTiming:
    """What one task has cost so far."""

    def __init__(self) -> None:
        self.runs = self.total_ns = self.worst_ns = self.overruns = 0


class Timing:
    """One controller's frames, their cost and lateness, and each task's share."""

    def __init__(self, task_names: list[str]) -> None:
        self.frames = 0
        self.missed_frames = 0
        self.compute = Histogram()
        self.lateness = Histogram()
        self.tasks = {name: TaskTiming() for name in task_names}
        self.last_compute_ns = 0
        self.last_lateness_ns = 0

    @classmethod
    def merged(cls, timings: list["Timing"]) -> "Timing":
        whole = cls(list(timings[0].tasks))
        for timing in timings:
            whole.frames += timing.frames
            whole.missed_frames += timing.missed_frames
            whole.compute.absorb(timing.compute)
            whole.lateness.absorb(timing.lateness)
            for total, task in zip(whole.tasks.values(), timing.tasks.values(), strict=True):
                total.runs += task.runs
                total.total_ns += task.total_ns
                total.worst_ns = max(total.worst_ns, task.worst_ns)
                total.overruns += task.overruns
        return whole
