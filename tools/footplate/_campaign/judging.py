"""One run of a campaign, and what it comes to."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import tomli_w
from msgspec import Struct

from firmware_py.faults import Fault
from firmware_py.frame import AdhesionCause
from footplate._algorithms.choice import Choice
from footplate._algorithms.figures import EstimatorFigures, SupervisorFigures, failures
from footplate._campaign.drawing import draw
from footplate._campaign.layouts import Table
from footplate._errors import InputError
from footplate._files import scenarios
from footplate._running.backends import lockstep
from footplate._running.result import EventLine, Result, event_lines
from footplate._running.run import Run
from footplate._running.tuning import Tuning
from sim_hw.scenario import Scenario

REPORT_NAME = "report.html"

_AFTERMATH_S = 15  # how long after its end a fault may still bring its reaction
_NOTICED_S = 0.05  # a supervisor that fails brakes at once, and its fault follows in the next frame
# Words in an intervention's cause, and how the faults begin that prescribe it
_PRESCRIBED = {
    "brake_lost": ("brake",),
    "brake_feedback": ("brake",),
    "odometry_lost": ("tachometer:", "wheel"),
    "position_lost": ("tachometer:", "balise"),
    "service_brake_weak": ("train:weak",),
    # Named only if the train was above the new permitted speed when slip was first seen
    f"with reduced adhesion: {AdhesionCause.SLIP.value}": ("wheel",),
    "code_lost": ("cab",),
    "linking": ("balise",),
    "shows stop": ("balise",),
    "protection": ("desk.1:wrong", "train:"),
}
_NO_INTERVENTION = {"max_service_brakes": 0, "max_emergency_brakes": 0}


class Outcome(Struct, kw_only=True):
    seed: int
    family: str
    faults: list[str]  # those that began
    distance_m: float
    margin_m: float | None
    unsafe: list[str]  # the reasons
    needless: list[str]  # the causes
    braked_without_grip: bool  # in one of those needless stops
    stranded: list[str]  # the reason
    algorithm_failures: list[str] = []  # of a user's algorithm that was in charge
    max_error_m: float | None = None  # of the position that the controller went by
    rms_error_m: float | None = None
    estimator: EstimatorFigures | None = None
    supervisor: SupervisorFigures | None = None

    @property
    def reasons(self) -> list[str]:
        return self.unsafe + self.algorithm_failures + self.stranded + self.needless

    @property
    def failed(self) -> bool:
        return bool(self.reasons)


class SeedRun(NamedTuple):
    outcome: Outcome
    scenario: Scenario
    result: Result


def remake_command(seed: int, choice: Choice | None = None) -> list[str]:
    return ["footplate", "campaign", "--remake", str(seed), *(choice.options() if choice else ())]


def judge(seed: int, choice: Choice | None = None) -> tuple[Outcome, dict[str, bytes]]:
    """For a failure, also the files that show and reproduce it. It may run on another machine."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        outcome, _, result = run_seed(seed, folder, choice)
        if not outcome.failed:
            return outcome, {}
        from footplate._report.report import write_report

        write_report(folder / "run.mcap", folder / REPORT_NAME, result)
        kept = [*draw(seed).files, "run.mcap", REPORT_NAME]
        return outcome, {file: (folder / file).read_bytes() for file in kept}


def run_seed(seed: int, folder: Path, choice: Choice | None = None) -> SeedRun:
    """Writes the seed's files and its recording into `folder`. Raises InputError."""
    drawn = draw(seed)
    _write_new(drawn.files, folder)
    scenario = scenarios.load(folder / "scenario.toml")
    with lockstep(scenario) as backend:
        command = remake_command(seed, choice) if not choice or choice.nameable else []
        run = Run(scenario, backend, folder, command, choice=choice)
        while run.step() is not None:
            pass
        stops = _unexplained_stops(scenario, event_lines(run.judge.events))
        needless = [f"{event.name} at {event.time_s:g} s: {event.detail}" for event in stops]
        needless_reasons = [f"a needless stop: {text}" for text in needless]
        run.judge.breakdowns += needless_reasons  # so that its own recording fails too
        result = run.finish(Tuning())
    if run.recording_problem:  # which says nothing about the controller
        raise InputError(
            f"{run.path}: {run.recording_problem}; make room there, or set TMPDIR to another disk"
        )
    broken = (
        [] if choice and choice.recorded.shadow else failures(result.estimator, result.supervisor)
    )
    reasons = [reason for reason in result.reasons if reason not in needless_reasons + broken]
    outcome = Outcome(
        seed=seed,
        family=drawn.family,
        faults=[event.detail for event in result.events if event.name == "injected"],
        distance_m=result.distance_m,
        margin_m=result.protection.margin_m,
        unsafe=[reason for reason in reasons if reason != run.judge.stranded],
        stranded=[reason for reason in reasons if reason == run.judge.stranded],
        needless=needless,
        braked_without_grip=any(_had_no_grip(event, result) for event in stops),
        algorithm_failures=broken,
        max_error_m=result.position.max_error_m,
        rms_error_m=result.position.rms_error_m,
        estimator=result.estimator,
        supervisor=result.supervisor,
    )
    if needless:  # so that `footplate run` fails it too
        strict = drawn.files["scenario.toml"] | {"expect": _NO_INTERVENTION}
        (folder / "scenario.toml").write_text(tomli_w.dumps(strict), "utf-8")
    return SeedRun(outcome, scenario, result)


def _write_new(files: dict[str, Table], folder: Path) -> None:
    try:
        for name in (*files, "run.mcap", "position.bin"):
            if (folder / name).exists():
                raise InputError(f"{folder / name}: exists already; give --out a new folder")
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in files.items():
            (folder / name).write_text(tomli_w.dumps(table), "utf-8")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}); make room, or give another folder"
        ) from None


def _unexplained_stops(scenario: Scenario, events: list[EventLine]) -> list[EventLine]:
    if scenario.driver != "careful":
        return []
    broken = [one for one in events if one.detail.startswith(Fault.ALGORITHM_FAILED.label)]
    return [
        event
        for event in events
        if event.name in ("service_brake", "emergency_brake")
        and not _is_prescribed(event, scenario)
        and not any(one.time_s <= event.time_s + _NOTICED_S for one in broken)
    ]


def _had_no_grip(stop: EventLine, result: Result) -> bool:
    """Whether it was for speed, with `grip_lost` raised and the simulated wheels made to slip."""
    before = [event for event in result.events if event.time_s <= stop.time_s]
    changes = [event.name for event in before if event.detail.startswith("grip_lost")]
    slipped = any(one.name == "injected" and one.detail.startswith("wheel") for one in before)
    return slipped and changes[-1:] == ["fault"] and "km/h" in stop.detail


def _is_prescribed(event: EventLine, scenario: Scenario) -> bool:
    time_ns, earlier_ns = event.time_s * 1e9, (event.time_s - _AFTERMATH_S) * 1e9
    present = [
        fault.text
        for fault in scenario.faults
        if fault.start_ns <= time_ns and (fault.end_ns is None or fault.end_ns >= earlier_ns)
    ]
    if all(any(text.startswith(f"tachometer.{n}") for text in present) for n in (1, 2)):
        present.append("tachometer:each")
    causes = (kinds for words, kinds in _PRESCRIBED.items() if words in event.detail)
    return any(text.startswith(kinds) for kinds in causes for text in present)
