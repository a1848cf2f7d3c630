"""One simulated run, as data."""

import random
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from firmware_py.model.base import Data, PositionM, SpeedKmh
from firmware_py.model.line import Line, SpeedLimit, Stretch
from firmware_py.model.mission import Mission, Rules
from firmware_py.model.track_codes import CodeTables
from firmware_py.model.track_map import TrackMap
from firmware_py.model.train import Train
from hal.samples import Card
from sim_hw.devices.fitting import Fitting
from sim_hw.faults import Fault
from sim_hw.trackside.disturbance import Disturbance

DriverKind = Literal["careful", "asleep", "reckless", "automatic"]
Sensor = Literal["accelerometer", "radar"]
ReaderOutput = Literal["bits", "telegram", "user", "identity"]
Amount = Annotated[float, Meta(ge=0, le=1e7)]
Adhesion = Annotated[float, Meta(ge=0.01, le=0.6)]
Count = Annotated[int, Meta(ge=0)]


class Expectations(Data, frozen=True, kw_only=True):
    """What a run must do besides being safe."""

    under_way_by_s: Amount | None = None
    min_distance_m: Amount | None = None
    stops: bool = False
    max_error_m: Amount | None = None
    rms_error_m: Amount | None = None
    check_point_error_m: Amount | None = None
    max_service_brakes: Count | None = None
    max_emergency_brakes: Count | None = None
    located_after_waking_s: Amount | None = None
    calls: Count | None = None  # how many must have been made
    sleeps: Count | None = None  # how often the train must have gone to sleep
    max_stop_error_m: Amount | None = None
    rms_stop_error_m: Amount | None = None
    max_time_error_s: Amount | None = None  # of any leg, early or late
    max_jerk_mps3: Amount | None = None


class RedSignal(Data, frozen=True, kw_only=True):
    signal: str
    wait_s: Amount | None = None  # it clears once the train has stood at it this long


class TrainAhead(Data, frozen=True, kw_only=True):
    rear_m: PositionM  # at the start
    speed_kmh: SpeedKmh
    stop_m: PositionM | None = None  # where its rear comes to stand
    wait_s: Amount | None = None  # it leaves once the train has stood at its red signal this long


class SlipperyPatch(Stretch, frozen=True, kw_only=True):
    """Rail with an adhesion of its own. The controller is not told of it."""

    adhesion: Adhesion


class NightPlan(Data, frozen=True, kw_only=True):
    """The timetable. The driver stops in the window of the first zone ahead."""

    sleep_s: Amount | None = None  # when the order goes out; by default, once the train is there
    length_s: Annotated[int, Meta(ge=1, le=1_000_000)] = 21_600
    wall_clock_length_s: Annotated[int, Meta(ge=1, le=1_000_000)] = 10
    wake_order: bool = True  # without it, only the train's own timer wakes it
    driver_comes_s: Amount | None = None  # after the wake-up, if it is not in full supervision
    red: tuple[RedSignal, ...] = ()  # these turn red as the train falls asleep


class Scenario(Struct, frozen=True, kw_only=True):
    name: str
    title: str
    explanation: str
    line: Line
    train: Train
    mission: Mission  # as it is with every signal clear
    rules: Rules
    red_signals: tuple[RedSignal, ...]
    train_ahead: TrainAhead | None
    side_track: tuple[str, ...]  # the signals whose diverging route is set
    through_limits: tuple[SpeedLimit, ...]  # the line's, without those routes
    codes: CodeTables
    rail_current: Disturbance
    track_map: TrackMap | None
    check_points_m: tuple[float, ...]
    fitting: Fitting
    night: NightPlan | None
    frame_ns: int
    balise_reader: ReaderOutput
    card: Card | None
    card_insert_s: float
    start_m: float
    driver: DriverKind
    adhesion: float
    slippery: tuple[SlipperyPatch, ...]
    slippery_switch_s: float | None  # when the driver sets the switch for reduced adhesion
    full_brake_m: float | None  # from here the driver holds the full service brake, and stays
    effort_lines: bool  # whether the desk reports traction and braking
    seed: int
    faults: tuple[Fault, ...]
    duration_s: float
    ends_at_rest: bool  # otherwise it runs for the whole duration
    expect: Expectations | None  # None judges safety alone
    load_pct: float | None = None  # on top of the train file's mass; None draws it at each call
    take_over_s: float | None = None  # when the driver takes the train from automatic driving
    turn_backs: int = 0  # how often the driver changes cab at the end of his authority

    def true_length_m(self) -> float:
        """The couplers' play makes the train a little longer or shorter than its file says."""
        share = random.Random(f"{self.seed} length").triangular(-1, 1)
        return self.train.length_m + share * self.train.length_doubt_m

    @property
    def in_service(self) -> bool:
        """Whether the controller works the calls by itself."""
        return self.driver == "automatic" and bool(self.mission.calls)

    @property
    def turns_back(self) -> bool:
        return bool(self.turn_backs) or self.mission.turns_back

    def is_a_berth(self, direction: int, front_m: float) -> bool:
        """Whether a train that stands here is sent to sleep."""
        windows_m = (zone.window_m for zone in self.line.zone if zone.sign == direction)
        return self.night is not None and any(low <= front_m <= high for low, high in windows_m)

    @property
    def starts_stabled(self) -> bool:
        """Whether its service begins only after a night."""
        return self.in_service and self.is_a_berth(self.mission.direction, self.start_m)

    def facing(self, direction: int) -> "Scenario":
        """As it is for a train that runs this way."""
        if direction == self.mission.direction:
            return self
        return structs.replace(self, mission=self.mission.turned_back(self.line))
