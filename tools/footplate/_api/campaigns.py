"""A campaign, as a function."""

import contextlib
import tempfile
from pathlib import Path

from footplate._algorithms.choice import choose
from footplate._api.algorithms import EstimatorMaker, SupervisorMaker
from footplate._api.values import File, Record, plain, whole_number
from footplate._campaign import running
from footplate._campaign.journal import Journal


def campaign(
    runs: int = 100,
    *,
    seed: int = 1,
    jobs: int = 1,
    out: File | None = None,
    estimator: EstimatorMaker | None = None,
    supervisor: SupervisorMaker | None = None,
    shadow: bool = False,
    budget_ms: float | None = None,
) -> Record:
    """What `footplate campaign --json` prints, with a record for each run under `outcomes`."""
    first = whole_number("seed", seed, 0, 2**62)
    seeds = range(first, first + whole_number("runs", runs, 1, 1_000_000))
    jobs = whole_number("jobs", jobs, 1, 256)
    choice = choose(estimator, supervisor, shadow, budget_ms)
    with contextlib.ExitStack() as stack:
        journal = Journal(Path(out or stack.enter_context(tempfile.TemporaryDirectory())), choice)
        for _ in running.run([x for x in seeds if x not in journal.outcomes], jobs, None, journal):
            pass
        outcomes, summed = running.conclude(seeds, journal)
    result: Record = plain(summed | {"outcomes": outcomes})
    if not out:  # nothing was kept
        result["summary"] = None
        for failure in result["failures"]:
            failure["command"] = None
    return result
