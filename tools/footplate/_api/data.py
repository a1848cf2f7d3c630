"""Recordings as columns, and `locate`, `survey` and `score` as functions.

What needs the controller's kernels is imported late, since `score` does without them.
"""

import contextlib
import csv
import logging
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from footplate._api.values import File, Record, number, plain
from footplate._data import scoring
from footplate._errors import InputError
from footplate._files.sensor_logs.header import Choices, parse_choices

_SIGNS = {None: 0, "up": 1, "down": -1}
_FURTHEST_M = 5_000_000

_log = logging.getLogger("footplate")  # for what the commands write to standard error

Columns = dict[str, NDArray[Any]]
Direction = Literal["up", "down"]


class Table(Protocol):
    """Columns by name, as a dictionary or a DataFrame has them."""

    def keys(self) -> Iterable[Any]: ...

    def __getitem__(self, name: Any, /) -> Any: ...


def read_recording(recording: File, table: str = "state") -> Columns:
    """One table of a recording, or of the one in a run's folder. docs/api.md lists the tables."""
    from footplate._data.tables import TABLES
    from footplate._recording import reader

    if table not in TABLES:
        raise InputError(f"table: {table!r} is not known; choose from {', '.join(TABLES)}")
    opened = reader.Recording(reader.find(Path(recording)))
    columns = TABLES[table](opened)
    if opened.problem:
        warnings.warn(f"{opened.path} {opened.problem}; the table ends there", stacklevel=2)
    return columns


def locate(
    log: File | Table,
    track: File,
    *,
    start_m: float | None = None,
    direction: Direction | None = None,
    columns: Mapping[str, str] | None = None,
    bench: File | None = None,
    path: File | None = None,
) -> Columns:
    """The columns that `footplate locate` prints. `path` is a file for the path on a network."""
    from footplate._logs.locating import columns_of, locating

    start_m = None if start_m is None else number("start_m", start_m, -_FURTHEST_M, _FURTHEST_M)
    options = start_m, _sign(direction), _choices(columns), Path(bench) if bench else None
    out = Path(path) if path else None
    with _as_files([log]) as (file,), locating(file, Path(track), *options, out) as located:
        for line in located.remarks:
            _log.info(line)
        found = columns_of(located.parts(), located.place)
        _log.info(located.summary())
    return found


def survey(
    logs: File | Table | Iterable[File | Table],
    out: File,
    *,
    start_m: float | None = None,
    end_m: float | None = None,
    direction: Direction | None = None,
    columns: Mapping[str, str] | None = None,
    bench: File | None = None,
) -> Record:
    """Write the map, and give what `footplate survey --json` prints."""
    from footplate._files.tracks import surveyed
    from footplate._logs.surveying import Ends, survey_logs

    several = isinstance(logs, Iterable) and not (isinstance(logs, str) or hasattr(logs, "keys"))
    given: list[Any] = list(logs) if several else [logs]  # type: ignore[arg-type]
    if not given:
        raise InputError("logs: is empty; give at least one")
    if end_m is not None and direction is not None:
        raise InputError("end_m sets the direction; leave out direction")
    ends = Ends(
        None if start_m is None else number("start_m", start_m, 0, _FURTHEST_M),
        None if end_m is None else number("end_m", end_m, 0, _FURTHEST_M),
        _sign(direction) or None,
    )
    surveyed.require_replaceable(Path(out))
    with _as_files(given) as paths:
        made = survey_logs(paths, ends, _choices(columns), Path(bench) if bench else None)
    surveyed.save(made.track, Path(out))
    for line in made.notes:
        _log.info(line)
    names = [str(one) if _is_file(one) else None for one in given]
    result: Record = plain(made.figures(names, Path(out)))
    return result


def score(positions: File | Table, truth: File | Table) -> Record:
    """What `footplate score --json` prints."""
    result: Record = plain(
        scoring.score(
            scoring.read_positions(Path(positions))
            if isinstance(positions, str | os.PathLike)
            else scoring.positions_of("positions", positions),
            scoring.read_truth(Path(truth))
            if isinstance(truth, str | os.PathLike)
            else scoring.positions_of("truth", truth),
        )
    )
    return result


def _is_file(log: object) -> bool:
    return isinstance(log, str | os.PathLike)


def _sign(direction: str | None) -> int:
    if direction not in _SIGNS:
        raise InputError(f"direction: {direction!r} is not known; choose up or down")
    return _SIGNS[direction]


def _choices(columns: Mapping[str, str] | None) -> Choices:
    if not isinstance(columns, Mapping | None):
        raise InputError('columns: give a dictionary, such as {"wheel_speed": "v1:km/h"}')
    return parse_choices([f"{quantity}={name}" for quantity, name in (columns or {}).items()])


@contextlib.contextmanager
def _as_files(logs: list[Any]) -> Iterator[list[Path]]:
    """A table goes the way of a CSV file, so that its names, units and mistakes are read alike."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [
            Path(log) if _is_file(log) else _written(log, Path(folder, f"table {count}"))
            for count, log in enumerate(logs, 1)
        ]
        try:
            yield paths
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "")) from None


def _written(table: Any, path: Path) -> Path:
    try:
        names = list(table.keys())
        arrays = [np.asarray(table[name]) for name in names]
        cells = [(one.astype(str) if one.dtype.kind == "M" else one).tolist() for one in arrays]
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([names, *zip(*cells, strict=True)])
    except (AttributeError, TypeError, ValueError):
        raise InputError("log: give a file, or named columns that are all of one length") from None
    return path
