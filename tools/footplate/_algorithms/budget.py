"""Times the calls of a user's algorithm, so that a busy machine does not count against it.

A call overruns if it computes for longer than the budget. Time in which other programs had the core
is left out. Time spent asleep or blocked cannot be told exactly from that, so it counts only if it
is long or comes again and again.
"""

import gc
import importlib.util
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

if sys.platform == "linux" and importlib.util.find_spec("resource"):
    import resource

    def _waits() -> int:
        """How often this thread has given up its core of its own accord."""
        return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw

else:

    def _waits() -> int:
        """The system does not say, so any delay may have been a wait."""
        return time.perf_counter_ns()


_LONG_WAIT_NS = 50_000_000  # beyond the budget
_WAITS_IN_A_ROW = 3


class Overrun(BaseException):
    """It is raised inside a call that is still running, so `except Exception` must not catch it."""


class Budget:
    """The time that each call may take, and the figures of the call under way."""

    def __init__(self, budget_ms: float) -> None:
        self._budget_ns = round(budget_ms * 1e6)
        self._began: tuple[int, int, int] | None = None  # wall clock, processor time and waits
        self._late_calls = 0  # in a row

    def call(self, function: Callable[..., Any], *arguments: object) -> Any:
        """Raises Overrun. Only the main thread can be interrupted, and only it is blamed for
        waiting: another is one of many, and waits for the interpreter's lock."""
        on_main = threading.current_thread() is threading.main_thread()
        collecting = gc.isenabled()
        gc.disable()  # a collection is for the whole process's objects
        disarm = self._arm() if on_main else None
        self._began = began = time.perf_counter_ns(), time.thread_time_ns(), _waits()
        try:
            answer = function(*arguments)
        finally:
            self._began = None
            if disarm:
                disarm()
            overran = self._overran(began, on_main)
            if collecting:
                gc.enable()
        if overran:
            raise Overrun
        return answer

    def _overran(self, began: tuple[int, int, int], blames_waits: bool) -> bool:
        over_ns = time.perf_counter_ns() - began[0] - self._budget_ns
        if over_ns > 0 and time.thread_time_ns() - began[1] > self._budget_ns:
            return True
        waited = over_ns > 0 and blames_waits and _waits() != began[2]
        self._late_calls = self._late_calls + 1 if waited else 0
        return waited and (over_ns > _LONG_WAIT_NS or self._late_calls >= _WAITS_IN_A_ROW)

    def _arm(self) -> Callable[[], None] | None:
        """Gives what puts back the program's own alarm."""
        if sys.platform == "win32":
            return None
        every_s = _LONG_WAIT_NS / 1e9
        handler = signal.signal(signal.SIGALRM, self._on_alarm)
        timer = signal.setitimer(signal.ITIMER_REAL, self._budget_ns / 1e9 + every_s, every_s / 10)

        def disarm() -> None:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)
            if timer[0]:
                signal.setitimer(signal.ITIMER_REAL, *timer)

        return disarm

    def _on_alarm(self, *_: object) -> None:
        if self._began and self._overran(self._began, True):
            raise Overrun
