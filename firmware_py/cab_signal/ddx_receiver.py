"""DDX: differential detection at four phases of the bit clock, so that no clock is recovered.

A message is accepted when two frames in a row pass the CRC and are equal.
"""

import numpy as np

from firmware_py.cab_signal.evidence import HISTORY_TICKS, TICKS_PER_S, Floats, ticks
from firmware_py.cab_signal.front_end import TAP_TIMES_S, FilterBank
from firmware_py.cab_signal.kernels.ddx import (
    PER_TICK,
    PHASES,
    SOFT_RING,
    find_frames,
    recent_powers,
)
from firmware_py.model import ddx
from firmware_py.model.ddx import DdxMessage

FRAME_TICKS = ddx.FRAME_BITS * TICKS_PER_S // ddx.BAUD

_HOLD_TICKS = 4 * FRAME_TICKS + ticks(0.3)  # a joint spoils a frame on either side
_DUE_TICKS = FRAME_TICKS + 2  # from one frame to the next
_POWER_MARGIN = 1.3  # over the pick-up level, for what noise adds
_RECENT_TICKS = ticks(0.3)
_DOMINANCE = 2.5


class DdxReceiver:
    """Decodes DDX on both carriers, and holds the last accepted message until it expires."""

    def __init__(self, pick_up_amps: float) -> None:
        bits = TAP_TIMES_S * ddx.BAUD
        root_raised_cosine = np.sinc(2 * bits + 0.5) + np.sinc(2 * bits - 0.5)
        self._bank = FilterBank(ddx.CARRIERS_HZ, root_raised_cosine, PHASES * ddx.BAUD)
        self.least_power = _POWER_MARGIN * pick_up_amps**2
        self._soft_bits = np.zeros((2, SOFT_RING))
        self._frames = np.zeros((2 * PER_TICK, ddx.PACKED_BYTES + 1), np.uint8)
        self.powers = np.zeros((2, HISTORY_TICKS))
        self.message: DdxMessage | None = None
        self.first_tick = self.last_tick = 0  # where the message's first and latest frame ended
        self.run_tick = 0  # since when its frames have come with none missing
        self._accepted = self._candidate = b""
        self._candidate_tick = self._candidate_run_tick = 0

    def step(self, audio: Floats, tick: int) -> bool:
        """Whether a new message was accepted."""
        self._bank.run(audio, tick)
        count = find_frames(
            self._bank.bands,
            tick,
            ddx.SYNC_WORD,
            ddx.SYNC_BITS,
            self.least_power,
            self._soft_bits,
            self.powers,
            self._frames,
        )
        accepted = False
        for row in range(count):
            frame = self._frames[row].tobytes()
            accepted |= self._consider(frame[0], frame[1:], tick + 1)
        return accepted

    def restart(self) -> None:
        """Bits from before a gap must not complete a frame after it."""
        self._soft_bits[:] = 0

    def expire(self, now: int) -> bool:
        """Whether the message was lost just now."""
        if self.message is None or now - self.last_tick < _HOLD_TICKS:
            return False
        self.message, self._accepted = None, b""
        return True

    def is_unbroken(self, now: int) -> bool:
        """Whether no frame of the message is overdue."""
        return now - self.last_tick <= _DUE_TICKS

    def is_hidden(self, carrier: int, now: int) -> bool:
        """Whether the other carrier has lately been much the stronger."""
        own, other = recent_powers(self.powers, carrier, now, _RECENT_TICKS)
        return other > max(_DOMINANCE * own, self.least_power)

    def _consider(self, carrier: int, packed: bytes, now: int) -> bool:
        age_ticks = now - self._candidate_tick
        same_frame = packed == self._candidate and age_ticks < FRAME_TICKS // 2
        if same_frame or not ddx.is_intact(packed) or self.is_hidden(carrier, now):
            return False
        repeated = packed == self._candidate and age_ticks < _HOLD_TICKS
        if not repeated or age_ticks > _DUE_TICKS:
            self._candidate_run_tick = now - FRAME_TICKS
        self._candidate, self._candidate_tick = packed, now
        if packed == self._accepted:
            self.run_tick, self.last_tick = self._candidate_run_tick, now
        if not repeated or packed == self._accepted:
            return False
        try:
            message = DdxMessage.unpack(packed)
        except ValueError:  # a layout that this receiver does not know
            return False
        if message.carrier_hz != ddx.CARRIERS_HZ[carrier]:
            return False
        self.message, self._accepted = message, packed
        self.first_tick, self.last_tick = now - age_ticks, now
        self.run_tick = self._candidate_run_tick
        return True
