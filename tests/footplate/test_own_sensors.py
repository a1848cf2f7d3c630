"""A user's DBC and plug-in sensors in whole runs, and the guide's text as printed."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import can_sensors as sensors
import footplate
from benching import DOCS, Rehearsal, install_driver, samples_in, settings_for
from can_sensors import entry, write_bench
from footplate._errors import InputError
from footplate._files import benches, scenarios
from footplate._probe.listening import listen
from hal.protocols.canopen import CanFrame
from replaying import replayed_frames
from running import cli, needs_ptys, process, refused, wait_until

GUIDE = (DOCS / "own-sensors.md").read_text("utf-8")
AXLE = '[[tachometer]]\nprotocol = "axle"\nbus = "main"\ncounts_per_turn = 10000\n'
LASER = """
from footplate.drivers import Driver, Position, Twin

class LaserTwin(Twin):
    cycle_ms = 20

    def step(self, link, sensed):
        link.send(b"%d\\n" % (sensed.position_m * 1000 {}))

class Laser(Driver):
    role, twin = "address", LaserTwin

    def step(self, link):
        for line in link.received.split():
            yield Position(link.since_ns - 5_000_000, link.now_ns, int(line) / 1000, 0.002)
"""
LASER_ENTRY = '[[address]]\nprotocol = "laser"\nport = "absent"\nantenna_offset_m = 3\n'


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.S)


def run_twins(*entries, name="test-line", out=None, **options):
    chosen = footplate.load_scenario(name, twins=write_bench(*entries), **options)
    return footplate.run(chosen, out=out)


def faults_of(result):
    return [event["detail"] for event in result["events"] if event["name"] == "fault"]


def assert_sound(result, least_m):
    assert (result["reasons"], faults_of(result)) == ([], [])
    assert result["position"]["cycles_outside_interval"] == 0
    assert result["distance_m"] > least_m


@pytest.fixture
def axle(monkeypatch, tmp_path):
    install_driver(monkeypatch, tmp_path, blocks("python")[0], "axle = axle_driver:Axle")


@pytest.mark.long
def test_the_guides_wheel_sensor_runs_as_printed():
    (database,), (bench,), (simulated, real, _) = map(blocks, ("dbc", "toml", "sh"))
    assert len((database + bench + simulated + real).splitlines()) < 30
    Path("vehicle.dbc").write_text(database)
    Path("bench.toml").write_text(bench)
    checked, sound, faulty = (cli(*shlex.split(line)[1:]) for line in simulated.splitlines())
    assert (checked.status, sound.status, faulty.status) == (0, 0, 0)
    assert "warning" not in checked.out
    assert "tachometer_lost" in faulty.out
    assert "tachometer_lost" not in sound.out
    for line in real.splitlines():  # only the adapter is lacking
        outcome = cli(*shlex.split(line)[1:])
        assert "usb-example-can" in outcome.out + outcome.err


@pytest.mark.long
@pytest.mark.parametrize(
    ("text", "faults"),
    [
        (sensors.J1939, []),
        (entry("tachometer", "Dial", direction="Way", cycle_ms=50), []),
        (entry("tachometer", "Short", pulses_per_turn=80, wheel_diameter_mm=920), []),
        (entry("tachometer", "Distance", cycle_ms=100, latency_ms=30), []),
        (sensors.J1939 + sensors.COUNT, ["tachometer.1:stuck@20+10"]),
    ],
    ids=["slow speed", "coarse speed", "coarse count", "late distance", "frozen speed"],
)
def test_the_interval_holds_the_truth_on_the_wheels_alone(text, faults):
    line = Path(__file__).parents[1] / "cases/safety/line-bare.toml"
    result = run_twins(text, line=line, duration_s=45, faults=faults)
    assert (result["reasons"], result["position"]["cycles_outside_interval"]) == ([], 0)
    assert result["distance_m"] > 150
    assert faults or not faults_of(result)


def test_a_slow_cycle_is_no_lost_odometry():
    assert_sound(run_twins(sensors.J1939, duration_s=10), 5)


def test_a_recording_replays_without_the_database():
    shutil.copy(sensors.DBC, "own.dbc")
    entries = (sensors.SPEED, sensors.COUNT, sensors.RADAR, sensors.ACCELEROMETER, sensors.GYRO)
    own = [re.sub("file = .*", 'file = "own.dbc"', text) for text in entries]
    result = run_twins(*own, duration_s=10, out="out")
    assert_sound(result, 5)
    Path("own.dbc").unlink()
    assert replayed_frames(result["recording"]) == result["cycles"]


def test_sensors_that_share_a_message_are_lost_together():
    result = run_twins(sensors.SPEED, sensors.REAR, duration_s=7, faults=["tachometer.2:off@6"])
    assert result["reasons"] == []
    lost = " ".join(fault for fault in faults_of(result) if "tachometer_lost" in fault)
    assert "tachometer.1" in lost
    assert "tachometer.2" in lost


def test_a_scenario_names_its_twins():
    write_bench(sensors.COUNT)
    assert cli("examples", "copy").status == 0
    path = Path("copy/test-line.toml")
    path.write_text('twins = "../bench.toml"\n' + path.read_text())
    (tachometer,) = scenarios.load(path).fitting.bench().tachometer
    assert tachometer.measured.name == "Counter.Count"


@pytest.mark.parametrize(
    ("text", "option", "complaint"),
    [
        (entry("tachometer", "Speed", cycle_ms=200), "--twins", "needs it every 100 ms"),
        (entry("tachometer", "Speed", cycle_ms=200), "--bench", "needs it every 100 ms"),
        ('[[tachometer]]\nbus = "main"\nnode = 1', "--twins", "lists no dbc or plug-in sensor"),
    ],
)
def test_what_cannot_run_is_refused(text, option, complaint):
    assert complaint in refused("run", option, write_bench(text))


@pytest.mark.parametrize(
    ("text", "frames", "hint"),
    [
        (sensors.SPEED, [], "the bus is silent"),
        (sensors.SPEED, [CanFrame(0x123, b"")], "(0x100) does not come, though others do (0x123)"),
        (sensors.GYRO, [CanFrame(258, bytes(8))], "the multiplexer never selects Inertial.Yaw"),
        (sensors.J1939 + "source = 9", [CanFrame(0x98FEF10B, bytes(8))], "but 11 sent it"),
        (sensors.J1939, [CanFrame(0x98FEF100 + n, bytes(8)) for n in (0, 11)], "sources 0, 11"),
    ],
)
def test_probe_says_what_is_on_the_bus(text, frames, hint):
    rehearsal = Rehearsal(sensors.dbc_device(text), talk=lambda now_ns: [])
    rehearsal.tap.change = lambda _: frames
    (finding,) = listen(rehearsal.bench, rehearsal.ports, rehearsal.clock, 300_000_000, {})
    assert hint in finding.hint
    assert (finding.protocol, finding.ok) == ("dbc", "sources" in hint)
    assert not finding.ok or finding.reading == {"turns": 0, "value": 0, "unit": "km/h"}


@needs_ptys
def test_the_simulator_serves_twins_to_probe(axle, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    write_bench(sensors.J1939, AXLE, sensors.GYRO)
    with process("sim", "--twins", "bench.toml", "--bench-out", "served/bench.toml"):
        wait_until(Path("served/bench.toml").exists, 60)
        (found,) = cli("probe", "served/bench.toml", "--json", "--duration", 2).records
    own = [one for one in found["devices"] if one["protocol"] in ("dbc", "axle")]
    assert [one["ok"] for one in own] == [True] * 3


def test_the_guides_can_driver_runs_in_lockstep_and_replays(axle):
    result = run_twins(AXLE, duration_s=10, out="out")
    assert_sound(result, 5)
    assert replayed_frames(result["recording"]) == result["cycles"]


@pytest.mark.parametrize(
    ("sent", "complaint"),
    [
        ("link.send(Frame(0x20A, b'\\7'))", "0x20A belongs to the bench's CANopen nodes"),
        ("link.send(Frame(0x77F, b'\\5'))", "0x77F belongs"),
        ("link.send(Frame(0x800, b''))", "needs extended=True"),
        ("link.sent += [Frame(0x123, b'')] * 9", "at most 8"),
    ],
)
def test_a_can_driver_cannot_speak_to_the_brake(monkeypatch, tmp_path, sent, complaint):
    source = blocks("python")[0].replace('link.send(Frame(ASK, b"", extended=True))', sent)
    install_driver(monkeypatch, tmp_path, source, "axle = axle_driver:Axle")
    rehearsal = Rehearsal(*sensors.dbc_devices(AXLE), settings_for("brake"), talk=lambda _: [])
    assert samples_in(rehearsal.run(3)) == []
    assert complaint in rehearsal.status.problem
    sent_frames = [frame for _, can in rehearsal.traffic for frame in can["main"].sent]
    assert CanFrame(0x20A, b"\7") not in sent_frames


def test_a_serial_twin_locates_the_train_and_takes_faults(monkeypatch, tmp_path):
    install_driver(monkeypatch, tmp_path, LASER.format(""), "laser = laser_driver:Laser")
    result = run_twins(LASER_ENTRY, duration_s=12, faults=["address:unplug@11"])
    assert (result["reasons"], result["position"]["cycles_outside_interval"]) == ([], 0)
    assert result["position"]["max_error_m"] < 0.2
    assert "its port is gone" in faults_of(result)[0]


def test_a_twin_that_raises_falls_silent_and_is_named(monkeypatch, tmp_path):
    install_driver(monkeypatch, tmp_path, LASER.format("/ 0"), "laser = laser_driver:Laser")
    events = run_twins(LASER_ENTRY, duration_s=1)["events"]
    (failure,) = [event["detail"] for event in events if event["name"] == "twin_failed"]
    assert "address.1: ZeroDivisionError" in failure


def test_a_driver_with_no_twin_still_serves_a_bench(monkeypatch, tmp_path):
    source = LASER.format("").replace('"address", LaserTwin', '"address", None')
    install_driver(monkeypatch, tmp_path, source, "laser = laser_driver:Laser")
    assert benches.load(write_bench(LASER_ENTRY)).address
    with pytest.raises(InputError, match=r"address\[1\]: the driver laser brings no twin"):
        footplate.load_scenario(twins="bench.toml")
