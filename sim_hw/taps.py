"""Listens on the world's wires: for their traffic, and for the positions that a controller claims.

Traffic is named from the controller's side, as in any recording.
"""

from collections.abc import Callable

from hal.channels import ByteTraffic, CanTraffic
from hal.protocols import claims
from hal.protocols.canopen import SYNC, CanFrame
from hal.protocols.claims import Claim
from sim_hw.devices.wiring import CanEnd, SerialEnd


class Claims:
    """The claims that have come since they were last taken, and what was wrong with any others."""

    def __init__(self) -> None:
        self.refusals: list[str] = []
        self._claims: list[Claim] = []

    def hear_on_link(self, payload: bytes, sent_ns: int) -> None:
        self.hear(claims.decode_link, payload, sent_ns)

    def hear(self, decode: Callable[[bytes, int], Claim], data: bytes, time_ns: int) -> None:
        try:
            self._claims.append(decode(data, time_ns))
        except ValueError as error:
            self.refusals.append(str(error))

    def take(self) -> list[Claim]:
        taken, self._claims = self._claims, []
        return taken


class SerialTap:
    """A serial wire's end that keeps a copy of what passes."""

    def __init__(self, end: SerialEnd) -> None:
        self._end = end
        self._traffic = ByteTraffic()

    def read(self) -> bytes:
        data = self._end.read()
        self._traffic.sent += data
        return data

    def write(self, data: bytes) -> None:
        self._traffic.received += data
        self._end.write(data)

    def set_plugged(self, plugged: bool) -> None:
        self._traffic.up = plugged
        self._end.set_plugged(plugged)

    def take(self) -> ByteTraffic:
        traffic, self._traffic = self._traffic, ByteTraffic(up=self._traffic.up)
        return traffic


class CanTap:
    """A bus's end that keeps a copy of what passes, and the time of the last SYNC."""

    def __init__(self, end: CanEnd, heard: Claims, now_ns: Callable[[], int]) -> None:
        self._end = end
        self._heard = heard
        self._now_ns = now_ns
        self._traffic = CanTraffic()
        self._sync_ns: int | None = None

    def read(self) -> list[CanFrame]:
        frames = self._end.read()
        self._traffic.sent += frames
        for frame in frames:
            if frame.id == SYNC:
                self._sync_ns = self._now_ns()
            elif frame.id == claims.NOW_ID:
                self._heard.hear(claims.decode_can, frame.data, self._now_ns())
            elif frame.id == claims.AT_SYNC_ID:
                self._hear_at_sync(frame.data)
        return frames

    def write(self, frames: list[CanFrame]) -> None:
        self._traffic.received += frames
        self._end.write(frames)

    def take(self) -> CanTraffic:
        traffic, self._traffic = self._traffic, CanTraffic()
        return traffic

    def _hear_at_sync(self, data: bytes) -> None:
        if self._sync_ns is None or self._now_ns() - self._sync_ns > 1000 * claims.MAX_AGE_US:
            self._heard.refusals.append("no SYNC came in the second before its CAN frame")
        else:
            self._heard.hear(claims.decode_can, data, self._sync_ns)
