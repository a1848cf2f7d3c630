"""The cost of replay and of a report, beside the run itself and the `mcap` package's reader."""

import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

from mcap.reader import NonSeekingReader

from footplate._files import scenarios
from footplate._replay.replay import replay
from footplate._report.report import write_report
from footplate._running.backends import lockstep
from footplate._running.run import Run
from harness import Row

HOUR_S = 3600.0


def _cpu_s(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


def _peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def _record(out: Path, duration_s: float | None) -> float:
    overrides = scenarios.Overrides(duration_s=duration_s)
    scenario = scenarios.load(scenarios.find("test-line"), overrides)
    with lockstep(scenario) as backend:
        return _cpu_s(Run(scenario, backend, out).complete)


def _read_plainly(path: Path) -> None:
    with path.open("rb") as file:
        found = NonSeekingReader(file).iter_messages(["/state", "/truth"], log_time_order=False)
        for _, _, message in found:
            json.loads(message.data)


def _test_line(out: Path) -> Iterator[Row]:
    run_s, path, replays = _record(out, None), out / "run.mcap", []
    replay_s = _cpu_s(lambda: replays.append(replay(path)))
    yield Row(
        "Replay of `test-line`",
        f"{replay_s:.2f} s for {replays[0].cycles} frames",
        f"{run_s:.2f} s to make the run",
        "identical, and quicker than the run",
        replays[0].identical and replay_s < run_s,
    )
    report_s = _cpu_s(lambda: write_report(path, out / "report.html"))
    yield Row(
        "Report of `test-line`, the first in its process",
        f"{report_s:.2f} s, {(out / 'report.html').stat().st_size / 1e3:.0f} kB",
        f"{_cpu_s(lambda: _read_plainly(path)):.2f} s to read it with `mcap` and `json`",
        "0.4 s",
        report_s < 0.4,
    )


def _hour(out: Path) -> Iterator[Row]:
    run_s, path, page = _record(out, HOUR_S), out / "run.mcap", out / "report.html"
    report_s = _cpu_s(lambda: write_report(path, page))
    peak_mb, page_mb = _peak_mb(lambda: write_report(path, page)), page.stat().st_size / 1e6
    yield Row(
        "Report of an hour",
        f"{report_s:.1f} s, {peak_mb:.0f} MB of memory, {page_mb * 1e3:.0f} kB",
        f"{run_s:.0f} s to make the run, {path.stat().st_size / 1e6:.0f} MB of recording",
        "50 MB of memory, a page of 2 MB",
        peak_mb < 50 and page_mb < 2,
    )


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _test_line(Path(folder, "test-line"))
        yield from _hour(Path(folder, "hour"))
