"""`footplate layout`, and the options and the picture that it shares with `check`."""

from __future__ import annotations

import csv
import io
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from footplate._cli import output, plots
from footplate._cli.options import Json, Plot, Sensors, require_between
from footplate._errors import InputError

if TYPE_CHECKING:
    from firmware_py.model.line import Line
    from footplate._layout.conditions import Choices
    from footplate._layout.design import Laid
    from footplate._layout.prediction import Prediction


class Ways(StrEnum):
    up = "up"
    down = "down"
    both = "both"


Width = Annotated[
    float | None,
    typer.Option(metavar="METRES", help="The widest that the interval may be, from end to end."),
]
ForTrain = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The train. Default for a line: the metro unit.")
]
Trust = Annotated[
    bool | None,
    typer.Option(
        "--trust-balises/--no-trust-balises", help="Whether a group counts at its stated accuracy."
    ),
]
Way = Annotated[Ways, typer.Option(help="Which way trains run on a line file.")]

_COLUMNS = ("position_m", "region", "group", "count", "spacing_m", "direction", "accuracy_m")


def choices_from(
    width: float | None, train: Path | None, sensors: str | None, trust: bool | None, way: Ways
) -> Choices:
    from footplate._files.scenarios import sensors_named
    from footplate._layout.conditions import Choices

    if width is not None:
        require_between("--width", width, 1, 10_000)
    named = None if sensors is None else sensors_named("--sensors", sensors)
    return Choices(train, named, trust, ("up", "down") if way is Ways.both else (way.value,))


def layout(
    file: Annotated[
        Path, typer.Argument(metavar="LINE", help="A line file, which stays as it is.")
    ],
    width: Width = None,
    out: Annotated[Path | None, typer.Option(metavar="LINE", help="The line to write.")] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A new file for the table of groups.")
    ] = None,
    train: ForTrain = None,
    sensors: Sensors = None,
    trust_balises: Trust = None,
    direction: Way = Ways.up,
    plot: Plot = None,
    as_json: Json = False,
) -> int:
    from msgspec import structs

    from footplate._files import kinds, layout_warnings, lines, spacing_warnings, station_warnings
    from footplate._files.text import read_text
    from footplate._importing import line_file
    from footplate._layout import conditions, design, prediction

    if width is None:
        raise InputError("--width is missing; give the widest interval that will do, in metres")
    choices = choices_from(width, train, sensors, trust_balises, direction)
    _require_free(file, out, table, plot)
    with kinds.expecting(file, kinds.LINE):
        given = lines.parse(read_text(file), file, for_calls=True)
    bare = structs.replace(given, balise_spacing_m=None)
    judged, bench = conditions.of_line(bare, choices)
    laid = design.design(bare, judged, bench, width)
    line = structs.replace(bare, balise=(*bare.balise, *(one.group for one in laid)))
    predicted = prediction.predict(line, judged)
    stretches = predicted.too_wide(width)
    met = not stretches
    warnings = layout_warnings.of_line(line, judged.train, bench)
    warnings += station_warnings.of_line(line, bench) + spacing_warnings.of_line(line)
    rows = _rows(line, laid)
    if plot:
        draw(plot, line, predicted, width)
    if met and table:
        _save_table(rows, table)
    if met and out:
        line_file.save(_text(line, file, width, judged.train.name, choices), out, "layout")
    if as_json:
        output.print_json(
            {
                "ok": met,
                "line": str(out) if met and out else None,
                "added": len(laid),
                "groups": rows,
                "interval": predicted.record(width),
                "warnings": [one._asdict() for one in warnings],
            }
        )
        return int(not met)
    if met:
        said = [f"{out or file}: {len(laid)} balise groups added to {len(bare.balise)}"]
        said += [] if out else ["nothing was written to a line file; name one with --out"]
        said += ["these replace the groups of balise_spacing_m"] * bool(given.balise_spacing_m)
        said += [str(predicted), *predicted.openings(width), *map(str, warnings)]
    else:
        worst = max(stretches, key=lambda one: one.widest_m)
        said = [f"{file}: no layout was found that keeps {width:g} m, so no line was written"]
        said += [
            f"the best has {worst.widest_m:.1f} m near {worst.to_m:.0f} m, limited by "
            f"{worst.limited_by}; raise --width, or try --trust-balises or more --sensors"
        ]
    print(output.plain("\n  ".join(said)))
    return int(not met)


def _require_free(file: Path, out: Path | None, table: Path | None, plot: Path | None) -> None:
    from footplate._importing import line_file

    named = [path for path in (file, out, table, plot) if path]
    for index, path in enumerate(named):
        if any(path.resolve() == other.resolve() for other in named[:index]):
            raise InputError(f"{path}: is named twice; give each file a name of its own")
    if out and out.suffix.lower() == ".json":
        raise InputError(f"{out}: a line file is TOML; name it {out.with_suffix('.toml').name}")
    if out:
        line_file.require_replaceable(out, "layout")
    if table and (table.is_dir() or (table.is_file() and table.stat().st_size)):
        raise InputError(f"{table}: exists; name another file, or remove this one")


def _rows(line: Line, laid: list[Laid]) -> list[dict[str, Any]]:
    purposes = {one.group.key: one.purpose for one in laid}
    return [
        {key: getattr(group, key) for key in _COLUMNS}
        | {"purpose": purposes.get(group.key, "kept")}
        for group in sorted(line.balise, key=lambda one: one.position_m)
    ]


def _save_table(rows: list[dict[str, Any]], path: Path) -> None:
    from footplate._files.writing import write_whole

    text = io.StringIO()
    writer = csv.DictWriter(text, (*_COLUMNS, "purpose"), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.getvalue().encode())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None


def _text(line: Line, source: Path, width_m: float, train: str, choices: Choices) -> str:
    from footplate._importing import line_file

    remark = (
        f"{source.name}, with balise groups for an interval of at most {width_m:g} m, running "
        f"{' and '.join(choices.ways)}. Train: {train or 'unnamed'}. "
        f"Sensors: {', '.join(('wheels', *(choices.sensors or ())))}. "
        f"trust_balises = {str(bool(choices.trust_balises)).lower()}."
    )
    return line_file.text_of({"format": 1} | line_file.keys_of(line), [remark], "layout")


def draw(path: Path, line: Line, predicted: Prediction, width_m: float | None) -> None:
    with plots.figure(path, f"Predicted interval: {line.name}".removesuffix(": ")) as drawing:
        axes = drawing.subplots()
        for way in ("up", "down"):
            if points := [one for one in predicted.points if one.direction == way]:
                places_m, widths_m = zip(
                    *((one.position_m, one.width_m) for one in points), strict=True
                )
                axes.plot(places_m, widths_m, linewidth=1, label=f"running {way}")
        if width_m:
            axes.axhline(width_m, color="tab:red", linestyle="--", label="stated width")
        for places, style, label in (
            ([one.position_m for one in line.balise], "k|", "balise group"),
            ([one.stop_m for one in line.station], "gs", "station"),
            ([one.position_m for one in line.signal], "r^", "signal"),
        ):
            if places:
                axes.plot(places, [0] * len(places), style, ms=7, clip_on=False, label=label)
        axes.set(xlabel="Position (m)", ylabel="Width (m)", xlim=(0, line.length_m), ylim=(0, None))
        axes.grid(alpha=0.3)
        drawing.legend(loc="outside lower center", ncols=6, fontsize="small")
