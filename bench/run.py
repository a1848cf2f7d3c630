"""Runs the benchmarks, or those named, and prints a Markdown table. Keep the machine idle."""

import importlib
import os
import platform
import sys

BENCHMARKS = (
    "lockstep",
    "world",
    "real_time",
    "short_frames",
    "start_up",
    "watchdog",
    "display",
    "supervision",
    "telegram_search",
    "gray",
    "dbc_decoding",
    "scaling",
    "cab_signal",
    "curvature",
    "replay_and_report",
    "accuracy",
    "real_lines",
    "networks",
    "energy",
    "mountain",
    "wake_up",
    "stops",
    "soak",
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    print(f"Python {platform.python_version()}, {platform.system()}, {os.cpu_count()} cores\n")
    print("| Figure | Measured | Baseline | Target |\n|---|---|---|---|")
    missed = False
    for name in names or BENCHMARKS:
        for row in importlib.import_module(name).measure():
            target = row.target if row.met else f"{row.target}: **missed**"
            print(f"| {row.figure} | {row.measured} | {row.baseline} | {target} |", flush=True)
            missed = missed or not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
