"""Waking up. The procedure is sent each frame's inputs and yields its outputs.

The remembered position is one witness, and the loop or the wake-up balise another. The train is
located only if they agree, and its interval then spans both, since either may be the one that lies.
"""

from collections.abc import Generator
from typing import TypeVar

from msgspec import structs

from firmware_py.authority.parameters import card_of, train_from
from firmware_py.dormancy.departure import Departure
from firmware_py.dormancy.jog import Jog, JogError, uncovered
from firmware_py.fault_model import BOUNDS
from firmware_py.frame import Jogging, Movement
from firmware_py.model import profile
from firmware_py.model.interval import Estimate, Interval, Mark
from firmware_py.model.mission import Configuration
from firmware_py.model.stored import Start, StoredPosition, StoredWheel
from firmware_py.model.zone import LEAST_JOG_M, Zone
from firmware_py.positioning.observation import Observation
from firmware_py.positioning.sources.cable_map import CableMap
from firmware_py.tuning import TUNING
from hal.radio import Keeping, Order
from hal.samples import INPUT_TIMEOUT_NS, Card, Inputs

Found = TypeVar("Found")
Steps = Generator[int, Inputs, Found]

_BRAKED = 0
_POWER_UP = Mark(0.0, 0.0, 0.0)
_LOOP_WAIT_NS = 3_000_000_000
_TRACKSIDE_WAIT_NS = 6_000_000_000
_AUTHORITY_WAIT_NS = 2_000_000_000
_STOP_WAIT_NS = 10_000_000_000
_SETTLE_NS = 200_000_000
_AGREEING_SCANS = TUNING.cable.agreeing_scan_count
_JOG_SLACK_M = 0.05
_FILES_CARD_NUMBER = 0xFFFF
_ENDS = ("front", "rear")


class RefusalError(Exception):
    pass


def _compare_runs(
    end: str, zone: Zone, first: Estimate, second: Estimate, run: Estimate, late_m: float
) -> None:
    """Between two readings of the loop, of which the second may be `late_m` behind the train."""
    moved_m = zone.sign * (second.likely_m - first.likely_m)
    slack_m = (first.bounds_m.width + second.bounds_m.width) / 2 + _JOG_SLACK_M + late_m
    if moved_m not in run.bounds_m.widened(slack_m):
        raise RefusalError(
            f"in the jog the loop at the {end} moved {moved_m:.2f} m, "
            f"but the tachometer {run.likely_m:.2f} m"
        )


class WakeUp:
    """One wake-up, as a procedure that is resumed in each frame."""

    _inputs: Inputs  # these two are of this frame
    _movement: Movement

    def __init__(
        self, configuration: Configuration, start: Start, departure: Departure, has_reader: bool
    ) -> None:
        self.card: Card | None = None  # yesterday's
        self.wheels: tuple[StoredWheel, ...] = ()  # likewise
        self.jog: Jog | None = None  # until the train stands again
        self.jogging: Jogging | None = None  # while a jog may release the brake
        self._configuration = configuration
        self._departure = departure
        self._direction = configuration.mission.direction
        self._record = start.record
        self._cables = CableMap(configuration.line)
        self._todays_card: Card | None = None
        self._heard_ns: dict[int, int] = {}  # by tachometer
        self._both_wheels = self._poor_rail = False
        try:
            self._remembered(start.record)
        except RefusalError:
            if has_reader and not self.card:  # there may have been one, so the driver must say
                self.card = structs.replace(card_of(configuration.train), number=_FILES_CARD_NUMBER)
        self._steps = self._procedure()
        next(self._steps)

    def step(self, inputs: Inputs, movement: Movement, card: Card | None, poor_rail: bool) -> int:
        """This frame's outputs. At the end, StopIteration carries the position that was found."""
        self._inputs, self._movement, self._todays_card = inputs, movement, card
        self._poor_rail = poor_rail
        self._heard_ns |= {sample.unit: inputs.now_ns for sample in inputs.tachometers}
        ages_ns = [inputs.now_ns - heard_ns for heard_ns in self._heard_ns.values()]
        self._both_wheels = sum(age_ns <= TUNING.wheel.max_age_ns for age_ns in ages_ns) > 1
        return self._steps.send(inputs)

    def _procedure(self) -> Steps[Observation | None]:
        """Raises RefusalError at the first check that fails. A conventional zone gives nothing."""
        inputs = yield _BRAKED
        stored, zone = self._remembered(self._record)
        try:
            if zone.method == "loop":
                measured = yield from self._by_loop(stored, zone, inputs)
            elif zone.method == "balise":
                stored, zone = self._remembered((yield from self._ask_the_trackside(inputs)))
                measured = yield from self._by_balise(stored, zone, inputs)
            else:
                return None
        except (JogError, RefusalError) as error:
            if self.jog and not self.jog.witnessed:
                yield from self._stop(self._inputs, self.jog)
            raise RefusalError(str(error)) from None
        source = "cable" if zone.method == "loop" else "balise"
        bounds_m = self._carried(stored).bounds_m.hull(measured.bounds_m)
        sigma_m = measured.bounds_m.width / 4
        return Observation(
            source, "wake-up", measured.likely_m, sigma_m, bounds_m, self._movement.mark
        )

    def _remembered(self, record: bytes) -> tuple[StoredPosition, Zone]:
        try:
            stored = StoredPosition.unpack(record)
        except ValueError as error:
            raise RefusalError(str(error)) from None
        if stored.train != self._configuration.train.number:
            raise RefusalError(f"the stored position is that of train {stored.train}")
        self.wheels = stored.wheels
        if stored.card:
            self.card = Card(*structs.astuple(stored.card))
        for zone in self._configuration.line.zone:
            facing = zone.sign == stored.direction == self._direction
            if facing and zone.window_holds(Interval(stored.low_m, stored.high_m)):
                return stored, zone
        raise RefusalError(f"the stored position, {stored.position_m:.2f} m, is in no window")

    def _carried(self, stored: StoredPosition) -> Estimate:
        remembered = Estimate(stored.position_m, Interval(stored.low_m, stored.high_m))
        return self._since(remembered, _POWER_UP)

    def _since(self, front: Estimate, then: Mark) -> Estimate:
        now = self._movement.mark
        return Estimate(
            front.likely_m + now.distance_m - then.distance_m, now.carry(front.bounds_m, then)
        )

    def _compare(self, stored: StoredPosition, zone: Zone, measured: Estimate, what: str) -> None:
        memory = self._carried(stored)
        allowed_m = zone.allowed_difference_m + measured.bounds_m.width / 2
        near = abs(measured.likely_m - memory.likely_m) <= allowed_m
        if not (near and measured.bounds_m.overlaps(memory.bounds_m)):
            raise RefusalError(
                f"{what} gives {measured.likely_m:.2f} m, but the memory {memory.likely_m:.2f} m"
            )

    def _by_loop(self, stored: StoredPosition, zone: Zone, inputs: Inputs) -> Steps[Estimate]:
        before, inputs = yield from self._read_loop(inputs)
        for end, measured in zip(_ENDS, before, strict=True):
            self._compare(stored, zone, measured, f"the loop at the {end}")
        if not self._configuration.train.brakes.jog_interface:
            return before[0]
        # One of the three may lie, so the front is no further ahead than the furthest says.
        fronts = (self._carried(stored), *before)
        furthest_m = max(front.bounds_m.facing(zone.sign).high for front in fronts)
        jog, inputs = yield from self._jog(stored, zone, furthest_m, inputs)
        while jog.run(self._movement).likely_m < LEAST_JOG_M:
            if jog.spent(self._movement):
                raise RefusalError(f"a jog of {zone.jog_m:g} m is too short for this train")
            inputs = yield self._steer(jog)
            jog.follow(self._movement, self._both_wheels)
            run = jog.run(self._movement)
            for end, first, own in zip(_ENDS, before, (inputs, inputs.second), strict=True):
                for front in self._loop_fronts(own) if own else ():
                    late_m = self._movement.speeds_mps.magnitude * INPUT_TIMEOUT_NS / 1e9
                    _compare_runs(end, zone, first, front, run, late_m)
        inputs = yield from self._stop(inputs, jog)
        after, _ = yield from self._read_loop(inputs)
        for end, first, second in zip(_ENDS, before, after, strict=True):
            _compare_runs(end, zone, first, second, jog.run(self._movement), 0.0)
        return after[0]

    def _read_loop(self, inputs: Inputs) -> Steps[tuple[list[Estimate], Inputs]]:
        """Where each end's antenna says that the front is."""
        deadline_ns = inputs.now_ns + _LOOP_WAIT_NS
        seen: list[list[Estimate]] = [[], []]
        while min(map(len, seen)) < _AGREEING_SCANS:
            if inputs.now_ns > deadline_ns:
                end = _ENDS[len(seen[0]) >= _AGREEING_SCANS]
                raise RefusalError(f"the loop is not read at the {end}")
            inputs = yield _BRAKED
            for fronts, own in zip(seen, (inputs, inputs.second), strict=True):
                for front in self._loop_fronts(own) if own else ():
                    if fronts and not front.bounds_m.overlaps(fronts[-1].bounds_m):
                        fronts.clear()
                    fronts.append(front)
        return [fronts[-1] for fronts in seen], inputs

    def _loop_fronts(self, inputs: Inputs) -> list[Estimate]:
        places = self._cables.places(inputs)
        spans_m = (place.span_m.shifted(self._direction * offset_m) for place, offset_m in places)
        return [Estimate(span_m.middle, span_m.widened(BOUNDS.crossing_m)) for span_m in spans_m]

    def _ask_the_trackside(self, inputs: Inputs) -> Steps[bytes]:
        deadline_ns = inputs.now_ns + _TRACKSIDE_WAIT_NS
        reason = "the trackside does not answer"
        while inputs.now_ns < deadline_ns:
            inputs = yield _BRAKED
            for message in inputs.ground_messages:
                if message.keeping is Keeping.MOVED:
                    raise RefusalError("the trackside has seen the train move in the night")
                # It comes once the trackside has heard the request. With the order to sleep, it is
                # last night's message, repeated by a radio that is stuck.
                if message.record and message.order is not Order.SLEEP:
                    return message.record
                if message.keeping is Keeping.NOTHING:
                    reason = "the trackside has no position for this train"
        raise RefusalError(reason)

    def _by_balise(self, stored: StoredPosition, zone: Zone, inputs: Inputs) -> Steps[Estimate]:
        if not self._configuration.train.brakes.jog_interface:
            raise RefusalError("the train has no jog interface")
        # Train detection cannot see a push as far as the end of the zone.
        furthest_m = max(zone.sign * zone.from_m, zone.sign * zone.to_m)
        jog, inputs = yield from self._jog(stored, zone, furthest_m, inputs)
        while (measured := self._wake_balise(zone, inputs)) is None:
            if jog.spent(self._movement):
                raise RefusalError(f"no wake-up balise is found within a jog of {zone.jog_m:g} m")
            inputs = yield self._steer(jog)
            jog.follow(self._movement, self._both_wheels)
        self._compare(stored, zone, measured, "the wake-up balise")
        read, stop_m = self._movement.mark, jog.longest_stop_m(self._movement)
        inputs = yield from self._stop(inputs, jog)
        found = self._since(measured, read)
        if jog.witnessed:
            return found
        # Nothing after the balise would show that a lone tachometer has lied about the stop.
        stopped_m = measured.bounds_m.plus(Interval(0.0, stop_m).facing(zone.sign))
        return Estimate(found.likely_m, found.bounds_m.hull(stopped_m))

    def _wake_balise(self, zone: Zone, inputs: Inputs) -> Estimate | None:
        for passage in (*inputs.passages, *(inputs.second.passages if inputs.second else ())):
            identity = passage.identity
            laid = self._configuration.line.wake_group(zone)
            if laid is None or laid.key != (identity.region, identity.group):
                raise RefusalError(f"balise {identity} is not the wake-up balise")
            run = self._movement.run_since(passage.time)
            front_m = laid.balise_m(identity.index) + self._direction * passage.antenna_offset_m
            bounds_m = Interval.around(front_m, laid.accuracy_m).plus(run.bounds_m)
            return Estimate(front_m + run.likely_m, bounds_m)
        return None

    def _jog(
        self, stored: StoredPosition, zone: Zone, furthest_m: float, inputs: Inputs
    ) -> Steps[tuple[Jog, Inputs]]:
        """`furthest_m` is how far ahead the front can be, in the direction of travel."""
        if zone.jog_m > zone.reserved_m:
            raise RefusalError(f"a jog of {zone.jog_m:g} m exceeds the reserved distance")
        deadline_ns = inputs.now_ns + _AUTHORITY_WAIT_NS
        inputs = yield _BRAKED
        while self._departure.awaited and inputs.now_ns < deadline_ns:
            inputs = yield _BRAKED
        if not self._movement.standstill:
            raise RefusalError("the train is moving")
        configuration = self._configuration
        trains = [configuration.train]
        for card in filter(None, (self.card, self._todays_card)):
            try:
                trains.append(
                    train_from(card, configuration.train, configuration.steepest_permille)
                )
            except ValueError as error:
                raise RefusalError(f"the card gives no brakes to jog with: {error}") from None
        permille = profile.worst_gradient_permille(configuration.line, zone)
        remembered_m = self._carried(stored).bounds_m.facing(zone.sign).high
        fronts_m = Interval(min(remembered_m, furthest_m), furthest_m)
        self.jog = jog = Jog(zone, trains, permille, fronts_m, self._movement, self._both_wheels)
        jog.count_on(profile.worst_adhesion(configuration.line, zone, configuration.rules))
        return jog, inputs

    def _steer(self, jog: Jog) -> int:
        if self._poor_rail:
            jog.count_on(self._configuration.rules.reduced_adhesion)
        authority = self._departure.for_the_jog(jog.zone, jog.fronts_m.low)
        if reason := uncovered(jog.zone, jog.fronts_m, authority):
            raise RefusalError(reason)
        self.jogging = jog.as_supervised(self._movement)
        return jog.steer(self._movement)

    def _stop(self, inputs: Inputs, jog: Jog) -> Steps[Inputs]:
        """A lone wheel's word that the train stands counts only once it must have stopped."""
        jog.end()
        self.jogging = None
        began_ns = moving_ns = inputs.now_ns
        stopped_ns = began_ns + jog.longest_stop_ns(self._movement)
        while inputs.now_ns - moving_ns < _SETTLE_NS:
            if inputs.now_ns - began_ns > _STOP_WAIT_NS:
                self.jog = None
                raise RefusalError("the train does not come to rest")
            inputs = yield _BRAKED
            jog.follow(self._movement, self._both_wheels)
            believed = jog.witnessed or inputs.now_ns > stopped_ns
            moving_ns = moving_ns if self._movement.standstill and believed else inputs.now_ns
        self.jog = None
        return inputs
