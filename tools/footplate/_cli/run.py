"""`footplate run`."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footplate._cli import output, run_summary
from footplate._cli.display import Complete, Host, Port, Showing, Speed, on_display, showing_from
from footplate._cli.options import (
    Budget,
    Driver,
    Duration,
    Estimator,
    Faults,
    Json,
    LineFile,
    ScenarioName,
    Seed,
    Sensors,
    Shadow,
    Slack,
    Supervisor,
    TrainFile,
    Twins,
    overrides_from,
)
from footplate._errors import InputError
from footplate._running.result import Result

if TYPE_CHECKING:
    from footplate._algorithms.choice import Choice
    from footplate._files.scenarios import Overrides
    from footplate._running import backends
    from footplate._running.run import Run, Watch
    from sim_hw.scenario import Scenario

_PROGRESS_EVERY_NS = 10_000_000_000


def run(
    scenario: ScenarioName = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="On the wall clock, over pseudo-terminals.")
    ] = False,
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="On the devices of this bench file.")
    ] = None,
    seed: Seed = None,
    duration: Duration = None,
    line: LineFile = None,
    train: TrainFile = None,
    driver: Driver = None,
    slack: Slack = None,
    sensors: Sensors = None,
    twins: Twins = None,
    fault: Faults = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'SECONDS COMMAND'",
            help="Give a command as if by hand, such as '20 sim drive -1'. May be repeated.",
        ),
    ] = None,
    estimator: Estimator = None,
    supervisor: Supervisor = None,
    shadow: Shadow = False,
    budget: Budget = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Record here. Default: a new folder in runs/."),
    ] = None,
    display: Annotated[
        bool, typer.Option("--display", help="Serve the driver's display, for a browser.")
    ] = False,
    host: Host = None,
    port: Port = None,
    speed: Speed = None,
    as_json: Json = False,
) -> int:

    overrides = overrides_from(seed, duration, line, train, driver, fault, slack, sensors, twins)
    for option, value in (("--host", host), ("--port", port), ("--speed", speed)):
        if value is not None and not display:
            raise InputError(f"{option} belongs to the display; add --display")
    if speed is not None and (realtime or bench):
        raise InputError("--speed paces a run in lockstep; leave it out on the wall clock")
    showing = showing_from(host, port, speed) if display else None
    from footplate._algorithms.choice import choose

    with output.users_prints_aside():
        choice = choose(estimator, supervisor, shadow, budget)
    return _run(scenario, overrides, at or [], realtime, bench, out, as_json, showing, choice)


def _run(
    name: str | None,
    overrides: Overrides,
    timed: list[str],
    on_wall_clock: bool,
    bench_path: Path | None,
    out: Path | None,
    as_json: bool,
    showing: Showing | None,
    choice: Choice | None,
) -> int:
    from footplate._files import scenarios
    from footplate._running import backends, steering
    from footplate._running.realtime import open_bench
    from footplate._running.realtime import realtime as in_real_time

    with contextlib.ExitStack() as stack:
        backend: backends.Backend
        if bench_path is not None:
            scenario, backend = stack.enter_context(open_bench(bench_path, name, overrides))
        else:
            scenario = scenarios.load(scenarios.find(name or scenarios.DEFAULT), overrides)
            if on_wall_clock:
                backend = stack.enter_context(in_real_time(scenario))
            else:
                backend = stack.enter_context(backends.lockstep(scenario))
        _warn_of_late_faults(scenario)
        _warn_of_idle_slack(scenario)
        simulated = backend.way != "bench" or backend.bench.virtual
        units = scenario.fitting.units if simulated else {}
        script = [steering.from_option(option, units) for option in timed]
        complete = stack.enter_context(_completion(showing, scenario, backend))
        from footplate._running.run import Run  # slow, so the input is checked first

        watch = None if backend.way == "lockstep" else stack.enter_context(_live_progress())
        command = command_line(name, overrides, on_wall_clock, bench_path)
        if choice:
            command += choice.options()
            stack.enter_context(output.users_prints_aside())
        running = Run(scenario, backend, out, command, script, choice)
        result = complete(running, watch)
    if late := [steering.as_option(one) for one in running.script if one in script]:
        output.note(f"footplate: warning: the run ended before --at {late[0]!r}")
    return conclude(result, scenario, as_json)


def conclude(result: Result, scenario: Scenario, as_json: bool) -> int:
    """Write the report, print the result, and give the exit status."""
    result.report = report_beside(Path(result.recording), result)
    if as_json:
        output.print_json(result)
    else:
        run_summary.show(result, scenario)
    return 0 if result.verdict == "pass" else 1


def report_beside(recording: Path, result: Result | None) -> str | None:
    from footplate._report.report import place_beside, write_report

    out = place_beside(recording)
    try:
        write_report(recording, out, result)
    except (InputError, OSError) as error:
        output.note(f"footplate: warning: there is no report: {error}")
        return None
    return str(out)


def _completion(
    showing: Showing | None, scenario: Scenario, backend: backends.Backend
) -> contextlib.AbstractContextManager[Complete]:
    if showing is None:
        return contextlib.nullcontext(lambda running, watch: running.complete(watch))
    return on_display(showing, scenario, backend)


def command_line(
    name: str | None, overrides: Overrides, on_wall_clock: bool, bench_path: Path | None
) -> list[str]:
    options = [
        ("--bench", bench_path),
        ("--seed", overrides.seed),
        ("--duration", overrides.duration_s),
        ("--line", overrides.line),
        ("--train", overrides.train),
        ("--driver", overrides.driver),
        ("--slack", overrides.slack_pct),
        ("--sensors", None if overrides.sensors is None else ",".join(overrides.sensors) or "none"),
        ("--twins", overrides.twins),
        *(("--fault", fault) for fault in overrides.faults),
    ]
    name = f"./{name}" if name and name.startswith("-") else name
    words = ["footplate", "run", *filter(None, [name, "--realtime" * on_wall_clock])]
    return words + [str(word) for option in options if option[1] is not None for word in option]


def _warn_of_idle_slack(scenario: Scenario) -> None:
    mission = scenario.mission
    if mission.slack_pct and not mission.calls:
        output.note(
            "footplate: warning: the slack does nothing, since the train makes no calls; "
            "use --driver automatic on a line with stations"
        )


def _warn_of_late_faults(scenario: Scenario) -> None:
    for fault in scenario.faults:
        if fault.start_ns >= scenario.duration_s * 1e9:
            output.note(
                f"footplate: warning: {fault.text} begins after the run's end; raise --duration"
            )


@contextlib.contextmanager
def _live_progress() -> Iterator[Watch]:
    """Events as they happen. A thread prints them, because a terminal can block."""
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    shown, due_ns = 0, 0

    def watch(running: Run, now_ns: int) -> None:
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
