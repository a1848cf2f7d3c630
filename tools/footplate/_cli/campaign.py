"""`footplate campaign`."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Budget, Estimator, Json, Shadow, Supervisor
from footplate._errors import InputError

if TYPE_CHECKING:
    from footplate._algorithms.choice import Choice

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
    estimator: Estimator = None,
    supervisor: Supervisor = None,
    shadow: Shadow = False,
    budget: Budget = None,
    as_json: Json = False,
) -> int:
    from footplate._algorithms.choice import choose

    with output.users_prints_aside():
        choice = choose(estimator, supervisor, shadow, budget)
    if remake is not None:
        if (runs, seed, jobs, scheduler) != (_RUNS, _FIRST_SEED, None, None):
            raise InputError("--remake makes one run here; give it only --out and --json")
        return _remake(remake, out, as_json, choice)
    from footplate._campaign import running, summary
    from footplate._campaign.journal import Journal

    seeds = range(seed, seed + runs)
    journal = Journal(out or Path("runs", f"campaign-{seeds.start}"), choice)
    waiting = [seed for seed in seeds if seed not in journal.outcomes]
    if len(waiting) < len(seeds):
        output.note(f"Resuming: {journal.folder} holds {len(seeds) - len(waiting)} of these runs.")
    try:
        with (
            output.users_prints_aside(),
            output.progress_bar("Running", len(waiting)) as advance,
            contextlib.closing(
                running.run(waiting, jobs or os.cpu_count() or 1, scheduler, journal)
            ) as finished,
        ):
            for _ in finished:
                advance(1)
    except KeyboardInterrupt:
        output.note("Interrupted. The same command goes on from here.")
        return 1
    outcomes, result = running.conclude(seeds, journal)
    failures = [outcome for outcome in outcomes if outcome.failed]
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
    for sentence in summary.algorithm_sentences(outcomes):
        print(output.plain(sentence))
    print(f"{summary.bound_sentence(outcomes)}\nSummary: {result['summary']}")
    return int(bool(failures))


def _remake(seed: int, out: Path | None, as_json: bool, choice: Choice | None) -> int:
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
        with output.users_prints_aside():
            _, scenario, result = run_seed(seed, folder, choice)
    except KeyboardInterrupt:
        output.note("Interrupted.")
        return 1
    return conclude(result, scenario, as_json)
