"""The points of a network that a user means by a name, an id, or a latitude and longitude."""

import difflib
import re
import unicodedata
from collections import defaultdict
from functools import cached_property
from typing import Literal, NamedTuple

from firmware_py.model.network import Network
from footplate._files.networks.nearby import Nearby
from footplate._importing.course import Notes, some

Role = Literal["from", "via", "to"]

_ANGLES = re.compile(r"\(?\s*([-+]?\d+(?:\.\d*)?)\s*[,; ]\s*([-+]?\d+(?:\.\d*)?)\s*\)?")
_OSM_ID = re.compile(r"(?:way|node|w|n)[/ ]?(-?\d+)")
_REACH_M = 500.0
_ON_TRACK_M = 0.5
_NOTABLE_M = 10.0
_SIGNS = (1, -1)


class Point(NamedTuple):
    """A train's place on an element, and the way that it runs there."""

    element: int
    at_m: float
    sign: int


class Places:
    """A network's names and ids, looked up on demand."""

    def __init__(self, network: Network) -> None:
        self._elements = network.elements
        self._tracks: dict[str, list[int]] = defaultdict(list)
        self._stations: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self._others: dict[str, list[tuple[int, float]]] = defaultdict(list)
        for index, element in enumerate(network.elements):
            self._tracks[element.id].append(index)
            for spot in element.stations:
                self._stations[spot.name].append((index, spot.at_m))
                self._others[spot.id].append((index, spot.at_m))
            for spot in element.signals:
                for key in {spot.name, spot.id}:
                    self._others[key].append((index, spot.at_m))

    def find(self, words: str, role: Role, notes: Notes) -> list[Point]:
        """Any of the points will do. Raises ValueError if there is none."""
        if key := self._key(words.strip()):
            if key in self._tracks and key not in self._stations:
                return self._of_track(self._tracks[key], role)
            spots = self._stations.get(key) or self._others[key]
        elif angles := _ANGLES.fullmatch(words.strip()):
            spots = self._near(float(angles[1]), float(angles[2]), f"--{role}", notes)
        else:
            raise ValueError(f"it has no such name or id; {self._suggestion(words)}")
        return [Point(*spot, sign) for spot in spots for sign in _SIGNS]

    def spelling(self, words: str) -> str:
        """As the file has it."""
        return self._key(words.strip()) or words.strip()

    def _key(self, words: str) -> str:
        keys = [*self._stations, *self._tracks, *self._others]
        number = _OSM_ID.fullmatch(words)
        for key in (words, *(number.groups() if number else ())):
            if key and key in keys:
                return key
        plain = _plain(words)
        if not plain or _ANGLES.fullmatch(words):
            return ""
        alike = list(dict.fromkeys(key for key in keys if _plain(key) == plain))
        if len(alike) > 1:
            raise ValueError(f"this may be {some(alike)}; spell it as one of them")
        return "".join(alike)

    def _suggestion(self, words: str) -> str:
        names = {_plain(name): name for name in sorted(self._stations) if name}
        plain = _plain(words)
        close = [name for name in names if plain and plain in name]
        if close := close or difflib.get_close_matches(plain, names, cutoff=0.7):
            return f"did you mean {' or '.join(names[name] for name in close[:4])}?"
        return "give LAT,LON, or one of those that --places lists"

    def _of_track(self, parts: list[int], role: Role) -> list[Point]:
        """A route begins at the far end of its first track, and runs to the end of its last."""
        if role == "via":
            return [Point(i, self._elements[i].length_m / 2, s) for i in parts for s in _SIGNS]
        sign = 1 if role == "from" else -1
        last = parts[-1]
        return [Point(parts[0], 0.0, sign), Point(last, self._elements[last].length_m, -sign)]

    @cached_property
    def _nearby(self) -> Nearby:
        return Nearby(self._elements)

    def _near(
        self, latitude: float, longitude: float, option: str, notes: Notes
    ) -> list[tuple[int, float]]:
        """A point on a track means that track. One beside several may mean any of them."""
        if not (feet := self._nearby.feet(latitude, longitude, _REACH_M)):
            swapped = self._nearby.feet(longitude, latitude, _REACH_M)
            remedy = "give the latitude first" if swapped else "give a point on one, as LAT,LON"
            raise ValueError(f"no track lies within {_REACH_M:g} m; {remedy}")
        aside_m = feet[0].aside_m
        if aside_m > _NOTABLE_M:
            notes.assumed.append(f"{option} means the nearest tracks, {aside_m:.0f} m from it")
        reach_m = aside_m + min(aside_m, _NOTABLE_M) + _ON_TRACK_M
        return [(foot.element, foot.at_m) for foot in feet if foot.aside_m <= reach_m]


def _plain(name: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))
