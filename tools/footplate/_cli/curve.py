"""`footplate curve`: braking distances and supervision limits."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer
from msgspec import structs
from rich.table import Table

from firmware_py.model.train import Train
from footplate._cli import output, plots
from footplate._cli.options import SIGNS, DirectionChoice, Json, require_between
from footplate._errors import InputError
from footplate._files import trains

if TYPE_CHECKING:
    from footplate._api.braking import Site

_PLOT_POINTS = 120
_HEADINGS = (
    "km/h",
    "Emerg.\nstop",
    "Service\nstop",
    "EBD",
    "SBD",
    "EBI",
    "SBI",
    "Warning",
    "Permitted",
    "Indication",
)
_CURVES = (
    ("indication_m", "Indication", "#1f77b4", "-"),
    ("permitted_m", "Permitted", "#2ca02c", "-"),
    ("warning_m", "Warning", "#d4a800", "-"),
    ("sbi_m", "Service brake intervention (SBI)", "#ff7f0e", "-"),
    ("ebi_m", "Emergency brake intervention (EBI)", "#d62728", "-"),
    ("sbd_m", "Service brake deceleration (SBD)", "#ff7f0e", "--"),
    ("ebd_m", "Emergency brake deceleration (EBD)", "#d62728", "--"),
)


def curve(
    train: Annotated[Path, typer.Argument(metavar="TRAIN", help="A train file.")],
    speed: Annotated[
        list[float] | None,
        typer.Option(
            metavar="KMH", help="May be repeated. Default: steps up to the train's top speed."
        ),
    ] = None,
    gradient: Annotated[
        float | None, typer.Option(metavar="PERMILLE", help="Uphill positive.")
    ] = None,
    radius: Annotated[
        float | None, typer.Option(metavar="METRES", help="Of a curve all the way.")
    ] = None,
    line: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the gradients from this line.")
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="METRES", help="Where to stop on it. Default: its end.")
    ] = None,
    direction: Annotated[
        DirectionChoice, typer.Option(help="Of travel on the line.")
    ] = DirectionChoice.up,
    adhesion: Annotated[
        float | None,
        typer.Option(metavar="COEFFICIENT", help="Reduced adhesion all the way, such as 0.05."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw them: .png, .svg, .pdf or .html.")
    ] = None,
    as_json: Json = False,
) -> int:
    for speed_kmh in speed or ():
        require_between("--speed", speed_kmh, 0, 600)
    require_between("--gradient", gradient or 0.0, -100, 100)
    if radius is not None:
        require_between("--radius", radius, 15, 1e9)
    if adhesion is not None:
        require_between("--adhesion", adhesion, 0.01, 0.6)
    if line is not None and (gradient, radius) != (None, None):
        raise InputError(
            "--line has its own gradients and curves; leave out --gradient and --radius"
        )
    if line is None and target is not None:
        raise InputError("--target is a place on a line; give --line too")
    from footplate._api.braking import on_line, on_poor_rail, uniform

    sign = SIGNS[direction]
    site = on_line(line, target, sign) if line else uniform(gradient or 0.0, radius)
    if adhesion is not None:
        site = on_poor_rail(site, adhesion)
    return _show(train, site, speed or [], plot, as_json)


def _show(path: Path, site: Site, speeds_kmh: list[float], plot: Path | None, as_json: bool) -> int:
    from firmware_py.protection import braking
    from footplate._api.braking import distances_for, record_of

    train = trains.load(path)
    if not speeds_kmh:
        top_kmh = braking.top_speed_kmh(train)
        step_kmh = 10 if top_kmh <= 200 else 20
        speeds_kmh = [*range(step_kmh, math.ceil(top_kmh), step_kmh), top_kmh]
    title = f"{train.name or path.stem}: stopping {site.description}"
    rows = distances_for(train, path, site, speeds_kmh)
    if plot is not None:
        _plot(train, path, site, max(speeds_kmh), title, plot)
    if as_json:
        for row in rows:
            output.print_json(record_of(row))
        return 0
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    for heading in _HEADINGS:
        table.add_column(heading, justify="right", no_wrap=True)
    for speed_kmh, *metres in map(structs.astuple, rows):
        table.add_row(f"{speed_kmh:g}", *(f"{value + 0.0:.1f}" for value in metres))
    console = output.console()
    console.width = max(console.width, 100)
    console.print(output.plain(f"{title}. Metres before the stopping point:\n"))
    console.print(table)
    return 0


def _plot(train: Train, source: Path, site: Site, top_kmh: float, title: str, path: Path) -> None:
    from footplate._api.braking import distances_for

    speeds_kmh = np.linspace(0, max(top_kmh, 1.0), _PLOT_POINTS).tolist()
    rows = distances_for(train, source, site, speeds_kmh)
    reach_m = 1.03 * rows[-1].indication_m
    with plots.figure(path, title) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(5, 1))
        for key, label, colour, style in _CURVES:
            above.plot(
                [getattr(row, key) for row in rows], speeds_kmh, style, color=colour, label=label
            )
        above.set(ylabel="Speed, km/h", xlim=(reach_m, 0), ylim=(0, None))
        above.legend(loc="lower left")
        steps = site.track.gradients.within(site.target_m - reach_m, site.target_m)
        edges_m = [*(site.target_m - at_m for at_m, _ in steps), 0.0]
        below.stairs([permille for _, permille in steps], edges_m, fill=True, color="#999999")
        below.set(xlabel="Metres before the stopping point", ylabel="Gradient, ‰")
        for axes in (above, below):
            axes.grid(alpha=0.3)
