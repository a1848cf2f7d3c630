"""What every driver offers."""

from typing import Protocol

from hal.samples import Commands, DeviceStatus, Inputs

PORT_DOWN = "its port is gone; check the plug, and that no other program reads it"


class SetupError(Exception):
    """The device cannot be used as it is."""


class Driver(Protocol):
    status: DeviceStatus

    def read(self, inputs: Inputs) -> None:
        """Turn this frame's traffic into samples, and add them to `inputs`."""

    def write(self, now_ns: int, commands: Commands) -> None:
        """Put this frame's output on the channel."""


class BrakeDriver(Driver, Protocol):
    def apply_brakes(self) -> None:
        """Drop every relay at once, outside the frame's usual order."""
