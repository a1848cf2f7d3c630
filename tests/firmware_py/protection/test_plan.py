"""Route, release speed and plan, for a train whose curves can be worked out on paper."""

import math

import pytest
from msgspec import structs

from firmware_py.model.interval import Interval
from firmware_py.model.line import Curve
from firmware_py.model.profile import Steps
from firmware_py.protection import release
from firmware_py.protection.guards import ServiceBrakeWatch
from firmware_py.protection.plan import Plan
from firmware_py.protection.records import Authority, Descent, Track
from firmware_py.protection.route import Route
from protecting import PLAIN, TRAINS, line_of, motion, plan_of, with_brakes

FREE = Steps.constant(math.inf)
FADING = with_brakes(PLAIN, service_mps2=((0, 0.5), (36, 0.45), (72, 0.3)), traction_cut_s=1)


def route_of(train=PLAIN, **line):
    return Route(Track.of(line_of(**line), 1), train)


def plan_on(route, restrictions=FREE, interval_m=(0, 0), antenna_m=4, **authority):
    authority = Authority(**{"end_m": 5000, "danger_m": 5100} | authority)
    return Plan(route, restrictions, authority, Interval(*interval_m), antenna_m)


def test_the_horizon_allows_for_the_worst_descent_and_an_overspeed():
    fastest_mps = 1.2 * (20 + 7.5 / 3.6) + 0.8 * 2.3
    route = route_of(limits=[(0, 36), (50, 72)], gradients=[(0, 5), (900, -10)])
    assert route.horizon_m == pytest.approx(fastest_mps * 20.6 + fastest_mps**2 / 2 / (1 - 0.0981))


@pytest.mark.parametrize(
    ("permille", "speed_kmh"), [(-27, None), (-28, 55), (-42, 55), (-43, 20), (-48, 0)]
)
def test_a_descent_is_held_to_the_speed_at_which_the_weaker_brake_still_wins(permille, speed_kmh):
    route = route_of(FADING, gradients=[(0, 0), (1000, permille), (2000, 0)])
    found = [(one.from_m, one.to_m, one.permille, 3.6 * one.speed_mps) for one in route.descents]
    assert found == (
        [] if speed_kmh is None else [pytest.approx((1000, 2100, permille, speed_kmh))]
    )
    assert 3.6 * route.limits.at(1500) == pytest.approx(speed_kmh or 100)


@pytest.mark.parametrize(("holds_to_kmh", "speed_kmh"), [(33, 20), (28, 15), (27, 0)])
def test_a_descent_that_allows_only_a_crawl_is_closed(holds_to_kmh, speed_kmh):
    train = with_brakes(PLAIN, emergency_mps2=((0, 1.0), (holds_to_kmh, 0.3)), traction_cut_s=0.25)
    (descent,) = route_of(train, gradients=[(0, -40)]).descents
    assert 3.6 * descent.speed_mps == pytest.approx(speed_kmh)


def test_a_descent_counts_only_if_the_line_allows_more_somewhere_on_it():
    falling = {"gradients": [(0, 0), (1000, -30), (2000, 0)]}
    assert not route_of(FADING, limits=[(0, 100), (500, 50), (2500, 100)], **falling).descents
    assert route_of(FADING, limits=[(0, 100), (500, 50), (1500, 100)], **falling).descents


def test_a_descent_explains_itself():
    assert [str(Descent(*one)) for one in ((-math.inf, 0, -50, 0), (-900, 0, -30.5, 10))] == [
        "the brakes cannot slow this train on the descent of 50 per mille at the start",
        "the brakes allow only 36 km/h on the descent of 30.5 per mille from 900 m",
    ]


@pytest.mark.parametrize(("front_m", "danger_m"), [(0, 1000), (1500, 1500), (2100, 5100)])
def test_a_closed_descent_ends_the_authority_until_it_is_behind(front_m, danger_m):
    route = route_of(gradients=[(0, 0), (1000, -60), (2000, 0)])
    plan = plan_on(route, interval_m=(front_m, front_m + 20))
    assert (plan.authority.danger_m, bool(plan.shortened)) == (danger_m, danger_m < 5100)


@pytest.mark.parametrize("profile", ["limits_known_m", "gradients_known_m"])
def test_the_end_of_a_profile_is_explained_only_if_it_shortens_the_way(profile):
    plans = [
        plan_on(Route(structs.replace(route_of().track, **{profile: known_m}), PLAIN))
        for known_m in (4999, 5000)
    ]
    assert [(plan.authority.danger_m, plan.shortened) for plan in plans] == [
        (4999, "the track's profile ends there"),
        (5000, ""),
    ]


def test_only_an_authority_from_balises_trips_by_the_antenna():
    assert [plan_on(route_of(), reference_m=at_m).trip_m for at_m in (None, 0)] == [5000, 5004]


def test_limits_restrictions_and_the_signal_make_the_ceiling():
    route = route_of(limits=[(0, 72), (1000, 108)])
    plan = plan_on(route, Steps.between(2000, 3000, 10), signal_mps=25)
    assert [plan.ceiling_mps(at_m, at_m + 10) for at_m in (1095, 1500, 1995)] == [20, 25, 10]
    assert plan.limits_within(0, 2500) == [(0, 20), (1100, 30), (2000, 10)]
    assert plan_on(route).limits_within(0, 2500) == [(0, 20), (1100, 30)]


def test_the_targets_are_those_ahead_within_reach_wherever_the_front_moves():
    route = route_of(limits=[(0, 72), (1000, 60), (1020, 50), (1040, 40), (3000, 30), (5200, 20)])
    restrictions = Steps([(0, math.inf), (1010, 9), (1030, 8), (1050, 7), (5100, 6)])
    plan = plan_on(route, restrictions)
    for front_m in [*range(995, 1060, 5), *range(1060, 995, -5), *range(1100, 5090, 7)]:
        near_m = set(plan.targets_near(front_m)[:, 0])
        ahead_m = {at_m for at_m in (*range(1000, 1051, 10), 3000) if at_m > front_m}
        if front_m + route.horizon_m < 3000:
            near_m -= {3000} if front_m + 1.1 * route.horizon_m >= 3000 else set()
            ahead_m -= {3000}
        assert near_m == ahead_m | {5000, 5100}


@pytest.mark.parametrize(("permille", "falling_mps2"), [(10, 0), (-20, 0.1962)])
def test_the_last_place_from_which_a_start_can_be_stopped(permille, falling_mps2):
    gradients = [(0, -40), (4600, permille), (4850, 10), (5200, -40)]
    plan = plan_on(route_of(with_brakes(PLAIN, traction_cut_s=0.5), gradients=gradients))
    cut_mps = (0.8 + falling_mps2) * 1.7
    top_mps = cut_mps + falling_mps2 * 1.5
    run_m = cut_mps / 2 * 1.7 + (cut_mps + top_mps) / 2 * 1.5 + top_mps**2 / 2 / 1.0981
    assert 5100 - plan.last_start_m == pytest.approx(run_m)


def test_a_limit_of_authority_has_no_release_speed_and_no_last_start():
    plan = plan_on(route_of(), end_mps=10, release_mps=5)
    assert (plan.release_mps, plan.last_start_m) == (0, math.inf)
    assert plan.targets_near(0)[:, :2].tolist() == [[5000, 10]]


@pytest.mark.parametrize(("speed_kmh", "error_kmh"), [(0, 2), (30, 2), (265, 7), (500, 12)])
def test_the_speed_error_that_is_allowed_for(speed_kmh, error_kmh):
    assert 3.6 * release.speed_error_mps(speed_kmh / 3.6) == pytest.approx(error_kmh)


@pytest.mark.parametrize(
    ("reference_m", "interval_m", "cut_s", "room_m"),
    [(None, (9, 9), 0, 40), (4800, (9, 12), 0, 16), (4900, (9, 39), 3, 16), (5000, (9, 48), 0, 7)],
)
def test_a_calculated_release_speed_stops_a_tripped_train(reference_m, interval_m, cut_s, room_m):
    route = route_of(with_brakes(PLAIN, traction_cut_s=cut_s))
    given = {"danger_m": 5050, "reference_m": reference_m, "release_mps": None}
    delay_s = 1 + max(cut_s, 2)
    best_mps = math.sqrt(delay_s**2 + 2 * room_m) - delay_s - 2 / 3.6
    release_mps = plan_on(route, FREE, interval_m, **given).release_mps
    if best_mps < 5 / 3.6:
        assert release_mps == 0
    else:
        assert best_mps - 0.25 / 3.6 <= release_mps <= best_mps


@pytest.mark.parametrize(("room_m", "is_given"), [(7.5, False), (8.3, True)])
def test_a_release_speed_below_walking_pace_is_not_worth_giving(room_m, is_given):
    assert (
        bool(plan_on(route_of(), danger_m=5010 + room_m, release_mps=None).release_mps) == is_given
    )


def test_a_calculated_release_speed_keeps_to_the_limit_in_the_overlap():
    route = route_of(limits=[(0, 100), (5400, 18)])
    assert plan_on(route, danger_m=5500, release_mps=None).release_mps == pytest.approx(5, abs=0.07)


@pytest.mark.parametrize(
    ("stretch_m", "release_mps"),
    [((0, 4948), 5), ((0, 4949), 3), ((5009, 6000), 3), ((5011, 6000), 5)],
)
def test_the_release_speed_keeps_to_every_limit_where_it_is_monitored(stretch_m, release_mps):
    plan = plan_on(route_of(), Steps.between(*stretch_m, 3), (5, 15), release_mps=5)
    fast_mps = 5 + 2 / 3.6
    starts_m = 5000 - 25 - 5 * 3.3, 5100 - fast_mps**2 / 2 - fast_mps * 2.3 - 5 * 3.3
    assert (plan.release_starts_m, plan.release_mps) == (pytest.approx(starts_m), release_mps)


def fails_after_s(route, speed_kmh=50, acceleration_mps2=0.0, sound=True, watch=None):
    watch = watch or ServiceBrakeWatch()
    assert not watch.failed
    for step in range(80):
        seen = motion(1000, speed_kmh, 20, 0, acceleration_mps2, time_s=50 + step / 8)
        watch.watch(route, seen, sound)
        if watch.failed:
            return step / 8
    return None


@pytest.mark.parametrize(("cut_s", "after_s"), [(0, 5.0), (5, 7.625)])
def test_a_service_brake_has_its_time_to_bite_at_each_application(cut_s, after_s):
    route, watch = route_of(with_brakes(PLAIN, traction_cut_s=cut_s)), ServiceBrakeWatch()
    watch.watch(route, motion(0, 50), True)
    for _ in range(2):
        watch.release()
        assert fails_after_s(route, watch=watch) == after_s


@pytest.mark.parametrize(("fall_m", "slope_mps2"), [(1021, 0), (1019, 0.0981), (900, 0.0981)])
def test_a_descent_is_not_taken_for_a_weak_brake(fall_m, slope_mps2):
    route = route_of(FADING, gradients=[(0, -20), (800, 0), (fall_m, -10)])
    least_mps2 = 0.3 * 0.3 - slope_mps2
    assert fails_after_s(route, acceleration_mps2=-least_mps2 - 0.001) is None
    assert fails_after_s(route, acceleration_mps2=-least_mps2 + 0.001)


def test_a_crawl_or_a_slide_says_nothing_of_the_brake():
    assert fails_after_s(route_of(), 3.5) is fails_after_s(route_of(), sound=False) is None
    assert fails_after_s(route_of(), 3.6)


def test_a_mirrored_line_has_the_same_route():
    up = plan_of(PLAIN, line_of(gradients=[(0, -10), (3000, 0)]), 5000).route
    down = plan_of(PLAIN, line_of(gradients=[(0, 0), (7000, 10)]), 5000, direction=-1).route
    assert (down.slopes[0] + 10_000).tolist() == up.slopes[0].tolist()
    assert down.slopes[1].tolist() == up.slopes[1].tolist() == pytest.approx([-0.0981, 0])


def test_a_friction_brakes_idle_time_goes_by_the_steepest_descent():
    route = route_of(TRAINS["freight"], gradients=[(0, 5), (1000, -12)])
    assert route.model.emergency.build_up_s == TRAINS["freight"].idle_times_s(-12)[0]


def test_only_the_friction_model_counts_on_a_curves_resistance():
    curve = (Curve(from_m=0, radius_m=300),)
    helped = [route_of(train, curve=curve).slopes[1].any() for train in (PLAIN, TRAINS["freight"])]
    assert helped == [False, True]
