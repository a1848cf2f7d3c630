"""A log from its file to its places, for the command line and the API alike."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.network.atlas import Atlas
from footplate._errors import InputError
from footplate._files.networks import path_file
from footplate._files.networks.choice import load_track_or_network
from footplate._files.sensor_logs.header import Choices
from footplate._logs.checked import CheckedLog, checked
from footplate._logs.placement import Start
from footplate._logs.spool import Spool
from footplate._logs.tracker import NetworkPlace, Place, Tracker

Part = tuple[list[float], list[Place | None]]  # some rows' times, and their places


SURE = 0.99

_MOST_OF_A_KIND = 3  # of a network's defects, of which a city's file has hundreds


class Locating:
    """A checked log on its track, and how much of it has been located so far."""

    place: type[Place] = Place

    def __init__(self, log: CheckedLog, track: TrackMap, tracker: Tracker) -> None:
        self.rows = log.spool.rows
        self.remarks = list(log.account.lines())
        self._spool, self._track, self._first_s = log.spool, track, log.spool.first_s
        self._tracker = tracker
        self._located = 0

    def parts(self) -> Iterator[Part]:
        for part in self._spool.parts():
            places = list(self._tracker.follow(part))
            self._located += len(places) - places.count(None)
            yield part.time_s.round(9).tolist(), places

    def events(self) -> list[tuple[float, str, str]]:
        """Each with its time on the log's clock."""
        events = self._tracker.events
        return [(self._first_s + one.time_ns / 1e9, one.name, one.detail) for one in events]

    def summary(self) -> str:
        text = f"Located in {self._located} of {self.rows} rows ({self._located / self.rows:.1%})."
        return text if self._located else f"{text}\n{self._why_not()}"

    def _why_not(self) -> str:
        return _why_not(self._track, self._spool)


class LocatingOnNetwork(Locating):
    """The same on a network, where it also finds the path."""

    place = NetworkPlace

    def __init__(self, log: CheckedLog, atlas: Atlas, name: Path) -> None:
        from footplate._logs.network_tracker import NetworkTracker  # loads kernels

        tracker = NetworkTracker(atlas, log.mounting, log.fix_period_s)
        super().__init__(log, TrackMap(), tracker)
        self.network, self.path = atlas.network, tracker.path
        self.remarks[:0] = [f"{name}: {line}" for line in _defect_lines(self.network.defects)]

    def fixes(self) -> NDArray[np.float64]:
        """A row of latitudes, and one of longitudes."""
        parts = [np.array([part.latitude, part.longitude]) for part in self._spool.parts()]
        return np.hstack([part[:, ~np.isnan(part[0])] for part in parts])

    def summary(self) -> str:
        lines, (passages, left_out) = [super().summary()], self.path()
        if self._located:
            unsure = sum(passage.confidence < SURE for passage in passages)
            lines.append(
                f"Elements on the path: {len(passages)}, of which {unsure} with a confidence "
                f"under {SURE}."
            )
        if left_out:
            lines.append(
                "The network has no way that joins all that the train ran over. The path is the "
                f"stretch with the most fixes; elements left out: {left_out}."
            )
        return "\n".join(lines)

    def _why_not(self) -> str:
        return (
            "No reliable fixes follow a track. Check that the network is this journey's, and that "
            "both are in WGS 84."
        )


def _defect_lines(defects: Sequence[str]) -> list[str]:
    by_kind: dict[str, list[str]] = {}
    for defect in defects:
        by_kind.setdefault(defect.partition(":")[0], []).append(defect)
    lines = []
    for kind, found in by_kind.items():
        more = len(found) - _MOST_OF_A_KIND
        lines += found[:_MOST_OF_A_KIND] + [f"{kind}: {more} more"] * (more > 0)
    return lines


@contextlib.contextmanager
def locating(
    log: Path,
    track: Path,
    start_m: float | None,
    facing: int,
    choices: Choices,
    bench: Path | None,
    path: Path | None = None,
) -> Iterator[Locating]:
    """`facing` is 0 if it is to be found from the log. `path` is written once all is located."""
    track_map = load_track_or_network(track, as_network=path_file.usable(path) is not None)
    if not isinstance(track_map, TrackMap):
        if start_m is not None or facing:
            raise InputError(
                f"{track} is read as a network, on which the fixes give the start and the "
                "direction; leave out --start and --direction"
            )
        atlas = Atlas(track_map)
        with checked(log, choices, atlas, None, bench) as opened:
            yield (located := LocatingOnNetwork(opened, atlas, track))
        if path is not None:
            path_file.write(path, track_map, located.path()[0])
        return
    first_m, last_m = track_map.extent_m
    if start_m is not None and not first_m <= start_m <= last_m:
        raise InputError(
            f"--start {start_m:g}: {track} runs from {first_m:g} to {last_m:g} m; "
            "give a place on it"
        )
    given = None if start_m is None else Start(start_m, facing or 1)
    with checked(log, choices, track_map, given, bench) as opened:
        if start_m is not None and not (opened.spool.has("latitude") and track_map.positions_m):
            facing = facing or 1
        tracker = Tracker(track_map, start_m, facing, opened.mounting, opened.fix_period_s)
        yield Locating(opened, track_map, tracker)


def columns_of(parts: Iterable[Part], kind: type[Place] = Place) -> dict[str, NDArray[Any]]:
    """A row with no place has NaN for each number, and None for each text."""
    times_s: list[float] = []
    places: list[Place | None] = []
    for part in parts:
        times_s += part[0]
        places += part[1]
    return {"time_s": np.array(times_s)} | {
        field.name: np.array(
            [place and getattr(place, field.name) for place in places],
            object if field.type is str else np.float64,
        )
        for field in structs.fields(kind)
    }


def _why_not(track: TrackMap, log: Spool) -> str:
    if not log.has("latitude"):
        return (
            "The log has no fixes, and no curves that single out a place. Give --start, and check "
            "the units of wheel and gyro and the gyro's sign."
        )
    if not track.positions_m:
        return "The track has curvature only, so the fixes are of no use. Give --start."
    return (
        "No reliable fixes follow the track. Check that the track is this journey's, and that "
        "both are in WGS 84."
    )
