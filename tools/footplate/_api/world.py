"""The simulated world in lockstep, for a controller of the caller's own."""

import contextlib
import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from firmware_py.model.stored import Start
from footplate._api.readings import Decoder, Readings, Truth, public_truth
from footplate._api.running import Scenario, load_scenario
from footplate._api.values import File, Record, number, plain
from footplate._errors import InputError
from footplate._recording.format import Boot, Frame
from footplate._running import backends
from footplate._running.ending import Ending
from footplate._running.outside import OutsideRun, public_result
from footplate._running.result import event_lines
from hal.protocols.claims import Claim
from hal.rig import Rig
from hal.samples import (
    EMERGENCY_RELEASED,
    SERVICE_RELEASED,
    TRACTION_ALLOWED,
    Commands,
    Display,
    Effort,
    Mode,
    Status,
)
from sim_hw import faults as fault_syntax
from sim_hw.commands import AddFault

_FURTHEST_M = 10_000_000
_FASTEST_MPS = 200
_STRONGEST_MPS2 = 10
_SHOW_EVERY_NS = 100_000_000


class World:
    """A scenario's line, train and devices, with the referee and without Footplate's controller.

    Each step gives one frame's readings. What the caller then commands and claims holds for that
    frame only, and a frame with no command applies the emergency brake.
    """

    def __init__(self, scenario: Scenario | File | None = None, *, out: File | None = None) -> None:
        chosen = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self._scenario = loaded = chosen._loaded
        self._result: Record | None = None
        self._ending: Ending | None = None
        self._in_frame = False
        self._commands = Commands()
        self._handle: float | None = None
        self._claims: tuple[Claim, ...] = ()
        self._display: Display | None = None
        self._show_ns = 0
        with contextlib.ExitStack() as stack:
            backend = stack.enter_context(backends.lockstep(loaded))
            self._clock, self._world = backend.clock, backend.world
            boot_id = random.Random(loaded.seed).randint(1, 0xFFFF_FFFF)
            self._rig = Rig(backend.bench, backend.ports, backend.clock, boot_id)
            folder = None if out is None else Path(out)
            self._run = OutsideRun(loaded, backend.world, backend.way, backend.bench, folder)
            self._stack = stack.pop_all()
        self._decoder = Decoder(self._run.header.configuration)
        self._run.note(Boot(0, boot_id, Start()))  # with it, the drivers can decode the recording
        self._world.advance(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, _: object) -> None:
        if kind and issubclass(kind, Exception) and self._result is None:
            self._run.judge.breakdowns.append(f"the controller raised {error!r}")
            self._ending = Ending.BROKE_DOWN
        self.finish()

    def __iter__(self) -> Iterator[Readings]:
        return iter(self.step, None)

    @property
    def time_s(self) -> float:
        return self._world.now_ns / 1e9

    @property
    def configuration(self) -> Record:
        """What Footplate's controller would be told: the line, the train and the mission."""
        configuration: Record = plain(self._run.header.configuration)
        return configuration

    @property
    def truth(self) -> Truth:
        return public_truth(self._run.truth)

    @property
    def events(self) -> list[Record]:
        events: list[Record] = plain(event_lines(self._run.judge.events))
        return events

    def step(self) -> Readings | None:
        """Carry out this frame's commands, and give the next frame's readings. None at the end."""
        if self._in_frame:
            self._end_frame()
            self._ending = self._run.ending
        if self._ending:
            return None
        self._in_frame = True
        return Readings(self._rig.read(), self._decoder)

    def command(
        self,
        *,
        emergency_brake: bool = False,
        service_brake: bool = False,
        traction_cut: bool = False,
        handle: float | None = None,
        effort_mps2: float | None = None,
        release_doors: bool = False,
    ) -> None:
        """Set the brake module's relays, and drive the train unless that is left to its driver."""
        self._require_frame("command")
        effort = None
        if effort_mps2 is not None or release_doors:
            if not self._run.header.bench.traction:
                raise InputError(
                    "effort_mps2 and release_doors need the traction and brake device; "
                    'load the scenario with driver="automatic", or give handle'
                )
            if effort_mps2 is not None:
                asked_mps2 = _within("effort_mps2", effort_mps2, _STRONGEST_MPS2)
                effort = Effort(max(asked_mps2, 0.0), max(-asked_mps2, 0.0))
        if handle is not None:
            if effort is not None:
                raise InputError("handle takes the train from effort_mps2; give one of the two")
            handle = _within("handle", handle, 1)
        outputs = (
            (0 if emergency_brake else EMERGENCY_RELEASED)
            | (0 if service_brake else SERVICE_RELEASED)
            | (0 if traction_cut or emergency_brake or service_brake else TRACTION_ALLOWED)
        )
        self._commands = Commands(outputs, effort=effort, release_doors=bool(release_doors))
        self._handle = handle

    def claim(self, position_m: float, min_m: float, max_m: float) -> None:
        """Say where the front is at this frame's time, and between which bounds it surely lies."""
        self._require_frame("claim")
        position_m = _within("position_m", position_m, _FURTHEST_M)
        min_m, max_m = _within("min_m", min_m, _FURTHEST_M), _within("max_m", max_m, _FURTHEST_M)
        if not min_m <= position_m <= max_m:
            raise InputError(
                f"position_m: {position_m:g} is not within {min_m:g} to {max_m:g}; "
                "give the estimate, then the lower bound, then the upper"
            )
        self._claims = (Claim(self._world.now_ns, position_m, min_m, max_m),)

    def show(
        self,
        speed_mps: float,
        permitted_mps: float,
        *,
        target_mps: float = 0.0,
        target_distance_m: float | None = None,
    ) -> None:
        """Light the desk's display, by which the scenario's driver chooses his speed."""
        self._require_frame("show")
        distance_m = -1.0
        if target_distance_m is not None:
            distance_m = max(_within("target_distance_m", target_distance_m, _FURTHEST_M), 0.0)
        self._display = Display(
            Mode.FULL_SUPERVISION,
            Status.NORMAL,
            False,
            abs(_within("speed_mps", speed_mps, _FASTEST_MPS)),
            max(_within("permitted_mps", permitted_mps, _FASTEST_MPS), 0.0),
            max(_within("target_mps", target_mps, _FASTEST_MPS), 0.0),
            distance_m,
            0.0,
        )

    def inject(self, fault: str) -> None:
        """As `--fault`, but without `@START` it begins now. Only safety is then judged."""
        if self._result is not None:
            raise InputError(f"{fault}: the run is finished; begin another World")
        try:
            fault_syntax.parse_from(fault, self._scenario.fitting.units, self._world.now_ns)
        except fault_syntax.FaultError as error:
            raise InputError(f"{fault}: {error}") from None
        self._run.note_command(AddFault(fault))
        self._world.command(AddFault(fault))

    def finish(self) -> Record:
        """End the run, and give what `footplate run --json` prints. It may be called again."""
        if self._result is None:
            with self._stack:
                if self._in_frame:
                    self._end_frame()
                if self._ending in (None, Ending.BROKE_DOWN):
                    self._run.judge.cut_short = self._run.judge.intervened = True
                self._ending = self._ending or Ending.STOPPED
                self._result = public_result(self._run.finish(self._ending))
        return self._result

    def _require_frame(self, name: str) -> None:
        if not self._in_frame:
            why = "the run is over" if self._ending else "no frame has begun; call step() first"
            raise InputError(f"{name}: {why}")

    def _end_frame(self) -> None:
        world, rig, run, commands = self._world, self._rig, self._run, self._commands
        time_ns = world.now_ns
        if self._display and time_ns >= self._show_ns:
            commands.display, self._display = self._display, None
            self._show_ns = time_ns + _SHOW_EVERY_NS
        else:
            rig.keep_links_alive()
        rig.write(commands)
        if run.path:
            run.note(Frame(run.frames, time_ns, *rig.traffic(), []))
        world.work_handle(self._handle)
        world.receive()
        world.advance(time_ns + self._scenario.frame_ns)
        self._clock.wait_until(world.now_ns)
        run.take_frame(time_ns, self._claims)
        self._commands, self._handle, self._claims, self._in_frame = Commands(), None, (), False


def _within(name: str, value: float, most: float) -> float:
    """A float is checked at once, since this runs in every frame."""
    if type(value) is float and math.fabs(value) <= most:
        return value
    return number(name, value, -most, most)
