"""What a run and the display's process exchange, in JSON lines.

The process is sent `Listening`, and answers with a `Greeting`. It is then sent `Setup`, and a
`Picture` ten times a second, and passes both on to the page. It sends back each `PageCommand`.
"""

from typing import TYPE_CHECKING

from msgspec import Struct

from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from sim_hw import faults
from sim_hw.commands import Command
from sim_hw.referee import Truth

if TYPE_CHECKING:
    from footplate._recording.format import Header

SLOWEST, FASTEST = 0.1, 100.0  # times the wall clock


class Listening(Struct, frozen=True):
    host: str = "127.0.0.1"
    port: int = 0  # any that is free


class Greeting(Struct):
    """The server's first line: where it listens, or why it cannot."""

    address: str = ""
    loopback: bool = True
    problem: str = ""


class Part(Struct):
    """A part of the simulated train, and the faults that it can have."""

    units: int
    kinds: dict[str, faults.Size | None]


class Setup(Struct, kw_only=True):
    """What the page is told once."""

    scenario: str
    title: str
    way: str
    playback: bool
    speed: float  # at the start, in lockstep and playback
    truth_known: bool
    frame_ms: float
    direction: int
    train: str
    max_speed_kmh: float
    track_data: str
    cab_signal: bool
    parts: dict[str, Part]  # empty where there is no simulator to command


class Second(Struct, gc=False, array_like=True):
    """The timing of the frames in one second."""

    median_cost_us: int
    worst_cost_us: int
    worst_lateness_us: int


class Verdict(Struct):
    verdict: str
    reasons: list[str]


class Picture(Struct, kw_only=True):
    """All that the page shows at one moment."""

    time_ns: int
    state: State | None
    outlook: Outlook | None
    truth: Truth | None
    seconds: list[Second]
    missed_frames: int
    events: list[Event]  # the latest, oldest first
    event_count: int
    end: Verdict | None


class SetPace(Struct, frozen=True, tag=True):
    speed: float  # times the wall clock


class ForController(Struct, frozen=True, tag=True):
    """An operator's command. It stays text, since that is how a recording holds it."""

    text: str


PageCommand = SetPace | ForController | Command


def describe(header: "Header", units: dict[str, int], speed: float, playback: bool) -> Setup:
    configuration = header.configuration
    return Setup(
        scenario=header.scenario,
        title=header.title,
        way=header.way,
        playback=playback,
        speed=speed,
        truth_known=header.simulation is not None,
        frame_ms=header.frame_ns / 1e6,
        direction=configuration.mission.direction,
        train=configuration.train.name,
        max_speed_kmh=configuration.train.max_speed_kmh,
        track_data=configuration.rules.track_data,
        cab_signal=bool(header.bench.cab),
        parts={name: Part(count, faults.KINDS[name]) for name, count in units.items()},
    )
