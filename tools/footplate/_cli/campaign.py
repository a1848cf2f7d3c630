"""`footplate campaign`."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Json
from footplate._errors import InputError

if TYPE_CHECKING:
    from footplate._campaign.journal import Journal

_RUNS, _FIRST_SEED = 100, 1


def campaign(
    runs: Annotated[int, typer.Option(metavar="N", min=1, max=1_000_000, help="How many.")] = _RUNS,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=2**62, help="The first run's; the rest count on.")
    ] = _FIRST_SEED,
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
    remake: Annotated[
        int | None,
        typer.Option(
            metavar="SEED", min=0, max=2**63 - 1, help="Make only this run, and keep its report."
        ),
    ] = None,
    as_json: Json = False,
) -> int:
    if remake is not None:
        if (runs, seed, jobs, scheduler) != (_RUNS, _FIRST_SEED, None, None):
            raise InputError("--remake makes one run here; give it only --out and --json")
        return _remake(remake, out, as_json)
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


def _remake(seed: int, out: Path | None, as_json: bool) -> int:
    from footplate._campaign.judging import run_seed
    from footplate._cli.run import conclude
    from footplate._recording.recorder import new_folder

    try:
        folder = out or new_folder(f"seed-{seed}")
    except OSError as error:
        raise InputError(
            f"runs: cannot record there ({error.strerror}); give --out a writable folder"
        ) from None
    try:
        _, scenario, result = run_seed(seed, folder)
    except KeyboardInterrupt:
        output.note("Interrupted.")
        return 1
    return conclude(result, scenario, as_json)


def _run(seeds: list[int], jobs: int, scheduler: str | None, journal: Journal) -> None:
    from footplate._campaign import workers

    if not seeds:
        return
    judged = workers.on_cluster(seeds, scheduler) if scheduler else workers.locally(seeds, jobs)
    with contextlib.closing(judged), output.progress_bar("Running", len(seeds)) as advance:
        for outcome, files in judged:
            journal.add(outcome, files)
            advance(1)
