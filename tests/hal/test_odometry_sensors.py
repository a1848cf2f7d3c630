"""The counter, the accelerometer and the radar, each against the simulator's truth."""

import math
import statistics
import struct
from types import SimpleNamespace

import pytest
from msgspec import structs

from benching import MS, Rehearsal, bench_of, install_driver, samples_in, settings_for
from firmware_py.model.line import Gradient
from hal.drivers.quadrature import QuadratureDriver
from hal.protocols import odometry_payloads as payloads
from hal.protocols import safe_link, witmotion
from hal.protocols.odometry_payloads import WheelCount
from hal.samples import Inputs, Instant
from hal.settings.plugins import PluginRadar, PluginTachometer
from running import scenario
from sim_hw import faults as fault_syntax
from sim_hw.commands import AddFault, Tow
from sim_hw.trackside.track_bed import TrackBed

COUNTER = settings_for("tachometer", "quadrature", pulses_per_turn=80)
ACCELEROMETER, RADAR = settings_for("accelerometer"), settings_for("radar")


class Towed(Rehearsal):
    """A train that is made to follow a speed, with the truth of each frame."""

    def __init__(self, *devices, **changes):
        super().__init__(*devices, **changes)
        self.turns, self._run_m = {}, 0.0
        self.run(40)

    def follow(self, speed_of, seconds):
        frames = []
        for step in range(round(100 * seconds)):
            speed_mps = speed_of(step / 100)
            self.world.command(Tow(self.now_ns, self._run_m, speed_mps))
            self._run_m += speed_mps / 100
            self.turns[self.now_ns] = self.train.wheels[0].turns
            frames += self.run(1)
        return frames

    def turns_at(self, time_ns):
        before_ns = time_ns // (10 * MS) * 10 * MS
        before, after = self.turns[before_ns], self.turns[before_ns + 10 * MS]
        return before + (after - before) * (time_ns - before_ns) / (10 * MS)

    def inject(self, fault):
        self.world.command(AddFault(fault))
        self.run(10)


def there_and_back(time_s):
    return 3 * math.sin(time_s)


@pytest.mark.parametrize("reversed_", [False, True])
@pytest.mark.parametrize(
    ("protocol", "keys", "steps"),
    [
        ("cia406", {}, 8192),
        ("modbus", {"steps_per_turn": 80, "range_turns": None}, 80),
        ("quadrature", {"pulses_per_turn": 80}, 80),
    ],
)
def test_every_tachometer_is_within_the_resolution_that_it_states(protocol, keys, steps, reversed_):
    towed = Towed(settings_for("tachometer", protocol, reversed=reversed_, **keys))
    samples = samples_in(towed.follow(there_and_back, 6)[5:])
    assert {one.resolution_turns for one in samples} == {1 / steps}
    assert all(one.continuous for one in samples)
    # Only differences of `turns` have a meaning, and a sample's time is good to 2 ms.
    errors = [one.turns - towed.turns_at(one.time_ns) for one in samples]
    assert max(errors) - min(errors) < 2 / steps + 0.003
    assert max(one.turns for one in samples) - samples[0].turns > 2


@pytest.mark.parametrize("reversed_", [False, True])
def test_at_an_edge_the_wheel_stood_at_its_turns_whichever_way_it_ran(reversed_):
    towed = Towed(structs.replace(COUNTER, reversed=reversed_))
    assert {one.edge_ns for one in samples_in(towed.frames)} == {None}
    samples = [one for one in samples_in(towed.follow(there_and_back, 6)) if one.edge_ns]
    errors = [one.turns - towed.turns_at(one.edge_ns) for one in samples]
    assert max(errors) - min(errors) < 0.1 / 80
    assert all(one.edge_ns <= one.time_ns for one in samples)
    at_rest = samples_in(towed.follow(lambda _: 0.0, 2)[100:])
    assert len({(one.turns, one.edge_ns) for one in at_rest}) == 1


def test_two_edges_give_the_speed_far_more_finely_than_the_count():
    towed = Towed(COUNTER)
    samples = samples_in(towed.follow(lambda _: 10.0, 4)[150:])
    true_per_ns = towed.train.wheels[0].turns_per_s / 1e9
    for one, later in zip(samples, samples[4:], strict=False):
        by_edges = (later.turns - one.turns) / (later.edge_ns - one.edge_ns)
        assert by_edges == pytest.approx(true_per_ns, rel=0.0015)


def counted(*messages):
    """Each is a boot id and a count."""
    driver, inputs = QuadratureDriver(COUNTER, 0, SimpleNamespace(), 1), Inputs(0)
    for number, (boot_id, count) in enumerate(messages, 1):
        payload, time = payloads.encode_count(count), Instant(*[number * 10 * MS] * 3)
        delivery = safe_link.Delivery(safe_link.WHEEL_COUNT, payload, time, boot_id, time.best_ns)
        assert driver._take(delivery, inputs)
    return [(round(80 * one.turns), one.continuous) for one in inputs.tachometers]


def test_a_wrap_is_undone_and_a_restart_or_an_upset_breaks_the_count():
    assert counted(
        (7, WheelCount(2**32 - 1, False, 0, None)),
        (7, WheelCount(2, False, 0, 5)),
        (7, WheelCount(1, True, 0, 5)),
        (7, WheelCount(4, False, 1, 5)),
        (7, WheelCount(5, False, 1, 5)),
        (8, WheelCount(900, False, 1, None)),
    ) == [(0, False), (3, True), (3, True), (5, False), (6, True), (6, False)]


def test_the_payloads_are_as_documented_and_malformed_ones_are_refused():
    count = bytes.fromhex("feffffff 01 03 e8030000")
    assert payloads.decode_count(count) == WheelCount(2**32 - 2, True, 3, 1000)
    speed = bytes.fromhex("01 3cf6ffff 70110100")
    assert payloads.decode_speed(speed) == payloads.GroundSpeed(-2.5, 70_000)
    assert payloads.decode_speed(b"\0" + speed[1:]).speed_mps is None
    for bad in (count[:-1], count[:4] + b"\2" + count[5:]):
        assert payloads.decode_count(bad) is None
    for bad in (speed + b"\0", b"\2" + speed[1:], struct.pack("<BiI", 1, 0, 500_001)):
        assert payloads.decode_speed(bad) is None


def force_mps2(frames):
    return statistics.mean(one.force_mps2 for one in samples_in(frames))


@pytest.mark.parametrize("axis", ["x", "-y"])
def test_the_accelerometer_reads_acceleration_over_its_offset(axis):
    towed = Towed(structs.replace(ACCELEROMETER, axis=axis), seed=4)
    offset_mps2 = force_mps2(towed.run(100))
    gaining_mps2 = force_mps2(towed.follow(lambda time_s: time_s, 4)[200:])
    assert 0.1 < abs(offset_mps2) < 0.75
    assert 0.98 < gaining_mps2 - offset_mps2 < 1.04


@pytest.mark.parametrize(("direction", "sign"), [(1, 1), (-1, -1)])
def test_it_reads_the_gradient_under_its_own_vehicle(direction, sign):
    def at_rest(*gradients):
        plain = scenario()
        line = structs.replace(
            plain.line, gradient=tuple(Gradient(from_m=at_m, permille=p) for at_m, p in gradients)
        )
        mission = structs.replace(plain.mission, direction=direction)
        return force_mps2(
            Rehearsal(ACCELEROMETER, line=line, mission=mission, start_m=600).run(100)
        )

    level_mps2, middle_m = at_rest((0, 0)), 600 - 10 * direction
    hump = (0, 0), (middle_m - 8, 20), (middle_m + 8, 0)
    assert at_rest(*hump) - level_mps2 == pytest.approx(sign * 0.196, abs=0.004)


def test_one_unit_is_gyro_and_accelerometer_on_one_port_but_not_its_own_twin():
    def talk(now_ns):
        wobble = now_ns // (10 * MS) % 2
        force = witmotion.encode(witmotion.ACCELERATION, (205, wobble, 2048))
        return force + witmotion.encode(witmotion.ANGULAR_RATE, (wobble, 0, -164))

    gyro = settings_for("gyro", port=ACCELEROMETER.port)
    last = Rehearsal(gyro, ACCELEROMETER, talk=talk).run(10)[-1]
    assert [one.force_mps2 for one in last.accelerations] == pytest.approx([0.982], abs=0.001)
    assert [one.rate_dps for one in last.yaw_rates] == pytest.approx([-10.01], abs=0.001)
    for devices in ((ACCELEROMETER,) * 2, (gyro, structs.replace(RADAR, port=gyro.port))):
        with pytest.raises(ValueError, match="a port of its own"):
            bench_of(*devices)


@pytest.mark.parametrize("counts", [(0, 0, 0), (5, 0, 2048)])
def test_a_frozen_accelerometer_is_refused_after_a_second(counts):
    frame = witmotion.encode(witmotion.ACCELERATION, counts)
    rehearsal = Rehearsal(ACCELEROMETER, talk=lambda _: frame)
    assert samples_in(rehearsal.run(95)[-1:])
    assert samples_in(rehearsal.run(20)[-5:]) == []
    assert "has not changed" in rehearsal.status.problem


def speeds_mps(frames):
    return [one.speed_mps for one in samples_in(frames) if one.speed_mps is not None]


@pytest.mark.parametrize(("speed_mps", "reversed_"), [(12, False), (12, True), (-3, False)])
def test_the_radar_reads_the_signed_speed_within_its_scale(speed_mps, reversed_):
    towed = Towed(structs.replace(RADAR, reversed=reversed_), start_m=600)
    read_mps = speeds_mps(towed.follow(lambda _: speed_mps, 5)[100:])
    assert statistics.mean(read_mps) == pytest.approx(speed_mps, rel=0.015)
    assert 0.02 < statistics.stdev(read_mps) < 0.1


def test_at_walking_pace_the_radar_is_heard_and_has_no_reading():
    towed = Towed(RADAR)
    frames = towed.follow(lambda _: 1.0, 3)[100:]
    assert (len(samples_in(frames)) > 35, speeds_mps(frames)) == (True, [])


def test_a_radar_sample_is_dated_at_its_measurement():
    towed = Towed(RADAR, start_m=600)
    began_ns = towed.now_ns
    samples = samples_in(towed.follow(lambda time_s: -2 * time_s, 3)[100:])
    errors = [
        one.speed_mps + 2 * (one.time_ns - began_ns) / 1e9 for one in samples if one.speed_mps
    ]
    assert abs(statistics.mean(errors)) < 0.07  # its age alone would make 0.15


def test_the_track_bed_shifts_the_scale_and_loses_the_echo_here_and_there():
    bed, places_m = TrackBed(100_000, seed=1), range(-50, 100_050, 5)
    errors = {bed.scale_error(at_m) for at_m in places_m}
    assert (len(errors) > 200, 0.006 < max(map(abs, errors)) <= 0.008) == (True, True)
    assert 0.01 < 1 - statistics.mean(map(bed.gives_echo, places_m)) < 0.04


@pytest.mark.parametrize(
    ("fault", "distorted"),
    [
        ("accelerometer:wrong=-0.3", lambda true: true - 0.3),
        ("accelerometer:scale=50", lambda true: 1.5 * true),
        ("accelerometer:reversed", lambda true: -true),
        ("accelerometer:drift=0.1", lambda true: true + 0.21),
        ("radar:wrong=-10", lambda true: 0.9 * true),
        ("radar:bias=2", lambda true: true + 2),
        ("radar:reversed", lambda true: -true),
        ("radar:drift=0.1", lambda true: true + 0.21),
    ],
)
def test_a_fault_does_what_its_name_says(fault, distorted):
    sound, faulty = (statistics.mean(readings(fault, injected)) for injected in (False, True))
    assert faulty == pytest.approx(distorted(sound), abs=0.02)


@pytest.mark.parametrize("role", ["accelerometer", "radar"])
def test_noise_scatters_and_stuck_repeats(role):
    assert 1.3 < statistics.stdev(readings(f"{role}:noise=3")) < 5
    assert len(set(readings(f"{role}:stuck"))) <= 1


def test_a_blind_radar_has_no_reading_and_foreign_faults_are_refused():
    assert readings("radar:blind") == []
    units = {"accelerometer": 1, "radar": 1}
    for text in ("accelerometer:blind@1", "radar:scale@1", "radar:reversed=2@1"):
        with pytest.raises(fault_syntax.FaultError):
            fault_syntax.parse(text, units)
    with pytest.raises(fault_syntax.FaultError, match="this scenario has no radar"):
        fault_syntax.parse("radar:off@1", scenario().fitting.units)


def readings(fault, injected=True):
    """From 1.6 to 2.6 s after the fault's onset."""
    is_radar = fault.startswith("radar")
    towed = Towed(RADAR if is_radar else ACCELEROMETER, start_m=600)
    towed.inject(fault) if injected else towed.run(10)
    frames = towed.follow(lambda time_s: 4 + time_s, 2.5)[150:]
    return speeds_mps(frames) if is_radar else [one.force_mps2 for one in samples_in(frames)]


OUTSIDE = """
from footplate.drivers import Driver, GroundSpeed, Turns

class Counter(Driver):
    role = "tachometer"
    def step(self, link):
        resolution, age_ns = map(float, link.received.split())
        yield Turns(link.since_ns, 2.0, True, resolution, link.since_ns - age_ns)

class Radar(Driver):
    role = "radar"
    def step(self, link):
        yield GroundSpeed(link.since_ns, 4)
"""


@pytest.mark.parametrize(
    ("said", "problem"), [(b"0.0125 7", ""), (b"-1 7", "resolution"), (b"0.0125 -7", "edge")]
)
def test_an_outside_tachometer_states_its_resolution_and_edge(monkeypatch, tmp_path, said, problem):
    install_driver(monkeypatch, tmp_path, OUTSIDE, "counter = outside_sensors:Counter")
    device = PluginTachometer(port="outside", driver="counter", reversed=True)
    rehearsal = Rehearsal(device, talk=lambda _: said)
    samples = samples_in(rehearsal.run(5))
    given = {(one.turns, one.resolution_turns, one.time_ns - one.edge_ns) for one in samples}
    assert given == (set() if problem else {(-2, 0.0125, 7)})
    assert problem in rehearsal.status.problem


def test_an_outside_radar_can_be_reversed(monkeypatch, tmp_path):
    install_driver(monkeypatch, tmp_path, OUTSIDE, "doppler = outside_sensors:Radar")
    device = PluginRadar(port="outside", driver="doppler", reversed=True)
    assert set(speeds_mps(Rehearsal(device, talk=lambda _: b"x").run(5))) == {-4}
