"""Whether the file that `locate` is given holds one track, or a network to choose a way through."""

import math
from pathlib import Path

import numpy as np

from firmware_py.model.network import Element, Network
from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.positioning.sources.earth import earth_centred_rows_m
from footplate._errors import InputError
from footplate._files import kinds
from footplate._files.networks import read_network
from footplate._files.tracks import load_track

_GEOJSON = kinds.Kind.GEOJSON, kinds.Kind.JSON  # its first bytes need not show what it is
_MEETING_M = 2.0  # tracks side by side are further apart
_CLEAR_M = 50.0  # the middle of an element this far from its ends is near no other in line with it


def load_track_or_network(path: Path, as_network: bool = False) -> TrackMap | Network:
    """GeoJSON whose pieces make one line is a track, unless `as_network`."""
    kind = kinds.kind_of(path)
    if as_network or (kind is not kinds.Kind.GEOJSON and kind in kinds.NETWORK.kinds):
        network = read_network(path)
        if not network.to_scale:
            raise InputError(
                f"{path}: its geometry is a sketch, so fixes cannot be laid on it; "
                "give a network that is drawn to scale"
            )
        return network
    try:
        return load_track(path)
    except InputError as refusal:
        try:
            if kind in _GEOJSON and _offers_a_choice(network := read_network(path)):
                return network
        except InputError:
            pass
        raise refusal from None


def _offers_a_choice(network: Network) -> bool:
    """A single track with a gap or a fold in it offers none, and keeps its own message."""
    lefts, entries = ({move[side] for move in network.moves} for side in (0, 1))
    if min(len(lefts), len(entries)) < len(network.moves):
        return True
    atlas = Atlas(network)
    for element in (one for one in network.elements if one.length_m > 2 * _CLEAR_M):
        middle = (np.interp(element.length_m / 2, element.positions_m, a) for a in element.points.T)
        if any(not _meet(element, network.elements[i]) for i, _ in atlas.near(*map(float, middle))):
            return True
    return False


def _meet(one: Element, other: Element) -> bool:
    own_m, theirs_m = (earth_centred_rows_m(*each.points[[0, -1]].T) for each in (one, other))
    return any(math.dist(a, b) < _MEETING_M for a in own_m for b in theirs_m)
