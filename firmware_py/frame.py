"""The values that the stages of a frame hand on, in the order in which they are made.

`Movement` and `Position` are signed along the line. `Motion`, and all that follows it, is signed in
the direction of travel.
"""

import math
from enum import Enum, auto
from typing import TYPE_CHECKING

from msgspec import Struct, structs

from firmware_py.model.balise_group import Group
from firmware_py.model.interval import Estimate, Interval, Mark
from firmware_py.model.state import Driving
from firmware_py.model.train import Train
from hal.samples import Card, Effort, Instant, Mode, Status

if TYPE_CHECKING:
    from firmware_py.protection.plan import Plan
    from firmware_py.protection.records import Authority, Track


class Controls(Struct, frozen=True, gc=False):
    """What the driver and the operator ask for in this frame."""

    direction: int = 1  # of the direction controller: forward 1, neutral 0, reverse -1
    acknowledged: bool = False  # these three were pressed in this frame
    overridden: bool = False
    stop_requested: bool = False
    confirmed: int = 0  # the number of the card whose echo the driver has confirmed
    cards: tuple[Card, ...] = ()  # entered by hand in this frame
    clear_m: float | None = None  # with an override: how far the signaller says the way is clear
    start_zone_m: Interval | None = None  # given by the operator in this frame
    slippery_switch: bool = False  # the desk's, as it stands
    slippery_order: bool | None = None  # the operator's word on the rail, given in this frame
    change_cab: bool = False  # asked for in this frame
    far_cab: bool = False  # the vehicle's leading cab, as the desk last gave it


class AccelerationLimits(Struct, frozen=True, gc=False):
    """What the train can do. They flow back to odometry, since a card can change them."""

    change_mps2: float  # of the speed, either way
    gain_mps2: float  # of its size, which no brake helps with
    traction_mps2: float
    traction_cut_s: float
    resistance_n_per_kn: tuple[float, float, float]
    power_w_per_kg: float = math.inf


class GroundSpeed(Struct, frozen=True, gc=False):
    """What the cable alone says of the train's movement. It flows back to odometry."""

    time_ns: int  # of the latest scan
    position_m: float  # of the antenna, then
    cell_m: float
    changed_ns: int  # when the address last changed
    since_ns: int  # when the run of addresses began that the speeds rest on
    honest_mps: Interval  # as of `time_ns`; it holds if the cable does not lie
    sure_mps: Interval | None  # as of `changed_ns`; it holds even then. Only while under way
    speed_mps: float | None  # the mean over the run, where there is `sure_mps`


class Movement(Struct, frozen=True, gc=False):
    """What odometry has measured."""

    now_ns: int
    started: bool  # a wheel has been heard; until then the rest means nothing
    mark: Mark
    speed_mps: float
    speeds_mps: Interval
    acceleration_mps2: float
    steady_acceleration_mps2: float  # over a longer time
    max_acceleration_mps2: float
    standstill: bool
    slipping: bool
    poor_rail: bool  # slip or slide is seen that no lying tachometer explains
    measured: bool  # a wheel or the cable gives the speed in this frame
    in_doubt: bool  # no wheel can be trusted against the cable, so the bounds cover both
    cable_speed_mps: float | None

    def allowing(self, speeds_mps: Interval) -> "Movement":
        """With bounds that hold these speeds too."""
        return structs.replace(self, speeds_mps=self.speeds_mps.hull(speeds_mps))

    def run_since(self, time: Instant) -> Estimate:
        """How far the train has run since a recent instant."""
        return time_to_distance(
            time, self.now_ns, self.speed_mps, self.speeds_mps, self.max_acceleration_mps2
        )


def time_to_distance(
    time: Instant, now_ns: int, speed_mps: float, speeds_mps: Interval, max_mps2: float
) -> Estimate:
    shortest_s, longest_s = (now_ns - time.latest_ns) / 1e9, (now_ns - time.earliest_ns) / 1e9
    low_mps, high_mps = speeds_mps.low, speeds_mps.high
    change_m = max_mps2 * longest_s * longest_s / 2
    return Estimate(
        speed_mps * ((now_ns - time.best_ns) / 1e9),
        Interval(
            low_mps * (shortest_s if low_mps > 0 else longest_s) - change_m,
            high_mps * (longest_s if high_mps > 0 else shortest_s) + change_m,
        ),
    )


class Motion(Struct, frozen=True, gc=False):
    """The train as supervision sees it. With no position, its places are the odometer's."""

    time_ns: int
    front_m: float
    min_front_m: float
    max_front_m: float
    speed_mps: float
    speed_error_mps: float  # how much faster it may really be
    acceleration_mps2: float
    standstill: bool
    steady_acceleration_mps2: float = math.inf  # over a longer time

    @property
    def interval_m(self) -> Interval:
        return Interval(self.min_front_m, self.max_front_m)


class PassedGroup(Struct, frozen=True):
    group: Group
    in_place: bool  # it was found where it belongs


class Position(Struct, frozen=True, gc=False):
    """Where positioning puts the train's front."""

    ready: bool  # the wheels have started, and the sources have had time for a first look
    located: bool  # a source has confirmed the position
    bounded: bool  # the interval holds, located or not
    losses: int  # how often the position has been lost since power-up
    position_m: float
    bounds_m: Interval  # as the estimator keeps them
    interval_m: Interval  # the same with its margin: what the controller promises
    source: str
    groups: tuple[PassedGroup, ...]  # completed in this frame
    group_open: bool  # a group is being passed
    motion: Motion
    new_zone: bool = False  # the operator's start zone was taken in this frame
    limited_by: str = ""  # what accounts for most of the interval's width


class NewDay(Struct, frozen=True):
    """What replaces the loaded authority after a night."""

    authority: "Authority"
    track: "Track | None" = None  # the way out of the zone, for a train with no database
    binding: bool = False  # it replaces even an authority from balises


class Jogging(Struct, frozen=True):
    """A jog as the second channel sees it, while the train has no position of its own."""

    plan: "Plan"  # it ends where the jog must
    motion: Motion  # with the front as far ahead as it can be


class Dormancy(Struct, frozen=True, gc=False):
    """What the night asks of protection."""

    waking: bool = False
    asleep: bool = False
    holds_the_train: bool = False
    outputs: int = 0  # while waking
    jog: Jogging | None = None
    speeds_mps: Interval | None = None  # that a jog can have reached, whatever its one wheel says
    unattended: bool = False  # nobody has taken the train over since it fell asleep
    new_day: NewDay | None = None  # in the frame that it becomes known
    card: Card | None = None  # yesterday's


class StopCause(Enum):
    END_OF_AUTHORITY = auto()
    BALISE = auto()  # a group orders it, or has lost its signal's message
    LINKING = auto()
    CAB_SIGNAL = auto()


class Stop(Struct, frozen=True):
    cause: StopCause
    detail: str  # for the driver


class AdhesionCause(Enum):
    SLIP = "slip or slide was seen"
    DRIVER = "the driver has declared slippery rail"
    LINE = "the line declares slippery rail"
    BALISE = "a balise declares slippery rail"


class Permission(Struct, frozen=True, gc=False):
    """What the track allows."""

    plan: "Plan | None"  # None without an authority
    train: Train
    limits: AccelerationLimits
    trip: Stop | None = None  # ordered in this frame: the emergency brake
    stop: Stop | None = None  # likewise: the service brake, to a stand
    echo: Card | None = None  # waiting for the driver
    aspect: str | None = None
    overridden: bool = False  # an override was granted in this frame, which also acknowledges
    card: Card | None = None  # the latest, to be kept through a night
    unconfirmed: bool = False  # that card holds the train
    adhesion: AdhesionCause | None = None  # why it is reduced where the train is
    changing_cab: bool = False  # which holds the train


class Supervision(Struct, frozen=True, gc=False):
    """How the train stands against its limits. The default is for a mode that holds the brake."""

    status: Status = Status.NORMAL
    cause: str = ""  # of the last rise in status
    monitoring: str = "ceiling"
    ceiling_mps: float = 0.0
    permitted_mps: float = 0.0
    intervention_mps: float = 0.0
    release_mps: float = 0.0
    target_mps: float | None = None
    target_distance_m: float | None = None


class Health(Struct, frozen=True, gc=False):
    """What the self-tests say."""

    starting: bool  # devices are still being waited for
    passed: bool  # the devices have answered, and the brake's contacts follow the command
    proof_outputs: int  # what the proof of the brake wants next
    dropped_brakes: frozenset[int]


class Drive(Struct, frozen=True, gc=False):
    """What automatic driving asks for. Protection may take any of it away."""

    effort: Effort | None = None  # None for the full brake
    doors_at: int | None = None  # the call at which it wants the doors released
    change_cab: bool = False
    acknowledge_wanted: bool = False  # it has failed, and would try again
    state: Driving | None = None


class Doors(Enum):
    CLOSED = auto()
    RELEASED = auto()
    OPEN = auto()  # not released, and not known to be shut


class Decision(Struct, frozen=True, gc=False):
    """The final word on the brake."""

    mode: Mode = Mode.SELF_TEST
    outputs: int = 0
    feed_watchdog: bool = True
    acknowledge_wanted: bool = False
    supervision: Supervision = Supervision()
    shut_down: bool = False  # this was the last frame
    doors: Doors = Doors.CLOSED
