"""Scores a user's algorithms: an estimator by the truth, and a supervisor by Footplate's."""

import math
from collections import deque
from typing import Any

from firmware_py.faults import Fault
from firmware_py.model.events import Event
from firmware_py.model.state import State
from footplate._algorithms.choice import ESTIMATOR, SUPERVISOR
from footplate._algorithms.figures import EstimatorFigures, SupervisorFigures, failures
from footplate._recording.format import Answer, Failure, UserAlgorithms
from footplate._running.result import Result, rounded

_BRAKING = ("service_brake", "emergency_brake")


class _Spells:
    """The times from and until which a brake was demanded."""

    def __init__(self) -> None:
        self.spans_ns: list[list[int]] = []
        self._braking = False

    def add(self, time_ns: int, braking: bool) -> None:
        if braking and not self._braking:
            self.spans_ns.append([time_ns, time_ns])
        elif braking:
            self.spans_ns[-1][1] = time_ns
        self._braking = braking

    def first_within(self, from_ns: int, to_ns: int) -> int | None:
        """The beginning of the first spell that overlaps this time."""
        return next((a for a, b in self.spans_ns if a <= to_ns and b >= from_ns), None)


class Scorer:
    """Follows the answers of one run. The referee gives it the truth of each a little later."""

    def __init__(self, named: UserAlgorithms, simulated: bool) -> None:
        self._named = named
        self._simulated = simulated
        self._unjudged: deque[Answer] = deque()
        self._failures: dict[str, tuple[float, Failure]] = {}  # the first of each role
        self._frames = self._located = self._judged = self._outside = 0
        self._width_sum_m = self._widest_m = self._square_sum = self._max_error_m = 0.0
        self._theirs, self._ours = _Spells(), _Spells()

    def add(self, answer: Answer, state: State) -> list[Event]:
        """Gives the events that the controller knows nothing of."""
        self._frames += 1
        if answer.min_m is not None and answer.max_m is not None:
            if self._simulated:
                self._unjudged.append(answer)
            if answer.position_m is not None:
                self._located += 1
                self._width_sum_m += answer.max_m - answer.min_m
                self._widest_m = max(self._widest_m, answer.max_m - answer.min_m)
        self._theirs.add(answer.time_ns, answer.demand in _BRAKING)
        self._ours.add(answer.time_ns, state.status in _BRAKING)
        for one in answer.failures:
            self._failures.setdefault(one.role, (answer.time_ns / 1e9, one))
        failed = answer.failures if self._named.shadow else ()
        return [Event(answer.time_ns, "shadow_failed", f"{x.role}: {x.reason}") for x in failed]

    def judge(self, time_ns: int, true_m: float) -> None:
        """`true_m` is where the first cab's front was."""
        unjudged = self._unjudged
        while unjudged and unjudged[0].time_ns <= time_ns:
            answer = unjudged.popleft()
            if answer.time_ns < time_ns or answer.min_m is None or answer.max_m is None:
                continue
            self._outside += not answer.min_m <= true_m <= answer.max_m
            if answer.position_m is not None:
                error_m = abs(answer.position_m - true_m)
                self._judged += 1
                self._square_sum += error_m * error_m
                self._max_error_m = max(self._max_error_m, error_m)

    def complete(self, result: Result) -> None:
        """Add the figures, and fail the run if an algorithm in charge has failed."""
        named = self._named
        result.estimator = self._estimator() if named.estimator else None
        result.supervisor = self._supervisor() if named.supervisor else None
        failed = failures(result.estimator, result.supervisor)
        if named.shadow:
            result.notes = failed + result.notes
            return
        vetoes = [
            f"the second channel had to overrule the supervisor at {event.time_s:.2f} s"
            for event in result.events
            if event.name == "fault" and event.detail.startswith(Fault.CHANNELS_DISAGREE.label)
        ]
        result.reasons = failed + (vetoes[:1] if named.supervisor else []) + result.reasons
        result.verdict = "fail" if result.reasons else "pass"

    def _common(self, role: str) -> dict[str, Any]:
        common = {"name": self._named.by_role()[role].name, "shadow": self._named.shadow}
        if role not in self._failures:
            return common
        time_s, failure = self._failures[role]
        return common | {"failure": failure.reason, "failed_s": rounded(time_s)}

    def _estimator(self) -> EstimatorFigures:
        figures = EstimatorFigures(**self._common(ESTIMATOR))
        if self._located:
            figures.located_share = self._located * 10_000 // self._frames / 10_000
            figures.mean_half_width_m = rounded(self._width_sum_m / self._located / 2)
            figures.max_half_width_m = rounded(self._widest_m / 2)
        if self._judged:
            figures.max_error_m = rounded(self._max_error_m)
            figures.rms_error_m = rounded(math.sqrt(self._square_sum / self._judged))
        figures.cycles_outside_interval = self._outside if self._simulated else None
        return figures

    def _supervisor(self) -> SupervisorFigures:
        theirs, ours = self._theirs, self._ours
        figures = SupervisorFigures(**self._common(SUPERVISOR), brakes=len(theirs.spans_ns))
        if theirs.spans_ns:
            figures.first_brake_s = rounded(theirs.spans_ns[0][0] / 1e9)
        if self._named.shadow:
            starts_ns = [(span[0], theirs.first_within(*span)) for span in ours.spans_ns]
            leads_s = [(at_ns - one) / 1e9 for at_ns, one in starts_ns if one is not None]
            figures.missed_brakes = len(starts_ns) - len(leads_s)
            figures.extra_brakes = sum(ours.first_within(*one) is None for one in theirs.spans_ns)
            figures.least_lead_s = rounded(min(leads_s, default=None))
        return figures
