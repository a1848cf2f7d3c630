"""From logs to a map, for the command line and the API alike."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct, structs

from firmware_py.model.track_map import TrackMap
from footplate._errors import InputError
from footplate._files.sensor_logs import whole
from footplate._files.sensor_logs.header import Choices
from footplate._files.text import name_of
from footplate._logs.checked import checked, recording_at
from footplate._logs.survey import (
    Drive,
    SurveyError,
    Trace,
    drive_of_inputs,
    drive_of_log,
    merge,
    trace_of,
)
from footplate._logs.survey.trace import misfit_share

_NOTABLE_SHARE = 0.15


class Ends(Struct, frozen=True):
    """Where the first run lies on the line. None takes the recorded value, or a default."""

    start_m: float | None = None
    end_m: float | None = None
    direction: int | None = None


class Survey(Struct):
    track: TrackMap
    traces: list[Trace]  # one for each log
    notes: list[str]

    def figures(self, names: Sequence[str | None], out: Path) -> dict[str, Any]:
        """What `--json` prints."""
        track = self.track
        runs = [
            {
                "log": name,
                "length_m": round(float(np.ptp(trace.positions_m))),
                "wheel_scale": trace.wheel_scale,
            }
            for name, trace in zip(names, self.traces, strict=True)
        ]
        extent = {"from_m": track.start_m, "to_m": track.end_m, "accuracy_m": track.accuracy_m}
        return {"map": str(out), **extent, "points": len(track.positions_m), "runs": runs}


def survey_logs(
    logs: Sequence[Path],
    ends: Ends,
    choices: Choices,
    bench: Path | None,
    advance: Callable[[int], None] = lambda done: None,
) -> Survey:
    notes: list[str] = []
    with _errors_naming(logs[0]):
        drive, recorded = _read(logs[0], choices, bench, notes)
        start_m = recorded.start_m if ends.start_m is None else ends.start_m
        merged = _first_trace(
            drive, start_m or 0.0, ends.end_m, ends.direction or recorded.direction
        )
    traces = [merged]
    _note_misfit(logs[0], drive, merged, notes)
    for path in logs[1:]:
        advance(1)
        with _errors_naming(path):
            drive = _read(path, choices, bench, notes)[0]
            traces.append(trace_of(drive, 0.0, 1, ()))
            _note_misfit(path, drive, traces[-1], notes)
            merged = merge(merged, traces[-1])
    return Survey(merged.track_map(on_a_line=(start_m, ends.end_m) != (None, None)), traces, notes)


@contextlib.contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    try:
        yield
    except SurveyError as error:
        raise InputError(f"{name_of(path)}: {error}") from None


def _note_misfit(path: Path, drive: Drive, trace: Trace, notes: list[str]) -> None:
    if (share := misfit_share(drive, trace)) > _NOTABLE_SHARE:
        notes.append(
            f"{name_of(path)}: {share:.0%} of its fixes lie off the line that wheel and gyro give, "
            "so one of the three fails on the way. Check the map before you use it."
        )


def _first_trace(drive: Drive, start_m: float, end_m: float | None, direction: int | None) -> Trace:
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
    if recording := recording_at(path):
        return _read_recording(recording, notes)
    return _read_log(path, choices, bench, notes), Ends()


def _read_log(path: Path, choices: Choices, bench: Path | None, notes: list[str]) -> Drive:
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
        drive, (gyro_m, antenna_m, *_) = drive_of_log(whole(log.spool.parts())), log.mounting
        return structs.replace(drive, gyro_offset_m=gyro_m, antenna_offset_m=antenna_m)


def _read_recording(path: Path, notes: list[str]) -> tuple[Drive, Ends]:
    from footplate._logs.recorded import RecordedRun

    run = RecordedRun(path)
    configuration, simulation = run.header.configuration, run.header.simulation
    drive = drive_of_inputs(run.inputs(), configuration)
    if not run.whole and len(drive.yaw_rates):
        notes.append(f"{path} has a cut, a gap or a restart; the part before that is used.")
    zone_m = configuration.mission.start_zone_m
    start_m = simulation.start_m if simulation else sum(zone_m) / 2 if zone_m else None
    backwards = len(drive.odometer) and drive.odometer[-1, 1] < drive.odometer[0, 1]
    return drive, Ends(start_m, None, configuration.mission.direction * (-1 if backwards else 1))
