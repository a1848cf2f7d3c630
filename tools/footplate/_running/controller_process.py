"""A controller that wakes on the wall clock is a new process.

It is told the bench, the configuration and what was stored. It opens the ports itself, and sends
each frame back to be recorded. `messages` lists what the two pipes carry.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO, Any

from firmware_py.desk import STOP
from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate._recording.format import Frame
from footplate._running.messages import Crash, FrameReport, FromController, PowerUp
from footplate._running.onboard import Onboard
from footplate._running.tuning import tuned
from hal.ports.clocks import MonotonicClock
from hal.rig import open_ports

_EXIT_WAIT_S = 5.0


def _unpickled(pipe: IO[bytes]) -> Iterator[Any]:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _send(pipe: IO[bytes], item: object) -> None:
    with contextlib.suppress(OSError, ValueError):
        pickle.dump(item, pipe)
        pipe.flush()


class ControllerProcess:
    """The run's handle on that process. A thread reads its messages, so the run never waits."""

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
        self._orders = process.stdin
        self._received: queue.SimpleQueue[FromController | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(process.stdout,), daemon=True).start()
        _send(self._orders, power_up)

    def order(self, command: str) -> None:
        _send(self._orders, command)

    def take(self) -> Iterator[FromController]:
        """What has arrived so far. It does not wait."""
        while not self._received.empty():
            item = self._received.get()
            self.ended = item is None
            if item is not None:
                yield item

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._orders.close()
        try:
            self._process.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            for item in _unpickled(pipe):
                self._received.put(item)
        self._received.put(None)


def _run_controller(
    power_up: PowerUp, orders: Iterator[str], unsent: "queue.SimpleQueue[FromController | None]"
) -> None:
    header, boot = power_up.header, power_up.boot
    clock = MonotonicClock(power_up.epoch_ns)
    frames: list[tuple[Frame, State, list[Event], Outlook | None]] = []
    with open_ports(header.bench) as ports:
        onboard = Onboard(header, boot, ports, clock, lambda *frame: frames.append(frame))
        controller = onboard.controller

        def obey() -> None:
            for order in orders:
                controller.order(order)
            controller.order(STOP)

        threading.Thread(target=obey, daemon=True).start()
        signal.signal(signal.SIGTERM, lambda *_: controller.order(STOP))
        with tuned(core=-1):
            boot.time_ns = onboard.executive.deadline_ns = clock.now_ns()
            unsent.put(boot)
            try:
                while not controller.stopped:
                    onboard.executive.run_frame()
                    unsent.put(FrameReport(*frames.pop(), timing=onboard.frame_timing()))
            finally:
                for frame in frames:  # of a frame that raised
                    unsent.put(FrameReport(*frame, timing=onboard.frame_timing()))
        unsent.put(onboard.shutdown())


def _main() -> None:
    unsent: queue.SimpleQueue[FromController | None] = queue.SimpleQueue()

    def send_all() -> None:
        for item in iter(unsent.get, None):
            _send(sys.stdout.buffer, item)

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
