import itertools

import pytest
from msgspec import structs

from firmware_py.model.interval import ZERO
from firmware_py.model.profile import Steps
from firmware_py.protection.plan import Plan
from firmware_py.protection.supervision import Supervisor
from hal.samples import Status
from protecting import PLAIN, TRAINS, first_look, line_of, motion, plan_of, with_brakes
from running import scenario

TEST_LINE = scenario()
PLAN = plan_of(TEST_LINE.train, TEST_LINE.line, 1216, overlap_m=10)
IN_ORDER = list(Status)
GAMMA = TRAINS["gamma"]

_seconds = itertools.count(0, 2)


@pytest.fixture
def supervisor():
    return Supervisor()


def status_at(supervisor, front_m, speed_kmh, doubt_m=0.0, plan=PLAN):
    supervisor.update(plan, motion(front_m, speed_kmh, doubt_m, time_s=next(_seconds)))
    return supervisor.status


@pytest.mark.parametrize(
    ("speed_kmh", "status"),
    [
        (59.9, Status.NORMAL),
        (60.1, Status.OVERSPEED),
        (64.1, Status.WARNING),
        (65.6, Status.SERVICE_BRAKE),
        (67.6, Status.EMERGENCY_BRAKE),
    ],
)
def test_the_ceiling(supervisor, speed_kmh, status):
    assert status_at(supervisor, 100, speed_kmh) == status


@pytest.mark.parametrize(("from_m", "to_m", "speed_kmh"), [(100, 760, 59), (850, 1226, 40)])
def test_a_target_brings_each_stage_in_turn(supervisor, from_m, to_m, speed_kmh):
    seen = [status_at(supervisor, front_m, speed_kmh) for front_m in range(from_m, to_m)]
    assert [status for status, _ in itertools.groupby(seen)] == IN_ORDER


def test_the_service_brake_holds_until_the_speed_is_permitted(supervisor):
    seen = [status_at(supervisor, 100, speed_kmh) for speed_kmh in (66, 61, 59)]
    assert seen == [Status.SERVICE_BRAKE, Status.SERVICE_BRAKE, Status.NORMAL]


def test_the_emergency_brake_holds_until_standstill(supervisor):
    seen = [status_at(supervisor, 100, speed_kmh) for speed_kmh in (70, 5, 0)]
    assert seen == [Status.EMERGENCY_BRAKE, Status.EMERGENCY_BRAKE, Status.NORMAL]


def test_a_train_braked_at_the_end_stays_braked(supervisor):
    assert status_at(supervisor, 1214, 5) == status_at(supervisor, 1215, 0) == Status.SERVICE_BRAKE


def test_a_limit_holds_until_the_rear_has_surely_cleared(supervisor):
    assert status_at(supervisor, 902, 46, doubt_m=3) == Status.OVERSPEED
    assert status_at(supervisor, 904, 46, doubt_m=3) <= Status.INDICATION


def test_the_unfavourable_end_of_the_interval_counts(supervisor):
    assert status_at(supervisor, 1100, 30) < Status.OVERSPEED
    assert status_at(supervisor, 1100, 30, doubt_m=90) == Status.EMERGENCY_BRAKE


def test_the_permitted_speed_falls_steadily_to_nothing_at_the_end_of_authority(supervisor):
    permitted = []
    for front_m in range(905, 1217):
        status_at(supervisor, front_m, 0)
        permitted.append(supervisor.permitted_mps)
    assert permitted == sorted(permitted, reverse=True)
    assert (permitted[0], permitted[-1]) == (60 / 3.6, 0)


def test_a_brake_command_lasts_a_second_at_least(supervisor):
    seen = []
    for time_s, speed_kmh in ((7, 66), (7.9, 50), (8.1, 50)):
        supervisor.update(PLAN, motion(100, speed_kmh, time_s=time_s))
        seen.append(supervisor.status)
    assert seen == [Status.SERVICE_BRAKE, Status.SERVICE_BRAKE, Status.NORMAL]


@pytest.mark.parametrize(("cut_s", "status"), [(0, Status.NORMAL), (5, Status.EMERGENCY_BRAKE)])
def test_a_train_stays_braked_where_a_start_at_full_power_could_not_be_stopped(
    supervisor, cut_s, status
):
    train = with_brakes(GAMMA, traction_cut_s=cut_s)
    plan = plan_of(train, line_of(gradients=[(0, -38)]), 5000)
    assert status_at(supervisor, 4950, 40, plan=plan) == Status.EMERGENCY_BRAKE
    assert status_at(supervisor, 4960, 0, plan=plan) == status


def test_a_farther_and_lower_target_can_govern():
    plan = plan_of(GAMMA, line_of([(0, 160), (3000, 140), (3200, 30)]), 9000)
    assert first_look(plan, 2000, 150).target_mps == 30 / 3.6


def test_release_monitoring_has_no_margin_and_no_warning():
    plan = plan_of(GAMMA, line_of(), 5000, overlap_m=150, release_mps=30 / 3.6)
    below, above = first_look(plan, 4990, 29.9), first_look(plan, 4990, 30.1)
    assert (below.monitoring, below.status) == ("release", Status.NORMAL)
    assert above.status == Status.EMERGENCY_BRAKE
    assert first_look(plan, 4000, 30.1).monitoring == "ceiling"


def test_a_calculated_release_speed_grows_with_the_overlap_and_stops_within_it():
    speeds_mps = [
        plan_of(GAMMA, line_of(), 5000, overlap_m, release_mps=None).release_mps
        for overlap_m in (0, 50, 150)
    ]
    assert 0 == speeds_mps[0] < speeds_mps[1] < speeds_mps[2]
    assert 100 < speeds_mps[2] * 2.8 + speeds_mps[2] ** 2 / (2 * 1.2 * 0.85 * 0.9) < 140


def test_a_limit_of_authority_is_passed_at_its_speed():
    plan = plan_of(GAMMA, line_of(), 5000, end_mps=60 / 3.6)
    assert first_look(plan, 4999, 59).status == Status.NORMAL
    assert first_look(plan, 4999, 68).status == Status.EMERGENCY_BRAKE


def test_the_stepped_curve_sees_no_further_than_the_next_signal():
    plan = plan_of(GAMMA, line_of([(0, 200)]), 5000, block_ends_m=(3800, 5000))
    stepped = Supervisor(stepped=True)
    seen = [status_at(stepped, front_m, 195, plan=plan) for front_m in (3790, 3810)]
    assert seen == [Status.NORMAL, Status.SERVICE_BRAKE]
    assert first_look(plan, 3790, 195).status == Status.EMERGENCY_BRAKE


@pytest.mark.parametrize(("permille", "speed_kmh"), [(-20, 100), (-21, 40), (-99, 0)])
def test_a_steep_descent_is_restricted_or_ends_the_authority(permille, speed_kmh):
    line = line_of(gradients=[(0, 0), (3000, permille), (5000, 0)])
    plan = plan_of(TRAINS["freight"], line, 9000)
    if speed_kmh:
        assert plan.authority.end_m == 9000
        assert plan.ceiling_mps(4000, 4000) == pytest.approx(speed_kmh / 3.6)
    else:
        assert (plan.authority.danger_m, "99 per mille" in plan.shortened) == (3000, True)
    assert not plan_of(TRAINS["freight"], line, 100, direction=-1).route.descents


SIMPLE = plan_of(PLAIN, line_of([(0, 72), (2000, 36), (2100, 72)]), 5000, overlap_m=100)


def shown(supervisor):
    return supervisor.target_mps, supervisor.target_distance_m


def test_a_suspended_supervisor_shows_no_limit_and_no_target():
    supervisor = first_look(SIMPLE, 1990, 70)
    supervisor.suspend()
    for one in (supervisor, Supervisor()):
        assert (one.status, one.monitoring, shown(one)) == (Status.NORMAL, "ceiling", (None, None))
        assert one.ceiling_mps == one.permitted_mps == one.intervention_mps == one.release_mps == 0


def test_far_from_any_target_the_ceiling_is_shown():
    seen = first_look(SIMPLE, 100, 30)
    assert (seen.monitoring, seen.ceiling_mps, seen.permitted_mps) == ("ceiling", 20, 20)
    assert seen.intervention_mps == pytest.approx(20 + 5.5 / 3.6)


@pytest.mark.parametrize(
    ("front_m", "doubt_m", "target", "cause"),
    [
        (1900, 10, (10, 90), "70.0 km/h at 90 m before a limit of 36 km/h"),
        (4700, 10, (0, 300), "70.0 km/h at 300 m before a stop"),
        (4700, 150, (0, 250), "70.0 km/h at 250 m before a stop"),
        (4999.5, 0, (0, 0.5), "70.0 km/h at 0 m before a stop"),
        (5010, 0, (0, 0), "70.0 km/h at 0 m before a stop"),
    ],
)
def test_the_target_is_shown_and_named_as_the_cause(front_m, doubt_m, target, cause):
    seen = first_look(SIMPLE, front_m, 70, doubt_m)
    assert (seen.monitoring, shown(seen), seen.cause) == ("target", target, cause)
    assert seen.permitted_mps <= seen.intervention_mps < 20


def test_a_limit_of_nothing_is_a_stop_before_the_end():
    plan = Plan(SIMPLE.route, Steps.between(1000, 1100, 0), SIMPLE.authority, ZERO, 0)
    assert shown(first_look(plan, 900, 30, 10)) == (0, 90)


def test_running_backwards_is_held_to_the_ceiling_but_nears_no_target():
    assert first_look(SIMPLE, 4999, -70).status == Status.NORMAL
    seen = first_look(SIMPLE, 4999, -80)
    assert (seen.status, seen.cause) == (5, "80.0 km/h where the limit is 72 km/h")
    assert first_look(SIMPLE, 4999.9, 1).status == Status.SERVICE_BRAKE
    assert first_look(SIMPLE, 100, 72).status == Status.NORMAL


def test_release_monitoring_begins_by_either_front_and_explains_itself():
    plan = plan_of(PLAIN, line_of(), 5000, overlap_m=100, release_mps=5)
    by_end_m, by_danger_m = plan.release_starts_m
    places = (
        (by_end_m, 0),
        (by_end_m + 1, 0),
        (4900, by_danger_m - 4901),
        (4900, by_danger_m - 4899),
    )
    seen = [first_look(plan, front_m, 18, doubt_m) for front_m, doubt_m in places]
    assert [one.monitoring == "release" for one in seen] == [False, True, False, True]
    assert (seen[1].status, seen[1].release_mps, seen[1].intervention_mps) == (Status.NORMAL, 5, 5)
    assert first_look(plan, 4999, 18).intervention_mps == 5
    assert first_look(plan, 4990, 19).cause == "19.0 km/h where the release speed is 18 km/h"
    assert first_look(plan, 4900, 50).cause == "50.0 km/h at 100 m before a stop"
    assert first_look(plan, 4990, 18, 100).cause == "18.0 km/h at 10 m before a stop"


@pytest.mark.parametrize(
    ("release_mps", "front_m", "held"), [(0, 4993, True), (0, 4990, False), (5, 4993, False)]
)
def test_only_a_release_speed_frees_a_train_that_was_braked_near_its_end(
    release_mps, front_m, held
):
    plan, supervisor = plan_of(PLAIN, line_of(), 5000, 100, release_mps=release_mps), Supervisor()
    assert status_at(supervisor, 4800, 47, plan=plan) == Status.SERVICE_BRAKE
    assert bool(status_at(supervisor, front_m, 0, plan=plan)) == held


def test_a_warning_ends_even_at_the_end_and_an_overspeed_ends_at_once(supervisor):
    assert status_at(supervisor, 4994, 4.5, plan=SIMPLE) == Status.WARNING
    assert status_at(supervisor, 4996, 0, plan=SIMPLE) == Status.NORMAL
    for speed_kmh, after in ((73, Status.NORMAL), (76.5, Status.WARNING)):
        supervisor.update(SIMPLE, motion(100, speed_kmh))
        supervisor.update(SIMPLE, motion(100, 50, time_s=0.999))
        assert supervisor.status == after
    supervisor.update(SIMPLE, motion(100, 50, time_s=1))
    assert supervisor.status == Status.NORMAL


@pytest.mark.parametrize(
    ("signal_m", "front_m", "ceiling_kmh"),
    [(1989, 1500, 100), (1990, 1500, 60), (1500, 1500, 60), (4000, 4500, 40)],
)
def test_a_step_is_the_lowest_speed_up_to_the_next_signal(signal_m, front_m, ceiling_kmh):
    ends_m = (signal_m,) if signal_m == 4000 else (signal_m, 3000)
    plan = plan_of(PLAIN, line_of([(0, 100), (2000, 60)]), 5000, block_ends_m=ends_m)
    stepped = Supervisor(stepped=True)
    stepped.update(plan, motion(front_m, 41))
    assert (3.6 * stepped.ceiling_mps, shown(stepped)) == (pytest.approx(ceiling_kmh), (None, None))
    stepped.update(plan, motion(front_m, 40))
    assert stepped.target_mps is not None


@pytest.mark.parametrize(
    ("front_m", "steady_mps2", "status"),
    [
        (1750, 1, Status.SERVICE_BRAKE),
        (1750, -1, Status.WARNING),
        (1820, -1, Status.EMERGENCY_BRAKE),
    ],
)
def test_only_the_service_brake_waits_for_an_acceleration_to_last(
    supervisor, front_m, steady_mps2, status
):
    sudden = motion(front_m, 72, acceleration_mps2=1)
    supervisor.update(SIMPLE, structs.replace(sudden, steady_acceleration_mps2=steady_mps2))
    assert supervisor.status == status


@pytest.mark.parametrize(
    ("doubt_m", "error_mps", "shown_mps"),
    [(0, 0, 10), (50, 0, 50**0.5), (40, 0.5, 65.7**0.5 - 0.5), (90, 0, 1e-3)],
)
def test_the_release_speed_on_show_falls_where_the_danger_point_is_near(
    doubt_m, error_mps, shown_mps
):
    """At 5 m/s the train runs 21.5 m in the 2.3 s of its brake and the 2 s of its driver."""
    plan = plan_of(PLAIN, line_of(), 5000, 86.5, release_mps=10)
    shown = Supervisor().update(plan, motion(4990, 18, doubt_m, error_mps)).release_mps
    assert shown == pytest.approx(shown_mps)
