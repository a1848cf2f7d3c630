"""The figures that a recording ends with. Any may be missing."""

import msgspec
from msgspec import Struct

from footplate._algorithms.figures import EstimatorFigures, SupervisorFigures
from footplate._recording.format import End


class CheckPoint(Struct):
    position_m: float
    error_m: float | None = None  # None where the train was not located


class Position(Struct):
    max_error_m: float | None = None
    rms_error_m: float | None = None
    cycles_outside_interval: int | None = None
    final_m: float | None = None
    final_interval_m: tuple[float, float] | None = None
    check_points: list[CheckPoint] | None = None

    def checks(self) -> list[tuple[float, float]]:
        points = self.check_points or ()
        return [(one.position_m, one.error_m) for one in points if one.error_m is not None]


class Protection(Struct):
    overrun_m: float | None = None
    margin_m: float | None = None


class Stop(Struct):
    station: str
    error_m: float | None = None  # positive beyond the mark
    run_s: float | None = None
    planned_s: float | None = None
    energy_kwh: float | None = None
    arrival_s: float | None = None


class Figures(Struct):
    judged: str = ""
    caveats: list[str] = []
    notes: list[str] = []
    simulated_s: float | None = None
    distance_m: float | None = None
    top_speed_kmh: float | None = None
    final_speed_kmh: float | None = None
    transmitters_on_share: float | None = None
    stops: list[Stop] = []
    estimator: EstimatorFigures | None = None
    supervisor: SupervisorFigures | None = None
    position: Position = msgspec.field(default_factory=Position)
    protection: Protection = msgspec.field(default_factory=Protection)


def figures_of(end: End | None) -> Figures:
    try:
        return msgspec.convert(end.figures if end else {}, Figures)
    except msgspec.ValidationError:  # of another version; the frames still tell the story
        return Figures()
