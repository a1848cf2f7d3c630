"""When the coil entered a section, as far as a coil that can stick is able to tell.

A stuck coil goes on with the old section, and shows the new one late by any amount. The change of
section then proves only that the coil was somewhere in the new one. But the coil rides ahead of the
first axle, so just beyond a joint no current flows under it until that axle has followed. A coil
that sticks over the joint skips this dead stretch, and one that sticks within it only draws it out.
Silence between two sections therefore begins no further on than the end of the dead stretch.
"""

from typing import NamedTuple

import numpy as np

from firmware_py.cab_signal.ddx_receiver import FRAME_TICKS, DdxReceiver
from firmware_py.cab_signal.evidence import HISTORY_TICKS
from firmware_py.cab_signal.joints import BLUR_TICKS, DELAY_TICKS, Crossing
from firmware_py.model.ddx import DdxMessage

# Of a carrier's usual power. Where one section gives way straight to the next, each keeps a quarter
# at the least, and so does a carrier whose phase jumps.
_SILENT_SHARE = 0.12
_PRESENT_SHARE = 0.5
_EDGE_TICKS = 3  # of a frame, which may lie this far beyond where it seems to


class Entry(NamedTuple):
    """At some time within `span`, the coil was in the section, or in its dead stretch."""

    span: Crossing
    in_dead_stretch: bool


class EntryFinder:
    """Remembers the last DDX message, and dates the entry into the section of the next."""

    def __init__(self, ddx: DdxReceiver) -> None:
        self._ddx = ddx
        self._start_tick = 0
        self._message: DdxMessage | None = None

    def restart(self, tick: int) -> None:
        self._start_tick = tick

    def find(self, message: DdxMessage, old_last_tick: int, now: int) -> Entry | None:
        """`old_last_tick` is where the last frame of the message before this one ended."""
        old, self._message = self._message, message
        if old is None or old == message:  # it may have been stuck for any length of time
            return None
        from_tick, to_tick = old_last_tick - FRAME_TICKS, self._ddx.first_tick
        all_heard = from_tick >= max(self._start_tick, now - HISTORY_TICKS)
        if all_heard and _follows(old, message):
            span = self._silence(old.section % 2, from_tick, to_tick)
            if span:
                return Entry(span, True)
        return Entry(Crossing(to_tick - FRAME_TICKS, from_tick, to_tick), False)

    def _silence(self, old_carrier: int, from_tick: int, to_tick: int) -> Crossing | None:
        """From the first silence after the old section's last frame until the new carrier came."""
        powers = self._ddx.powers.take(range(from_tick, to_tick), axis=1, mode="wrap")
        old, new = powers[old_carrier], powers[1 - old_carrier]
        old, new = old / old[:FRAME_TICKS].mean(), new / new[-FRAME_TICKS:].mean()
        between = slice(FRAME_TICKS - _EDGE_TICKS, _EDGE_TICKS - FRAME_TICKS)
        silent = np.flatnonzero(np.maximum(old, new)[between] < _SILENT_SHARE) + between.start
        if not len(silent):
            return None
        came = silent[-1] + np.argmax(new[silent[-1] :] > _PRESENT_SHARE)
        first_tick, last_tick = (from_tick - DELAY_TICKS + int(at) for at in (silent[0], came))
        return Crossing(first_tick, first_tick - BLUR_TICKS, last_tick + BLUR_TICKS)


def _follows(old: DdxMessage, new: DdxMessage) -> bool:
    return (
        old.direction == new.direction
        and old.exit_m == new.entry_m
        and old.carrier_hz != new.carrier_hz
    )
