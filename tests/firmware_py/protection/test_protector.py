"""Modes and unwanted movement, and that every reason to brake gets out."""

import itertools
from pathlib import Path
from types import SimpleNamespace

import pytest
from msgspec import structs

from firmware_py.faults import Demand, Fault, Reaction
from firmware_py.frame import (
    AdhesionCause,
    Controls,
    Decision,
    Dormancy,
    Health,
    Jogging,
    Permission,
    Stop,
    StopCause,
)
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Mark
from firmware_py.model.mission import Mission, Rules
from firmware_py.protection import modes
from firmware_py.protection.protector import Protector
from firmware_py.protection.records import Situation
from firmware_py.stages import Algorithms
from hal.samples import ALL_RELEASED, EMERGENCY_RELEASED, SERVICE_RELEASED, Mode, Status
from protecting import PLAIN, configuration_of, line_of, motion, plan_of, with_brakes
from watching import Watch, logged

PLAN = plan_of(PLAIN, line_of(), 9000)
CALM = Situation(False, True, False, False, True, True, False, False)
HELD = {"may_move": False, "supervised": False}


class Cab:
    """The protect stage, handed records that are calm but for what a test changes."""

    def __init__(self, configuration=None, **situation):
        configuration = configuration or configuration_of()
        self.events = EventLog()
        self.objection = ""
        supervisor = Algorithms().supervisor(configuration.rules)
        self.protector = Protector(configuration, supervisor, self._object, self.events)
        self._seconds = itertools.count(0, 2)
        for _ in range(3):
            self.frame(**situation)
        self.started = logged(self.events)

    def _object(self, outputs, mode, plan, seen):
        self.shown = plan, seen
        return self.objection

    def frame(
        self,
        speed_kmh=0,
        run_m=0.0,
        desk=1,
        slow="",
        plan=PLAN,
        stop=None,
        jog=0,
        vital_fault=False,
        tripped=False,
        may_move=True,
        supervised=True,
        waking=False,
        asleep=False,
        granted=False,
        jogging=None,
        unattended=False,
        unconfirmed=False,
        demand=None,
        adhesion=None,
        **pressed,
    ):
        seen = motion(1000, speed_kmh, time_s=next(self._seconds))
        demand = demand or (Demand(Reaction.SERVICE_BRAKE, slow) if slow else Demand())
        self.decision = self.protector.decide(
            Controls(desk, **pressed),
            SimpleNamespace(mark=Mark(run_m, run_m, run_m)),
            SimpleNamespace(motion=seen, located=supervised),
            Dormancy(waking, asleep, not may_move, jog, jogging, unattended=unattended),
            Permission(
                plan,
                PLAIN,
                None,
                Stop(StopCause.BALISE, "halt") if tripped else None,
                stop,
                overridden=granted,
                unconfirmed=unconfirmed,
                adhesion=adhesion,
            ),
            Health(False, True, 0, frozenset()),
            Demand(Reaction.EMERGENCY_BRAKE, "halt") if vital_fault else demand,
        )
        return self.decision.outputs

    def log(self):
        return [event for event in logged(self.events) if event[0] != "mode"]


@pytest.mark.parametrize("mode", Mode)
def test_no_situation_lets_a_faulty_tripped_or_unauthorised_train_move(mode):
    for flags in itertools.product((False, True), repeat=8):
        situation = Situation(*flags)
        if situation.supervised and not situation.may_move:
            continue
        barred = situation.vital_fault or situation.tripped or not situation.may_move
        assert not (barred and modes.next_mode(mode, situation) in modes.MOVING)


@pytest.mark.parametrize(
    ("before", "changes", "after"),
    [
        (Mode.SELF_TEST, {"tested": False}, Mode.SELF_TEST),
        (Mode.SELF_TEST, {"vital_fault": True}, Mode.SELF_TEST),
        (Mode.STANDBY, {"waking": True}, Mode.WAKE_UP),
        (Mode.WAKE_UP, {"waking": True}, Mode.WAKE_UP),
        (Mode.WAKE_UP, {}, Mode.STANDBY),
        (Mode.WAKE_UP, {"vital_fault": True}, Mode.FAILURE),
        (Mode.STANDBY, {"asleep": True}, Mode.DORMANT),
        (Mode.DORMANT, {"stop_requested": True}, Mode.DORMANT),
        (Mode.FULL_SUPERVISION, {"supervised": False}, Mode.RESTRICTED_MANUAL),
        (Mode.RESTRICTED_MANUAL, {}, Mode.FULL_SUPERVISION),
        (Mode.FAILURE, {"acknowledged": True, "standstill": True, "tested": False}, Mode.FAILURE),
    ],
)
def test_the_table_of_modes(before, changes, after):
    assert modes.next_mode(before, structs.replace(CALM, **changes)) is after


def test_it_starts_braked_and_logs_its_way_to_the_release():
    assert (Decision().outputs, Decision().acknowledge_wanted) == (0, False)
    assert Cab().started == [
        ("mode", "standby"),
        ("mode", "full_supervision"),
        ("brake_released", ""),
    ]


@pytest.mark.parametrize("cause", ["vital_fault", "tripped"])
def test_a_halt_needs_standstill_and_an_acknowledgement(cause):
    cab = Cab()
    assert [cab.frame(30), cab.frame(30, **{cause: True})] == [ALL_RELEASED, 0]
    assert (cab.log(), cab.decision.supervision.permitted_mps) == ([("emergency_brake", "halt")], 0)
    assert (cab.frame(5, acknowledged=True), cab.decision.acknowledge_wanted) == (0, False)
    assert (cab.frame(), cab.frame(), cab.decision.acknowledge_wanted) == (0, 0, True)
    cab.frame(acknowledged=True)
    assert (cab.frame(), cab.decision.acknowledge_wanted) == (ALL_RELEASED, False)


@pytest.mark.parametrize(
    ("speed_kmh", "change", "intervenes"),
    [
        (30, {"stop_requested": True}, False),
        (0, {"asleep": True}, False),
        (0, HELD, False),
        (30, HELD, True),
        (30, {"plan": None}, True),
    ],
)
def test_the_other_modes_hold_the_brake(speed_kmh, change, intervenes):
    cab = Cab()
    assert (cab.frame(speed_kmh, **change), bool(cab.log())) == (0, intervenes)


def test_a_jog_and_its_end_are_no_interventions():
    cab = Cab(**HELD)
    cab.frame(waking=True, **HELD)
    assert cab.frame(waking=True, jog=ALL_RELEASED, **HELD) == ALL_RELEASED
    assert cab.decision.supervision.permitted_mps == 0
    assert (cab.frame(2, **HELD), cab.log()) == (0, [])


def test_an_abort_brakes_at_once():
    cab = Cab()
    decision = cab.protector.abort(Fault.INTERNAL_ERROR)
    assert (decision.mode, decision.outputs) == (Mode.FAILURE, 0)
    assert cab.log() == [("emergency_brake", "internal_error")]


@pytest.mark.parametrize(
    ("interfaces", "outputs"),
    [
        ({}, [ALL_RELEASED, EMERGENCY_RELEASED]),
        ({"traction_cut_interface": True}, [EMERGENCY_RELEASED | SERVICE_RELEASED, 1]),
        ({"service_interface": False}, [ALL_RELEASED, 0]),
    ],
)
def test_the_outputs_follow_the_trains_interfaces(interfaces, outputs):
    cab = Cab(configuration_of(train=with_brakes(PLAIN, **interfaces)))
    seen = [cab.frame(speed_kmh) for speed_kmh in (101, 105, 105, 106, 108)]
    assert seen == [ALL_RELEASED, outputs[0], *outputs, 0]
    assert ("brake_released", "") not in cab.log()


@pytest.mark.parametrize("cause", [{"speed_kmh": 106}, {"speed_kmh": 90, "slow": "code_lost"}])
def test_an_emergency_brake_that_stands_in_for_the_service_brake_is_held_to_standstill(cause):
    cab = Cab(configuration_of(train=with_brakes(PLAIN, service_interface=False)))
    assert [cab.frame(**cause), cab.frame(50), cab.frame(1)] == [0, 0, 0]
    assert cab.decision.supervision.status == Status.EMERGENCY_BRAKE
    assert [cab.frame(0), cab.frame(1)] == [ALL_RELEASED] * 2


def test_an_override_also_acknowledges_a_trip():
    cab = Cab()
    cab.frame(tripped=True)
    assert [cab.frame(), cab.frame(granted=True), cab.frame()] == [0, 0, ALL_RELEASED]


def test_each_stage_is_logged_once_with_its_cause():
    cab = Cab()
    for speed_kmh in (105, 105, 106, 106, 108, 0):
        cab.frame(speed_kmh)
    stages = {"warning": 105, "service_brake": 106, "emergency_brake": 108}
    causes = [(name, f"{kmh}.0 km/h where the limit is 100 km/h") for name, kmh in stages.items()]
    assert cab.log() == [*causes, ("brake_released", "")]


def test_the_rules_choose_the_stepped_curve():
    stepped = Cab(configuration_of(rules=Rules(curve="stepped")))
    stepped.frame(130)
    assert stepped.decision.supervision.status == Status.SERVICE_BRAKE


def test_an_order_to_stop_holds_the_service_brake_until_standstill():
    cab = Cab()
    seen = [cab.frame(30, stop=Stop(StopCause.LINKING, "linking"))]
    seen += [cab.frame(speed_kmh) for speed_kmh in (3, 0, 0)]
    assert seen == [EMERGENCY_RELEASED] * 3 + [ALL_RELEASED]
    assert cab.log()[0] == ("service_brake", "linking")


def test_a_fault_that_wants_the_service_brake_never_eases_the_emergency_brake():
    cab = Cab()
    assert [cab.frame(kmh, slow="code_lost") for kmh in (30, 120)] == [EMERGENCY_RELEASED, 0]


@pytest.mark.parametrize(("supervised", "ceiling_kmh"), [(True, 100), (False, 25)])
def test_each_moving_mode_has_a_ceiling(supervised, ceiling_kmh):
    cab = Cab(supervised=supervised)
    assert cab.frame(ceiling_kmh, supervised=supervised) == ALL_RELEASED
    assert cab.frame(ceiling_kmh + 9, supervised=supervised) == 0


@pytest.mark.parametrize(
    ("desk", "way", "cause"),
    [
        (1, -1, "roll-away protection: 2 m backwards"),
        (0, 1, "roll-away protection, in neutral: 2 m forwards"),
        (0, -1, "roll-away protection, in neutral: 2 m backwards"),
        (-1, -1, "reverse protection: 2 m backwards"),
        (-1, 1, "roll-away protection: 2 m forwards"),
    ],
)
def test_unwanted_movement_is_braked_after_two_metres(desk, way, cause):
    cab = Cab()
    cab.frame(2, 50)
    assert [cab.frame(2, 50 + way * run_m, desk) for run_m in (2, 2.1)] == [ALL_RELEASED, 0]
    assert cab.log() == [("unwanted_movement", cause), ("emergency_brake", cause)]
    assert cab.frame(1, 50 + way * 3, desk, acknowledged=True) == cab.frame(0, 50 + way * 3) == 0
    assert cab.frame(0, 50 + way * 3, desk, acknowledged=True) == ALL_RELEASED
    assert cab.frame(2, 50 + way * 4.9, desk) == ALL_RELEASED


def test_a_train_that_moves_in_standby_must_be_acknowledged_once_it_has_stood():
    cab = Cab()
    for speed_kmh, run_m in ((30, 0), (20, 40), (1, 60), (0, 60), (2, 62), (2, 62.5)):
        cab.frame(speed_kmh, run_m, **HELD)
        moved = ("unwanted_movement", "standstill protection: 2 m forwards") in cab.log()
        assert moved == (run_m > 62)
    assert (cab.frame(0, 62.5), cab.decision.acknowledge_wanted) == (0, True)


@pytest.mark.parametrize("supervised", [False, True])
def test_a_train_with_no_driver_stays_braked_and_asks_for_one(supervised):
    cab = Cab(unattended=True, supervised=supervised)
    assert (cab.decision.outputs, cab.decision.acknowledge_wanted) == (0, True)
    assert cab.decision.mode in modes.MOVING
    assert (cab.frame(), cab.decision.acknowledge_wanted) == (ALL_RELEASED, False)


def test_a_train_that_could_not_move_asks_for_no_driver():
    assert not Cab(unattended=True, plan=None).decision.acknowledge_wanted


def test_an_unconfirmed_card_holds_the_train():
    cab = Cab()
    assert (cab.frame(unconfirmed=True), cab.decision.mode) == (0, Mode.STANDBY)


def test_the_second_channel_is_shown_the_jogs_own_plan_and_place():
    cab, jogging = Cab(waking=True), Jogging(plan_of(PLAIN, line_of(), 300), motion(295, 3))
    assert cab.shown[0] is None
    cab.frame(waking=True, jogging=jogging)
    assert cab.shown == (jogging.plan, jogging.motion)


def diagnosed(cab, time_s=0.0, plan=PLAN, slipping=False):
    """The faults, for a train that runs on at 50 km/h and does not slow."""
    watch, position = Watch(), SimpleNamespace(motion=motion(1000, 50, time_s=time_s))
    movement, permission = SimpleNamespace(slipping=slipping), SimpleNamespace(plan=plan)
    cab.protector.diagnose(watch.faults, movement, position, permission)
    return " ".join(watch.settled()), watch.faults.labels


@pytest.mark.parametrize(
    ("slow", "seen", "weak"),
    [
        ("why", {}, True),
        ("", {}, False),
        ("why", {"slipping": True}, False),
        ("why", {"plan": None}, False),
    ],
)
def test_a_service_brake_that_does_not_slow_the_train_is_a_fault(slow, seen, weak):
    cab = Cab()
    cab.frame(50, slow=slow)
    assert diagnosed(cab, 0, **seen)[1] == ()
    assert diagnosed(cab, 20, **seen)[1] == (Fault.SERVICE_BRAKE_WEAK.label,) * weak


def test_each_application_of_the_service_brake_gets_its_own_time():
    cab = Cab()
    for time_s, slow in ((0, "why"), (1, ""), (20, "why")):
        cab.frame(50, slow=slow)
        assert diagnosed(cab, time_s)[1] == ()


def test_the_second_channels_objection_is_reported_in_the_next_frame():
    cab = Cab()
    cab.objection = "too fast"
    cab.frame(50)
    text, labels = diagnosed(cab)
    assert ("too fast" in text, labels) == (True, (Fault.CHANNELS_DISAGREE.label,))


@pytest.mark.parametrize(
    ("reaction", "outputs"), [(Reaction.NONE, SERVICE_RELEASED), (Reaction.EMERGENCY_BRAKE, 0)]
)
def test_the_proof_of_the_brake_has_the_outputs_unless_a_vital_fault_is_present(reaction, outputs):
    supervisor = Algorithms().supervisor(Rules())
    protector = Protector(configuration_of(), supervisor, lambda *_: "", EventLog())
    decision = protector.decide(
        Controls(),
        SimpleNamespace(mark=Mark(0, 0, 0)),
        SimpleNamespace(motion=motion(1000, 0), located=True),
        Dormancy(),
        Permission(PLAN, PLAIN, None),
        Health(True, False, SERVICE_RELEASED, frozenset()),
        Demand(reaction, ""),
    )
    assert decision.outputs == outputs


def test_the_mode_diagram_is_that_of_the_table():
    page = Path(__file__).parents[3] / "docs" / "protection.md"
    assert f"```mermaid\n{modes.diagram()}\n```" in page.read_text("utf-8")


def test_an_objection_applies_the_emergency_brake_in_the_same_frame():
    cab = Cab()
    assert (cab.frame(50), diagnosed(cab)[1]) == (ALL_RELEASED, ())
    cab.objection = "too fast"
    assert (cab.frame(50), cab.decision.mode) == (0, Mode.FAILURE)
    assert logged(cab.events) == [("emergency_brake", Fault.CHANNELS_DISAGREE.label)]


def test_an_abort_starves_the_watchdog_and_asks_for_no_acknowledgement():
    decision = Cab().protector.abort(Fault.CHANNELS_DISAGREE)
    assert (decision.mode, decision.outputs) == (Mode.FAILURE, 0)
    assert (decision.feed_watchdog, decision.acknowledge_wanted) == (False, False)


@pytest.mark.parametrize("reaction", Reaction)
def test_only_the_gravest_reaction_starves_the_watchdog(reaction):
    cab = Cab()
    cab.frame(demand=Demand(reaction, "why"))
    assert cab.decision.feed_watchdog == (reaction is not Reaction.DROP_WATCHDOG)


@pytest.mark.parametrize("why", [{}, {"stop_requested": True}, {"asleep": True}])
def test_a_request_to_stop_or_falling_asleep_makes_the_last_frame(why):
    cab = Cab()
    cab.frame(**why)
    assert cab.decision.shut_down == bool(why)


def test_a_released_brake_is_applied_once_the_train_is_unattended():
    cab = Cab()
    assert [cab.frame(), cab.frame(unattended=True)] == [ALL_RELEASED, 0]


def test_a_warning_is_logged_once():
    cab = Cab()
    seen = []
    for _ in range(2):
        cab.frame(104.5)
        seen.append([name for name, _ in logged(cab.events)])
    assert seen == [["warning"], []]


def test_an_intervention_that_reduced_adhesion_brings_says_so():
    cab = Cab()
    cab.frame(50)
    cab.frame(50, plan=plan_of(PLAIN, line_of(), 1050), adhesion=AdhesionCause.SLIP)
    assert "adhesion" in dict(logged(cab.events))["emergency_brake"]


def test_after_a_change_of_cab_movement_counts_from_the_new_odometer_and_the_other_way():
    cab = Cab()
    cab.frame(run_m=500.0)
    cab.protector.turn(
        configuration_of(mission=Mission(-1, 10, 0)), SimpleNamespace(mark=Mark(0, 0, 0))
    )
    assert [cab.frame(run_m=run_m) for run_m in (0.0, -30.0, -27.0)] == [ALL_RELEASED] * 2 + [0]
