"""The cab signal's authority.

It is lengthened only by an aspect that the receiver has paired with this track's DDX, and shortened
by any aspect that is read. Of two coils, the one that promises less counts.
"""

import math
from collections.abc import Sequence

from firmware_py.authority.cab_packets import Grant
from firmware_py.authority.track_data import TrackData
from firmware_py.cab_signal import Code
from firmware_py.cab_signal.readings import CoilReading
from firmware_py.cab_signal.reports import Pair
from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.frame import Motion, Stop, StopCause
from firmware_py.model.ddx import DdxMessage
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.track_codes import Aspect, System

SETTLING_NS = 12_000_000_000  # by then the receiver has read the section beyond a joint
_JOINT_DELAY_S = 8.0  # how long after crossing a joint the receiver may take to say so
_PLACE_M = 2.0  # how far DDX may be out about a section's ends


class CabSignal:
    """What each coil reads, and the grant that the authority now rests on."""

    def __init__(self, configuration: Configuration, coils: int, events: EventLog) -> None:
        self._direction = configuration.mission.direction
        self._governs = configuration.rules.track_data == "cab-signal"
        self._three_aspect_systems = {
            system for system in System if Aspect.LU not in configuration.codes.aspects(system)
        }
        self._events = events
        self._readings: Sequence[CoilReading] = ()
        self._awaited_until_ns = [0] * coils  # each coil's reading of the section just entered
        self._shown: Code | None = None
        self._applied: Grant | None = None
        self._entered_m = -math.inf  # the entry of the furthest section that was read
        self._confirmed_ns = 0  # when a pair or a new section last bore the authority out
        self._problem = ""
        self._stopping = False

    @property
    def aspect(self) -> Aspect | None:
        return self._shown.aspect if self._shown else None

    def hear(self, readings: Sequence[CoilReading], now_ns: int) -> None:
        if not self._readings:
            self._confirmed_ns = now_ns
        for coil, reading in enumerate(readings):
            if reading.crossed or not self._readings:  # start-up counts as a crossing
                self._awaited_until_ns[coil] = now_ns + SETTLING_NS
        self._readings = readings
        codes = [code for reading in readings if (code := self._code_to_show(reading))]
        shown, before = min(codes, key=lambda code: code.aspect.rank, default=None), self._shown
        if (shown and (shown.aspect, shown.system)) != (before and (before.aspect, before.system)):
            self._events.add("aspect", f"{shown.aspect} ({shown.system})" if shown else "no code")
        self._shown = shown

    def authorise(self, track: TrackData, motion: Motion) -> Stop | None:
        """Gives the order to trip, if there is one."""
        if not self._governs or track.plan is None:
            self._applied, self._stopping = None, False
            return None
        if self.aspect and self.aspect.brake_at_once:
            return Stop(StopCause.CAB_SIGNAL, "the cab signal orders the brake at once")
        grant, reading_on = self._read(motion)
        if grant:
            self._problem, self._stopping, self._confirmed_ns = "", False, motion.time_ns
        elif not self._problem and not self._is_excused(reading_on, motion.time_ns):
            self._problem = self._explain(reading_on)
            self._stopping = self._applied is not None
        grant = grant or self._applied
        if grant and (grant := self._cut_by_unpaired_codes(grant, motion)) != self._applied:
            track.take(grant.packets(), grant.entry_m, motion.interval_m)
            self._applied = grant
        if self._stopping and motion.standstill:
            track.restrict_to_block(motion.interval_m)
            self._applied, self._stopping = None, False
        return None

    def diagnose(self, faults: Faults) -> None:
        if self._problem:
            fault = Fault.CODE_LOST if self._stopping else Fault.NO_CODE
            faults.report(fault, reason=self._problem)

    def _code_to_show(self, reading: CoilReading) -> Code | None:
        """Where the cab signal governs, the driver too sees a better aspect only once it counts."""
        code, pair, shown = reading.code, reading.pair, self._shown
        if code is None or not self._governs:
            return code
        if pair and pair.aspect is code.aspect and pair.message.direction == self._direction:
            return code
        if shown:
            return code if code.aspect.rank <= shown.aspect.rank else shown
        return None if code.aspect.free_blocks else code

    def _read(self, motion: Motion) -> tuple[Grant | None, bool]:
        """The least that a pair grants, and whether some coil has a code and DDX that fits."""
        grants, reading_on = [], False
        for coil, reading in enumerate(self._readings):
            if reading.code is None and reading.heard and self._may_be_at_a_joint(reading, motion):
                self._awaited_until_ns[coil] = motion.time_ns + SETTLING_NS
            message = reading.message
            if message is None or not self._fits(message, reading.antenna_offset_m, motion):
                continue
            reading_on = reading_on or reading.code is not None
            if self._direction * message.entry_m > self._entered_m:  # it may be too short to pair
                self._entered_m = self._direction * message.entry_m
                self._confirmed_ns = motion.time_ns
            if reading.pair:
                self._awaited_until_ns[coil] = 0
                grants.append(Grant.of(self._lasting(reading.pair), message))
        if len(grants) > 1 and grants[0] != grants[1]:
            grants.sort(key=lambda grant: (grant.end_m, grant.aspect.rank))
        return grants[0] if grants else None, reading_on

    def _lasting(self, pair: Pair) -> Aspect:
        """Where yellow follows straight on green, it would take back green's third block."""
        steps_down = pair.system in self._three_aspect_systems and pair.aspect.rank > Aspect.LU.rank
        return Aspect.LU if steps_down else pair.aspect

    def _may_be_at_a_joint(self, reading: CoilReading, motion: Motion) -> bool:
        """A train that creeps through the dead stretch loses its code before it finds the joint."""
        grant = self._applied
        coil_m = motion.interval_m.shifted(-reading.antenna_offset_m).widened(_PLACE_M)
        return grant is not None and (
            grant.block_at(coil_m.low - BOUNDS.dead_stretch_m) < grant.block_at(coil_m.high)
        )

    def _fits(self, message: DdxMessage, offset_m: float, motion: Motion) -> bool:
        """The train must be able to be in the section that the message describes."""
        entry_m = self._direction * message.entry_m + offset_m
        exit_m = entry_m + message.blocks[0].length_m + _JOINT_DELAY_S * max(motion.speed_mps, 0)
        return (
            message.direction == self._direction
            and motion.max_front_m >= entry_m - _PLACE_M
            and motion.min_front_m <= exit_m + _PLACE_M
        )

    def _cut_by_unpaired_codes(self, grant: Grant, motion: Motion) -> Grant:
        """Such a code may be a later section's, so it counts from the furthest one in reach."""
        for reading in self._readings:
            if reading.code and not reading.pair:
                coil_m = motion.max_front_m - reading.antenna_offset_m + _PLACE_M
                grant = grant.cut(reading.code.aspect, coil_m)
        return grant

    def _is_excused(self, reading_on: bool, now_ns: int) -> bool:
        """A section has not been read whole yet. That is excused, but not for long."""
        awaited = reading_on or now_ns < max(self._awaited_until_ns)
        return awaited and now_ns - self._confirmed_ns < 2 * SETTLING_NS

    def _explain(self, reading_on: bool) -> str:
        if not any(reading.code for reading in self._readings):
            return "no code is read"
        if not any(reading.message for reading in self._readings):
            return "no DDX is read"
        return "its DDX is too often broken" if reading_on else "its DDX is for another section"
