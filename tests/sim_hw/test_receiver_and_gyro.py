import io
import math
import random
import statistics

import pytest
import pyubx2

from firmware_py.model.line import Curve, Stretch
from sim_hw.devices.gnss_receiver import VirtualGnssReceiver
from sim_hw.environment.geography import Geography
from sim_hw.environment.sky import Sky
from talkers import Pair, SteadyTrain, gnss, gyro, line

TUNNEL = (Stretch(from_m=200, to_m=300),)
CIRCLE = (Curve(from_m=0, radius_m=400),)


def error_m(reception):
    return math.hypot(reception.east_error_m, reception.north_error_m)


def receptions(track, position_m, count):
    sky = Sky(track, 0.2, random.Random(1))
    return [sky.step(position_m) for _ in range(count)]


def test_in_the_open_the_error_is_small_and_wanders_slowly():
    seen = receptions(line(), 0, 5000)
    assert 0.7 < statistics.mean(map(error_m, seen)) < 1.5
    east_m = [reception.east_error_m for reception in seen]
    assert statistics.correlation(east_m[5:], east_m[:-5]) > 0.9
    assert {9, 10, 11, 12} <= {reception.satellites for reception in seen} <= set(range(7, 13))
    assert 0.5 < min(r.hdop for r in seen) < 0.8 < 1.1 < max(r.hdop for r in seen) < 1.7


def test_part_of_the_error_does_not_average_out_in_ten_minutes():
    skies = (Sky(line(), 1.0, random.Random(seed)) for seed in range(20))
    means_m = [statistics.mean(sky.step(0).east_error_m for _ in range(600)) for sky in skies]
    assert 0.55 < statistics.pstdev(means_m, 0) < 1.1  # the wander alone would leave 0.35


def test_open_track_has_multipath_that_nothing_announces():
    sky = Sky(line(), 0.2, random.Random(1))
    seen = [sky.step(4.0 * step) for step in range(10_000)]
    reflected = [one for one in seen if error_m(one) > 6]
    assert 0.002 < len(reflected) / len(seen) < 0.03
    assert statistics.mean(one.hdop for one in reflected) < 1.1
    assert min(one.satellites for one in reflected) >= 8


def test_the_latency_is_the_receivers_own_whatever_the_setting():
    def first_byte_ms(seed, **details):
        device = VirtualGnssReceiver(gnss(**details), 0, random.Random(seed), SteadyTrain(), line())
        device.wake(0)
        return device.outbox[0][0] / 1e6

    latencies_ms = [first_byte_ms(seed) for seed in range(20)]
    assert latencies_ms == [first_byte_ms(seed, latency_ms=(300, 400, 500)) for seed in range(20)]
    assert 5 < min(latencies_ms) < 60 < 180 < max(latencies_ms) < 320


@pytest.mark.parametrize("rate_mps", [2.0, -2.0])
def test_drift_leads_the_fixes_away_until_it_ends(rate_mps):
    honest, led = (Pair(gnss()) for _ in range(2))
    for faults, apart_m, faster_mps in (({"drift": rate_mps}, 10 * rate_mps, rate_mps), ({}, 0, 0)):
        (_, true), (_, fix) = honest.run(10)[-1], led.run(10, faults)[-1]
        assert (fix.latitude_deg - true.latitude_deg) * 111_175 == pytest.approx(apart_m, abs=1)
        assert fix.speed_mps - true.speed_mps == pytest.approx(faster_mps, abs=0.01)


def test_a_cutting_has_few_satellites_and_multipath():
    seen = receptions(line(cutting=TUNNEL), 250, 1000)
    assert 10 < statistics.mean(map(error_m, seen)) < 15
    assert all(2 < error_m(r) < 23 and r.satellites <= 8 and r.hdop > 2 for r in seen)


def test_after_a_tunnel_the_first_fixes_are_late_and_poor():
    sky = Sky(line(tunnel=TUNNEL), 0.2, random.Random(1))
    assert [sky.step(at_m) for at_m in (200, 300, 301, 302, 303, 304)] == [None] * 6
    first, *_, last = filter(None, [sky.step(400) for _ in range(50)])
    assert (first.satellites, first.hdop > 3, error_m(first) > 7) == (4, True, True)
    assert (last.satellites > 7, last.hdop < 1.5, error_m(last) < 3) == (True, True, True)


def test_in_a_tunnel_the_receiver_is_heard_but_gives_no_place():
    pair = Pair(gnss(), line(tunnel=TUNNEL))
    pair.run(5.5)
    fixes = [fix for _, fix in pair.run(4)]
    assert [(fix.latitude_deg, fix.longitude_deg, fix.satellites) for fix in fixes] == [
        (None, None, 0)
    ] * 20
    assert pair.silence_s < 0.7


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("wrong_m", [0.0, 50.0])
def test_a_fix_is_where_the_antenna_was(direction, wrong_m):
    track, train = line(curve=CIRCLE), SteadyTrain(1000, 20, direction)
    samples = Pair(gnss(antenna_offset_m=12.0), track, train).run(2, {"wrong": wrong_m})
    assert len(samples) >= 8
    for _, fix in samples:
        front_m = 1000 + direction * 20 * fix.time.best_ns / 1e9
        truth = Geography(track).place(front_m - direction * fix.antenna_offset_m + wrong_m)
        north_m = (fix.latitude_deg - truth.latitude_deg) * 111_200
        assert math.hypot(north_m, (fix.longitude_deg - truth.longitude_deg) * 76_000) < 3


def test_the_stream_is_paced_and_a_whole_other_reader_accepts_it():
    device = VirtualGnssReceiver(gnss(), 0, random.Random(1), SteadyTrain(), line())
    device.wake(0)
    wire = b"".join(chunk for _, chunk in device.outbox)
    reader = pyubx2.UBXReader(io.BytesIO(wire), quitonerror=pyubx2.ERR_RAISE)
    assert [message.identity for _, message in reader] == ["NAV-PVT", "GNRMC", "GNGGA", "GNGSA"]
    (first_ns, first), (last_ns, _) = device.outbox[0], device.outbox[-1]
    assert (last_ns - first_ns) / 1e9 == pytest.approx((len(wire) - len(first)) / 3840, abs=0.001)


def mean_rate_dps(pair, seconds=3):
    return statistics.mean(rate.rate_dps for _, rate in pair.run(seconds))


@pytest.mark.parametrize(
    ("direction", "speed_mps", "axis", "sign"),
    [(1, 20, "z", -1), (-1, 20, "z", 1), (1, -20, "z", 1), (1, 20, "-x", -1)],
)
def test_a_right_hand_curve_is_a_left_turn_the_other_way(direction, speed_mps, axis, sign):
    pair = Pair(gyro(axis=axis), line(curve=CIRCLE), SteadyTrain(1000, speed_mps, direction))
    assert mean_rate_dps(pair) == pytest.approx(sign * math.degrees(20 / 400), abs=0.3)


def test_the_gyro_meets_a_curve_later_than_the_front_does():
    track = line(curve=(Curve(from_m=110, radius_m=400),))
    pair = Pair(gyro(antenna_offset_m=30.0), track)
    before_dps, _, after_dps = (mean_rate_dps(pair, seconds) for seconds in (1.6, 0.8, 1.6))
    assert after_dps - before_dps == pytest.approx(-math.degrees(20 / 400), abs=0.15)


def test_each_gyro_has_a_bias_of_its_own():
    at_rest = (Pair(gyro(), train=SteadyTrain(speed_mps=0.0), seed=seed) for seed in range(8))
    biases_dps = [mean_rate_dps(pair, 1) for pair in at_rest]
    assert -0.3 < min(biases_dps) < -0.05 < 0.05 < max(biases_dps) < 0.3


@pytest.mark.parametrize("settings", [gnss(), gyro()])
def test_a_seed_decides_everything(settings):
    one, same, other = (Pair(settings, seed=seed).run(2, {"garbage": 20}) for seed in (1, 1, 2))
    assert one == same != other
