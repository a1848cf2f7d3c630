"""Scenarios, run whole or a frame at a time."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Self

from firmware_py.desk import ACKNOWLEDGE, CHANGE_CAB, OVERRIDE, STOP, SlipperyRail
from firmware_py.model.station import MAX_SLACK_PCT
from footplate._algorithms.choice import choose
from footplate._api.algorithms import EstimatorMaker, SupervisorMaker
from footplate._api.readings import Decoder, Readings, Truth, public_truth
from footplate._api.values import File, Record, number, plain, whole_number
from footplate._errors import InputError
from footplate._files import benches, scenarios
from footplate._files.scenario_file import MAX_DURATION_S
from footplate._running import backends
from footplate._running.realtime import open_bench
from footplate._running.result import event_lines
from footplate._running.run import Run
from footplate._running.tuning import Tuning, tuned
from hal.samples import Inputs
from sim_hw import faults as fault_syntax
from sim_hw.commands import AddFault, Drive

_LAST_CORE = -1
_MAX_SEED = 2**63 - 1
_FURTHEST_M = 10_000_000
_DRIVERS = (None, "careful", "asleep", "reckless", "automatic")


class Scenario:
    """A scenario with its options, made by `load_scenario`. Only `name` and `title` are public."""

    def __init__(self, name: str | None, overrides: scenarios.Overrides) -> None:
        self._given = name, overrides
        self._loaded = scenarios.load(scenarios.find(name or scenarios.DEFAULT), overrides)
        self.name, self.title = self._loaded.name, self._loaded.title


def load_scenario(
    name: File | None = None,
    *,
    seed: int | None = None,
    duration_s: float | None = None,
    line: File | None = None,
    train: File | None = None,
    driver: str | None = None,
    faults: Iterable[str] = (),
    sensors: Iterable[str] | None = None,
    slack_pct: float | None = None,
    twins: File | None = None,
) -> Scenario:
    """A built-in scenario or a file, with the options of `footplate run`."""
    if driver not in _DRIVERS:
        raise InputError(
            f"driver: {driver!r} is not known; choose careful, asleep, reckless or automatic"
        )
    if duration_s is not None:
        duration_s = number("duration_s", duration_s, 0.01, MAX_DURATION_S)
    overrides = scenarios.Overrides(
        seed=None if seed is None else whole_number("seed", seed, -_MAX_SEED, _MAX_SEED),
        duration_s=duration_s,
        line=Path(line) if line else None,
        train=Path(train) if train else None,
        driver=driver,  # type: ignore[arg-type]
        faults=(faults,) if isinstance(faults, str) else tuple(faults),
        sensors=None if sensors is None else scenarios.sensors_named("sensors", sensors),
        slack_pct=None if slack_pct is None else number("slack_pct", slack_pct, 0, MAX_SLACK_PCT),
        twins=Path(twins) if twins else None,
    )
    return Scenario(None if name is None else str(name), overrides)


def run(
    scenario: Scenario | File | None = None,
    *,
    bench: File | None = None,
    out: File | None = None,
    estimator: EstimatorMaker | None = None,
    supervisor: SupervisorMaker | None = None,
    shadow: bool = False,
    budget_ms: float | None = None,
) -> Record:
    """Run to the end, and give what `footplate run --json` prints."""
    with Session(
        scenario,
        bench=bench,
        out=out,
        estimator=estimator,
        supervisor=supervisor,
        shadow=shadow,
        budget_ms=budget_ms,
    ) as session:
        with tuned(None if bench is None else _LAST_CORE) as session._tuning:
            while session.step():
                pass
        return session.finish()


class Session:
    """A run that its caller steps. On a bench, a pause in the stepping applies the brake."""

    def __init__(
        self,
        scenario: Scenario | File | None = None,
        *,
        bench: File | None = None,
        out: File | None = None,
        estimator: EstimatorMaker | None = None,
        supervisor: SupervisorMaker | None = None,
        shadow: bool = False,
        budget_ms: float | None = None,
    ) -> None:
        choice = choose(estimator, supervisor, shadow, budget_ms)
        chosen = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self._result: Record | None = None
        self._now_ns = 0
        self._tuning = Tuning()
        self._on_bench = bench is not None
        self._keeps_recording = out is not None
        with contextlib.ExitStack() as stack:
            backend: backends.Backend
            if bench is None:
                loaded = chosen._loaded
                backend = stack.enter_context(backends.lockstep(loaded))
            else:
                loaded, backend = stack.enter_context(open_bench(Path(bench), *chosen._given))
            folder = out or stack.enter_context(tempfile.TemporaryDirectory())
            self._units = _faultable(loaded.fitting.units, Path(bench) if bench else None)
            self._run = Run(loaded, backend, Path(folder), choice=choice)
            self._stack = stack.pop_all()
        self._decoder = Decoder(self._run.header.configuration)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.finish()

    @property
    def time_s(self) -> float:
        return self._now_ns / 1e9

    @property
    def roles(self) -> frozenset[str]:
        """The roles of the controller's devices."""
        return frozenset(device.role for _, device in self._run.header.bench.devices)

    @property
    def state(self) -> Record:
        """The last frame's, with the keys of `/state` in a recording. Empty before the first."""
        state: Record = plain(self._run.judge.state) or {}
        return state

    @property
    def events(self) -> list[Record]:
        events: list[Record] = plain(event_lines(self._run.judge.events))
        return events

    @property
    def truth(self) -> Truth | None:
        """At the last frame's time. None before the first, and on a bench, which has no referee."""
        referee = self._run.judge.referee
        truth = referee.truth_at(self._now_ns) if referee else None
        return public_truth(truth) if truth else None

    @property
    def readings(self) -> Readings:
        """What arrived in the last frame. They are empty while the train sleeps."""
        return Readings(self._run.inputs or Inputs(self._now_ns), self._decoder)

    def step(self) -> bool:
        """Run one frame. False once the run is over."""
        now_ns = None if self._result else self._run.step()
        self._now_ns = self._now_ns if now_ns is None else now_ns
        return now_ns is not None

    def advance(self, seconds: float) -> None:
        """Step for so long, or to the run's end."""
        until_ns = self._after_ns("seconds", seconds)
        while self._now_ns < until_ns and self.step():
            pass

    def run_until(self, condition: Callable[[Record], object], *, timeout_s: float) -> bool:
        """Step until `condition(state)` holds, and say whether it did in time."""
        until_ns = self._after_ns("timeout_s", timeout_s)
        while self._now_ns < until_ns and self.step():
            if condition(self.state):
                return True
        return False

    def can_inject(self, device: str) -> bool:
        return device.partition(".")[0] in self._units

    def inject(self, fault: str) -> None:
        """As `--fault`, but without `@START` it begins now."""
        if self._result is not None:
            raise InputError(f"{fault}: the run is finished; begin another Session")
        if not self._units:
            raise InputError(f"{fault}: this bench has no simulated part to give a fault to")
        try:
            fault_syntax.parse_from(fault, self._units, self._now_ns)
        except fault_syntax.FaultError as error:
            raise InputError(f"{fault}: {error}") from None
        self._run.command_simulator(AddFault(fault))

    def drive(self, handle: float | None) -> None:
        """Take the driver's handle: -1 is full brake, 1 full power, and None gives it back."""
        if handle is not None:
            handle = number("handle", handle, -1, 1)
        if self._result is not None:
            raise InputError("drive: the run is finished; begin another Session")
        if "train" not in self._units:
            raise InputError("drive: this bench has no simulated train to drive")
        self._run.command_simulator(Drive(handle))

    def acknowledge(self) -> None:
        """Press the driver's button."""
        self._run.command(ACKNOWLEDGE)

    def override(self, clear_m: float | None = None) -> None:
        """Pass on the signaller's word that the way is clear, and for how far from the front."""
        if clear_m is None:
            self._intervene(OVERRIDE)
        else:
            self._intervene(f"{OVERRIDE} {int(number('clear_m', clear_m, 1, _FURTHEST_M))}")

    def give_start_zone(self, low_m: float, high_m: float) -> None:
        """Say, as the operator, between which two positions the front stands."""
        low_m = number("low_m", low_m, -_FURTHEST_M, _FURTHEST_M)
        high_m = number("high_m", high_m, -_FURTHEST_M, _FURTHEST_M)
        if high_m <= low_m:
            raise InputError(f"high_m: {high_m:g} is not above low_m; give the lower one first")
        outwards_m = math.floor(1000 * low_m) / 1000, math.ceil(1000 * high_m) / 1000
        self._intervene("start_zone {:.3f} {:.3f}".format(*outwards_m))

    def change_cab(self) -> None:
        """Ask, as the driver, that the other end become the front."""
        self._intervene(CHANGE_CAB)

    def set_slippery_rail(self, slippery: bool) -> None:
        """Declare slippery rail, or take that back. At standstill, False also clears seen slip."""
        if not isinstance(slippery, bool):
            raise InputError(f"slippery: {slippery!r} is neither True nor False")
        self._intervene(SlipperyRail.ON if slippery else SlipperyRail.OFF)

    def finish(self) -> Record:
        """Apply the brake, end the run, and give its result. It may be called again."""
        if self._result is None:
            with self._stack:
                self._run.command(STOP)
                self._run.judge.intervened |= self.step()  # ended early, so judged on safety alone
                while self.step():
                    pass
                result: Record = plain(self._run.finish(self._tuning))
            self._result = result if self._keeps_recording else result | {"recording": None}
        return self._result

    def _intervene(self, command: str) -> None:
        if self._result is not None:
            raise InputError(f"{command}: the run is finished; begin another Session")
        self._run.judge.intervened = True
        self._run.command(command)

    def _after_ns(self, name: str, seconds: float) -> int:
        return self._now_ns + round(number(name, seconds, 0, MAX_DURATION_S) * 1e9)


def _faultable(units: dict[str, int], bench: Path | None) -> dict[str, int]:
    if bench is None:
        return units
    virtual = set(benches.load(bench).virtual)
    virtual |= {"wheel", "train"} if "tachometer" in virtual else set()
    return {part: count for part, count in units.items() if part in virtual}
