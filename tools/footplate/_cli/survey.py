"""`footplate survey`: a track map from preliminary runs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from firmware_py.model.track_map import TrackMap
from footplate._cli import output, plots
from footplate._cli.options import (
    SIGNS,
    Columns,
    DirectionChoice,
    Json,
    LogBench,
    Plot,
    require_between,
)
from footplate._errors import InputError
from footplate._files.sensor_logs.header import parse_choices
from footplate._files.tracks import surveyed

if TYPE_CHECKING:
    from footplate._logs.surveying import Survey

_SMOOTHING_STEPS = 21


def survey(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="CSV logs, CAN logs or recordings, to be averaged."),
    ],
    out: Annotated[Path, typer.Option(metavar="MAP", help="The map to write.")],
    start: Annotated[
        float | None,
        typer.Option(
            metavar="METRES", help="Where the first run begins. Default: 0, or as recorded."
        ),
    ] = None,
    end: Annotated[
        float | None, typer.Option(metavar="METRES", help="Where the first run ends, if known.")
    ] = None,
    direction: Annotated[
        DirectionChoice | None, typer.Option(help="Of the first run. Default: up, or as recorded.")
    ] = None,
    columns: Columns = None,
    bench: LogBench = None,
    plot: Plot = None,
    as_json: Json = False,
) -> int:
    for option, position_m in (("--start", start), ("--end", end)):
        require_between(option, position_m or 0.0, 0, 5_000_000)
    if end is not None and direction is not None:
        raise InputError("--end sets the direction; leave out --direction")
    if plot is not None and plot.resolve() == out.resolve():
        raise InputError(f"{plot}: is named for both the map and the plot; name another file")
    choices = parse_choices(columns or ())
    from footplate._logs.surveying import Ends, survey_logs

    ends = Ends(start, end, SIGNS[direction] if direction else None)
    surveyed.require_replaceable(out)
    with output.progress_bar("Surveying", len(logs)) as advance:
        made = survey_logs(logs, ends, choices, bench, advance)
    if plot is not None:
        _draw(plot, out.name, made.track)
    surveyed.save(made.track, out)
    for line in made.notes:
        output.note(line)
    _report(logs, made, out, as_json)
    return 0


def _report(paths: list[Path], made: Survey, out: Path, as_json: bool) -> None:
    figures, track = made.figures(list(map(str, paths)), out), made.track
    if as_json:
        output.print_json(figures)
        return
    for run, trace in zip(figures["runs"], made.traces, strict=True):
        wheel = "nothing measures the wheel, so the metres are its own"
        if trace.wheel_scale is not None:
            wheel = f"the wheel reads {1 / trace.wheel_scale - 1:+.2%}"
            wheel += f", and distances are within {trace.accuracy_m:.1f} m"
        print(output.plain(f"{run['log']}: {run['length_m']} m; {wheel}"))
    content = "curvature and centre line" if track.positions_m else "curvature only"
    extent_text = f"from {track.start_m:.0f} to {track.end_m:.0f} m"
    print(output.plain(f"{out}: {content} {extent_text}"))


def _draw(path: Path, title: str, track: TrackMap) -> None:
    window = np.ones(_SMOOTHING_STEPS) / _SMOOTHING_STEPS
    per_km = 1000 * np.convolve(track.curvatures_per_m, window, "same")
    with plots.figure(path, title) as drawing:
        bends, *plans = drawing.subplots(1 + bool(track.positions_m), squeeze=False)[:, 0]
        bends.plot(np.linspace(track.start_m, track.end_m, len(per_km)), per_km, linewidth=1)
        bends.set(xlabel="Position (m)", ylabel="Curvature (1/km), left positive")
        bends.grid(alpha=0.3)
        for plan in plans:
            plan.plot(track.longitudes_deg, track.latitudes_deg, linewidth=1)
            plan.plot(
                track.longitudes_deg[0],
                track.latitudes_deg[0],
                "o",
                label=f"{track.positions_m[0]:z.0f} m",
            )
            plan.set_aspect(1 / np.cos(np.radians(track.latitudes_deg[0])), adjustable="datalim")
            plan.set(xlabel="Longitude", ylabel="Latitude")
            plan.ticklabel_format(useOffset=False)
            plan.legend()
