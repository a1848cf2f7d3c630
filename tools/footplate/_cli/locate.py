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

from footplate._cli import output, plots
from footplate._cli.options import SIGNS, Columns, DirectionChoice, LogBench, Plot
from footplate._files.sensor_logs.header import parse_choices

if TYPE_CHECKING:
    from footplate._logs.tracker import Place

_ROW = "%s,%.3f,%.3f,%.3f,%.3f,%s\n"
_NETWORK_ROW = _ROW.rstrip() + ",%s,%.3f,%.4f\n"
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
        typer.Option(
            metavar="FILE",
            help="GeoJSON, GPX, KML, CSV, a line file, a surveyed map, or a network.",
        ),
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
    path: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the path through a network, as GeoJSON."),
    ] = None,
) -> int:
    choices = parse_choices(columns or ())
    from footplate._cli import network_plot
    from footplate._logs.locating import LocatingOnNetwork, locating

    facing = SIGNS[direction] if direction else 0
    with (
        locating(log, track, start, facing, choices, bench, path) as located,
        tempfile.TemporaryFile("w+", encoding="utf-8") as table,
    ):
        for line in located.remarks:
            output.note(line)
        row = _network_row if isinstance(located, LocatingOnNetwork) else _row
        plotted: list[tuple[float, Place | None]] = []
        with output.progress_bar("Locating", located.rows) as advance:
            for times_s, places in located.parts():
                table.writelines(map(row, times_s, places))
                if plot is not None:
                    plotted += zip(times_s, places, strict=True)
                advance(len(places))
        title = f"{log.name} on {track.name}"
        if plot is not None and isinstance(located, LocatingOnNetwork):
            network_plot.draw(plot, title, located, plotted)
        elif plot is not None:
            _draw(plot, title, *zip(*plotted, strict=True))
        # Only now, so that the rows do not run through the progress bar.
        table.seek(0)
        print("time_s", *located.place.__struct_fields__, sep=",")
        shutil.copyfileobj(table, sys.stdout)
    lines = [output.event_line(*event) for event in located.events()]
    output.note("\n".join([*lines, located.summary()]))
    return 0


def _row(time_s: float, place: Place | None) -> str:
    if place is None:
        return f"{time_s},,,,,\n"
    return _ROW % (time_s, *astuple(place))


def _network_row(time_s: float, place: Place | None) -> str:
    if place is None:
        return f"{time_s},,,,,,,,\n"
    *along, track, track_m, confidence = astuple(place)
    track = output.plain(" ".join(track.splitlines()))
    if "," in track or '"' in track:
        track = '"' + track.replace('"', '""') + '"'
    return _NETWORK_ROW % (time_s, *along, track, track_m, confidence)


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
