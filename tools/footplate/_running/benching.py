"""Opening a bench file for a run."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from footplate._errors import InputError
from footplate._files import benches
from footplate._files.scenarios import Overrides
from footplate._running import backends
from footplate._running.realtime import realtime
from hal.ports.base import PortError
from sim_hw.scenario import Scenario


@contextlib.contextmanager
def open_bench(
    path: Path, name: str | None, overrides: Overrides
) -> Iterator[tuple[Scenario, backends.OnBench]]:
    bench = benches.load(path)
    if (overrides.faults or overrides.driver) and not bench.virtual:
        option = "--fault" if overrides.faults else "--driver"
        raise InputError(
            f"{option} belongs to the simulator, not a bench; give it to `footplate sim`"
        )
    scenario = benches.scenario_for(bench, path, name, overrides)
    if not bench.tachometer and "tachometer" not in bench.virtual:
        raise InputError(
            f"{path}: a run needs a tachometer; list one, or add it to virtual = [...]"
        )
    try:
        with realtime(scenario, bench) if bench.virtual else backends.on_bench(bench) as backend:
            yield scenario, backend
    except PortError as error:
        raise InputError(f"{path}: {error}") from None
