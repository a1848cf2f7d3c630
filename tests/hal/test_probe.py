"""`footplate probe`: on simulated time for its findings, and on ports for its command line."""

import contextlib
import json
import random
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from msgspec import structs

import peers
from benching import MS, Rehearsal, in_background, settings_for
from footplate._probe.listening import listen
from hal.ports.pty_port import PtyPort
from hal.ports.serial_port import SerialPort
from hal.protocols import witmotion
from hal.samples import Card
from running import cli, needs_ptys, refused

GGA = b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n"
NEXT_GGA = GGA.replace(b"123519", b"123528").replace(b"*47", b"*45")
GNSS = '[[gnss]]\nprotocol = "nmea"\nport = "{}"\nbaud = 38400\n'
GYRO = '[[gyro]]\nprotocol = "witmotion"\nport = "{}"\nbaud = 115200\n'
CAN = """
[bus.main]
interface = "slcan"
channel = "{}"
bitrate = 500000
[[tachometer]]
protocol = "cia406"
bus = "main"
node = 1
wheel_diameter_mm = 840
[[brake]]
protocol = "cia401"
bus = "main"
node = 10
"""


def probed(rehearsal, listed=None, each_frame=lambda: None):
    """`listed` is what the bench file says, where that is not what is there."""

    def wait_until(deadline_ns):
        rehearsal.idle(deadline_ns - rehearsal.now_ns)
        each_frame()
        assert rehearsal.train.relays.closed & 0x0F == 0

    bench = rehearsal.bench
    bench = structs.replace(bench, **{listed.role: (listed,)}) if listed else bench
    clock = SimpleNamespace(now_ns=rehearsal.clock.now_ns, wait_until=wait_until)
    return listen(bench, rehearsal.ports, clock, 2000 * MS, {})[0]


def probe_command(text, seconds):
    Path("bench.toml").write_text(text)
    outcome = cli("probe", "bench.toml", "--json", "--duration", seconds)
    return outcome.status, json.loads(outcome.out)["devices"]


@pytest.mark.parametrize(
    ("role", "protocol", "rate_hz", "key"),
    [
        ("tachometer", "cia406", 100, "turns"),
        ("tachometer", "modbus", 100, "turns"),
        ("brake", "cia401", 50, "emergency_released"),
        ("brake", "modbus", 33, "emergency_released"),
        ("brake", "modbus-timed", 100, "emergency_released"),
        ("address", "safe-link", 51, "station"),
        ("address", "wcs", 100, "position_m"),
        ("desk", None, None, "acknowledge"),
        ("card", None, None, "length_m"),
        ("cab", None, 50, "rms_amps"),
        ("gnss", None, None, "latitude"),
        ("gyro", None, 50, "yaw_rate_dps"),
        ("radio", None, None, "order"),
    ],
)
def test_each_device_shows_its_rate_and_reading(role, protocol, rate_hz, key):
    finding = probed(Rehearsal(settings_for(role, protocol), card=Card(1, False, 100, 200, 0)))
    assert (finding.ok, finding.errors, key in finding.reading) == (True, 0, True)
    assert finding.rate_hz == pytest.approx(rate_hz, abs=1) if rate_hz else finding.rate_hz > 0


@pytest.mark.parametrize(
    ("role", "protocol", "mistake", "hint"),
    [
        ("tachometer", "cia406", {"node": 5}, "node 5 does not answer, but node 1 is on the bus"),
        ("tachometer", "modbus", {"node": 5}, "node 5 does not answer; check its id, baud rate"),
        ("brake", "modbus-timed", {"node": 5}, "node 5 does not answer"),
        ("address", "wcs", {"node": 1}, "node 1 does not answer"),
        ("address", "modbus", {"register": 40}, "refuses register 40"),
        ("desk", None, {"source": 50}, "source 50 is silent, but 48 spoke"),
    ],
)
def test_a_wrong_address_is_named(role, protocol, mistake, hint):
    there = settings_for(role, protocol)
    finding = probed(Rehearsal(there), structs.replace(there, **mistake))
    assert (finding.ok, finding.rate_hz) == (False, 0)
    assert hint in finding.hint


@pytest.mark.parametrize("role", ["gnss", "gyro", "desk", "tachometer"])
def test_noise_points_to_the_baud_rate(role):
    rehearsal = Rehearsal(settings_for(role, "modbus" if role == "tachometer" else None))
    chance = random.Random(1)
    rehearsal.tap.change = lambda data: chance.randbytes(len(data))
    finding = probed(rehearsal)
    assert (finding.ok, "baud rate" in finding.hint) == (False, True)


@pytest.mark.parametrize(("role", "hint"), [("brake", "the bitrate (500000)"), ("gyro", "nothing")])
def test_utter_silence_lists_its_causes(role, hint):
    rehearsal = Rehearsal(settings_for(role))
    rehearsal.tap.change = lambda data: data[:0]
    assert hint in probed(rehearsal).hint


def test_a_device_that_is_unplugged_meanwhile_is_not_ok():
    rehearsal = Rehearsal(settings_for("gnss"))
    finding = probed(rehearsal, None, lambda: setattr(rehearsal.tap, "up", rehearsal.now_ns < 1e9))
    assert (finding.ok, "unplugged" in finding.hint) == (False, True)


@needs_ptys
def test_bad_ports_do_not_hide_a_good_one(tmp_path):
    with contextlib.ExitStack() as stack:
        gnss, gyro, busy = (
            stack.enter_context(contextlib.closing(PtyPort(tmp_path / name)))
            for name in ("gnss", "gyro", "busy")
        )
        stack.enter_context(contextlib.closing(SerialPort(str(busy.path), 9600)))

        def talk():
            gnss.write(GGA + NEXT_GGA)
            gyro.write(witmotion.encode(witmotion.ANGULAR_RATE, (0, 0, -164)))
            time.sleep(0.01)

        stack.enter_context(in_background(talk))
        text = CAN.format("absent") + GNSS.format(gnss.path) + GYRO.format(gyro.path)
        status, devices = probe_command(text + GYRO.format(busy.path), 0.8)
    assert (status, [one["ok"] for one in devices]) == (1, [False, False, True, True, False])
    assert "plug the device in" in devices[1]["hint"]
    assert devices[2]["reading"]["latitude"] == pytest.approx(48.1173)
    assert devices[3]["reading"] == {"yaw_rate_dps": -10.01}
    assert "in use" in devices[4]["hint"]


@needs_ptys
def test_canopen_nodes_are_probed_and_never_released(tmp_path):
    with peers.joined_ports(tmp_path) as (ours, theirs), peers.canopen_network(theirs) as network:
        encoder = peers.canopen_encoder(network, 1)
        module, outputs = peers.canopen_io_module(network, 10)
        status, devices = probe_command(CAN.format(ours), 1.5)
        for node in (encoder, module):
            node.nmt.stop_heartbeat()
    assert (status, [one["role"] for one in devices]) == (0, ["tachometer", "brake"])
    assert set(outputs) == {0}


def test_the_text_form_gives_a_line_and_a_hint():
    Path("bench.toml").write_text(GNSS.format("absent"))
    outcome = cli("probe", "bench.toml", "--duration", 0.1)
    line, hint = outcome.out.splitlines()
    assert (outcome.status, line.split()[:4]) == (1, ["gnss.1", "nmea", "NOT", "OK"])
    assert "cannot open absent" in hint


def test_ports_are_listed_and_not_opened(monkeypatch):
    from serial.tools.list_ports_common import ListPortInfo

    port = ListPortInfo("adapter")
    port.description = "USB-CAN"
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    monkeypatch.delattr("serial.Serial")
    (listed,) = cli("probe", "--ports", "--json").records[0]["ports"]
    assert (listed["port"], listed["description"]) == ("adapter", "USB-CAN")
    assert cli("probe", "--ports").out.startswith("adapter  USB-CAN")


def test_bad_usage_is_refused():
    Path("empty.toml").write_text("format = 1")
    assert "either a bench file, or --ports" in refused("probe")
    assert "lists no real device" in refused("probe", "empty.toml")
    assert "--duration" in refused("probe", "empty.toml", "--duration", "nan")
