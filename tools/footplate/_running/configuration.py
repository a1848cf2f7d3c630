"""What the controller is told of a scenario and a bench. The rest it must find out."""

import msgspec
from msgspec import structs

from firmware_py.model import profile
from firmware_py.model.line import Gradient, Line, SpeedLimit
from firmware_py.model.mission import Configuration, Mission, WheelSize
from hal.bench import Bench
from sim_hw.scenario import Scenario
from sim_hw.trackside.signalling import Signalling


def configure(scenario: Scenario, bench: Bench) -> Configuration:
    line, mission = scenario.line, scenario.mission
    direction = mission.direction
    signalling = Signalling(scenario, [])
    mission = structs.replace(
        mission,
        end_of_authority_m=direction * signalling.end_m,
        danger_point_m=direction * signalling.danger_m,
        last_danger_point_m=mission.danger_point_m,
    )
    limits_kmh = [one.speed_kmh for one in line.speed_limit]
    limits_kmh += [one.speed_kmh for one in mission.restrictions]
    if scenario.rules.track_data != "database":
        line, mission = _without_database(scenario, mission)
    configuration = Configuration(
        line=line,
        train=scenario.train,
        mission=mission,
        rules=scenario.rules,
        wheels=tuple(
            WheelSize(encoder.wheel_diameter_mm, *encoder.diameter_bounds_mm)
            for encoder in bench.tachometer
        ),
        codes=scenario.codes,
        track_map=scenario.track_map,
        steepest_permille=max((abs(one.permille) for one in scenario.line.gradient), default=0.0),
        sensors=tuple(role for role in ("accelerometer", "radar") if getattr(bench, role)),
        slowest_kmh=min(limits_kmh),
        balise_antenna_m=bench.balise[0].antenna_offset_m if bench.balise else 0.0,
    )
    # Just as a recording will give it back, down to a whole number that is a float
    return msgspec.json.decode(msgspec.json.encode(configuration), type=Configuration)


def _without_database(scenario: Scenario, mission: Mission) -> tuple[Line, Mission]:
    """With no database, the train gets only the lowest limit and worst gradient near its start."""
    line, direction = scenario.line, mission.direction
    start_m = min(direction * end_m for end_m in mission.start_zone_m or (0.0, line.length_m))
    end_m = min(
        start_m + scenario.rules.restricted_distance_m, direction * mission.end_of_authority_m
    )
    rear_m = start_m - scenario.train.length_m
    limit_kmh, permille = profile.worst_of_stretch(line, mission, rear_m, end_m)
    bare = structs.replace(
        line,
        speed_limit=(SpeedLimit(from_m=0, speed_kmh=limit_kmh),),
        gradient=(Gradient(from_m=0, permille=direction * permille),),
        curve=(),
        signal=(),
    )
    end_m *= direction
    return bare, structs.replace(
        mission, end_of_authority_m=end_m, danger_point_m=end_m, restrictions=()
    )
