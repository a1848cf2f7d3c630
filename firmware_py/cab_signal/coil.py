"""One coil: its samples in, its joints to the estimator, and what it has read."""

import bisect

from firmware_py.cab_signal.pairing import Pairing
from firmware_py.cab_signal.receiver import CoilReceiver
from firmware_py.cab_signal.reports import CodeChange, DdxChange, Joint, Report
from firmware_py.model.mission import Configuration
from firmware_py.positioning.sources.joint import JointSource
from hal.samples import CoilBlock

_USUAL_RATE_HZ = 8000
_SILENCE_NS = 1_000_000_000


class Coil:
    def __init__(self, configuration: Configuration, joints: JointSource) -> None:
        self.pairing = Pairing()
        self.offset_m = 0.0
        self._direction = configuration.mission.direction
        self._tables = configuration.codes
        self._systems = configuration.line.track_circuit
        self._system_starts_m = [stretch.from_m for stretch in self._systems]
        self._joints = joints
        self._receiver, self._rate_hz = CoilReceiver(_USUAL_RATE_HZ, self._tables), _USUAL_RATE_HZ
        self._heard_ns: int | None = None
        self._exit_m: int | None = None  # of the section that DDX last described

    def listen(self, blocks: list[CoilBlock], now_ns: int) -> None:
        if self._heard_ns is None:
            self._heard_ns = self.pairing.crossed_ns = now_ns  # start-up counts as a crossing
        for block in blocks:
            if block.rate_hz != self._rate_hz:
                self._start_afresh(block.rate_hz, now_ns)
            receiver = self._receiver
            reports = receiver.gap(block.lost_samples) if block.lost_samples else []
            reports += receiver.feed(block.amps)
            self._joints.follow(block, receiver.samples, now_ns)
            self.offset_m, self._heard_ns = block.antenna_offset_m, now_ns
            for report in reports:
                self._take(report, now_ns)
        if now_ns - self._heard_ns > _SILENCE_NS and (self.pairing.code or self.pairing.message):
            self._start_afresh(self._rate_hz, now_ns)

    def _start_afresh(self, rate_hz: int, now_ns: int) -> None:
        self._take(CodeChange(0, None), now_ns)
        self._take(DdxChange(0, None), now_ns)
        self._receiver, self._rate_hz = CoilReceiver(rate_hz, self._tables), rate_hz
        self._joints.forget()

    def _take(self, report: Report, now_ns: int) -> None:
        self.pairing.take(report, now_ns)
        if isinstance(report, Joint):
            self._joints.cross(report.best_sample, report.earliest_sample, report.latest_sample)
            self._settle(None if self._exit_m is None else self._exit_m + self._direction)
        elif isinstance(report, DdxChange) and (message := report.message):
            # The sections on both sides must agree on where the joint is.
            if message.entry_m == self._exit_m and message.direction == self._direction:
                self._joints.place(message.entry_m)
            self._joints.forget()
            self._exit_m = message.entry_m + message.direction * message.blocks[0].length_m
            self._settle((message.entry_m + self._exit_m) / 2)

    def _settle(self, position_m: float | None) -> None:
        """The line file may say which of two systems that share their codes is meant here."""
        index = 0 if position_m is None else bisect.bisect(self._system_starts_m, position_m)
        self._receiver.settle_system(self._systems[index - 1].system if index else None)
