"""`footplate curve`: braking distances and supervision limits."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

import numpy as np
import typer
from msgspec import structs
from rich.table import Table

from firmware_py.model.train import Train
from footplate._cli import output, plots
from footplate._cli.options import SIGNS, DirectionChoice, Json, require_between
from footplate._errors import InputError, legible
from footplate._files import trains

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from firmware_py.protection.records import Distances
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
_COMPARED: dict[str, Literal["-", "--", ":"]] = {"permitted_m": "-", "ebi_m": "--", "ebd_m": ":"}
_MOST_PLOTTED = 10  # as many as there are colours
_LEGEND_LETTERS = 70


def curve(
    train: Annotated[
        list[Path], typer.Argument(metavar="TRAIN...", help="A train file, or several to compare.")
    ],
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
    if plot is not None and len(train) > _MOST_PLOTTED:
        raise InputError(f"--plot tells at most {_MOST_PLOTTED} trains apart; give fewer")
    from footplate._api.braking import on_line, on_poor_rail, uniform

    sign = SIGNS[direction]
    site = on_line(line, target, sign) if line else uniform(gradient or 0.0, radius)
    if adhesion is not None:
        site = on_poor_rail(site, adhesion)
    return _show(train, site, speed or [], plot, as_json)


class _Entry(NamedTuple):
    name: str
    train: Train
    path: Path
    speeds_kmh: list[float]


def _show(
    paths: list[Path], site: Site, speeds_kmh: list[float], plot: Path | None, as_json: bool
) -> int:
    from footplate._api.braking import distances_for, record_of

    entries = _entries(paths, speeds_kmh)
    tables = [distances_for(one.train, one.path, site, one.speeds_kmh) for one in entries]
    if plot is not None:
        _plot(entries, site, plot)
    for entry, rows in zip(entries, tables, strict=True):
        if as_json:
            named = {"train": legible(str(entry.path))} if len(entries) > 1 else {}
            for row in rows:
                output.print_json(named | record_of(row))
        else:
            gap = "" if entry is entries[0] else "\n"
            _print_table(gap, f"{entry.name}: stopping {site.description}", rows)
    return 0


def _entries(paths: list[Path], speeds_kmh: list[float]) -> list[_Entry]:
    loaded = [trains.load(path) for path in paths]
    names = [train.name or path.stem for train, path in zip(loaded, paths, strict=True)]
    return [
        _Entry(
            f"{name} ({path})" if names.count(name) > 1 else name,
            train,
            path,
            speeds_kmh or _steps_kmh(train),
        )
        for name, train, path in zip(names, loaded, paths, strict=True)
    ]


def _steps_kmh(train: Train) -> list[float]:
    from firmware_py.protection import braking

    top_kmh = braking.top_speed_kmh(train)
    step_kmh = 10 if top_kmh <= 200 else 20
    return [*range(step_kmh, math.ceil(top_kmh), step_kmh), top_kmh]


def _print_table(gap: str, title: str, rows: list[Distances]) -> None:
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    for heading in _HEADINGS:
        table.add_column(heading, justify="right", no_wrap=True)
    for speed_kmh, *metres in map(structs.astuple, rows):
        table.add_row(f"{speed_kmh:g}", *(f"{value + 0.0:.1f}" for value in metres))
    console = output.console()
    console.width = max(console.width, 100)
    console.print(gap + output.plain(f"{title}. Metres before the stopping point:\n"))
    console.print(table)


def _plot(entries: list[_Entry], site: Site, path: Path) -> None:
    from footplate._api.braking import distances_for

    tops_kmh = (max(*one.speeds_kmh, 1.0) for one in entries)
    curves = [
        distances_for(one.train, one.path, site, np.linspace(0, top_kmh, _PLOT_POINTS).tolist())
        for one, top_kmh in zip(entries, tops_kmh, strict=True)
    ]
    widest = "indication_m" if len(entries) == 1 else "permitted_m"
    reach_m = 1.03 * max(getattr(rows[-1], widest) for rows in curves)
    title = f"{'; '.join(one.name for one in entries)}: stopping {site.description}"
    with plots.figure(path, title) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(5, 1))
        if len(entries) == 1:
            for key, label, colour, style in _CURVES:
                above.plot(*_points(curves[0], key), style, color=colour, label=label)
            above.legend(loc="lower left")
        else:
            _overlay(above, entries, curves, list(figure.texts[0].get_fontfamily()))
        above.set(ylabel="Speed, km/h", xlim=(reach_m, 0), ylim=(0, None))
        steps = site.track.gradients.within(site.target_m - reach_m, site.target_m)
        edges_m = [*(site.target_m - at_m for at_m, _ in steps), 0.0]
        below.stairs([permille for _, permille in steps], edges_m, fill=True, color="#999999")
        below.set(xlabel="Metres before the stopping point", ylabel="Gradient, ‰")
        for axes in (above, below):
            axes.grid(alpha=0.3)


def _overlay(
    axes: Axes, entries: list[_Entry], curves: list[list[Distances]], fonts: list[str]
) -> None:
    """A colour for each train, and a kind of line for each of three curves."""
    from matplotlib.lines import Line2D

    for number, rows in enumerate(curves):
        for key, style in _COMPARED.items():
            axes.plot(*_points(rows, key), style, color=f"C{number}")
    keys = [Line2D([], [], color=f"C{number}", linewidth=4) for number in range(len(entries))]
    keys += [Line2D([], [], color="black", linestyle=style) for style in _COMPARED.values()]
    curve_names = {key: label for key, label, _, _ in _CURVES}
    labels = [output.plain(legible(one.name))[:_LEGEND_LETTERS] for one in entries]
    labels += [curve_names[key] for key in _COMPARED]
    axes.legend(keys, labels, loc="lower left", prop={"family": fonts})


def _points(rows: list[Distances], key: str) -> tuple[list[float], list[float]]:
    return [getattr(row, key) for row in rows], [row.speed_kmh for row in rows]
