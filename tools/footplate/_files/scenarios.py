"""Scenario files, the built-in ones, and what the command line changes in them."""

import difflib
import math
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from msgspec import Struct, structs

from firmware_py.model.base import SIGNS
from firmware_py.model.line import Line
from firmware_py.model.mission import OVERLAP_M, Mission
from firmware_py.model.track_codes import CodeTables
from firmware_py.model.track_map import TrackMap
from firmware_py.model.train import Train
from footplate._errors import InputError, legible
from footplate._files import blocks, calls, lines, trains, typed
from footplate._files.scenario_file import ScenarioFile, given
from sim_hw import faults
from sim_hw.devices.fitting import Fitting
from sim_hw.environment.geography import DEFAULT_ORIGIN
from sim_hw.scenario import (
    DriverKind,
    Scenario,
    Sensor,
)

EXAMPLES = Path(__file__).parent.parent / "examples"
DEFAULT = "test-line"
SENSORS: tuple[Sensor, ...] = get_args(Sensor)

_KEPT_ON_ANOTHER_LINE = (
    "line",
    "train",
    "supervision",
    "doubled",
    "protocols",
    "twins",
    "sensors",
    "pulses_per_turn",
    "frame_ms",
    "codes",
    "rail_current",
    "balise_reader",
    "driver",
    "load_pct",
    "adhesion",
    "slippery_switch_s",
    "effort_lines",
    "seed",
    "slack_pct",
)
_START_M = 10.0  # from the line's beginning
_REAR_ANTENNA_M = 2.5  # from the rear
_OF_THE_LINE = "line"  # for a map: the line's own geometry
_SLOWEST_MEAN_MPS = 1.0  # sizes the time limit of a run that names none


class Overrides(Struct, frozen=True, kw_only=True):
    seed: int | None = None
    duration_s: float | None = None
    line: Path | None = None
    train: Path | None = None
    driver: DriverKind | None = None
    faults: tuple[str, ...] = ()
    sensors: tuple[Sensor, ...] | None = None
    slack_pct: float | None = None
    twins: Path | None = None


def built_in() -> dict[str, Path]:
    paths = sorted(EXAMPLES.glob("*.toml"), key=lambda path: (path.stem != DEFAULT, path.stem))
    return {path.stem: path for path in paths}


def find(name: str, folder: Path = Path()) -> Path:
    """A built-in scenario by name, or else a file."""
    known = built_in()
    if name in known:
        return known[name]
    path = folder / name
    if not path.suffix and not path.exists():
        close = difflib.get_close_matches(name, known, n=1)
        remedy = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
        raise InputError(f"{name}: is neither a built-in scenario nor a file; {remedy}")
    return path


def sensors_named(option: str, names: str | Iterable[str]) -> tuple[Sensor, ...]:
    """From a list, or from words between commas. "none" is no sensor."""
    words = [word.strip() for word in names.split(",")] if isinstance(names, str) else list(names)
    unknown = [word for word in words if word not in SENSORS]
    if unknown and words != ["none"]:
        raise InputError(
            f"{option}: {unknown[0]!r} is not a sensor; give accelerometer, radar, both "
            "with a comma between them, or none"
        )
    return tuple(sensor for sensor in SENSORS if sensor in words)


def load(path: Path, overrides: Overrides = Overrides()) -> Scenario:  # noqa: B008
    file = typed.load(path, ScenarioFile)
    driver = overrides.driver or file.driver or ("automatic" if file.calls else "careful")
    automatic = driver == "automatic"
    calling = automatic if overrides.line else bool(file.calls)
    line = lines.load(overrides.line or _beside(path, "line", file.line), for_calls=calling)
    train_path = overrides.train or _beside(path, "train", file.train)
    train = trains.load(train_path)
    if file.load_pct is None and train_path.suffix.lower() == ".json":  # TTOBench gives a full mass
        file = structs.replace(file, load_pct=0.0)
    if overrides.line:
        file = ScenarioFile(
            title=line.name,
            start_zone_m=(0.0, 2 * _START_M),
            map=_OF_THE_LINE if file.map or line.satellites else None,
            **{key: getattr(file, key) for key in _KEPT_ON_ANOTHER_LINE},
        )
    if overrides.sensors is not None:
        file = structs.replace(file, sensors=overrides.sensors)
    start_m, mission = _plan(file, line, path)
    if overrides.line and automatic:
        file = structs.replace(file, calls=calls.at_every_station(line, mission.direction, start_m))
    try:
        made = calls.resolve(file.calls, line, mission, start_m, train.length_m)
    except ValueError as error:
        raise InputError(f"{overrides.line or path}: {error}") from None
    slack_pct = given(overrides.slack_pct, file.slack_pct)
    mission = structs.replace(mission, calls=made, slack_pct=slack_pct)
    by_cab_signal = file.supervision.track_data == "cab-signal"
    if by_cab_signal or line.track_circuit:
        line = blocks.with_sections(line, mission, overrides.line or path)
    blocks.check_train_ahead(file.train_ahead, line, mission.direction, start_m, path)
    turns_back = bool(file.turn_backs) or mission.turns_back
    fitting = _fitting(file, line, train, driver, turns_back)
    if bench_path := overrides.twins or (file.twins and _beside(path, "twins", file.twins)):
        from footplate._files import twins  # which reads benches, and they name scenarios

        fitting = structs.replace(fitting, twins=twins.load(bench_path))
    if turns_back and "cab" in fitting.extras:
        raise InputError(
            f"{path}: {'turn_backs' if file.turn_backs else 'calls'}: a train with a cab signal "
            "has a coil at one end only, and cannot turn back; use a line with no track circuits"
        )
    try:
        fitting.bench()
    except ValueError as error:
        raise InputError(f"{path}: protocols: {error}") from None
    units = fitting.units
    night_s = file.night.length_s if file.night else 0
    judged_on_safety = (
        overrides.faults
        or overrides.twins
        or overrides.line
        or overrides.driver
        or overrides.duration_s
    )
    return Scenario(
        name=legible((overrides.line or path).stem),
        title=file.title,
        explanation="" if judged_on_safety or overrides.train else file.explanation,
        line=_set_routes(file, line, start_m, turns_back, path),
        train=train,
        mission=mission,
        rules=file.supervision,
        red_signals=file.red,
        train_ahead=file.train_ahead,
        side_track=file.side_track,
        through_limits=line.speed_limit,
        codes=typed.load(_beside(path, "codes", file.codes), CodeTables)
        if file.codes
        else CodeTables(),
        rail_current=file.rail_current,
        fitting=fitting,
        track_map=_track_map(file, line, path),
        check_points_m=file.check_points_m,
        night=file.night,
        frame_ns=round(file.frame_ms * 1e6),
        balise_reader=file.balise_reader,
        card=file.card.card_for(train) if file.card else None,
        card_insert_s=file.card.insert_s if file.card else 0.0,
        start_m=start_m,
        driver=driver,
        load_pct=file.load_pct,
        take_over_s=file.take_over_s,
        adhesion=file.adhesion,
        slippery=file.slippery,
        slippery_switch_s=file.slippery_switch_s,
        full_brake_m=file.full_brake_m,
        effort_lines=file.effort_lines,
        seed=file.seed if overrides.seed is None else overrides.seed,
        faults=(
            *_parse(file.faults, f"{path}: faults:", units),
            *_parse(overrides.faults, "--fault", units),
        ),
        duration_s=overrides.duration_s
        or file.duration_s
        or night_s
        + (1 + file.turn_backs) * line.length_m / _SLOWEST_MEAN_MPS
        + _calls_s(mission, start_m),
        turn_backs=file.turn_backs,
        ends_at_rest=overrides.duration_s is None,
        expect=None if judged_on_safety else file.expect,
    )


def _calls_s(mission: Mission, start_m: float) -> float:
    """What the calls may add to a run: their legs may cover the line many times."""
    marks_m = [start_m, *(call.stop_m for call in mission.calls)]
    return sum(
        max(call.run_s or 0.0, abs(call.stop_m - from_m) / _SLOWEST_MEAN_MPS) + call.dwell_s
        for call, from_m in zip(mission.calls, marks_m, strict=False)
    )


def _track_map(file: ScenarioFile, line: Line, path: Path) -> TrackMap | None:
    if file.map is None:
        return None
    from footplate._files import tracks  # loads geodesy, which most runs do without

    if file.map == _OF_THE_LINE:
        return tracks.track_of_line(structs.replace(line, origin=line.origin or DEFAULT_ORIGIN))
    return tracks.load_track(_beside(path, "map", file.map))


def _fitting(
    file: ScenarioFile, line: Line, train: Train, driver: DriverKind, turns_back: bool
) -> Fitting:
    carried = {
        "card": file.card,
        "cab": file.supervision.track_data == "cab-signal" or line.track_circuit,
        "gnss": file.map,
        "gyro": file.map,
        "traction": driver == "automatic",
        "accelerometer": "accelerometer" in file.sensors,
        "radar": "radar" in file.sensors,
        "radio": line.cable or line.zone or turns_back,
    }
    has_loop = any(zone.method == "loop" for zone in line.zone)
    return Fitting(
        extras=tuple(role for role, wanted in carried.items() if wanted),
        doubled=file.doubled,
        rear_antenna_m=max(train.length_m - _REAR_ANTENNA_M, 0.0) if has_loop else None,
        memory=bool(line.zone),
        protocols=file.protocols,
        pulses_per_turn=file.pulses_per_turn,
    )


def _beside(path: Path, key: str, name: str) -> Path:
    named = path.parent / name.replace("\\", "/")
    if not named.is_file():
        raise InputError(f"{path}: {key}: there is no file {named}; give its path from this file")
    return named


def _parse(texts: tuple[str, ...], place: str, units: dict[str, int]) -> list[faults.Fault]:
    parsed = []
    for text in texts:
        try:
            parsed.append(faults.parse(text, units))
        except faults.FaultError as error:
            raise InputError(f"{place} {text}: {error}") from None
    return parsed


def _plan(file: ScenarioFile, line: Line, path: Path) -> tuple[float, Mission]:
    direction = SIGNS[file.direction]
    beginning_m, end_m = (0.0, line.length_m)[::direction]
    start_m = given(file.start_m, beginning_m + direction * _START_M)
    danger_point_m = given(file.danger_point_m, end_m)
    authority_m = given(file.end_of_authority_m, danger_point_m - direction * OVERLAP_M)

    def refuse(key: str, problem: str) -> InputError:
        return InputError(f"{path}: {key}: {problem}")

    places_m = {
        "start_m": start_m,
        "end_of_authority_m": authority_m,
        "danger_point_m": danger_point_m,
    }
    if file.full_brake_m is not None:
        places_m["full_brake_m"] = file.full_brake_m
    for number, restriction in enumerate(file.restriction, 1):
        places_m[f"restriction[{number}].to_m"] = restriction.to_m
    for number, patch in enumerate(file.slippery, 1):
        places_m[f"slippery[{number}].to_m"] = patch.to_m
    for key, position_m in places_m.items():
        if not 0 <= position_m <= line.length_m:
            raise refuse(
                key, f"{position_m:g} m is off the line; keep it from 0 to {line.length_m:g}"
            )
    if direction * (authority_m - start_m) <= 0:
        raise refuse("end_of_authority_m", "it is behind the start; move it, or change direction")
    if direction * (danger_point_m - authority_m) < 0:
        raise refuse(
            "danger_point_m", "it is short of the end of authority; put it at or beyond it"
        )
    zone_m = file.start_zone_m
    if zone_m is not None and not zone_m[0] + 0.1 <= start_m <= zone_m[1] - 0.1:
        raise refuse(
            "start_zone_m", f"give [lower, higher] with 0.1 m to spare round {start_m:g} m"
        )
    return start_m, Mission(direction, authority_m, danger_point_m, zone_m, file.restriction)


def _set_routes(
    file: ScenarioFile, line: Line, start_m: float, turns_back: bool, path: Path
) -> Line:
    """Check the signals that the scenario names, and give the line its diverging routes' limits."""
    direction = SIGNS[file.direction]
    ahead = {
        signal.name: signal
        for signal in (line.signal if turns_back else line.signals_for(direction))
        if turns_back or direction * (signal.position_m - start_m) > 1
    }
    for key, names in (("red", [red.signal for red in file.red]), ("side_track", file.side_track)):
        for name in (name for name in names if name not in ahead):
            raise InputError(
                f"{path}: {key}: no signal {name} lies ahead of the train; "
                f"choose from {', '.join(ahead) or 'none: add one to the line'}"
            )
    fronts_m = [direction * sum(zone.window_m) / 2 for zone in line.zone]
    berth_m = min((at_m for at_m in fronts_m if at_m > direction * start_m - 1), default=math.inf)
    for red in file.night.red if file.night else ():
        signal = ahead.get(red.signal)
        if signal is None or (direction * signal.position_m <= berth_m and not turns_back):
            raise InputError(f"{path}: night.red: no signal {red.signal} lies beyond the berth")
    for signal in (ahead[name] for name in file.side_track):
        if signal.diverging_kmh is None:
            raise InputError(f"{path}: side_track: give signal {signal.name} a diverging_kmh")
        ends_m = (
            signal.position_m,
            signal.position_m + SIGNS[signal.direction] * signal.switch_length_m,
        )
        line = lines.with_limit(line, min(ends_m), max(ends_m), signal.diverging_kmh)
    return line
