"""The listen stage: each coil's samples in, and what it has read out."""

import bisect

from firmware_py.cab_signal.readings import CoilReading, SampleClock
from firmware_py.cab_signal.receiver import CoilReceiver
from firmware_py.cab_signal.reports import DdxChange, Joint, SectionEntry
from firmware_py.model.mission import Configuration
from hal.samples import CoilBlock, Inputs

_USUAL_RATE_HZ = 8000
_SILENCE_NS = 1_000_000_000


class CabListener:
    """The train's one or two coils."""

    def __init__(self, configuration: Configuration, coils: int) -> None:
        self._coils = [Coil(configuration) for _ in range(coils)]

    def listen(self, inputs: Inputs) -> list[CoilReading]:
        own = zip(self._coils, (inputs, inputs.second or inputs), strict=False)
        return [coil.listen(heard.coil_blocks, inputs.now_ns) for coil, heard in own]


class Coil:
    """One coil's receiver, and the section that it was last told of."""

    def __init__(self, configuration: Configuration) -> None:
        self._direction = configuration.mission.direction
        self._tables = configuration.codes
        self._systems = configuration.line.track_circuit
        self._system_starts_m = [stretch.from_m for stretch in self._systems]
        self._receiver, self._rate_hz = CoilReceiver(_USUAL_RATE_HZ, self._tables), _USUAL_RATE_HZ
        self._heard_ns = 0
        self._offset_m = 0.0
        self._exit_m: int | None = None  # of the section that DDX last described

    def listen(self, blocks: list[CoilBlock], now_ns: int) -> CoilReading:
        news: list[SampleClock | SectionEntry] = []
        crossed = False
        for block in blocks:
            if block.rate_hz != self._rate_hz:
                self._start_afresh(block.rate_hz)
            receiver = self._receiver
            reports = receiver.gap(block.lost_samples) if block.lost_samples else []
            reports += receiver.feed(block.amps)
            self._offset_m, self._heard_ns = block.antenna_offset_m, now_ns
            news.append(SampleClock(receiver.samples, block.end, block.rate_hz))
            for report in reports:
                if isinstance(report, Joint):
                    crossed = True
                    self._settle(None if self._exit_m is None else self._exit_m + self._direction)
                elif isinstance(report, DdxChange) and (message := report.message):
                    self._exit_m = message.exit_m
                    self._settle((message.entry_m + message.exit_m) / 2)
                    if report.entry and message.direction == self._direction:
                        news.append(report.entry)
        receiver, heard = self._receiver, now_ns - self._heard_ns <= _SILENCE_NS
        if not heard and (receiver.code or receiver.message):
            receiver = self._start_afresh(self._rate_hz)
        return CoilReading(
            receiver.code, receiver.message, receiver.pair, heard, crossed, self._offset_m, news
        )

    def _start_afresh(self, rate_hz: int) -> CoilReceiver:
        self._receiver, self._rate_hz = CoilReceiver(rate_hz, self._tables), rate_hz
        return self._receiver

    def _settle(self, position_m: float | None) -> None:
        """The line file may say which of two systems that share their codes is meant here."""
        index = 0 if position_m is None else bisect.bisect(self._system_starts_m, position_m)
        self._receiver.settle_system(self._systems[index - 1].system if index else None)
