"""`footplate import`: a line file from a route through a network, or from tables."""

from __future__ import annotations

import shlex
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from footplate._cli import output, plots
from footplate._cli.options import Json, Plot, require_between
from footplate._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from firmware_py.model.line import Line
    from footplate._importing.course import Notes
    from footplate._importing.importer import Imported

_PLACE = "A name or id in FILE, or LAT,LON. With tables alone, a station or a chainage."
_DEFECTS_SHOWN = 3  # of each kind


def _table(text: str) -> Any:
    return typer.Option(metavar="CSV", help=f"A table of {text}.")


def import_(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A network: OpenStreetMap, RailJSON or GeoJSON."),
    ] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="PLACE", help=_PLACE)] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="PLACE", help="Likewise.")] = None,
    via: Annotated[
        list[str] | None, typer.Option(metavar="PLACE", help="On the way. May be repeated.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="LINE", help="The file to write.")] = None,
    main_line: Annotated[
        bool, typer.Option("--main-line", help="Shun sidings, and keep to the normal direction.")
    ] = False,
    places: Annotated[
        bool, typer.Option("--places", help="Only list FILE's stations, tracks and defects.")
    ] = False,
    limits: Annotated[Path | None, _table("speed limits")] = None,
    gradients: Annotated[Path | None, _table("gradients, or of heights")] = None,
    curves: Annotated[Path | None, _table("curves")] = None,
    tunnels: Annotated[Path | None, _table("tunnels")] = None,
    stations: Annotated[Path | None, _table("stations")] = None,
    signals: Annotated[Path | None, _table("signals")] = None,
    balises: Annotated[Path | None, _table("balise groups")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="ROLE=NAME[:UNIT]",
            help="Name a table's column or its unit, as in limit=V1:mph or from=:km. "
            "May be repeated.",
        ),
    ] = None,
    default_limit: Annotated[
        float | None, typer.Option(metavar="KMH", help="The limit where the source has none.")
    ] = None,
    balise_spacing: Annotated[
        float | None,
        typer.Option(
            metavar="METRES",
            help="Add balise groups this far apart, or none with 0. Default: 500, or none "
            "with --balises.",
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The line's name.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> int:
    if places:
        if file is None:
            raise InputError("--places lists what a network holds; name its FILE")
        return _list_places(file, as_json)
    given = {"limits": limits, "gradients": gradients, "curves": curves, "tunnels": tunnels}
    given |= {"stations": stations, "signals": signals, "balises": balises}
    tables = {kind: path for kind, path in given.items() if path is not None}
    if file is None and limits is None:
        raise InputError("there is nothing to import; name a network's FILE, or give --limits CSV")
    if file is None and (via or main_line):
        raise InputError("--via and --main-line choose a route through a network; name its FILE")
    if file is not None and curves is not None:
        raise InputError("--curves: a route's curves come from its network; leave this out")
    if out is None:
        raise InputError("--out is missing; name the line file to write, such as line.toml")
    if out.suffix.lower() == ".json":
        raise InputError(f"{out}: a line file is TOML; name it {out.with_suffix('.toml').name}")
    if plot is not None and plot.resolve() == out.resolve():
        raise InputError(f"{plot}: is named for both the line and the plot; name another file")
    if default_limit is not None:
        require_between("--default-limit", default_limit, 5, 500)
    if balise_spacing:
        require_between("--balise-spacing", balise_spacing, 100, 5000)
    from footplate._files.line_tables.headings import parse_choices
    from footplate._importing import importer, line_file
    from footplate._importing.composing import Choices

    line_file.require_replaceable(out)
    request = importer.Request(
        network=file,
        start=start,
        via=tuple(via or ()),
        end=end,
        main_line=main_line,
        tables=tables,
        columns=parse_choices(columns or ()),
        name=name,
        choices=Choices(default_limit, balise_spacing),
    )
    imported = importer.import_line(request, out)
    if plot is not None:
        _draw(plot, imported.line)
    line_file.save(imported.text, out)
    _report(imported, out, as_json)
    return 0


def _list_places(path: Path, as_json: bool) -> int:
    from footplate._files.networks import read_network

    network = read_network(path)
    names = sorted({spot.name or spot.id for one in network.elements for spot in one.stations})
    tracks = list(dict.fromkeys(one.id for one in network.elements))
    if as_json:
        output.print_json({"stations": names, "tracks": tracks, "defects": network.defects})
        return 0
    for defect in network.defects:
        output.note(f"defect: {defect}")
    output.note(
        f"{path}: {network.length_m / 1000:.1f} km in {len(tracks)} tracks, {len(names)} stations"
        + ("" if names else ", so these are the tracks' ids")
    )
    for place in names or tracks:
        print(output.plain(place))
    return 0


def _report(imported: Imported, out: Path, as_json: bool) -> None:
    line, notes = imported.line, imported.notes
    keys = ("speed_limit", "gradient", "curve", "tunnel", "station", "signal", "balise")
    counts = {f"{key}s": len(getattr(line, key)) for key in keys}
    if as_json:
        output.print_json(
            {
                "line": str(out),
                "name": line.name,
                "length_m": line.length_m,
                "route": imported.route,
                "satellites": line.satellites,
                "centre_line_error_m": imported.centre_line_error_m,
                "counts": counts,
                "missing": notes.missing,
                "assumed": notes.assumed,
                "defects": notes.defects,
            }
        )
        return
    held = ", ".join(
        f"{count} {key.replace('_', ' ')[: -1 if count == 1 else None]}"
        for key, count in counts.items()
        if count
    )
    rows = [f"{out}: {line.name}, {line.length_m:.0f} m, with {held}"]
    if imported.centre_line_error_m is not None:
        rows.append(
            f"Its centre line lies within {imported.centre_line_error_m} m of the source's."
        )
    if line.station:
        rows.append(f"Stations: {', '.join(one.name for one in line.station)}")
    rows += [f"missing: {one}" for one in notes.missing]
    rows += [f"assumed: {one}" for one in notes.assumed]
    rows += _defect_rows(notes)
    driver = " --driver automatic" * bool(line.station)
    rows.append(f"Run it: footplate run --line {shlex.quote(str(out))}{driver}")
    print(output.plain("\n".join(rows)))


def _defect_rows(notes: Notes) -> list[str]:
    by_kind = defaultdict(list)
    for defect in notes.defects:
        by_kind[defect.partition(":")[0]].append(defect)
    rows = []
    for same in by_kind.values():
        rows += [f"defect: {one}" for one in same[:_DEFECTS_SHOWN]]
        if (more := len(same) - _DEFECTS_SHOWN) > 0:
            rows.append(f"defect: and {more} more of that kind, which --json and --places list")
    return rows


def _draw(path: Path, line: Line) -> None:
    with plots.figure(path, line.name) as drawing:
        axes = drawing.subplot_mosaic("vp;gp;cp" if line.satellites else "v;g;c")
        bends = [(one.from_m, -1000 * sum(one.curvatures_per_m) / 2) for one in line.curve]
        for key, label, steps in (
            ("v", "Limit (km/h)", [(one.from_m, one.speed_kmh) for one in line.speed_limit]),
            ("g", "Gradient (‰)", [(one.from_m, one.permille) for one in line.gradient]),
            ("c", "Curvature (1/km), right +", bends),
        ):
            starts_m, values = zip(*(steps or [(0.0, 0.0)]), strict=True)
            axes[key].stairs(values, [*starts_m, line.length_m], baseline=None)
            axes[key].set(ylabel=label, xlim=(0, line.length_m))
            axes[key].grid(alpha=0.3)
        axes["c"].set(xlabel="Position (m)")
        top = axes["v"]
        top.set_ylim(0, 1.4 * max(one.speed_kmh for one in line.speed_limit))
        for number, tunnel in enumerate(line.tunnel):
            top.axvspan(tunnel.from_m, tunnel.to_m, color="0.85", label="" if number else "tunnel")
        stops_m = [one.stop_m for one in line.station]
        signals_m = [one.position_m for one in line.signals_for(1)]
        for places_m, style, label in ((stops_m, "ks", "station"), (signals_m, "r^", "signal")):
            if places_m:
                top.plot(places_m, [0] * len(places_m), style, ms=5, clip_on=False, label=label)
        if line.tunnel or stops_m or signals_m:
            top.legend(ncols=3, loc="upper right", fontsize="small")
        if line.satellites:
            _draw_plan(axes["p"], line, stops_m)


def _draw_plan(plan: Axes, line: Line, stops_m: list[float]) -> None:
    import numpy as np

    from footplate._files.tracks import track_of_line

    track = track_of_line(line)
    angles = track.longitudes_deg, track.latitudes_deg
    plan.plot(*angles, linewidth=1)
    plan.plot(*(np.interp(stops_m, track.positions_m, one) for one in angles), "ks", ms=4)
    plan.plot(*(one[0] for one in angles), "o", label="0 m")
    plan.set_aspect(1 / np.cos(np.radians(track.latitudes_deg[0])), adjustable="datalim")
    plan.set(xlabel="Longitude", ylabel="Latitude")
    plan.ticklabel_format(useOffset=False)
    plan.locator_params(nbins=5)
    plan.legend()
