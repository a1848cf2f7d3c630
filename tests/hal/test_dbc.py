"""Sensors that a CAN database describes, with cantools as the independent peer."""

import itertools
import math
import random
from pathlib import Path

import cantools
import pytest
from hypothesis import given
from hypothesis import strategies as st

import can_sensors as sensors
from benching import MS, Rehearsal, samples_in
from can_sensors import dbc_device, dbc_devices, encoded, entry
from footplate._errors import InputError
from footplate._files import bench_dbc, benches, dbc_warnings
from hal.protocols import slcan
from hal.protocols.canopen import EXTENDED, CanFrame
from hal.protocols.dbc import Codec

M_PER_TURN = math.pi * 0.84


def heard(text, talk, frames=20):
    rehearsal = Rehearsal(dbc_device(text), talk=talk)
    return samples_in(rehearsal.run(frames)), rehearsal.status


def mean_mps(samples):
    first, last = samples[0], samples[-1]
    return (last.turns - first.turns) * M_PER_TURN / (last.time_ns - first.time_ns) * 1e9


@st.composite
def signals(draw):
    floating, big = draw(st.booleans()), draw(st.booleans())
    length = draw(st.sampled_from((32, 64)) if floating else st.integers(1, 64))
    first = draw(st.integers(0, 96 - length))
    start = first // 8 * 8 + 7 - first % 8 if big else first
    layout = f"{start}|{length}@{int(not big)}{draw(st.sampled_from('+-'))}"
    kind = f"SIG_VALTYPE_ 1 S : {length // 32};" * floating
    return f'VERSION ""\nBO_ 1 M: 12 X\n SG_ S : {layout} (0.25,-3) [0|0] "" X\n{kind}'


@given(signals(), st.binary(min_size=12, max_size=12))
def test_any_signal_is_read_and_written_as_cantools_does(text, data):
    (message,) = cantools.database.load_string(text, "dbc").messages
    signal = bench_dbc._described(message, message.signals[0], False)
    raw, theirs = Codec(signal).read(data), message.decode(data, scaling=False)["S"]
    if raw is None:
        assert not abs(theirs) <= 3.4e38
        return
    assert raw == theirs
    assert signal.value(raw) == pytest.approx(message.decode(data)["S"])
    written = bytearray(12)
    Codec(signal).write(written, raw)
    assert written == message.encode({"S": raw}, scaling=False, strict=False)


@pytest.mark.parametrize(
    ("text", "frame", "speed_mps"),
    [
        (sensors.SPEED, lambda: encoded("Wheels", Speed=-36), -10),
        (sensors.REAR, lambda: encoded("Wheels", Rear=-120), 2 * M_PER_TURN),
        (entry("tachometer", "Speed", unit="mph"), lambda: encoded("Wheels", Speed=10), 4.4704),
        (entry("tachometer", "Precise"), lambda: encoded("Long", Precise=10), 4.2),
        (
            entry("tachometer", "Dial", direction="Way"),
            lambda: encoded("Coarse", Dial=18, Way=1),
            -5,
        ),
        (entry("tachometer", "Dial", direction="Way"), lambda: encoded("Coarse", Dial=18), 5),
    ],
)
def test_a_speed_is_summed_in_its_unit_and_direction(text, frame, speed_mps):
    samples, status = heard(text, lambda now_ns: [frame()])
    assert mean_mps(samples) == pytest.approx(speed_mps)
    assert [one.continuous for one in samples] == [False] + [True] * 18
    assert (status.errors, status.problem) == (0, "")


def test_a_speed_states_its_step_as_an_error_and_is_not_summed_across_a_silence():
    def talk(now_ns):
        return [] if 200 * MS < now_ns < 600 * MS else [encoded("Coarse", Dial=18)]

    samples, _ = heard(entry("tachometer", "Dial"), talk, 70)
    assert samples[-1].doubt.turns_per_s * M_PER_TURN == pytest.approx(1 / 3.6)
    assert samples[-1].resolution_turns * M_PER_TURN == pytest.approx(0.01 / 3.6)
    assert [one.time_ns // MS for one in samples if not one.continuous] == [5, 605]


def test_each_page_of_a_multiplexed_message_goes_to_its_own_sensor():
    frames = [encoded("Inertial", Page=1, Yaw=-0.1), encoded("Inertial", Page=2, Force=0.5)]
    devices = dbc_devices(sensors.GYRO, sensors.ACCELEROMETER)
    inputs = Rehearsal(*devices, talk=lambda now_ns: frames).run(2)[-1]
    assert [one.rate_dps for one in inputs.yaw_rates] == pytest.approx([-math.degrees(0.1)])
    assert [one.force_mps2 for one in inputs.accelerations] == [0.5]


def ccvs(source, kmh):
    return encoded("CCVS", source, WheelBasedSpeed=kmh)


@pytest.mark.parametrize(("keys", "speed_mps"), [({}, 10), ({"source": 0x17}, 20)])
def test_j1939_follows_one_sender_that_has_a_value_at_any_priority(keys, speed_mps):
    def talk(now_ns):
        urgent = CanFrame(ccvs(11, 36).id & ~0x1C00_0000, ccvs(11, 36).data)
        return [CanFrame(ccvs(0, 0).id, b"\xff" * 8), urgent, ccvs(0x17, 72)]

    samples, _ = heard(entry("tachometer", "WheelBasedSpeed", **keys), talk)
    assert mean_mps(samples[1:]) == pytest.approx(speed_mps)


def test_a_sender_that_fails_is_not_replaced_by_another():
    def talk(now_ns):
        return [ccvs(11, 36)] * (now_ns < 50 * MS) + [ccvs(12, 0)]

    samples, status = heard(entry("tachometer", "WheelBasedSpeed"), talk)
    assert (len(samples), status.heard_ns) == (5, 40 * MS)


@pytest.mark.parametrize("raw", [b"\xff\xff", b"\x00\xfe", b"\x00\xfb"])
def test_not_available_is_no_speed_though_the_files_range_allows_it(raw):
    frame = CanFrame(ccvs(0, 0).id, b"\0" + raw + bytes(5))
    samples, status = heard(entry("tachometer", "WheelBasedSpeed"), lambda now_ns: [frame])
    assert (samples, status.heard_ns) == ([], None)
    assert '"not available"' in status.problem


def test_a_radar_with_no_reading_is_still_heard():
    samples, status = heard(sensors.RADAR, lambda now_ns: [CanFrame(259, b"\0\x80\0\0")])
    assert {one.speed_mps for one in samples} == {None}
    assert status.heard_ns > 150 * MS


@pytest.mark.parametrize(
    ("text", "frame", "problem"),
    [
        (sensors.SPEED, lambda: CanFrame(256, bytes(3)), "has 3 bytes, but 8"),
        (sensors.SPEED, lambda: CanFrame(256 | EXTENDED, bytes(8)), ""),
        (sensors.SPEED, lambda: encoded("Wheels", Speed=520), "outside its range"),
        (sensors.ACCELEROMETER, lambda: encoded("Inertial", Page=2, Force=1e30), "no train does"),
        (sensors.ACCELEROMETER, lambda: CanFrame(258, b"\2" + b"\xff" * 7), "not available"),
        (sensors.J1939, lambda: ccvs(0, 36), 'TCO.Direction is "not available"'),
    ],
)
def test_what_is_no_measurement_gives_no_sample(text, frame, problem):
    samples, status = heard(text, lambda now_ns: [frame()])
    assert (samples, status.heard_ns) == ([], None)
    assert problem in status.problem


def test_a_message_whose_counter_stands_still_is_refused():
    def talk(now_ns):
        return [encoded("Wheels", Speed=36, Alive=min(now_ns // (10 * MS), 4))]

    samples, status = heard(entry("tachometer", "Speed", counter="Alive"), talk)
    assert len(samples) == 5
    assert "counter stands still" in status.problem


@pytest.mark.parametrize("cycle_ms", [3, 10.002, 9.995, 14, 20.003, 100.01])
@pytest.mark.parametrize("speed_mps", [30, -8])
def test_a_wrapping_count_is_dated_by_its_rhythm_across_lost_messages(cycle_ms, speed_mps):
    chance, per_m = random.Random(1), round(6000 / cycle_ms) / M_PER_TURN
    sent_ms = [3 + n * cycle_ms for n in range(int(15_000 / cycle_ms)) if chance.random() > 0.02]
    frames = {}
    for ms in sent_ms:
        count = math.floor(speed_mps * ms / 1000 * per_m) % 1000
        frames.setdefault((ms + chance.random()) // 10, []).append(encoded("Counter", Short=count))
    text = entry("tachometer", "Counter.Short", pulses_per_turn=round(per_m * M_PER_TURN))
    samples, _ = heard(text, lambda now_ns: frames.get(now_ns // (10 * MS), []), 1500)
    assert all(one.continuous for one in samples[1:])
    start_m = speed_mps * sent_ms[0] / 1000
    for one in samples:
        off_m = abs(start_m + one.turns * M_PER_TURN - speed_mps * one.time_ns / 1e9)
        assert off_m <= abs(speed_mps) * (one.doubt.timing_ns + MS) / 1e9 + 1 / per_m
    settled, every = samples[len(samples) // 2 :], math.ceil(100 / max(cycle_ms, 10))
    speeds = [mean_mps(pair) for pair in zip(settled, settled[every:], strict=False)]
    assert speeds == pytest.approx([speed_mps] * len(speeds), rel=0.012, abs=0.02 + 10 / per_m)


def test_a_count_that_may_have_wrapped_unseen_is_not_continuous():
    def talk(now_ns):
        return [] if 100 * MS < now_ns < 2500 * MS else [encoded("Counter", Short=5)]

    samples, _ = heard(entry("tachometer", "Short", pulses_per_turn=400), talk, 260)
    assert [one.time_ns // (100 * MS) for one in samples if not one.continuous] == [0, 25]


@pytest.mark.parametrize(("latitude", "longitude"), [(47.5, -8.25), (0, 0)])
def test_a_fix_is_made_of_two_signals(latitude, longitude):
    frame = encoded("Place", 0x1C, Latitude=latitude, Longitude=longitude)
    fix = heard(sensors.GNSS, lambda now_ns: [frame])[0][-1]
    expected = (latitude or None, longitude or None)
    assert (fix.latitude_deg, fix.longitude_deg) == pytest.approx(expected, abs=2e-7)


@pytest.mark.parametrize("number", [0x105, 0x1ABCDEF0 | EXTENDED])
def test_a_long_frame_crosses_slcan(number):
    frame = CanFrame(number, bytes(range(64)))
    (line,) = slcan.LineSplitter().feed(slcan.encode(frame))
    assert (slcan.decode(line), slcan.decode(line[:-2])) == (frame, None)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (entry("tachometer", "Wheels.Sped"), "no signal Wheels.Sped; did you mean Wheels.Speed?"),
        (entry("gyro", "Inertial.Whatever"), "choose from Inertial.Page"),
        (entry("tachometer", "Speed", file="none.dbc"), "tachometer[1].file: there is no file"),
        (entry("tachometer", "Speed", file="bench.toml"), "cannot be read as DBC"),
        (entry("tachometer"), "the key signal is missing"),
        (entry("tachometer", "Speed", bus="other"), "there is no [bus.other] table"),
        (entry("tachometer", "Count"), "the file gives no unit; set unit to one of km/h"),
        (entry("tachometer", "Short"), "add pulses_per_turn"),
        (entry("tachometer", "Speed", pulses_per_turn=80), "remove pulses_per_turn"),
        (entry("gyro", "Speed"), "a gyro cannot measure in 'km/h'; set unit to one of deg/s"),
        (entry("radar", "Ground", source=3), "an 11-bit id, and so no source"),
        (entry("radar", "Ground", counter="Alive"), "must be in the message of Radar.Ground"),
        (sensors.SPEED + sensors.SPEED, "tachometer[2]: it would read the same signal"),
        (sensors.J1939 + sensors.J1939 + "source = 3", "give each its own source"),
    ],
)
def test_a_bad_entry_is_refused_with_the_remedy(text, complaint):
    with pytest.raises(InputError) as refusal:
        benches.load(sensors.write_bench(text))
    assert complaint in str(refusal.value)


@pytest.mark.parametrize("unit", ["°/s", "Deg/Sec", "[deg/s]", "degrees/s"])
def test_a_file_in_a_windows_code_page_beside_the_bench(unit):
    Path("bench").mkdir()
    text = f'VERSION ""\r\nBO_ 5 Imu: 2 X\r\n SG_ Z : 0|16@1- (0.5,0) [0|0] "{unit}" X\r\n'
    Path("bench/imu.dbc").write_bytes(text.encode("cp1252"))
    path = sensors.write_bench(entry("gyro", "Z", file="imu.dbc"), path="bench/bench.toml")
    (gyro,) = benches.load(path).gyro
    assert gyro.unit_of(gyro.measured).size == 1


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (entry("tachometer", "WheelBasedSpeed"), "has no sign"),
        (entry("tachometer", "Dial", direction="Way"), "steps of 1 km/h"),
        (entry("tachometer", "Speed", cycle_ms=250), "a run needs it every 100 ms"),
        (entry("tachometer", "Short", pulses_per_turn=8192), "above 58 km/h"),
        (sensors.SPEED + sensors.REAR, "shares its message"),
    ],
)
def test_check_warns_of_what_a_sensor_cannot_do(text, warning):
    (only,) = dbc_warnings.of_bench(benches.load(sensors.write_bench(text)), 120)
    assert warning in only.text


def test_the_direction_may_come_from_another_node():
    frames = [ccvs(11, 36), encoded("TCO", 0xEE, Direction=1)]
    samples, _ = heard(sensors.J1939 + "source = 11", lambda now_ns: frames)
    assert mean_mps(samples) == pytest.approx(-10)


@pytest.mark.parametrize("text", [sensors.SPEED, sensors.COUNT])
@pytest.mark.parametrize(("until_ms", "breaks"), [(110, 1), (10_000, 2)])
def test_one_leap_is_dropped_and_a_lasting_one_breaks_the_distance(text, until_ms, breaks):
    def talk(now_ns):
        wrong = 100 * MS <= now_ns < until_ms * MS
        count = round(10 * now_ns / 1e9 / M_PER_TURN * 4096) + 9000 * wrong
        return [encoded("Wheels", Speed=36 + 200 * wrong), encoded("Counter", Count=count)]

    samples, status = heard(text, talk, 30)
    assert (status.errors, sum(not one.continuous for one in samples)) == (1, breaks)
    assert breaks > 1 or mean_mps(samples) == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(("delay_ms", "later_cycle_ms"), [(300, 10), (0, 14)])
def test_a_count_finds_its_rhythm_again_after_a_delay_or_a_new_cycle(delay_ms, later_cycle_ms):
    sent_ms = [*range(3, 5003, 10), *range(5003, 12_000, later_cycle_ms)]
    frames, arrival_ms = {}, 0
    for ms in sent_ms:
        arrival_ms = max(arrival_ms, ms + delay_ms * (3000 < ms < 5000))
        count = round(10 * ms / 1000 / M_PER_TURN * 4096) % 65536
        frames.setdefault(arrival_ms // 10, []).append(encoded("Counter", Count=count))
    samples, _ = heard(sensors.COUNT, lambda now_ns: frames.get(now_ns // (10 * MS), []), 1190)
    later = [one for one in samples if one.time_ns > (5400 if delay_ms else 10_000) * MS]
    assert all(one.continuous for one in later)
    speeds = [mean_mps(pair) for pair in zip(later, later[10:], strict=False)]
    assert speeds == pytest.approx([10] * len(speeds), rel=0.01)


def test_nonsense_among_the_counts_is_never_taken_for_a_run():
    chance = random.Random(1)

    def talk(now_ns):
        count = round(10 * now_ns / 1e9 / M_PER_TURN * 4096)
        count += chance.randrange(2000, 60_000) * (now_ns > 100 * MS and chance.random() < 0.2)
        return [encoded("Counter", Count=count % 65536)]

    samples, _ = heard(sensors.COUNT, talk, 400)
    pairs = itertools.pairwise(samples)
    speeds = [mean_mps(pair) for pair in pairs if pair[1].continuous]
    assert len(speeds) > 250
    assert speeds == pytest.approx([10] * len(speeds), rel=0.05)
