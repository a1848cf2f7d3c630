"""Bench files: reading a user's, and writing the simulator's."""

from pathlib import Path

import msgspec
import tomli_w

from footplate._errors import InputError
from footplate._files import kinds, scenarios, typed
from footplate._files.bench_buses import with_can_resolved
from footplate._files.bench_protocols import with_protocols_resolved
from footplate._files.scenarios import Overrides
from hal.bench import Bench, WavSettings
from sim_hw.scenario import Scenario

_SIMULATORS_MARK = "# Written by `footplate sim`. Its ports exist while that runs.\n"


def load(path: Path) -> Bench:
    with kinds.expecting(path, kinds.BENCH):
        table = with_can_resolved(with_protocols_resolved(typed.read_table(path), path), path)
        bench = typed.convert(table, Bench, path)
    cabs = tuple(
        msgspec.structs.replace(cab, file=str(path.parent / cab.file))
        if isinstance(cab, WavSettings)
        else cab
        for cab in bench.cab
    )
    memory = bench.memory and str(path.parent / bench.memory)
    return msgspec.structs.replace(bench, cab=cabs, memory=memory)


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


def write_simulators(bench: Bench, path: Path) -> None:
    table = msgspec.json.decode(msgspec.json.encode(bench))
    sections = [
        tomli_w.dumps({key: table[key] for key in table if isinstance(table[key], str | int)})
    ]
    for name, bus in table["bus"].items():
        del bus["options"]  # slcan has none
        sections.append(f"[bus.{name}]\n{tomli_w.dumps(bus)}")
    for _, device in bench.devices:
        settings = msgspec.to_builtins(device)
        given = {key: value for key, value in settings.items() if value is not None}
        sections.append(f"[[{device.role}]]\n{tomli_w.dumps(given)}")
    try:
        if path.exists() and not _SIMULATORS_MARK.encode().startswith(path.read_bytes()[:40]):
            raise InputError(
                f"{path}: exists, and the simulator did not write it; name another file"
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        # Whoever waits for the file must never see half of it.
        draft = path.with_name(f".{path.name}.draft")
        draft.write_text(_SIMULATORS_MARK + "\n".join(sections), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None
