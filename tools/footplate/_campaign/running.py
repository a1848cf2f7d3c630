"""A campaign from its seeds to its result, for the command line and the API alike."""

import contextlib
from collections.abc import Generator, Sequence
from typing import Any

from footplate._campaign import summary, workers
from footplate._campaign.journal import Journal
from footplate._campaign.judging import Outcome


def run(
    seeds: Sequence[int], jobs: int, scheduler: str | None, journal: Journal
) -> Generator[int, None, None]:
    """Adds each run to the journal, and then gives its seed."""
    if not seeds:
        return
    if scheduler:
        judged = workers.on_cluster(seeds, scheduler, journal.choice)
    else:
        judged = workers.locally(seeds, jobs, journal.choice)
    with contextlib.closing(judged):
        for outcome, files in judged:
            journal.add(outcome, files)
            yield outcome.seed


def conclude(seeds: Sequence[int], journal: Journal) -> tuple[list[Outcome], dict[str, Any]]:
    """Write the summary, and give the outcomes and what `--json` prints."""
    outcomes = [journal.outcomes[seed] for seed in seeds]
    page = journal.folder / "summary.html"
    summary.write_summary(outcomes, journal, page)
    failures = [outcome for outcome in outcomes if outcome.failed]
    result = {
        "runs": len(outcomes),
        "distance_km": round(sum(outcome.distance_m for outcome in outcomes) / 1000, 3),
        "faults_injected": sum(len(outcome.faults) for outcome in outcomes),
        "unsafe": sum(bool(outcome.unsafe) for outcome in outcomes),
        "stranded": sum(bool(outcome.stranded) for outcome in outcomes),
        "needless_stops": sum(bool(outcome.needless) for outcome in outcomes),
        "braked_without_grip": sum(outcome.braked_without_grip for outcome in outcomes),
        "failures": [
            {
                "seed": one.seed,
                "command": journal.command(one),
                "reasons": one.reasons,
            }
            for one in failures
        ],
        "summary": str(page),
    }
    if journal.choice:
        own = [(one.estimator, one.supervisor) for one in outcomes]
        result["algorithm_failures"] = sum(any(one and one.failure for one in two) for two in own)
        result["outcomes"] = outcomes
    return outcomes, result
