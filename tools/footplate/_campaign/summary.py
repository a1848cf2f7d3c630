"""What a campaign's runs add up to, as a page."""

import math
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from footplate._campaign.journal import Journal
from footplate._campaign.judging import Outcome, remake_command
from footplate._campaign.layouts import FAMILIES
from footplate._report import wording
from footplate._report.page import Command, Link, Table, Tile, Verdict, write_page

_DOUBT = 0.05
_SMALLEST_MARGINS = 10
_MOST_LISTED = 2000


def upper_bound(failures: int, runs: int) -> float:
    """On the chance of a failure in a run, with 95 % confidence (Clopper and Pearson)."""

    def at_most_as_many(chance: float) -> float:
        return sum(
            math.exp(
                math.lgamma(runs + 1)
                - math.lgamma(count + 1)
                - math.lgamma(runs - count + 1)
                + count * math.log(chance)
                + (runs - count) * math.log1p(-chance)
            )
            for count in range(failures + 1)
        )

    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if at_most_as_many(middle) > _DOUBT else (low, middle)
    return high


def bound_sentence(outcomes: Sequence[Outcome]) -> str:
    unsafe = sum(bool(outcome.unsafe) for outcome in outcomes)
    return (
        f"With 95 % confidence, at most {100 * upper_bound(unsafe, len(outcomes)):.2g} % of runs "
        "drawn like these are unsafe. That says nothing about a real railway."
    )


def algorithm_sentences(outcomes: Sequence[Outcome]) -> list[str]:
    """What the user's algorithms come to over all runs."""
    sentences = []
    if estimators := [one.estimator for one in outcomes if one.estimator]:
        first = estimators[0]
        errors_m = [one.max_error_m for one in estimators if one.max_error_m is not None]
        outside = sum(bool(one.cycles_outside_interval) for one in estimators)
        sentences.append(
            f"The {'shadow ' * first.shadow}estimator {first.name} raised or overran "
            f"in {sum(bool(one.failure) for one in estimators)} runs, located the train in "
            f"{len(errors_m)}, and missed the truth with its interval in {outside}."
            + (f" Its largest error was {max(errors_m):.2f} m." if errors_m else "")
        )
    if supervisors := [one.supervisor for one in outcomes if one.supervisor]:
        theirs = supervisors[0]
        missed = sum(one.missed_brakes or 0 for one in supervisors)
        extra = sum(one.extra_brakes or 0 for one in supervisors)
        sentences.append(
            f"The {'shadow ' * theirs.shadow}supervisor {theirs.name} raised or overran in "
            f"{sum(bool(one.failure) for one in supervisors)} runs, and demanded "
            f"{wording.counted(sum(one.brakes for one in supervisors), 'brake')}."
            + f" It missed {missed} of Footplate's, and {extra} were extra."
            * theirs.shadow
        )
    return sentences


def write_summary(outcomes: Sequence[Outcome], journal: Journal, out: Path) -> None:
    unsafe = sum(bool(one.unsafe) for one in outcomes)
    stranded = sum(bool(one.stranded) for one in outcomes)
    needless = sum(bool(one.needless) for one in outcomes)
    counts = (
        f"Of {len(outcomes)} runs, {unsafe} were unsafe, {stranded} were stranded "
        f"and {needless} had a needless stop."
    )
    faulty = sum(bool(one.faults) for one in outcomes)
    kinds = Counter(re.sub(r"\.\d+|[=@].*", "", fault) for one in outcomes for fault in one.faults)
    by_margin = sorted(outcomes, key=lambda one: math.inf if one.margin_m is None else one.margin_m)
    gripless = sum(one.braked_without_grip for one in outcomes)
    failed = any(one.failed for one in outcomes)
    write_page(
        out,
        "campaign.html",
        title=f"Seeds {outcomes[0].seed} to {outcomes[-1].seed}",
        verdict=Verdict(
            "FAIL" if failed else "PASS",
            "bad" if failed else "good",
            [counts, *algorithm_sentences(outcomes), bound_sentence(outcomes)],
        ),
        tiles=[
            Tile("Runs", str(len(outcomes)), f"{faulty} with a fault"),
            Tile("Distance", f"{sum(one.distance_m for one in outcomes) / 1000:.1f} km"),
            Tile("Faults", str(kinds.total()), f"of {len(kinds)} kinds"),
            Tile("Unsafe", str(unsafe), tone="bad" if unsafe else ""),
            Tile("Stranded", str(stranded), tone="bad" if stranded else ""),
            Tile(
                "Needless stops",
                str(needless),
                f"{gripless} of them without grip",
                "bad" if needless else "",
            ),
        ],
        failures=_failures([one for one in by_margin if one.failed], journal),
        margins=_runs(by_margin[:_SMALLEST_MARGINS], journal),
        others=_runs(by_margin[_SMALLEST_MARGINS:_MOST_LISTED], journal),
        unlisted=len(by_margin[_MOST_LISTED:]),
        families=_families(outcomes),
        kinds=Table(["Fault", "Injected"], [[kind, str(kinds[kind])] for kind in sorted(kinds)]),
    )


def _failures(failed: list[Outcome], journal: Journal) -> Table:
    rows = [
        (
            _seed(one, journal),
            f"{_verdict(one)}: {one.reasons[0]}",
            " ".join(one.faults),
            Command(journal.command(one)),
        )
        for one in failed
    ]
    return Table(["Seed", "What happened", "Faults", "Reproduce with"], rows)


def _runs(outcomes: list[Outcome], journal: Journal) -> Table:
    rows = [
        (
            _seed(one, journal),
            wording.number(one.margin_m, ".2f"),
            _verdict(one),
            one.family,
            " ".join(one.faults),
            Command(shlex.join(remake_command(one.seed, journal.choice))),
        )
        for one in outcomes
    ]
    return Table(["Seed", "Margin, m", "Verdict", "Subsystem", "Faults", "Make it again"], rows)


def _families(outcomes: Sequence[Outcome]) -> Table:
    rows = []
    for family in FAMILIES:
        own = [one for one in outcomes if one.family == family]
        counts = len(own), sum(bool(one.faults) for one in own), sum(one.failed for one in own)
        rows.append([family, *map(str, counts)])
    return Table(["Subsystem", "Runs", "With a fault", "Failed"], sorted(rows))


def _seed(outcome: Outcome, journal: Journal) -> str | Link:
    return (
        Link(str(outcome.seed), journal.report_of(outcome)) if outcome.failed else str(outcome.seed)
    )


def _verdict(outcome: Outcome) -> str:
    kinds = {
        "unsafe": outcome.unsafe,
        "algorithm failed": outcome.algorithm_failures,
        "stranded": outcome.stranded,
        "needless stop": outcome.needless,
    }
    return next((word for word, reasons in kinds.items() if reasons), "pass")
