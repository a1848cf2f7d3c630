"""What a layout is judged for: a scenario's own run, or a run over the whole of a line."""

from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from firmware_py.model.base import SIGNS
from firmware_py.model.line import Line
from firmware_py.model.mission import OVERLAP_M, Mission
from firmware_py.model.station import Call
from footplate._files import scenarios
from footplate._layout.journeys import Conditions
from hal.bench import Bench
from hal.settings.base import NEW_WHEEL_MM, WORN_WHEEL_MM
from sim_hw.scenario import Scenario, Sensor

_START_M = 10.0  # as in `run --line`, with a start zone of this much either way


class Choices(NamedTuple):
    """What the command line says. None leaves it to the scenario."""

    train: Path | None = None
    sensors: tuple[Sensor, ...] | None = None
    trust_balises: bool | None = None
    ways: tuple[str, ...] = ("up",)  # for a line

    @property
    def overrides(self) -> scenarios.Overrides:
        return scenarios.Overrides(train=self.train, sensors=self.sensors)


def of_scenario(scenario: Scenario, bench: Bench, choices: Choices) -> Conditions:
    rules = scenario.rules
    if choices.trust_balises is not None:
        rules = structs.replace(rules, trust_balises=choices.trust_balises)
    ranges_mm = [one.diameter_bounds_mm for one in bench.tachometer]
    fitted = tuple(role for role in scenarios.SENSORS if getattr(bench, role))
    return Conditions(
        scenario.train,
        rules,
        fitted if choices.sensors is None else choices.sensors,
        max((high / low for low, high in ranges_mm), default=NEW_WHEEL_MM / WORN_WHEEL_MM),
        bench.balise[0].antenna_offset_m if bench.balise else 0.0,
        ((scenario.start_m, scenario.mission),),
    )


def of_line(line: Line, choices: Choices) -> tuple[Conditions, Bench]:
    """With the default scenario's train and devices."""
    scenario = scenarios.load(scenarios.find(scenarios.DEFAULT), choices.overrides)
    bench = scenario.fitting.bench()
    missions = tuple(_end_to_end(line, SIGNS[way]) for way in choices.ways)
    return of_scenario(scenario, bench, choices)._replace(missions=missions), bench


def _end_to_end(line: Line, direction: int) -> tuple[float, Mission]:
    from_m, to_m = (0.0, line.length_m)[::direction]
    start_m = from_m + direction * _START_M
    calls = tuple(
        Call(
            station=one.name,
            direction=direction,
            stop_m=one.mark_for(direction),
            tolerance_m=one.tolerance_for(direction),
            door_window_m=one.door_window_for(direction),
            dwell_s=0.0,
        )
        for one in line.station
    )
    zone_m = start_m - _START_M, start_m + _START_M
    return start_m, Mission(direction, to_m - direction * OVERLAP_M, to_m, zone_m, calls=calls)
