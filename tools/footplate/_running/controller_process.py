"""A controller that wakes on the wall clock is a new process.

It is told the bench, the configuration and what was stored. It opens the ports itself, and sends
each frame back to be recorded. Both pipes carry pickles, between two processes of one program.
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
from footplate._recording.format import Boot, Header
from footplate._running.onboard import Onboard
from footplate._running.tuning import tuned
from hal.ports.clocks import MonotonicClock
from hal.rig import open_ports

_EXIT_WAIT_S = 5.0
_END = object()


def _unpickled(pipe: IO[bytes]) -> Iterator[Any]:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _send(pipe: IO[bytes], item: object) -> None:
    with contextlib.suppress(OSError, ValueError):
        pickle.dump(item, pipe)
        pipe.flush()


class ControllerProcess:
    """It gives a `Boot`, then each frame's arguments and timing, then a `Shutdown` or an error."""

    def __init__(self, header: Header, boot: Boot, epoch_ns: int) -> None:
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
        self._heard: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(process.stdout,), daemon=True).start()
        _send(self._orders, (header, boot, epoch_ns))

    def order(self, command: str) -> None:
        _send(self._orders, command)

    def take(self) -> Iterator[Any]:
        while not self._heard.empty():
            item = self._heard.get()
            self.ended = item is _END
            if not self.ended:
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
                self._heard.put(item)
        self._heard.put(_END)


def _live(orders: Iterator[Any], unsent: "queue.SimpleQueue[object]") -> None:
    header, boot, epoch_ns = next(orders)
    clock, frames = MonotonicClock(epoch_ns), []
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
                    unsent.put([frames.pop(), onboard.frame_timing()])
            finally:
                for frame in frames:  # of a frame that raised
                    unsent.put([frame, onboard.frame_timing()])
        unsent.put(onboard.shutdown())


def _main() -> None:
    unsent: queue.SimpleQueue[object] = queue.SimpleQueue()

    def send_all() -> None:
        for item in iter(unsent.get, None):
            _send(sys.stdout.buffer, item)

    sender = threading.Thread(target=send_all)
    sender.start()
    try:
        _live(_unpickled(sys.stdin.buffer), unsent)
    except Exception as error:
        unsent.put(repr(error))
    unsent.put(None)
    sender.join()
    os._exit(0)  # a thread may still be reading standard input


if __name__ == "__main__":
    _main()
