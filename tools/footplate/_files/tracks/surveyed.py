"""The map that `survey` writes: a track map as JSON, under a name and a version."""

import contextlib
from pathlib import Path
from typing import Any

import msgspec

from firmware_py.model.track_map import TrackMap
from footplate._errors import InputError
from footplate._files import typed
from footplate._files.writing import write_whole

FORMAT = 1
_KIND = "footplate-track-map"
_HEAD_BYTES = 256


def is_map(data: dict[str, Any]) -> bool:
    return data.get("kind") == _KIND


def convert(data: dict[str, Any], path: Path) -> TrackMap:
    if data.get("format") == str(FORMAT):
        raise InputError(f"{path}: format: this is a number; write it without quotes")
    if data.get("format") != FORMAT:
        raise InputError(
            f"{path}: format: this Footplate reads format {FORMAT}, not {data.get('format')!r}; "
            "upgrade Footplate or survey again"
        )
    fields = {key: value for key, value in data.items() if key not in ("kind", "format")}
    track = typed.convert(fields, TrackMap, path)
    if not (track.positions_m or track.curvatures_per_m):
        raise InputError(f"{path}: the map has neither points nor curvature; survey again")
    return track


def require_replaceable(path: Path) -> None:
    """A map may replace an older map, and nothing else."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head and _KIND.encode() not in head:
            raise InputError(f"{path}: exists and is not a surveyed map; name another file")


def save(track: TrackMap, path: Path) -> None:
    require_replaceable(path)
    content = msgspec.json.encode({"kind": _KIND, "format": FORMAT} | msgspec.structs.asdict(track))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content + b"\n")
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None
