"""What the train knows of the track ahead, from its database, telegrams and the cab signal."""

import math
from collections.abc import Sequence

from msgspec import structs

from firmware_py.authority import infill, movement_authority
from firmware_py.authority.adhesion import ReducedAdhesion, Routes
from firmware_py.authority.movement_authority import Countdown
from firmware_py.frame import Motion, NewDay
from firmware_py.model import profile
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.brakes import LambdaBrakes
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection.plan import Plan
from firmware_py.protection.records import Authority, Track
from firmware_py.protection.route import Route
from hal import telegram

_KEPT_BEHIND_M = 4500.0  # more than any train's length
_CLASSES = {"freight-p": 0, "freight-g": 1, "passenger-p": 2}  # NC_DIFF
_CANT_DEFICIENCY = 0  # Q_DIFF
_TURNOUT_M = 200.0  # assumed, since CTCS 44/4 gives only where a large turnout begins
_SHORTEST_RESTRICTION_M = 0.1  # one of no length still holds while the train passes its place
_INFILL_SIGNAL = "infill signal"  # the key of the speed that infill signals from its group on


class UnsafeRouteError(ValueError):
    """This train cannot be protected on this line."""


class TrackData:
    """The route, the restrictions and the authority as given, and the plan made of them."""

    def __init__(self, configuration: Configuration, events: EventLog, woken: bool = False) -> None:
        """A train that has been `woken` has no authority until `begin_day`."""
        line, mission = configuration.line, configuration.mission
        self._direction = direction = mission.direction
        self.plan: Plan | None = None  # None without an authority
        self.on_override = False  # the authority is only the leave that an override gave
        track = Track.of(line, direction)
        if configuration.rules.track_data != "database":  # it knows only its way out
            known_m = direction * mission.danger_point_m
            track = structs.replace(track, limits_known_m=known_m, gradients_known_m=known_m)
        self.adhesion = ReducedAdhesion(configuration, events)
        self._routes = Routes(track, configuration.train, self.adhesion, prepared=True)
        self._rules = configuration.rules
        self._antenna_m = configuration.balise_antenna_m
        self._steepest_permille = configuration.steepest_permille
        self._slowest_mps = (configuration.slowest_kmh or math.inf) / KMH_PER_MPS
        self._events = events
        self._countdowns: list[Countdown] = []
        self._notes: set[str] = set()  # the restrictions that have been explained
        # By number or content: the restriction, and whether it holds until the rear has cleared
        self._restrictions: dict[object, tuple[Steps, bool]] = {
            restriction: (profile.restriction_mps(restriction, direction), True)
            for restriction in mission.restrictions
        }
        self._given: Authority | None = Authority(
            end_m=direction * mission.end_of_authority_m,
            danger_m=direction * mission.danger_point_m,
            block_ends_m=tuple(direction * one.position_m for one in line.signals_for(direction)),
            full=self._rules.track_data == "database",
        )
        if woken:
            self._given = None
        zone_m = mission.start_zone_m or (0.0, line.length_m)
        start_m = min(direction * zone_m[0], direction * zone_m[1])
        self._rearmost_m = Interval(start_m, start_m)  # stands in for an unknown position
        self._replan(self._rearmost_m)
        if self.plan and self.plan.shortened:
            raise UnsafeRouteError(f"{self.plan.shortened}; give it stronger brakes")

    @property
    def route(self) -> Route:
        return self._routes.in_force()

    def take(
        self,
        packets: Sequence[telegram.Packet],
        reference_m: float,
        interval_m: Interval,
        is_infill: bool = False,
    ) -> None:
        """Apply all the packets of one balise group or section, as one update.

        Infill counts from a group ahead, and changes nothing before it.
        """
        track = before = self._routes.track
        news, learns = False, self._rules.track_data != "database"
        understood = not any(isinstance(one, telegram.UnsupportedRestriction) for one in packets)
        kept_to_m = reference_m if is_infill else -math.inf
        reached_m = interval_m.low if is_infill else reference_m
        # Packets come in no order, and a restriction must outlast a revocation sent with it.
        for packet in sorted(packets, key=_lifts, reverse=True):
            if isinstance(packet, telegram.MovementAuthority):
                self._authorise(packet, reference_m, is_infill, may_lengthen=understood)
            elif isinstance(packet, telegram.Restriction):
                self._revoke(packet.number, kept_to_m)
                self._restrict(packet, reference_m)
            elif isinstance(packet, telegram.Revocation):
                self._revoke(packet.number, kept_to_m)
            elif isinstance(packet, telegram.Turnout):
                span_m = packet.at_m, packet.at_m + _TURNOUT_M
                over_it = telegram.Restriction(packet.validity, None, *span_m, packet.speed_kmh)
                self._restrict(over_it, reference_m)
            elif isinstance(packet, telegram.Adhesion):
                self.adhesion.take(packet, reference_m, interval_m.low - _KEPT_BEHIND_M)
            elif learns and isinstance(packet, telegram.GradientProfile):
                track = _with_gradients(track, packet, reference_m, reached_m)
            elif learns and isinstance(packet, telegram.SpeedProfile):
                track = _with_limits(track, packet, reference_m, reached_m, self.route.train)
            else:
                continue
            news = True
        if track is not before:
            self._routes = Routes(track, self.route.train, self.adhesion)
        if news:
            self._replan(interval_m)

    def set_train(self, train: Train, interval_m: Interval | None) -> None:
        self._routes = Routes(self._routes.track, train, self.adhesion, prepared=True)
        self._replan(interval_m or self._rearmost_m)

    def begin_day(self, day: NewDay, interval_m: Interval | None) -> None:
        """Take today's authority, unless a balise or the cab signal has given one since."""
        if self._given and self._given.reference_m is not None and not day.binding:
            return
        if day.track:
            self._routes = Routes(day.track, self.route.train, self.adhesion)
        self._given, self._countdowns, self.on_override = day.authority, [], False
        self._replan(interval_m or self._rearmost_m)

    def follow_adhesion(self, interval_m: Interval) -> None:
        if self.plan and self.plan.route is not self.route:
            self._replan(interval_m)

    def withdraw(self) -> None:
        self.plan, self._given, self._countdowns, self.on_override = None, None, [], False

    def allow_restricted(self, end_m: float, interval_m: Interval) -> None:
        """Replace the authority by leave to move. Unknown track counts as the worst of the line."""
        track = self.route.track
        known_m = min(track.limits_known_m, track.gradients_known_m)
        if known_m < end_m:
            slowest = Steps.between(known_m, end_m, self._worst_limit_mps())
            steepest = Steps.between(known_m, end_m, -self._steepest_permille)
            track = structs.replace(
                track,
                limits=track.limits.combine(slowest),
                gradients=track.gradients.combine(steepest),
                limits_known_m=end_m,
                gradients_known_m=end_m,
            )
            self._routes = Routes(track, self.route.train, self.adhesion, prepared=True)
        self._given = Authority(end_m=end_m, danger_m=end_m, full=False)
        self._countdowns, self.on_override = [], True
        self._replan(interval_m)

    def shorten(self, end_m: float, interval_m: Interval) -> None:
        self._given = self._given and self._given.cut_at(end_m)
        self._replan(interval_m)

    def plan_without_position(self, end_m: float, run_m: Interval) -> Plan:
        """Restricted manual by the odometer alone, as if on the worst of the line."""
        limits = Steps.constant(self._worst_limit_mps())
        adhesion = Steps.constant(self.adhesion.lowest)
        worst = Track(limits, Steps.constant(-self._steepest_permille), adhesion=adhesion)
        leave = Authority(end_m=end_m, danger_m=end_m, full=False)
        plan = Plan(Route(worst, self.route.train), Steps.constant(math.inf), leave, run_m, 0.0)
        if plan.hindrance:
            self._events.add("restricted", f"{plan.hindrance}, or give a start zone")
        return plan

    def restrict_to_block(self, interval_m: Interval) -> None:
        """Leave only restricted manual, up to the first signal that may still lie ahead."""
        if given := self._given:
            end_m = min(
                [given.end_m, *(at_m for at_m in given.block_ends_m if at_m > interval_m.low)]
            )
            danger_m = end_m + given.danger_m - given.end_m
            self._given = Authority(end_m=end_m, danger_m=danger_m, full=False)
            self._replan(interval_m)

    def run_timers(self, motion: Motion) -> None:
        for countdown in self._countdowns:
            if (given := self._given) and countdown.has_run_out(motion):
                self._countdowns = [one for one in self._countdowns if one is not countdown]
                left = countdown.fallback.cut_at(given.danger_m)
                self._given = structs.replace(left, full=given.full)
                self._replan(motion.interval_m)

    def _worst_limit_mps(self) -> float:
        track = self.route.track
        restrictions = (steps for steps, _ in self._restrictions.values())
        known = (track.limits, track.front_limits, *restrictions)
        return min(self._slowest_mps, *(min(steps.values) for steps in known))

    def _authorise(
        self,
        packet: telegram.MovementAuthority,
        reference_m: float,
        is_infill: bool,
        may_lengthen: bool,
    ) -> None:
        given = self._given
        new, countdowns = movement_authority.from_packet(
            packet, reference_m, self._rules.release_kmh
        )
        usable = may_lengthen or (given is not None and new.end_m <= given.end_m)
        if not is_infill:
            if usable:
                self._given, self._countdowns, self.on_override = new, countdowns, False
                self._restrictions.pop(_INFILL_SIGNAL, None)
        elif given and not packet.signal_kmh:
            self._given = infill.at_stop(given, reference_m)
        elif given and usable and infill.can_extend(given, reference_m):
            self._given, self._countdowns = infill.joined(
                given, self._countdowns, new, countdowns, reference_m
            )
            signalled = Steps.between(reference_m, new.danger_m, new.signal_mps)
            if earlier := self._restrictions.get(_INFILL_SIGNAL):
                signalled = _before(earlier[0], reference_m).combine(signalled)
            self._restrictions[_INFILL_SIGNAL] = signalled, False

    def _revoke(self, number: int | None, kept_to_m: float) -> None:
        """Its part before `kept_to_m` stays, as a restriction with no number."""
        if number in self._restrictions:
            steps, until_rear = self._restrictions.pop(number)
            if steps.starts_m[1] < kept_to_m:
                kept = _before(steps, kept_to_m)
                self._restrictions[(*kept.items(), until_rear)] = kept, until_rear

    def _restrict(self, packet: telegram.Restriction, reference_m: float) -> None:
        from_m, to_m = reference_m + packet.from_m, reference_m + packet.to_m
        to_m = max(to_m, from_m + _SHORTEST_RESTRICTION_M)
        steps = Steps.between(from_m, to_m, packet.speed_kmh / KMH_PER_MPS)
        revocable = packet.number not in (None, telegram.IRREVOCABLE)
        content = round(from_m), round(to_m), packet.speed_kmh, packet.until_rear
        key = packet.number if revocable else content
        self._restrictions[key] = steps, packet.until_rear

    def _replan(self, interval_m: Interval) -> None:
        restrictions = Steps.constant(math.inf)
        for key, (steps, until_rear) in list(self._restrictions.items()):
            if steps.starts_m[-1] < interval_m.low - _KEPT_BEHIND_M:
                del self._restrictions[key]
            length_m = self.route.train.length_m if until_rear else 0.0
            restrictions = restrictions.combine(steps.lowest_under(length_m))
        if self._given is None:
            return
        before = self.plan
        self.plan = plan = Plan(self.route, restrictions, self._given, interval_m, self._antenna_m)
        if before is None or abs(before.authority.end_m - plan.authority.end_m) > 1:
            self._events.add("authority", f"to {round(self._direction * plan.authority.end_m)} m")
        notes = {str(descent) for descent in self.route.descents if descent.speed_mps}
        notes |= {plan.shortened, str(plan.hindrance or "")} - {""}
        for note in sorted(notes - self._notes):
            self._events.add("restricted", note)
        self._notes = notes


def _lifts(packet: telegram.Packet) -> bool:
    dry = isinstance(packet, telegram.Adhesion) and not packet.slippery
    return dry or isinstance(packet, telegram.Revocation)


def _before(restriction: Steps, to_m: float) -> Steps:
    return Steps([*restriction.within(-math.inf, to_m), (to_m, math.inf)])


def _spliced(old: Steps, new: list[tuple[float, float]], reached_m: float) -> Steps:
    """`reached_m` is how far the train has come. The new steps may begin far ahead of that."""
    if not new:
        return old
    return Steps([*old.within(reached_m - _KEPT_BEHIND_M, new[0][0]), *new])


def _known_m(known_m: float, starts_m: list[float], end_m: float, reached_m: float) -> float:
    """A profile that is empty, or that leaves a hole after what is known, extends nothing."""
    if not starts_m or starts_m[0] > max(known_m, reached_m):
        return min(known_m, end_m)
    return end_m


def _with_gradients(
    track: Track, packet: telegram.GradientProfile, reference_m: float, reached_m: float
) -> Track:
    steps = [(reference_m + from_m, permille) for from_m, permille in packet.steps]
    end_m = math.inf if packet.end_m is None else reference_m + packet.end_m
    starts_m = [at_m for at_m, _ in steps]
    return structs.replace(
        track,
        gradients=_spliced(track.gradients, steps, reached_m),
        gradients_known_m=_known_m(track.gradients_known_m, starts_m, end_m, reached_m),
    )


def _with_limits(
    track: Track, packet: telegram.SpeedProfile, reference_m: float, reached_m: float, train: Train
) -> Track:
    starts_m = [reference_m + step.from_m for step in packet.steps]
    end_m = math.inf if packet.end_m is None else reference_m + packet.end_m
    front = [(reference_m + step.from_m, _speed_mps(step, train)) for step in packet.steps]
    rear = [
        (at_m, speed_mps if step.until_rear else math.inf)
        for (at_m, speed_mps), step in zip(front, packet.steps, strict=True)
    ]
    return structs.replace(
        track,
        limits=_spliced(track.limits, rear, reached_m),
        front_limits=_spliced(track.front_limits, front, reached_m),
        limits_known_m=_known_m(track.limits_known_m, starts_m, end_m, reached_m),
    )


def _speed_mps(step: telegram.SpeedStep, train: Train) -> float:
    """The basic speed, or a lower one for this train's class. A higher one is never taken.

    A train file gives no cant deficiency, so any class of that kind may be this train's.
    """
    freight = train.kind == "freight"
    own = {0, 1} if freight else {2}
    if isinstance(train.brakes, LambdaBrakes):
        own = {_CLASSES[train.brakes.position_for(freight)]}
    speeds_kmh = [
        one.speed_kmh
        for one in step.classes
        if one.kind == _CANT_DEFICIENCY or one.train_class in own
    ]
    return min([step.speed_kmh, *speeds_kmh]) / KMH_PER_MPS
