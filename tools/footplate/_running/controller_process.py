"""A controller that wakes on the wall clock is a new process.

It is told the bench, the configuration and what was stored. It opens the ports itself, and sends
each frame back to be recorded. `messages` lists what the two pipes carry.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import IO, Any

from firmware_py.desk import STOP
from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate._recording.format import Frame
from footplate._running.children import follow_parent, reap
from footplate._running.messages import Crash, FrameReport, FromController, PowerUp
from footplate._running.onboard import Onboard
from footplate._running.tuning import stopping_on_signals, tuned
from hal.ports.clocks import MonotonicClock
from hal.rig import open_ports

# How long it may be silent once it has been told to stop, before and after its first message
_STARTING_S, _STOPPING_S = 15.0, 3.0


def _unpickled(pipe: IO[bytes]) -> Iterator[Any]:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _send(pipe: IO[bytes], item: object) -> None:
    with contextlib.suppress(OSError, ValueError):
        pickle.dump(item, pipe)
        pipe.flush()


class ControllerProcess:
    """The run's handle on that process. Threads work its pipes, so the run never waits."""

    def __init__(self, power_up: PowerUp) -> None:
        self.ended = False
        # Its own session keeps Ctrl-C from it. It stops when its input closes, even on a kill.
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        if process.stdin is None or process.stdout is None:
            raise OSError("the controller's process has no pipes")
        self._patience_s = _STARTING_S
        self._kill_at_s: float | None = None
        self._orders: queue.SimpleQueue[PowerUp | str | None] = queue.SimpleQueue()
        self._received: queue.SimpleQueue[FromController | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(process.stdout,), daemon=True).start()
        threading.Thread(target=self._tell, args=(process.stdin,), daemon=True).start()
        self._orders.put(power_up)

    def order(self, command: str) -> None:
        if self._kill_at_s is None:
            self._orders.put(command)
            if command == STOP:
                self._kill_at_s = time.monotonic() + self._patience_s

    def take(self) -> Iterator[FromController]:
        """What has arrived so far. It does not wait. A process that will not stop is killed."""
        if not self._received.empty():
            self._patience_s = _STOPPING_S
            self._kill_at_s = self._kill_at_s and time.monotonic() + _STOPPING_S
        elif self._kill_at_s and time.monotonic() > self._kill_at_s:
            self._process.kill()
        while not self._received.empty():
            item = self._received.get()
            self.ended = item is None
            if item is not None:
                yield item

    def close(self) -> None:
        self._orders.put(None)
        reap(self._process)

    def _tell(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            for order in iter(self._orders.get, None):
                _send(pipe, order)

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            for item in _unpickled(pipe):
                self._received.put(item)
        self._received.put(None)


def _run_controller(
    power_up: PowerUp, orders: Iterator[str], unsent: "queue.SimpleQueue[FromController | None]"
) -> None:
    header, boot = power_up.header, power_up.boot
    sys.path += [folder for folder in power_up.search_path if folder not in sys.path]
    clock = MonotonicClock(power_up.epoch_ns)
    frames: list[tuple[Frame, State, list[Event], Outlook | None]] = []
    with open_ports(header.bench) as ports:
        onboard = Onboard(
            header, boot, ports, clock, lambda *frame: frames.append(frame), power_up.choice
        )
        controller, host = onboard.controller, onboard.host

        def obey() -> None:
            for order in orders:
                controller.order(order)
            controller.order(STOP)

        threading.Thread(target=obey, daemon=True).start()
        with stopping_on_signals(lambda _: controller.order(STOP)), tuned(core=-1):
            boot.time_ns = onboard.executive.deadline_ns = clock.now_ns()
            unsent.put(boot)
            try:
                while not controller.stopped:
                    onboard.executive.run_frame()
                    unsent.put(
                        FrameReport(
                            *frames.pop(),
                            timing=onboard.frame_timing(),
                            answer=host.answer if host else None,
                        )
                    )
            finally:
                for frame in frames:  # of a frame that raised
                    unsent.put(FrameReport(*frame, timing=onboard.frame_timing()))
        unsent.put(onboard.shutdown())


def _main() -> None:
    follow_parent()
    unsent: queue.SimpleQueue[FromController | None] = queue.SimpleQueue()

    pipe, sys.stdout = sys.stdout.buffer, sys.stderr  # a user's algorithm may print

    def send_all() -> None:
        for item in iter(unsent.get, None):
            _send(pipe, item)

    sender = threading.Thread(target=send_all)
    sender.start()
    try:
        received = _unpickled(sys.stdin.buffer)
        _run_controller(next(received), received, unsent)
    except Exception as error:
        unsent.put(Crash(repr(error)))
    unsent.put(None)
    sender.join()
    os._exit(0)  # a thread may still be reading standard input


if __name__ == "__main__":
    _main()
