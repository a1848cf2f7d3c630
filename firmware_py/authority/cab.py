"""The cab signal's authority. Of two coils, the one that promises less counts."""

from firmware_py.authority.cab_packets import packets
from firmware_py.authority.track_data import TrackData
from firmware_py.cab_signal import Code
from firmware_py.cab_signal.coil import Coil
from firmware_py.cab_signal.pairing import SETTLING_NS
from firmware_py.faults import Fault, Faults
from firmware_py.model.ddx import DdxMessage
from firmware_py.model.events import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.track_codes import Aspect
from firmware_py.positioning.locator import Locator
from firmware_py.positioning.sources.joint import JointSource
from firmware_py.protection.supervision import Motion
from hal.samples import Inputs

_JOINT_DELAY_S = 8.0  # how long after crossing a joint the receiver may take to say so
_PLACE_M = 2.0

Pair = tuple[Aspect, DdxMessage]


class CabSignal:
    def __init__(
        self, configuration: Configuration, coils: int, locator: Locator, events: EventLog
    ) -> None:
        self.aspect: Aspect | None = None
        self._direction = direction = configuration.mission.direction
        self._governs = configuration.rules.track_data == "cab-signal"
        placed_m: set[float] = set()
        self._coils = [
            Coil(
                configuration, JointSource(direction, locator.odometry, locator.estimator, placed_m)
            )
            for _ in range(coils)
        ]
        self._events = events
        self._shown: Code | None = None
        self._applied: Pair | None = None
        self._confirmed_ns = 0  # when the authority was last borne out
        self._problem = ""
        self._stopping = False

    def listen(self, inputs: Inputs) -> None:
        shown = None
        for coil, own in zip(self._coils, (inputs, inputs.second or inputs), strict=False):
            coil.listen(own.coil_blocks, inputs.now_ns)
            code = coil.pairing.code
            if code and (shown is None or code.aspect.rank < shown.aspect.rank):
                shown = code
        if (shown and (shown.aspect, shown.system)) != (
            self._shown and (self.aspect, self._shown.system)
        ):
            self._events.add("aspect", f"{shown.aspect} ({shown.system})" if shown else "no code")
        self._shown, self.aspect = shown, shown.aspect if shown else None

    def authorise(self, track: TrackData, motion: Motion) -> str:
        """Gives the reason for a trip, if there is one."""
        if not self._governs or track.plan is None:
            self._applied, self._stopping = None, False
            return ""
        if self.aspect and self.aspect.brake_at_once:
            return "the cab signal orders the brake at once"
        now_ns, interval_m = motion.time_ns, (motion.min_front_m, motion.max_front_m)
        pairs = [pair for coil in self._coils if (pair := self._pair_that_fits(coil, motion))]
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
        return ""

    def diagnose(self, faults: Faults) -> None:
        if self._problem:
            fault = Fault.CODE_LOST if self._stopping else Fault.NO_CODE
            faults.report(fault, reason=self._problem)

    def _pair_that_fits(self, coil: Coil, motion: Motion) -> Pair | None:
        """The train must be able to be in the section that the message describes."""
        pair = coil.pairing.pair(motion.time_ns)
        if pair is None or pair[1].direction != self._direction:
            return None
        entry_m = self._direction * pair[1].entry_m + coil.offset_m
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
        return recent and any(coil.pairing.awaited(now_ns) for coil in self._coils)

    def _explain(self) -> str:
        if not self.aspect:
            return "no code is read"
        if not any(coil.pairing.message for coil in self._coils):
            return "no DDX is read"
        return "its DDX is for another section"
