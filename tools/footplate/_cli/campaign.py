"""`footplate campaign`."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Json

if TYPE_CHECKING:
    from footplate._campaign.journal import Journal


def campaign(
    runs: Annotated[int, typer.Option(metavar="N", min=1, max=1_000_000, help="How many.")] = 100,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=2**62, help="The first run's; the rest count on.")
    ] = 1,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=256, help="Processes. Default: all cores.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep results here. Default: runs/campaign-SEED."),
    ] = None,
    as_json: Json = False,
) -> int:
    from footplate._campaign import summary
    from footplate._campaign.journal import Journal

    seeds = range(seed, seed + runs)
    journal = Journal(out or Path("runs", f"campaign-{seeds.start}"))
    waiting = [seed for seed in seeds if seed not in journal.outcomes]
    if len(waiting) < len(seeds):
        output.note(f"Resuming: {journal.folder} holds {len(seeds) - len(waiting)} of these runs.")
    try:
        _run(waiting, jobs or os.cpu_count() or 1, scheduler, journal)
    except KeyboardInterrupt:
        output.note("Interrupted. The same command goes on from here.")
        return 1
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
    if as_json:
        output.print_json(result)
        return int(bool(failures))
    for one in failures:
        print(output.plain(f"seed {one.seed}: {one.reasons[0]}"))
        print(output.plain(f"  {journal.command(one)}"))
    print(
        "{runs} runs over {distance_km} km with {faults_injected} faults: {unsafe} unsafe, "
        "{stranded} stranded, {needless_stops} with a needless stop.".format(**result)
    )
    print(f"{summary.bound_sentence(outcomes)}\nSummary: {page}")
    return int(bool(failures))


def _run(seeds: list[int], jobs: int, scheduler: str | None, journal: Journal) -> None:
    from footplate._campaign import workers

    if not seeds:
        return
    judged = workers.on_cluster(seeds, scheduler) if scheduler else workers.locally(seeds, jobs)
    with contextlib.closing(judged), output.progress_bar("Running", len(seeds)) as advance:
        for outcome, files in judged:
            journal.add(outcome, files)
            advance(1)
