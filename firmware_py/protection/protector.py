"""The final brake decision: the mode, every reason to brake, and from them the outputs."""

import math
from collections.abc import Callable

from msgspec import structs

from firmware_py.faults import Demand, Fault, Faults, Reaction
from firmware_py.frame import (
    Controls,
    Decision,
    Dormancy,
    Health,
    Motion,
    Movement,
    Permission,
    Position,
    Stop,
    Supervision,
)
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.protection import modes
from firmware_py.protection.guards import MovementGuard, ServiceBrakeWatch
from firmware_py.protection.plan import Plan
from firmware_py.protection.records import Situation
from firmware_py.protection.sudden_reduction import SuddenReduction
from firmware_py.protection.supervision import Supervisor
from hal.samples import (
    ALL_RELEASED,
    EMERGENCY_RELEASED,
    SERVICE_RELEASED,
    TRACTION_ALLOWED,
    Mode,
    Status,
)

# Given the outputs that are about to go out, says what is wrong with them, or nothing.
SecondOpinion = Callable[[int, Mode, Plan | None, Motion], str]


class Protector:
    """The protect stage: the mode, the outputs, and the demands for the brake that are latched."""

    def __init__(
        self,
        configuration: Configuration,
        supervisor: Supervisor,
        second_opinion: SecondOpinion,
        events: EventLog,
    ) -> None:
        rules, brakes = configuration.rules, configuration.train.brakes
        self._direction = configuration.mission.direction
        self._supervisor = supervisor
        self._second_opinion = second_opinion
        self._service_watch = ServiceBrakeWatch()
        self._guard = MovementGuard(rules.roll_away_m)
        self._events = events
        self._limits_mps = {
            Mode.RESTRICTED_MANUAL: rules.restricted_kmh / KMH_PER_MPS,
            Mode.FULL_SUPERVISION: math.inf,
        }
        self._service_outputs = EMERGENCY_RELEASED if brakes.service_interface else 0
        self._outputs_by_status = dict.fromkeys(Status, ALL_RELEASED) | {
            Status.WARNING: ALL_RELEASED & ~(TRACTION_ALLOWED * brakes.traction_cut_interface),
            Status.SERVICE_BRAKE: self._service_outputs,
            Status.EMERGENCY_BRAKE: 0,
        }
        self._mode = self._mode_before = Mode.SELF_TEST
        self._outputs = 0
        self._supervision = Supervision()
        self._has_stood = False  # in the present mode
        self._stop: Stop | None = None  # by the service brake, until the train stands
        self._emergency = False  # a driven train has had the emergency brake, and has not stood
        self._sudden = SuddenReduction()
        self._objection = ""  # of the second channel, to the last frame's outputs

    def diagnose(
        self, faults: Faults, movement: Movement, position: Position, permission: Permission
    ) -> None:
        """Raise the faults that the last frame's decision has shown."""
        if self._objection:
            faults.report(Fault.CHANNELS_DISAGREE, reason=self._objection)
        watch, plan = self._service_watch, permission.plan
        if self._outputs == EMERGENCY_RELEASED and plan and self._mode in modes.MOVING:
            watch.watch(plan.route, position.motion, not movement.slipping)
            if watch.failed:
                faults.report(Fault.SERVICE_BRAKE_WEAK)
        else:
            watch.release()

    def decide(
        self,
        controls: Controls,
        movement: Movement,
        position: Position,
        dormancy: Dormancy,
        permission: Permission,
        health: Health,
        demand: Demand,
    ) -> Decision:
        motion, plan = position.motion, permission.plan
        situation = _situation(controls, position, dormancy, permission, health, demand)
        self._stop = permission.stop or self._stop
        self._sudden.hear(permission.adhesion)
        self._change_mode(situation)
        halted = self._mode in modes.HALTED or bool(self._guard.cause)
        self._guard_movement(self._direction * movement.mark.distance_m, controls, situation)
        if self._mode is Mode.SELF_TEST and not situation.vital_fault:
            self._pass_on(health.proof_outputs)
        elif self._mode is Mode.WAKE_UP:
            self._pass_on(dormancy.outputs)
            plan, motion = (
                (dormancy.jog.plan, dormancy.jog.motion) if dormancy.jog else (None, motion)
            )
        elif dormancy.unattended and self._mode in modes.MOVING:
            self._pass_on(0)
            halted = True
        elif situation.vital_fault:
            self._supervise(plan, motion, demand.cause, "")
        else:
            trip = permission.trip
            self._supervise(plan, motion, trip.detail if trip else "", demand.cause)
        self._objection = self._second_opinion(self._outputs, self._mode, plan, motion)
        if self._objection:
            self.abort(Fault.CHANNELS_DISAGREE)
        return Decision(
            self._mode,
            self._outputs,
            demand.reaction < Reaction.DROP_WATCHDOG,
            halted and modes.may_acknowledge(situation),
            self._supervision,
            situation.stop_requested or situation.asleep,
        )

    def turn(self, configuration: Configuration, movement: Movement) -> None:
        """The other cab leads from this frame on, and `movement` is by its odometer."""
        self._direction = configuration.mission.direction
        self._guard.count_from(self._direction * movement.mark.distance_m)

    def abort(self, fault: Fault) -> Decision:
        """Apply the emergency brake at once, whatever else has been decided."""
        self._log_brakes(0, fault.label)
        self._mode, self._outputs = Mode.FAILURE, 0
        return Decision(Mode.FAILURE, 0, False, False, self._supervision)

    def _change_mode(self, situation: Situation) -> None:
        mode = modes.next_mode(self._mode, situation)
        if mode is not self._mode:
            self._mode_before, self._mode, self._has_stood = self._mode, mode, False
            self._events.add("mode", mode.name.lower())

    def _guard_movement(self, run_m: float, controls: Controls, situation: Situation) -> None:
        guard, moving = self._guard, self._mode in modes.MOVING
        self._has_stood = self._has_stood or situation.standstill
        guarded = moving or (self._has_stood and self._mode is Mode.STANDBY)
        if guard.cause:
            if situation.acknowledged and situation.standstill:
                guard.restart(run_m)
        elif not guarded:
            guard.restart(run_m)
        else:
            guard.update(run_m, controls.direction, moving)
            if guard.cause:
                self._events.add("unwanted_movement", guard.cause)

    def _supervise(
        self, plan: Plan | None, motion: Motion, halt_cause: str, slow_cause: str
    ) -> None:
        """The causes are those of a halted mode, and of a fault that wants the service brake."""
        limit_mps = self._limits_mps.get(self._mode)
        if limit_mps is None or plan is None:
            self._supervision = self._supervisor.suspend()
            outputs, cause = 0, halt_cause
        else:
            before = self._supervision
            self._supervision = supervision = self._supervisor.update(plan, motion, limit_mps)
            outputs, cause = (
                self._outputs_by_status[supervision.status],
                self._sudden.explain(before, supervision),
            )
            if before.status < supervision.status == Status.WARNING:
                self._events.add("warning", cause)
        if slow_cause := self._stop.detail if self._stop else slow_cause:
            if outputs & SERVICE_RELEASED:
                outputs, cause = self._service_outputs, slow_cause
            if motion.standstill:
                self._stop = None
        if self._guard.cause and outputs:
            outputs, cause = 0, self._guard.cause
        if self._emergency and outputs and not motion.standstill:
            # It stood in for a service brake that the train has no interface to.
            outputs, held = 0, Status.EMERGENCY_BRAKE
            self._supervision = structs.replace(self._supervision, status=held)
        self._emergency = not outputs and (self._emergency or self._mode in modes.MOVING)
        if outputs != self._outputs and self._intervenes(motion):
            self._log_brakes(outputs, cause)
        self._outputs = outputs

    def _pass_on(self, outputs: int) -> None:
        """For the brake's proof, a jog, or the wait for a driver, which are no interventions."""
        self._supervision, self._outputs = self._supervisor.suspend(), outputs

    def _intervenes(self, motion: Motion) -> bool:
        """Shutting down, ending a jog, or holding a train that stands by is no intervention."""
        if self._mode is Mode.STANDBY:
            return not (motion.standstill or self._mode_before is Mode.WAKE_UP)
        return self._mode not in (Mode.SELF_TEST, Mode.SHUTDOWN, Mode.DORMANT)

    def _log_brakes(self, outputs: int, cause: str) -> None:
        dropped, raised = self._outputs & ~outputs, outputs & ~self._outputs
        if dropped & EMERGENCY_RELEASED:
            self._events.add("emergency_brake", cause)
        elif dropped & SERVICE_RELEASED:
            self._events.add("service_brake", cause)
        elif raised & SERVICE_RELEASED:
            self._events.add("brake_released")


def _situation(
    controls: Controls,
    position: Position,
    dormancy: Dormancy,
    permission: Permission,
    health: Health,
    demand: Demand,
) -> Situation:
    plan = permission.plan
    held = permission.unconfirmed or permission.changing_cab or dormancy.holds_the_train
    may_move = plan is not None and not held
    return Situation(
        stop_requested=controls.stop_requested,
        tested=health.passed,
        vital_fault=demand.reaction >= Reaction.EMERGENCY_BRAKE,
        tripped=permission.trip is not None,
        may_move=may_move,
        supervised=may_move and plan is not None and plan.authority.full and position.located,
        standstill=position.motion.standstill,
        acknowledged=controls.acknowledged or permission.overridden,
        waking=dormancy.waking,
        asleep=dormancy.asleep,
    )
