"""Checks the true speed against the line's limit and the mode's.

A limit has a margin, above which the emergency brake is due. The train may go on gathering speed
only while that brake comes on: from traction until it is cut, and from the descent that it is on.
"""

from collections.abc import Iterator

from firmware_py.model.train import JOG_MPS2
from sim_hw.referee.track import Track
from sim_hw.referee.truth import Truth
from sim_hw.scenario import Scenario

_MARGINS_KMH = (7.5, 15.0)  # at a limit of 110 and of 210 km/h
_JOG_MARGIN_KMH = 3.6
_REACTION_S = 0.6


def _margin_kmh(limit_kmh: float) -> float:
    least_kmh, most_kmh = _MARGINS_KMH
    return least_kmh + (most_kmh - least_kmh) * min(max(limit_kmh - 110, 0) / 100, 1)


class _Excess:
    """One spell above a margin, with the steepest descent that the train has met in it."""

    def __init__(self, scenario: Scenario, track: Track) -> None:
        train = scenario.train
        self._track = track
        self._powered_s = train.traction_cut_s + _REACTION_S
        self._unbraked_s = train.idle_times_s(0.0)[0] + _REACTION_S
        self._descent_mps2 = 0.0

    def end(self) -> None:
        self._descent_mps2 = 0.0

    def explained_kmh(self, truth: Truth, traction_mps2: float) -> float:
        pull_mps2 = self._track.descent_mps2(truth.position_m)
        self._descent_mps2 = max(
            self._descent_mps2, pull_mps2 if truth.speed_mps > 0 else -pull_mps2
        )
        return 3.6 * (traction_mps2 * self._powered_s + self._descent_mps2 * self._unbraked_s)


def _describe(truth: Truth, limit: str) -> str:
    speed_kmh = 3.6 * abs(truth.speed_mps)
    return f"the train ran at {speed_kmh:.1f} km/h at {truth.position_m:.0f} m, {limit}"


class LineLimitCheck:
    """Keeps the first overspeed against the lowest limit under the train."""

    def __init__(self, scenario: Scenario, track: Track) -> None:
        self._track = track
        self._traction_mps2 = scenario.train.traction_mps2
        self._excess = _Excess(scenario, track)
        self._failure = ""
        self._harmless_kmh = track.lowest_limit_kmh + _margin_kmh(track.lowest_limit_kmh)

    def observe(self, truth: Truth) -> None:
        speed_kmh = 3.6 * abs(truth.speed_mps)
        if speed_kmh <= self._harmless_kmh or self._failure:
            self._excess.end()
            return
        limit_kmh = self._track.limit_kmh(truth.position_m)
        over_kmh = speed_kmh - limit_kmh - _margin_kmh(limit_kmh)
        if over_kmh <= 0:
            self._excess.end()
        elif over_kmh > self._excess.explained_kmh(truth, self._traction_mps2):
            self._failure = _describe(truth, f"where the limit is {limit_kmh:.0f} km/h")

    def failures(self) -> Iterator[str]:
        if self._failure:
            yield self._failure


class ModeLimitCheck:
    """Keeps the first overspeed in restricted manual or in a jog.

    A train that enters the mode too fast is held to the speed that it had, and must be braked.
    """

    def __init__(self, scenario: Scenario, track: Track) -> None:
        self._scenario = scenario
        self._excess = _Excess(scenario, track)
        self._mode = self._name = self._failure = ""
        self._limit_kmh = self._margin_kmh = self._traction_mps2 = self._entry_kmh = 0.0
        self._braked_ns = 0

    def observe(self, truth: Truth, mode: str, jog_kmh: float) -> None:
        if mode != self._mode:
            self._enter(truth, mode, jog_kmh)
        if not self._name or self._failure:
            return
        speed_kmh, due_kmh = 3.6 * abs(truth.speed_mps), self._limit_kmh + self._margin_kmh
        if speed_kmh <= due_kmh or truth.pushed or truth.towed:
            self._entry_kmh, self._braked_ns = speed_kmh, truth.time_ns
            self._excess.end()
            return
        if truth.emergency_brake or truth.service_brake:
            self._braked_ns = truth.time_ns
        explained_kmh = self._excess.explained_kmh(truth, self._traction_mps2)
        too_fast = speed_kmh > max(due_kmh, self._entry_kmh) + explained_kmh
        unbraked = truth.time_ns - self._braked_ns > _REACTION_S * 1e9
        if too_fast or (unbraked and speed_kmh > due_kmh + explained_kmh):
            self._failure = _describe(truth, f"and {self._name} allows {self._limit_kmh:g} km/h")

    def failures(self) -> Iterator[str]:
        if self._failure:
            yield self._failure

    def _enter(self, truth: Truth, mode: str, jog_kmh: float) -> None:
        self._mode, self._name = mode, ""
        self._entry_kmh, self._braked_ns = 3.6 * abs(truth.speed_mps), truth.time_ns
        self._traction_mps2 = self._scenario.train.traction_mps2
        self._excess.end()
        if mode == "restricted_manual":
            self._name, self._limit_kmh = "restricted manual", self._scenario.rules.restricted_kmh
            self._margin_kmh = _margin_kmh(self._limit_kmh)
        elif mode == "wake_up":
            self._name, self._limit_kmh, self._margin_kmh = "a jog", jog_kmh, _JOG_MARGIN_KMH
            self._traction_mps2 = min(self._traction_mps2, JOG_MPS2)
