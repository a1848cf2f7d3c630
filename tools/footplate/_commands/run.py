"""`footplate run`."""

import contextlib
import queue
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from footplate._commands import output, summary
from footplate._errors import InputError
from footplate._files import scenarios
from footplate._files.scenarios import Overrides
from footplate._running import backends
from footplate._running.benching import open_bench
from footplate._running.realtime import realtime
from sim_hw.scenario import Scenario

if TYPE_CHECKING:
    from footplate._commands.display import Complete, Showing
    from footplate._running.result import Result
    from footplate._running.run import Run, Watch

_PROGRESS_EVERY_NS = 10_000_000_000


def run(
    name: str | None,
    overrides: Overrides,
    on_wall_clock: bool,
    bench_path: Path | None,
    out: Path | None,
    as_json: bool,
    showing: "Showing | None" = None,
) -> int:
    with contextlib.ExitStack() as stack:
        backend: backends.Backend
        if bench_path is not None:
            scenario, backend = stack.enter_context(open_bench(bench_path, name, overrides))
        else:
            scenario = scenarios.load(scenarios.find(name or scenarios.DEFAULT), overrides)
            if on_wall_clock:
                backend = stack.enter_context(realtime(scenario))
            else:
                backend = stack.enter_context(backends.lockstep(scenario))
        _warn_of_late_faults(scenario)
        complete = stack.enter_context(_completion(showing, scenario, backend))
        from footplate._running.run import Run  # loads Numba, so not before the input is checked

        watch = None if backend.way == "lockstep" else stack.enter_context(_live_progress())
        command = _command(name, overrides, on_wall_clock, bench_path)
        result = complete(Run(scenario, backend, out, command), watch)
    result.report = _report(result)
    if as_json:
        output.print_json(result)
    else:
        summary.show(result, scenario)
    return 0 if result.verdict == "pass" else 1


def _report(result: "Result") -> str | None:
    from footplate._report.report import place_beside, write_report

    recording = Path(result.recording)
    out = place_beside(recording)
    try:
        write_report(recording, out, result)
    except (InputError, OSError) as error:
        output.note(f"footplate: warning: there is no report: {error}")
        return None
    return str(out)


def _completion(
    showing: "Showing | None", scenario: Scenario, backend: backends.Backend
) -> contextlib.AbstractContextManager["Complete"]:
    if showing is None:
        return contextlib.nullcontext(lambda running, watch: running.complete(watch))
    from footplate._commands.display import on_display

    return on_display(showing, scenario, backend)


def _command(
    name: str | None, overrides: Overrides, on_wall_clock: bool, bench_path: Path | None
) -> list[str]:
    options = [
        ("--bench", bench_path),
        ("--seed", overrides.seed),
        ("--duration", overrides.duration_s),
        ("--line", overrides.line),
        ("--train", overrides.train),
        ("--driver", overrides.driver),
        *(("--fault", fault) for fault in overrides.faults),
    ]
    words = ["footplate", "run", *filter(None, [name, "--realtime" * on_wall_clock])]
    return words + [str(word) for option in options if option[1] is not None for word in option]


def _warn_of_late_faults(scenario: Scenario) -> None:
    for fault in scenario.faults:
        if fault.start_ns >= scenario.duration_s * 1e9:
            output.note(
                f"footplate: warning: {fault.text} begins after the run's end; raise --duration"
            )


@contextlib.contextmanager
def _live_progress() -> Iterator["Watch"]:
    """Events as they happen. A thread prints them, because a terminal can block."""
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    shown, due_ns = 0, 0

    def watch(running: "Run", now_ns: int) -> None:
        nonlocal shown, due_ns
        judge = running.judge
        if not due_ns:
            lines.put("Running. Ctrl-C applies the brake and ends the run.")
            due_ns = _PROGRESS_EVERY_NS
        for event in judge.events[shown:]:
            lines.put(output.event_line(event.time_ns / 1e9, event.name, event.detail))
        shown = len(judge.events)
        if now_ns >= due_ns:
            due_ns += _PROGRESS_EVERY_NS
            distance_m, _, speed_kmh = judge.motion()
            lines.put(
                output.event_line(now_ns / 1e9, "", f"{distance_m:.0f} m run, {speed_kmh:.0f} km/h")
            )

    def print_lines() -> None:
        with contextlib.suppress(OSError):
            for line in iter(lines.get, None):
                output.note(line)

    printer = threading.Thread(target=print_lines, name="progress", daemon=True)
    printer.start()
    try:
        yield watch
    finally:
        lines.put(None)
        printer.join(1.0)
