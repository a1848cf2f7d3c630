"""The keys and habits of python-can's back ends, and of slcan adapters."""

import contextlib
import errno
import json
import socket
import subprocess
import threading
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import can
import pytest

from benching import in_background
from footplate._files import benches
from hal.bench import BusSettings
from hal.ports import back_ends, unblocked_bus
from hal.ports.base import PortError
from hal.ports.can_bus import open_bus
from hal.ports.stock_bus import to_message
from hal.protocols import slcan
from hal.protocols.canopen import CanFrame
from running import cli, refused, wait_until

PDO, RELEASE, BRAKE = CanFrame(0x181, b"\1"), CanFrame(0x20A, b"\7"), CanFrame(0x20A, b"\0")
NODE = '[[tachometer]]\nbus = "main"\nnode = 1\n'


class BackEnd:
    """Stands for the bus that python-can opens."""

    def __init__(self):
        self.opened, self.sent, self.coming = [], [], []
        self.free = threading.Event()
        self.free.set()
        self.before_sending = lambda timeout: None
        self.waiting = False

    def open(self, channel, interface, **arguments):
        self.opened.append(arguments)
        return self

    def send(self, message, timeout):
        self.waiting = True
        self.free.wait()
        self.before_sending(timeout)
        self.sent.append(bytes(message.data))

    def recv(self, timeout):
        return self.coming.pop(0) if self.coming else None

    def flush_tx_buffer(self):
        self.free.wait()

    def shutdown(self):
        pass


@pytest.fixture
def back_end(monkeypatch):
    fake = BackEnd()
    monkeypatch.setattr(can, "Bus", fake.open)
    monkeypatch.setattr(unblocked_bus, "_STALE_S", 60)  # a busy machine must drop nothing
    yield fake
    fake.free.set()


def opened(interface, **keys):
    return contextlib.closing(open_bus(BusSettings(interface=interface, channel="can9", **keys)))


def bench_file(interface, keys=""):
    text = f'[bus.main]\ninterface = "{interface}"\nchannel = "can9"\n{keys}\n{NODE}'
    Path("bench.toml").write_text(text)
    return Path("bench.toml")


@pytest.mark.parametrize("interface", ["canalystii", "pcan"])
def test_a_frame_that_is_still_pending_is_no_failure(back_end, interface):
    def pending(timeout):
        if timeout == 0:
            raise can.CanTimeoutError("Send timed out after 0 seconds")

    back_end.before_sending = pending
    with opened(interface) as bus:
        for _ in range(20):
            bus.write([RELEASE, PDO])
        wait_until(lambda: len(back_end.sent) == 40)
        assert (bus.up, bus.errors, len(back_end.opened)) == (True, 0, 1)


def test_a_send_that_blocks_holds_no_frame_up_and_the_adapter_is_reopened(back_end):
    back_end.free.clear()
    with opened("gs_usb") as bus:
        wait_until(lambda: bus.write([RELEASE]) or len(back_end.opened) > 1)
        wait_until(lambda: bus.up)
        back_end.free.set()
        bus.write([BRAKE])
    assert sorted(back_end.sent)[0] == b"\0"
    assert back_end.sent.count(b"\7") <= 2  # one for each opening, that the adapter held already


def test_a_release_that_has_waited_is_never_sent(back_end, monkeypatch):
    clock = SimpleNamespace(now_s=0.0)
    with opened("gs_usb") as bus:
        monkeypatch.setattr(unblocked_bus, "_STALE_S", 0.03)
        monkeypatch.setattr(unblocked_bus, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
        back_end.free.clear()
        bus.write([PDO, RELEASE])
        wait_until(lambda: back_end.waiting)
        clock.now_s = 0.1
        bus.write([BRAKE])
        back_end.free.set()
    assert back_end.sent == [PDO.data, BRAKE.data]


def test_a_queue_that_is_full_for_a_moment_loses_nothing(back_end):
    full = can.CanOperationError("No buffer space available", errno.ENOBUFS)
    back_end.before_sending = mock.Mock(side_effect=[None, full, full, None])
    with opened("socketcan") as bus:
        bus.write([PDO, BRAKE])
    assert (back_end.sent, bus.errors) == ([PDO.data, BRAKE.data], 0)


def test_a_back_end_that_waits_in_recv_is_not_read_in_the_frame(back_end):
    readers, recv = set(), back_end.recv

    def slow_recv(timeout):
        readers.add(threading.current_thread())
        threading.Event().wait(0.01)
        return recv(timeout)

    back_end.recv = slow_recv
    with opened("seeedstudio") as bus:
        wait_until(lambda: len(readers) == 2)
        readers.clear()
        back_end.coming.append(to_message(PDO))
        wait_until(lambda: bus.read() == [PDO])
    assert threading.current_thread() not in readers


@pytest.mark.parametrize(("interface", "heard"), [("gs_usb", 0), ("vector", 0), ("socketcan", 1)])
def test_echoes_are_no_traffic_but_another_local_programs_frames_are(back_end, interface, heard):
    local = can.Message(arbitration_id=PDO.id, data=PDO.data, is_extended_id=False, is_rx=False)
    with opened(interface) as bus:
        frames = []
        back_end.coming += [local, to_message(BRAKE)]
        wait_until(lambda: frames.extend(bus.read()) or BRAKE in frames)
    assert frames == [PDO] * heard + [BRAKE]


@pytest.mark.parametrize(
    ("interface", "keys", "given"),
    [
        ("vector", 'app_name = "Footplate"', {"app_name": "Footplate"}),
        ("kvaser", "single_handle = true", {"single_handle": True}),
        ("pcan", 'state = "active"', {"state": can.BusState.ACTIVE}),
        ("seeedstudio", "baud = 2000000", {"baudrate": 2_000_000}),
        ("virtual", "options = { undocumented = 3 }", {"undocumented": 3}),
    ],
)
def test_a_back_end_is_given_its_own_keys(back_end, interface, keys, given):
    path = bench_file(interface, keys)
    assert cli("check", path).status == 0
    open_bus(benches.load(path).bus["main"]).close()
    assert back_end.opened == [{"bitrate": 500_000, "ignore_config": True} | given]


@pytest.mark.parametrize(
    ("interface", "keys", "remedy"),
    [
        ("vector", 'appname = "x"', "bus.main: unknown key appname; did you mean app_name?"),
        ("virtual", "bitrat = 250000", "did you mean bitrate?"),
        ("virtual", "zzz = 1", "the keys for virtual are"),
        ("slcan", 'app_name = "x"', "unknown key app_name"),
        ("slcan", "options = { rtscts = true }", "slcan has no options"),
        ("virtual", 'options = { interface = "virtual" }', "cannot be among the options"),
        ("socketcan", "receive_own_messages = true", "dead bus look alive"),
    ],
)
def test_a_wrong_key_is_refused(interface, keys, remedy):
    assert remedy in refused("check", bench_file(interface, keys))


def test_a_missing_key_is_named_before_anything_is_opened(back_end):
    for command in (["check"], ["probe", "--duration", 0.1]):
        assert "socketcand needs host and port" in cli(*command, bench_file("socketcand")).out
    assert back_end.opened == []


def test_socketcand_is_reached_through_its_keys():
    heard = []

    def serve():
        with contextlib.suppress(TimeoutError), server.accept()[0] as client:
            for answer in (b"< hi >", b"< ok >", b"< ok >"):
                client.sendall(answer)
                heard.append(client.recv(99))

    with socket.create_server(("127.0.0.1", 0)) as server, in_background(serve):
        server.settimeout(0.1)
        path = bench_file("socketcand", f'host = "127.0.0.1"\nport = {server.getsockname()[1]}')
        with contextlib.closing(open_bus(benches.load(path).bus["main"])) as bus:
            wait_until(lambda: bus.write([PDO]) or len(heard) > 2)
    assert heard[0] == b"< open can9 >"
    assert heard[2].startswith(b"< send 181 1 1 >")


def test_socketcans_bitrate_is_said_to_be_set_by_ip_link(back_end, monkeypatch):
    link = [{"linkinfo": {"info_data": {"bittiming": {"bitrate": 125_000}}}}]
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: mock.Mock(stdout=json.dumps(link)))
    assert "ip link" not in cli("check", bench_file("socketcan")).out
    path = bench_file("socketcan", "bitrate = 250000")
    for command in (["check"], ["probe", "--duration", 0.1]):
        said = cli(*command, path).out
        assert "it is 125000" in said
        assert "ip link set can9 up type can bitrate 250000" in said


def test_a_socketcan_interface_that_is_down_is_named(back_end, monkeypatch, tmp_path):
    (tmp_path / "can9").mkdir()
    (tmp_path / "can9/flags").write_text("0x40080\n")
    monkeypatch.setattr(back_ends, "_NETWORK_INTERFACES", tmp_path)
    with pytest.raises(PortError, match="it is down; as root, run `ip link set can9 up"):
        opened("socketcan")


def canable(stream):
    """The relay bytes that it sends. It checks nothing, and a line overwrites only its length."""
    buffer, sent = bytearray(40), []
    for line in stream.split(b"\r")[:-1]:
        buffer[: len(line)] = line
        if buffer.startswith(b"t20A1"):
            high, low = (int(chr(digit), 36) for digit in buffer[5:7])
            sent.append((high << 4) + low & 0xFF)
    return sent


@pytest.mark.parametrize("cut", range(len(slcan.encode(RELEASE)) - 1))
def test_the_slcan_greeting_makes_a_canable_send_no_release(cut):
    left_behind = slcan.encode(RELEASE) + slcan.encode(BRAKE)[:cut]
    first, *later = canable(left_behind + slcan.greeting(b"S6"))
    assert (first, any(later)) == (7, False)
