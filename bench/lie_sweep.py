"""Sweeps each lying fault over its whole range, and prints the unsafe and the stranded runs.

The whole sweep takes hours on one core, so `run.py` leaves it out. Exits with 1 if any run fails.
"""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from footplate._campaign import lie_cases
from footplate._campaign.lie_cases import Case, Finding


def findings(cases: list[Case], jobs: int) -> Iterator[Finding]:
    if jobs == 1:
        yield from map(lie_cases.run, cases)
        return
    pool = ProcessPoolExecutor(jobs)
    try:
        yield from pool.map(lie_cases.run, cases)
    finally:
        pool.shutdown(cancel_futures=True)


def show(finding: Finding, keep: Path | None) -> None:
    print(f"{'UNSAFE' if finding.unsafe else 'STRANDED'} {finding.case.title}")
    for reason in filter(None, (*finding.unsafe, finding.stranded)):
        print(f"  {reason}")
    if keep:
        name = "-".join(str(part) for part in finding.case).replace(" ", "-").replace(":", "-")
        (keep / name).mkdir(parents=True, exist_ok=True)
        print(f"  footplate run {lie_cases.write(finding.case, keep / name)}")
    sys.stdout.flush()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="FAULT", help="like gnss or wheel:slide")
    parser.add_argument("--sample", type=int, metavar="N", help="so many cases, drawn by the seed")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="for the files of failing runs")
    options = parser.parse_args()
    if options.jobs < 1 or (options.sample is not None and options.sample < 1):
        parser.error("--jobs and --sample must be at least 1")
    if options.sample:
        cases = lie_cases.sample(options.sample, options.seed, options.only)
    else:
        cases = lie_cases.cases(options.only, options.seed)
    if not cases:
        known = ", ".join(dict.fromkeys(case.kind for case in lie_cases.cases()))
        parser.error(f"--only {options.only}: choose from {known}")
    print(f"{len(cases)} cases", flush=True)
    runs, unsafe, stranded = Counter(), Counter(), Counter()
    try:
        for finding in findings(cases, options.jobs):
            for row in (finding.case.kind, "total"):
                runs[row] += 1
                unsafe[row] += bool(finding.unsafe)
                stranded[row] += bool(finding.stranded)
            if finding.unsafe or finding.stranded:
                show(finding, options.keep)
    except KeyboardInterrupt:
        print("Interrupted.")
    print(f"\n{'Fault':<20}{'Runs':>8}{'Unsafe':>8}{'Stranded':>10}")
    for row in sorted(runs, key=lambda row: (row == "total", row)):
        print(f"{row:<20}{runs[row]:>8}{unsafe[row]:>8}{stranded[row]:>10}")
    return int(bool(unsafe["total"] or stranded["total"] or runs["total"] < len(cases)))


if __name__ == "__main__":
    sys.exit(main())
