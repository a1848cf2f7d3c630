"""The cab signal's authority. Of two coils, the one that promises less counts."""

from collections.abc import Sequence

from firmware_py.authority.cab_packets import packets
from firmware_py.authority.pairing import SETTLING_NS, Pairing
from firmware_py.authority.track_data import TrackData
from firmware_py.cab_signal import Code
from firmware_py.cab_signal.readings import CoilReading
from firmware_py.faults import Fault, Faults
from firmware_py.frame import Motion, Stop, StopCause
from firmware_py.model.ddx import DdxMessage
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.track_codes import Aspect

_JOINT_DELAY_S = 8.0  # how long after crossing a joint the receiver may take to say so
_PLACE_M = 2.0  # how far DDX may be out about a section's ends

Pair = tuple[Aspect, DdxMessage]


class CabSignal:
    """What each coil has read, and the aspect and message that the authority now rests on."""

    def __init__(self, configuration: Configuration, coils: int, events: EventLog) -> None:
        self.aspect: Aspect | None = None
        self._direction = configuration.mission.direction
        self._governs = configuration.rules.track_data == "cab-signal"
        self._pairings = [Pairing() for _ in range(coils)]
        self._readings: Sequence[CoilReading] = ()
        self._events = events
        self._shown: Code | None = None
        self._applied: Pair | None = None
        self._confirmed_ns = 0  # when the authority was last borne out
        self._problem = ""
        self._stopping = False

    def hear(self, readings: Sequence[CoilReading], now_ns: int) -> None:
        shown = None
        for pairing, reading in zip(self._pairings, readings, strict=True):
            if not self._readings:
                pairing.crossed_ns = now_ns  # start-up counts as a crossing
            for report in reading.reports:
                pairing.take(report, now_ns)
            code = reading.code
            if code and (shown is None or code.aspect.rank < shown.aspect.rank):
                shown = code
        if (shown and (shown.aspect, shown.system)) != (
            self._shown and (self.aspect, self._shown.system)
        ):
            self._events.add("aspect", f"{shown.aspect} ({shown.system})" if shown else "no code")
        self._readings = readings
        self._shown, self.aspect = shown, shown.aspect if shown else None

    def authorise(self, track: TrackData, motion: Motion) -> Stop | None:
        """Gives the order to trip, if there is one."""
        if not self._governs or track.plan is None:
            self._applied, self._stopping = None, False
            return None
        if self.aspect and self.aspect.brake_at_once:
            return Stop(StopCause.CAB_SIGNAL, "the cab signal orders the brake at once")
        now_ns, interval_m = motion.time_ns, motion.interval_m
        coils = zip(self._pairings, self._readings, strict=True)
        pairs = [pair for coil in coils if (pair := self._pair_that_fits(*coil, motion))]
        if pairs:
            pair = pairs[0] if pairs[0] == pairs[-1] else min(pairs, key=self._reach_m)
            if pair != self._applied:
                track.take(packets(*pair), self._direction * pair[1].entry_m, interval_m)
            self._applied, self._problem, self._stopping = pair, "", False
            self._confirmed_ns = now_ns
        elif not self._problem and not self._between_sections(now_ns):
            self._problem = self._explain()
            self._stopping = self._applied is not None
        if self._stopping and motion.standstill:
            track.restrict_to_block(interval_m)
            self._applied, self._stopping = None, False
        return None

    def diagnose(self, faults: Faults) -> None:
        if self._problem:
            fault = Fault.CODE_LOST if self._stopping else Fault.NO_CODE
            faults.report(fault, reason=self._problem)

    def _pair_that_fits(
        self, pairing: Pairing, reading: CoilReading, motion: Motion
    ) -> Pair | None:
        """The train must be able to be in the section that the message describes."""
        pair = pairing.pair(motion.time_ns)
        if pair is None or pair[1].direction != self._direction:
            return None
        entry_m = self._direction * pair[1].entry_m + reading.antenna_offset_m
        exit_m = entry_m + pair[1].blocks[0].length_m + _JOINT_DELAY_S * max(motion.speed_mps, 0)
        fits = motion.max_front_m >= entry_m - _PLACE_M and motion.min_front_m <= exit_m + _PLACE_M
        return pair if fits else None

    def _reach_m(self, pair: Pair) -> tuple[int, int]:
        aspect, message = pair
        free_m = sum(block.length_m for block in message.blocks[: aspect.free_blocks + 1])
        return self._direction * message.entry_m + free_m, aspect.rank

    def _between_sections(self, now_ns: int) -> bool:
        """The new section has not been read yet. That is excused once, and not for long."""
        recent = self._applied is None or now_ns - self._confirmed_ns < 2 * SETTLING_NS
        return recent and any(pairing.awaited(now_ns) for pairing in self._pairings)

    def _explain(self) -> str:
        if not self.aspect:
            return "no code is read"
        if not any(pairing.message for pairing in self._pairings):
            return "no DDX is read"
        return "its DDX is for another section"
