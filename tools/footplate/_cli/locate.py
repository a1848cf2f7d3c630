"""`footplate locate`: the controller's positioning on a sensor log."""

from __future__ import annotations

import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer
from msgspec.structs import astuple

from firmware_py.model.track_map import TrackMap
from footplate._cli import output, plots
from footplate._cli.options import SIGNS, Columns, DirectionChoice, LogBench, Plot
from footplate._errors import InputError
from footplate._files.sensor_logs.header import parse_choices
from footplate._files.tracks import load_track

if TYPE_CHECKING:
    from footplate._logs.spool import Spool
    from footplate._logs.tracker import Place, Tracker

_HEADER = "time_s,position_m,min_m,max_m,speed_mps,source\n"
_ROW = "%s,%.3f,%.3f,%.3f,%.3f,%s\n"
_SOURCE_COLOURS = {"gnss": "tab:green", "curvature": "tab:orange"}


def locate(
    log: Annotated[
        Path,
        typer.Argument(
            metavar="LOG",
            help="CSV, GPX, KML, NMEA, UBX, a CAN log or a recording; - is standard input.",
        ),
    ],
    track: Annotated[
        Path,
        typer.Option(metavar="FILE", help="GeoJSON, GPX, KML, CSV, a line file or a surveyed map."),
    ],
    start: Annotated[
        float | None, typer.Option(metavar="METRES", help="Where the log begins, to within 10 m.")
    ] = None,
    direction: Annotated[
        DirectionChoice | None,
        typer.Option(help="In which a positive wheel speed runs. Default: found from the log."),
    ] = None,
    columns: Columns = None,
    bench: LogBench = None,
    plot: Plot = None,
) -> int:
    choices = parse_choices(columns or ())
    from footplate._logs.checked import checked
    from footplate._logs.placement import Start
    from footplate._logs.tracker import Tracker

    facing = SIGNS[direction] if direction else 0
    track_map = load_track(track)
    first_m, last_m = track_map.extent_m
    if start is not None and not first_m <= start <= last_m:
        raise InputError(
            f"--start {start:g}: {track} runs from {first_m:g} to {last_m:g} m; give a place on it"
        )
    given = None if start is None else Start(start, facing or 1)
    with (
        checked(log, choices, track_map, given, bench) as opened,
        tempfile.TemporaryFile("w+", encoding="utf-8") as table,
    ):
        spool = opened.spool
        if start is not None and not (spool.has("latitude") and track_map.positions_m):
            facing = facing or 1
        for line in opened.account.lines():
            output.note(line)
        tracker = Tracker(track_map, start, facing, opened.mounting, opened.fix_period_s)
        located, first_s = 0, spool.first_s
        plotted: list[tuple[float, Place | None]] = []
        with output.progress_bar("Locating", spool.rows) as advance:
            for part in spool.parts():
                times_s, places = part.time_s.round(9).tolist(), list(tracker.follow(part))
                table.writelines(map(_row, times_s, places))
                located += len(places) - places.count(None)
                if plot is not None:
                    plotted += zip(times_s, places, strict=True)
                advance(len(places))
        if plot is not None:
            _draw(plot, f"{log.name} on {track.name}", *zip(*plotted, strict=True))
        # Only now, so that the rows do not run through the progress bar.
        table.seek(0)
        sys.stdout.write(_HEADER)
        shutil.copyfileobj(table, sys.stdout)
    output.note(_summary(track_map, spool, first_s, located, tracker))
    return 0


def _row(time_s: float, place: Place | None) -> str:
    if place is None:
        return f"{time_s},,,,,\n"
    return _ROW % (time_s, *astuple(place))


def _summary(track: TrackMap, log: Spool, first_s: float, located: int, tracker: Tracker) -> str:
    lines = [
        output.event_line(first_s + event.time_ns / 1e9, event.name, event.detail)
        for event in tracker.events
    ]
    lines.append(f"Located in {located} of {log.rows} rows ({located / log.rows:.1%}).")
    if not located:
        lines.append(_why_not(track, log))
    return "\n".join(lines)


def _why_not(track: TrackMap, log: Spool) -> str:
    if not log.has("latitude"):
        return (
            "The log has no fixes, and no curves that single out a place. Give --start, and check "
            "the units of wheel and gyro and the gyro's sign."
        )
    if not track.positions_m:
        return "The track has curvature only, so the fixes are of no use. Give --start."
    return (
        "No reliable fixes follow the track. Check that the track is this journey's, and that "
        "both are in WGS 84."
    )


def _draw(path: Path, title: str, times_s: Sequence[float], places: Sequence[Place | None]) -> None:
    time_s = np.array(times_s)
    position_m, min_m, max_m, speed_mps = np.array(
        [astuple(place)[:4] if place else (np.nan,) * 4 for place in places]
    ).T
    sources = np.array([place.source if place else "" for place in places])
    with plots.figure(path, title) as drawing:
        along, around, speed = drawing.subplots(3, sharex=True, height_ratios=(3, 3, 2))
        along.plot(time_s, position_m, color="tab:blue", linewidth=1, label="position")
        around.fill_between(
            time_s, min_m - position_m, max_m - position_m, alpha=0.3, label="interval"
        )
        for row, (source, colour) in enumerate(_SOURCE_COLOURS.items()):
            if len(used_s := time_s[sources == source]):
                marks = np.full(len(used_s), 0.03 + 0.05 * row)
                frame = along.get_xaxis_transform()
                along.plot(
                    used_s, marks, "|", color=colour, label=f"{source} used", transform=frame
                )
        if (sources == "").any():
            frame, lost = along.get_xaxis_transform(), sources == ""
            along.fill_between(
                time_s, 0, 1, lost, color="0.88", label="no position", transform=frame
            )
        speed.plot(time_s, speed_mps, linewidth=1)
        along.set_ylabel("Position (m)")
        around.set_ylabel("Interval about\nthe position (m)")
        speed.set(xlabel="Time (s)", ylabel="Speed (m/s)")
        drawing.legend(*along.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        for axes in (along, around, speed):
            axes.grid(alpha=0.3)
