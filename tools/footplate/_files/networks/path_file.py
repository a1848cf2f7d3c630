"""The path that `locate` has found, as GeoJSON."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware_py.model.network import Network
from footplate._errors import InputError
from footplate._files.writing import write_whole

if TYPE_CHECKING:
    from firmware_py.positioning.network.path import Passage

# It lets a later path replace this one.
_OPENING = '{"type": "FeatureCollection", "name": "Footplate path", "features": ['


def usable(path: Path | None) -> Path | None:
    """Asked before any work is done. A path may replace an older path, and no other file."""
    with contextlib.suppress(OSError, ValueError):
        if path and not next(one for one in path.absolute().parents if one.exists()).is_dir():
            raise InputError(f"{path}: cannot be written (its folder is a file); name another file")
        if path and path.exists() and not (path.is_file() and _is_path(path)):
            raise InputError(f"{path}: exists and is not a path of Footplate's; name another file")
    return path


def _is_path(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_OPENING)) in (b"", _OPENING.encode())


def features(network: Network, passages: Sequence["Passage"]) -> list[dict[str, Any]]:
    """Each line runs the way that the train entered it."""
    found = []
    for passage in passages:
        element, side = network.elements[passage.entry.element], passage.entry.side
        properties = {
            "id": element.id,
            "confidence": round(passage.confidence, 4),
            "direction": "down" if side else "up",
            "from_m": round(passage.from_m, 3),
            "to_m": round(passage.to_m, 3),
            "reversals": passage.turns,
        }
        coordinates = element.points[:: -1 if side else 1, ::-1].tolist()
        geometry = {"type": "LineString", "coordinates": coordinates}
        found.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return found


def write(path: Path, network: Network, passages: Sequence["Passage"]) -> None:
    usable(path)
    lines = ",\n".join(map(json.dumps, features(network, passages)))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, f"{_OPENING}\n{lines}\n]}}\n".encode())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None
