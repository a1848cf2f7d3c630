"""Modbus's 3.5 characters of silence, counted from the end of the reply."""

import contextlib
import random
import select
import time

import pytest

from benching import bench_of, in_background, settings_for
from footplate._probe.listening import listen
from hal.opening import open_ports
from hal.ports.clocks import MonotonicClock
from hal.ports.pty_port import PtyPort
from hal.ports.quiet_port import QuietPort
from hal.protocols import modbus
from running import needs_ptys


class Line:
    """A serial port on a clock that the test moves."""

    up = True

    def __init__(self):
        self.now_s, self.coming, self.sent = 0.0, [], []

    def read(self):
        return self.coming.pop(0) if self.coming else b""

    def write(self, data):
        self.sent.append(data)

    def wait_for_input(self, timeout_s):
        time.sleep(0.001)

    def close(self):
        pass


@pytest.fixture
def line():
    return Line()


@pytest.fixture
def port(line):
    with contextlib.closing(QuietPort(line, 0.004, lambda: line.now_s)) as quiet:
        yield quiet


def test_a_reply_is_handed_over_after_its_silence_and_the_request_then_goes_at_once(line, port):
    for line.now_s, part in ((0.0, b"re"), (0.003, b"ply"), (0.006, b"")):
        line.coming.append(part)
        assert port.read() == b""
    line.now_s = 0.0071
    assert port.read() == b"reply"
    port.write(b"request")
    assert line.sent == [b"request"]


def test_a_request_waits_behind_a_late_reply_and_closing_sends_it(line, port):
    line.coming.append(b"late")
    port.write(b"all off")
    assert line.sent == []
    port.close()
    assert line.sent == [b"all off"]


def test_endless_noise_keeps_neither_a_command_back_nor_itself(line, port):
    line.read = lambda: b"\xff" * 100
    port.write(b"all off")
    line.now_s = 0.009
    port.close()
    assert (line.sent, len(port.read() + port.read()) > 256) == ([b"all off"], True)


@needs_ptys
@pytest.mark.parametrize(("baud", "least_ms"), [(9600, 4.0), (115_200, 1.75)])
def test_no_request_follows_a_reply_too_soon_whatever_the_boards_delay(tmp_path, baud, least_ms):
    chance, replied_s, gaps_ms = random.Random(1), [], []

    def serve():
        if select.select([board], [], [], 0.02)[0]:
            board.fetch()
            request = board.read()
            gaps_ms.extend(1e3 * (time.perf_counter() - one) for one in replied_s[-1:])
            reply = modbus.seal(request[:2] + b"\1\0" if request[1] == 1 else request[:6])
            time.sleep((len(request) + len(reply)) * 10 / baud + chance.uniform(0.004, 0.015))
            # A board that the machine has stalled meets a request that is already waiting.
            replied_s[:] = [time.perf_counter()] * (not select.select([board], [], [], 0)[0])
            board.write(reply)

    with contextlib.closing(PtyPort(tmp_path / "board")) as board, in_background(serve):
        bench = bench_of(settings_for("brake", "modbus-plain", port=str(board.path), baud=baud))
        with open_ports(bench) as ports:
            listen(bench, ports, MonotonicClock(), 1_500_000_000, {})
    assert len(gaps_ms) > 10
    assert min(gaps_ms) >= least_ms
