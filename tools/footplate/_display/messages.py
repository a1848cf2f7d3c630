"""What a run and the display's process exchange, in JSON lines.

The process is sent `Listening`, and answers with a `Greeting`. It is then sent `Setup`, and a
`Picture` ten times a second, and passes both on to the page. It sends back each `PageCommand`.
"""

import os
from enum import StrEnum
from pathlib import Path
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
    recording: str = ""  # its path


class Second(Struct, gc=False, array_like=True):
    """The timing of the frames in one second."""

    median_cost_us: int
    worst_cost_us: int
    worst_lateness_us: int


class Verdict(Struct):
    verdict: str
    reasons: list[str]
    cause: str = ""  # why the run has ended, as a sentence
    judged: str = ""


class Action(StrEnum):
    """What advice can ask for. The page's advice.js has a button for each."""

    ACKNOWLEDGE = "acknowledge"
    OVERRIDE = "override"
    START_ZONE = "start_zone"
    TRAIN_DATA = "train_data"
    RAIL_IS_GOOD = "rail_is_good"
    CLEAR_INJECTIONS = "clear_injections"
    TAKE_HANDLE = "take_handle"
    CHANGE_CAB = "change_cab"
    WAKE = "wake"
    END_RUN = "end_run"


class Step(Struct, frozen=True):
    text: str
    action: Action | None = None
    progress: str = ""  # in a procedure that runs by itself: done, now or later


class Advice(Struct):
    """Why the train is held, and what can be done next."""

    title: str
    why: str
    steps: list[Step]
    needs_driver: bool = False  # the journey will not go on by itself


class Line(Struct, gc=False):
    """A message for the driver about something that has happened."""

    time_ns: int
    text: str


class Cab(Struct):
    """What the cab says in words."""

    status: str
    forced: bool  # the controller brakes against the driver
    slipping: bool
    present: list[str]
    past: list[Line]  # oldest first
    advice: Advice | None


class DeviceRow(Struct, gc=False):
    name: str
    health: str
    tone: str  # good, caution or bad


class Injection(Struct, gc=False):
    """An injected fault that lasts."""

    name: str  # by which it is cleared
    size: str
    left_s: float | None  # None if it has no end


class Closing(Struct):
    """The run is near its end, or is kept from it."""

    at_rest: bool  # or else at its time limit
    kept: bool  # for somebody at the page
    in_s: float | None  # on the wall clock; None for as long as it is kept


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
    cab: Cab | None = None
    devices: list[DeviceRow] = []
    injections: list[Injection] = []
    closing: Closing | None = None


class SetPace(Struct, frozen=True, tag=True):
    speed: float  # times the wall clock


class ForController(Struct, frozen=True, tag=True):
    """An operator's command. It stays text, since that is how a recording holds it."""

    text: str


class PageOpen(Struct, frozen=True, tag=True):
    """Sent once a second. It changes nothing but how soon the run may end."""

    filling: bool  # a form is open, or the user has asked to keep running


PageCommand = SetPace | PageOpen | ForController | Command


def describe(
    header: "Header", path: Path, units: dict[str, int], speed: float, playback: bool
) -> Setup:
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
        recording=os.fsencode(path.absolute()).decode(errors="replace"),
    )
