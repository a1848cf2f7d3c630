"""Lays balise groups: first what signals and stations need, then what the width needs.

The search is greedy. Each group goes as far on as the width allows, less an uneven share. That is
tried with several margins, and the best try then loses every group that it can do without.
"""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec import structs

from firmware_py.model.base import SIGNS
from firmware_py.model.line import BaliseGroup, Line
from footplate._files import layout_warnings, lines, spacing_warnings, station_warnings
from footplate._layout.growth import Growth, Known, Mark, growths
from footplate._layout.journeys import Conditions, journeys
from hal.bench import Bench

_LEAST_GAP_M = 20.0
_CLEAR_M = 10.0  # from a new group for the width to any other balise
_UNEVEN_SHARE = 0.2  # well above the odometer's doubt, so that spacings can be told apart
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples never repeat, and neighbours differ much
_TRIES = (1.0, 0.96, 0.92, 0.86, 0.8)  # of the width, for the first direction
# Without trust, a group leaves what the gap before it gained, so a gap may use only a part.
_GAP_SHARE = 0.6
_FIRST_GAP_SHARE = 0.3
_WITNESS_M = 45.0  # before a mark that has cable
_SLACK_M = 0.02


class Laid(NamedTuple):
    group: BaliseGroup
    purpose: str


def design(line: Line, conditions: Conditions, bench: Bench, width_m: float) -> list[Laid]:
    """The groups to add, in order along the line. They may fall short of a very small width."""
    ways = ["up" if mission.direction > 0 else "down" for _, mission in conditions.missions]
    needed = _for_signals_and_stations(line, ways, bench)
    fixed = [*line.balise, *(one.group for one in needed)]
    every = growths(journeys(line, conditions), conditions)
    passes = [
        _Pass(line, list(same), width_m, conditions)
        for _, same in itertools.groupby(every, lambda one: one.journey.direction)
    ]
    tries = []
    for share in _TRIES:
        added: list[BaliseGroup] = []
        for one in (*passes, *passes):  # a new group can be mistaken for one that was passed
            added += one.fill([*fixed, *added], 1.0 if added else share)
        tries.append((not all(one.holds([*fixed, *added]) for one in passes), len(added), added))
    fails, _, added = min(tries, key=lambda one: one[:2])
    for group in [] if fails else list(added):
        rest = [one for one in added if one is not group]
        kept = [*fixed, *rest]
        if all(one.can_spare(group, kept) for one in passes):
            added = rest
            for one in passes:
                one.forget()
    laid = [*needed, *(Laid(group, "width") for group in added)]
    laid.sort(key=lambda one: one.group.position_m)
    return [
        Laid(structs.replace(group, region=region, group=number), purpose)
        for (group, purpose), (region, number) in zip(laid, lines.free_keys(line), strict=False)
    ]


def _plain(line: Line, position_m: float, way: str) -> BaliseGroup:
    """Its balises lie far enough apart for the line's speed."""
    spacing_m = max(spacing_warnings.least_apart_m(line, position_m), lines.SPACING_M)
    return BaliseGroup(
        position_m=position_m,
        group=0,
        count=lines.COUNT,
        spacing_m=spacing_m,
        direction="up" if way == "up" else "down",
        accuracy_m=lines.ACCURACY_M,
    )


def _is_clear(line: Line, group: BaliseGroup, others: Sequence[BaliseGroup], gap_m: float) -> bool:
    low_m, high_m = spacing_warnings.span_m(group)
    return 0 <= low_m <= high_m <= line.length_m and all(
        to_m + gap_m <= low_m or high_m + gap_m <= from_m
        for from_m, to_m in map(spacing_warnings.span_m, others)
    )


def _for_signals_and_stations(line: Line, ways: list[str], bench: Bench) -> list[Laid]:
    laid: list[Laid] = []
    groups = list(line.balise)

    def lay(group: BaliseGroup, purpose: str) -> bool:
        apart_m = spacing_warnings.least_apart_m(line, group.position_m)
        if clear := _is_clear(line, group, groups, apart_m):
            groups.append(group)
            laid.append(Laid(group, purpose))
        return clear

    for station, way in itertools.product(line.station, ways):
        if not any(station_warnings.at_mark(line, station, way, bench)):
            continue
        mark_m = station.mark_for(SIGNS[way])
        on_cable = any(one.start_m <= mark_m <= one.end_m for one in line.cables())
        for before_m in (_WITNESS_M,) if on_cable else lines.BEFORE_A_MARK_M:
            group = _plain(line, round(mark_m - SIGNS[way] * before_m, 3), way)
            accuracy_m = min(lines.SURVEYED_M, station.tolerance_for(SIGNS[way]))
            lay(structs.replace(group, count=1, accuracy_m=accuracy_m), f"station {station.name}")
    for signal in () if line.track_circuit else line.signal:
        if signal.direction in ways and not layout_warnings.has_group(signal, groups):
            for group in _at_signal(line, signal.position_m, signal.direction):
                if lay(group, f"signal {signal.name}"):
                    break
    return laid


def _at_signal(line: Line, signal_m: float, way: str) -> Iterator[BaliseGroup]:
    """The places that would serve, the nearest first."""
    group = _plain(line, signal_m, way)
    nearest_m = math.ceil((group.count - 1) * group.spacing_m) + 1
    for before_m in range(nearest_m, int(layout_warnings.AT_THE_SIGNAL_M)):
        at_m = round(signal_m - SIGNS[way] * before_m, 3)
        yield structs.replace(group, position_m=at_m, link_reaction="service_brake")


class _Pass:
    """Every journey and wheel of one direction, followed together from group to group."""

    def __init__(
        self, line: Line, every: list[Growth], width_m: float, conditions: Conditions
    ) -> None:
        self._line, self._every, self._width_m = line, every, width_m
        self._trusted = conditions.rules.trust_balises
        self._lead = lead = every[0]
        self._sign, self._end_m = lead.journey.direction, lead.journey.end_m
        self._way = "up" if self._sign > 0 else "down"
        self._starts = [one.start for one in every]
        self._zone_m = lead.start.behind_m + lead.start.ahead_m
        self._before: dict[Mark, list[Known]] = {}  # on the way to each mark of the last layout

    def forget(self) -> None:
        self._before.clear()

    def holds(self, groups: Sequence[BaliseGroup], excuse: bool = True) -> bool:
        """`excuse` lets the start zone be too wide, until groups can have narrowed it."""
        return self._holds_from(self._lead.marks(groups), 0, self._starts, excuse)

    def can_spare(self, group: BaliseGroup, rest: Sequence[BaliseGroup]) -> bool:
        """Taking it out changes nothing before it, so the walk begins there."""
        gone, marks = self._lead.mark(group), self._lead.marks(rest)
        if not self._before:
            knowns, every = self._starts, self._lead.marks([*rest, group])
            for mark in every:
                self._before[mark], knowns = knowns, self._after(knowns, mark, every)
        if gone not in self._before:  # this direction does not pass it
            return True
        knowns = self._before[gone]
        return self._holds_from(marks, bisect.bisect(marks, gone), knowns, excuse=False)

    def _holds_from(self, marks: list[Mark], first: int, knowns: list[Known], excuse: bool) -> bool:
        for mark in marks[first:]:
            if not self._fits(knowns, mark.at_m, 1.0, excuse):
                return False
            knowns = self._after(knowns, mark, marks)
        return self._fits(knowns, self._end_m, 1.0, excuse)

    def fill(self, groups: Sequence[BaliseGroup], share: float) -> list[BaliseGroup]:
        """The groups that this direction needs besides, if it may use this share of the width."""
        if self.holds(groups, excuse=False):
            return []
        added: list[BaliseGroup] = []
        marks, knowns = self._lead.marks(groups), self._starts
        last_m, index = self._lead.journey.start_m, 0
        while True:
            next_m = marks[index].at_m if index < len(marks) else self._end_m
            leaves_room = index == len(marks) or self._leaves_room(knowns, next_m, 1.25 * share)
            if not (leaves_room and self._fits(knowns, next_m, share)):
                reach_m = self._reach_m(knowns, last_m, next_m, share)
                reach_m *= 1 - _UNEVEN_SHARE * (len(added) * _GOLDEN % 1)
                if group := self._place(last_m, reach_m, next_m, [*groups, *added[-1:]]):
                    added.append(group)
                    marks.insert(index, self._lead.mark(group))
            if index == len(marks):
                return added
            knowns, last_m = self._after(knowns, marks[index], marks), marks[index].at_m
            index += 1

    def _after(self, knowns: list[Known], mark: Mark, marks: list[Mark]) -> list[Known]:
        return [
            one.after(known, mark, marks) for one, known in zip(self._every, knowns, strict=True)
        ]

    def _fits(self, knowns: list[Known], at_m: float, share: float, excuse: bool = False) -> bool:
        if excuse and self._lead.is_opening(knowns[0], at_m):
            return True
        bare_m = self._lead.journey.sums(at_m).run_m - knowns[0].sums.run_m
        last = at_m >= self._end_m
        most_m = layout_warnings.LONGEST_BLIND_M if last else spacing_warnings.LONGEST_GAP_M
        allowed_m = (share if knowns[0].narrowed else 1) * self._width_m - _SLACK_M
        return bare_m < most_m and all(
            one.width_m(known, at_m) <= allowed_m
            for one, known in zip(self._every, knowns, strict=True)
        )

    def _leaves_room(self, knowns: list[Known], at_m: float, share: float) -> bool:
        """Whether a group here leaves enough of the width for the gap after it."""
        if self._trusted:
            return True
        most_m = share * _GAP_SHARE * self._width_m
        if not knowns[0].fixes:
            most_m = _FIRST_GAP_SHARE * (self._width_m - self._zone_m)
        return all(
            sum(one.gained_m(known, at_m)) <= most_m
            for one, known in zip(self._every, knowns, strict=True)
        )

    def _reach_m(self, knowns: list[Known], last_m: float, next_m: float, share: float) -> float:
        near_m, far_m = last_m, next_m
        while far_m - near_m > 1:
            at_m = (near_m + far_m) / 2
            fits = self._fits(knowns, at_m, share) and self._leaves_room(knowns, at_m, share)
            near_m, far_m = (at_m, far_m) if fits else (near_m, at_m)
        return near_m - last_m

    def _place(
        self, last_m: float, reach_m: float, next_m: float, others: Sequence[BaliseGroup]
    ) -> BaliseGroup | None:
        """At a whole metre within reach, and clear of the others, if there is room."""
        at_m = min(last_m + max(reach_m, _LEAST_GAP_M), next_m - 1)
        while at_m >= last_m + _LEAST_GAP_M - 1:
            group = _plain(self._line, self._sign * at_m, self._way)
            first_m = math.floor(2 * at_m - self._lead.mark(group).at_m)
            group = _plain(self._line, float(self._sign * first_m), self._way)
            near = [one for one in others if abs(one.position_m - group.position_m) < 200]
            if (
                _is_clear(self._line, group, near, _CLEAR_M)
                and self._lead.mark(group).at_m < next_m
            ):
                return group
            at_m -= 2
        return None
