"""The drive stage: who has the train, whether it may move, and the watch on its own work."""

import math

from firmware_py.driving.calls import Calls
from firmware_py.driving.drag import Drag
from firmware_py.driving.envelope import Ability, Envelope
from firmware_py.driving.regulator import Regulator
from firmware_py.driving.response import STEP_S, Response
from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.frame import (
    Controls,
    Decision,
    Doors,
    Drive,
    Motion,
    Movement,
    Permission,
    Position,
)
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.state import Driving
from firmware_py.protection import modes
from firmware_py.protection.plan import Plan
from firmware_py.tuning import TUNING
from hal.samples import ALL_RELEASED, INPUT_TIMEOUT_NS, TRACTION_ALLOWED, Effort, Inputs, Mode

_TUNING = TUNING.driving
_WATCH = TUNING.driving_watch
_NO_EFFORT = Effort(0.0, 0.0)


class Autopilot:
    """The place in the calls, what is learned of the train, and any failure that is latched."""

    def __init__(self, configuration: Configuration, events: EventLog) -> None:
        self._events = events
        self._calls = Calls(configuration, events)
        self._response = Response(configuration.train)
        self._regulator = Regulator(self._response)
        self._restricted_mps = configuration.rules.restricted_kmh / KMH_PER_MPS
        self._release_s = min(configuration.train.idle_times_s(0.0)[1], _TUNING.brake_release_s)
        self._ability = Ability()
        self._selected = False  # by the driver's switch
        self._heard_ns: int | None = None
        self._failure = ""
        self._failed_ns = self._moving_ns = self._retries = 0
        self._retried_m = math.inf
        self._by = ""
        self._step_ns = self._braked_ns = self._obeyed_ns = 0
        self.turn(configuration)

    def turn(self, configuration: Configuration) -> None:
        """The cab has changed."""
        self._direction = configuration.mission.direction
        self.drive = Drive()
        self._next_ns = 0  # so that this frame makes a new one
        self._calls.turn(configuration)
        self._envelope: Envelope | None = None
        self._drag: Drag | None = None
        self._furthest_m = -math.inf  # by the odometer, since the train was last its own

    def diagnose(self, faults: Faults) -> None:
        if self._failure:
            faults.report(Fault.DRIVING_FAILED, reason=self._failure)

    def update(
        self,
        inputs: Inputs,
        controls: Controls,
        movement: Movement,
        position: Position,
        permission: Permission,
        decision: Decision,
    ) -> Drive:
        """`decision` is that of the frame before."""
        now_ns = inputs.now_ns
        if inputs.tractions:
            self._selected, self._heard_ns = inputs.tractions[-1].automatic, now_ns
        if self._failure:
            self._recover(controls, movement)
        if decision.outputs & ALL_RELEASED | TRACTION_ALLOWED != ALL_RELEASED:
            self._braked_ns = now_ns
        if now_ns >= self._next_ns:
            step_s, self._step_ns = min((now_ns - self._step_ns) / 1e9, 4 * STEP_S), now_ns
            self._next_ns = max(self._next_ns + _TUNING.step_ns, now_ns + _TUNING.step_ns // 2)
            try:
                self.drive = self._step(controls, movement, position, permission, decision, step_s)
            except Exception as error:  # protection lives on, so that a driver can take over
                self._fail(repr(error))
                self.drive = Drive(state=self._state(position, decision.doors))
        return self.drive

    def _fail(self, reason: str) -> None:
        if self._selected and not self._failure:
            self._failure, self._failed_ns = reason, self._step_ns

    def _recover(self, controls: Controls, movement: Movement) -> None:
        """A driver whose switch cannot be heard says so by acknowledging in neutral."""
        acknowledged = controls.acknowledged and movement.standstill
        if acknowledged and not controls.direction and not self._is_heard(movement.now_ns):
            self._selected = False
        if not self._selected or (acknowledged and self._is_heard(movement.now_ns)):
            distance_m = movement.mark.distance_m
            same_place = abs(distance_m - self._retried_m) < _WATCH.headway_m
            self._retries = min(self._retries + 1, _WATCH.retries_count) if same_place else 1
            self._failure, self._retried_m = "", distance_m

    def _is_heard(self, now_ns: int) -> bool:
        return self._heard_ns is not None and now_ns - self._heard_ns <= INPUT_TIMEOUT_NS

    def _step(
        self,
        controls: Controls,
        movement: Movement,
        position: Position,
        permission: Permission,
        decision: Decision,
        step_s: float,
    ) -> Drive:
        calls, motion, plan = self._calls, position.motion, permission.plan
        now_ns, moving_mode = motion.time_ns, decision.mode in modes.MOVING
        if self._selected and moving_mode and not self._is_heard(now_ns):
            self._fail("the traction and brake device is not heard")
        may_run = calls.may_run
        if moving_mode:
            calls.note_departure(motion)
        if position.bounded and moving_mode:
            was_at_stop = calls.at_stop
            standing = self._regulator.holding
            leaving_s = BOUNDS.door_closing_ns / 1e9 + self._release_s + TUNING.calls.starting_s
            may_run = calls.update(motion, decision.doors, standing, leaving_s)
            if was_at_stop and not calls.at_stop:
                self._response.expect_new_load()
        effort: Effort | None = None
        if plan and moving_mode:
            may_run = may_run and controls.direction > 0
            effort = self._work(plan, movement, position, permission, decision, may_run, step_s)
        else:
            effort = self._regulator.stand_by(0.0)
            self._response.demand(effort)
            self._response.follow(self._direction * movement.mark.distance_m, 0.0, step_s)
            # A jog has its own traction, and the brake module holds the train round it.
            effort = _NO_EFFORT if decision.mode is Mode.WAKE_UP else None
        if not motion.standstill:
            self._moving_ns = now_ns
        # Releasing the doors cuts the traction, which uphill helps until the brake has come.
        held_s = TUNING.calls.held_ratio * self._response.delay_s(0.0, 0.0)
        held = decision.doors is Doors.RELEASED or now_ns - self._moving_ns > held_s * 1e9
        rested = now_ns - self._failed_ns >= self._retries * _WATCH.retry_ns
        return Drive(
            effort,
            calls.number if calls.doors_wanted and held else None,
            calls.turns_back
            and self._selected
            and motion.standstill
            and decision.doors is Doors.CLOSED,
            bool(self._failure) and motion.standstill and rested and self._is_heard(now_ns),
            self._state(position, decision.doors),
        )

    def _work(
        self,
        plan: Plan,
        movement: Movement,
        position: Position,
        permission: Permission,
        decision: Decision,
        may_run: bool,
        step_s: float,
    ) -> Effort:
        calls, response, regulator = self._calls, self._response, self._regulator
        motion = position.motion
        now_ns, front_m = motion.time_ns, motion.front_m
        if self._drag is None or self._drag.route is not plan.route:
            self._drag = Drag(plan.route)
        drag = self._drag
        drag_mps2, uphill_mps2 = (
            drag.total_mps2(front_m, motion.speed_mps),
            drag.gradient_mps2(front_m),
        )
        released = now_ns - self._braked_ns > self._release_s * 1e9
        its_own = self._selected and released and not self._failure
        distance_m = self._direction * movement.mark.distance_m
        rolling = min(motion.speed_mps, response.speed_mps) > TUNING.response.least_speed_mps
        if its_own and rolling and not movement.slipping:
            response.learn(distance_m, drag_mps2, step_s)
        else:
            response.follow(distance_m, motion.speed_mps, step_s)
        self._judge_ability(permission, movement, uphill_mps2)
        envelope = self._envelope = self._envelope or Envelope(plan)
        restricted = decision.mode is Mode.RESTRICTED_MANUAL
        mark_m = calls.mark_m if position.bounded else None
        envelope.update(
            plan,
            motion,
            self._restricted_mps if restricted else math.inf,
            mark_m,
            self._ability.brake_share,
            step_s,
        )
        leg = calls.leg if position.bounded else None
        if leg:
            leg.update(
                envelope, self._ability, front_m, response.speed_mps, calls.elapsed_s(now_ns)
            )
        if not self._selected and not motion.standstill:
            effort = regulator.coast(drag_mps2)
        elif motion.standstill and not (its_own or regulator.stopping):
            effort = regulator.stand_by(uphill_mps2)
        else:
            if motion.standstill:
                regulator.hold_at_once(uphill_mps2)
            cut = not decision.outputs & TRACTION_ALLOWED
            effort = regulator.step(
                envelope,
                leg,
                drag,
                front_m,
                its_own and may_run and self._has_room(envelope, motion),
                0.0 if cut else self._ability.most_traction_mps2,
                step_s,
            )
        response.demand(effort)
        self._watch(its_own, motion, distance_m)
        return effort

    def _has_room(self, envelope: Envelope, motion: Motion) -> bool:
        """Nobody sets off to close up to a signal, but a mark is crept up to."""
        by_mark_mps = envelope.mark_at(motion.front_m)[0]
        by_limit_mps = envelope.limit_at(motion.front_m)[0]
        call = self._calls.call
        if call and envelope.mark_m is not None:
            short = envelope.mark_m - motion.front_m > call.tolerance_m
            if not (short and motion.standstill):
                return False
        return by_limit_mps > min(_TUNING.start_above_mps, by_mark_mps)

    def _judge_ability(
        self, permission: Permission, movement: Movement, uphill_mps2: float
    ) -> None:
        """The brake's share moves its curves, so it changes only in steps, and under traction."""
        response, ability = self._response, self._ability
        brake_share = ability.brake_share
        learned = min(response.brake_gain(math.inf, 0.0), response.traction_gain, 1.0)
        pulling = self.drive.effort is not None and self.drive.effort.traction_mps2 > 0
        settled = response.speed_mps > _TUNING.ability_above_mps
        if pulling and settled and abs(learned - brake_share) > _TUNING.ability_step_share:
            brake_share = round(learned, 2)
        most_mps2 = math.inf
        if permission.adhesion or movement.poor_rail:
            most_mps2 = max(_TUNING.gentle_mps2, uphill_mps2 + _TUNING.gentle_mps2 / 2)
        self._ability = Ability(min(response.traction_gain, 1.0), brake_share, most_mps2)

    def _watch(self, its_own: bool, motion: Motion, distance_m: float) -> None:
        """Fails if the train does not do as it is asked."""
        now_ns, response = motion.time_ns, self._response
        self._furthest_m = max(self._furthest_m, distance_m) if its_own else distance_m
        if self._furthest_m - distance_m > _WATCH.backwards_m:
            self._fail("the train runs backwards")
        if motion.standstill:
            wrong, patience_ns = not self._regulator.holding, _WATCH.start_ns
        else:
            wrong, patience_ns = response.surplus_mps2 > _WATCH.surplus_mps2, _WATCH.surplus_ns
        if not (its_own and wrong):
            self._obeyed_ns = now_ns
        elif now_ns - self._obeyed_ns > patience_ns + self._release_s * 1e9 * motion.standstill:
            self._fail(
                "the train does not start"
                if motion.standstill
                else "the train does not slow as asked"
            )

    def _state(self, position: Position, doors: Doors) -> Driving:
        by = "failed" if self._failure else "automatic" if self._selected else "manual"
        if by != self._by and self._heard_ns is not None:
            self._by = by
            self._events.add("driving", by)
        calls = self._calls
        call, leg = calls.call, None if calls.at_stop else calls.leg
        distance_m = None
        if call and position.bounded and not calls.turns_back:
            distance_m = round(call.direction * call.stop_m - position.motion.front_m, 3)
        return Driving(
            by,
            calls.number,
            call.station if call else None,
            distance_m,
            calls.at_stop,
            doors.name.lower(),
            calls.planned_s,
            leg.in_hand_s if leg else None,
        )
