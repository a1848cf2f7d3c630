"""A log from its file to its places, for the command line and the API alike."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from firmware_py.model.track_map import TrackMap
from footplate._errors import InputError
from footplate._files.sensor_logs.header import Choices
from footplate._files.tracks import load_track
from footplate._logs.checked import CheckedLog, checked
from footplate._logs.placement import Start
from footplate._logs.spool import Spool
from footplate._logs.tracker import Place, Tracker

Part = tuple[list[float], list[Place | None]]  # some rows' times, and their places


class Locating:
    """A checked log on its track, and how much of it has been located so far."""

    def __init__(
        self, log: CheckedLog, track: TrackMap, start_m: float | None, facing: int
    ) -> None:
        self.rows = log.spool.rows
        self.remarks = list(log.account.lines())
        self._spool, self._track, self._first_s = log.spool, track, log.spool.first_s
        if start_m is not None and not (log.spool.has("latitude") and track.positions_m):
            facing = facing or 1
        self._tracker = Tracker(track, start_m, facing, log.mounting, log.fix_period_s)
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
        return text if self._located else f"{text}\n{_why_not(self._track, self._spool)}"


@contextlib.contextmanager
def locating(
    log: Path, track: Path, start_m: float | None, facing: int, choices: Choices, bench: Path | None
) -> Iterator[Locating]:
    """`facing` is 0 if it is to be found from the log."""
    track_map = load_track(track)
    first_m, last_m = track_map.extent_m
    if start_m is not None and not first_m <= start_m <= last_m:
        raise InputError(
            f"--start {start_m:g}: {track} runs from {first_m:g} to {last_m:g} m; "
            "give a place on it"
        )
    given = None if start_m is None else Start(start_m, facing or 1)
    with checked(log, choices, track_map, given, bench) as opened:
        yield Locating(opened, track_map, start_m, facing)


def columns_of(parts: Iterable[Part]) -> dict[str, NDArray[Any]]:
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
        for field in structs.fields(Place)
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
