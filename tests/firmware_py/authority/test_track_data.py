"""Packets become the plan."""

import contextlib

import pytest
from msgspec import structs

from firmware_py.authority.track_data import TrackData, UnsafeRouteError
from firmware_py.model.brakes import LambdaBrakes
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.line import Signal
from firmware_py.model.mission import Mission, Rules, TemporaryRestriction
from footplate._running.configuration import configure
from hal import telegram as etcs
from hal.samples import Status
from protecting import PLAIN, configuration_of, first_look, line_of, motion, with_brakes
from running import scenario
from sim_hw.devices.fitting import Fitting
from watching import logged

BOTH = etcs.Validity.BOTH
TRUNK = configure(scenario("trunk-passenger"), Fitting().bench())
LINE_SPEED = (etcs.SpeedStep(0, 160),)
LENGTH_M = TRUNK.train.length_m


def authority(*ends_m, **details):
    sections = (end if isinstance(end, etcs.Section) else etcs.Section(end) for end in ends_m)
    return etcs.MovementAuthority(BOTH, 600, tuple(sections), **details)


def profile(length_m, gradients=((0, 0),), speeds=LINE_SPEED):
    return [
        etcs.GradientProfile(BOTH, gradients, length_m),
        etcs.SpeedProfile(BOTH, speeds, length_m),
    ]


def track_after(*packets):
    track = TrackData(TRUNK, EventLog())
    track.take(packets, 100, Interval(100, 110))
    return track


def ceiling_kmh(track, front_m):
    return pytest.approx(3.6 * track.plan.ceiling_mps(front_m, front_m))


def test_with_no_database_the_train_knows_only_its_way_out():
    assert (TRUNK.line.signal, len(TRUNK.line.gradient)) == ((), 1)
    plan = TrackData(TRUNK, EventLog()).plan
    assert (plan.authority.full, plan.authority.end_m) == (False, 600)


def test_an_authority_ends_where_its_profile_does():
    assert track_after(authority(5000), *profile(3000)).plan.authority.danger_m == 3100
    assert track_after(authority(5000)).plan.authority.danger_m == 600


def test_an_update_is_atomic_whatever_the_order_of_its_packets():
    track = track_after(authority(3000), *profile(3000))
    old = track.plan
    before = first_look(old, 1000, 100).permitted_mps
    track.take([authority(6000), *profile(6000)], 1000, Interval(1000, 1010))
    assert (track.plan.authority.end_m, track.plan.shortened) == (7000, "")
    assert (old.authority.end_m, first_look(old, 1000, 100).permitted_mps) == (3100, before)


def test_another_reference_balise_during_braking_changes_nothing():
    track = track_after(authority(3000), *profile(3000, ((0, 0), (2400, -8))))
    before = first_look(track.plan, 2300, 75)
    track.take([authority(900), *profile(900, ((0, 0), (300, -8)))], 2200, Interval(2200, 2210))
    after = first_look(track.plan, 2300, 75)
    assert after.permitted_mps == pytest.approx(before.permitted_mps)
    assert after.status == before.status > Status.NORMAL


@pytest.mark.parametrize(("until_rear", "free_m"), [(True, 1600 + LENGTH_M), (False, 1600)])
def test_a_restriction_holds_until_it_is_cleared_or_revoked(until_rear, free_m):
    restriction = etcs.Restriction(BOTH, 7, 1000, 1500, 40, until_rear)
    track = track_after(authority(5000), *profile(5000), restriction)
    assert [ceiling_kmh(track, at_m) for at_m in (1099, 1101, free_m - 1, free_m + 1)] == [
        160,
        40,
        40,
        160,
    ]
    assert first_look(track.plan, 900, 100).status == Status.EMERGENCY_BRAKE
    track.take([etcs.Revocation(BOTH, 7)], 200, Interval(200, 210))
    assert ceiling_kmh(track, 1200) == 160


def test_an_irrevocable_restriction_stays():
    restriction = etcs.Restriction(BOTH, etcs.IRREVOCABLE, 1000, 1500, 40)
    revocation = etcs.Revocation(BOTH, etcs.IRREVOCABLE)
    track = track_after(authority(5000), *profile(5000), restriction, revocation)
    assert ceiling_kmh(track, 1200) == 40


def test_the_trains_own_maximum_is_supervised():
    speeds = (etcs.SpeedStep(0, 300),)
    assert ceiling_kmh(track_after(authority(5000), *profile(5000, speeds=speeds)), 2000) == 180


@pytest.mark.parametrize(("front_m", "end_m"), [(500, 1100), (1700, 3100)])
def test_a_sections_timer_takes_it_back_unless_the_train_is_in_it(front_m, end_m):
    timed = etcs.Section(3000, etcs.Timer(30, 1500))
    track = track_after(authority(1000, timed), *profile(3000))
    track.run_timers(motion(100, 0, time_s=0))
    track.run_timers(motion(front_m, 0, time_s=29))
    assert track.plan.authority.end_m == 3100
    track.run_timers(motion(front_m, 0, time_s=31))
    assert track.plan.authority.end_m == end_m


def test_an_overlap_falls_back_to_the_danger_point_and_a_limit_to_a_stop():
    packet = authority(
        1000,
        danger_point=etcs.DangerPoint(20, 0),
        overlap=etcs.DangerPoint(200, etcs.ReleaseRule.NATIONAL, etcs.Timer(10, 0)),
    )
    track = track_after(packet, *profile(3000))
    assert (track.plan.authority.danger_m, track.plan.release_mps) == (1300, 40 / 3.6)
    limit = structs.replace(authority(1000), end_kmh=60, end_speed_timeout_s=10)
    limited = track_after(limit, *profile(3000))
    assert limited.plan.authority.end_mps == 60 / 3.6
    for now_ns in (0, 11_000_000_000):
        track.run_timers(motion(200, 0, time_s=now_ns / 1e9))
        limited.run_timers(motion(200, 0, time_s=now_ns / 1e9))
    assert (track.plan.authority.danger_m, track.plan.release_mps) == (1120, 0)
    assert limited.plan.authority.end_mps == 0


def track_and_log(**changes):
    events = EventLog()
    return TrackData(configuration_of(**changes), events), events


def ends_m(track):
    return track.plan.authority.end_m, track.plan.authority.danger_m, track.plan.authority.full


def test_the_database_gives_the_authority_and_ignores_a_telegrams_profile():
    track, events = track_and_log()
    plan = track.plan
    track.take([*profile(3000), etcs.StopOrder(BOTH, True)], 100, Interval(100, 110))
    assert plan.route.track.limits_known_m > 10_000
    assert (track.plan, ends_m(track), ceiling_kmh(track, 500)) == (plan, (5000, 5050, True), 100)
    for end_m in (4901, 4903):
        track.take([etcs.StopOrder(BOTH, True), authority(end_m)], 100, Interval(100, 110))
    assert logged(events) == [("authority", "to 5000 m"), ("authority", "to 5003 m")]


def test_a_train_that_runs_down_the_line_sees_it_mirrored():
    slow = TemporaryRestriction(from_m=7000, to_m=8000, speed_kmh=40)
    signals = (Signal(name="A", position_m=6000, direction="down"),)
    mission = Mission(-1, 2000, 1950, restrictions=(slow,))
    track, events = track_and_log(mission=mission, line=line_of(signal=signals))
    assert (ends_m(track), track.plan.authority.block_ends_m) == ((-2000, -1950, True), (-6000,))
    assert [ceiling_kmh(track, at_m) for at_m in (-8001, -6901, -6899)] == [100, 40, 100]
    assert logged(events) == [("authority", "to 2000 m")]
    blind, _ = track_and_log(mission=mission, rules=Rules(track_data="balises"))
    assert blind.route.track.limits_known_m == blind.route.track.gradients_known_m == -1950


@pytest.mark.parametrize(
    ("mission", "permille", "refused"),
    [
        (Mission(1, 9000, 9000), -60, True),
        (Mission(1, 9000, 9000, (4099, 4200)), -60, True),
        (Mission(1, 9000, 9000, (4100, 4200)), -60, False),
        (Mission(-1, 0, 0), 60, True),
        (Mission(-1, 0, 0, (2800, 2901)), 60, True),
        (Mission(-1, 0, 0, (2800, 2900)), 60, False),
    ],
)
def test_a_descent_that_the_train_cannot_hold_is_refused_if_it_may_lie_ahead(
    mission, permille, refused
):
    line = line_of(gradients=[(0, 0), (3000, permille), (4000, 0)])
    refusal = pytest.raises(UnsafeRouteError, match=r"60 per mille .*; give it stronger brakes")
    with refusal if refused else contextlib.nullcontext():
        assert track_and_log(line=line, mission=mission)[0].plan.shortened == ""


def test_each_restriction_of_its_own_is_explained_once():
    fading = with_brakes(PLAIN, service_mps2=((0, 0.5), (72, 0.3)))
    track, events = track_and_log(train=fading, rules=Rules(track_data="balises"))
    for _ in range(2):
        track.take([authority(6000), *profile(3000, ((0, 0), (900, -30)))], 100, Interval(100, 110))
    assert [detail for name, detail in logged(events) if name == "restricted"] == [
        "the brakes allow only 60 km/h on the descent of 30 per mille from 1000 m",
        "the track's profile ends there",
    ]


def test_a_new_train_makes_a_new_plan():
    track, _ = track_and_log()
    track.set_train(structs.replace(PLAIN, max_speed_kmh=70), Interval(0, 0))
    assert ceiling_kmh(track, 0) == 70


def test_a_withdrawn_authority_comes_back_only_as_leave_to_move():
    track = track_after(authority(etcs.Section(3000, etcs.Timer(1, 1500))), *profile(3000))
    track.withdraw()
    track.restrict_to_block(Interval(200, 210))
    track.take(profile(3000), 200, Interval(200, 210))
    assert track.plan is None
    track.allow_restricted(800, Interval(200, 210))
    for now_ns in (0, 5_000_000_000):
        track.run_timers(motion(200, 0, time_s=now_ns / 1e9))
    assert ends_m(track) == (800, 800, False)


@pytest.mark.parametrize(("front_m", "end_m"), [(1099, 1100), (1100, 3100), (3200, 3100)])
def test_leave_to_move_ends_at_the_first_signal_that_may_lie_ahead(front_m, end_m):
    track = track_after(authority(1000, 3000, danger_point=etcs.DangerPoint(20, 0)), *profile(5000))
    track.restrict_to_block(Interval(front_m, front_m + 50))
    assert ends_m(track) == (end_m, end_m + 20, False)


def test_a_timer_never_lengthens_an_authority_that_was_cut_meanwhile():
    packet = authority(1000, 3000, overlap=etcs.DangerPoint(0, 0, etcs.Timer(1, 0)))
    track = track_after(packet, *profile(5000))
    track.restrict_to_block(Interval(200, 210))
    for now_ns in (0, 5_000_000_000):
        track.run_timers(motion(200, 0, time_s=now_ns / 1e9))
    assert ends_m(track) == (1100, 1100, False)


def test_with_no_position_the_train_runs_as_on_the_worst_of_the_line():
    track, _ = track_and_log(line=line_of([(0, 100), (7000, 18)]))
    plan = track.plan_without_position(630, Interval(30, 32))
    assert (plan.trip_m, plan.authority.full, plan.ceiling_mps(0, 0)) == (630, False, 5)
    assert plan.route.track.gradients.values == [-10]


@pytest.mark.parametrize(
    ("from_m", "end_m", "known_m"), [(0, None, 9000), (1000, 4000, 6100), (1001, 4000, 3100)]
)
def test_a_profile_extends_what_is_known_unless_it_leaves_a_hole(from_m, end_m, known_m):
    track = track_after(authority(8900), *profile(3000, ((0, -4),)))
    track.take(
        profile(end_m, ((from_m, 3),), (etcs.SpeedStep(from_m, 120),)), 2100, Interval(2100, 2110)
    )
    assert track.plan.authority.end_m == known_m
    assert [track.route.track.gradients.at(2100 + from_m + off_m) for off_m in (-1, 1)] == [-4, 3]
    assert [ceiling_kmh(track, 2100 + from_m + off_m) for off_m in (-1, 1)] == [160, 120]


def test_a_profile_that_begins_at_its_own_balise_leaves_no_hole():
    track = track_after()
    track.take([authority(900), *profile(1000)], 2000, Interval(2000, 2010))
    assert track.plan.authority.end_m == 2900


def test_an_empty_profile_says_nothing():
    assert track_after(authority(5000), *profile(5000, (), ())).plan.authority.end_m == 600


@pytest.mark.parametrize(("until_rear", "after_kmh"), [(True, 60), (False, 160)])
def test_a_speed_step_holds_for_the_front_or_the_whole_train(until_rear, after_kmh):
    speeds = etcs.SpeedStep(0, 60, until_rear), etcs.SpeedStep(1000, 160)
    track = track_after(authority(5000), *profile(5000, speeds=speeds))
    assert [ceiling_kmh(track, at_m) for at_m in (1099, 1101)] == [60, after_kmh]


def test_restrictions_with_no_number_add_up_and_are_forgotten_far_behind():
    slow = [etcs.Restriction(BOTH, None, at_m, at_m + 100, 40) for at_m in (500, 2000)]
    track = track_after(authority(9000), *profile(9000), *slow, etcs.Revocation(BOTH, 3))
    for front_m, first_kmh in ((5200, 40), (5201, 160)):
        for _ in range(2):
            track.set_train(TRUNK.train, Interval(front_m, front_m + 50))
        assert [ceiling_kmh(track, at_m) for at_m in (650, 2150)] == [first_kmh, 40]


@pytest.mark.parametrize(
    ("kind", "brakes", "speeds_kmh", "own_kmh"),
    [
        ("freight", PLAIN.brakes, (70, 80, 60), 70),
        ("freight", PLAIN.brakes, (80, 70, 60), 70),
        ("passenger", PLAIN.brakes, (60, 70, 170), 160),
        ("freight", LambdaBrakes(percentage=100, position="freight-p"), (80, 70, 60), 80),
        ("freight", LambdaBrakes(percentage=100), (70, 80, 60), 80),
        ("passenger", LambdaBrakes(percentage=100), (60, 70, 80), 80),
    ],
)
def test_a_train_takes_the_lower_speed_of_its_own_class_only(kind, brakes, speeds_kmh, own_kmh):
    train = structs.replace(PLAIN, kind=kind, brakes=brakes)
    track, _ = track_and_log(train=train, rules=Rules(track_data="balises"))
    classes = [etcs.ClassSpeed(1, *one) for one in enumerate(speeds_kmh)]
    classes += [etcs.ClassSpeed(0, number, 200) for number in range(3)]  # by cant deficiency
    track.take(
        profile(5000, speeds=(etcs.SpeedStep(0, 160, classes=classes),)), 100, Interval(100, 110)
    )
    assert ceiling_kmh(track, 2000) == own_kmh


def test_timers_run_out_one_after_another_and_each_only_once():
    timed = etcs.Section(2000, etcs.Timer(20, 1500)), etcs.Section(3000, etcs.Timer(10, 2500))
    track, plans = track_after(authority(1000, *timed), *profile(5000)), []
    for now_s in (0, 10, 15, 20):
        track.run_timers(motion(200, 0, time_s=now_s))
        plans.append(track.plan)
    assert [plan.authority.end_m for plan in plans] == [3100, 2100, 2100, 1100]
    assert plans[1] is plans[2]
