"""What a driver from an outside package is written with. `footplate.drivers` makes it public.

These types are apart from the controller's own samples, which may change while these may not.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar


@dataclass(frozen=True)
class Turns:
    """From a tachometer. It must have been measured within 2 ms of `time_ns`."""

    time_ns: int
    turns: float  # of the wheel since any fixed moment, with the counter's wraps undone
    continuous: bool = True  # False if turns may have been lost since the last one
    resolution_turns: float = 0.0  # one count. Left at 0, a coarse counter's steps read as slip.
    edge_ns: int | None = None  # when the wheel stood exactly at `turns`, if the counter knows


@dataclass(frozen=True)
class Position:
    """From a position reader, measured between the two times. Off its track it gives None."""

    earliest_ns: int
    latest_ns: int
    position_m: float | None  # along the line, of the middle of the cell
    cell_m: float


@dataclass(frozen=True)
class Fix:
    """From a GNSS receiver, measured between the two times. With no fix it gives None."""

    earliest_ns: int
    latest_ns: int
    latitude_deg: float | None
    longitude_deg: float | None
    satellites: int | None = None
    hdop: float | None = None


@dataclass(frozen=True)
class YawRate:
    """From a gyro. A left turn is positive."""

    time_ns: int
    rate_dps: float


@dataclass(frozen=True)
class Acceleration:
    """From an accelerometer: specific force along the train, forwards positive, gravity in it."""

    time_ns: int
    force_mps2: float


@dataclass(frozen=True)
class GroundSpeed:
    """From a radar, forwards positive. While it has no reading it gives None."""

    time_ns: int
    speed_mps: float | None


Sample = Turns | Position | Fix | YawRate | Acceleration | GroundSpeed


@dataclass(frozen=True)
class Frame:
    """A CAN data frame. Its id has 11 bits, or 29 if it is extended."""

    id: int
    data: bytes
    extended: bool = False


class Link:
    """One frame on the device's serial port. `received` came between `since_ns` and `now_ns`."""

    def __init__(self, received: bytes, since_ns: int, now_ns: int) -> None:
        self.received = received
        self.since_ns = since_ns
        self.now_ns = now_ns
        self.sent = b""
        self.problems: list[str] = []

    def send(self, data: bytes) -> None:
        """It leaves at the end of this frame."""
        self.sent += data

    def complain(self, problem: str) -> None:
        """Count an error. `probe` and the fault's text show the last one."""
        self.problems.append(problem)


class CanLink:
    """One frame on the device's CAN bus. `received` came between `since_ns` and `now_ns`."""

    def __init__(self, received: list[Frame], since_ns: int, now_ns: int) -> None:
        self.received = received
        self.since_ns = since_ns
        self.now_ns = now_ns
        self.sent: list[Frame] = []
        self.problems: list[str] = []

    def send(self, frame: Frame) -> None:
        """It leaves at the end of this frame."""
        self.sent.append(frame)

    def complain(self, problem: str) -> None:
        """Count an error. `probe` and the fault's text show the last one."""
        self.problems.append(problem)


class Twin(ABC):
    """Base of the virtual device that a driver may bring. It does the reverse of its driver."""

    cycle_ms: float = 10.0

    def __init__(self, keys: Any) -> None:
        self.keys = keys

    @abstractmethod
    def step(self, link: Any, sensed: Any) -> None:
        """Called once a cycle with nothing received, and whenever the driver has sent something.

        `link` is of the kind that the driver gets, and `sensed` is a sample of its role.
        """


class _Plugin(ABC):
    """What both kinds of driver have."""

    role: ClassVar[str]  # tachometer, address, gnss, gyro, accelerometer or radar
    twin: ClassVar[type[Twin] | None] = None

    @dataclass
    class Keys:
        """The driver's own keys in the bench file, as a dataclass."""

    def __init__(self, keys: Any) -> None:
        self.keys = keys


class Driver(_Plugin):
    """Base of an outside package's driver for a device on a serial port.

    It must not block, and must use no clock, file or random numbers, or a replay would differ.
    """

    @abstractmethod
    def step(self, link: Link) -> Iterable[Sample]:
        """Called once a frame."""


class CanDriver(_Plugin):
    """The same for a device on a CAN bus. It is given every frame of that bus."""

    @abstractmethod
    def step(self, link: CanLink) -> Iterable[Sample]:
        """Called once a frame."""
