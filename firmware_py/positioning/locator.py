"""One frame of positioning: odometry first, then each source, then what went wrong."""

from typing import TYPE_CHECKING

from firmware_py.faults import Fault, Faults
from firmware_py.model.events import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.odometry.dead_reckoning import GroundSpeed
from firmware_py.odometry.wheel_odometry import Odometry
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import travel_since
from firmware_py.positioning.sources.balise import BaliseSource
from firmware_py.positioning.sources.balise_groups import Assembler, Group, Sighting
from firmware_py.positioning.sources.cable import CableSource
from hal.samples import Inputs

if TYPE_CHECKING:
    from firmware_py.positioning.sources.map_aided import UnaidedSources

_MAX_BLIND_NS = 2_000_000_000
_MAX_REFUSED_BALISES = 2
_FIRST_LOOK_NS = 100_000_000
_GRIP_SETTLES_NS = 1_000_000_000


class Locator:
    def __init__(
        self, configuration: Configuration, max_acceleration_mps2: float, events: EventLog
    ) -> None:
        line, mission = configuration.line, configuration.mission
        self.odometry = Odometry(configuration.wheels, mission.direction, max_acceleration_mps2)
        self.estimator = Estimator(self.odometry, mission.start_zone_m, events)
        self.ground_speed: GroundSpeed | None = None
        self.assembler = Assembler()
        self.groups: list[tuple[Group, bool]] = []  # this frame's, and whether each was in place
        self._cable = CableSource(line, mission.direction, self.odometry, self.estimator)
        self._balises = BaliseSource(line, mission.direction, self.odometry, self.estimator)
        self.unaided: UnaidedSources | None = None
        if configuration.track_map is not None:
            from firmware_py.positioning.sources import (
                map_aided as unaided,  # only a line with a map loads its kernels
            )

            self.unaided = unaided.UnaidedSources(
                configuration.track_map, self.odometry, self.estimator
            )
        self._events = events
        self._measured_ns = 0  # when the speed was last measured, by the wheels or otherwise
        self._gripless_until_ns = 0
        self._losses_reported = 0
        self._unstarted_ns = 0

    def ready(self, now_ns: int) -> bool:
        """Whether the wheels have started, and the sources have had time for a first look."""
        return self.odometry.started and now_ns - self._unstarted_ns > _FIRST_LOOK_NS

    def update(self, inputs: Inputs) -> None:
        now_ns, odometry, estimator = inputs.now_ns, self.odometry, self.estimator
        self.groups = []
        was_slipping = odometry.grip.slipping
        self.ground_speed = self._cable.ground_speed(now_ns)
        odometry.update(now_ns, inputs.tachometers, self.ground_speed)
        if not odometry.started:
            self._unstarted_ns = now_ns
            return
        if odometry.grip.slipping != was_slipping:
            self._log_slip()
        estimator.advance()
        if self.ground_speed is not None or not odometry.blind_ns:
            self._measured_ns = now_ns
        elif now_ns - self._measured_ns > _MAX_BLIND_NS:
            estimator.lose("nothing measures the speed")
            return
        for scan in inputs.scans:
            self._cable.take_scan(scan, now_ns)
        for reading in inputs.readings:
            self._cable.take_reading(reading, now_ns)
        if inputs.passages or self.assembler.open:
            self._take_balises(inputs)
        if self.unaided is not None and (inputs.fixes or inputs.yaw_rates):
            self.unaided.take(inputs.fixes, inputs.yaw_rates)

    def _take_balises(self, inputs: Inputs) -> None:
        odometry, estimator, groups = self.odometry, self.estimator, []
        for passage in inputs.passages:
            travel_m = travel_since(passage.time, inputs.now_ns, odometry)
            groups += self.assembler.add(Sighting(passage, *travel_m, odometry.mark()))
        if self.assembler.open:
            groups += self.assembler.expire(odometry.mark())
        for group in groups:
            in_place = self._balises.take(group)
            self.groups.append((group, in_place))
            if in_place:
                self._cable.reconsider()
            elif (
                self._balises.refused_in_a_row >= _MAX_REFUSED_BALISES
                and estimator.source == "odometry"
            ):
                estimator.lose("balises contradict the odometry, and nothing else can decide")

    def diagnose(self, now_ns: int, faults: Faults) -> None:
        if self.odometry.lost:
            faults.report(Fault.ODOMETRY_LOST)
        grip = self.odometry.grip
        if grip.usable and not grip.gripping and self.ground_speed is None:
            self._gripless_until_ns = now_ns + _GRIP_SETTLES_NS
        if now_ns < self._gripless_until_ns:
            faults.report(Fault.GRIP_LOST)
        for number, wheel in enumerate(self.odometry.wheels, 1):
            if wheel.stuck or wheel.wrong:
                reason = "it is stuck" if wheel.stuck else "it disagrees with the ground"
                faults.report(Fault.TACHOMETER_WRONG, f"tachometer.{number}", reason)
        if problem := self._cable.problem(now_ns):
            faults.report(Fault.ADDRESS_WRONG, reason=problem)
        if self._balises.problem:
            faults.report(Fault.BALISE_WRONG, reason=self._balises.problem)
        if self.unaided is not None:
            self.unaided.diagnose(now_ns, faults)
        # A loss brakes the train even if two witnesses gave a new position in the same frame.
        losses = self.estimator.losses
        if losses != self._losses_reported or (losses and not self.estimator.bounded):
            self._losses_reported = losses
            faults.report(Fault.POSITION_LOST)

    def _log_slip(self) -> None:
        odometry = self.odometry
        if not odometry.grip.slipping:
            self._events.add("wheels_grip")
        elif odometry.grip.departure_mps * odometry.speed_mps >= 0:
            self._events.add("wheel_slip")
        else:
            self._events.add("wheel_slide")
