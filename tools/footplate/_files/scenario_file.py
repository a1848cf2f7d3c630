"""The keys of a scenario file."""

from typing import Annotated, Literal

from msgspec import Meta, field

from firmware_py.model.base import Data, Direction, PositionM
from firmware_py.model.mission import Rules, TemporaryRestriction
from firmware_py.model.station import SlackPct
from firmware_py.model.train import Train, TrainKind
from hal.drivers.quadrature import PulsesPerTurn
from hal.samples import Card
from sim_hw.scenario import (
    Adhesion,
    DriverKind,
    Expectations,
    NightPlan,
    ReaderOutput,
    RedSignal,
    Sensor,
    SlipperyPatch,
    TrainAhead,
)
from sim_hw.trackside.disturbance import Disturbance

MAX_DURATION_S = 1e7


class CardFile(Data, frozen=True, kw_only=True):
    """What is left out is as in the train file. The controller, not this, checks the ranges."""

    insert_s: Annotated[float, Meta(ge=0, le=MAX_DURATION_S)] = 0.0
    kind: TrainKind | None = None
    length_m: Annotated[int, Meta(ge=0, le=65535)] | None = None
    mass_t: Annotated[int, Meta(ge=0, le=65535)] | None = None
    braking_ratio: Annotated[float, Meta(ge=0, le=65)] = 0.0

    def card_for(self, train: Train) -> Card:
        return Card(
            number=1,
            freight=(self.kind or train.kind) == "freight",
            length_m=round(given(self.length_m, train.length_m)),
            mass_t=round(given(self.mass_t, train.mass_t)),
            braking_permille=round(1000 * self.braking_ratio),
        )


class CallFile(Data, frozen=True, kw_only=True):
    station: str
    dwell_s: Annotated[float, Meta(ge=0, le=86_400)] = 20.0
    run_s: Annotated[float, Meta(ge=1, le=86_400)] | None = None


class ScenarioFile(Data, frozen=True, kw_only=True):
    format: Literal[1] = 1
    title: str = ""
    explanation: str = ""
    line: str
    train: str
    direction: Direction = "up"
    start_m: PositionM | None = None
    start_zone_m: tuple[PositionM, PositionM] | None = None
    end_of_authority_m: PositionM | None = None
    danger_point_m: PositionM | None = None
    calls: Annotated[tuple[CallFile, ...], Meta(max_length=10_000)] = ()
    slack_pct: SlackPct = 0.0
    turn_backs: Annotated[int, Meta(ge=0, le=1000)] = 0
    side_track: tuple[str, ...] = ()
    red: tuple[RedSignal, ...] = ()
    train_ahead: TrainAhead | None = None
    map: str | None = None
    check_points_m: Annotated[tuple[PositionM, ...], Meta(max_length=1000)] = ()
    night: NightPlan | None = None
    doubled: bool = False
    protocols: dict[str, str] = field(default_factory=dict)
    twins: str | None = None
    sensors: tuple[Sensor, ...] = ()
    pulses_per_turn: PulsesPerTurn | None = None
    frame_ms: Annotated[float, Meta(ge=0.5, le=20)] = 10.0
    codes: str | None = None
    rail_current: Disturbance = Disturbance()
    restriction: Annotated[tuple[TemporaryRestriction, ...], Meta(max_length=100)] = ()
    supervision: Rules = Rules()
    balise_reader: ReaderOutput = "bits"
    card: CardFile | None = None
    driver: DriverKind | None = None  # by default careful, or automatic if there are calls
    load_pct: Annotated[float, Meta(ge=0, le=50)] | None = None
    take_over_s: Annotated[float, Meta(ge=0, le=MAX_DURATION_S)] | None = None
    adhesion: Adhesion = 0.25
    slippery: Annotated[tuple[SlipperyPatch, ...], Meta(max_length=100)] = ()
    slippery_switch_s: Annotated[float, Meta(ge=0, le=MAX_DURATION_S)] | None = None
    full_brake_m: PositionM | None = None
    effort_lines: bool = True
    seed: int = 1
    duration_s: Annotated[float, Meta(ge=0.01, le=MAX_DURATION_S)] | None = None
    faults: tuple[str, ...] = ()
    expect: Expectations = Expectations()


def given(value: float | None, default: float) -> float:
    return default if value is None else value
