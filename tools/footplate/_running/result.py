"""The result of a run: what `--json` prints. What cannot be known is None."""

from collections.abc import Iterable

from msgspec import Struct, field

from firmware_py.model.events import Event
from firmware_py.timing import Histogram, Timing
from footplate._algorithms.figures import EstimatorFigures, SupervisorFigures
from footplate._running.tuning import Tuning


class Percentiles(Struct):
    p50: int
    p99: int
    max: int


class TaskFigures(Struct):
    mean_us: float
    max_us: int
    overruns: int


class TimingFigures(Struct):
    missed_deadlines: int
    compute_us: Percentiles
    lateness_us: Percentiles
    tasks: dict[str, TaskFigures]
    realtime_priority: bool
    core: int | None


class CheckPoint(Struct):
    position_m: float
    error_m: float | None  # None if the train did not pass it while located


class IntervalFigures(Struct):
    """Of the frames in which the train was located."""

    mean_half_width_m: float
    max_half_width_m: float
    etcs_at_max_m: float  # 5 m + 5 % of the distance since the last balise group
    within_etcs_share: float
    limited_by: str | None  # where it was widest
    limited_by_shares: dict[str, float]  # of the frames, the largest first


class PositionFigures(Struct):
    max_error_m: float | None = None
    rms_error_m: float | None = None
    cycles_outside_interval: int | None = None
    final_m: float | None = None  # the controller's own estimate and interval at the end
    final_interval_m: tuple[float, float] | None = None
    check_points: list[CheckPoint] = field(default_factory=list)
    interval: IntervalFigures | None = None


class RedSignalPassed(Struct):
    signal: str
    by_m: float


class ProtectionFigures(Struct):
    overrun_m: float | None
    service_brakes: int
    emergency_brakes: int
    margin_m: float | None  # the nearest that the train came to the danger point
    red_signals_passed: list[RedSignalPassed] | None = None


class Stop(Struct):
    station: str
    error_m: float  # positive beyond the mark
    run_s: float
    planned_s: float | None
    energy_kwh: float
    arrival_s: float  # since the run began


class EventLine(Struct):
    time_s: float
    name: str
    detail: str


class Result(Struct, kw_only=True):
    caveats: list[str] = field(default_factory=list)  # what the verdict must be read with
    verdict: str
    reasons: list[str]  # why it failed
    stranded: bool = False
    notes: list[str] = field(
        default_factory=list
    )  # what a user should know, though it is no failure
    explanation: str  # the scenario's own
    judged: str  # safety, or safety and expectations, or, on a bench, operation
    scenario: str
    seed: int | None
    way: str
    simulated_s: float
    wall_s: float
    cycles: int
    distance_m: float
    top_speed_kmh: float
    final_speed_kmh: float
    position: PositionFigures
    protection: ProtectionFigures
    estimator: EstimatorFigures | None = None  # these two are the user's, if the run had them
    supervisor: SupervisorFigures | None = None
    stops: list[Stop] = field(default_factory=list)
    max_jerk_mps3: float | None = None  # under automatic driving
    transmitters_on_share: float | None  # of the time, as a mean over the coded cables
    timing: TimingFigures
    events: list[EventLine]
    recording: str
    report: str | None = None


def rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)


def event_lines(events: Iterable[Event]) -> list[EventLine]:
    ordered = sorted(events, key=lambda event: event.time_ns)
    return [EventLine(round(event.time_ns / 1e9, 4), event.name, event.detail) for event in ordered]


def timing_figures(timing: Timing, tuning: Tuning) -> TimingFigures:
    tasks = {
        name: TaskFigures(
            round(task.total_ns / max(task.runs, 1) / 1000, 1), task.worst_ns // 1000, task.overruns
        )
        for name, task in timing.tasks.items()
    }
    return TimingFigures(
        timing.missed_frames,
        _percentiles(timing.compute),
        _percentiles(timing.lateness),
        tasks,
        tuning.realtime_priority,
        tuning.core,
    )


def _percentiles(histogram: Histogram) -> Percentiles:
    return Percentiles(histogram.percentile_us(50), histogram.percentile_us(99), histogram.max_us)
