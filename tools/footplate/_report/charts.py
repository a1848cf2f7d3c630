"""The charts of a run, as data for assets/chart.js, which describes their form."""

import math
from typing import Any

import numpy as np

from footplate._report import wording
from footplate._report.batches import Array
from footplate._report.digest import Digest
from footplate._report.figures import Figures
from footplate._report.track import Track

Spec = dict[str, Any]

_MARKED_EVENTS = ("warning", "service_brake", "emergency_brake", "trip", "fault")
_POSITION_EVENTS = ("located", "position_lost", "injected")
_DECIMALS = {"time_s": 3, "place_m": 2, "error_m": 4, "low_m": 3, "high_m": 3}
_SPEEDS = (
    ("ceiling", "Ceiling"),
    ("intervention", "Intervention"),
    ("permitted", "Permitted"),
    ("true", "True speed"),
    ("speed", "Measured speed"),
)
_BRAKES = [None, ["service", "service_brake"], ["emergency", "emergency_brake"]]
_LOOK_AHEAD_SHARE, _LOOK_AHEAD_M = 0.25, 50.0


def charts(digest: Digest, track: Track, figures: Figures) -> Spec:
    if not digest.rows.count:
        return {"tables": {}, "charts": {}}
    axes = [_distance_axis(track), _time_axis(digest, track)]
    tables = {"frames": _frames(track)}
    drawn = {"speed": _speed_chart(digest, track) | {"axes": axes}}
    if digest.sources:
        in_time = bool(track.pauses) or digest.distance_m < 1
        drawn["position"] = _position_chart(digest, track, figures)
        drawn["position"]["axes"] = axes[::-1] if in_time else axes
    if digest.costs.count:
        tables["costs"] = _costs(digest, track)
        drawn["timing"] = _timing_chart(digest) | {"axes": axes[1:]}
    return {"tables": tables, "charts": drawn}


def _frames(track: Track) -> Spec:
    columns = track.columns | {"place_m": track.place_m}
    names = [*_DECIMALS, *(f"{name}_kmh" for name, _ in _SPEEDS)]
    table = {name: _listed(columns[name], _DECIMALS.get(name, 2)) for name in names}
    table |= {
        name: _listed(columns[name], 0)
        for name in ("mode", "source", "aspect", "reduced_adhesion", "brake")
    }
    return {"columns": table, "breaks": [pause.row for pause in track.pauses]}


def _costs(digest: Digest, track: Track) -> Spec:
    columns = digest.costs.columns()
    breaks = np.searchsorted(columns["time_s"], [pause.to_s for pause in track.pauses]).tolist()
    return {"columns": {name: _listed(one, 3) for name, one in columns.items()}, "breaks": breaks}


def _listed(values: Array, decimals: int) -> list[float | None]:
    return [
        None if not math.isfinite(value) else int(value) if value.is_integer() else value
        for value in values.round(decimals).tolist()
    ]


def _distance_axis(track: Track) -> Spec:
    low_m, high_m = float(track.place_m.min()), float(track.place_m.max())
    reach_m = max(_LOOK_AHEAD_SHARE * (high_m - low_m), _LOOK_AHEAD_M)
    ends_m = [at_m for at_m in track.danger_points_m() if -reach_m < at_m - low_m]
    ends_m = [low_m, high_m, *(at_m for at_m in ends_m if at_m - high_m < reach_m)]
    return {
        "name": "Distance",
        "column": "place_m",
        "label": "Position on the line" if track.on_line else "Distance run",
        "unit": "m",
        "range": [min(ends_m), max(ends_m)][:: track.direction],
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
    lanes = [_lane(digest, "mode"), {"label": "Brake", "column": "brake", "words": _BRAKES}]
    if any(digest.words["aspect"]):
        lanes.insert(0, _lane(digest, "aspect"))
    if any(digest.words["reduced_adhesion"]):
        lanes.append(_lane(digest, "reduced_adhesion") | {"label": "Poor rail"})
    targets = [
        _mark("target", "Target", f"{speed_kmh:g} km/h", speed_kmh, place_m=place_m)
        for place_m, speed_kmh in track.targets()
    ]
    return {
        "table": "frames",
        "label": "Speed",
        "unit": "km/h",
        "height": 340,
        "lines": [
            {"column": f"{name}_kmh", "label": text, "style": name} for name, text in _SPEEDS
        ],
        "lanes": lanes,
        "posts": _posts(digest, track),
        "marks": targets + _event_marks(digest, track, _MARKED_EVENTS, "speed_kmh"),
    }


def _position_chart(digest: Digest, track: Track, figures: Figures) -> Spec:
    checks = [
        _mark("check", "Check point", f"{error_m:+.2f} m", error_m, place_m=position_m)
        for position_m, error_m in figures.position.checks()
    ]
    return {
        "table": "frames",
        "label": "From the truth" if digest.header.simulation else "From the estimate",
        "unit": "m",
        "height": 220,
        "band": {"low": "low_m", "high": "high_m", "label": "Interval"},
        "lines": [{"column": "error_m", "label": "Error", "style": "speed"}],
        "lanes": [_lane(digest, "source") | {"keyed": True}],
        "marks": checks + _event_marks(digest, track, _POSITION_EVENTS, None),
        "compressible": True,
    }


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
        _mark("danger", "Danger point", f"{at_m:.1f} m", None, place_m=at_m)
        for at_m in track.danger_points_m()
    ]
    for signal in track.line.signals_for(track.direction) if track.on_line else ():
        kind = ("red", "Signal set to red") if signal.name in reds else ("signal", "Signal")
        posts.append(_mark(*kind, signal.name, None, place_m=signal.position_m))
    return posts


def _event_marks(
    digest: Digest, track: Track, names: tuple[str, ...], column: str | None
) -> list[Spec]:
    marks = []
    for event in digest.events:
        if event.name in names:
            time_s, label = event.time_ns / 1e9, event.name.replace("_", " ").capitalize()
            height = track.at(time_s, np.nan_to_num(track.columns[column])) if column else None
            at = {"time_s": time_s, "place_m": track.at(time_s, track.place_m)}
            marks.append(_mark(event.name, label, event.detail, height, **at))
    return marks


def _mark(style: str, label: str, text: str, y: float | None, **at: float) -> Spec:
    return {"style": style, "label": label, "text": text, "y": y, "at": at}
