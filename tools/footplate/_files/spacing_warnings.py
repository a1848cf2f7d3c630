"""Balises that lie too close together for the line's speed, and long ways with none."""

import itertools
from collections.abc import Iterator

from firmware_py.model.base import KMH_PER_MPS, LAYOUT_TOLERANCE_M
from firmware_py.model.line import BaliseGroup, Line
from footplate._files.layout_warnings import LayoutWarning

LONGEST_GAP_M = 2500.0  # the interval is then over 100 m wide, even with measured wheels

# Up to each speed in km/h, the least distance between two balises. [SUBSET-036, unconfirmed]
_APART_M = ((180.0, 2.3), (300.0, 3.0), (float("inf"), 5.0))
# A reader need take no more balises than this in this time. [SUBSET-040, unconfirmed]
_MOST_BALISES, _WINDOW_S = 8, 0.8
_PLACES_SHOWN = 5


def span_m(group: BaliseGroup) -> tuple[float, float]:
    first_m, last_m = group.position_m, group.balise_m(group.count - 1)
    return min(first_m, last_m), max(first_m, last_m)


def _limit_kmh(line: Line, at_m: float) -> float:
    return next(one.speed_kmh for one in line.speed_limit[::-1] if one.from_m <= max(at_m, 0))


def least_apart_m(line: Line, at_m: float) -> float:
    """By the highest limit within a short group's length."""
    speed_kmh = max(_limit_kmh(line, at_m + off_m) for off_m in (-10, 0, 10))
    return _apart_m(speed_kmh)


def _apart_m(speed_kmh: float) -> float:
    return next(apart_m for up_to_kmh, apart_m in _APART_M if speed_kmh <= up_to_kmh)


def of_line(line: Line, satellites: bool = False) -> list[LayoutWarning]:
    everywhere = satellites or line.satellites or line.track_circuit
    return [*_too_close(line), *(() if everywhere else _long_gaps(line))]


def _too_close(line: Line) -> Iterator[LayoutWarning]:
    places_m = sorted(one.balise_m(index) for one in line.balise for index in range(one.count))
    near = [
        f"{to_m - at_m:.3g} m at {at_m:.0f} m, where {speed_kmh:g} km/h needs {least_m:g} m"
        for at_m, to_m in itertools.pairwise(places_m)
        if to_m - at_m < _APART_M[-1][1]
        and to_m - at_m + LAYOUT_TOLERANCE_M
        < (least_m := _apart_m(speed_kmh := _limit_kmh(line, at_m)))
    ]
    if near:
        yield LayoutWarning(
            "balises_too_close",
            f"a reader may not tell balises apart that are spaced {_some(near)}; move them apart, "
            "or raise the group's spacing_m",
        )
    crowded = [
        f"{at_m:.0f} m"
        for at_m, to_m in zip(places_m, places_m[_MOST_BALISES:], strict=False)
        if to_m - at_m < _WINDOW_S * _limit_kmh(line, at_m) / KMH_PER_MPS
    ]
    if crowded:
        yield LayoutWarning(
            "groups_too_close",
            f"at the line's speed, more than {_MOST_BALISES} balises pass in {_WINDOW_S:g} s from "
            f"{_some(crowded)}, so a reader may lose some; move the groups apart",
        )


def _long_gaps(line: Line) -> Iterator[LayoutWarning]:
    spans_m = [*map(span_m, line.balise), *((one.start_m, one.end_m) for one in line.cables())]
    gaps, reached_m = [], 0.0
    for from_m, to_m in sorted([*spans_m, (line.length_m, line.length_m)]):
        if from_m - reached_m > LONGEST_GAP_M:
            gaps.append(f"{from_m - reached_m:.0f} m from {reached_m:.0f} m on")
        reached_m = max(reached_m, to_m)
    if gaps:
        yield LayoutWarning(
            "long_gap",
            f"nothing gives a position for {_some(gaps)}, so the interval grows wide and the train "
            "brakes early; lay groups there, as `footplate layout` does",
        )


def _some(places: list[str]) -> str:
    more = len(places) - _PLACES_SHOWN
    return ", and ".join(places[:_PLACES_SHOWN]) + (
        f", and at {more} more places" if more > 0 else ""
    )
