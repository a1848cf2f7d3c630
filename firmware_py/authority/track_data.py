"""What the train knows of the track ahead, from its database, telegrams and the cab signal."""

import math
from collections.abc import Iterable

from msgspec import structs

from firmware_py.authority import movement_authority
from firmware_py.authority.movement_authority import Countdown
from firmware_py.frame import Motion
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


class UnsafeRouteError(ValueError):
    """This train cannot be protected on this line."""


class TrackData:
    """The route, the restrictions and the authority as given, and the plan made of them."""

    def __init__(self, configuration: Configuration, events: EventLog) -> None:
        line, mission = configuration.line, configuration.mission
        direction = mission.direction
        self.plan: Plan | None = None  # None without an authority
        track = Track.of(line, direction)
        if configuration.rules.track_data != "database":  # it knows only its way out
            known_m = direction * mission.danger_point_m
            track = structs.replace(track, limits_known_m=known_m, gradients_known_m=known_m)
        self.route = Route(track, configuration.train)
        self._rules = configuration.rules
        self._antenna_m = configuration.balise_antenna_m
        self._steepest_permille = configuration.steepest_permille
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
        zone_m = mission.start_zone_m or (0.0, line.length_m)
        start_m = min(direction * zone_m[0], direction * zone_m[1])
        self._replan(Interval(start_m, start_m))
        if self.plan and self.plan.shortened:
            raise UnsafeRouteError(f"{self.plan.shortened}; give it stronger brakes")

    def take(
        self, packets: Iterable[telegram.Packet], reference_m: float, interval_m: Interval
    ) -> None:
        """Apply all the packets of one balise group or section, as one update."""
        track = before = self.route.track
        news, learns = False, self._rules.track_data != "database"
        for packet in packets:
            if isinstance(packet, telegram.MovementAuthority):
                release_kmh = self._rules.release_kmh
                self._given, self._countdowns = movement_authority.from_packet(
                    packet, reference_m, release_kmh
                )
            elif isinstance(packet, telegram.Restriction):
                self._restrict(packet, reference_m)
            elif isinstance(packet, telegram.Revocation):
                self._restrictions.pop(packet.number, None)
            elif learns and isinstance(packet, telegram.GradientProfile):
                track = _with_gradients(track, packet, reference_m)
            elif learns and isinstance(packet, telegram.SpeedProfile):
                track = _with_limits(track, packet, reference_m, self.route.train)
            else:
                continue
            news = True
        if track is not before:
            self.route = Route(track, self.route.train)
        if news:
            self._replan(interval_m)

    def set_train(self, train: Train, interval_m: Interval) -> None:
        self.route = Route(self.route.track, train)
        self._replan(interval_m)

    def withdraw(self) -> None:
        self.plan, self._given, self._countdowns = None, None, []

    def allow_restricted(self, interval_m: Interval) -> None:
        end_m = interval_m.low + self._rules.restricted_distance_m
        self._given = Authority(end_m=end_m, danger_m=end_m, full=False)
        self._replan(interval_m)

    def plan_without_position(self, run_m: Interval) -> Plan:
        """Restricted manual by the odometer alone, as if on the worst of the line."""
        track = self.route.track
        slowest_mps = min(*track.limits.values, *track.front_limits.values)
        worst = Track(Steps.constant(slowest_mps), Steps.constant(-self._steepest_permille))
        end_m = run_m.low + self._rules.restricted_distance_m
        leave = Authority(end_m=end_m, danger_m=end_m, full=False)
        return Plan(Route(worst, self.route.train), Steps.constant(math.inf), leave, run_m, 0.0)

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

    def _restrict(self, packet: telegram.Restriction, reference_m: float) -> None:
        from_m, to_m = reference_m + packet.from_m, reference_m + packet.to_m
        steps = Steps.between(from_m, to_m, packet.speed_kmh / KMH_PER_MPS)
        revocable = packet.number not in (None, telegram.IRREVOCABLE)
        key = packet.number if revocable else (round(from_m), round(to_m), packet.speed_kmh)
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
            self._events.add("authority", f"to {abs(plan.authority.end_m):.0f} m")
        notes = {str(descent) for descent in self.route.descents if descent.speed_mps}
        notes |= {plan.shortened} - {""}
        for note in sorted(notes - self._notes):
            self._events.add("restricted", note)
        self._notes = notes


def _spliced(old: Steps, new: list[tuple[float, float]]) -> Steps:
    from_m = new[0][0]
    return Steps([*old.within(from_m - _KEPT_BEHIND_M, from_m), *new])


def _known_m(known_m: float, from_m: float, end_m: float | None, reference_m: float) -> float:
    """A profile that begins beyond what is known leaves a hole, and so extends nothing."""
    if from_m > max(known_m, reference_m):
        return known_m
    return math.inf if end_m is None else reference_m + end_m


def _with_gradients(track: Track, packet: telegram.GradientProfile, reference_m: float) -> Track:
    steps = [(reference_m + from_m, permille) for from_m, permille in packet.steps]
    if not steps:
        return track
    known_m = _known_m(track.gradients_known_m, steps[0][0], packet.end_m, reference_m)
    return structs.replace(
        track, gradients=_spliced(track.gradients, steps), gradients_known_m=known_m
    )


def _with_limits(
    track: Track, packet: telegram.SpeedProfile, reference_m: float, train: Train
) -> Track:
    steps = [
        (reference_m + step.from_m, _speed_mps(step, train), step.until_rear)
        for step in packet.steps
    ]
    if not steps:
        return track
    rear = [(at_m, speed_mps if until_rear else math.inf) for at_m, speed_mps, until_rear in steps]
    return structs.replace(
        track,
        limits=_spliced(track.limits, rear),
        front_limits=_spliced(
            track.front_limits, [(at_m, speed_mps) for at_m, speed_mps, _ in steps]
        ),
        limits_known_m=_known_m(track.limits_known_m, steps[0][0], packet.end_m, reference_m),
    )


def _speed_mps(step: telegram.SpeedStep, train: Train) -> float:
    """The basic speed, or a lower one for this train's class. A higher one is never taken."""
    freight = train.kind == "freight"
    own = {0, 1} if freight else {2}
    if isinstance(train.brakes, LambdaBrakes):
        own = {_CLASSES[train.brakes.position_for(freight)]}
    speeds_kmh = [
        one.speed_kmh
        for one in step.classes
        if one.kind != _CANT_DEFICIENCY and one.train_class in own
    ]
    return min([step.speed_kmh, *speeds_kmh]) / KMH_PER_MPS
