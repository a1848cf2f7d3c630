"""`footplate sim`: the virtual devices alone, for a controller in another terminal."""

from __future__ import annotations

import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from msgspec import Struct, structs

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.events import Event
from footplate._cli import output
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
from footplate._errors import legible
from footplate._running.result import event_lines, rounded
from footplate._running.tuning import stopping_on_signals, tuned
from hal.ports.clocks import MonotonicClock

if TYPE_CHECKING:
    from sim_hw.referee import Referee
    from sim_hw.server import Server

Device = TypeVar("Device", bound=Struct)

_NEWS_EVERY_NS = 20_000_000


def sim(
    bench_out: Annotated[Path, typer.Option(metavar="FILE", help="Write the bench file here.")],
    scenario: ScenarioName = None,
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
    from footplate._running.realtime import require_pseudo_terminals
    from footplate._running.verdict import interrupted, red_signal_notes, red_signals_passed
    from sim_hw.referee import Referee
    from sim_hw.server import serve

    require_pseudo_terminals("sim")
    name = scenario or scenarios.DEFAULT
    path = scenarios.find(name)
    loaded = scenarios.load(path, overrides)
    referee = Referee(loaded)
    stops: list[str] = []
    with stopping_on_signals(stops.append), serve(loaded) as server:
        bench = structs.replace(
            server.bench,
            # As in any bench file, so that this one can be pointed at real devices.
            tachometer=tuple(map(_inspected, server.bench.tachometer)),
            brake=tuple(map(_inspected, server.bench.brake)),
            scenario=name if name in scenarios.built_in() else _named(path, bench_out),
            line=_named(overrides.line, bench_out) if overrides.line else None,
            train=_named(overrides.train, bench_out) if overrides.train else None,
            memory=str(server.folder / "position.bin") if loaded.fitting.memory else None,
        )
        server.world.keep_memory_in(server.folder / "position.bin")
        if _can_be_typed_at():
            server.take_commands_from(sys.stdin.fileno())
        benches.write_simulators(bench, bench_out)
        output.note(f"Serving {loaded.name}; Ctrl-C ends it. In another terminal:")
        output.note(f"  footplate run --bench {bench_out}")
        with tuned(core=0):
            events = _serve(server, referee, (overrides.duration_s or math.inf) * 1e9, stops)
    reasons = referee.safety_failures()
    if not server.world.heard_controller:
        reasons.append("no controller was heard, so nothing was tested")
    caveats = []
    if stops and overrides.duration_s:  # with no duration, that is how it is meant to end
        caveats.append(interrupted(server.world.now_ns))
    final_speed_kmh = round(referee.speed_mps * KMH_PER_MPS, 2)
    result = {
        "caveats": caveats,
        "verdict": "fail" if reasons else "pass",
        "reasons": reasons,
        "simulated_s": round(server.world.now_ns / 1e9, 3),
        "distance_m": round(referee.distance_m, 3),
        "final_speed_kmh": final_speed_kmh,
        "protection": {
            "overrun_m": rounded(referee.authority.overrun_m),
            "red_signals_passed": red_signals_passed(referee),
        },
        "events": event_lines(events),
    }
    if as_json:
        output.print_json(result)
    else:
        ran = f"the train ran {referee.distance_m:.1f} m, ending at {final_speed_kmh:.1f} km/h"
        for caveat in caveats:
            print(f"Note: {caveat}.")
        remarks = "; ".join([*reasons, *red_signal_notes(referee), ran])
        print(output.plain(f"{'FAIL' if reasons else 'PASS'}: {remarks}"))
    return 1 if reasons else 0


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


def _serve(server: Server, referee: Referee, until_ns: float, stops: list[str]) -> list[Event]:
    clock, world = MonotonicClock(), server.world
    events: list[Event] = []
    moving = False
    while not stops and world.now_ns < until_ns:
        server.serve_until(clock, clock.now_ns() + _NEWS_EVERY_NS)
        news = world.news()
        for truth in news.truths:
            referee.observe(truth)
            if moving != bool(truth.speed_mps):
                moving = not moving
                name = "train_moving" if moving else "train_stopped"
                news.events.append(Event(truth.time_ns, name, f"at {truth.position_m:.2f} m"))
        news.events += referee.take_events()
        for event in news.events:
            output.note(output.event_line(event.time_ns / 1e9, event.name, event.detail))
        events += news.events
    return events
