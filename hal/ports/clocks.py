"""The two clocks that a run can have."""

import time

_SPIN_NS = 1_000_000
_NAP_S = 0.0001


class SimulatedClock:
    """A clock that stands still during a frame, and then jumps to the next deadline."""

    stopwatch_ns = staticmethod(time.perf_counter_ns)

    def __init__(self) -> None:
        self._now_ns = 0

    def now_ns(self) -> int:
        return self._now_ns

    def wait_until(self, deadline_ns: int) -> None:
        if deadline_ns > self._now_ns:
            self._now_ns = deadline_ns


class MonotonicClock:
    """The machine's clock. Processes that share `epoch_ns` share their time."""

    stopwatch_ns = staticmethod(time.perf_counter_ns)

    def __init__(self, epoch_ns: int | None = None) -> None:
        # time.monotonic ticks only every 16 ms on Windows before Python 3.13.
        self.epoch_ns = time.perf_counter_ns() if epoch_ns is None else epoch_ns

    def restart(self) -> None:
        self.epoch_ns = time.perf_counter_ns()

    def now_ns(self) -> int:
        return time.perf_counter_ns() - self.epoch_ns

    def wait_until(self, deadline_ns: int) -> None:
        """Nap most of the way and spin the rest. After one long sleep a core is late and cold."""
        deadline_ns += self.epoch_ns
        # A short frame must leave threads time.
        spin_ns = min(_SPIN_NS, (deadline_ns - time.perf_counter_ns()) // 5)
        while deadline_ns - time.perf_counter_ns() > max(spin_ns, 0):
            time.sleep(_NAP_S)
        while time.perf_counter_ns() < deadline_ns:
            pass
