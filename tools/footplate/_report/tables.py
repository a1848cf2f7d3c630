"""The tables of a report."""

import bisect
from typing import NamedTuple

import numpy as np

from firmware_py.model.events import Event
from footplate._algorithms.figures import lines
from footplate._report import wording
from footplate._report.digest import Digest
from footplate._report.figures import Figures
from footplate._report.page import Table
from footplate._report.track import Track
from footplate._running.result import Result

_GRAVE = (
    "emergency_brake",
    "trip",
    "fault",
    "position_lost",
    "wake_refused",
    "unwanted_movement",
    "red_signal_passed",
)
_NOTABLE = (
    "service_brake",
    "warning",
    "injected",
    "restricted",
    "interrupted",
    "adhesion_reduced",
    "adhesion_waived",
    "cab_change_refused",
    "doors_withheld",
    "overshot",
)
_TONES = {
    **dict.fromkeys(_GRAVE, "bad"),
    **dict.fromkeys(_NOTABLE, "doubt"),
    **dict.fromkeys(("authority", "aspect"), "routine"),
}
_BRAKES_FOR = {
    "self_test": "the self-test proves the brake",
    "wake_up": "it ends the jog",
    "standby": "it keeps the train at rest",
    "dormant": "it keeps the train at rest",
    "shutdown": "the run ends",
}
_LONGEST_DELAY_S = 2.0  # from an intervention until its relay drops


class EventRow(NamedTuple):
    time: str
    place: str
    speed: str
    name: str
    detail: str
    tone: str


def events(digest: Digest, track: Track) -> list[EventRow]:
    rows = []
    for event in digest.events:
        time_s = event.time_ns / 1e9
        place = wording.number(track.at(time_s, track.place_m), "z.1f")
        speed = wording.number(track.at(time_s, track.columns["speed_kmh"]), "z.1f")
        tone = _TONES.get(event.name, "")
        detail = event.detail + _why_no_intervention(event, digest, track)
        rows.append(EventRow(f"{time_s:.2f}", place, speed, event.name, detail, tone))
    return rows


def _why_no_intervention(event: Event, digest: Digest, track: Track) -> str:
    if (event.name, event.detail) != ("relay_dropped", "by command") or not digest.rows.count:
        return ""
    time_s = event.time_ns / 1e9
    earlier = bisect.bisect(digest.interventions_s, time_s)
    if earlier and time_s - digest.interventions_s[earlier - 1] < _LONGEST_DELAY_S:
        return ""
    row = max(int(np.searchsorted(track.time_s, time_s, "right")) - 1, 0)
    mode = list(digest.words["mode"])[int(track.columns["mode"][row])]
    return f"; no intervention: {_BRAKES_FOR[mode]}" if mode in _BRAKES_FOR else ""


def sources(digest: Digest) -> Table:
    rows = [
        [
            source,
            f"{100 * use.frames / digest.rows.count:.1f}",
            wording.number(use.max_error_m, ".3f"),
            wording.number(use.widest_m, ".3f"),
        ]
        for source, use in sorted(digest.sources.items(), key=lambda item: -item[1].frames)
    ]
    return Table(["Source", "Frames, %", "Largest error, m", "Widest interval, m"], rows)


def check_points(figures: Figures) -> Table:
    rows = [
        [str(number), f"{point.position_m:.1f}", wording.number(point.error_m, "+.2f")]
        for number, point in enumerate(figures.position.check_points or (), 1)
    ]
    return Table(["Check point", "Position, m", "Error, m"], rows)


def percentiles(digest: Digest, result: Result | None) -> Table:
    figures_us = {}
    if result:
        timing = result.timing
        for name, one in (("Cost", timing.compute_us), ("Lateness", timing.lateness_us)):
            figures_us[name] = one.p50, one.p99, one.max
    elif digest.costs.count:
        for name, seen in (("Cost", digest.compute), ("Lateness", digest.lateness)):
            figures_us[name] = seen.percentile_us(50), seen.percentile_us(99), seen.max_us
    if digest.header.way == "lockstep":  # a simulated clock is never late
        figures_us.pop("Lateness", None)
    rows = [[name, *map(str, values)] for name, values in figures_us.items()]
    return Table(["Frame", "Median, µs", "99 %, µs", "Most, µs"], rows)


def tasks(result: Result | None) -> Table:
    rows = [
        [name, f"{task.mean_us:.1f}", str(task.max_us), str(task.overruns)]
        for name, task in (result.timing.tasks.items() if result else ())
    ]
    return Table(["Task", "Mean, µs", "Most, µs", "Over budget"], rows)


def set_up(digest: Digest, track: Track, figures: Figures) -> dict[str, str]:
    header = digest.header
    configuration, simulation = header.configuration, header.simulation
    train, rules, line = configuration.train, configuration.rules, track.line
    towards = "higher" if configuration.mission.direction > 0 else "lower"
    roles = [device.role for _, device in header.bench.devices]
    facts = {
        "Line": _listed(
            line.name,
            wording.length(line.length_m),
            f"run towards {towards} positions" + " at first" * bool(track.turns),
        ),
        "Train": _listed(train.name, f"{train.length_m:g} m", f"{train.max_speed_kmh:g} km/h"),
        "Supervision": f"{rules.curve} curve, track data from {rules.track_data}",
        "Devices": _listed(*(_times(role, roles.count(role)) for role in dict.fromkeys(roles))),
    }
    if header.other_controller:
        del facts["Supervision"]
        facts["Controller"] = "not Footplate's"
    if simulation:
        facts["Simulation"] = f"seed {header.seed}, {simulation.driver} driver"
        injected = [event.detail for event in digest.injections]
        facts["Faults"] = _listed(*dict.fromkeys([*simulation.faults, *injected])) or "none"
    if named := header.algorithms:
        facts |= {role.capitalize(): one.name for role, one in named.by_role().items()}
        facts |= lines(figures.estimator, figures.supervisor)
    if digest.started:
        facts["Started"] = digest.started.utc
    if (share := figures.transmitters_on_share) is not None:
        facts["Cable"] = f"its transmitters were on for {100 * share:.3g} % of the time"
    return facts | {"Recorded by": f"Footplate {header.version}, in format {header.format}"}


def _listed(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _times(role: str, count: int) -> str:
    return role if count == 1 else f"{role} ({count})"
