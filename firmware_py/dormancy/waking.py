"""Waking up. The procedure is sent each frame's inputs and yields its outputs.

The remembered position is one witness, and the loop or the wake-up balise another. The train is
located only if they agree, and its interval then spans both, since either may be the one that lies.
"""

from collections.abc import Generator
from typing import TypeVar

from firmware_py.dormancy.jog import Jog, JogError
from firmware_py.model import profile
from firmware_py.model.mission import Configuration
from firmware_py.model.stored import Start, StoredPosition
from firmware_py.model.zone import LEAST_JOG_M, Zone
from firmware_py.odometry.wheel_odometry import Odometry
from firmware_py.positioning.observation import Observation, travel_since
from firmware_py.positioning.sources.cable_map import CableMap
from firmware_py.positioning.sources.places import places
from hal.radio import Keeping
from hal.samples import Inputs

Found = TypeVar("Found")
Steps = Generator[int, Inputs, Found]
Span = tuple[float, float, float]  # of the front: at least, probably, at most

_BRAKED = 0
_LOOP_WAIT_NS = 3_000_000_000
_TRACKSIDE_WAIT_NS = 6_000_000_000
_STOP_WAIT_NS = 10_000_000_000
_SETTLE_NS = 200_000_000
_AGREEING_SCANS = 3
_CROSSING_M = 0.02
_JOG_SLACK_M = 0.05
_ENDS = ("front", "rear")


class RefusalError(Exception):
    pass


class Waking:
    def __init__(self, configuration: Configuration, start: Start, odometry: Odometry) -> None:
        self._configuration = configuration
        self._direction = configuration.mission.direction
        self._record = start.record
        self._odometry = odometry
        self._cables = CableMap(configuration.line)
        self._start = odometry.mark()

    def procedure(self) -> Steps[Observation | None]:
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
        except JogError as error:
            raise RefusalError(str(error)) from None
        low_m, _, high_m = self._carried(stored)
        source = "cable" if zone.method == "loop" else "balise"
        bounds_m = min(low_m, measured[0]), max(high_m, measured[2])
        sigma_m = (measured[2] - measured[0]) / 4
        return Observation(
            source, "wake-up", measured[1], sigma_m, *bounds_m, self._odometry.mark()
        )

    def _remembered(self, record: bytes) -> tuple[StoredPosition, Zone]:
        try:
            stored = StoredPosition.unpack(record)
        except ValueError as error:
            raise RefusalError(str(error)) from None
        if stored.train != self._configuration.train.number:
            raise RefusalError(f"the stored position is that of train {stored.train}")
        for zone in self._configuration.line.zone:
            facing = zone.sign == stored.direction == self._direction
            if facing and zone.window_holds((stored.low_m, stored.high_m)):
                return stored, zone
        raise RefusalError(f"the stored position, {stored.position_m:.2f} m, is in no window")

    def _carried(self, stored: StoredPosition) -> Span:
        now, start = self._odometry.mark(), self._start
        return (
            stored.low_m + now.low_m - start.low_m,
            stored.position_m + now.distance_m - start.distance_m,
            stored.high_m + now.high_m - start.high_m,
        )

    def _compare(self, stored: StoredPosition, zone: Zone, measured: Span, what: str) -> None:
        low_m, position_m, high_m = self._carried(stored)
        allowed_m = zone.allowed_difference_m + (measured[2] - measured[0]) / 2
        if abs(measured[1] - position_m) > allowed_m or measured[0] > high_m or measured[2] < low_m:
            raise RefusalError(
                f"{what} gives {measured[1]:.2f} m, but the memory {position_m:.2f} m"
            )

    def _by_loop(self, stored: StoredPosition, zone: Zone, inputs: Inputs) -> Steps[Span]:
        before, inputs = yield from self._read_loop(inputs)
        for end, measured in zip(_ENDS, before, strict=True):
            self._compare(stored, zone, measured, f"the loop at the {end}")
        if not self._configuration.train.brakes.jog_interface:
            return before[0]
        jog = self._jog(zone, inputs)
        while jog.run_m[0] < LEAST_JOG_M:
            if jog.spent:
                raise RefusalError(f"a jog of {zone.jog_m:g} m is too short for this train")
            inputs = yield jog.steer(inputs.now_ns)
        inputs = yield from self._stop(inputs)
        after, _ = yield from self._read_loop(inputs)
        least_m, _, most_m = jog.run_m
        for end, first, second in zip(_ENDS, before, after, strict=True):
            moved_m = zone.sign * (second[1] - first[1])
            slack_m = (first[2] - first[0] + second[2] - second[0]) / 2 + _JOG_SLACK_M
            if not least_m - slack_m <= moved_m <= most_m + slack_m:
                raise RefusalError(
                    f"in the jog the loop at the {end} moved {moved_m:.2f} m, "
                    f"but the tachometer {jog.run_m[1]:.2f} m"
                )
        return after[0]

    def _read_loop(self, inputs: Inputs) -> Steps[tuple[list[Span], Inputs]]:
        """Where each end's antenna says that the front is."""
        deadline_ns = inputs.now_ns + _LOOP_WAIT_NS
        seen: list[list[Span]] = [[], []]
        while min(map(len, seen)) < _AGREEING_SCANS:
            if inputs.now_ns > deadline_ns:
                end = _ENDS[len(seen[0]) >= _AGREEING_SCANS]
                raise RefusalError(f"the loop is not read at the {end}")
            inputs = yield _BRAKED
            for spans, own in zip(seen, (inputs, inputs.second), strict=True):
                for span in self._loop_spans(own) if own else ():
                    if spans and (span[0] > spans[-1][2] or span[2] < spans[-1][0]):
                        spans.clear()
                    spans.append(span)
        return [spans[-1] for spans in seen], inputs

    def _loop_spans(self, inputs: Inputs) -> list[Span]:
        spans = []
        for place, offset_m in places(self._cables, inputs):
            low_m, high_m = (
                edge_m + self._direction * offset_m for edge_m in (place.low_m, place.high_m)
            )
            spans.append((low_m - _CROSSING_M, (low_m + high_m) / 2, high_m + _CROSSING_M))
        return spans

    def _ask_the_trackside(self, inputs: Inputs) -> Steps[bytes]:
        deadline_ns = inputs.now_ns + _TRACKSIDE_WAIT_NS
        reason = "the trackside does not answer"
        while inputs.now_ns < deadline_ns:
            inputs = yield _BRAKED
            for message in inputs.ground_messages:
                if message.keeping is Keeping.MOVED:
                    raise RefusalError("the trackside has seen the train move in the night")
                if message.record:  # it comes only once the trackside has heard the request
                    return message.record
                if message.keeping is Keeping.NOTHING:
                    reason = "the trackside has no position for this train"
        raise RefusalError(reason)

    def _by_balise(self, stored: StoredPosition, zone: Zone, inputs: Inputs) -> Steps[Span]:
        if not self._configuration.train.brakes.jog_interface:
            raise RefusalError("the train has no jog interface")
        inputs = yield _BRAKED
        jog = self._jog(zone, inputs)
        while (measured := self._wake_balise(zone, inputs)) is None:
            if jog.spent:
                raise RefusalError(f"no wake-up balise is found within a jog of {zone.jog_m:g} m")
            inputs = yield jog.steer(inputs.now_ns)
        self._compare(stored, zone, measured, "the wake-up balise")
        read = self._odometry.mark()
        yield from self._stop(inputs)
        now = self._odometry.mark()
        return (
            measured[0] + now.low_m - read.low_m,
            measured[1] + now.distance_m - read.distance_m,
            measured[2] + now.high_m - read.high_m,
        )

    def _wake_balise(self, zone: Zone, inputs: Inputs) -> Span | None:
        for passage in (*inputs.passages, *(inputs.second.passages if inputs.second else ())):
            identity = passage.identity
            laid = self._configuration.line.wake_group(zone)
            if laid is None or laid.key != (identity.region, identity.group):
                raise RefusalError(f"balise {identity} is not the wake-up balise")
            run_m, least_m, most_m = travel_since(passage.time, inputs.now_ns, self._odometry)
            front_m = laid.balise_m(identity.index) + self._direction * passage.antenna_offset_m
            return (
                front_m - laid.accuracy_m + least_m,
                front_m + run_m,
                front_m + laid.accuracy_m + most_m,
            )
        return None

    def _jog(self, zone: Zone, inputs: Inputs) -> Jog:
        if zone.jog_m > zone.reserved_m:
            raise RefusalError(f"a jog of {zone.jog_m:g} m exceeds the reserved distance")
        permille = profile.worst_gradient_permille(self._configuration.line, zone)
        return Jog(zone, self._configuration.train, permille, self._odometry, inputs.now_ns)

    def _stop(self, inputs: Inputs) -> Steps[Inputs]:
        began_ns = moving_ns = inputs.now_ns
        while inputs.now_ns - moving_ns < _SETTLE_NS:
            if inputs.now_ns - began_ns > _STOP_WAIT_NS:
                raise RefusalError("the train does not come to rest")
            inputs = yield _BRAKED
            moving_ns = moving_ns if self._odometry.standstill else inputs.now_ns
        return inputs
