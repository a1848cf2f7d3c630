"""Bench files: reading a user's, and writing the simulator's."""

import json
from pathlib import Path

import msgspec
import tomli_w

from footplate._errors import InputError
from footplate._files import dbc_warnings, kinds, scenarios, typed
from footplate._files.bench_buses import with_can_resolved
from footplate._files.bench_dbc import with_signals_found
from footplate._files.bench_protocols import as_written, with_protocols_resolved
from footplate._files.scenarios import Overrides
from footplate._files.writing import write_whole
from hal.bench import Bench, WavSettings
from hal.ports.pty_port import FOLDER_PREFIX
from hal.settings.dbc import DbcSettings
from sim_hw.scenario import Scenario

_SIMULATORS_MARK = "# Written by `footplate sim`. Its ports exist while that runs.\n"


def load(path: Path) -> Bench:
    with kinds.expecting(path, kinds.BENCH):
        table = with_can_resolved(with_protocols_resolved(typed.read_table(path), path), path)
        bench = typed.convert(table, Bench, path)
    bench = with_signals_found(bench, path)
    cabs = tuple(
        msgspec.structs.replace(cab, file=str(path.parent / cab.file))
        if isinstance(cab, WavSettings)
        else cab
        for cab in bench.cab
    )
    memory = bench.memory and str(path.parent / bench.memory)
    return msgspec.structs.replace(bench, cab=cabs, memory=memory)


def require_fit_to_run(bench: Bench, path: Path) -> None:
    """A sensor that is too slow to brake by still serves to read a log."""
    for number, entry in enumerate(bench.tachometer, 1):
        if isinstance(entry, DbcSettings) and (problem := dbc_warnings.too_slow(entry)):
            raise InputError(f"{path}: tachometer[{number}]: {problem}")


def scenario_for(bench: Bench, path: Path, name: str | None, overrides: Overrides) -> Scenario:
    """The line, train and authority to run a bench with: the command line's, or else its own."""
    if name is not None:
        return scenarios.load(scenarios.find(name), overrides)
    line, train = (path.parent / file if file else None for file in (bench.line, bench.train))
    overrides = msgspec.structs.replace(
        overrides, line=overrides.line or line, train=overrides.train or train
    )
    try:
        found = scenarios.find(bench.scenario or scenarios.DEFAULT, path.parent)
    except InputError as error:
        raise InputError(f"{path}: scenario: {error}") from None
    return scenarios.load(found, overrides)


def with_storable_paths(bench: Bench) -> Bench:
    """For a recording, which holds only UTF-8. Any other byte in a path becomes a question mark."""
    text = json.dumps(msgspec.to_builtins(bench), ensure_ascii=False)
    stored = text.encode(errors="replace")
    return bench if stored.decode() == text else msgspec.json.decode(stored, type=Bench)


def ended_simulator(bench: Bench) -> str:
    """What to say if the bench's ports were those of a `footplate sim` that is no more."""
    ports = (Path(str(bus.channel)) for bus in bench.bus.values())
    if any(port.parent.name.startswith(FOLDER_PREFIX) and not port.exists() for port in ports):
        return "the `footplate sim` that wrote it has ended; start that again"
    return ""


def write_simulators(bench: Bench, path: Path) -> None:
    table = msgspec.json.decode(msgspec.json.encode(bench))
    sections = [
        tomli_w.dumps({key: table[key] for key in table if isinstance(table[key], str | int)})
    ]
    for name, bus in table["bus"].items():
        if not bus["options"]:
            del bus["options"]
        sections.append(tomli_w.dumps({"bus": {name: bus}}))
    for _, device in bench.devices:
        text = tomli_w.dumps({device.role: as_written(device)})  # a plug-in's keys may be tables
        sections.append(text.replace(f"[{device.role}]", f"[[{device.role}]]", 1))
    try:
        if path.exists() and not _SIMULATORS_MARK.encode().startswith(path.read_bytes()[:40]):
            raise InputError(
                f"{path}: exists, and the simulator did not write it; name another file"
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        # Whoever waits for the file must never see half of it.
        write_whole(path, (_SIMULATORS_MARK + "\n".join(sections)).encode())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None
