"""What real serial ports and slcan adapters do to their users, staged on pseudo-terminals."""

import contextlib
import os
import select
import threading
from pathlib import Path

import pytest
import serial

from benching import MS, Rehearsal, bench_of, samples_in, settings_for
from hal.bench import BusSettings
from hal.ports import serial_port
from hal.ports.base import MAX_READ_BYTES, PortError
from hal.ports.can_bus import SlcanBus, open_bus
from hal.ports.clocks import SimulatedClock
from hal.ports.memory import MemoryPort
from hal.ports.pty_port import PtyPort
from hal.ports.serial_port import SerialPort
from hal.protocols import modbus, slcan, witmotion
from hal.protocols.canopen import CanFrame
from hal.rig import Rig, open_ports
from hal.samples import Commands
from running import needs_ptys, wait_until
from sim_hw.devices.slcan_adapter import VirtualSlcanAdapter

pytestmark = needs_ptys
PDO = CanFrame(0x181, b"\1\2\3\4")
GREETING = slcan.greeting(b"S6")


@pytest.fixture
def device(tmp_path):
    with contextlib.closing(PtyPort(tmp_path / "port")) as port:
        yield port


def opened(device, **options):
    return contextlib.closing(SerialPort(str(device.path), 115_200, **options))


def heard_until(device, ending):
    heard = b""
    while not heard.endswith(ending):
        assert select.select([device], [], [], 10)[0]
        device.fetch()
        heard += device.read()
    return heard


def first_read(port):
    reads = []
    wait_until(lambda: reads.append(port.read()) or reads[-1])
    return reads[-1]


def in_use():
    return len(list(Path("/dev/fd").iterdir())), threading.active_count()


def has_grown(before):
    """What earlier tests have left behind may end meanwhile."""
    return any(now > then for now, then in zip(in_use(), before, strict=True))


def test_a_hundred_replugs_leak_no_descriptor_and_no_thread(device, monkeypatch):
    monkeypatch.setattr(serial_port, "SETTLE_S", 0)
    monkeypatch.setattr("hal.ports.keeper.FIRST_RETRY_S", 0.001)
    before = in_use()
    with opened(device) as port:
        while_open = in_use()
        for _ in range(100):
            device.set_plugged(False)
            wait_until(lambda: port.read() == b"" and not port.up)
            device.set_plugged(True)
            wait_until(lambda: port.up)
            device.write(b"back")
            assert first_read(port) == b"back"
        assert not has_grown(while_open)
    assert not has_grown(before)


def test_a_lost_port_is_closed_while_its_device_is_still_away(device):
    """Or the device would come back under another name."""
    with opened(device) as port:
        device.set_plugged(False)
        wait_until(lambda: port.read() == b"" and not port.up)
        wait_until(lambda: not port._serial.is_open)
        port.write(b"nowhere")
        assert (port.read(), port.up) == (b"", False)


def test_reopening_is_never_done_by_the_caller(device, monkeypatch):
    with opened(device) as port:
        openers, real = [], serial.Serial

        def note_the_opener(*arguments, **options):
            openers.append(threading.current_thread())
            return real(*arguments, **options)

        monkeypatch.setattr(serial, "Serial", note_the_opener)
        device.set_plugged(False)
        wait_until(lambda: port.read() == b"" and openers)
        device.set_plugged(True)
        wait_until(lambda: port.read() == b"" and port.up)
    assert threading.current_thread() not in openers


def test_a_full_queue_is_a_link_fault_and_the_next_command_starts_afresh(device):
    with opened(device, greeting=b"<greeting>") as port:
        heard_until(device, b"<greeting>")
        for _ in range(1000):
            port.write(b"old" * 333)
            if not port.up:
                break
        else:
            pytest.fail("the queue never filled")
        wait_until(lambda: port.up)
        port.write(b"new")
        assert heard_until(device, b"new").endswith(b"<greeting>new")


def test_bytes_that_come_just_after_opening_are_dropped(device, monkeypatch):
    def stale_bytes_arrive(seconds):
        device.write(b"stale")
        assert select.select([device._slave], [], [], 10)[0]

    with monkeypatch.context() as patch:
        patch.setattr(serial_port.time, "sleep", stale_bytes_arrive)
        closing = opened(device)
    with closing as port:
        device.write(b"fresh")
        assert first_read(port) == b"fresh"


def test_low_latency_is_asked_for_and_its_refusal_is_borne(device, monkeypatch):
    asked = []

    def refuse(self, wanted):
        asked.append(wanted)
        raise ValueError("not on this port")

    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", refuse, raising=False)
    with opened(device) as port:
        assert (asked, port.up) == ([True], True)


def test_no_permission_is_named(device, monkeypatch):
    def deny(*arguments):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", deny)  # root is denied nothing
    with pytest.raises(PortError, match="permission is denied; join the group"):
        opened(device)


@pytest.mark.parametrize(("role", "protocol"), [("brake", "modbus"), ("tachometer", "cia406")])
def test_a_board_that_resets_on_opening_may_take_its_time(role, protocol):
    rehearsal = Rehearsal(settings_for(role, protocol))
    rehearsal.virtual[0].faults = {"off": 1}
    assert samples_in(rehearsal.run(200)) == []
    rehearsal.virtual[0].faults = {}
    assert samples_in(rehearsal.run(100))


def test_closing_drops_the_relays_of_a_board_with_no_watchdog(device):
    with open_ports(bench_of(settings_for("brake", "modbus-plain", port=str(device.path)))):
        pass
    all_off = modbus.encode_request(1, modbus.write_coils(0, 8, 0))
    assert heard_until(device, all_off) == all_off


def test_a_flood_on_one_port_starves_no_other(device, tmp_path):
    frame = witmotion.encode(witmotion.ANGULAR_RATE, (0, 0, 100))
    with contextlib.closing(PtyPort(tmp_path / "gyro")) as gyro:
        flooded = settings_for("address", "modbus", port=str(device.path))
        bench, clock = (
            bench_of(flooded, settings_for("gyro", port=str(gyro.path))),
            SimulatedClock(),
        )
        with open_ports(bench) as ports:
            rig, rates = Rig(bench, ports, clock, 1), []
            for number in range(50):
                for _ in range(5):
                    device.write(b"\1\3\xfa" * 1400)
                gyro.write(frame)
                for end in (device, gyro):
                    assert select.select([end._slave], [], [], 10)[0]
                clock.wait_until(number * 10 * MS)
                rates.append(len(rig.read().yaw_rates))
                rig.write(Commands())
                assert 0 < len(rig.traffic()[0][flooded.port].received) <= MAX_READ_BYTES
    assert rates[2:] == [1] * 48


def test_damaged_slcan_lines_are_counted_and_the_next_frame_gets_through(device):
    with contextlib.closing(
        open_bus(BusSettings(interface="slcan", channel=str(device.path)))
    ) as bus:
        device.write(b"t18\rt1814zz020304\rt18180102\r\xff\a\r" + slcan.encode(PDO)[:7])
        wait_until(lambda: bus.read() == [] and bus.errors == 3)
        device.write(slcan.encode(PDO)[7:])
        assert first_read(bus) == [PDO]


def test_slcan_reads_in_bulk_up_to_a_bound_and_owns_up_to_a_backlog():
    near, far = MemoryPort.pair()
    with SlcanBus(near) as bus:
        far.write(slcan.encode(PDO) * 400)
        assert (len(bus.read()), bus.backlog) == (MAX_READ_BYTES // 14, True)
        assert (len(bus.read()), bus.backlog) == (400 - MAX_READ_BYTES // 14, False)


def test_an_adapter_that_stays_dead_has_its_channel_closed_and_opened():
    near, far = MemoryPort.pair()
    adapter, times_s = VirtualSlcanAdapter(far, 500_000), iter(range(100))
    adapter._open = False
    with SlcanBus(near, GREETING, lambda: next(times_s) * 0.3) as bus:
        carried = []
        for _ in range(8):
            bus.write([PDO])
            carried.append(adapter.read() == [PDO])
        assert carried == [False] * 5 + [True] * 3


def test_an_adapter_that_hears_frames_is_left_open():
    near, far = MemoryPort.pair()
    times_s = iter(range(100))
    with SlcanBus(near, GREETING, lambda: next(times_s)) as bus:
        for _ in range(8):
            far.write(slcan.encode(PDO))
            bus.write(bus.read())
        assert far.read() == slcan.encode(PDO) * 8
