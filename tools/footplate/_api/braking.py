"""Braking distances at a place, for `curve` and `footplate curve`."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from firmware_py.model import profile
from firmware_py.model.brakes import LambdaBrakes
from firmware_py.model.line import Curve, Gradient, Line, SpeedLimit
from firmware_py.model.mission import Rules
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection import braking
from firmware_py.protection.distances import TooSteepError, distances
from firmware_py.protection.records import Distances, Track
from footplate._api.values import File, Record, number
from footplate._errors import InputError
from footplate._files import lines, trains


class Site(NamedTuple):
    """Where the train is to stop, and the track that leads there."""

    track: Track
    target_m: float  # in the direction of travel
    description: str


def curve(train: File, speed_kmh: float, *, gradient_permille: float = 0.0) -> Record:
    """Braking distances and supervision limits, from a train file."""
    speed_kmh = number("speed_kmh", speed_kmh, 0, 600)
    site = uniform(number("gradient_permille", gradient_permille, -100, 100), None)
    (row,) = distances_for(trains.load(Path(train)), Path(train), site, [speed_kmh])
    return record_of(row)


def record_of(row: Distances) -> Record:
    return {key: round(value, 3) + 0.0 for key, value in structs.asdict(row).items()}


def uniform(permille: float, radius_m: float | None) -> Site:
    line = Line(
        length_m=100,
        speed_limit=(SpeedLimit(from_m=0, speed_kmh=500),),
        gradient=(Gradient(from_m=0, permille=permille),),
        curve=(Curve(from_m=0, radius_m=radius_m or 0.0),),
    )
    where = f"on {permille:+g} per mille" if permille else "on the level"
    return Site(
        Track.of(line, 1), 0.0, f"{where}, in a curve of {radius_m:g} m" if radius_m else where
    )


def on_line(path: Path, target_m: float | None, direction: int) -> Site:
    line = lines.load(path)
    if target_m is None:
        target_m = line.length_m if direction > 0 else 0.0
    if not 0 <= target_m <= line.length_m:
        raise InputError(
            f"--target {target_m:g}: {path} runs from 0 to {line.length_m:g} m; stay on it"
        )
    adhesion = profile.reduced_adhesion(line, direction, Rules().reduced_adhesion)
    return Site(
        structs.replace(Track.of(line, direction), adhesion=adhesion),
        direction * target_m,
        f"at {target_m:g} m on {line.name or path.stem}",
    )


def on_poor_rail(site: Site, adhesion: float) -> Site:
    track = structs.replace(site.track, adhesion=Steps.constant(adhesion))
    return Site(track, site.target_m, f"{site.description}, with adhesion {adhesion:g}")


def distances_for(
    train: Train, path: Path, site: Site, speeds_kmh: Sequence[float]
) -> list[Distances]:
    if isinstance(train.brakes, LambdaBrakes) and max(speeds_kmh) > braking.LAMBDA_TOP_KMH:
        raise InputError(
            f"{path}: the lambda model holds up to {braking.LAMBDA_TOP_KMH:g} km/h; lower the speed"
        )
    try:
        return [distances(train, site.track, site.target_m, float(kmh)) for kmh in speeds_kmh]
    except TooSteepError as error:
        raise InputError(f"{path}: {error}; lower the speed or give it stronger brakes") from None
