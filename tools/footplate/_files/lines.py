"""Line files, in TOML or TTOBench's JSON, and the balises that a line can be given."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec import structs

from firmware_py.model.base import LAYOUT_TOLERANCE_M, SIGNS
from firmware_py.model.line import BaliseGroup, Line, SpeedLimit, Stretch
from firmware_py.model.profile import Steps
from firmware_py.model.zone import Zone
from footplate._errors import InputError
from footplate._files import kinds, ttobench, typed
from footplate._files.text import read_text

COUNT = 3
SPACING_M = 3.0
ACCURACY_M = 0.5
_FROM_THE_ENDS_M = (40.0, 140.0, 240.0)  # three near groups calibrate the wheels, and fix a stop
_BEFORE_A_SIGNAL_M = 200.0
BEFORE_A_MARK_M = (5.0, 8.0, 12.0, 22.0, 45.0, 110.0, 260.0)
SURVEYED_M = 0.05  # the accuracy of those
_LEAST_APART_M = 2.5  # so that the antenna reads one balise at a time
_CLEARANCE_M = 30.0
_FIRST_REGION = 900
_GROUPS_A_REGION = 16_000


def is_ttobench(path: Path) -> bool:
    return ttobench.is_json(read_text(path), path)


def parse(text: str, path: Path, for_calls: bool = False) -> Line:
    """As the file has it, without the balises that `balise_spacing_m` adds."""
    if ttobench.is_json(text, path):
        table = ttobench.parse_table(text, path, with_stations=for_calls)
    else:
        table = typed.parse_table(text, path)
    line = typed.convert(table, Line, path)
    for key in ("tunnel", "cutting", "reduced_adhesion"):
        _refuse_overlaps(key, list(enumerate(getattr(line, key), 1)), path)
    for sign in SIGNS.values():  # a siding may have a zone for each direction
        zones = [(number, one) for number, one in enumerate(line.zone, 1) if one.sign == sign]
        _refuse_overlaps("zone", zones, path)
    return line


def _refuse_overlaps(key: str, numbered: Sequence[tuple[int, Stretch | Zone]], path: Path) -> None:
    ordered = sorted(((one.from_m, one.to_m), number) for number, one in numbered)
    for ((_, end_m), first), ((from_m, to_m), number) in itertools.pairwise(ordered):
        if from_m < end_m - LAYOUT_TOLERANCE_M:
            raise InputError(
                f"{path}: {key}[{number}]: overlaps {key}[{first}] by "
                f"{min(end_m, to_m) - from_m:g} m; move one, or join them"
            )


def load(path: Path, for_calls: bool = False) -> Line:
    """With `for_calls`, a TTOBench line's stops become stations."""
    with kinds.expecting(path, kinds.LINE):
        line = parse(read_text(path), path, for_calls)
    try:
        return _equipped(line, line.balise_spacing_m) if line.balise_spacing_m else line
    except ValueError as error:
        raise InputError(f"{path}: balise_spacing_m: {error}") from None


def with_limit(line: Line, from_m: float, to_m: float, speed_kmh: float) -> Line:
    limits = Steps((limit.from_m, limit.speed_kmh) for limit in line.speed_limit)
    steps = limits.combine(Steps.between(from_m, to_m, speed_kmh)).within(0.0, line.length_m)
    return structs.replace(
        line, speed_limit=tuple(SpeedLimit(from_m=at_m, speed_kmh=kmh) for at_m, kmh in steps)
    )


def free_keys(line: Line) -> Iterator[tuple[int, int]]:
    """Regions and numbers for new groups."""
    used = {group.key for group in line.balise}
    for number in itertools.count():
        key = _FIRST_REGION + number // _GROUPS_A_REGION, number % _GROUPS_A_REGION
        if key not in used:
            yield key


def _equipped(line: Line, spacing_m: float) -> Line:
    """Groups at and before each signal, before each mark, near the ends, and every `spacing_m`."""
    groups = list(line.balise)
    taken_m = sorted(group.position_m for group in groups)
    spans_m = sorted(map(_span_m, groups))
    keys = free_keys(line)

    def lay(position_m: float, clearance_m: float = _CLEARANCE_M, **details: object) -> None:
        index = bisect.bisect(taken_m, position_m)
        near_m = [*taken_m[max(index - 1, 0) : index + 1], 0.0, line.length_m]
        if 0 < position_m < line.length_m and all(
            abs(position_m - at_m) >= clearance_m for at_m in near_m
        ):
            plain = BaliseGroup(position_m=position_m, group=0, count=COUNT, accuracy_m=ACCURACY_M)
            new = structs.replace(plain, **details)
            if _is_clear(new, spans_m):
                taken_m.insert(index, position_m)
                bisect.insort(spans_m, _span_m(new))
                region, group = next(keys)
                groups.append(structs.replace(new, region=region, group=group))

    span_m = (COUNT - 1) * SPACING_M
    for signal in line.signal:
        at_m = signal.position_m - SIGNS[signal.direction] * (span_m + 1)
        lay(at_m, 2 * span_m + 1, direction=signal.direction, link_reaction="service_brake")
    for station, before_m, way in itertools.product(line.station, BEFORE_A_MARK_M, SIGNS):
        at_m = station.mark_for(SIGNS[way]) - SIGNS[way] * before_m
        lay(at_m, _LEAST_APART_M, direction=way, count=1, accuracy_m=SURVEYED_M)
    for signal in line.signal:
        lay(signal.position_m - SIGNS[signal.direction] * _BEFORE_A_SIGNAL_M)
    for distance_m in _FROM_THE_ENDS_M:
        lay(distance_m)
        lay(line.length_m - distance_m)
    for position_m in list(_between(taken_m, spacing_m)):
        lay(position_m)
    return structs.replace(line, balise=tuple(groups), balise_spacing_m=None)


def _span_m(group: BaliseGroup) -> tuple[float, float]:
    ends_m = group.position_m, group.balise_m(group.count - 1)
    return min(ends_m), max(ends_m)


def _is_clear(group: BaliseGroup, spans_m: list[tuple[float, float]]) -> bool:
    """Of the other groups' further balises, as where a signal stands just beyond a mark."""
    low_m, high_m = span_m = _span_m(group)
    room_m = _LEAST_APART_M if group.count == 1 else LAYOUT_TOLERANCE_M
    index = bisect.bisect(spans_m, span_m)
    return all(
        max(from_m - high_m, low_m - to_m) >= room_m
        for from_m, to_m in spans_m[max(index - 1, 0) : index + 1]
    )


def _between(taken_m: list[float], spacing_m: float) -> Iterator[float]:
    for from_m, to_m in itertools.pairwise(taken_m):
        parts = math.ceil((to_m - from_m) / spacing_m)
        yield from (round(from_m + (to_m - from_m) * part / parts) for part in range(1, parts))
