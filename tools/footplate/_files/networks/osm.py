"""A network from OpenStreetMap. A way is one track, and ways join only at the nodes they share."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterator
from pathlib import Path

import numpy as np
from msgspec import structs

from firmware_py.model.network import Element, End, Move, Network
from footplate._files.networks import junctions, osm_files, tags
from footplate._files.networks.nearby import Nearby
from footplate._files.networks.osm_files import Extract, Way

_STATION_REACH_M = 60.0  # a station's node stands among its tracks, and on none of them
_DIVERGING = "railway:maxspeed:diverging"
_STATION_RAILWAYS = {  # by the tag `station`
    "subway": ("subway",),
    "light_rail": ("light_rail", "tram"),
    "tram": ("light_rail", "tram"),
    "miniature": (),
    "funicular": (),
    "monorail": (),
}


def read(path: Path) -> Network:
    extract = osm_files.read(path)
    runs = [(name, run) for name, way in extract.ways.items() for run in _runs(name, way, extract)]
    legs = Counter(
        node for _, run in runs for pair in itertools.pairwise(run.nodes) for node in pair
    )
    lines: list[Element] = []
    keys: list[list[Hashable]] = []
    signalled: set[int] = set()
    for name, run in _distinct(runs, extract):
        line = _element(name, run, extract, signalled)
        # No train passes a buffer stop, though the rails go on behind it.
        stops = {
            index
            for index, node in enumerate(run.nodes)
            if node in extract.tags
            and extract.tags[node].get("railway") == "buffer_stop"
            and legs[node] == 2
        }
        for low, high in itertools.pairwise(sorted({0, *stops, len(run.nodes) - 1})):
            lines.append(line.part(low, high) if stops else line)
            keys.append([object() if i in stops else run.nodes[i] for i in range(low, high + 1)])
    kinds: dict[Hashable, junctions.Junction] = {
        node: kind for node, given in extract.tags.items() if (kind := junctions.junction_of(given))
    }
    extract.defects.extend(
        f"a switch or diamond lacks a leg: node {node} {junctions.at(extract.places[node])}"
        for node in extract.tags
        if node in kinds and 0 < legs[node] < 3
    )
    _add_stations_beside(lines, extract, legs)
    network = junctions.connect(lines, keys, kinds, extract.defects)
    defects = list(network.defects)
    diverging_kmh = _diverging_kmh(network, extract, defects)
    return Network(network.elements, network.moves, [*dict.fromkeys(defects)], True, diverging_kmh)


def _runs(name: int, way: Way, extract: Extract) -> list[Way]:
    """The parts of a way whose nodes are all in the file."""
    if way.tags.get("area") == "yes":
        return []
    nodes = [node for node, _ in itertools.groupby(way.nodes)]
    groups = itertools.groupby(nodes, extract.places.__contains__)
    runs = [run for known, group in groups if known and len(run := list(group)) > 1]
    if missing := sum(node not in extract.places for node in nodes):
        what = "is cut there" if runs else "is left out"
        extract.defects.append(
            f"a way's nodes are not in the file, and it {what}: {name}: {missing} of {len(nodes)}"
        )
    elif not runs:
        extract.defects.append(f"a way has no length, and is left out: {name}")
    return [Way(run, way.tags) for run in runs]


def _distinct(runs: list[tuple[int, Way]], extract: Extract) -> Iterator[tuple[int, Way]]:
    seen: dict[tuple[int, ...], int] = {}
    for name, run in runs:
        first = seen.setdefault(tuple(min(run.nodes, run.nodes[::-1])), name)
        if first == name:
            yield name, run
        else:
            extract.defects.append(f"a way repeats another, and is left out: {name}, as {first}")


def _element(name: int, way: Way, extract: Extract, signalled: set[int]) -> Element:
    points = np.array([extract.places[node] for node in way.nodes])
    line = tags.element_of(str(name), points, way.tags, extract.defects)
    stations, signals = [], []
    for index, node in enumerate(way.nodes):
        if given := extract.tags.get(node):
            at_m = float(line.positions_m[index])
            if tags.is_station(given):
                stations.append(tags.station_of(at_m, str(node), given))
            if given.get("railway") == "signal" and node not in signalled:
                signalled.add(node)  # where two ways meet, it is the first one's
                signals += tags.signals_of(at_m, str(node), given)
    return structs.replace(line, stations=tuple(stations), signals=tuple(signals))


def _add_stations_beside(lines: list[Element], extract: Extract, legs: Counter[int]) -> None:
    """A station for which no track has a stop goes to each track that passes near it."""
    served = {spot.name for line in lines for spot in line.stations}
    beside = {
        node: given
        for node, given in extract.tags.items()
        if given.get("railway") in tags.STATIONS
        and not legs[node]
        and given.get("name", "") not in {"", *served}
    }
    if not (beside and lines):
        return
    nearby = Nearby(lines)
    for node, given in beside.items():
        kind = "tram" if given["railway"] == "tram_stop" else given.get("station", "")
        railways = _STATION_RAILWAYS.get(kind, ("rail", "narrow_gauge"))
        for _, index, at_m in nearby.feet(*extract.places[node], _STATION_REACH_M):
            line = lines[index]
            if line.railway in railways and 0 < at_m < line.length_m:
                spot = tags.station_of(at_m, str(node), given)
                lines[index] = structs.replace(line, stations=(*line.stations, spot))


def _diverging_kmh(network: Network, extract: Extract, defects: list[str]) -> dict[Move, float]:
    """The speed of each move that takes a switch's curve."""
    switches = {extract.places[n]: n for n, given in extract.tags.items() if _DIVERGING in given}
    speeds_kmh: dict[Move, float] = {}
    for left in dict.fromkeys(left for left, _ in network.moves):
        if len(ways := network.onward(left)) < 2:
            continue
        north, east = network.elements[left.element].points[-left.side].tolist()
        if (node := switches.get((north, east))) is None:
            continue
        given = extract.tags[node]
        if kmh := tags.speed_kmh(given, _DIVERGING, f"node {node}", defects):
            for way in _diverging(network, left, ways, given):
                speeds_kmh[left, way] = speeds_kmh[way, left] = kmh
    return speeds_kmh


def _diverging(
    network: Network, left: End, ways: tuple[End, ...], given: dict[str, str]
) -> list[End]:
    back_deg = junctions.bearing_deg(network.elements, left)
    to_left_deg = {
        way: (junctions.bearing_deg(network.elements, way) - back_deg) % 360 - 180 for way in ways
    }
    kind, side = given.get("railway:switch", ""), given.get("railway:turnout_side")
    if "wye" in kind:
        return list(ways)
    if len(ways) == 2 and "slip" not in kind and side in ("left", "right"):
        return [(max if side == "left" else min)(ways, key=to_left_deg.__getitem__)]
    return sorted(ways, key=lambda way: abs(to_left_deg[way]))[1:]
