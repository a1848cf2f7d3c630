"""A bench's drivers on their ports: the controller's one way to the world."""

from typing import cast

from hal.bench import Bench
from hal.catalogue import BY_SETTINGS
from hal.channels import ByteChannel, ByteTraffic, CanChannel, CanTraffic
from hal.drivers.base import BrakeDriver, Driver
from hal.drivers.link_device import LinkDriver
from hal.drivers.polling import PolledDriver, PolledLine
from hal.interfaces import Clock
from hal.opening import Ports, open_ports, port_name
from hal.samples import Commands, Inputs
from hal.settings import CanSettings, DeviceSettings, LinkSettings, PolledSettings
from hal.settings.plugins import CanPluginSettings
from hal.settings.polled import round_ns

__all__ = ["Ports", "Rig", "open_ports"]

_UNFED = Commands(feed_watchdog=False)


class Rig:
    """All of a bench's drivers, read at the start of a frame and written at its end."""

    def __init__(self, bench: Bench, ports: Ports, clock: Clock, boot_id: int) -> None:
        self.now_ns = 0
        self.inputs = Inputs(0)  # the last that were read
        self._clock = clock
        self._serial = {name: ByteChannel(port) for name, port in ports.serial.items()}
        self._can = {name: CanChannel(port) for name, port in ports.can.items()}
        self._channels: list[CanChannel | ByteChannel] = [
            *self._can.values(),
            *self._serial.values(),
        ]
        self._lines = self._polled_lines(bench)
        self._drivers = [
            self._build(bench, device, unit, boot_id) for unit, device in bench.devices
        ]
        self.devices = [driver.status for driver in self._drivers]
        self._links = [driver for driver in self._drivers if isinstance(driver, LinkDriver)]
        self._seconds = [
            driver
            for driver in self._drivers
            if driver.status.unit and driver.status.role not in ("tachometer", "brake")
        ]
        self._firsts = [driver for driver in self._drivers if driver not in self._seconds]

    def read(self) -> Inputs:
        for channel in self._channels:
            channel.poll()
        # Read after the ports, so that everything received is surely older than this.
        self.now_ns = now_ns = self._clock.now_ns()
        for bus in self._can.values():
            bus.date(now_ns)
        if self._lines:
            for line in self._lines.values():
                line.listen(now_ns)
        self.inputs = inputs = Inputs(now_ns, self.devices)
        for driver in self._firsts:
            driver.read(inputs)
        if self._seconds:
            inputs.second = Inputs(now_ns)
            for driver in self._seconds:
                driver.read(inputs.second)
        return inputs

    def write(self, commands: Commands) -> None:
        dropped = commands.dropped_brakes
        for driver in self._drivers:
            unfed = dropped and driver.status.role == "brake" and driver.status.unit in dropped
            driver.write(self.now_ns, _UNFED if unfed else commands)
        if self._lines:
            for line in self._lines.values():
                line.ask(self.now_ns)
        for channel in self._channels:
            channel.flush()

    def keep_links_alive(self) -> None:
        """Before `write`, for a caller that has no display for the desk and no report to send."""
        for driver in self._links:
            driver.keep_alive(self.now_ns)

    def apply_brakes(self) -> None:
        for driver in self._drivers:
            if driver.status.role == "brake":
                cast(BrakeDriver, driver).apply_brakes()

    def traffic(self) -> tuple[dict[str, ByteTraffic], dict[str, CanTraffic]]:
        """This frame's traffic, which no later frame changes."""
        return (
            {name: channel.traffic for name, channel in self._serial.items()},
            {name: channel.traffic for name, channel in self._can.items()},
        )

    def _polled_lines(self, bench: Bench) -> dict[str, PolledLine]:
        return {
            device.port: PolledLine(
                self._serial[device.port],
                cast(type[PolledDriver], BY_SETTINGS[type(device)].driver).deframer(),
                round_ns(bench.sharing(device.port)),
            )
            for _, device in bench.devices
            if isinstance(device, PolledSettings)
        }

    def _build(self, bench: Bench, device: DeviceSettings, unit: int, boot_id: int) -> Driver:
        build = BY_SETTINGS[type(device)].driver
        if isinstance(device, CanPluginSettings):
            return build(device, unit, self._can[device.bus], bench.canopen_ids(device.bus))
        if isinstance(device, CanSettings):
            return build(device, unit, self._can[device.bus])
        if isinstance(device, PolledSettings):
            return build(device, unit, self._lines[device.port])
        channel = self._serial[port_name(device, unit)]
        if isinstance(device, LinkSettings):
            return build(device, unit, channel, boot_id)
        return build(device, unit, channel)
