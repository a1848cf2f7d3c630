import numpy as np
import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.positioning.sources.centre_line import CentreLine
from firmware_py.positioning.sources.collation import collate
from firmware_py.positioning.sources.collation_kernels import costs
from firmware_py.positioning.sources.reliability import Treatment, reliability, treatment
from footplate._files.tracks import track_of_line
from journeys import Ground, winding_line

SAMPLES = 300
TIMES_S = np.arange(SAMPLES) / 20
BIAS_ERROR_RPS = 0.002


def headings_of(*pieces):
    """From pairs of length in metres and radius."""
    bends = [np.full(length, 1 / radius if radius else 0.0) for length, radius in pieces]
    return np.cumsum(np.concatenate(bends))


def measure(track, shift, gain=1.0, bias_rps=0.0):
    true = np.interp(shift + np.arange(SAMPLES), np.arange(len(track)), track)
    noise = np.random.default_rng(1).normal(0, 3e-4, SAMPLES)
    return 2.0 + gain * true + bias_rps * TIMES_S + noise


S_BEND = headings_of((180, 0), (90, 400), (40, 0), (190, -600))


@pytest.mark.parametrize("shift", [60.0, 83.25, 100.5, 141.8])
def test_a_match_is_finer_than_the_step_despite_gain_and_bias(shift):
    match = collate(S_BEND, measure(S_BEND, shift, 1.03, 0.0015), TIMES_S, 1.0, BIAS_ERROR_RPS)
    assert match.clear
    assert match.shift == pytest.approx(shift, abs=0.2)
    assert match.low < shift < match.high


@pytest.mark.parametrize(
    "track",
    [headings_of((500, 0)), headings_of((500, 350)), headings_of(*[(40, 300), (40, -300)] * 7)],
    ids=["straight", "constant radius", "repeated curves"],
)
def test_an_ambiguous_match_fits_but_is_refused(track):
    match = collate(track, measure(track, 100), TIMES_S, 1.0, BIAS_ERROR_RPS)
    assert (match.fits, match.clear) == (True, False)


@pytest.mark.parametrize("gain", [0.0, -1.0, 1.6])
def test_a_false_gyro_fits_nowhere(gain):
    assert not collate(S_BEND, measure(S_BEND, 100, gain), TIMES_S, 1.0, BIAS_ERROR_RPS).fits


def test_a_valley_cut_off_by_the_end_of_the_search_is_refused():
    assert not collate(S_BEND[100:], measure(S_BEND, 99), TIMES_S, 1.0, BIAS_ERROR_RPS).clear


def test_the_costs_are_those_of_a_least_squares_fit():
    measured, times_s = measure(S_BEND, 90, 1.02, 0.001)[:-1], TIMES_S[:-1]
    cost = costs(S_BEND, measured, times_s, 1.0, BOUNDS.gyro_gain_share)[0]
    for shift in (88, 90, 93):
        terms = np.column_stack([S_BEND[shift:][: SAMPLES - 1], times_s, np.ones(SAMPLES - 1)])
        assert cost[shift] == pytest.approx(np.linalg.lstsq(terms, measured)[1][0], rel=1e-6)


@pytest.mark.parametrize(
    ("satellites", "hdop", "chosen"),
    [
        (10, 0.9, Treatment.FIX),
        (6, 2.0, Treatment.FIX_THEN_COLLATE),
        (None, None, Treatment.FIX_THEN_COLLATE),
        (4, 6.5, Treatment.TACHOMETER_THEN_COLLATE),
        (12, 20.0, Treatment.TACHOMETER_THEN_COLLATE),
        (3, 1.0, Treatment.TACHOMETER_THEN_COLLATE),
    ],
)
def test_count_and_geometry_choose_the_treatment(satellites, hdop, chosen):
    assert treatment(reliability(satellites, hdop)) is chosen


def test_a_fix_finds_its_place_anywhere_on_a_long_line():
    line = winding_line(3, 40_000)
    ground, centre = Ground.of(line), CentreLine(track_of_line(line))
    for position_m in np.linspace(1, 39_999, 150):
        foot = centre.foot(*ground.at(position_m), 0.0)
        assert (foot.position_m, foot.aside_m) == pytest.approx((position_m, 0), abs=0.05)
        assert centre.foot(*ground.at(position_m, 15, 15), 0.0).aside_m < 21.5
    assert centre.foot(0.0, 0.0, 0.0).aside_m == np.inf
