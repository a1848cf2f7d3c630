"""A track in CSV: a point a row, or a line a row in well-known text, as QGIS exports it."""

import re

import numpy as np
from msgspec import structs

from footplate._files.sensor_logs.account import Skips
from footplate._files.sensor_logs.columns import readings, take_sides
from footplate._files.sensor_logs.header import Choice, Header, find_header
from footplate._files.sensor_logs.log import Column
from footplate._files.sensor_logs.quantities import LATITUDE, LONGITUDE, words_of
from footplate._files.sensor_logs.rows import Rows
from footplate._files.sensor_logs.times import number
from footplate._files.tracks.pieces import Piece, piece

_WKT = re.compile(r"LINESTRING\s*Z?M?\s*(\([-+\d\s.,()e]*\))", re.IGNORECASE)
_GROUP = re.compile("(shape|track|segment|seg|piece|way|part|element|line|trackseg)(id|fid|no)?")
_SEQUENCE = re.compile("(shapept|point|pt|vertex|node)?(seq|sequence|order)|(vertex|point)index")
_AXES = {LATITUDE.key: Choice("y", None), LONGITUDE.key: Choice("x", None)}
_LONG_STEP_M = 15.0


def pieces(text: str) -> list[Piece] | None:
    """None if the text is no such table."""
    if shapes := _WKT.findall(text):
        parts = [part for shape in shapes for part in re.findall(r"\(([^()]*)\)", shape)]
        return [_of_wkt(f"line string {count}", part) for count, part in enumerate(parts, 1)]
    for choices in ({}, _AXES):
        header = find_header(text, choices)
        if header and {LATITUDE.key, LONGITUDE.key} <= header.sources.keys():
            sources = {key: header.sources[key] for key in _AXES}
            return _of_points(structs.replace(header, sources=sources), text)
    if re.search(r"(?im)^\W*(lat|lon|lng)\w*\W*$", text[:1000]):
        raise ValueError("latitude and longitude go together; add the other column")
    return None


def _of_wkt(name: str, text: str) -> Piece:
    points = [[*point.split(), ""] for point in text.split(",") if point.strip()]
    return piece(name, [(point[1], point[0]) for point in points])


def _of_points(header: Header, text: str) -> list[Piece]:
    """A point that cannot be read is refused: leaving it out would change the track."""
    skips = Skips("")
    rows = Rows(header, [text], skips)
    lines, cells = zip(*rows, strict=True)
    columns = list(zip(*cells, strict=True))
    north, east = (
        readings(source, columns[source.index], lines, skips)
        for source in (rows.header.sources[key] for key in _AXES)
    )
    if skips.count:
        raise ValueError(f"{skips.first}; {skips.remedy}")
    for row in np.flatnonzero(np.isnan(north) != np.isnan(east)).tolist():
        raise ValueError(f"line {lines[row]}: half of the point is missing; add it")
    take_sides(header, columns, north, east)
    table = np.column_stack([lines, north, east])
    names = ["".join(words_of(heading)) for heading in header.headings]
    groups = next((columns[n] for n, name in enumerate(names) if _GROUP.fullmatch(name)), ())
    order = next((columns[n] for n, name in enumerate(names) if _SEQUENCE.fullmatch(name)), ())
    known = np.flatnonzero(~np.isnan(north + east) & ((north != 0) | (east != 0))).tolist()
    if len(set(groups)) > len(known) / 2:  # it numbers the points, and not their pieces
        groups = ()
    members: dict[str, list[int]] = {}
    for row in known:
        members.setdefault(groups[row].strip() if groups else "", []).append(row)
    if all(re.fullmatch(r"\s*\d+([.,]\d*)?\s*", cell) for cell in order) and order:
        for chosen in members.values():
            if len({order[row] for row in chosen}) == len(chosen):
                chosen.sort(key=lambda row: number(order[row]))
    return [_piece(name, table[chosen]) for name, chosen in members.items()] or [
        piece("the table", [])
    ]


def _piece(name: str, table: Column) -> Piece:
    """Rows that were sorted by another column would give a zigzag."""
    found = piece(f"piece {name}" if name else "the table", table[:, 1:].tolist())
    steps_m = np.diff(found.places_m, axis=0)
    lengths_m = np.linalg.norm(steps_m, axis=1)
    moved = np.flatnonzero(lengths_m > 0)
    before, after = moved[:-1], moved[1:]
    back = (
        np.sum(steps_m[before] * steps_m[after], axis=1)
        < -0.5 * lengths_m[before] * lengths_m[after]
    )
    if len(wrong := after[back & (np.maximum(lengths_m[before], lengths_m[after]) > _LONG_STEP_M)]):
        raise ValueError(
            f"line {table[wrong[0], 0]:.0f}: the track turns back on itself at this point; "
            "list the points of one route in their order along it"
        )
    return found
