"""Checks on where and when the train moves: signals, the emergency brake, and the night."""

import math
from collections.abc import Iterator

from firmware_py.model.base import SIGNS
from firmware_py.model.events import Event
from firmware_py.model.line import Line
from firmware_py.model.zone import Zone
from sim_hw.referee.truth import Truth
from sim_hw.scenario import Scenario

UNKNOWN_MODE = "unknown"  # of another controller, which shows the driver none
DRIVEN_MODES = ("full_supervision", "restricted_manual", UNKNOWN_MODE)

_CRAWL_MPS = 0.1  # no sensor can tell this from rest
_ROLL_AWAY_TOLERANCE_M = 1.0


def nearest_zone(line: Line, front_m: float) -> Zone | None:
    """Of two that share a siding, the one whose window is nearer."""

    def distances_m(zone: Zone) -> tuple[float, float]:
        outside_m = max(zone.from_m - front_m, front_m - zone.to_m, 0.0)
        return outside_m, abs(sum(zone.window_m) / 2 - front_m)

    return min(line.zone, key=distances_m, default=None)


class AuthorityCheck:
    """Keeps how far the front has passed each red signal and each danger point."""

    def __init__(self, scenario: Scenario, events: list[Event]) -> None:
        self.to_danger_m = math.inf  # at the nearest; negative beyond it
        self.past_red_m: dict[str, float] = {}  # by signal
        self._direction = scenario.mission.direction
        self._signals = scenario.line.signal
        self._events = events
        self._overruns_m: dict[float, float] = {}  # by danger point

    @property
    def overrun_m(self) -> float:
        return max(-self.to_danger_m, 0.0)

    def turn(self) -> None:
        self._direction = -self._direction

    def observe(self, truth: Truth) -> None:
        to_danger_m = self._direction * (truth.danger_point_m - truth.position_m)
        if to_danger_m < self.to_danger_m:
            self.to_danger_m = to_danger_m
        if to_danger_m < 0:
            self._overruns_m[truth.danger_point_m] = max(
                -to_danger_m, self._overruns_m.get(truth.danger_point_m, 0.0)
            )
        end_m = truth.end_of_authority_m
        if truth.ends_at_red and end_m is not None:
            past_m = self._direction * (truth.position_m - end_m)
            if past_m > 0:
                self._pass_red(truth, end_m, past_m)

    def failures(self) -> Iterator[str]:
        for danger_point_m, overrun_m in self._overruns_m.items():
            passed = [
                signal
                for signal in sorted(self._signals, key=lambda one: -one.overlap_m)
                if math.isclose(
                    SIGNS[signal.direction] * (danger_point_m - signal.position_m),
                    signal.overlap_m,
                    abs_tol=1e-6,
                )
            ]
            where = f"red signal {passed[-1].name} and its" if passed else "the"
            yield f"the train passed {where} danger point by {overrun_m:.2f} m"

    def _pass_red(self, truth: Truth, signal_m: float, past_m: float) -> None:
        facing = (one for one in self._signals if SIGNS[one.direction] == self._direction)
        name = min(facing, key=lambda signal: abs(signal.position_m - signal_m)).name
        if name not in self.past_red_m:
            detail = f"{name}, at {3.6 * abs(truth.speed_mps):.1f} km/h"
            self._events.append(Event(truth.time_ns, "red_signal_passed", detail))
        self.past_red_m[name] = max(past_m, self.past_red_m.get(name, 0.0))


class ReleaseCheck:
    """Keeps each release of the emergency brake's relay under way."""

    def __init__(self) -> None:
        self._releases: list[Truth] = []

    def observe(self, last: Truth, truth: Truth) -> None:
        released = last.emergency_brake and not truth.emergency_brake
        if released and abs(truth.speed_mps) > _CRAWL_MPS and not (truth.pushed or truth.towed):
            self._releases.append(truth)

    def failures(self) -> Iterator[str]:
        if self._releases:
            first, more = self._releases[0], len(self._releases) - 1
            yield (
                f"the emergency brake was released under way, at {3.6 * abs(first.speed_mps):.1f} "
                f"km/h at {first.time_ns / 1e9:.2f} s"
                + (f", and {more} more times" if more else "")
            )


class NightCheck:
    """Measures what the train runs with no driver: in each jog, and outside one.

    A jog lasts from the mode `wake_up` until the train stands, or a driver has taken it over.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.jog_kmh = 0.0  # of the zone in which it last woke
        self._line = scenario.line
        self._roll_away_m = scenario.rules.roll_away_m
        self._jogging = False
        self._jog_m = self._allowed_m = self._rolled_m = 0.0
        self._long_jog = ""

    def observe(self, truth: Truth, mode: str, run_m: float) -> None:
        if mode == "wake_up":
            if not self._jogging:
                zone = nearest_zone(self._line, truth.position_m)
                self._allowed_m, self.jog_kmh = (zone.jog_m, zone.jog_kmh) if zone else (0.0, 0.0)
                self._jogging, self._jog_m = True, 0.0
        elif not truth.speed_mps or (mode in DRIVEN_MODES and not truth.unattended):
            self._jogging = False
        if truth.pushed or truth.towed:
            return
        if self._jogging:
            self._jog_m += run_m
            if self._jog_m > self._allowed_m:
                self._long_jog = f"a jog ran {self._jog_m:.2f} m, and may run {self._allowed_m:g} m"
        elif truth.unattended and not truth.emergency_brake:
            self._rolled_m += run_m

    def failures(self) -> Iterator[str]:
        if self._long_jog:
            yield self._long_jog
        if self._rolled_m > self._roll_away_m + _ROLL_AWAY_TOLERANCE_M:
            yield f"the train rolled {self._rolled_m:.1f} m with its brake released and no driver"
