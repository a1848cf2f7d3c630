"""What the controller is handed: a clock and its devices."""

from typing import Protocol

from hal.samples import Commands, DeviceStatus, Inputs


class Clock(Protocol):
    """The controller's only source of time."""

    def now_ns(self) -> int:
        """Time since the run began. It never goes backwards."""

    def wait_until(self, deadline_ns: int) -> None: ...

    def stopwatch_ns(self) -> int:
        """Real elapsed time, for measuring cost only. No decision may depend on it."""


class Devices(Protocol):
    """All devices together, as the controller sees them."""

    devices: list[DeviceStatus]

    def read(self) -> Inputs: ...

    def write(self, commands: Commands) -> None: ...

    def apply_brakes(self) -> None:
        """The last resort after an exception. It must not rely on the frame's other work."""
