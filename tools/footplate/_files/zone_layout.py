"""The layout rules of Hu et al. for a dormancy zone, each with the metres by which it is missed.

Positions here grow in the direction that the sleeping train faces.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.model import profile
from firmware_py.model.base import KMH_PER_MPS, LAYOUT_TOLERANCE_M
from firmware_py.model.zone import LEAST_JOG_M, Zone
from hal.bench import Bench
from sim_hw.scenario import Scenario

_JOINT_M = 0.001
_OVERSHOOT = 1.3  # of the jog's speed


class Finding(NamedTuple):
    zone: int  # counts from 1
    rule: str
    demand: str
    short_m: float  # 0 if the rule is met; infinite if a part is missing

    def __str__(self) -> str:
        if not self.short_m:
            return f"zone[{self.zone}]: {self.rule}: met: {self.demand}"
        by = "not met" if math.isinf(self.short_m) else f"short by {self.short_m:.2f} m"
        return f"zone[{self.zone}]: {self.rule}: {by}: {self.demand}"


Rule = tuple[str, str, float]


def findings(scenario: Scenario, bench: Bench) -> list[Finding]:
    return [
        Finding(number, rule, demand, short_m if short_m > LAYOUT_TOLERANCE_M else 0.0)
        for number, zone in enumerate(scenario.line.zone, 1)
        for rule, demand, short_m in _Layout(scenario, zone).rules(bench)
    ]


class _Layout:
    """One zone with the train that sleeps in it. Each rule gives the metres that are lacking."""

    def __init__(self, scenario: Scenario, zone: Zone) -> None:
        self._scenario, self._zone = scenario, zone
        self._line, self._train = scenario.line, scenario.train
        self._far_cab = scenario.turns_back and zone.sign != scenario.mission.direction
        self._entry_m, self._exit_m = sorted((zone.sign * zone.from_m, zone.sign * zone.to_m))
        self._near_m, self._far_m = sorted(zone.sign * edge_m for edge_m in zone.window_m)

    def rules(self, bench: Bench) -> Iterator[Rule]:
        yield (
            "window",
            "the whole train must be inside the zone, wherever in the window it stops",
            self._entry_m - (self._near_m - self._train.length_m),
        )
        if self._zone.method == "loop":
            antennas_m = [self._behind_the_front_m(one.antenna_offset_m) for one in bench.address]
            yield from self._loop_rules(antennas_m[:: -1 if self._far_cab else 1])
        elif self._zone.method == "balise":
            offset_m = bench.balise[0].antenna_offset_m if bench.balise else 0
            yield from self._balise_rules(self._behind_the_front_m(offset_m))

    def _behind_the_front_m(self, offset_m: float) -> float:
        return self._train.length_m - offset_m if self._far_cab else offset_m

    def _reserved_rule(self, name: str) -> Rule:
        zone, unseen_m = self._zone, self._exit_m - self._near_m
        free_m = min(zone.reserved_m, max(0.0, zone.sign * self._line.length_m) - self._exit_m)
        return (
            name,
            f"{unseen_m + zone.jog_m:g} m must be free beyond the window's near edge: "
            f"{unseen_m:g} m of push that occupancy cannot see, and a jog of {zone.jog_m:g} m",
            zone.jog_m - free_m,
        )

    def _authority_rule(self, furthest_m: float) -> Iterator[Rule]:
        """For a zone that the train can reach, with the signals that the scenario holds at red."""
        scenario, sign, jog_m = self._scenario, self._zone.sign, self._zone.jog_m
        mission = scenario.mission
        end_m, danger_m = sign * mission.end_of_authority_m, sign * mission.danger_point_m
        if (
            sign != mission.direction
            or sign * scenario.start_m > self._far_m
            or end_m < self._near_m
        ):
            return
        held = {
            red.signal
            for red in (*scenario.red_signals, *(scenario.night.red if scenario.night else ()))
        }
        for signal in self._line.signals_for(sign):
            if signal.name in held and (at_m := sign * signal.position_m) > self._near_m:
                end_m, danger_m = min(end_m, at_m), min(danger_m, at_m + signal.overlap_m)
        yield (
            "authority",
            f"the jog is refused unless the end of authority lies at or beyond "
            f"{sign * (self._far_m + jog_m):g} m, and the danger point at or beyond "
            f"{sign * (furthest_m + jog_m):g} m",
            max(self._far_m - end_m, furthest_m - danger_m) + jog_m,
        )

    def _stopping_rule(
        self, first_read_m: float, last_read_m: float, antenna_m: float
    ) -> Iterator[Rule]:
        zone = self._zone
        least_m = (zone.read_delay_s + zone.processing_s) * zone.entry_kmh / KMH_PER_MPS
        most_m = zone.stopping_error_m / (zone.wheel_error_pct / 100)
        yield (
            "stopping rule",
            f"a reading must come over (T1 + T2) V / 3.6 = {least_m:.2f} m before the stop",
            least_m - (self._near_m - antenna_m - first_read_m),
        )
        yield (
            "stopping rule",
            f"the last reading must come within D / W = {most_m:.2f} m of the stop",
            self._far_m - antenna_m - last_read_m - most_m,
        )

    def _loop_rules(self, antennas_m: list[float]) -> Iterator[Rule]:
        zone, jogs = self._zone, self._train.brakes.jog_interface
        if len(antennas_m) < 2:
            yield "wake-up rule", "the bench needs an address receiver at each end", math.inf
            return
        yield from self._stopping_rule(*self._loop_around(antennas_m[0]), antennas_m[0])
        reach_m = zone.jog_m * jogs + zone.installation_m
        for end, antenna_m in zip(("front", "rear"), antennas_m, strict=True):
            from_m, to_m = self._loop_around(antenna_m)
            yield (
                "wake-up rule",
                f"the loop must cover the {end} antenna, and D + S = {reach_m:g} m beyond it",
                max(self._far_m - antenna_m + reach_m - to_m, 0.0)
                + max(from_m - (self._near_m - antenna_m - zone.installation_m), 0.0),
            )
        if jogs:
            yield self._reserved_rule("reserved distance")
            yield self._jog_rule("jog", LEAST_JOG_M)
            here = (
                one
                for one in self._line.cables()
                if one.start_m < zone.to_m and one.end_m > zone.from_m
            )
            cell_m = max((cable.cell_m for cable in here), default=0.0)
            # At a crossing the loop gives two cells, which need only touch the remembered interval.
            yield from self._authority_rule(self._far_m + 2 * (cell_m + BOUNDS.crossing_m))

    def _loop_around(self, antenna_m: float) -> tuple[float, float]:
        """The unbroken stretch of cable that is nearest to an antenna at the stop."""
        sign, at_m = self._zone.sign, (self._near_m + self._far_m) / 2 - antenna_m
        stretches: list[list[float]] = []
        for cable in self._line.cables()[::sign]:
            from_m, to_m = sorted((sign * cable.start_m, sign * cable.end_m))
            if stretches and from_m - stretches[-1][1] < _JOINT_M:
                stretches[-1][1] = to_m
            else:
                stretches.append([from_m, to_m])
        from_m, to_m = min(
            stretches or [[math.inf, -math.inf]], key=lambda one: max(one[0] - at_m, at_m - one[1])
        )
        return from_m, to_m

    def _balise_rules(self, antenna_m: float) -> Iterator[Rule]:
        zone, wake = self._zone, self._line.wake_group(self._zone)
        yield self._reserved_rule("balise rule 1")
        yield from self._authority_rule(self._exit_m)
        others_m = (zone.sign * one.position_m for one in self._line.balise if one is not wake)
        before_m = [at_m for at_m in others_m if at_m < self._far_m - antenna_m]
        last_m = max(before_m, default=-math.inf)
        yield "balise rule 2", "a calibration balise must lie in the zone", self._entry_m - last_m
        yield from self._stopping_rule(last_m, last_m, antenna_m)
        if wake is None:
            yield "balise rule 4", "wake_group must name a balise group in the zone", math.inf
            return
        ends_m = sorted(zone.sign * wake.balise_m(index) for index in (0, wake.count - 1))
        run_m = ends_m[0] + zone.installation_m - (self._near_m - antenna_m)
        yield self._jog_rule("balise rule 3", max(run_m, 0.0))
        yield (
            "balise rule 4",
            f"the wake-up balise must lie S = {zone.installation_m:g} m ahead of the antenna",
            self._far_m - antenna_m + zone.installation_m - ends_m[0],
        )

    def _jog_rule(self, name: str, run_m: float) -> Rule:
        from firmware_py.dormancy.jog import Stopping  # loads Numba

        zone = self._zone
        adhesion = profile.worst_adhesion(self._line, zone, self._scenario.rules)
        stopping = Stopping(
            self._train, profile.worst_gradient_permille(self._line, zone), adhesion
        )
        stop_m = stopping.distance_m(_OVERSHOOT * zone.jog_kmh / KMH_PER_MPS)
        return (
            name,
            f"jog_m must cover {run_m:.2f} m of running and {stop_m:.2f} m of stopping",
            run_m + stop_m - zone.jog_m,
        )
