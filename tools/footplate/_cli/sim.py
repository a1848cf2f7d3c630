"""`footplate sim`: the virtual devices and the referee, for a controller outside this process."""

from __future__ import annotations

import contextlib
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from msgspec import Struct, structs

from footplate._cli import output, run_summary
from footplate._cli.options import (
    Driver,
    Duration,
    Faults,
    Json,
    LineFile,
    ScenarioName,
    Seed,
    Sensors,
    Slack,
    TrainFile,
    Twins,
    overrides_from,
)
from footplate._cli.run import command_line, report_beside
from footplate._errors import legible
from footplate._running.tuning import stopping_on_signals, tuned

if TYPE_CHECKING:
    from firmware_py.model.events import Event

Device = TypeVar("Device", bound=Struct)


def sim(
    bench_out: Annotated[Path, typer.Option(metavar="FILE", help="Write the bench file here.")],
    scenario: ScenarioName = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Record and report here, and end as `run` would."),
    ] = None,
    serial: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WIRE=DEVICE",
            help="Serve a wire on a real serial port: address=/dev/ttyUSB0. May be repeated.",
        ),
    ] = None,
    can: Annotated[
        list[str] | None,
        typer.Option(
            metavar="INTERFACE:CHANNEL",
            help="Serve the CAN bus through python-can: socketcan:can0. May be repeated.",
        ),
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
    as_json: Json = False,
) -> int:
    overrides = overrides_from(seed, duration, line, train, driver, fault, slack, sensors, twins)
    from footplate._files import benches, scenarios
    from footplate._running.outside import public_result
    from footplate._running.realtime import require_pseudo_terminals
    from footplate._running.served import ServedRun
    from footplate._running.served_ports import ServedPorts
    from sim_hw.server import serve

    require_pseudo_terminals("sim")
    name = scenario or scenarios.DEFAULT
    path = scenarios.find(name)
    loaded = scenarios.load(path, overrides)
    ports = ServedPorts(loaded.fitting, serial or [], can or [])
    command = ["footplate", "sim", *command_line(scenario, overrides, False, None)[2:]]
    for option, values in (("--bench-out", [bench_out]), ("--serial", serial), ("--can", can)):
        command += [word for value in values or () for word in (option, str(value))]
    stops: list[str] = []
    with stopping_on_signals(stops.append), contextlib.ExitStack() as stack:
        real = stack.enter_context(ports.opened())
        server = stack.enter_context(serve(loaded, real, tapped=True))
        bench = ports.bench(server.bench)
        bench = structs.replace(
            bench,
            # As in any bench file, so that this one can be pointed at real devices.
            tachometer=tuple(map(_inspected, bench.tachometer)),
            brake=tuple(map(_inspected, bench.brake)),
            scenario=name if name in scenarios.built_in() else _named(path, bench_out),
            line=_named(overrides.line, bench_out) if overrides.line else None,
            train=_named(overrides.train, bench_out) if overrides.train else None,
            memory=str(server.folder / "position.bin") if loaded.fitting.memory else None,
        )
        server.world.keep_memory_in(server.folder / "position.bin")
        if _can_be_typed_at():
            server.take_commands_from(sys.stdin.fileno())
        running = ServedRun(loaded, server, out, command)
        with running.discarded_on_error():
            benches.write_simulators(bench, bench_out)
        if ports.cabled:
            output.note(
                f"{bench_out} names the simulator's own {', '.join(ports.cabled)}. "
                "For a controller, change each to its own end of that cable."
            )
        output.note(f"Serving {loaded.name}; Ctrl-C ends it. In another terminal:")
        output.note(f"  footplate run --bench {bench_out}")
        with tuned(core=0):
            result = running.complete(stops, _show_event)
    if result.recording:
        result.report = report_beside(Path(result.recording), None)
    if as_json:
        output.print_json(public_result(result))
    else:
        run_summary.show(result, loaded)
    return 0 if result.verdict == "pass" else 1


def _show_event(event: Event) -> None:
    output.note(output.event_line(event.time_ns / 1e9, event.name, event.detail))


def _inspected(device: Device) -> Device:
    return structs.replace(device, inspect=True) if hasattr(device, "inspect") else device


def _named(path: Path, bench_out: Path) -> str:
    """TOML holds only UTF-8, so a folder with another name is left out where both lie in it."""
    whole = str(path.resolve())
    return whole if legible(whole) == whole else os.path.relpath(whole, bench_out.resolve().parent)


def _can_be_typed_at() -> bool:
    """A job in the background would be stopped for reading its terminal."""
    try:
        descriptor = sys.stdin.fileno()
        return not os.isatty(descriptor) or os.tcgetpgrp(descriptor) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False
