"""Reduced adhesion: what it does to the curves, and who sets and clears it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import structs

from firmware_py.authority.adhesion import Routes
from firmware_py.authority.authoriser import Authoriser
from firmware_py.authority.track_data import TrackData
from firmware_py.desk import Desk
from firmware_py.dormancy.jog import Stopping
from firmware_py.fault_model import BOUNDS
from firmware_py.frame import AdhesionCause, Controls, Dormancy, Position, Supervision
from firmware_py.model import profile
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval, Mark
from firmware_py.model.line import Stretch
from firmware_py.model.mission import Mission, Rules
from firmware_py.model.profile import Steps
from firmware_py.protection import braking, curves
from firmware_py.protection.distances import TooSteepError, distances
from firmware_py.protection.guards import ServiceBrakeWatch
from firmware_py.protection.plan import Plan
from firmware_py.protection.records import Authority, Track
from firmware_py.protection.route import Route
from firmware_py.protection.sudden_reduction import SuddenReduction
from hal import telegram
from hal.samples import DeskSample, Mode, Status
from protecting import PLAIN, TRAINS, configuration_of, first_look, line_of, motion, with_brakes
from sim_hw.vehicle.axles import creep_force
from sim_hw.vehicle.rail import polach_parameters
from watching import logged

POOR, NORMAL = Steps.constant(0.05), Steps.constant(math.inf)
SLOW, MIDDLE, FAST = (0.05 * 9.81 * share for share in (0.8, 0.65, 0.55))
SLIP, DRIVER, LINE, BALISE = AdhesionCause
ON, OFF = {"slippery_order": True}, {"slippery_order": False}
STEEP = [(0, 0), (3000, -40), (3500, 0)]


def track_of(adhesion=POOR, **line):
    return structs.replace(Track.of(line_of(**line), 1), adhesion=adhesion)


def plan_on(track, at_m=0, train=PLAIN, **authority):
    authority = Authority(**{"end_m": 5000, "danger_m": 5200} | authority)
    return Plan(Route(track, train), NORMAL, authority, Interval(at_m, at_m), 0.0)


def stretches(*spans_m):
    return {"reduced_adhesion": tuple(Stretch(from_m=a, to_m=b) for a, b in spans_m)}


def packet(from_m, to_m, slippery=True):
    return telegram.Adhesion(telegram.Validity.BOTH, from_m, to_m, slippery)


@pytest.mark.parametrize("speed_kmh", range(10, 301, 10))
def test_the_shares_are_less_than_the_creep_force_gives_at_a_deep_slide(speed_kmh):
    share = [share for from_kmh, share in BOUNDS.slide_protection_shares if from_kmh < speed_kmh]
    slide_mps = min(0.25 * speed_kmh, 30) / 3.6
    assert creep_force(slide_mps, speed_kmh / 3.6, *polach_parameters(0.05)) > 0.05 * share[-1]


def test_the_cap_steps_with_speed_and_leaves_a_weaker_brake_as_it_is():
    train = with_brakes(PLAIN, service_mps2=((0, 0.35), (60, 0.2)))
    model = braking.on_rail(braking.brake_model(train, 100, 0, safe=True), 0.05)
    assert model.emergency.steps[1:] == pytest.approx(np.array([[1, 1, 1], [SLOW, MIDDLE, FAST]]))
    assert model.service.steps[0] * 3.6 == pytest.approx([40, 60, 80, math.inf])
    assert model.service.steps[2] == pytest.approx([0.35, MIDDLE, 0.2, 0.2])


@pytest.mark.parametrize("name", TRAINS)
def test_a_stretch_far_behind_changes_no_distance(name):
    normal, behind = (
        structs.astuple(distances(TRAINS[name], track_of(adhesion), 9000, 90))
        for adhesion in (NORMAL, Steps.between(0, 100, 0.05))
    )
    assert behind == pytest.approx(normal)


@pytest.mark.parametrize(("permille", "slope_mps2"), [(-10, -0.0981), (10, 0.0981 / 1.25)])
def test_the_gradient_is_added_to_the_cap_and_no_rotating_mass_helps(permille, slope_mps2):
    train = structs.replace(PLAIN, rotating_mass_pct=25)
    found = distances(train, track_of(gradients=[(0, permille)]), 5000, 36)
    assert found.ebd_m == found.sbd_m == pytest.approx(50 / (SLOW + slope_mps2))


def test_the_cap_holds_until_the_rear_has_left_the_stretch():
    route = Route(track_of(Steps.between(1000, 1100, 0.05)), PLAIN)
    _, speed_mps = curves.trace_back(route.emergency, route.slopes, 1210, 0, 1150, math.inf)
    assert speed_mps**2 == pytest.approx(2 * (10 * 1.0 + 50 * SLOW))
    assert curves.find_foot(route.emergency, route.slopes, 1150, speed_mps, 0) == pytest.approx(
        1210
    )
    assert route.slopes[0, 1] == 1000
    assert route.horizon_m == Route(track_of(), PLAIN).horizon_m


def test_the_release_speed_and_the_last_start_count_on_the_cap():
    normal, poor = (plan_on(track_of(adhesion), release_mps=None) for adhesion in (NORMAL, POOR))
    assert 0 < poor.release_mps < 0.75 * normal.release_mps
    top_mps = 0.8 * 1.2
    assert normal.last_start_m - poor.last_start_m == pytest.approx(top_mps**2 / 2 * (1 / SLOW - 1))


@pytest.mark.parametrize(("permille", "limit_kmh"), [(-24, 100), (-25, 65), (-36, 25)])
def test_a_descent_gets_the_limit_at_which_the_capped_brake_holds(permille, limit_kmh):
    plan = plan_on(track_of(gradients=[(0, 0), (3000, permille), (3500, 0)]))
    limits_kmh = [3.6 * plan.ceiling_mps(at_m, at_m) for at_m in (2999, 3001, 3599, 3601)]
    assert limits_kmh == pytest.approx([100, limit_kmh, limit_kmh, 100])
    assert plan.authority.end_m == 5000


def test_the_authority_ends_before_a_descent_that_the_capped_brake_cannot_hold():
    track = track_of(gradients=STEEP)
    plan = plan_on(track, release_mps=10)
    assert (plan.authority.end_m, plan.authority.danger_m, plan.release_mps) == (3000, 3000, 0)
    assert str(plan.hindrance) == (
        "the brakes cannot slow this train on the descent of 40 per mille from 3000 m with reduced "
        "adhesion; once the rail is good, clear slippery rail at standstill"
    )
    assert plan_on(track, at_m=3600).authority.end_m == 5000
    overlap = plan_on(track, end_m=3000, danger_m=3100)
    assert (overlap.authority.danger_m, overlap.hindrance) == (3000, None)
    assert plan_on(track, end_m=2900, danger_m=3000, release_mps=5).release_mps == 5
    with pytest.raises(TooSteepError, match=r"40 per mille with reduced adhesion$"):
        distances(PLAIN, track, 3400, 30)


def test_a_last_start_far_before_the_end_is_explained_only_on_poor_rail():
    falling = {"gradients": [(0, -35)]}
    plan = plan_on(track_of(**falling), danger_m=5000)
    assert (plan.hindrance.from_m, plan.hindrance.to_m) == (plan.last_start_m, 5000)
    assert f"braked beyond {plan.last_start_m:.0f} m cannot start again" in str(plan.hindrance)
    shortfall_m = 5000 - plan.last_start_m
    hindered = [plan_on(track_of(**falling), danger_m=5000 + shortfall_m - m) for m in (14, 16)]
    assert [bool(one.hindrance) for one in hindered] == [False, True]
    weak = with_brakes(PLAIN, emergency_mps2=((0, SLOW),))
    assert plan_on(track_of(**falling), train=weak, danger_m=5000).hindrance is None


def test_a_train_on_such_a_descent_is_braked_but_not_tripped():
    plan = plan_on(track_of(gradients=STEEP), at_m=3200)
    assert first_look(plan, 3200, 5).status is Status.EMERGENCY_BRAKE
    assert (plan.authority.danger_m, plan.trip_m) == (3200, 5000)


def test_a_descent_too_steep_on_any_rail_is_not_blamed_on_adhesion():
    plan = plan_on(track_of(gradients=[(0, 0), (3000, -60)]))
    assert (plan.trip_m, plan.hindrance) == (3000, None)
    assert "adhesion" not in plan.shortened
    held_by_its_wheels = structs.replace(PLAIN, rotating_mass_pct=30)
    assert plan_on(plan.route.track, train=held_by_its_wheels).trip_m == 5000


@pytest.mark.parametrize(
    ("at_m", "slowing_mps2", "failed"), [(500, 0.1, True), (1050, 0.1, False), (1050, 0.07, True)]
)
def test_poor_rail_is_not_taken_for_a_weak_service_brake(at_m, slowing_mps2, failed):
    route, watch = Route(track_of(Steps.between(1000, 1100, 0.05)), PLAIN), ServiceBrakeWatch()
    for time_s in range(8):
        watch.watch(route, motion(at_m, 50, acceleration_mps2=-slowing_mps2, time_s=time_s), True)
    assert watch.failed is failed


def test_the_jogs_stop_counts_on_the_cap():
    top_mps = 1 + 0.6 * 0.3
    normal_m, poor_m = (Stopping(PLAIN, 0, one).distance_m(1) for one in (math.inf, 0.05))
    assert poor_m - normal_m == pytest.approx(top_mps**2 / 2 * (1 / SLOW - 1))


def test_a_lines_stretches_are_joined_and_face_the_train():
    line = line_of(**stretches((900, 950), (100, 200), (200, 400), (250, 300)))
    up, down = (profile.reduced_adhesion(line, direction, 0.07) for direction in (1, -1))
    assert up.items()[1:] == [(100, 0.07), (400, math.inf), (900, 0.07), (950, math.inf)]
    assert down.items()[1:] == [(-950, 0.07), (-900, math.inf), (-400, 0.07), (-100, math.inf)]


class Stage:
    """The authorise stage, handed a train that stands at 1000 m unless a test says otherwise."""

    def __init__(self, rules=None, **line):
        self.events = EventLog()
        configuration = configuration_of(line=line_of(**line), rules=rules or Rules())
        self.authoriser = Authoriser(configuration, 0, self.events)

    def frame(self, at_m=1000, speed_kmh=0, slip=False, bounded=True, **controls):
        seen = motion(at_m, speed_kmh, doubt_m=5)
        movement = SimpleNamespace(
            mark=Mark(at_m, at_m, at_m), started=True, standstill=seen.standstill, poor_rail=slip
        )
        within_m = seen.interval_m
        position = Position(
            True, bounded, bounded, 0, at_m, within_m, within_m, "", (), False, seen
        )
        self.permission = self.authoriser.update(
            [], Controls(**controls), [], movement, position, Dormancy(), Mode.STANDBY, ""
        )
        self.plan = self.permission.plan
        return self.permission.adhesion

    @property
    def adhesion(self):
        return self.plan.route.track.adhesion.values

    def log(self):
        return [event for event in logged(self.events) if event[0].startswith("adhesion")]


@pytest.mark.parametrize("clearing", [[OFF], [{"slippery_switch": True}, {}]])
def test_one_frame_of_slip_holds_until_the_driver_clears_it_at_standstill(clearing):
    stage = Stage(Rules(reduced_adhesion=0.08))
    assert stage.frame(speed_kmh=50) is None
    assert (stage.frame(speed_kmh=50, slip=True), stage.adhesion) == (SLIP, [0.08])
    assert {stage.frame(speed_kmh=50, **controls) for controls in clearing} == {SLIP}
    assert stage.frame() is SLIP
    assert [stage.frame(**controls) for controls in clearing][-1] is None
    assert stage.adhesion == [math.inf]
    assert stage.log() == [
        ("adhesion_reduced", "slip or slide was seen"),
        ("adhesion_kept", "after slip it is cleared only at standstill"),
        ("adhesion_normal", ""),
    ]


def test_the_switch_and_the_operator_each_hold_their_own_word():
    stage, switch = Stage(), {"slippery_switch": True}
    frames = [switch, switch | OFF, {}, ON, switch, {}, OFF]
    causes = [stage.frame(speed_kmh=50, **controls) for controls in frames]
    assert causes == [DRIVER, DRIVER, None, DRIVER, DRIVER, DRIVER, None]
    assert [name for name, _ in stage.log()] == ["adhesion_reduced", "adhesion_normal"] * 2


def test_the_desk_holds_its_switch_and_passes_on_the_last_order_once():
    desk = Desk()
    first = desk.update([DeskSample(False, slippery_rail=True)], ["slippery on", "slippery off"])
    frames = first, desk.update([], []), desk.update([], ["slippery on", "slippery maybe"])
    assert [one.slippery_order for one in frames] == [False, None, True]
    assert all(one.slippery_switch for one in frames)


def test_a_stretch_is_shown_while_any_part_of_the_train_may_be_on_it():
    stage = Stage(**stretches((2000, 2500)))
    assert [stage.frame(at_m) for at_m in (1994, 1996, 2604, 2606)] == [None, LINE, LINE, None]
    assert stage.adhesion == [math.inf, 0.05, math.inf]


def test_both_routes_are_ready_before_slip_is_seen(monkeypatch):
    stage = Stage()
    monkeypatch.setattr("firmware_py.authority.adhesion.Route", None)
    assert [stage.frame(slip=True), stage.frame(**OFF)] == [SLIP, None]
    plan = stage.plan
    stage.frame()
    assert stage.plan is plan


def test_a_train_with_no_position_gets_the_cap_but_no_more_distance():
    stage = Stage()
    stage.frame(0, bounded=False, overridden=True)
    end_m = stage.plan.authority.end_m
    stage.frame(200, 20, slip=True, bounded=False)
    assert (stage.adhesion, stage.plan.authority.end_m) == ([0.05], end_m)
    plan = stage.plan
    stage.frame(200, 20, bounded=False)
    assert stage.plan is plan
    stage.frame(300, 20)
    assert stage.adhesion == [0.05]


def test_with_no_position_any_stretch_counts_and_a_steep_line_says_why_it_holds_the_train():
    line, events = line_of(**stretches((8000, 8100))), EventLog()
    track = TrackData(configuration_of(line=line, steepest_permille=40), events)
    assert track.plan_without_position(600, Interval(0, 0)).authority.end_m == 0
    assert logged(events)[-1][1].endswith("at standstill, or give a start zone")
    assert Stage(**stretches((8000, 8100))).frame(0, bounded=False) is LINE


def test_clearing_slip_on_a_descent_gives_the_authority_back():
    stage = Stage(gradients=STEEP)
    stage.frame(3200, 40, slip=True)
    stage.frame(3300)
    assert (stage.plan.authority.end_m, stage.permission.trip) == (3195, None)
    stage.frame(3300, **OFF)
    assert stage.plan.authority.end_m == 5000
    assert "adhesion_waived" not in dict(stage.log())


def test_the_driver_can_waive_a_stretch_only_standing_before_the_descent_that_it_bars():
    stage = Stage(gradients=STEEP, **stretches((2000, 4000)))
    for place in ((2494, 0), (2900, 10)):
        stage.frame(*place, **OFF)
        assert stage.plan.authority.end_m == 3000
    stage.frame(2495, **OFF)
    assert stage.plan.authority.end_m == 5000
    assert stage.plan.route.track.adhesion.starts_m[1:] == [2000, 2900, 3600, 4000]
    assert "40 per mille" in dict(stage.log())["adhesion_waived"]


@pytest.mark.parametrize("track_data", ["database", "balises", "cab-signal"])
def test_packet_71_sets_and_lifts_its_own_stretch_but_not_the_lines(track_data):
    line, at_m = line_of(**stretches((4000, 4100))), Interval(1000, 1000)
    track = TrackData(configuration_of(line=line, rules=Rules(track_data=track_data)), EventLog())

    def edges_m(*packets):
        track.take(packets, 1000, at_m)
        return track.plan.route.track.adhesion.starts_m[1:]

    assert edges_m(packet(100, 900)) == [1100, 1900, 4000, 4100]
    route = track.route
    edges_m(packet(100, 900))
    assert track.route is route
    assert edges_m(packet(200, 300, False)) == [1100, 1200, 1300, 1900, 4000, 4100]
    assert edges_m(packet(50, 50), packet(0, 5000, False)) == [1050, 1050.1, 4000, 4100]
    position = SimpleNamespace(bounded=True, motion=motion(1100, 0))
    track.adhesion.update(Controls(), SimpleNamespace(poor_rail=False), position, 100, None)
    assert track.adhesion.cause is BALISE


def test_a_stretch_from_a_balise_is_forgotten_far_behind_the_train():
    track = TrackData(configuration_of(mission=Mission(1, 9000, 9000)), EventLog())
    for reference_m in (100, 2000, 6000):
        track.take([packet(0, 100)], reference_m, Interval(reference_m, reference_m))
    assert track.route.track.adhesion.starts_m[1:] == [2000, 2100, 6000, 6100]


def test_a_new_train_and_a_new_profile_keep_the_reduction():
    track = TrackData(configuration_of(rules=Rules(track_data="balises")), EventLog())
    track.adhesion.everywhere = True
    track.set_train(TRAINS["metro"], Interval(0, 0))
    track.take(
        [telegram.GradientProfile(telegram.Validity.BOTH, ((0, -5),), 900)], 0, Interval(0, 0)
    )
    route = track.plan.route
    assert (route.train, route.track.adhesion.values) == (TRAINS["metro"], [0.05])
    assert Routes(route.track, PLAIN, track.adhesion).in_force().track.gradients.at(1) == -5


def test_only_a_reduction_that_catches_the_train_above_its_new_curve_is_named():
    def named(*frames):
        sudden, before, causes = SuddenReduction(), Supervision(permitted_mps=30), []
        for cause, status, permitted_mps in frames:
            now = Supervision(status, "fast", permitted_mps=permitted_mps)
            sudden.hear(cause)
            causes.append(sudden.explain(before, now))
            before = now
        return causes

    blamed = "fast, with reduced adhesion: slip or slide was seen"
    over, brake, near = Status.OVERSPEED, Status.SERVICE_BRAKE, Status.INDICATION
    assert named((SLIP, over, 29.8), (SLIP, brake, 20), (SLIP, near, 20), (SLIP, brake, 15)) == [
        *[blamed] * 2,
        *["fast"] * 2,
    ]
    assert named((SLIP, near, 20), (SLIP, brake, 19)) == ["fast"] * 2
    assert named((SLIP, brake, 29.95)) == named((None, brake, 20)) == ["fast"]
