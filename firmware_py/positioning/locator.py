"""One frame of positioning: the estimator follows the odometer, and then hears each source."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from msgspec import structs

from firmware_py.faults import Fault, Faults
from firmware_py.frame import GroundSpeed, Motion, Movement, PassedGroup, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration
from firmware_py.model.outlook import Outcome, SourceReport, SourceView
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation, Source, SourceInputs
from firmware_py.positioning.sources import balise
from firmware_py.positioning.sources.balise import BaliseSource
from firmware_py.positioning.sources.cable import CableSource
from firmware_py.tuning import TUNING
from hal.samples import Inputs

if TYPE_CHECKING:
    from firmware_py.cab_signal.readings import CoilReading
    from firmware_py.positioning.sources.map_aided import MapAidedSources

_TUNING = TUNING.estimator
_WAITING = (Outcome.UNCONFIRMED, Outcome.AMBIGUOUS)


class Locator:
    """The locate stage: the estimator and its sources."""

    def __init__(
        self,
        configuration: Configuration,
        odometer: Odometer,
        estimator: Estimator,
        coils: int,
        events: EventLog,
    ) -> None:
        line, self._direction = configuration.line, configuration.mission.direction
        self._odometer = odometer
        self._estimator = estimator
        self._line_m = Interval(0.0, line.length_m)
        self._cable = CableSource(line, odometer, estimator)
        self._balises = BaliseSource(line, odometer, estimator, configuration.rules.trust_balises)
        self._sources: list[Source] = [self._cable, self._balises]
        self._map_aided: MapAidedSources | None = None
        if (track := configuration.track_map) is not None:
            from firmware_py.positioning.sources import map_aided  # loads kernels

            self._map_aided = map_aided.MapAidedSources(track, odometer, estimator)
            self._sources += self._map_aided.sources
        self._joints: Source | None = None
        if coils:
            from firmware_py.positioning.sources import joint  # loads the cab signal's kernels

            self._joints = joint.JointSource(coils, odometer, estimator)
            self._sources.append(self._joints)
        self._measured_ns = 0  # when the speed was last measured, by the wheels or otherwise
        self._unstarted_ns = 0  # the last frame in which no wheel had been heard
        self._losses_reported = 0
        self._events = events
        self._missing = ""  # what was last said to keep the train from being located
        self._ambiguous_groups = 0  # in a row, that could each have been another
        self._groups: tuple[PassedGroup, ...] = ()

    def ground_speed(self, now_ns: int) -> GroundSpeed | None:
        """From the addresses of earlier frames."""
        return self._cable.ground_speed(now_ns)

    def update(
        self, inputs: Inputs, coils: Sequence["CoilReading"], movement: Movement
    ) -> Position:
        samples = SourceInputs(
            inputs.scans, inputs.readings, inputs.passages, inputs.fixes, inputs.yaw_rates, coils
        )
        self._groups = ()
        if not movement.started:
            self._unstarted_ns = movement.now_ns
        elif self._advance(movement):
            self._cable.update(samples)
            self._balises.update(samples)
            self._groups = self._balises.passed
            if self._groups and any(passed.in_place for passed in self._groups):
                self._cable.reconsider()
                self._say_what_keeps_it_wide()
            if self._map_aided:
                self._map_aided.update(samples)
        if self._joints:
            self._joints.update(samples)
        if not self._estimator.bounded:
            self._say_what_is_missing()
        return self.position(movement)

    def start_from(self, observation: Observation, movement: Movement) -> Position:
        """Take the position that a wake-up has found."""
        self._estimator.assume(observation)
        return self.position(movement)

    def take_start_zone(self, zone_m: Interval, movement: Movement) -> Position:
        """The operator's word on where the front stands."""
        standing = movement.started and movement.measured and movement.standstill
        taken = self._estimator.take_start_zone(zone_m, self._line_m, standing)
        return structs.replace(self.position(movement), new_zone=taken)

    def position(self, movement: Movement) -> Position:
        estimator = self._estimator
        interval_m = estimator.interval_m
        return Position(
            movement.started and movement.now_ns - self._unstarted_ns > _TUNING.first_look_ns,
            estimator.located,
            estimator.bounded,
            estimator.losses,
            estimator.position_m,
            estimator.bounds_m,
            interval_m,
            estimator.source,
            self._groups,
            self._balises.group_open,
            self._motion(movement, interval_m),
            False,
            estimator.limited_by if estimator.bounded else "",
        )

    def source_views(self) -> list[SourceView]:
        odometer = self._odometer
        return [
            SourceView(one.source, one.position_now(odometer), *one.bounds_now(odometer))
            for one in self._estimator.last_of_each_source()
        ]

    def source_reports(self) -> list[SourceReport]:
        return [source.report for source in self._sources if source.report]

    def diagnose(self, faults: Faults) -> None:
        for source in self._sources:
            source.diagnose(faults)
        self._diagnose_loss(faults)

    def _diagnose_loss(self, faults: Faults) -> None:
        # A loss brakes the train even if two witnesses gave a new position in the same frame.
        losses = self._estimator.losses
        if losses != self._losses_reported or (losses and not self._estimator.bounded):
            self._losses_reported = losses
            faults.report(Fault.POSITION_LOST)

    def _say_what_is_missing(self) -> None:
        heard = [
            one.source
            for one in self.source_reports()
            if one.outcome in _WAITING and one.position_m is not None
        ]
        missing = (
            f"nothing bears the {heard[0]} out; it needs a second device, or a start zone"
            if heard
            else ""
        )
        if len(heard) > 1:
            missing = f"the {' and the '.join(heard)} do not agree; it needs a start zone"
        elif heard == [balise.SOURCE] and (places := self._balises.fitting_places) > 1:
            missing = (
                f"the spacings of the balise groups fit {places} places; it needs groups that are "
                "spaced unevenly, a second device, or a start zone"
            )
        elif heard == [balise.SOURCE]:
            missing = "one reader's groups count once their spacings fit one place only"
        if missing and missing != self._missing:
            self._events.add("not_located", missing)
        self._missing = missing

    def _say_what_keeps_it_wide(self) -> None:
        places = self._balises.fitting_places
        self._ambiguous_groups = self._ambiguous_groups + 1 if places > 1 else 0
        if self._ambiguous_groups == _TUNING.ambiguous_group_count:
            self._events.add(
                "not_narrowed",
                f"the spacings of the balise groups fit {places} places in the interval; it needs "
                "groups that are spaced unevenly, a second device, a start zone that holds one "
                "group at most, or trust_balises",
            )

    def _advance(self, movement: Movement) -> bool:
        """Says whether there is a speed by which to date the sources' samples."""
        self._estimator.advance()
        if movement.measured:
            self._measured_ns = movement.now_ns
        elif movement.now_ns - self._measured_ns > _TUNING.max_blind_ns:
            self._estimator.lose("nothing measures the speed")
            return False
        return True

    def _motion(self, movement: Movement, interval_m: Interval) -> Motion:
        direction, position_m = self._direction, self._estimator.position_m
        if not self._estimator.bounded:
            mark = movement.mark
            position_m, interval_m = mark.distance_m, Interval(mark.low_m, mark.high_m)
        interval_m = interval_m.facing(direction)
        speed_mps, top_mps = (
            direction * movement.speed_mps,
            movement.speeds_mps.facing(direction).high,
        )
        error_mps = top_mps - speed_mps if speed_mps > 0 else top_mps
        return Motion(
            movement.now_ns,
            direction * position_m,
            interval_m.low,
            interval_m.high,
            speed_mps,
            error_mps if error_mps > 0 and (movement.in_doubt or not movement.standstill) else 0.0,
            direction * movement.acceleration_mps2,
            movement.standstill,
            direction * movement.steady_acceleration_mps2,
        )
