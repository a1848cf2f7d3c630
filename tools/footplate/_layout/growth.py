"""The interval on one journey, from group to group, by the estimator's rules in closed form.

With D the distance, C and S the creep and slide that may go unseen in it, u the share that may
always go unseen, and a and b the bounds on the wheel's size over its true size, the interval gains

    D - (D - C) a (1 - u)  behind the train, and  (D + S) b (1 + u) - D  ahead of it.

Positions are the front's, and grow in the direction of travel.
"""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.model.line import BaliseGroup
from firmware_py.tuning import TUNING
from footplate._layout.journeys import Conditions, Journey, Sums

OPENING_M = 80.0  # two groups fit into this much of a run's start, beside any that are there

_UNSEEN = BOUNDS.creep_share + BOUNDS.unseen_slip_share
_TWIN_SHARE = 0.012  # the other wheel may be this much larger, and the bounds of both count
_REPORT_S = 0.1  # from a balise until the controller has the reader's report
_TIMING_S = 0.008  # the doubt about when it was passed
# Fitted to simulated runs: what a driver's small corrections add to each side of the interval, as
# a share of the distance; and what the inertial filter adds under a force, and until it is sized.
_HANDLING_SHARE = 0.004
_FORCED_MPS = 0.11
_UNSIZED_SHARE = 0.06
_SIZING_RATIO = 3.0
_DRIVING_RATIO = 1.04  # a margin: no run is nominal, so it may measure the wheels less well


class Mark(NamedTuple):
    """A group as the train meets it."""

    at_m: float  # where the front is as the antenna passes its last balise
    accuracy_m: float


class _Fix(NamedTuple):
    at_m: float
    error_m: float
    sums: Sums


class Known(NamedTuple):
    """What the controller knows just after a group, or at the start."""

    sums: Sums
    behind_m: float
    ahead_m: float
    smallest: float  # a
    largest: float  # b
    source: str = "start_zone"
    fixes: tuple[_Fix, ...] = ()  # the last groups
    first: _Fix | None = None
    clean: _Fix | None = None  # since which no slip can have gone unseen
    offsets_m: tuple[float, ...] = (0.0,)  # to each group that the last one can have been
    narrowed: bool = False  # whether the start zone is behind it


class Growth:
    """One journey with wheels of one true size."""

    def __init__(self, journey: Journey, conditions: Conditions, worn: float) -> None:
        """`worn` is from 0 for new wheels to 1 for the smallest."""
        self.journey = journey
        self._antenna_m = conditions.antenna_m
        self._trusted = conditions.rules.trust_balises
        self._aided = {"accelerometer", "radar"} <= set(conditions.sensors) and (
            conditions.rules.track_data == "database"
        )
        largest = conditions.wheel_range**worn
        # With no start zone, the width counts as if the train had been located where it starts.
        zone_m = journey.zone_m or (journey.direction * journey.start_m,) * 2
        low_m, high_m = sorted(journey.direction * at_m for at_m in zone_m)
        self.start = Known(
            journey.sums(journey.start_m),
            journey.start_m - low_m,
            high_m - journey.start_m,
            max(largest * (1 - _TWIN_SHARE), 1.0) / conditions.wheel_range,
            largest,
        )

    def mark(self, group: BaliseGroup) -> Mark:
        direction = self.journey.direction
        last_m = max(direction * group.balise_m(index) for index in (0, group.count - 1))
        return Mark(last_m + self._antenna_m, group.accuracy_m)

    def marks(self, groups: Iterable[BaliseGroup]) -> list[Mark]:
        """Those that the train passes, in order."""
        journey = self.journey
        return sorted(
            one for one in map(self.mark, groups) if journey.start_m < one.at_m < journey.end_m
        )

    def gained_m(self, known: Known, at_m: float) -> tuple[float, float]:
        """Behind and ahead."""
        behind_m, ahead_m = self._nominal_gain_m(known, at_m)
        ratio = _DRIVING_RATIO if known.narrowed else 1.0
        return ratio * behind_m, ratio * ahead_m

    def _nominal_gain_m(self, known: Known, at_m: float) -> tuple[float, float]:
        now, then = self.journey.sums(at_m), known.sums
        run_m = now.run_m - then.run_m
        creep_m, slide_m = now.creep_m - then.creep_m, now.slide_m - then.slide_m
        behind_m = run_m * (1 + _HANDLING_SHARE) - (run_m - creep_m) * known.smallest * (
            1 - _UNSEEN
        )
        ahead_m = (run_m + slide_m) * known.largest * (1 + _UNSEEN) - run_m * (1 - _HANDLING_SHARE)
        if not self._aided:
            return behind_m, ahead_m
        sigmas = TUNING.aids.radar_mean_sigmas
        share = _UNSIZED_SHARE
        if known.first and (base_m := known.fixes[-1].at_m - known.first.at_m):
            errors_m = known.first.error_m + known.fixes[-1].error_m
            share = min(share, _SIZING_RATIO * errors_m / base_m)
        aided_m = (
            max(share, BOUNDS.radar_scale_share + sigmas * BOUNDS.radar_noise_share) * run_m
            + sigmas * BOUNDS.radar_noise_mps * (now.run_s - then.run_s)
            + _FORCED_MPS * (now.forced_s - then.forced_s)
        )
        return aided_m, aided_m

    def width_m(self, known: Known, at_m: float) -> float:
        """With a group here, the width just before its report arrives."""
        speed_mps = self.journey.speed_mps(at_m)
        gained_m = sum(self.gained_m(known, at_m + _REPORT_S * speed_mps))
        margin_m = BOUNDS.margin_m + BOUNDS.unseen_slip_s * speed_mps
        return known.behind_m + known.ahead_m + gained_m + 2 * margin_m

    def is_opening(self, known: Known, at_m: float) -> bool:
        return not known.narrowed and at_m <= self.journey.start_m + OPENING_M

    def limited_by(self, known: Known, at_m: float) -> str:
        gained_m = sum(self.gained_m(known, at_m))
        if gained_m <= known.behind_m + known.ahead_m:
            return known.source
        if self._aided:
            return "radar"
        now, then = self.journey.sums(at_m), known.sums
        slip_m = now.creep_m - then.creep_m + now.slide_m - then.slide_m
        gained_m = sum(self._nominal_gain_m(known, at_m))
        return "slip" if 2 * slip_m > gained_m else "wheel_size"

    def after(self, known: Known, mark: Mark, marks: Sequence[Mark]) -> Known:
        """Passing `mark`, which a reader could confuse with the others of `marks`."""
        journey = self.journey
        gained_behind_m, gained_ahead_m = self.gained_m(known, mark.at_m)
        behind_m, ahead_m = known.behind_m + gained_behind_m, known.ahead_m + gained_ahead_m
        error_m = mark.accuracy_m + _TIMING_S * journey.speed_mps(mark.at_m)
        offsets_m, narrowed = [0.0], True
        left_m = error_m, error_m
        if not self._trusted:
            before_m = known.fixes[-1].error_m if known.fixes else 0.0
            reach_m = before_m + gained_behind_m, before_m + gained_ahead_m
            if not known.fixes:
                reach_m = behind_m, ahead_m
            near = slice(
                bisect.bisect(marks, (mark.at_m - behind_m - error_m,)),
                bisect.bisect(marks, (mark.at_m + ahead_m + error_m,)),
            )
            offsets_m.extend(
                offset_m
                for other in marks[near]
                if (offset_m := other.at_m - mark.at_m)
                and any(
                    -reach_m[0] - error_m <= offset_m - earlier_m <= reach_m[1] + error_m
                    for earlier_m in known.offsets_m
                )
            )
            left_m = error_m - min(offsets_m), error_m + max(offsets_m)
            error_m = max(left_m)
            if not journey.on_cable(mark.at_m):  # which would be a second witness
                left_m = max(left_m[0], reach_m[0]), max(left_m[1], reach_m[1])
                narrowed = bool(known.fixes)
        fix = _Fix(mark.at_m, error_m, journey.sums(mark.at_m))
        fixes = (*known.fixes, fix)[-TUNING.odometry.landmark_count :]
        first, clean = known.first or fix, known.clean or fix
        sizes = [(known.smallest, known.largest)]
        if len(fixes) == TUNING.odometry.landmark_count:
            pairs = [_sizes(*pair) for pair in itertools.combinations(fixes, 2)]
            sizes.append((min(low for low, _ in pairs), max(high for _, high in pairs)))
        if self._trusted:
            sizes += [_sizes(first, fix), _sizes(clean, fix)]
            if sum(_slips_m(clean, fix)) > 2 * error_m:
                clean = fix
        return Known(
            fix.sums,
            min(behind_m, left_m[0]),
            min(ahead_m, left_m[1]),
            max(low for low, _ in sizes),
            min(high for _, high in sizes),
            "balise_spacing" if len(offsets_m) > 1 else "balise" if narrowed else known.source,
            fixes,
            first,
            clean,
            tuple(offsets_m),
            narrowed,
        )


def _slips_m(first: _Fix, last: _Fix) -> tuple[float, float]:
    before, after = first.sums, last.sums
    return after.all_creep_m - before.all_creep_m, after.all_slide_m - before.all_slide_m


def _sizes(first: _Fix, last: _Fix) -> tuple[float, float]:
    """As `odometry.calibration` bounds the wheel's size between two groups."""
    run_m, (creep_m, slide_m) = last.at_m - first.at_m, _slips_m(first, last)
    if run_m <= creep_m:
        return 0.0, float("inf")
    error_m = first.error_m + last.error_m + (BOUNDS.creep_share + _HANDLING_SHARE) * run_m
    return (run_m - error_m) / (run_m + slide_m), (run_m + error_m) / (run_m - creep_m)


def growths(journeys: Iterable[Journey], conditions: Conditions) -> list[Growth]:
    return [Growth(one, conditions, worn) for one in journeys for worn in (0.0, 1.0)]
