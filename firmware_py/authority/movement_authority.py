"""From packet 12 to an authority and its timers. Positions grow in the direction of travel."""

import math

from msgspec import structs

from firmware_py.frame import Motion
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.protection.records import Authority
from hal.telegram import DangerPoint, MovementAuthority, ReleaseRule, Timer


class Countdown:
    """A timer of an authority. When it runs out, `fallback` holds, if that reaches no further."""

    def __init__(
        self,
        seconds: float,
        fallback: Authority,
        start_m: float = -math.inf,
        stop_m: float = math.inf,
    ) -> None:
        self.fallback = fallback
        self.seconds = seconds
        self.start_m = start_m  # it starts when the front may have passed this
        self.stop_m = stop_m  # and stops when the front has surely passed this
        self._deadline_ns: float | None = None

    def has_run_out(self, motion: Motion) -> bool:
        if motion.min_front_m > self.stop_m:
            self._deadline_ns = math.inf
        elif self._deadline_ns is None and motion.max_front_m >= self.start_m:
            self._deadline_ns = motion.time_ns + self.seconds * 1e9
        return self._deadline_ns is not None and motion.time_ns >= self._deadline_ns


def from_packet(
    packet: MovementAuthority, reference_m: float, national_release_kmh: float
) -> tuple[Authority, list[Countdown]]:
    ends_m = [reference_m + section.end_m for section in packet.sections]
    bare = Authority(
        end_m=ends_m[-1],
        danger_m=ends_m[-1],
        signal_mps=packet.signal_kmh / KMH_PER_MPS,
        reference_m=reference_m,
        block_ends_m=tuple(ends_m),
    )

    def protected_by(point: DangerPoint | None) -> Authority:
        if point is None:
            return bare
        release_kmh = (
            national_release_kmh if point.release is ReleaseRule.NATIONAL else point.release
        )
        release_mps = None if point.release is ReleaseRule.ON_BOARD else release_kmh / KMH_PER_MPS
        return structs.replace(bare, danger_m=bare.end_m + point.beyond_m, release_mps=release_mps)

    countdowns = []

    def count(timer: Timer | None, fallback: Authority, start_m: float, stop_m: float) -> None:
        if timer is not None and timer.seconds is not None:
            countdowns.append(Countdown(timer.seconds, fallback, start_m, stop_m))

    authority = protected_by(packet.overlap or packet.danger_point)
    for section, entry_m in zip(packet.sections, [reference_m, *ends_m], strict=False):
        if timer := section.timer:
            count(timer, bare.cut_at(entry_m), -math.inf, reference_m + timer.at_m)
    if timer := packet.end_timer:
        start_m = reference_m + timer.at_m
        count(timer, bare.cut_at(start_m), start_m, math.inf)
    if packet.overlap and (timer := packet.overlap.timer):
        count(timer, protected_by(packet.danger_point), reference_m + timer.at_m, math.inf)
    if packet.end_kmh:
        count(Timer(packet.end_speed_timeout_s, 0.0), authority, -math.inf, math.inf)
        authority = structs.replace(authority, end_mps=packet.end_kmh / KMH_PER_MPS)
    return authority, countdowns
