"""From the user's request to a line file's text, which is known to load."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from firmware_py.model.line import Line
from firmware_py.model.network import Network
from firmware_py.positioning.sources.earth import earth_centred_rows_m
from footplate._errors import InputError
from footplate._files import kinds, lines, tracks
from footplate._files.line_tables import headings
from footplate._files.networks import read_network
from footplate._importing import along_route, along_tables, composing, line_file, routing
from footplate._importing.course import Course, Notes, Window
from footplate._importing.places import Places, Role
from footplate._importing.routing import Piece

_OSM_CREDIT = "Contains data from OpenStreetMap contributors, under the Open Database Licence."
_LONGEST_LINE_M = 5_000_000


class Request(Struct, frozen=True, kw_only=True):
    network: Path | None = None
    start: str | None = None
    via: tuple[str, ...] = ()
    end: str | None = None
    main_line: bool = False
    tables: Mapping[str, Path] = {}  # by kind
    columns: headings.Choices = {}
    name: str | None = None
    choices: composing.Choices = composing.Choices()


class Imported(NamedTuple):
    text: str
    line: Line
    notes: Notes
    route: list[str]  # the ids of the network's tracks, in order
    centre_line_error_m: float | None


def import_line(request: Request, out: Path) -> Imported:
    if request.network is not None:
        return of_network(read_network(request.network), request.network, request, out)
    notes = Notes()
    found = along_tables.read(request.tables, request.columns, None, notes)
    course = along_tables.course_of(found, out.stem, request.start, request.end, notes)
    _require_length(course.length_m, f"{request.tables['limits']}: the line", "check its unit")
    return _finished(course, request, out, notes)


def of_network(network: Network, path: Path, request: Request, out: Path) -> Imported:
    notes = Notes(defects=list(network.defects))
    route, name = _route(network, path, request, notes)
    length_m = sum(piece.length_m for piece in route)
    _require_length(length_m, f"{path}: the route", "choose other places, or add --via")
    course = along_route.course_of(network, route, name, notes)
    found = along_tables.read(request.tables, request.columns, course.length_m, notes)
    along_tables.lay_over(course, found, Window(0.0, course.length_m, 1), notes)
    if found:
        notes.assumed.append("the tables' chainage counts from the route's beginning")
    imported = _finished(course, request, out, notes)
    ids = [network.elements[piece.element].id for piece in route if piece.length_m]
    return imported._replace(
        route=[one for one, before in zip(ids, [None, *ids], strict=False) if one != before],
        centre_line_error_m=_error_m(imported.line, network, route) if course.origin else None,
    )


def _route(network: Network, path: Path, request: Request, notes: Notes) -> tuple[list[Piece], str]:
    """With a name for it."""
    if request.start is None or request.end is None:
        raise InputError(
            f"{path}: a route needs --from and --to; give each a name, an id or LAT,LON "
            "(--places lists the names)"
        )
    asked: list[tuple[Role, str]] = [("from", request.start)]
    asked += [("via", words) for words in request.via]
    asked.append(("to", request.end))
    places, points = Places(network), []
    for role, words in asked:
        try:
            points.append(places.find(words, role, notes))
        except ValueError as error:
            raise InputError(f"{path}: --{role} {words}: {error}") from None
    name = f"{places.spelling(request.start)} to {places.spelling(request.end)}"
    try:
        return routing.shortest(network, points, request.main_line), name
    except routing.NoRouteError as error:
        (_, before), (_, after) = asked[error.index - 1 : error.index + 1]
        defects = f", or see the file's {len(network.defects)} defects with --places"
        raise InputError(
            f"{path}: there is no route from {before} to {after} that a train can drive without "
            f"reversing; choose other places or import each leg{defects * bool(network.defects)}"
        ) from None


def _require_length(length_m: float, what: str, remedy: str) -> None:
    if not composing.SHORTEST_LINE_M <= length_m <= _LONGEST_LINE_M:
        raise InputError(
            f"{what} is {length_m:.0f} m long, and a line is from {composing.SHORTEST_LINE_M:g} m "
            f"to {_LONGEST_LINE_M // 1000} km; {remedy}"
        )


def _finished(course: Course, request: Request, out: Path, notes: Notes) -> Imported:
    course.name = request.name or course.name
    keys = composing.compose(course, request.choices, notes)
    sources = filter(None, (request.network, *request.tables.values()))
    remarks = [f"From {', '.join(dict.fromkeys(path.name for path in sources))}."]
    if request.network and kinds.kind_of(request.network) is kinds.Kind.OSM:
        remarks.append(_OSM_CREDIT)
    remarks += [f"Missing: {one}." for one in notes.missing]
    remarks += [f"Assumed: {one}." for one in notes.assumed]
    text = line_file.text_of(keys, remarks)
    try:
        line = lines.parse(text, out)
    except InputError as error:
        problem = str(error).removeprefix(f"{out}: ")
        raise InputError(
            f"{out}: is not written, since the line would be wrong: {problem}"
        ) from None
    return Imported(text, line, notes, [], None)


def _error_m(line: Line, network: Network, route: Sequence[Piece]) -> float:
    """How far the line, as it is laid out from its file, lies from the source's points."""
    points, positions_m = along_route.centre_line(network, route)
    track = tracks.track_of_line(line)
    laid_m = earth_centred_rows_m(np.array(track.latitudes_deg), np.array(track.longitudes_deg))

    def laid_at_m(at_m: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(at_m, track.positions_m, axis) for axis in laid_m.T])

    drawn_m = earth_centred_rows_m(*points.T)
    ahead_m = laid_at_m(positions_m + 1) - laid_at_m(positions_m - 1)
    ahead_m /= np.linalg.norm(ahead_m, axis=1)[:, None]
    along_m = np.sum((drawn_m - laid_at_m(positions_m)) * ahead_m, axis=1)
    aside_m = np.linalg.norm(drawn_m - laid_at_m(positions_m + along_m), axis=1)
    return float(np.ceil(aside_m.max() * 10) / 10)
