"""`footplate report` and `footplate replay`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer
from rich.text import Text

from footplate._cli import output
from footplate._cli.options import Estimator, Json, RecordingFile, Supervisor
from footplate._errors import InputError
from footplate._report import page
from footplate._report.page import require_ours

if TYPE_CHECKING:
    from footplate._replay.replay import Change, Difference, Replay

_MAX_VALUE_CHARACTERS = 200


def report(
    recording: RecordingFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: beside the recording.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Export the signals too, a row a frame.")
    ] = None,
    sensors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Export the readings, as CSV for `locate`.")
    ] = None,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Export the true positions, for `score`.")
    ] = None,
    can: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Export the CAN traffic: .asc, .blf, .csv, .db, .log, .trc."
        ),
    ] = None,
    as_json: Json = False,
) -> int:
    from footplate._data import exports
    from footplate._recording import reader
    from footplate._report import signals
    from footplate._report.report import place_beside, write_report

    path = reader.find(recording)
    try:
        opened = reader.Recording(path)
    except reader.NoHeaderError as error:
        output.note(f"footplate: {error}")
        if as_json:
            output.print_json({"report": None, "csv": None, "truncated": True})
        return 1
    out = out or place_beside(path)
    require_ours(out, page.SIGNATURE)
    files = {"report": out, "csv": csv, "sensors": sensors, "truth": truth, "can": can}
    _require_apart(files)
    if can is not None:
        exports.require_can_suffix(can)
    writers = (
        (sensors, exports.write_sensors),
        (truth, exports.write_truth),
        (can, exports.write_can),
    )
    with exports.exporting(opened, {file: write for file, write in writers if file}) as remarks:
        if csv is not None:
            signals.write_csv(opened, csv)
        problem = write_report(path, out)
    for remark in remarks:
        output.note(remark)
    if problem:
        output.note(f"footplate: warning: {path} {problem}; the report goes as far as it does")
    if as_json:
        asked = {key: str(file) for key, file in files.items() if file}
        output.print_json({"report": None, "csv": None} | asked | {"truncated": bool(problem)})
    else:
        print(*(output.plain(f"Wrote {file}") for file in files.values() if file), sep="\n")
    return 0


def _require_apart(files: dict[str, Path | None]) -> None:
    taken: dict[Path, str] = {}
    for key, file in files.items():
        if file and (other := taken.setdefault(file.resolve(), key)) != key:
            what = "the report" if other == "report" else f"--{other}"
            raise InputError(f"{file}: {what} goes there; give --{key} another name")


def replay(
    recording: RecordingFile,
    estimator: Estimator = None,
    supervisor: Supervisor = None,
    as_json: Json = False,
) -> int:
    from footplate._recording import reader
    from footplate._replay.replay import replay as replay_file

    with output.users_prints_aside():
        result = replay_file(reader.find(recording), estimator, supervisor)
    if as_json:
        output.print_json(result)
    else:
        _show(result)
    return 0 if result.identical else 1


def _show(result: Replay) -> None:
    word, text = _headline(result)
    badge = (f" {word} ", "bold reverse " + ("green" if result.identical else "red"))
    console = output.console()
    console.print(Text.assemble(badge, " ", text))
    lines = list(_caveats(result))
    if result.first_difference:
        lines += ["", *_first(result.first_difference), "", *_table(result.changes)]
    for line in lines:
        console.print(output.plain(f"  {line}".rstrip()))


def _headline(result: Replay) -> tuple[str, str]:
    if not result.cycles:
        return "FAIL", "nothing was compared"
    if not result.identical:
        return "DIFFERENT", f"{result.differing_cycles} of {result.cycles} frames differ"
    boots = f", over {result.boots} power-ups," if result.boots > 1 else ""
    return "IDENTICAL", f"{result.cycles} frames{boots} gave the recorded outputs again"


def _caveats(result: Replay) -> Iterator[str]:
    if result.problem:
        yield f"{'Not all' if result.cycles else 'None'} of the run was compared: {result.problem}."
    yield from result.notes
    if result.recorded_version not in (None, result.version):
        yield f"Footplate {result.recorded_version} made the recording; this is {result.version}."
    if result.fields_not_compared:
        yield f"Not compared, as only one side has them: {', '.join(result.fields_not_compared)}."


def _first(difference: Difference) -> Iterator[str]:
    place = f"frame {difference.frame}, at {difference.time_s:.2f} s"
    yield f"The first difference is in {place}: {difference.field}"
    for side, value in (("recorded", difference.recorded), ("replayed", difference.replayed)):
        text = "nothing" if value is None else msgspec.json.encode(value).decode()
        more = "..." if len(text) > _MAX_VALUE_CHARACTERS else ""
        yield f"  {side}  {text[:_MAX_VALUE_CHARACTERS]}{more}"


def _table(changes: list[Change]) -> Iterator[str]:
    width = max(len(change.first.field) for change in changes)
    yield f"{'Field':<{width}}  {'Frames':>8}  {'From':>11}  Largest change"
    for change in changes:
        first, largest = change.first, "" if change.largest is None else f"{change.largest:.4g}"
        yield f"{first.field:<{width}}  {change.frames:>8}  {first.time_s:>9.2f} s  {largest}"
