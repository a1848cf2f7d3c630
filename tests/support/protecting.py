"""Trains, lines and plans for tests of the protection alone."""

import math

from msgspec import structs

from firmware_py.frame import Motion
from firmware_py.model.brakes import GammaBrakes
from firmware_py.model.interval import Interval
from firmware_py.model.line import Gradient, Line, SpeedLimit
from firmware_py.model.mission import Configuration, Mission, Rules
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection.distances import distances
from firmware_py.protection.plan import Plan
from firmware_py.protection.records import Authority, Track
from firmware_py.protection.route import Route
from firmware_py.protection.supervision import Supervisor
from footplate._files import scenarios, typed

TRAINS = {
    path.stem: typed.load(path, Train)
    for path in sorted((scenarios.EXAMPLES / "trains").glob("*.toml"))
}
# Its figures are round, so that its curves can be worked out on paper.
PLAIN = Train(
    length_m=100,
    mass_t=200,
    max_speed_kmh=180,
    rotating_mass_pct=0,
    brakes=GammaBrakes(
        emergency_mps2=((0, 1.0),),
        service_mps2=((0, 0.5),),
        emergency_build_up_s=2,
        service_build_up_s=3,
    ),
)


def with_brakes(train, **changes):
    return structs.replace(train, brakes=structs.replace(train.brakes, **changes))


def line_of(limits=((0, 100),), gradients=(), length_m=10_000, **more):
    return Line(
        length_m=length_m,
        speed_limit=tuple(SpeedLimit(from_m=at_m, speed_kmh=kmh) for at_m, kmh in limits),
        gradient=tuple(Gradient(from_m=at_m, permille=value) for at_m, value in gradients),
        **more,
    )


def configuration_of(**changes):
    plain = {"line": line_of(), "train": PLAIN, "mission": Mission(1, 5000, 5050), "rules": Rules()}
    plain |= {"wheels": (), "steepest_permille": 10, "balise_antenna_m": 4}
    return Configuration(**plain | changes)


def distances_on(train, speed_kmh, permille=0):
    return distances(train, Track.of(line_of(gradients=[(0, permille)]), 1), 0.0, speed_kmh)


def plan_of(train, line, end_m, overlap_m=0.0, direction=1, **details):
    end_m *= direction
    authority = Authority(end_m=end_m, danger_m=end_m + overlap_m, **details)
    route = Route(Track.of(line, direction), train)
    start_m = min(0, direction * line.length_m)
    return Plan(route, Steps.constant(math.inf), authority, Interval(start_m, start_m), 0.0)


def motion(front_m, speed_kmh, doubt_m=0.0, error_mps=0.0, acceleration_mps2=0.0, time_s=0.0):
    return Motion(
        round(time_s * 1e9),
        front_m,
        front_m - doubt_m,
        front_m + doubt_m,
        speed_kmh / 3.6,
        error_mps,
        acceleration_mps2,
        not speed_kmh,
    )


def first_look(plan, *place, **doubts):
    """A supervisor that has seen nothing but this."""
    supervisor = Supervisor()
    supervisor.update(plan, motion(*place, **doubts))
    return supervisor
