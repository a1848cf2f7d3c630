"""The planner alone, with no margins or delays: against theory, and against published optima."""

import csv
import math

import numpy as np
import pytest
from msgspec import structs

from firmware_py.driving import leg_kernels as kernels
from firmware_py.driving.course import figures_of, lay_out
from firmware_py.driving.planner import Planner, finish
from firmware_py.model.brakes import GammaBrakes
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection.records import Track
from firmware_py.tuning import TUNING
from footplate._files import lines, trains

UNIT = Train(
    length_m=100,
    mass_t=200,
    max_speed_kmh=144,
    rotating_mass_pct=0,
    max_acceleration_mps2=1.0,
    power_kw=8000,
    running_resistance_n_per_kn=(2, 0, 0.0005),
    max_deceleration_mps2=0.5,
    electric_brake_mps2=0,
    brakes=GammaBrakes(
        emergency_mps2=((0, 1),),
        service_mps2=((0, 1),),
        emergency_build_up_s=1,
        service_build_up_s=1,
    ),
)
LEVEL = Track(Steps.constant(40.0), Steps.constant(0.0))


class Bare:
    """A leg from position 0, under the bare limits and the train's braking curves."""

    def __init__(self, mark_m, track=LEVEL, train=UNIT, ends_mps=0.0):
        limits = track.limits.lowest_under(train.length_m)
        feet = [*limits.items(), (mark_m, ends_mps)]

        def ceiling_mps(at_m):
            rate = 2 * train.max_deceleration_mps2
            curves = (math.sqrt(v**2 + rate * (to_m - at_m)) for to_m, v in feet if to_m >= at_m)
            return min(limits.at(at_m), train.max_speed_kmh / 3.6, *curves)

        course = finish(lay_out(track, train, 0.0, mark_m, np.vectorize(ceiling_mps)))
        self.places_m = course[kernels.PLACE_M]
        self.planner = Planner(course)
        self.start = figures_of(train), 0.0, ends_mps
        finish(self.planner.sweep(self.start[0]))
        self.fastest = self.planner.run(0.0, *self.start)

    def taking(self, time_s):
        return finish(self.planner.search(time_s, self.fastest, *self.start))


def test_the_fastest_run_is_full_power_then_the_limit_then_the_brake():
    train = structs.replace(UNIT, running_resistance_n_per_kn=(0, 0, 0))
    fastest = Bare(5000, train=train).fastest
    assert fastest.time_s == pytest.approx(40 + (5000 - 800 - 1600) / 40 + 80, abs=0.05)
    assert fastest.net_j_per_kg == pytest.approx(40**2 / 2 / train.traction_efficiency)


def test_on_the_level_it_pulls_holds_coasts_and_brakes_where_theory_says():
    leg = Bare(30_000)
    run = leg.taking(1200)
    speeds_mps, efforts_mps2 = run.rows[kernels.SPEED_MPS], run.rows[kernels.EFFORT_MPS2, :-1]
    signs = np.sign(efforts_mps2.round(9))
    assert [signs[np.searchsorted(leg.places_m, km * 1000)] for km in (0, 20, 27, 29, 29.9)] == [
        1,
        1,
        0,
        0,
        -1,
    ]
    held_mps = speeds_mps[(leg.places_m > 3000) & (leg.places_m < 20_000)]
    assert np.ptp(held_mps) < 0.2
    # With a resistance a + c v^2 and a held speed V, the brake comes at 2 c V^3 / (a + 3 c V^2).
    a, c, held = 2, 0.0005 * 3.6**2, held_mps.mean()
    braked_mps = speeds_mps[np.argmax(signs < 0)]
    assert braked_mps == pytest.approx(2 * c * held**3 / (a + 3 * c * held**2), rel=0.1)


@pytest.mark.parametrize("permille", [0, 30, -30])
@pytest.mark.parametrize("mark_m", [30, 900, 12_000])
def test_any_time_from_the_fastest_to_a_crawl_is_kept(mark_m, permille):
    leg = Bare(mark_m, structs.replace(LEVEL, gradients=Steps.constant(permille)))
    runs = [leg.taking(leg.fastest.time_s * ratio) for ratio in (1.0, 1.02, 1.1, 1.5, 4)]
    ratios = [run.time_s / leg.fastest.time_s for run in runs]
    assert ratios == pytest.approx([1.0, 1.02, 1.1, 1.5, 4], abs=0.11 / leg.fastest.time_s)
    energies = [run.net_j_per_kg for run in runs[:4]]
    assert energies == sorted(energies, reverse=True)


def test_a_time_that_cannot_be_kept_gives_the_nearest_run():
    leg = Bare(900)
    assert leg.taking(10).ease == 0
    assert leg.taking(86_400).time_s == pytest.approx(900 / TUNING.planning.crawl_mps, rel=0.01)


def test_it_coasts_before_a_descent_and_regenerates_on_it():
    gradients = Steps([(0, 0.0), (8000, -25.0), (11_000, 0.0)])
    train = structs.replace(UNIT, electric_brake_mps2=0.5)
    leg = Bare(20_000, Track(Steps.constant(30.0), gradients), train)
    efforts_mps2 = leg.taking(1.15 * leg.fastest.time_s).rows[kernels.EFFORT_MPS2]
    before, on = (np.searchsorted(leg.places_m, at_m) for at_m in (7500, 10_900))
    assert efforts_mps2[before] == 0
    assert -0.5 < efforts_mps2[on] < -0.1


def test_a_gradient_is_felt_over_the_length_of_the_train():
    gradients = Steps([(0, 0.0), (1000, 10.0)])
    leg = Bare(2000, structs.replace(LEVEL, gradients=gradients))
    middles_m = (leg.places_m[1:] + leg.places_m[:-1]) / 2
    felt_mps2 = np.interp(middles_m, (1000, 1100), (0, 0.0981))
    assert leg.planner.course[kernels.DRAG_MPS2, :-1] == pytest.approx(felt_mps2)


@pytest.mark.parametrize("mark_m", [-1, 0, 0.01, 0.2, 2_000_000])
def test_a_course_of_any_length_has_a_bounded_number_of_rising_places(mark_m):
    places_m = finish(lay_out(LEVEL, UNIT, 0.0, mark_m, np.ones_like))[kernels.PLACE_M]
    assert places_m[0] <= 0
    assert places_m[-1] == mark_m
    assert np.diff(places_m).min() > 0
    assert len(places_m) < TUNING.planning.most_step_count + 50


@pytest.mark.parametrize("name", ["SE_Vasteras_Kolback", "CH_StGallen_Wil"])
def test_it_finds_the_optima_of_a_general_solver(outside_data, name):
    """Their train is a point, which starts and ends at 1 m/s. A curve resists by 500/(R-30)."""
    train = trains.load(outside_data / "driving" / "NL_Intercity_VIRM6.json")
    line = lines.load(outside_data / "lines" / f"{name}.json")
    track = Track.of(line, 1)
    theirs = track.curve_resistance.map(lambda ours: 500 * ours / (600 - 30 * ours))
    track = structs.replace(track, curve_resistance=theirs)
    leg = Bare(line.length_m, track, structs.replace(train, length_m=1), 1.0)
    with (outside_data / "driving" / "optima.csv").open() as file:
        fastest, *eased = (row for row in csv.DictReader(file) if row["line"] == name)
    assert leg.fastest.time_s == pytest.approx(float(fastest["time_s"]), abs=2.5)
    for optimum in eased:
        kwh = leg.taking(float(optimum["time_s"])).net_j_per_kg * train.mass_t * 1.06 / 3600
        assert kwh == pytest.approx(float(optimum["net_energy_kwh"]), rel=0.015)
