"""The universal receiver: every system's decoders run side by side on the coil's samples."""

import math

import numpy as np
from numpy.typing import ArrayLike

from firmware_py.cab_signal.ddx_receiver import DdxReceiver
from firmware_py.cab_signal.entries import EntryFinder
from firmware_py.cab_signal.evidence import BAND_RATE_HZ, TICKS_PER_S, Reading, ticks
from firmware_py.cab_signal.front_end import BAND_SHAPE, FilterBank, Intake
from firmware_py.cab_signal.joints import Crossing, JointFinder
from firmware_py.cab_signal.kernels.front_end import RATE_HZ
from firmware_py.cab_signal.pairing import Pairing
from firmware_py.cab_signal.pulses import PulseDecoder
from firmware_py.cab_signal.reports import (
    Code,
    CodeChange,
    DdxChange,
    Joint,
    Pair,
    Report,
    SectionEntry,
)
from firmware_py.cab_signal.shift import ShiftDecoder
from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import CodeTables, System

MIN_RATE_HZ = RATE_HZ
MAX_RATE_HZ = 192_000

_POLL_TICKS = 5

_SLACK_TICKS = ticks(0.1)


class CoilReceiver:
    """Turns one coil's samples into reports of codes, joints and DDX messages."""

    def __init__(self, sample_rate_hz: float, tables: CodeTables) -> None:
        if not MIN_RATE_HZ <= sample_rate_hz <= MAX_RATE_HZ:
            raise ValueError(f"the sample rate must be from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
        self._tick_samples = sample_rate_hz / TICKS_PER_S
        self._intake = Intake(sample_rate_hz)
        carriers_hz = [carrier.hz for carrier in tables.um71.carrier + tables.shift.carrier]
        self._bank = FilterBank([*carriers_hz, 0], BAND_SHAPE, BAND_RATE_HZ)
        self._shift = ShiftDecoder(tables, self._bank.bands)
        self._pulses = PulseDecoder(tables, self._bank.bands[-1])
        self._ddx = DdxReceiver(tables.ddx_pick_up_amps)
        self._joints = JointFinder(self._ddx)
        self._entries = EntryFinder(self._ddx)
        self._arbiter = Arbiter()
        self._pairing = Pairing()
        self._tick = 0
        self._code_is_owed = False
        self.samples = 0  # fed or lost so far
        self.code: Code | None = None
        self.pair: Pair | None = None  # while code and DDX are known to be from the same rails

    @property
    def message(self) -> DdxMessage | None:
        return self._ddx.message

    def settle_system(self, system: System | None) -> None:
        """Says which frequency-shift system the line has here. Any other value unsettles it."""
        self._shift.settle(system)

    def feed(self, amps: ArrayLike) -> list[Report]:
        block = np.ascontiguousarray(amps, np.float64)
        reports: list[Report] = []
        before, count, taken = self.samples, len(block), 0
        while taken < count and (taken := self._intake.take(block, taken)) >= 0:
            self.samples = before + taken
            self._step(reports)
        self.samples = before + count
        return reports

    def gap(self, lost_samples: int = 0) -> list[Report]:
        """Samples are missing here. What is shown ages by their time, and must be read afresh."""
        if lost_samples < 0:
            raise ValueError("the number of lost samples cannot be negative")
        self.samples += lost_samples
        self._tick = math.ceil(self.samples / self._tick_samples)
        self._intake.restart()
        self._ddx.restart()
        for part in (self._shift, self._pulses, self._joints, self._entries):
            part.restart(self._tick)
        self._pairing.cross(self._tick)  # a joint may have gone unheard
        reports: list[Report] = []
        self._expire(reports)
        self._pair()
        return reports

    def _step(self, reports: list[Report]) -> None:
        tick, audio, ddx = self._tick, self._intake.audio, self._ddx
        self._tick = now = tick + 1
        old_last_tick = ddx.last_tick
        if ddx.step(audio, tick) and ddx.message:
            self._cross_by_ddx(self._joints.from_ddx_message(ddx.message, old_last_tick), reports)
            entry = self._entry(ddx.message, old_last_tick)
            reports.append(DdxChange(self.samples, ddx.message, entry))
        self._bank.run(audio, tick)
        if reading := self._shift.step(tick):
            self._offer(reading, reports)
        for reading in self._pulses.step(tick):
            self._offer(reading, reports)
        if now % _POLL_TICKS == 0:
            self._cross_by_ddx(self._joints.from_ddx_carrier(now), reports)
            self._expire(reports)
        if reports or now % _POLL_TICKS == 0:
            self._pair()

    def _pair(self) -> None:
        ddx, self.pair = self._ddx, None
        if self.code and ddx.message and ddx.is_unbroken(self._tick):
            self.pair = self._pairing.pair(self.code, ddx.message, ddx.run_tick, ddx.last_tick)

    def _entry(self, message: DdxMessage, old_last_tick: int) -> SectionEntry | None:
        entry = self._entries.find(message, old_last_tick, self._tick)
        return entry and SectionEntry(message, entry.in_dead_stretch, *self._samples(entry.span))

    def _offer(self, reading: Reading, reports: list[Report]) -> None:
        is_chosen = self._arbiter.offer(reading, self._tick)
        chosen = self._arbiter.chosen
        if is_chosen and chosen and (joint := self._joints.from_code(chosen, self._tick)):
            self._cross(joint, reports)
        if is_chosen:
            self._pairing.offer(reading)
        self._show(is_chosen and self._code_is_owed, reports)

    def _expire(self, reports: list[Report]) -> None:
        self._arbiter.expire(self._tick, self._pulses.is_silent(self._tick))
        self._show(False, reports)
        if self._ddx.expire(self._tick):
            reports.append(DdxChange(self.samples, None))

    def _show(self, even_if_equal: bool, reports: list[Report]) -> None:
        code = self._arbiter.chosen.code if self._arbiter.chosen else None
        if code != self.code or even_if_equal:
            self.code, self._code_is_owed = code, False
            reports.append(CodeChange(self.samples, code))

    def _cross_by_ddx(self, joint: Crossing | None, reports: list[Report]) -> None:
        if joint:
            chosen = self._arbiter.chosen
            self._arbiter.leave_section(chosen.source if chosen else None, joint.best_tick)
            self._cross(joint, reports)

    def _cross(self, joint: Crossing, reports: list[Report]) -> None:
        reports.append(Joint(self.samples, *self._samples(joint)))
        self._pairing.cross(joint.earliest_tick)
        self._code_is_owed = True

    def _samples(self, joint: Crossing) -> tuple[int, int, int]:
        # Ticks that follow a gap begin up to one tick before their number says.
        early_ticks = self._tick - self.samples / self._tick_samples
        best, earliest, latest = (
            max(round(tick * self._tick_samples) - self._intake.delay_samples, 0)
            for tick in (
                joint.best_tick - early_ticks,
                joint.earliest_tick - max(early_ticks, 0),
                joint.latest_tick,
            )
        )
        return best, earliest, latest


class Arbiter:
    """Chooses the reading to show when several carriers have one.

    A carrier that came after another was last heard replaces it. Of carriers that are on the rails
    together, the most restrictive is shown.
    """

    def __init__(self) -> None:
        self._live: dict[str, Reading] = {}
        self._latest: dict[str, Reading] = {}
        self._left_source: str | None = None
        self._left_tick = 0.0
        self.chosen: Reading | None = None

    def offer(self, reading: Reading, now: int) -> bool:
        """Whether this reading is now the chosen one."""
        source = reading.source
        if source == self._left_source and reading.start_tick < self._left_tick - _SLACK_TICKS:
            return False
        earlier = self._latest.get(source)
        if earlier and now < earlier.expiry_tick:
            reading = reading._replace(present_by_tick=earlier.present_by_tick)
        self._live[source] = self._latest[source] = reading
        if len(self._live) > 1:
            newest = max(self._live.values(), key=lambda each: each.present_by_tick)
            self._live = {
                name: each
                for name, each in self._live.items()
                if each is newest or each.present_after_tick > newest.present_by_tick
            }
        self._choose()
        return self.chosen is reading

    def leave_section(self, source: str | None, tick: float) -> None:
        """What `source` carried before `tick` says nothing about the section that began then."""
        self._left_source, self._left_tick = source, tick

    def expire(self, now: int, pulses_are_silent: bool) -> None:
        for source, reading in list(self._live.items()):
            if now >= reading.expiry_tick or (pulses_are_silent and reading.powers is None):
                del self._live[source], self._latest[source]
                self._choose()

    def _choose(self) -> None:
        self.chosen = min(self._live.values(), key=_rank, default=None)


def _rank(reading: Reading) -> int:
    return reading.code.aspect.rank
