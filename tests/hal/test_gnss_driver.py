import subprocess
import sys
from unittest import mock

import pynmeagps
import pytest
import pyubx2

from hal.drivers.base import PORT_DOWN
from hal.protocols.gnss import Epoch, encoding
from sim_hw.environment.geography import Geography
from talkers import FRAME_NS, Listener, Pair, SteadyTrain, gnss, line

MS = 1_000_000
TRACK = Geography(line())
START_M = 100.0
SPEED_MPS = 500.0  # so that a fix's place shows beyond doubt when it was measured


def fast_pair(seed=1, **details):
    """Its user has measured the receiver's latency, and set the usual one rightly."""
    track, settings = line(length_m=1_000_000), gnss(**details)
    pair = Pair(settings, track, SteadyTrain(START_M, SPEED_MPS), seed)
    pair.device.latency_ns = settings.latency_ms[1] * MS
    return pair


def measured_ns(pair, fix):
    """The line runs due north."""
    run_m = (fix.latitude_deg - TRACK.place(START_M).latitude_deg) * 111_175
    return min(pair.train.asked_ns, key=lambda time_ns: abs(time_ns / 1e9 * SPEED_MPS - run_m))


def assert_well_dated(pair, samples, within_ms=10):
    for _, fix in samples:
        truth_ns = measured_ns(pair, fix)
        assert fix.time.earliest_ns <= truth_ns <= fix.time.latest_ns
        assert abs(fix.time.best_ns - truth_ns) <= within_ms * MS
        assert fix.time.latest_ns - fix.time.earliest_ns <= 280 * MS


@pytest.mark.parametrize("seed", range(3))
def test_every_fix_is_handed_over_before_the_next_is_measured(seed):
    pair = fast_pair(seed)
    assert_well_dated(pair, pair.run(2), within_ms=30)
    samples = pair.run(6)
    assert len(samples) == 30
    assert_well_dated(pair, samples)
    ages_ns = sorted(now_ns - measured_ns(pair, fix) for now_ns, fix in samples)
    assert ages_ns[-3] < 150 * MS
    assert (pair.status.problem, pair.status.errors) == ("", 0)


@pytest.mark.parametrize("details", [{"baud": 9600}, {"latency_ms": (300, 400, 500)}])
def test_slow_lines_and_slow_receivers_are_dated_as_well(details):
    pair = fast_pair(**details)
    pair.run(3)
    samples = pair.run(4)
    assert len(samples) >= 9
    assert_well_dated(pair, samples)


@pytest.mark.parametrize("latency_ms", [20, 220])
def test_the_bounds_hold_where_the_usual_latency_is_set_wrongly(latency_ms):
    pair = fast_pair()
    pair.device.latency_ns = latency_ms * MS
    pair.run(2)
    samples = pair.run(6)
    assert len(samples) >= 29
    assert_well_dated(pair, samples, within_ms=abs(latency_ms - 60) + 10)


@pytest.mark.parametrize(
    ("encode", "speed_mps"),
    [
        (lambda epoch: encoding.nav_pvt(epoch, 12.3), 12.3),
        (lambda epoch: encoding.rmc(epoch, 12.3), 12.3),
        (encoding.gga, None),
    ],
    ids=["NAV-PVT", "RMC", "GGA"],
)
def test_a_fix_carries_the_speed_if_a_message_gives_it(encode, speed_mps):
    listener = Listener(gnss())
    frames = [data for utc_s in steady(100, 4) for data in [encode(fix_at(utc_s))] + [b""] * 19]
    fixes = [fix for data in frames for fix in listener.frame(data)]
    assert fixes[-1].speed_mps == pytest.approx(speed_mps, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "size", "heard", "problem"),
    [
        ("off", 1, False, ""),
        ("unplug", 1, False, PORT_DOWN),
        ("stuck", 1, False, "no new epoch"),
        ("garbage", 100, False, "no new epoch"),
        ("garbage", 30, True, ""),
        ("intermittent", 30, True, ""),
        ("delayed", 0.1, True, ""),
        ("delayed", 0.3, True, ""),
        ("delayed", 0.6, True, ""),
        ("delayed", 2, False, "2.0 s late"),
    ],
)
def test_the_bounds_hold_through_a_fault_and_after_it(kind, size, heard, problem):
    pair = fast_pair()
    pair.run(2)
    during = pair.run(5, {kind: size})
    assert (pair.silence_s < 2.5) == heard
    assert problem in pair.status.problem
    after = pair.run(3)
    assert_well_dated(pair, during + after)
    assert len(after) >= 4
    assert (pair.silence_s < 0.7, pair.status.problem) == (True, "")


@pytest.mark.parametrize("stall_s", [0.5, 2, 8])
def test_a_backlog_is_not_taken_as_fresh(stall_s):
    pair = fast_pair()
    pair.run(2)
    samples = pair.run(stall_s, frame_ns=round(stall_s * 1e9)) + pair.run(1)
    assert 4 <= len(samples) <= 7
    assert_well_dated(pair, samples)


def test_a_delay_from_the_very_start_is_put_right_when_it_ends():
    pair = fast_pair()
    pair.run(3, {"delayed": 1.0})
    pair.run(3)
    samples = pair.run(1)
    assert len(samples) == 5
    assert_well_dated(pair, samples)


def test_a_receiver_stuck_from_the_start_gives_no_position():
    assert fast_pair().run(3, {"stuck": 1}) == []


def fix_at(utc_s):
    return Epoch(None if utc_s is None else utc_s % 86400, True, 47.0, 9.0, 9, 1.0)


def play(listener, stamps_s, period_ms=200, encoders=(encoding.gga,)):
    """How old each fix is said to be when it is handed over, in ms."""
    ages_ms = []
    for utc_s in stamps_s:
        frames = [encode(fix_at(utc_s)) for encode in encoders]
        for data in frames + [b""] * (period_ms * MS // FRAME_NS - len(frames)):
            found = listener.frame(data)
            ages_ms += [(listener.now_ns - fix.time.best_ns) / MS for fix in found]
    return ages_ms


def steady(start_s, count, period_s=0.2):
    return [start_s + number * period_s for number in range(count)]


@pytest.mark.parametrize(
    "encoders",
    [
        [encoding.nav_pvt],
        [encoding.nav_pvt, encoding.nav_dop],
        [encoding.rmc],
        [encoding.rmc, encoding.gsa],
    ],
)
def test_without_gga_a_fix_is_handed_over_with_its_last_message(encoders):
    ages_ms = play(Listener(gnss()), steady(100, 6), encoders=encoders)
    assert ages_ms == [65 + 10 * (len(encoders) - 1)] * 5


def test_midnight_changes_nothing():
    assert play(Listener(gnss()), steady(86399, 11)) == [65] * 10


def test_a_receiver_is_heard_from_its_first_epoch():
    listener = Listener(gnss())
    assert play(listener, [100], period_ms=1000) == []
    assert listener.status.heard_ns is not None


def test_one_wild_stamp_costs_only_its_own_fix():
    assert play(Listener(gnss()), [100, 100.2, 5000, 100.6, 50, 101.0]) == [65] * 3


@pytest.mark.parametrize(("step_s", "withheld"), [(3600, 5), (-2, 100)])
def test_a_clock_that_is_set_is_believed_once_it_keeps_pace(step_s, withheld):
    listener = Listener(gnss())
    play(listener, steady(100, 10))
    assert play(listener, steady(102 + step_s, withheld + 3)) == [65] * 3


def test_a_stream_that_loops_is_never_believed():
    listener = Listener(gnss())
    play(listener, steady(100, 15, 1), period_ms=1000)
    assert play(listener, steady(100, 15, 1) * 3, period_ms=1000) == []


def test_a_backlog_that_drains_at_the_start_is_not_believed():
    listener = Listener(gnss())
    assert play(listener, steady(100, 20), period_ms=80) == []
    assert "keep pace" in listener.status.problem


def test_a_position_without_a_time_is_withheld():
    (fix,) = Listener(gnss()).frame(encoding.gga(fix_at(None)))
    assert (fix.latitude_deg, fix.longitude_deg, fix.satellites) == (None, None, 9)


def test_the_libraries_see_one_message_an_epoch():
    nmea, ubx = pynmeagps.NMEAReader, pyubx2.UBXReader
    with (
        mock.patch.object(nmea, "parse", wraps=nmea.parse) as sentences,
        mock.patch.object(ubx, "parse", wraps=ubx.parse) as frames,
    ):
        pair = fast_pair()
        pair.run(1)
        before = sentences.call_count, frames.call_count
        assert len(pair.run(2)) == 10
    assert (sentences.call_count - before[0], frames.call_count - before[1]) == (10, 0)


_IMPORTS = """
import sys
import talkers
assert not {"pynmeagps", "pyubx2", "pyproj"} & set(sys.modules)
pairs = [talkers.Pair(talkers.gnss()), talkers.Pair(talkers.gyro())]
before = set(sys.modules)
assert all(pair.run(1) for pair in pairs) and set(sys.modules) == before
"""


def test_the_libraries_load_with_the_driver_and_neither_earlier_nor_later():
    script = f"import sys; sys.path = {sys.path!r}\n{_IMPORTS}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
