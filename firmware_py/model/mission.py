"""What the controller is told before a run."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from firmware_py.model.base import Data, SpeedKmh
from firmware_py.model.line import Line, Stretch
from firmware_py.model.station import Call
from firmware_py.model.track_codes import CodeTables
from firmware_py.model.track_map import TrackMap
from firmware_py.model.train import Train

OVERLAP_M = 10.0  # from an end of authority to its danger point, where none is given


class TemporaryRestriction(Stretch, frozen=True, kw_only=True):
    speed_kmh: SpeedKmh


class Mission(Struct, frozen=True):
    direction: int  # +1 if the train faces rising positions, else -1
    end_of_authority_m: float
    danger_point_m: float
    start_zone_m: tuple[float, float] | None = None  # where the operator says that the front is
    restrictions: tuple[TemporaryRestriction, ...] = ()
    last_danger_point_m: float | None = None  # with every signal clear; by default the line's end
    calls: tuple[Call, ...] = ()
    slack_pct: float = 0.0  # a leg with no running time takes this much longer than its fastest

    @property
    def turns_back(self) -> bool:
        return any(call.direction != self.direction for call in self.calls)

    def turned_back(self, line: Line) -> "Mission":
        """The other way, with every signal clear: as far as the line goes."""
        direction = -self.direction
        danger_m = line.length_m if direction > 0 else 0.0
        return structs.replace(
            self,
            direction=direction,
            end_of_authority_m=danger_m - direction * OVERLAP_M,
            danger_point_m=danger_m,
            last_danger_point_m=danger_m,
        )


class Rules(Data, frozen=True, kw_only=True):
    """How the train is supervised: the choices that a railway makes."""

    curve: Literal["distance-to-go", "stepped"] = "distance-to-go"
    track_data: Literal["database", "balises", "cab-signal"] = "database"
    restricted_kmh: SpeedKmh = 25.0
    restricted_distance_m: Annotated[float, Meta(ge=10, le=100_000)] = 600.0
    release_kmh: SpeedKmh = 40.0  # where a telegram asks for the national value
    roll_away_m: Annotated[float, Meta(ge=0.1, le=100)] = 2.0
    # The rail's peak coefficient that the curves count on while adhesion is reduced
    reduced_adhesion: Annotated[float, Meta(ge=0.01, le=0.6)] = 0.05
    # A linked group found in its window counts at its stated accuracy, as in ETCS.
    trust_balises: bool = False


class WheelSize(Struct, frozen=True):
    diameter_mm: float
    smallest_mm: float
    largest_mm: float


class Configuration(Struct, frozen=True, kw_only=True):
    line: Line
    train: Train
    mission: Mission
    rules: Rules
    wheels: tuple[WheelSize, ...]
    steepest_permille: float  # anywhere on the line, either way
    balise_antenna_m: float  # behind the front
    codes: CodeTables = CodeTables()
    track_map: TrackMap | None = None  # for satellite fixes and curvature
    slowest_kmh: float | None = None  # anywhere on the line, for a train that has no database
    sensors: tuple[str, ...] = ()  # which of "accelerometer" and "radar" the train carries
