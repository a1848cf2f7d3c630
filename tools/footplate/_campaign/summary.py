"""What a campaign's runs add up to, as a page."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from footplate._campaign.journal import Journal
from footplate._campaign.judging import Outcome
from footplate._report.page import Table, Tile, Verdict, write_page

_DOUBT = 0.05
_SMALLEST_MARGINS = 10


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
    measured = [one for one in outcomes if one.margin_m is not None]
    nearest = sorted(measured, key=lambda one: one.margin_m or 0.0)[:_SMALLEST_MARGINS]
    gripless = sum(one.braked_without_grip for one in outcomes)
    failed = any(one.failed for one in outcomes)
    write_page(
        out,
        "campaign.html",
        title=f"Seeds {outcomes[0].seed} to {outcomes[-1].seed}",
        verdict=Verdict(
            "FAIL" if failed else "PASS",
            "bad" if failed else "good",
            [counts, bound_sentence(outcomes)],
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
        failures=Table(
            ["Seed", "What happened", "Faults", "Reproduce with"],
            [
                [
                    str(one.seed),
                    one.reasons[0],
                    " ".join(one.faults),
                    journal.command(one),
                ]
                for one in outcomes
                if one.failed
            ],
        ),
        margins=Table(
            ["Seed", "Short of the danger point, m", "Subsystem", "Faults"],
            [
                [str(one.seed), f"{one.margin_m:.2f}", one.family, " ".join(one.faults)]
                for one in nearest
            ],
        ),
        families=_counted("Subsystem", "Runs", Counter(one.family for one in outcomes)),
        kinds=_counted("Fault", "Injected", kinds),
    )


def _counted(what: str, how_many: str, counts: Counter[str]) -> Table:
    return Table([what, how_many], [[name, str(count)] for name, count in sorted(counts.items())])
