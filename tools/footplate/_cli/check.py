"""`footplate check`."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec import structs

from firmware_py.model.event_log import EventLog
from firmware_py.model.line import Line
from firmware_py.model.track_codes import CodeTables
from firmware_py.model.train import Train
from footplate._cli import output
from footplate._cli.layout import ForTrain, Trust, Way, Ways, Width, choices_from, draw
from footplate._cli.options import Json, Plot, Sensors
from footplate._errors import InputError
from footplate._files import kinds, lines, trains, ttobench_train, typed
from footplate._files.text import read_text

if TYPE_CHECKING:
    from footplate._files import zone_layout
    from footplate._files.layout_warnings import LayoutWarning
    from footplate._layout.conditions import Choices
    from footplate._layout.prediction import Prediction
    from sim_hw.scenario import Scenario

_JOINT_M = 0.001


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    width: Width = None,
    train: ForTrain = None,
    sensors: Sensors = None,
    trust_balises: Trust = None,
    direction: Way = Ways.up,
    plot: Plot = None,
    as_json: Json = False,
) -> int:
    choices = choices_from(width, train, sensors, trust_balises, direction)
    if train:
        trains.load(train)
    elif len(beside := [other for other in files if _is_a_train(other)]) == 1:
        train = beside[0]
    if plot and sum(not _is_a_train(other) for other in files) != 1:
        raise InputError("--plot draws one line, scenario or bench; check that file alone")
    # Every file is checked, whatever is wrong with those before it.
    status = 0
    for path in files:
        entry: dict[str, object]
        try:
            with kinds.expecting(path, kinds.CHECKED):
                kind, describe = _kind_of(path)
                summary = describe(path)
            for_kind = choices._replace(train=train) if kind == "line" else choices
            findings, warnings, line, predicted = _judge_layout(kind, path, for_kind)
            too_wide = predicted.too_wide(width) if predicted else []
            ok = not too_wide and not any(finding.short_m for finding in findings)
            if plot and line and predicted:
                draw(plot, line, predicted, width)
            entry = {"file": str(path), "ok": ok, "kind": kind, "summary": summary}
            status = max(status, int(not ok))
            if findings:
                entry["layout"] = [finding._asdict() for finding in findings]
            if warnings:
                entry["warnings"] = [warning._asdict() for warning in warnings]
            if predicted:
                entry["interval"] = predicted.record(width)
            if not as_json:
                heading = f"{path}: {'ok' if ok else 'its layout falls short'}, {kind}: {summary}"
                if warnings:
                    heading += f"; {len(warnings)} warning{'s' * (len(warnings) > 1)}"
                remarks: list[object] = [*findings, *warnings]
                if predicted:
                    remarks += (
                        [predicted, *too_wide]
                        if too_wide
                        else [predicted, *predicted.openings(width)]
                    )
                for text in (heading, *(f"  {one}" for one in remarks)):
                    print(output.plain(text), flush=True)
        except InputError as error:
            entry, status = {"file": str(path), "ok": False, "error": str(error)}, 2
            output.note(f"footplate: {error}")
        if as_json:
            output.print_json(entry)
    return status


def _judge_layout(
    kind: str, path: Path, choices: Choices
) -> tuple[list[zone_layout.Finding], list[LayoutWarning], Line | None, Prediction | None]:
    """A line is judged with the chosen train, or else the metro's."""
    from footplate._files import (
        bench_buses,
        benches,
        dbc_warnings,
        layout_warnings,
        scenarios,
        spacing_warnings,
        station_warnings,
        zone_layout,
    )
    from footplate._layout import conditions
    from footplate._layout.prediction import predict

    if kind == "bench":
        bench = benches.load(path)
        scenario = benches.scenario_for(bench, path, None, choices.overrides)
    elif kind == "scenario":
        scenario = scenarios.load(path, choices.overrides)
        bench = scenario.fitting.bench()
    elif kind == "line":
        line = lines.load(path)
        predicted = predict(line, conditions.of_line(line, choices)[0])
        if not (line.zone or line.signal or line.station):
            return [], spacing_warnings.of_line(line), line, predicted
        overrides = scenarios.Overrides(line=path, train=choices.train)
        scenario = scenarios.load(scenarios.find(scenarios.DEFAULT), overrides)
        bench = scenario.fitting.bench()
    else:
        return [], [], None, None
    if kind == "line":
        warnings = layout_warnings.of_line(line, scenario.train, bench)
        warnings += station_warnings.of_line(line, bench) + spacing_warnings.of_line(line)
    else:
        line, satellites = scenario.line, scenario.track_map is not None
        predicted = predict(line, conditions.of_scenario(scenario, bench, choices), satellites)
        warnings = layout_warnings.of_scenario(scenario, bench)
        warnings += station_warnings.of_scenario(scenario, bench)
        warnings += spacing_warnings.of_line(line, satellites)
    if kind == "bench":
        warnings += bench_buses.bus_warnings(typed.read_table(path), bench.bus)
    if kind != "line":
        warnings += dbc_warnings.of_bench(bench, scenario.train.max_speed_kmh)
    return zone_layout.findings(scenario, bench), warnings, line, predicted


def _is_a_train(path: Path) -> bool:
    with contextlib.suppress(InputError):
        return bool(trains.load(path))
    return False


def _kind_of(path: Path) -> tuple[str, Callable[[Path], str]]:
    """The kind whose keys the file has most of."""
    from footplate._files.scenario_file import ScenarioFile
    from hal.bench import Bench

    known = (
        ("scenario", ScenarioFile, _describe_scenario),
        ("line", Line, _describe_line),
        ("train", Train, _describe_train),
        ("bench", Bench, _describe_bench),
        ("code tables", CodeTables, _describe_codes),
    )
    if lines.is_ttobench(path):
        if ttobench_train.is_train(read_text(path), path):
            return "train", _describe_train
        return "line", _describe_line
    keys = typed.read_table(path).keys() - {"format", "name"}
    kind, data, describe = max(known, key=lambda row: len(keys & set(row[1].__struct_fields__)))
    if not keys & set(data.__struct_fields__):
        raise InputError(
            f"{path}: is not a line, train, scenario or bench file; "
            "`footplate examples DIR` gives one of each"
        )
    return kind, describe


def _describe_line(path: Path) -> str:
    line = lines.load(path)
    cables = line.cables()
    covered_m = sum(cable.end_m - cable.start_m for cable in cables)
    gaps = sum(after.start_m - one.end_m > _JOINT_M for one, after in itertools.pairwise(cables))
    stations = len({cable.station for cable in cables})
    text = (
        f"{line.length_m:g} m, {len(cables)} cables of {stations} stations over {covered_m:g} m "
        f"with {gaps} gaps, {len(line.balise)} balise groups, {len(line.signal)} signals"
    )
    if line.station:
        text += f", {len(line.station)} stations to call at"
    if cables or line.balise or line.track_circuit or line.origin:
        return text
    return f"{text}; nothing on it can locate a train"


def _describe_train(path: Path) -> str:
    train = trains.load(path)
    return f"{train.kind}, {train.length_m:g} m, {train.mass_t:g} t, {train.max_speed_kmh:g} km/h"


def _describe_codes(path: Path) -> str:
    tables = typed.load(path, CodeTables)
    shift = len(tables.um71.code) + len(tables.shift.code_4) + len(tables.shift.code_18)
    return f"{shift} frequency codes, {len(tables.ac_code.code + tables.polar.code)} pulse codes"


def _describe_scenario(path: Path) -> str:
    from footplate._files import scenarios

    scenario = scenarios.load(path)
    _check_brakes(scenario, path)
    mission = scenario.mission
    return (
        f"from {scenario.start_m:g} m to {mission.end_of_authority_m:g} m, "
        f"{scenario.driver} driver, {len(scenario.faults)} faults"
    )


def _describe_bench(path: Path) -> str:
    from footplate._files import benches, scenarios

    bench = benches.load(path)
    _check_brakes(benches.scenario_for(bench, path, None, scenarios.Overrides()), path)
    devices = ", ".join(f"{device.role}.{unit + 1}" for unit, device in bench.devices)
    return f"{devices}; no port was opened"


def _check_brakes(scenario: Scenario, path: Path) -> None:
    from firmware_py.authority.track_data import TrackData, UnsafeRouteError  # loads Numba
    from footplate._running.configuration import configure

    # Check against the whole line, even if the train will learn it only from the track.
    rules = structs.replace(scenario.rules, track_data="database")
    scenario = structs.replace(scenario, rules=rules, red_signals=(), train_ahead=None)
    try:
        TrackData(configure(scenario, scenario.fitting.bench()), EventLog())
    except UnsafeRouteError as error:
        raise InputError(f"{path}: {error}") from None
