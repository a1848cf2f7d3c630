"""What crosses the line between drivers and controller: samples in, commands out.

Times are integer nanoseconds on the executive's clock. `unit` counts the devices of a role from 0.
"""

from enum import IntEnum, IntFlag
from typing import Final

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from hal.radio import GroundMessage, RadioAuthority, TrainReport
from hal.telegram import Telegram

# Brake outputs and their feedback contacts. A set bit is an energised relay, so 0 is safe.
EMERGENCY_RELEASED: Final = 0x01
SERVICE_RELEASED: Final = 0x02
TRACTION_ALLOWED: Final = 0x04
ALL_RELEASED: Final = 0x07
JOG: Final = 0x08  # asks for low forward traction with no driver; it has no feedback contact

INPUT_TIMEOUT_NS: Final = 150_000_000


class Mode(IntEnum):
    SELF_TEST = 0
    STANDBY = 1
    RESTRICTED_MANUAL = 2
    FULL_SUPERVISION = 3
    TRIP = 4
    FAILURE = 5
    SHUTDOWN = 6
    DORMANT = 7
    WAKE_UP = 8


class Status(IntEnum):
    """How far the train has gone past its supervision limits."""

    NORMAL = 0
    INDICATION = 1
    OVERSPEED = 2
    WARNING = 3
    SERVICE_BRAKE = 4
    EMERGENCY_BRAKE = 5


class Instant(Struct, frozen=True, gc=False):
    """When a device with its own clock measured something: best guess and hard bounds."""

    best_ns: int
    earliest_ns: int
    latest_ns: int

    def before(self, span_ns: int) -> "Instant":
        return Instant(self.best_ns - span_ns, self.earliest_ns - span_ns, self.latest_ns - span_ns)


class CountDoubt(Struct, frozen=True, gc=False):
    """What is unsure about the turns of a sensor that sends in its own time, or only a speed."""

    timing_ns: int  # how far the sample's real time may be from its stamp; this changes slowly
    late_ns: int  # how much older than an encoder's the sample gets before the next is due
    turns_per_s: float  # how fast an error may gather in `turns`


class TachometerSample(Struct, frozen=True, gc=False):
    unit: int
    time_ns: int
    turns: float  # of the wheel, forwards positive, with counter wraps undone
    continuous: bool  # False if turns were lost since the last sample
    resolution_turns: float = 0.0  # one count: at `time_ns` the wheel was this close to `turns`
    edge_ns: int | None = None  # when it stood exactly at `turns`, if the counter times its edges
    doubt: CountDoubt | None = None


class AccelerometerSample(Struct, frozen=True, gc=False):
    time_ns: int
    force_mps2: float  # specific force along the train, forwards positive, with gravity and bias
    antenna_offset_m: float = 0.0  # of the middle of the vehicle that carries it
    unit: int = 0


class RadarSample(Struct, frozen=True, gc=False):
    time_ns: int
    speed_mps: float | None  # over the ground, forwards positive; None while it has no reading
    unit: int = 0


class BrakeFeedback(Struct, frozen=True, gc=False):
    unit: int
    time_ns: int
    contacts: int
    second_contacts: int | None = None  # of a module with two in series for each output


class TractionFeedback(Struct, frozen=True, gc=False):
    time_ns: int
    doors_closed: bool  # the loop through every door is made
    automatic: bool  # the driver's switch gives the train to the controller


class AddressScan(Struct, frozen=True, gc=False):
    """One turn of the ground transmitter through the wires R, G0, G1, ..."""

    time: Instant  # the middle of R's slot
    slot_ns: int
    station: int
    cable: int
    signals: bytes  # in-phase and quadrature of each wire, as little-endian i16
    antenna_offset_m: float  # behind the train's front


class PositionReading(Struct, frozen=True, gc=False):
    """From a reader that works out its antenna's place on the line by itself."""

    time: Instant
    position_m: float  # the middle of the cell
    cell_m: float
    antenna_offset_m: float


class BaliseIdentity(Struct, frozen=True, gc=False):
    region: int
    group: int
    index: int

    def __str__(self) -> str:
        return f"{self.region}/{self.group}/{self.index}"


class BalisePassage(Struct, frozen=True, gc=False):
    time: Instant  # when the antenna was over the balise's centre
    identity: BaliseIdentity
    antenna_offset_m: float
    telegram: Telegram | None = None  # None from a reader that gives only the identity
    user_data: bytes = b""  # from which the telegram was read


class StartZoneEntry(Struct, frozen=True, gc=False):
    """The operator's word on where the front stands."""

    number: int  # from 0 to 65535, and new at each entry
    low_m: float
    high_m: float


class DeskSample(Struct, frozen=True, gc=False):
    acknowledge: bool
    override: bool = False  # the signaller allows the train on without an authority
    direction: int = 1  # of the direction controller: forward 1, neutral 0, reverse -1
    confirmed: int = 0  # the number of the card whose echo the driver has confirmed
    # Each is true from when its effort is asked for until the force has gone, or None if not given.
    traction: bool | None = None
    braking: bool | None = None
    slippery_rail: bool = False  # the driver's switch for reduced adhesion
    start_zone: StartZoneEntry | None = None
    clear_m: int | None = None  # with the override: how far from the front the way is clear
    change_cab: bool = False  # the button
    far_cab: bool = False  # the vehicle's cab relay has made the far cab the leading one


class Card(Struct, frozen=True, gc=False):
    """The train's parameters as entered, not yet checked."""

    number: int  # not 0, and new at each insertion
    freight: bool
    length_m: int
    mass_t: int
    braking_permille: int  # the braking ratio or brake percentage; 0 leaves the brakes as they are


class CoilBlock(Struct, frozen=True, gc=False):
    """Rail current under the cab signal's coil."""

    end: Instant  # of its last sample
    rate_hz: int
    lost_samples: int  # between the block before and this one
    amps: NDArray[np.float64]
    antenna_offset_m: float


class SatelliteFix(Struct, frozen=True, gc=False):
    """One epoch of a GNSS receiver. What it did not give is None."""

    time: Instant  # of the measurement, not of its arrival
    latitude_deg: float | None  # None with no fix
    longitude_deg: float | None
    satellites: int | None
    hdop: float | None
    antenna_offset_m: float
    speed_mps: float | None = None  # over the ground, without a sign


class YawRate(Struct, frozen=True, gc=False):
    time_ns: int
    rate_dps: float  # a left turn is positive
    antenna_offset_m: float  # of the middle of the vehicle that carries the gyro


class DeviceStatus(Struct):
    """When a device was last heard and what is wrong with it. Its driver keeps it up to date."""

    role: str
    unit: int
    heard_ns: int | None = None  # the time of its newest valid sample
    problem: str = ""  # why it is not heard, if the driver knows
    errors: int = 0
    latency_ns: int = 0  # how much longer than a CAN node it may take to show a command's effect

    @property
    def name(self) -> str:
        return f"{self.role}.{self.unit + 1}"


class Inputs(Struct):
    """Everything that arrived for one frame."""

    now_ns: int
    devices: list[DeviceStatus] = []
    tachometers: list[TachometerSample] = []
    brakes: list[BrakeFeedback] = []
    scans: list[AddressScan] = []
    passages: list[BalisePassage] = []
    desks: list[DeskSample] = []
    cards: list[Card] = []
    coil_blocks: list[CoilBlock] = []
    fixes: list[SatelliteFix] = []
    yaw_rates: list[YawRate] = []
    accelerations: list[AccelerometerSample] = []
    radar_speeds: list[RadarSample] = []
    tractions: list[TractionFeedback] = []
    readings: list[PositionReading] = []
    ground_messages: list[GroundMessage] = []
    authorities: list[RadioAuthority] = []
    # From the second device of each doubled role. Tachometers and brakes name their unit instead.
    second: "Inputs | None" = None


class Lack(IntFlag):
    """What the controller lacks, which tells a driver whom to call when his train is held."""

    NOTHING = 0
    POSITION = 1
    PRECISION = 2  # the position interval is wide
    AUTHORITY = 4  # it has none, or runs on mere leave to move
    ADHESION = 8  # it counts on poor rail, here or where that keeps the train from going on


class Display(Struct, frozen=True, gc=False):
    """What the driver is shown. Without a target, its distance is negative."""

    mode: Mode
    status: Status
    acknowledge_wanted: bool
    speed_mps: float
    permitted_mps: float
    target_mps: float
    target_distance_m: float
    release_mps: float  # 0 for none
    aspect: str = ""  # of the cab signal
    lacks: Lack = Lack.NOTHING
    far_cab: bool = False  # which cab is to lead; the vehicle follows this at standstill


class Effort(Struct, frozen=True, gc=False):
    """What automatic driving asks for, as accelerations of the empty train. Neither is negative."""

    traction_mps2: float
    brake_mps2: float


class Commands(Struct):
    """What one frame sends. The default applies the brakes."""

    outputs: int = 0
    feed_watchdog: bool = True
    display: Display | None = None
    echo: Card | None = None  # for the driver to confirm
    report: TrainReport | None = None
    dropped_brakes: frozenset[int] = frozenset()  # units to leave unfed, with their outputs off
    effort: Effort | None = None  # None asks the traction and brake device for its full brake
    release_doors: bool = False
