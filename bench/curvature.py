"""Curvature collation and `locate`: speed, cost against the line's length, and accuracy."""

import contextlib
import io
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from firmware_py.fault_model import BOUNDS
from firmware_py.model.event_log import EventLog
from firmware_py.positioning.sources.collation_kernels import costs
from footplate._cli.locate import locate
from footplate._files.sensor_logs import load_log
from footplate._files.tracks import load_track, surveyed, track_of_line
from harness import Row, best_time_s

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from journeys import Ground, Journey, Plan, score, travel, winding_line
from map_aided_runs import FRAME_HZ, Positioning, configuration_for, frames_of

SAMPLES, SHIFTS = 400, 201
BIAS_ERROR_RPS = 0.002
TARGET_TIMES = 5
TARGET_ROWS_PER_S = 20_000
MOST_GROWTH = 1.25
CALLS = 200
JOURNEYS = {"airport-tunnel": (4, 2), "st-gallen-wil": (4, 2), "car-real-gyro": (5, 3)}


def _scipy_costs(track: np.ndarray, headings: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The same fit of heading, bias and gain at every shift."""
    from scipy.signal import correlate

    count, clock = len(headings), times - times.mean()
    length_s = np.sqrt(clock @ clock)
    clock /= length_s
    trend = headings @ clock
    shape = headings - headings.mean() - trend * clock
    shared, trends = correlate(track, shape, "valid"), correlate(track, clock, "valid")
    sums, squares = (np.append(0.0, np.cumsum(values)) for values in (track, track**2))
    totals = sums[count:] - sums[:-count]
    mapped = squares[count:] - squares[:-count] - totals**2 / count - trends**2
    gain = np.clip(shared / mapped, 1 - BOUNDS.gyro_gain_share, 1 + BOUNDS.gyro_gain_share)
    allowed = BIAS_ERROR_RPS * length_s + BOUNDS.gyro_gain_share * np.abs(trends)
    excess = np.maximum(np.abs(trend - trends) - allowed, 0.0)
    return shape @ shape - 2 * gain * shared + gain**2 * mapped + excess**2


def _call_s(function, *arguments) -> float:
    return best_time_s(lambda: [function(*arguments) for _ in range(CALLS)], 15) / CALLS


def _match() -> Row:
    try:
        from scipy.signal import correlate
    except ImportError:
        return Row("Curvature match", "not run", "needs scipy", f"{TARGET_TIMES} times", False)
    chance = np.random.default_rng(1)
    track = np.cumsum(np.repeat(chance.normal(0, 0.002, 12), 50))[: SAMPLES + SHIFTS - 1]
    headings = track[83 : 83 + SAMPLES] + chance.normal(0, 0.001, SAMPLES)
    stretch = track, headings, np.arange(SAMPLES) / 20
    ours = partial(costs, *stretch, BIAS_ERROR_RPS, BOUNDS.gyro_gain_share)
    ours_s, theirs_s = _call_s(ours), _call_s(_scipy_costs, *stretch)
    bare_s = _call_s(correlate, track, headings, "valid")
    return Row(
        f"Curvature match, {SAMPLES} samples over {SHIFTS} shifts",
        f"{ours_s * 1e6:.0f} us, {theirs_s / ours_s:.1f} times faster",
        f"{theirs_s * 1e6:.0f} us with scipy.signal.correlate; one bare call {bare_s * 1e6:.0f} us",
        f"{TARGET_TIMES} times",
        np.allclose(ours()[0], _scipy_costs(*stretch)) and theirs_s >= TARGET_TIMES * ours_s,
    )


def _frame_costs_us(configuration, frames) -> np.ndarray:
    locator, costs_ns = Positioning(configuration, EventLog()), []
    for frame in frames:
        began_ns = time.perf_counter_ns()
        locator.update(frame)
        costs_ns.append(time.perf_counter_ns() - began_ns)
    return np.array(costs_ns) / 1e3


def _frame_cost() -> Row:
    """The lines share their first kilometres, so the frames are the same."""
    lines = [winding_line(1, length_m) for length_m in (5_000, 500_000)]
    journey = travel(Ground.of(lines[0]), Plan((50, 3000), rate_hz=FRAME_HZ, fix_hz=5))
    frames = frames_of(journey)
    setups = [configuration_for(line, track_of_line(line), journey) for line in lines]
    rounds = [[_frame_costs_us(setup, frames) for setup in setups] for _ in range(5)]
    short_us, long_us = np.min(rounds, axis=0)
    return Row(
        "Positioning in a frame, on a line of 500 km",
        f"mean {long_us.mean():.0f} us, max {long_us.max():.0f} us",
        f"mean {short_us.mean():.0f} us, max {short_us.max():.0f} us on 5 km",
        "no growth",
        statistics.fmean(long_us) <= MOST_GROWTH * statistics.fmean(short_us),
    )


def _rows_a_second(name: str, fix_hz: float, *missing: str) -> Row:
    """From the files to the printed rows, without starting Python."""
    line = winding_line(2, 30_000)
    tunnels_m = () if missing else ((5000, 25_000),)
    journey = travel(Ground.of(line), Plan((50, 29_950), fix_hz=fix_hz, tunnels_m=tunnels_m))
    with tempfile.TemporaryDirectory() as folder:
        log, track = journey.without(*missing).write(Path(folder, "log.csv")), Path(folder, "map")
        surveyed.save(track_of_line(line), track)
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            rate = len(journey.log) / best_time_s(partial(locate, log, track))
    target = f"{TARGET_ROWS_PER_S:,} rows/s"
    return Row(f"`locate`, {name}", f"{rate:,.0f} rows/s", "", target, rate >= TARGET_ROWS_PER_S)


def _accuracy(folder: Path, max_m: float, p95_m: float) -> Row:
    truth_m = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)[:, 1]
    journey = Journey(load_log(folder / "log.csv"), truth_m, np.gradient(truth_m))
    track = load_track(folder / "track.geojson")
    result, plain = score(track, journey), score(track, journey.without("yaw_rate_dps"))
    return Row(
        f"Error on {folder.name}",
        f"max {result.max_m:.1f} m, p95 {result.p95_m:.1f} m, half-width p95 "
        f"{result.half_width_p95_m:.0f} m, {result.outside} rows outside",
        f"max {plain.max_m:.1f} m, half-width p95 {plain.half_width_p95_m:.0f} m with no gyro",
        f"{max_m} m, {p95_m} m, 30 m, none",
        result.meets(max_m, p95_m),
    )


def measure() -> Iterator[Row]:
    yield _match()
    yield _frame_cost()
    yield _rows_a_second("all sensors at 20 Hz with fixes at 1 Hz", 1)
    yield _rows_a_second(
        "a fix in every row and nothing else", 20, "wheel_speed_mps", "yaw_rate_dps"
    )
    if data := os.environ.get("FOOTPLATE_TEST_DATA"):
        for name, limits_m in JOURNEYS.items():
            yield _accuracy(Path(data, "journeys", name), *limits_m)
