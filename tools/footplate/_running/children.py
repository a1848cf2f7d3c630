"""What the processes that Footplate starts have in common: none outlives its parent."""

import contextlib
import ctypes
import signal
import subprocess
import sys

from footplate._running.tuning import STOP_SIGNALS

EXIT_WAIT_S = 5.0
_SET_PARENT_DEATH_SIGNAL = 1


def follow_parent() -> None:
    """Leave stopping to the parent, since a service manager signals every process at once.

    The caller must end when its parent has gone. If it is stopped then, it is woken to see that.
    """
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(signal.SIGCONT))


def reap(process: subprocess.Popen[bytes]) -> None:
    """Wait for a process whose input has been closed, and kill it if it does not end."""
    if hasattr(signal, "SIGCONT"):
        process.send_signal(signal.SIGCONT)
    try:
        process.wait(EXIT_WAIT_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
