"""One track circuit's transmitter: its code, and DDX on top."""

import functools
import math
from collections.abc import Callable

import numpy as np

from firmware_py.model import ddx
from firmware_py.model.track_codes import CodeTables, PulseCode, System
from sim_hw.rail_current import waves
from sim_hw.rail_current.transmission import Transmission
from sim_hw.rail_current.waves import Floats
from sim_hw.trackside.disturbance import Disturbance

Wave = tuple[Callable[..., None], tuple[object, ...]]  # a kernel, and its arguments after phases

_PULSE_AMPS = 2.0
_SHIFT_AMPS = 0.6


def _root_raised_cosine() -> Floats:
    """With full roll-off. The half step keeps clear of the formula's poles."""
    steps = waves.PULSE_REACH_BITS * waves.PULSE_STEPS
    bits = (np.arange(-steps, steps) + 0.5) / waves.PULSE_STEPS
    pulse: Floats = 4 / np.pi * np.cos(2 * np.pi * bits) / (1 - 16 * bits**2)
    return pulse


_DDX_PULSE = _root_raised_cosine()


class Transmitter:
    """Generates one section's waveform, going on from block to block."""

    def __init__(self, tables: CodeTables, chance: np.random.Generator) -> None:
        self._tables, self._chance = tables, chance
        self._phases = np.zeros(4)
        self._waves: list[Wave] = []
        self.sent: Transmission | None = None

    def send(
        self,
        sent: Transmission | None,
        sample_s: float,
        errors: Disturbance,
        heard_amps: float | None = None,
    ) -> None:
        """Within a section the phases run on. Another section's have nothing to do with them."""
        self._waves = self._waves_of(sent, sample_s, errors, heard_amps) if sent else []
        if _section(sent) != _section(self.sent):
            self._phases = self._chance.random(4) * (1, 1, 1, 2 * ddx.FRAME_BITS)
        self.sent = sent

    def add_to(self, amps: Floats) -> None:
        for add, arguments in self._waves:
            add(amps, self._phases, *arguments)

    def _waves_of(
        self, sent: Transmission, sample_s: float, errors: Disturbance, heard_amps: float | None
    ) -> list[Wave]:
        is_pulsed = sent.system in (System.AC_CODE, System.POLAR)
        usual_amps = _PULSE_AMPS if is_pulsed else _SHIFT_AMPS
        amps, ddx_amps = usual_amps if sent.amps is None else sent.amps, sent.ddx_amps
        if heard_amps is not None:
            amps, ddx_amps = heard_amps, ddx_amps * heard_amps / (amps or usual_amps)
        found: list[Wave] = []
        if sent.aspect or sent.low_hz:
            if sent.system is not System.POLAR and not 0 < sent.carrier_hz < 0.5 / sample_s:
                raise ValueError(f"{sent.system} cannot have a carrier of {sent.carrier_hz:g} Hz")
            step = (sent.carrier_hz + errors.carrier_error_hz) * sample_s
            make = self._pulses if is_pulsed else self._shift
            found.append(make(sent, amps, step, sample_s * (1 + errors.keying_error)))
        if sent.ddx:
            step = (sent.ddx.carrier_hz + errors.carrier_error_hz) * sample_s
            peak, signs = math.sqrt(2) * ddx_amps, _signs(sent.ddx)
            found.append((waves.add_dpsk, (peak, step, ddx.BAUD * sample_s, signs, _DDX_PULSE)))
        return found

    def _shift(self, sent: Transmission, amps: float, step: float, keying_s: float) -> Wave:
        tables = self._tables
        lows_hz = [c.low_hz for c in tables.shift_codes(sent.system) if c.aspect is sent.aspect]
        if not (sent.low_hz or lows_hz):
            raise ValueError(f"{sent.system} has no code for {sent.aspect}")
        table = tables.um71 if sent.system is System.UM71 else tables.shift
        shift_step = (sent.deviation_hz or table.deviation_hz) * keying_s
        keying_step = (sent.low_hz or lows_hz[-1]) * keying_s
        return waves.add_shift, (math.sqrt(2) * amps, step, keying_step, shift_step)

    def _pulses(self, sent: Transmission, amps: float, step: float, keying_s: float) -> Wave:
        options: list[tuple[PulseCode, float]]
        if sent.system is System.POLAR:
            step = 0.0
            options = [(c, amps if c.polarity == "+" else -amps) for c in self._tables.polar.code]
        else:
            codes = [code for code in self._tables.ac_code.code if code.cycle == sent.cycle]
            options = [(code, math.sqrt(2) * amps) for code in codes]
        for code, peak in options:
            if code.aspect is sent.aspect:
                period_s = sum(code.timing_s)
                edges = np.cumsum(code.timing_s[:-1]) / period_s
                return waves.add_pulses, (peak, step, keying_s / period_s, edges)
        raise ValueError(f"{sent.system} has no code for {sent.aspect or sent.low_hz}")


def _section(sent: Transmission | None) -> object:
    if sent is None:
        return None
    place = sent.ddx and (sent.ddx.section, sent.ddx.direction)
    return sent.system, sent.carrier_hz, sent.cycle, place


@functools.lru_cache(maxsize=16)
def _signs(message: ddx.DdxMessage) -> Floats:
    """Of two frames, since an odd number of reversals sends the second one upside down."""
    frame = ddx.SYNC_WORD.to_bytes(ddx.SYNC_BITS // 8) + message.pack()
    reversals = np.cumsum(np.unpackbits(np.frombuffer(2 * frame, np.uint8)))
    return np.where(reversals % 2, -1.0, 1.0)
