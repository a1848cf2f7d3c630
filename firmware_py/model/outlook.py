"""What the controller shows twice a second, beside each frame's state."""

from enum import StrEnum

from msgspec import Struct

from hal.samples import Card


class DeviceHealth(Struct, frozen=True):
    name: str
    age_ns: int | None  # of its newest valid sample
    ok: bool
    errors: int
    problem: str


class SourceView(Struct, frozen=True):
    """A source's last observation that was used, carried forward by odometry."""

    source: str
    position_m: float
    min_m: float
    max_m: float


class Outcome(StrEnum):
    """What became of a position source's observation."""

    USED = "used"
    UNCONFIRMED = "unconfirmed"  # it waits for more of its kind, or for a second witness
    OUTSIDE_INTERVAL = "outside_interval"
    OUTSIDE_GATE = "outside_gate"  # too far from the estimate for its noise
    STEPPED = "stepped"  # it leapt away from the source's earlier observations
    INCONSISTENT = "inconsistent"  # a balise group at odds with itself or the line
    UNRELIABLE = "unreliable"  # a fix, by its own account
    OFF_THE_MAP = "off_the_map"  # a fix beside the track, or turns that fit nowhere
    AMBIGUOUS = "ambiguous"  # it fits several places


class SourceReport(Struct, frozen=True, gc=False):
    """Why a source's latest observation was used or set aside."""

    source: str
    time_ns: int
    outcome: Outcome
    position_m: float | None = None
    innovation_m: float | None = None  # observation less estimate
    gate_m: float | None = None  # the largest innovation that passes, for a noisy source


class Outlook(Struct, frozen=True, kw_only=True):
    time_ns: int
    # Each step is a distance ahead of the front, and what holds from there. Empty with no position.
    limits_kmh: list[tuple[float, float]]
    gradients_permille: list[tuple[float, float]]
    sources: list[SourceView]
    devices: list[DeviceHealth]
    messages: list[str]  # the faults present, in the driver's words
    tests: dict[str, str]  # each self-test's latest result: pending, passed or failed
    monitor_only: bool  # there is no brake to apply
    parameters: Card  # in force; its number is 0
    echo: Card | None  # waiting for the driver's confirmation
    source_reports: list[SourceReport] = []
    hindrance: str = ""  # how reduced adhesion keeps the train from going on, if it does
    desk_direction: int = 1  # of the direction controller: forward 1, neutral 0, reverse -1
    slippery_switch: bool = False  # the desk's, which no operator's command turns off
