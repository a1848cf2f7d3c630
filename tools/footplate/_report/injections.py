"""The faults that were injected into a run: what each was, how large, and for how long."""

import math
from typing import NamedTuple

from footplate._report import wording
from footplate._report.digest import Digest
from footplate._report.page import Table
from footplate._report.track import Track
from sim_hw import faults

_ANY_UNITS = dict.fromkeys(faults.KINDS, 9999)
_REACTIONS = (
    "fault",
    "service_brake",
    "emergency_brake",
    "trip",
    "position_lost",
    "wake_refused",
    "unwanted_movement",
    "wheel_slip",
    "wheel_slide",
    "switched_over",
)


class Injection(NamedTuple):
    text: str  # as it was given
    name: str
    size: str  # with its unit, or empty
    from_s: float
    to_s: float  # infinite if nothing ends it

    @property
    def label(self) -> str:
        return f"{self.name}, {self.size}" if self.size else self.name


def injections(digest: Digest) -> list[Injection]:
    found: list[Injection] = []
    for event in digest.injections:
        time_s = event.time_ns / 1e9
        if event.name == "injected":
            found.append(_described(event.detail, time_s))
        else:
            found = [
                one._replace(to_s=min(one.to_s, time_s)) if one.text == event.detail else one
                for one in found
            ]
    return found


def table(digest: Digest, track: Track) -> Table:
    begun = injections(digest)
    reactions = [event for event in digest.events if event.name in _REACTIONS]
    rows = []
    for one in begun:
        following = "nothing of note"
        if after := next((each for each in reactions if each.time_ns / 1e9 >= one.from_s), None):
            delay_s = after.time_ns / 1e9 - one.from_s
            delay = f"{delay_s:.2f} s" if delay_s < 10 else wording.duration(delay_s)
            following = f"after {delay}, {after.name}: {after.detail}".removesuffix(": ")
        place = wording.number(track.at(one.from_s, track.place_m), "z.1f")
        size = one.size or wording.UNKNOWN
        rows.append([one.name, size, f"{one.from_s:.2f}", place, _lasted(one, digest), following])
    simulation, texts = digest.header.simulation, {one.text for one in begun}
    for text in simulation.faults if simulation else ():
        if text not in texts:
            one, none = _described(text, math.nan), wording.UNKNOWN
            rows.append([one.name, one.size or none, none, none, "never began", none])
    place = "Position, m" if track.on_line else "Run, m"
    return Table(["Fault", "Size", "From, s", place, "Lasted", "Followed by"], rows)


def _described(text: str, from_s: float) -> Injection:
    try:
        fault = faults.parse(text, _ANY_UNITS)
    except faults.FaultError:  # of another version
        return Injection(text, text, "", from_s, math.inf)
    scale = faults.KINDS[fault.device][fault.kind]
    to_s = math.inf if fault.end_ns is None else max(fault.end_ns / 1e9, from_s)
    size = f"{fault.size:g} {scale.unit}" if scale else ""
    return Injection(text, fault.name, size, from_s, from_s if fault.kind == "pushed" else to_s)


def _lasted(injection: Injection, digest: Digest) -> str:
    if injection.to_s == injection.from_s:
        return "once"
    end_s = digest.end.time_ns / 1e9 if digest.end else digest.time_s
    if injection.to_s > end_s:
        return "to the end"
    lasted_s = injection.to_s - injection.from_s
    return f"{round(lasted_s, 2):g} s" if lasted_s < 10 else wording.duration(lasted_s)
