"""The charts of a run, as data for assets/chart.js, which describes their form."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from firmware_py.model.events import Event
from footplate._report import width, wording
from footplate._report.batches import Array
from footplate._report.digest import Digest
from footplate._report.figures import Figures
from footplate._report.injections import injections
from footplate._report.track import Track, Way
from footplate._report.wake_ups import WakeUp
from sim_hw.referee.movement import UNKNOWN_MODE

Spec = dict[str, Any]

_MARKED_EVENTS = ("warning", "service_brake", "emergency_brake", "trip", "fault", "cab_changed")
_POSITION_EVENTS = ("located", "position_lost", "wake_refused")
_SERVICE_EVENTS = ("cab_changed", "creeping", "overshot", "doors_withheld")
_DECIMALS = {"time_s": 3, "error_m": 4, "low_m": 3, "high_m": 3}
_DECIMALS |= dict.fromkeys(width.COLUMNS, 2)
_SPEEDS = (
    ("ceiling", "Ceiling"),
    ("intervention", "Intervention"),
    ("permitted", "Permitted"),
    ("true", "True speed"),
    ("speed", "Measured speed"),
)
_BRAKES = [None, ["service", "service_brake"], ["emergency", "emergency_brake"], ["holding"] * 2]
_HOLDING = 3
_BRAKE_LANE = {"label": "Brake", "column": "brake", "words": _BRAKES, "keyed": "Brake:"}
_LOOK_AHEAD_SHARE, _LOOK_AHEAD_M = 0.25, 50.0


def charts(digest: Digest, track: Track, figures: Figures) -> Spec:
    if not digest.rows.count:
        return {"tables": {}, "charts": {}}
    in_space = [
        _distance_axis(track, way) for way in track.ways if way.facing in track.columns["facing"]
    ]
    in_time = [_time_axis(digest, track)]
    axes = in_time + in_space if track.turns else in_space + in_time
    tables, bars = {"frames": _frames(digest, track)}, _fault_bars(digest, track)
    drawn = {"speed": _speed_chart(digest, track) | {"axes": axes, "bars": bars}}
    if digest.sources:
        standing = bool(track.pauses) or digest.distance_m < 1
        drawn["position"] = _position_chart(digest, track, figures) | {"bars": bars}
        drawn["position"]["axes"] = in_time + in_space if standing else axes
        drawn["width"] = width.chart(_lane(digest, "limited_by"))
        drawn["width"]["axes"] = drawn["position"]["axes"]
    if track.on_line and (track.turns or any(digest.words["by"])):
        tables["journey"] = _journey_frames(digest, track)
        drawn["journey"] = _journey_chart(digest, track) | {"axes": in_time}
        if math.isfinite(digest.energy_kwh):
            drawn["energy"] = _energy_chart() | {"axes": in_time}
    for number, wake_up in enumerate(digest.wake_ups.kept, 1):
        name, frames = f"wake-up-{number}", wake_up.frames()
        if len(frames["time_s"]) > 1:
            tables[name] = _wake_up_frames(digest, wake_up, frames)
            drawn[name] = _wake_up_chart(digest, wake_up, frames) | {"table": name}
    if digest.costs.count:
        tables["costs"] = _costs(digest, track)
        drawn["timing"] = _timing_chart(digest) | {"axes": in_time}
    return {"tables": tables, "charts": drawn}


def _frames(digest: Digest, track: Track) -> Spec:
    breaks = [pause.row for pause in track.pauses]
    brake = _with_holding(track.columns["brake"], track.time_s, digest.interventions_s, breaks)
    columns = track.columns | {"brake": brake}
    names = [*_DECIMALS, *(f"{name}_kmh" for name, _ in _SPEEDS)]
    table = {name: _listed(columns[name], _DECIMALS.get(name, 2)) for name in names}
    table |= {way.column: _listed(track.only(way, track.place_m), 2) for way in track.ways}
    table |= {
        name: _listed(columns[name], 0)
        for name in ("mode", "source", "aspect", "reduced_adhesion", "limited_by", "brake")
    }
    return {"columns": table, "breaks": sorted({*breaks, *track.turns})}


def _with_holding(
    brake: Array, time_s: Array, interventions_s: list[float], breaks: list[int]
) -> Array:
    """An application of the brake only holds the train, until an intervention comes within it."""
    begins = np.diff(brake > 0, prepend=False)
    begins[breaks] = True
    first_rows = np.maximum.accumulate(np.where(begins, np.arange(len(brake)), 0))
    so_far = np.searchsorted(interventions_s, time_s, "right")
    before = np.append(0, so_far)[first_rows]
    return np.where((brake > 0) & (so_far == before), _HOLDING, brake)


def _journey_frames(digest: Digest, track: Track) -> Spec:
    length_m, columns = digest.header.configuration.train.length_m, track.columns
    rear_m = track.place_m - track.direction * columns["facing"] * length_m
    table = {name: _listed(columns[name], 3) for name in ("time_s", "energy_kwh", "by", "doors")}
    table |= {
        "front_m": _listed(track.place_m, 2),
        "low_m": _listed(np.minimum(track.place_m, rear_m), 1),
        "high_m": _listed(np.maximum(track.place_m, rear_m), 1),
    }
    return {"columns": table, "breaks": [pause.row for pause in track.pauses]}


def _journey_chart(digest: Digest, track: Track) -> Spec:
    calls = digest.header.configuration.mission.calls
    marks_m = {one.name: one.mark_for(track.direction) for one in track.line.station}
    marks_m = {call.station: call.stop_m for call in calls} | marks_m
    lanes = [_lane(digest, "by") | {"label": "Driving"}, _lane(digest, "doors")]
    lanes[1] |= {
        "keyed": "Doors",
        "words": [None if not one or one[0] == "closed" else one for one in lanes[1]["words"]],
    }
    return {
        "table": "journey",
        "label": "Position on the line",
        "unit": "m",
        "height": 300,
        "floating": True,
        "band": {"low": "low_m", "high": "high_m", "label": "The train"},
        "lines": [{"column": "front_m", "label": "Its front", "style": "speed"}],
        "guides": [{"y": at_m, "label": name} for name, at_m in marks_m.items()],
        "lanes": lanes if any(digest.words["by"]) else [],
        "marks": [
            _mark(one.name, _label(one), one.detail, None, time_s=one.time_ns / 1e9)
            for one in digest.events
            if one.name in _SERVICE_EVENTS
        ],
    }


def _energy_chart() -> Spec:
    lines = [{"column": "energy_kwh", "label": "Net energy", "style": "permitted"}]
    return {"table": "journey", "label": "Energy", "unit": "kWh", "height": 160, "lines": lines}


def _wake_up_frames(digest: Digest, wake_up: WakeUp, frames: dict[str, Array]) -> Spec:
    since_s = [time_s - wake_up.from_s for time_s in digest.interventions_s]
    since_s = [time_s for time_s in since_s if time_s >= 0]
    frames = frames | {"brake": _with_holding(frames["brake"], frames["time_s"], since_s, [])}
    names = ("time_s", "speed_kmh", "true_kmh", "mode", "brake")
    return {"columns": {name: _listed(frames[name], 2) for name in names}, "breaks": []}


def _costs(digest: Digest, track: Track) -> Spec:
    columns = digest.costs.columns()
    breaks = np.searchsorted(columns["time_s"], [pause.to_s for pause in track.pauses]).tolist()
    return {"columns": {name: _listed(one, 3) for name, one in columns.items()}, "breaks": breaks}


def _listed(values: Array, decimals: int) -> list[float | None]:
    return [
        None if not math.isfinite(value) else int(value) if value.is_integer() else value
        for value in values.round(decimals).tolist()
    ]


def _distance_axis(track: Track, way: Way) -> Spec:
    places_m, direction = track.only(way, track.place_m), track.direction * way.facing
    low_m, high_m = float(np.nanmin(places_m)), float(np.nanmax(places_m))
    reach_m = max(_LOOK_AHEAD_SHARE * (high_m - low_m), _LOOK_AHEAD_M)
    ends_m = [at_m for at_m in track.danger_points_m(way) if -reach_m < at_m - low_m]
    ends_m = [low_m, high_m, *(at_m for at_m in ends_m if at_m - high_m < reach_m)]
    return {
        "name": ("Up" if direction > 0 else "Down") if track.turns else "Distance",
        "column": way.column,
        "label": "Position on the line" if track.on_line else "Distance run",
        "unit": "m",
        "range": [min(ends_m), max(ends_m)][::direction],
    }


def _time_axis(digest: Digest, track: Track) -> Spec:
    cuts = []
    for from_s, to_s, _ in track.pauses:
        lost = any(
            gap.time_ns / 1e9 <= to_s and from_s <= gap.until_ns / 1e9 for gap in digest.gaps
        )
        cause = "not recorded" if lost else "without a frame"
        if not lost and _mode_at(digest, track, from_s) == "dormant":
            cause = "asleep"
        cuts.append([from_s, to_s, f"{wording.duration(to_s - from_s)} {cause}"])
    span_s = [float(track.time_s[0]), float(track.time_s[-1])]
    axis = {"name": "Time", "column": "time_s", "label": "Time", "unit": "s"}
    return axis | {"range": span_s, "cuts": cuts}


def _mode_at(digest: Digest, track: Track, time_s: float) -> str | None:
    return list(digest.words["mode"])[round(track.at(time_s, track.columns["mode"]))]


def _speed_chart(digest: Digest, track: Track) -> Spec:
    lanes = [_lane(digest, "mode"), _BRAKE_LANE]
    if any(digest.words["aspect"]):
        lanes.insert(0, _lane(digest, "aspect"))
    if any(digest.words["reduced_adhesion"]):
        lanes.append(_lane(digest, "reduced_adhesion") | {"label": "Poor rail"})
    targets = [
        _mark("target", "Target", f"{speed_kmh:g} km/h", speed_kmh, **{way.column: place_m})
        for way in track.ways
        for place_m, speed_kmh in track.targets(way)
    ]
    return {
        "table": "frames",
        "label": "Speed",
        "unit": "km/h",
        "height": 340,
        "lines": _speed_lines(_known_speeds(digest)),
        "lanes": lanes,
        "posts": _posts(digest, track),
        "marks": targets + _event_marks(digest, track, _MARKED_EVENTS, "speed_kmh"),
    }


def _known_speeds(digest: Digest) -> list[tuple[str, str]]:
    """Another controller's own speeds are known only from its display."""
    unknown: tuple[str, ...] = ()
    if digest.header.other_controller:
        shown = digest.words["mode"].keys() - {UNKNOWN_MODE}
        unknown = ("intervention",) if shown else ("intervention", "permitted", "speed")
    return [one for one in _SPEEDS if one[0] not in unknown]


def _position_chart(digest: Digest, track: Track, figures: Figures) -> Spec:
    checks = [
        _mark("check", "Check point", f"{error_m:+.2f} m", error_m, place_m=position_m)
        for position_m, error_m in figures.position.checks()
    ]
    begun = [
        _mark("injected", "Injected", one.label, None, **_moment(track, one.from_s))
        for one in injections(digest)
    ]
    return {
        "table": "frames",
        "label": "From the truth" if digest.header.simulation else "From the estimate",
        "unit": "m",
        "height": 220,
        "band": {"low": "low_m", "high": "high_m", "label": "Interval"},
        "lines": [{"column": "error_m", "label": "Error", "style": "speed"}],
        "lanes": [_lane(digest, "source") | {"keyed": "By"}],
        "marks": checks + begun + _event_marks(digest, track, _POSITION_EVENTS, None),
        "stretches": _tunnels(track),
        "compressible": True,
    }


def _wake_up_chart(digest: Digest, wake_up: WakeUp, frames: dict[str, Array]) -> Spec:
    axis = {"name": "Time", "column": "time_s", "label": "Time since waking", "unit": "s"}
    return {
        "label": "Speed",
        "unit": "km/h",
        "height": 130,
        "axes": [axis | {"range": [0, float(frames["time_s"][-1])]}],
        "lines": _speed_lines(_SPEEDS[-2:]),
        "lanes": [_lane(digest, "mode"), _BRAKE_LANE],
        "marks": [
            _mark(event.name, _label(event), event.detail, None, time_s=wake_up.since_s(event))
            for event in wake_up.events
            if event.name in (*_POSITION_EVENTS, "fault")
        ],
    }


def _speed_lines(speeds: Iterable[tuple[str, str]]) -> list[Spec]:
    return [{"column": f"{name}_kmh", "label": text, "style": name} for name, text in speeds]


def _fault_bars(digest: Digest, track: Track) -> list[Spec]:
    bars = []
    for one in injections(digest):
        ends_s = [min(time_s, float(track.time_s[-1])) for time_s in (one.from_s, one.to_s)]
        during = (track.time_s >= ends_s[0]) & (track.time_s <= ends_s[1])
        at = {"time_s": ends_s}
        for way in track.ways:
            places_m = track.place_m[during & (track.columns["facing"] == way.facing)].tolist()
            places_m += [track.at(s, track.place_m) for s in ends_s if track.way_at(s) == way]
            at |= {way.column: [min(places_m), max(places_m)]} if places_m else {}
        bars.append({"label": "Injected", "text": one.label, "at": at})
    return bars


def _tunnels(track: Track) -> list[Spec]:
    """Each once along the line, and in time once for each passage."""
    stretches = []
    for tunnel in track.line.tunnel if track.on_line else ():
        inside = (track.place_m >= tunnel.from_m) & (track.place_m <= tunnel.to_m)
        edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
        places = [{"time_s": track.time_s[[first, end - 1]].tolist()} for first, end in edges]
        places.append({way.column: [tunnel.from_m, tunnel.to_m] for way in track.ways})
        text = f"{tunnel.from_m:g} to {tunnel.to_m:g} m"
        stretches += [{"label": "Tunnel", "text": text, "at": at} for at in places]
    return stretches


def _timing_chart(digest: Digest) -> Spec:
    return {
        "table": "costs",
        "label": "Duration",
        "unit": "ms",
        "height": 180,
        "lines": [
            {"column": "lateness_ms", "label": "Lateness", "style": "intervention"},
            {"column": "compute_ms", "label": "Cost", "style": "speed"},
        ],
        "level": {"y": digest.header.frame_ns / 1e6, "label": "One frame"},
    }


def _lane(digest: Digest, name: str) -> Spec:
    words = [
        [word.replace("_", " "), f"{name}-{word}"] if word else None for word in digest.words[name]
    ]
    return {"label": name.capitalize(), "column": name, "words": words}


def _posts(digest: Digest, track: Track) -> list[Spec]:
    simulation = digest.header.simulation
    reds = {red.signal for red in simulation.red_signals} if simulation else set()
    posts = [
        _mark("danger", "Danger point", f"{at_m:.1f} m", None, **{way.column: at_m})
        for way in track.ways
        for at_m in track.danger_points_m(way)
    ]
    for way in track.ways if track.on_line else ():
        for signal in track.line.signals_for(track.direction * way.facing):
            style, label = (
                ("red", "Signal set to red") if signal.name in reds else ("signal", "Signal")
            )
            posts.append(_mark(style, label, signal.name, None, **{way.column: signal.position_m}))
    return posts


def _event_marks(
    digest: Digest, track: Track, names: tuple[str, ...], column: str | None
) -> list[Spec]:
    marks = []
    for event in digest.events:
        if event.name in names:
            time_s = event.time_ns / 1e9
            height = track.at(time_s, np.nan_to_num(track.columns[column])) if column else None
            at = _moment(track, time_s)
            marks.append(_mark(event.name, _label(event), event.detail, height, **at))
    return marks


def _moment(track: Track, time_s: float) -> dict[str, float]:
    return {"time_s": time_s, track.way_at(time_s).column: track.at(time_s, track.place_m)}


def _label(event: Event) -> str:
    return event.name.replace("_", " ").capitalize()


def _mark(style: str, label: str, text: str, y: float | None, **at: float) -> Spec:
    return {"style": style, "label": label, "text": text, "y": y, "at": at}
