"""The estimator's bookkeeping, with an odometer and a filter that only do as they are told."""

import math

import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.model.outlook import Outcome
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import NoiseModel, Observation
from firmware_py.tuning import TUNING

T = TUNING.estimator
NOISY = NoiseModel(wander_m=1.0)
LINE_M = Interval(0, 1000)
JITTER_M = 2 * TUNING.odometry.count_m


class Wheels(Odometer):
    def __init__(self):
        super().__init__(1, 1.5)
        self.verdict_m, self.heard = None, []

    def vote(self, observed_m, bounds_m):
        self.heard.append((*observed_m, *bounds_m))
        return self.verdict_m


class Filter:
    """It steps by 1 m to catch up, follows half of each innovation, and notes its calls."""

    sigma_m = 0.7

    def __init__(self):
        self.calls = []

    def restart(self, sigma_m):
        self.calls.append(("restart", sigma_m))

    def catch_up(self):
        self.calls.append(("catch_up",))
        return 1.0

    def expect(self, noise):
        self.calls.append(("expect", noise))
        return 0.25, 16.0

    def inflate(self, sigma_m, share):
        self.calls.append(("inflate", sigma_m, share))

    def fuse(self, innovation_m, sigma_m, noise):
        self.calls.append(("fuse", innovation_m, sigma_m, noise))
        return innovation_m / 2


class Bench:
    def __init__(self, zone_m=(100, 140)):
        self.wheels, self.events, self.filter = Wheels(), EventLog(), Filter()
        self.estimator = Estimator(self.wheels, zone_m and Interval(*zone_m), self.events)
        self.estimator.use_filter(self.filter)

    def sees(self, source, position_m, reach_m=5.0, **more):
        bounds_m = Interval.around(position_m, reach_m)
        return Observation(source, source, position_m, 3.0, bounds_m, self.wheels.mark, **more)

    def offer(self, *observation, **more):
        return self.estimator.offer(self.sees(*observation, **more))

    def roll(self, *run_m):
        self.wheels._run(*run_m)
        self.estimator.advance()

    def told(self):
        return [(event.name, event.detail) for event in self.events.take()]

    @property
    def bounds_m(self):
        return pytest.approx(tuple(self.estimator.bounds_m))


@pytest.fixture
def bench():
    return Bench()


@pytest.fixture
def estimator(bench):
    return bench.estimator


def test_a_start_zone_bounds_the_train_but_does_not_locate_it(bench, estimator):
    assert (estimator.bounded, estimator.confirmed, estimator.located) == (True, True, False)
    assert (estimator.position_m, estimator.sigma_m, estimator.losses) == (120, 40, 0)
    assert (bench.wheels.heard, estimator.source) == ([(100, 140, 100, 140)], "odometry")
    assert estimator.innovation_m(bench.sees("cable", 125)) == 5


def test_without_one_nothing_is_known_and_nothing_can_be_lost():
    bench = Bench(None)
    estimator = bench.estimator
    estimator.lose("why")
    assert (estimator.bounds_m, estimator.position_m, estimator.confirmed) == (ANYWHERE, 0, False)
    assert (estimator.losses, bench.told(), bench.wheels.heard) == (0, [], [])
    assert estimator.innovation_m(bench.sees("cable", 125)) is None
    assert bench.offer("cable", 125) is Outcome.UNCONFIRMED


def test_the_promise_adds_a_margin_and_the_slip_that_cannot_have_shown_yet(bench, estimator):
    bench.wheels.speed_mps = -30
    reach_m = BOUNDS.margin_m + 30 * BOUNDS.unseen_slip_s
    assert tuple(estimator.interval_m) == pytest.approx((100 - reach_m, 140 + reach_m))


def test_odometry_moves_each_end_by_its_own_bound(bench, estimator):
    bench.roll(10, 9, 12)
    bench.roll(5, 4, 7)
    assert (bench.bounds_m, estimator.position_m) == ((113, 159), 135)
    assert estimator.sigma_m == pytest.approx(40 + 6 * T.sigma_per_slack_share)


@pytest.mark.parametrize(
    ("more", "bounds_m"),
    [
        ({}, (133, 140)),
        ({"bias_m": Interval(-1, 2)}, (131, 140)),
        ({"bias_m": Interval(-1, 2), "outranks_odometry": True}, (131, 144)),
    ],
)
def test_an_observation_narrows_the_interval_less_its_bias(bench, estimator, more, bounds_m):
    assert (bench.offer("cable", 138, **more), bench.bounds_m) == (Outcome.USED, bounds_m)
    assert bench.wheels.heard[-1] == (133, 143, 100, 140)
    assert bench.told() == [("located", f"at {estimator.position_m:.2f} m by cable")]
    bench.offer("cable", 138)
    assert not bench.told()


@pytest.mark.parametrize(("sigma_m", "off_m"), [(4, 5), (1, 8.5), (1, -8.5)])
def test_a_precise_source_is_followed_by_the_two_spreads(bench, estimator, sigma_m, off_m):
    estimator.sigma_m = sigma_m
    bench.offer("cable", 120 + off_m, 20)
    assert (estimator.position_m, estimator.sigma_m) == pytest.approx((120 + off_m * 16 / 25, 2.4))


def test_the_estimate_stays_inside_the_interval(bench, estimator):
    bench.offer("cable", 144)
    assert estimator.position_m == 140


@pytest.mark.parametrize("sign", [1, -1])
def test_a_source_is_credited_for_a_short_run(bench, estimator, sign):
    bench.roll(10, 10, 10)
    bench.offer("cable", 130)
    bench.roll(*[sign * T.source_reach_m] * 3)
    assert estimator.source == "cable"
    bench.roll(*[sign * 0.01] * 3)
    assert estimator.source == "odometry"


def test_each_sources_last_observation_is_kept_in_order_of_age(bench, estimator):
    assert estimator.latest_except("cable") is None
    for source, position_m in (("balise", 120), ("joint", 121), ("balise", 122), ("cable", 123)):
        bench.offer(source, position_m)
    assert [one.position_m for one in estimator.last_of_each_source()] == [121, 122, 123]
    assert (estimator.latest.position_m, estimator.latest_except("cable").position_m) == (123, 122)


@pytest.mark.parametrize(
    ("zone_m", "verdict_m", "bounds_m"),
    [
        ((100, 140), (130, 150), (130, 140)),
        ((100, 140), (141, 150), (100, 140)),
        (None, (1, 2), ANYWHERE),
    ],
)
def test_a_verdict_between_the_wheels_narrows_an_interval_that_it_fits(zone_m, verdict_m, bounds_m):
    bench = Bench(zone_m)
    bench.wheels.verdict_m = Interval(*verdict_m)
    assert bench.offer("cable", 500) is not Outcome.USED
    assert bench.bounds_m == tuple(bounds_m)


@pytest.mark.parametrize(
    ("source", "liar", "bounds_m"),
    [
        ("cable", "", (100, 140)),
        ("joint", "", (105 - JITTER_M, 135)),
        ("joint", "cable", (125, 135)),
    ],
)
def test_a_second_witness_narrows_to_both_places_unless_the_first_is_the_liar(
    bench, estimator, source, liar, bounds_m
):
    bench.offer("cable", 110, bias_m=Interval(-50, 50))
    assert tuple(estimator.shared_with_a_witness(bench.sees(source, 130), liar)) == pytest.approx(
        bounds_m
    )


def test_two_refused_sources_overturn_the_interval(bench, estimator):
    assert bench.offer("cable", 500) is Outcome.OUTSIDE_INTERVAL
    bench.roll(10, 9, 11)
    assert bench.offer("balise", 514) is Outcome.USED
    assert (bench.bounds_m, estimator.position_m) == ((504 - JITTER_M, 519), 514)
    assert (estimator.losses, estimator.confirmed) == (1, True)
    assert bench.told()[0] == ("position_lost", "cable and balise agree on another position")


@pytest.mark.parametrize("how", ["withdrawn", "accepted", "located", "new zone"])
def test_a_refused_observation_bears_no_witness_once_it_is_out_of_date(bench, estimator, how):
    if how != "located":
        bench.offer("joint", 120)
    bench.offer("cable", 500)
    if how == "withdrawn":
        estimator.withdraw("cable")
    elif how == "new zone":
        estimator.take_start_zone(Interval(100, 140), LINE_M, standing=True)
    else:
        bench.offer("cable" if how == "accepted" else "joint", 120)
    assert bench.offer("balise", 500) is Outcome.OUTSIDE_INTERVAL


def test_a_loss_forgets_everything(bench, estimator):
    bench.offer("gnss", 120, noise=NOISY)
    estimator.lose("why")
    assert (estimator.located, estimator.bounded, estimator.confirmed) == (False, False, False)
    assert (estimator.bounds_m, estimator.last_of_each_source()) == (ANYWHERE, [])
    assert (estimator.losses, bench.told()[-1]) == (1, ("position_lost", "why"))
    for _ in range(2):
        assert estimator.catch_up().calls[-1] == ("restart", math.inf)


def test_the_interval_can_be_widened_to_cover_a_place(bench, estimator):
    estimator.cover(Interval(150, 160))
    assert bench.bounds_m == (100, 160)


@pytest.mark.parametrize(("noise", "confirmed"), [(None, True), (NOISY, False)])
def test_a_noisy_start_is_confirmed_only_by_a_second_source(noise, confirmed):
    bench = Bench(None)
    estimator = bench.estimator
    estimator.assume(bench.sees("first", 500, noise=noise))
    assert (bench.bounds_m, estimator.position_m, estimator.located) == ((495, 505), 500, True)
    assert estimator.confirmed == confirmed
    bench.offer("second", 500)
    assert estimator.confirmed


def test_the_filter_is_needed_before_it_is_used():
    with pytest.raises(RuntimeError, match="no filter"):
        Estimator(Wheels(), None, EventLog()).catch_up()


def test_the_filter_restarts_after_a_precise_source_and_otherwise_moves_the_estimate(
    bench, estimator
):
    assert (estimator.catch_up().calls, estimator.position_m) == ([("restart", 40)], 120)
    assert (estimator.catch_up().calls[-1], estimator.position_m) == (("catch_up",), 121)
    bench.offer("cable", 121)
    assert estimator.catch_up().calls[-1] == ("restart", estimator.sigma_m)


def test_a_noisy_source_goes_through_the_filter(bench, estimator):
    bench.offer("gnss", 128, 20, noise=NOISY)
    bench.offer("gnss", 128, 20, noise=NOISY)
    assert bench.filter.calls == [("restart", 40), ("fuse", 8, 3, NOISY), ("fuse", 4, 3, NOISY)]
    assert (estimator.position_m, estimator.sigma_m) == (126, 0.7)


@pytest.mark.parametrize(("noise", "asked"), [(None, NoiseModel()), (NOISY, NOISY)])
def test_the_expected_spread_adds_the_filters_and_the_observations(bench, estimator, noise, asked):
    assert estimator.expect(bench.sees("gnss", 120, noise=noise)) == (0.25, 5)
    assert (bench.filter.calls[-1], estimator.sigma_m) == (("expect", asked), 0.7)


def test_the_likely_error_takes_a_step_of_the_filter_unless_a_source_has_just_given_it(
    bench, estimator
):
    assert (estimator.likely_error_m(), bench.filter.calls[-1]) == (0.7, ("expect", NoiseModel()))
    estimator.sigma_m = 4
    bench.offer("cable", 120)
    assert estimator.likely_error_m() == pytest.approx(2.4)
    bench.roll(1, 1, 1)
    assert estimator.likely_error_m() == 0.7


def test_an_overruled_estimate_inflates_the_filter(bench, estimator):
    estimator.inflate(9.0)
    assert bench.filter.calls[-1] == ("inflate", 9.0, T.reopened_rate_share)


def test_a_new_start_zone_begins_everything_again(bench, estimator):
    bench.offer("gnss", 120, noise=NOISY)
    assert estimator.take_start_zone(Interval(200, 210), LINE_M, standing=True)
    assert (estimator.latest, estimator.last_of_each_source()) == (None, [])
    assert (estimator.catch_up().calls[-1], bench.wheels.heard[-1]) == (
        ("restart", 10),
        (200, 210) * 2,
    )
    assert bench.told()[-1] == ("start_zone", "from 200.0 to 210.0 m")


@pytest.mark.parametrize(
    ("standing", "reason"),
    [(True, "from 2000.0 to 2010.0 m is off the line"), (False, "the train is not at standstill")],
)
def test_a_refusal_of_one_says_why(bench, estimator, standing, reason):
    estimator.take_start_zone(Interval(2000, 2010), LINE_M, standing)
    assert bench.told() == [("start_zone_refused", reason)]


def test_a_refused_witness_may_also_decide_between_the_wheels(bench, estimator):
    bench.wheels.verdict_m = Interval(130, 150)
    estimator.confine(bench.sees("gnss", 135))
    assert bench.bounds_m == (130, 140)


@pytest.mark.parametrize(("zone_m", "position_m"), [((110, 150), 120), ((122, 150), 122)])
def test_a_zone_that_agrees_moves_the_estimate_no_more_than_it_must(bench, zone_m, position_m):
    bench.offer("cable", 120)
    bench.estimator.take_start_zone(Interval(*zone_m), LINE_M, standing=True)
    assert bench.estimator.position_m == position_m
