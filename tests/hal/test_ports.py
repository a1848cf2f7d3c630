import contextlib
import select

import can
import pytest

from hal.bench import BusSettings
from hal.ports.base import PortError
from hal.ports.can_bus import MemoryBus, open_bus
from hal.ports.pty_port import PtyPort
from hal.ports.serial_port import SerialPort
from hal.protocols.canopen import CanFrame
from running import needs_ptys, wait_until


@pytest.fixture
def wire(tmp_path):
    with (
        contextlib.closing(PtyPort(tmp_path / "port")) as device,
        contextlib.closing(SerialPort(str(device.path), 115200, greeting=b"hello")) as port,
    ):
        yield device, port


def heard_by(device):
    assert select.select([device], [], [], 10)[0]
    device.fetch()
    return device.read()


@needs_ptys
def test_an_idle_port_is_up_and_empty(wire):
    _, port = wire
    assert (port.read(), port.up) == (b"", True)


@needs_ptys
def test_a_replugged_port_comes_back_and_greets_again(wire):
    device, port = wire
    assert heard_by(device) == b"hello"
    device.set_plugged(False)
    wait_until(lambda: port.read() == b"" and not port.up)
    port.write(b"lost")
    device.set_plugged(True)
    assert heard_by(device) == b"hello"
    device.write(b"back")
    wait_until(lambda: port.read() == b"back")


@needs_ptys
def test_a_port_in_use_is_named(wire):
    with pytest.raises(PortError, match="another program has it open"):
        SerialPort(str(wire[0].path), 115200)


def test_a_file_is_no_port(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(PortError, match="cannot open"):
        SerialPort(str(tmp_path / "file"), 115200)


def test_the_projects_buses_are_python_can_buses():
    near, far = MemoryBus.pair()
    with near, far:
        near.send(can.Message(arbitration_id=0x181, data=b"\1", is_extended_id=False))
        message = far.recv(0)
        assert (message.arbitration_id, message.data, far.recv(0)) == (0x181, b"\1", None)


def test_any_back_end_serves_and_an_error_frame_is_not_taken_for_sync():
    port = open_bus(BusSettings(interface="virtual", channel="test"))
    with contextlib.closing(port), can.Bus("test", "virtual", ignore_config=True) as peer:
        peer.send(can.Message(arbitration_id=0x080, is_error_frame=True, is_extended_id=False))
        peer.send(can.Message(arbitration_id=0x181, data=b"\1", is_extended_id=False))
        assert port.read() == [CanFrame(0x181, b"\1")]
        port.write([CanFrame(0x080, b"")])
        assert peer.recv(20).arbitration_id == 0x080
