"""Automatic driving: where and when the train stops, its jerk, and its doors under faults.

Alone, it takes the parts to run: `python bench/stops.py cable balises times doors`. All four cost
about half an hour of one core.
"""

import itertools
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import stop_runs
from footplate._running.result import Stop
from harness import Row
from sim_hw import faults

FIRST_SEED = 500_001  # tuning used seeds below 1,000
STOPS_A_RUN = 5
CABLE_STOPS, BALISE_STOPS, TIMED_LEGS = 1000, 100, 30
MOST_JERK_MPS3 = 0.75
DEVICES = ("tachometer.1", "wheel.1", "address", "balise", "brake", "desk", "traction", "train")
# Lies of the cable about as large as the door window, and pushes that end inside and outside it
SIZED = ("address:wrong=0.4", "address:wrong=-1.5", "address:wrong=2.5", "train:pushed=-0.5")


class Outcome(NamedTuple):
    stops: list[Stop]
    jerk_mps3: float
    interventions: int  # warnings and brakes
    releases: int  # of the doors
    failures: list[str]


def _outcome(case: stop_runs.Case) -> Outcome:
    judge = stop_runs.run(case)
    names = [event.name for event in judge.events]
    return Outcome(
        judge.stops(),
        judge.max_jerk_mps3 or 0.0,
        sum(map(names.count, ("warning", "service_brake", "emergency_brake"))),
        names.count("doors_released"),
        [f"{case}: {reason}" for reason in judge.reasons_to_fail()],
    )


def _run_all(cases: Iterable[stop_runs.Case]) -> list[Outcome]:
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        outcomes = list(pool.map(_outcome, cases))
    for outcome in outcomes:
        for failure in outcome.failures:
            print(failure, file=sys.stderr)
    return outcomes


def _services(layout: str, stops: int) -> list[Outcome]:
    seeds = range(FIRST_SEED, FIRST_SEED + stops // STOPS_A_RUN)
    return _run_all(stop_runs.Case(seed, STOPS_A_RUN, layout) for seed in seeds)


def _comfort(name: str, outcomes: list[Outcome]) -> Iterator[Row]:
    jerk_mps3 = max(one.jerk_mps3 for one in outcomes)
    yield Row(
        f"{name}: largest jerk",
        f"{jerk_mps3:.2f} m/s³",
        "",
        "0.75 m/s³",
        jerk_mps3 <= MOST_JERK_MPS3,
    )
    counts = sum(one.interventions for one in outcomes), sum(bool(one.failures) for one in outcomes)
    yield Row(
        f"{name}: warnings and brakes; failed runs",
        "{}; {}".format(*counts),
        "",
        "0; 0",
        not any(counts),
    )


def _stopping(layout: str, count: int, most_m: float, most_rms_m: float | None) -> Iterator[Row]:
    outcomes = _services(layout, count)
    errors_m = [stop.error_m for one in outcomes for stop in one.stops]
    worst_m, rms_m = max(map(abs, errors_m)), math.hypot(*errors_m) / math.sqrt(len(errors_m))
    name = f"Stops on {layout}"
    yield Row(
        f"{name}: made; largest error",
        f"{len(errors_m)}; {worst_m:.3f} m",
        "0.30 m for a metro's window",
        f"{count}; {most_m:.2f} m",
        len(errors_m) == count and worst_m <= most_m,
    )
    target = f"{most_rms_m} m" if most_rms_m else ""
    yield Row(f"{name}: RMS error", f"{rms_m:.3f} m", "", target, rms_m <= (most_rms_m or math.inf))
    yield from _comfort(name, outcomes)


def cable() -> Iterator[Row]:
    return _stopping("cable", CABLE_STOPS, 0.10, 0.03)


def balises() -> Iterator[Row]:
    return _stopping("balises", BALISE_STOPS, 0.30, None)


def times() -> Iterator[Row]:
    outcomes = _services("timetable", TIMED_LEGS)
    late_s = [stop.run_s - (stop.planned_s or 0) for one in outcomes for stop in one.stops]
    yield Row(
        "Timed legs: run; earliest and latest arrival",
        f"{len(late_s)}; {min(late_s):+.1f} and {max(late_s):+.1f} s",
        "",
        f"{TIMED_LEGS}; 2 s",
        len(late_s) == TIMED_LEGS and max(map(abs, late_s)) <= 2,
    )
    yield from _comfort("Timed legs", outcomes)


def doors() -> Iterator[Row]:
    """Each fault begins in the approach, as the train stops, and while the doors are released."""
    kinds = [f"{one}:{kind}" for one in DEVICES for kind in faults.KINDS[one.partition(".")[0]]]
    healthy = stop_runs.Case(FIRST_SEED, 1, "platform")
    stopped_s = _outcome(healthy).stops[0].arrival_s
    starts = f"@{stopped_s - 9:.1f}", f"@{stopped_s - 0.5:.1f}+6", f"@{stopped_s + 3.5:.1f}"
    texts = ["".join(pair) for pair in itertools.product((*kinds, *SIZED), starts)]
    outcomes = _run_all(healthy._replace(faults=(text,)) for text in texts)
    wrong = sum(any("doors" in failure for failure in one.failures) for one in outcomes)
    released = sum(bool(one.releases) for one in outcomes)
    yield Row(
        "Doors under one fault: runs; with a release; with a wrong one",
        f"{len(outcomes)}; {released}; {wrong}",
        "",
        "none wrong",
        released > 0 and not wrong,
    )


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    part.__name__: part for part in (cable, balises, times, doors)
}


def measure() -> Iterator[Row]:
    for part in PARTS.values():
        yield from part()


if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        for row in PARTS[name]():
            print(f"{'met   ' if row.met else 'MISSED'} {row.figure}: {row.measured}", flush=True)
