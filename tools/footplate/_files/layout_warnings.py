"""Layouts on which a train goes on only by the override or a new start zone.

Positions here grow in the direction of travel.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from firmware_py.model.line import BaliseGroup, Line, Signal
from firmware_py.model.train import Train
from hal.bench import Bench
from sim_hw.scenario import Scenario

AT_THE_SIGNAL_M = 30.0  # a train that waits at the signal has not yet passed a group this near
_EVEN_SHARE = 0.1  # spacings that differ by less cannot be told apart by a worn wheel
LONGEST_BLIND_M = 1000.0  # after this far on the wheels alone, the interval is too wide to stop by


class LayoutWarning(NamedTuple):
    rule: str
    text: str

    def __str__(self) -> str:
        return f"warning: {self.rule}: {self.text}"


def of_line(line: Line, train: Train, bench: Bench) -> list[LayoutWarning]:
    """Any signal may show stop, unless track circuits tell the train of it."""
    signals = () if line.track_circuit else line.signal
    return [one for signal in signals for one in _at_signal(line, signal, train, bench)]


def of_scenario(scenario: Scenario, bench: Bench) -> list[LayoutWarning]:
    run = _Run(scenario)
    at_signals = (
        one
        for signal in run.signals_that_clear()
        for one in _at_signal(scenario.line, signal, scenario.train, bench)
    )
    return [*run.start(), *run.first_authority(), *at_signals, *run.last_stop()]


def has_group(signal: Signal, groups: Iterable[BaliseGroup]) -> bool:
    """Whether a train that waits at the signal still has one to pass."""
    direction = 1 if signal.direction == "up" else -1
    return any(
        0 <= direction * (signal.position_m - group.position_m) <= AT_THE_SIGNAL_M
        for group in groups
    )


def _at_signal(line: Line, signal: Signal, train: Train, bench: Bench) -> Iterator[LayoutWarning]:
    direction = 1 if signal.direction == "up" else -1
    signal_m = direction * signal.position_m
    groups_m = sorted(direction * group.position_m for group in line.balise)
    if not has_group(signal, line.balise):
        yield LayoutWarning(
            "no_balise_at_signal",
            f"no balise group tells a train that waits at signal {signal.name} that it has "
            f"cleared, so the train goes on only by the override; lay a group in the last "
            f"{AT_THE_SIGNAL_M:g} m before the signal",
        )
        return
    from firmware_py.protection import release  # loads Numba
    from firmware_py.protection.records import Authority, Track
    from firmware_py.protection.route import Route

    before_m = [at_m for at_m in groups_m if at_m < signal_m - AT_THE_SIGNAL_M]
    authority = Authority(
        end_m=signal_m,
        danger_m=signal_m + signal.overlap_m,
        reference_m=max(before_m, default=None),
    )
    antenna_m = bench.balise[0].antenna_offset_m if bench.balise else 0.0
    route = Route(Track.of(line, direction), train)
    if not release.calculate_mps(route, authority, 0.0, antenna_m):
        yield LayoutWarning(
            "no_release_speed",
            f"the overlap of signal {signal.name}, {signal.overlap_m:g} m, is too short for a "
            "release speed, so a train that waits there reaches its balise group only by the "
            "override; lengthen the overlap, or lay the group before it nearer",
        )


class _Run:
    """What lies between a scenario's start and its end of authority."""

    def __init__(self, scenario: Scenario) -> None:
        line, self._direction = scenario.line, scenario.mission.direction
        self._scenario = scenario
        self._start_m = self._direction * scenario.start_m
        self._end_m = self._direction * scenario.mission.end_of_authority_m
        groups_m = sorted(self._direction * group.position_m for group in line.balise)
        self._groups_m = [at_m for at_m in groups_m if self._start_m < at_m < self._end_m]
        self._spacings_m = [after - at for at, after in itertools.pairwise(self._groups_m)]
        cables_m = (
            sorted((self._direction * one.start_m, self._direction * one.end_m))
            for one in line.cables()
        )
        self._cable_ends_m = [
            to_m for from_m, to_m in cables_m if to_m > self._start_m and from_m < self._end_m
        ]
        # Satellites and track circuits' joints give a position all along the line.
        self._everywhere = [scenario.track_map is not None, "cab" in scenario.fitting.extras]

    def signals_that_clear(self) -> list[Signal]:
        scenario = self._scenario
        if scenario.rules.track_data == "cab-signal":
            return []
        clearing = {red.signal for red in scenario.red_signals if red.wait_s is not None}
        return [
            signal
            for signal in scenario.line.signals_for(self._direction)
            if self._start_m < self._direction * signal.position_m < self._end_m
            and (scenario.train_ahead or signal.name in clearing)
        ]

    def start(self) -> Iterator[LayoutWarning]:
        zone_m, spacings_m = self._scenario.mission.start_zone_m, self._spacings_m
        others = sum(self._everywhere) + bool(self._cable_ends_m)
        if zone_m is None:
            uneven = len(spacings_m) > 1 and min(spacings_m) < (1 - _EVEN_SHARE) * max(spacings_m)
            if not uneven and others + bool(self._groups_m) < 2:
                yield LayoutWarning(
                    "cannot_locate",
                    "there is no start zone, and on the way there are neither two kinds of "
                    "position source nor unevenly spaced balise groups, so the train is located "
                    "only once the operator gives a start zone; set start_zone_m",
                )
        elif not others and spacings_m and max(spacings_m) < zone_m[1] - zone_m[0]:
            yield LayoutWarning(
                "start_zone_cannot_narrow",
                f"the start zone is {zone_m[1] - zone_m[0]:g} m wide and the balise groups are at "
                f"most {max(spacings_m):g} m apart, so one may be taken for the next and the "
                "interval may stay that wide; narrow the zone, or space the groups more widely",
            )

    def first_authority(self) -> Iterator[LayoutWarning]:
        scenario = self._scenario
        if scenario.rules.track_data != "balises":
            return
        zone_m = scenario.mission.start_zone_m or (scenario.start_m,)
        reach_m = scenario.rules.restricted_distance_m
        to_m = min(self._direction * at_m for at_m in zone_m) + reach_m
        if to_m < min(self._groups_m, default=self._end_m):
            yield LayoutWarning(
                "no_first_authority",
                f"no balise group gives an authority in the first {reach_m:g} m, so the train goes "
                "on only by the override; lay a group nearer, or raise restricted_distance_m",
            )

    def last_stop(self) -> Iterator[LayoutWarning]:
        blind_m = self._end_m - max([self._start_m, *self._groups_m, *self._cable_ends_m])
        if blind_m > LONGEST_BLIND_M and not any(self._everywhere):
            yield LayoutWarning(
                "far_from_a_reference",
                f"nothing gives a position in the last {blind_m:.0f} m, so the train stops well "
                "short and closes up only with a new start zone; lay two balise groups shortly "
                "before the stop",
            )
