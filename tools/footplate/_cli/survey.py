"""`footplate survey`: a track map from preliminary runs."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer
from msgspec import Struct

from firmware_py.model.track_map import TrackMap
from footplate._cli import output, plots
from footplate._cli.options import (
    SIGNS,
    Columns,
    DirectionChoice,
    Json,
    LogBench,
    Plot,
    require_between,
)
from footplate._errors import InputError
from footplate._files.sensor_logs import whole
from footplate._files.sensor_logs.header import Choices, parse_choices
from footplate._files.text import name_of
from footplate._files.tracks import surveyed

if TYPE_CHECKING:
    from footplate._logs.survey import Drive, Trace

_SMOOTHING_STEPS = 21
_NOTABLE_SHARE = 0.15


class Ends(Struct, frozen=True):
    """Where the first run lies on the line. None takes the recorded value, or a default."""

    start_m: float | None = None
    end_m: float | None = None
    direction: int | None = None


def survey(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="CSV logs, CAN logs or recordings, to be averaged."),
    ],
    out: Annotated[Path, typer.Option(metavar="MAP", help="The map to write.")],
    start: Annotated[
        float | None,
        typer.Option(
            metavar="METRES", help="Where the first run begins. Default: 0, or as recorded."
        ),
    ] = None,
    end: Annotated[
        float | None, typer.Option(metavar="METRES", help="Where the first run ends, if known.")
    ] = None,
    direction: Annotated[
        DirectionChoice | None, typer.Option(help="Of the first run. Default: up, or as recorded.")
    ] = None,
    columns: Columns = None,
    bench: LogBench = None,
    plot: Plot = None,
    as_json: Json = False,
) -> int:
    for option, position_m in (("--start", start), ("--end", end)):
        require_between(option, position_m or 0.0, 0, 5_000_000)
    if end is not None and direction is not None:
        raise InputError("--end sets the direction; leave out --direction")
    if plot is not None and plot.resolve() == out.resolve():
        raise InputError(f"{plot}: is named for both the map and the plot; name another file")
    choices = parse_choices(columns or ())
    from footplate._logs.survey import merge, trace_of

    ends = Ends(start, end, SIGNS[direction] if direction else None)
    surveyed.require_replaceable(out)
    traces: list[Trace] = []
    notes: list[str] = []
    with output.progress_bar("Surveying", len(logs)) as advance:
        with _errors_naming(logs[0]):
            drive, recorded = _read(logs[0], choices, bench, notes)
            start_m = recorded.start_m if ends.start_m is None else ends.start_m
            merged = _first_trace(
                drive, start_m or 0.0, ends.end_m, ends.direction or recorded.direction
            )
        traces.append(merged)
        _note_misfit(logs[0], drive, merged, notes)
        for path in logs[1:]:
            advance(1)
            with _errors_naming(path):
                drive = _read(path, choices, bench, notes)[0]
                traces.append(trace_of(drive, 0.0, 1, ()))
                _note_misfit(path, drive, traces[-1], notes)
                merged = merge(merged, traces[-1])
    track = merged.track_map(on_a_line=(start_m, ends.end_m) != (None, None))
    if plot is not None:
        _draw(plot, out.name, track)
    surveyed.save(track, out)
    for line in notes:
        output.note(line)
    _report(logs, traces, track, out, as_json)
    return 0


@contextlib.contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    from footplate._logs.survey import SurveyError

    try:
        yield
    except SurveyError as error:
        raise InputError(f"{name_of(path)}: {error}") from None


def _note_misfit(path: Path, drive: Drive, trace: Trace, notes: list[str]) -> None:
    from footplate._logs.survey.trace import misfit_share

    if (share := misfit_share(drive, trace)) > _NOTABLE_SHARE:
        notes.append(
            f"{name_of(path)}: {share:.0%} of its fixes lie off the line that wheel and gyro give, "
            "so one of the three fails on the way. Check the map before you use it."
        )


def _first_trace(drive: Drive, start_m: float, end_m: float | None, direction: int | None) -> Trace:
    from footplate._logs.survey import SurveyError, trace_of

    if end_m is None:
        return trace_of(drive, start_m, direction or 1, ())
    run_m = abs(float(drive.odometer[-1, 1] - drive.odometer[0, 1])) if len(drive.odometer) else 0
    if run_m and not 0.85 < abs(end_m - start_m) / run_m < 1.15:
        raise SurveyError(
            f"the wheel counts {run_m:.0f} m, but --end lies {abs(end_m - start_m):.0f} m "
            "from the start; correct --start or --end"
        )
    return trace_of(drive, start_m, 1 if end_m > start_m else -1, [(np.inf, end_m)])


def _read(path: Path, choices: Choices, bench: Path | None, notes: list[str]) -> tuple[Drive, Ends]:
    from footplate._logs.checked import recording_at

    if recording := recording_at(path):
        return _read_recording(recording)
    return _read_log(path, choices, bench, notes), Ends()


def _read_log(path: Path, choices: Choices, bench: Path | None, notes: list[str]) -> Drive:
    from footplate._logs.checked import checked
    from footplate._logs.survey import SurveyError, drive_of_log

    with checked(path, choices, bench=bench) as log:
        if (source := log.audit.unchecked_gyro) and source.unit is None:
            raise SurveyError(
                f"{source.heading} states no unit, and no turn of the fixes shows it; "
                f"give {source.option('deg/s')}, or the same with rad/s"
            )
        lines = list(log.account.lines())
        for field, name in (("wheel_speed_mps", "wheel speed"), ("yaw_rate_dps", "yaw rate")):
            if not log.spool.has(field):
                raise SurveyError(
                    f"it has no {name}, and curvature is yaw rate over speed; log both. "
                    + " ".join(lines)
                )
        if (fails_s := log.audit.wheel_fails_s()) is not None:
            raise SurveyError(
                f"the wheel and the fixes run at different speeds from {fails_s:.0f} s, so one of "
                "them has failed; split the run there"
            )
        if source:
            lines.append(
                f"No turn of the fixes confirms that {source.heading} is positive to the left."
            )
        notes += (f"{name_of(path)}: {line}" for line in lines)
        return drive_of_log(whole(log.spool.parts()))


def _read_recording(path: Path) -> tuple[Drive, Ends]:
    from footplate._logs.recorded import RecordedRun
    from footplate._logs.survey import drive_of_inputs

    run = RecordedRun(path)
    configuration, simulation = run.header.configuration, run.header.simulation
    drive = drive_of_inputs(run.inputs(), configuration)
    if not run.whole and len(drive.yaw_rates):
        output.note(f"{path} has a cut, a gap or a restart; the part before that is used.")
    zone_m = configuration.mission.start_zone_m
    start_m = simulation.start_m if simulation else sum(zone_m) / 2 if zone_m else None
    backwards = len(drive.odometer) and drive.odometer[-1, 1] < drive.odometer[0, 1]
    return drive, Ends(start_m, None, configuration.mission.direction * (-1 if backwards else 1))


def _report(
    paths: list[Path], traces: list[Trace], track: TrackMap, out: Path, as_json: bool
) -> None:
    runs = [
        {
            "log": str(path),
            "length_m": round(float(np.ptp(trace.positions_m))),
            "wheel_scale": trace.wheel_scale,
        }
        for path, trace in zip(paths, traces, strict=True)
    ]
    if as_json:
        extent = {"from_m": track.start_m, "to_m": track.end_m, "accuracy_m": track.accuracy_m}
        output.print_json(
            {"map": str(out), **extent, "points": len(track.positions_m), "runs": runs}
        )
        return
    for run, trace in zip(runs, traces, strict=True):
        wheel = "nothing measures the wheel, so the metres are its own"
        if trace.wheel_scale is not None:
            wheel = f"the wheel reads {1 / trace.wheel_scale - 1:+.2%}"
            wheel += f", and distances are within {trace.accuracy_m:.1f} m"
        print(output.plain(f"{run['log']}: {run['length_m']} m; {wheel}"))
    content = "curvature and centre line" if track.positions_m else "curvature only"
    extent_text = f"from {track.start_m:.0f} to {track.end_m:.0f} m"
    print(output.plain(f"{out}: {content} {extent_text}"))


def _draw(path: Path, title: str, track: TrackMap) -> None:
    window = np.ones(_SMOOTHING_STEPS) / _SMOOTHING_STEPS
    per_km = 1000 * np.convolve(track.curvatures_per_m, window, "same")
    with plots.figure(path, title) as drawing:
        bends, *plans = drawing.subplots(1 + bool(track.positions_m), squeeze=False)[:, 0]
        bends.plot(np.linspace(track.start_m, track.end_m, len(per_km)), per_km, linewidth=1)
        bends.set(xlabel="Position (m)", ylabel="Curvature (1/km), left positive")
        bends.grid(alpha=0.3)
        for plan in plans:
            plan.plot(track.longitudes_deg, track.latitudes_deg, linewidth=1)
            plan.plot(
                track.longitudes_deg[0],
                track.latitudes_deg[0],
                "o",
                label=f"{track.positions_m[0]:z.0f} m",
            )
            plan.set_aspect(1 / np.cos(np.radians(track.latitudes_deg[0])), adjustable="datalim")
            plan.set(xlabel="Longitude", ylabel="Latitude")
            plan.ticklabel_format(useOffset=False)
            plan.legend()
