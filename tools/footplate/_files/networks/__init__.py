"""Network files, told apart by content."""

from collections.abc import Callable
from pathlib import Path

from firmware_py.model.network import Network
from footplate._errors import InputError
from footplate._files import kinds
from footplate._files.networks import geojson, osm, railjson

__all__ = ["read_network"]

_READERS: dict[kinds.Kind | None, Callable[[Path], Network]] = {
    kinds.Kind.GEOJSON: geojson.read,
    kinds.Kind.OSM: osm.read,
    kinds.Kind.RAILJSON: railjson.read,
}


def read_network(path: Path) -> Network:
    """What is wrong but leaves the rest usable is named in the network's `defects`."""
    with kinds.expecting(path, kinds.NETWORK):
        try:
            network = _READERS.get(kinds.kind_of(path), geojson.read)(path)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        if not network.elements:
            first = f" ({network.defects[0]})" if network.defects else ""
            raise InputError(f"{path}: it holds no usable track{first}; give {kinds.NETWORK.words}")
        return network
