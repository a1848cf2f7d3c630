"""What a recording holds. docs/recording.md describes it for users."""

from datetime import UTC, datetime
from typing import Any, Self

from msgspec import Struct

from firmware_py.model.events import Event
from firmware_py.model.line import Line
from firmware_py.model.mission import Configuration
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.model.stored import Start
from hal.bench import Bench
from hal.channels import ByteTraffic, CanTraffic
from sim_hw.referee import Truth
from sim_hw.scenario import RedSignal, SlipperyPatch

FORMAT = 1


class Simulation(Struct, kw_only=True):
    """What the simulator was told, and the controller was not."""

    start_m: float
    driver: str
    adhesion: float
    red_signals: tuple[RedSignal, ...]
    faults: list[str]
    line: Line | None = None  # where the controller was given less of it
    slippery: tuple[SlipperyPatch, ...] = ()


class Algorithm(Struct, frozen=True):
    name: str  # FILE.py:NAME or MODULE:NAME
    source_crc: int | None = None  # of the file that defines it, where that is all there is to it


class UserAlgorithms(Struct, frozen=True):
    """What ran in place of Footplate's own, or beside them. The recording holds no code."""

    estimator: Algorithm | None = None
    supervisor: Algorithm | None = None
    shadow: bool = False
    budget_ms: float | None = None  # for each call; None for no limit

    def by_role(self) -> dict[str, Algorithm]:
        both = {"estimator": self.estimator, "supervisor": self.supervisor}
        return {role: one for role, one in both.items() if one}


class Header(Struct, kw_only=True):
    format: int = FORMAT
    version: str
    way: str  # lockstep, realtime or bench
    scenario: str
    title: str = ""
    explanation: str = ""
    command: list[str] = []  # that makes the same run, given the commands by hand too
    records_commands: bool = False  # an older recording does not hold those
    other_controller: bool = False  # not Footplate's, so a state is what the rig saw of it
    seed: int
    frame_ns: int
    bench: Bench
    configuration: Configuration
    simulation: Simulation | None
    algorithms: UserAlgorithms | None = None

    @property
    def time_ns(self) -> int:
        return 0


class WallClock(Struct):
    """When time zero was. Only a run on the wall clock has it."""

    time_ns: int
    unix_ns: int
    utc: str  # the same, in ISO 8601

    @classmethod
    def at_zero(cls, unix_ns: int) -> Self:
        moment = datetime.fromtimestamp(unix_ns / 1e9, UTC)
        return cls(0, unix_ns, moment.isoformat(timespec="milliseconds"))


class Boot(Struct):
    """A new controller has started. Its frames count from 0."""

    time_ns: int
    boot_id: int
    start: Start


class Frame(Struct, gc=False):
    """Every input of one frame, and every byte that it sent."""

    number: int
    time_ns: int  # the frame's one reading of the clock
    serial: dict[str, ByteTraffic]
    can: dict[str, CanTraffic]
    orders: list[str]


class Failure(Struct, frozen=True):
    role: str  # estimator or supervisor
    reason: str
    overran: bool = False  # which no input shows, so a replay takes it from here


class Answer(Struct):
    """What the user's algorithms gave in one frame. Positions are of the first cab's front."""

    time_ns: int
    position_m: float | None = None
    min_m: float | None = None
    max_m: float | None = None
    demand: str | None = None
    failures: list[Failure] = []  # that are new in this frame


class HandCommand(Struct):
    """What someone did to the run, before the frame that was due at this time."""

    time_ns: int
    text: str


class FrameTiming(Struct, gc=False):
    time_ns: int
    compute_ns: int
    lateness_ns: int
    missed_frames: int  # since the run began


class Gap(Struct):
    """Messages were dropped here, because the disk did not keep up."""

    time_ns: int
    until_ns: int
    messages: int


class End(Struct):
    """The last message. A recording without one was cut short."""

    time_ns: int
    frames: int
    verdict: str
    reasons: list[str]
    figures: dict[str, Any] = {}  # the keys of the result that do not depend on the machine
    cause: str = ""  # why the run ended: a value of `Ending`


Message = (
    WallClock
    | Boot
    | HandCommand
    | Frame
    | State
    | Outlook
    | Answer
    | Event
    | Truth
    | FrameTiming
    | Gap
    | End
)

TOPICS: dict[type, str] = {
    Header: "/header",
    WallClock: "/wall_clock",
    Boot: "/boot",
    HandCommand: "/command",
    Frame: "/frame",
    State: "/state",
    Outlook: "/outlook",
    Event: "/event",
    Truth: "/truth",
    FrameTiming: "/timing",
    Gap: "/gap",
    End: "/end",
    Answer: "/answer",
}
