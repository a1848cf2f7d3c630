"""Preparing the process to keep time, and undoing that afterwards."""

import contextlib
import gc
import os
import signal
import threading
from collections.abc import Callable, Iterator

from msgspec import Struct

_PRIORITY = 40
STOP_SIGNALS = [
    one for one in signal.Signals if one.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
]


class Tuning(Struct):
    """What the system granted."""

    realtime_priority: bool = False
    core: int | None = None


@contextlib.contextmanager
def tuned(core: int | None) -> Iterator[Tuning]:
    """Stop the garbage collector. With `core`, also ask for real-time priority and for that core.

    `core` is an index into the cores that the process may use, so -1 is the last. Kernels need no
    warming here: each is compiled for its one signature when it is imported.
    """
    tuning = Tuning()
    with contextlib.ExitStack() as undo:
        if gc.isenabled():
            gc.freeze()
            gc.disable()
            undo.callback(gc.unfreeze)
            undo.callback(gc.enable)
        if core is not None:
            with contextlib.suppress(OSError, AttributeError):
                undo.enter_context(_prioritised(0, _PRIORITY))
                tuning.realtime_priority = True
                # A thread that lost its core to other work could be holding the interpreter's lock.
                for thread in threading.enumerate():
                    if thread.native_id and thread is not threading.current_thread():
                        undo.enter_context(_prioritised(thread.native_id, _PRIORITY - 1))
            with contextlib.suppress(OSError, AttributeError):
                # Without priority, a process does better if it may move to whichever core is free.
                if tuning.realtime_priority:
                    cores = sorted(os.sched_getaffinity(0))
                    os.sched_setaffinity(0, {cores[core]})
                    undo.callback(os.sched_setaffinity, 0, cores)
                    tuning.core = cores[core]
        yield tuning


@contextlib.contextmanager
def _prioritised(thread_id: int, priority: int) -> Iterator[None]:
    policy, parameters = os.sched_getscheduler(thread_id), os.sched_getparam(thread_id)
    os.sched_setscheduler(thread_id, os.SCHED_FIFO, os.sched_param(priority))
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.sched_setscheduler(thread_id, policy, parameters)


@contextlib.contextmanager
def stopping_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Ctrl-C and its like call `stop` with their name, and interrupt nothing."""
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if number.name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN:
                    continue  # under nohup
                before = signal.signal(number, lambda got, _: stop(signal.Signals(got).name))
                undo.callback(signal.signal, number, before)
        yield
