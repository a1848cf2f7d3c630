"""The train as its far cab sees it.

Bench files measure from the first cab. With the far cab leading, the samples and the configuration
are turned here, so that no later stage need know which end of the train is its front.
"""

from typing import TypeVar

from msgspec import structs

from firmware_py.frame import Position
from firmware_py.model.interval import Interval
from firmware_py.model.line import Gradient, SpeedLimit
from firmware_py.model.mission import Configuration
from firmware_py.model.stored import Start, StoredPosition
from firmware_py.model.train import Train
from hal.samples import (
    AddressScan,
    BalisePassage,
    Inputs,
    PositionReading,
    SatelliteFix,
    YawRate,
)

Mounted = TypeVar("Mounted", AddressScan, BalisePassage, PositionReading, SatelliteFix, YawRate)

_CARD_STEP_M = 0.5  # a card gives the length in whole metres


def turned_inputs(inputs: Inputs, length_m: float) -> Inputs:
    """As seen from the other end. A gyro keeps its sign: left is about the vertical, either way."""
    replace = structs.replace
    return replace(
        inputs,
        tachometers=[replace(one, turns=-one.turns) for one in inputs.tachometers],
        radar_speeds=[
            replace(one, speed_mps=one.speed_mps and -one.speed_mps) for one in inputs.radar_speeds
        ],
        accelerations=[
            replace(
                one, force_mps2=-one.force_mps2, antenna_offset_m=length_m - one.antenna_offset_m
            )
            for one in inputs.accelerations
        ],
        scans=_remeasured(inputs.scans, length_m),
        readings=_remeasured(inputs.readings, length_m),
        passages=_remeasured(inputs.passages, length_m),
        fixes=_remeasured(inputs.fixes, length_m),
        yaw_rates=_remeasured(inputs.yaw_rates, length_m),
        second=inputs.second and turned_inputs(inputs.second, length_m),
    )


def _remeasured(samples: list[Mounted], length_m: float) -> list[Mounted]:
    return samples and [
        structs.replace(one, antenna_offset_m=length_m - one.antenna_offset_m) for one in samples
    ]


def seen_from(loaded: Configuration, far: bool) -> Configuration:
    """The configuration for a train that has changed to this cab, wherever on the line."""
    line, mission, antenna_m = loaded.line, loaded.mission, loaded.balise_antenna_m
    if far:
        mission, antenna_m = mission.turned_back(line), loaded.train.length_m - antenna_m
    mission = structs.replace(mission, start_zone_m=None)
    if loaded.rules.track_data != "database":  # what it was loaded with holds only near its start
        slowest_kmh = loaded.slowest_kmh or line.speed_limit[0].speed_kmh
        line = structs.replace(
            line,
            speed_limit=(SpeedLimit(from_m=0, speed_kmh=slowest_kmh),),
            gradient=(Gradient(from_m=0, permille=-mission.direction * loaded.steepest_permille),),
        )
    return structs.replace(loaded, line=line, mission=mission, balise_antenna_m=antenna_m)


def slept_in(loaded: Configuration, start: Start) -> bool:
    """Whether the stored position is the far cab's. The wake-up's second witness checks that."""
    try:
        stored = StoredPosition.unpack(start.record)
    except ValueError:
        return False
    return (stored.train, stored.direction) == (loaded.train.number, -loaded.mission.direction)


def length_doubt_m(filed: Train, in_force: Train) -> Interval:
    """By how much the train may be longer than its file says. A card's length may be right too."""
    doubt_m = Interval.around(0.0, filed.length_doubt_m)
    if in_force.length_m == filed.length_m:
        return doubt_m
    reach_m = in_force.length_doubt_m + _CARD_STEP_M
    return doubt_m.hull(Interval.around(in_force.length_m - filed.length_m, reach_m))


def allowing_for(position: Position, doubt_m: Interval, direction: int) -> Position:
    """With a promise that holds the true front, which may lie `doubt_m` further on.

    Positioning follows the point that is the file's length from the first cab. Every antenna is a
    known distance from that point, so the doubt is added once, here, and never builds up.
    """
    if not position.bounded:
        return position
    motion = position.motion
    return structs.replace(
        position,
        interval_m=position.interval_m.plus(doubt_m.facing(direction)),
        motion=structs.replace(
            motion,
            min_front_m=motion.min_front_m + doubt_m.low,
            max_front_m=motion.max_front_m + doubt_m.high,
        ),
    )
