"""Brake interface: a CiA 401 I/O module whose heartbeat consumer is the watchdog."""

from hal.channels import CanChannel
from hal.drivers.base import SetupError
from hal.drivers.canopen_node import CanopenDriver, Setup, optional
from hal.protocols import canopen
from hal.protocols.canopen import CanFrame
from hal.protocols.relay_boards import SECOND_SHIFT, with_second_contacts
from hal.samples import ALL_RELEASED, JOG, BrakeFeedback, Commands, Inputs
from hal.settings import BrakeSettings

_FEEDBACK_PERIOD_MS = 20
_ON_EVENT_OR_TIMER = 0xFF
_GO_PRE_OPERATIONAL = 0


class Cia401Driver(CanopenDriver):
    """Sends the brake outputs and the controller's heartbeat, and reads the contacts back."""

    profile = 401

    def __init__(self, settings: BrakeSettings, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._watchdog = settings.host_node << 16 | settings.watchdog_ms
        self._series = settings.series_contacts
        self._known_off = False
        self._heartbeat = canopen.heartbeat(settings.host_node, canopen.OPERATIONAL)
        self._output_frames = [
            CanFrame(canopen.RPDO1 + settings.node, bytes([self._with_second_contacts(outputs)]))
            for outputs in range((ALL_RELEASED | JOG) + 1)
        ]

    def write(self, now_ns: int, commands: Commands) -> None:
        # The heartbeat goes first: a module starts to watch only once it has seen one.
        # One that ignores outputs must go unfed until they are known to be off.
        if commands.feed_watchdog and (self.running or self._known_off):
            self._channel.send(self._heartbeat)
        outputs = commands.outputs if self.running and commands.feed_watchdog else 0
        self._known_off = self._known_off and not outputs
        self._channel.send(self._output_frames[outputs])

    def apply_brakes(self) -> None:
        """Goes straight to the port, since the frame's traffic may be half built."""
        self._channel.port.write([self._output_frames[0]])

    def _with_second_contacts(self, outputs: int) -> int:
        return with_second_contacts(outputs) if self._series else outputs

    def _begin(self, now_ns: int) -> None:
        # While the module may still listen: the set-up begins by making it deaf to outputs.
        self._channel.send(self._output_frames[0])
        super()._begin(now_ns)

    def _configure(self) -> Setup:
        yield canopen.write(0x6200, 1, 0, 1)
        self._known_off = True
        # A module without these objects has the safe values built in.
        yield from optional(canopen.write(0x6206, 1, 0xFF, 1))
        yield from optional(canopen.write(0x6207, 1, 0, 1))
        if (yield from optional(canopen.read(0x6207, 1))) & self._output_frames[-1].data[0]:
            raise SetupError("its outputs would stay on after an error (object 6207)")
        # Pre-operational after a trip, so that a late "release" frame does nothing.
        yield from optional(canopen.write(0x1029, 1, _GO_PRE_OPERATIONAL, 1))
        yield canopen.write(0x1016, 1, self._watchdog, 4)
        watchdog = yield canopen.read(0x1016, 1)
        if watchdog != self._watchdog:
            raise SetupError(f"its watchdog reads back {watchdog:08X}, not {self._watchdog:08X}")
        yield from optional(canopen.write(0x1800, 2, _ON_EVENT_OR_TIMER, 1))
        yield canopen.write(0x1800, 5, _FEEDBACK_PERIOD_MS, 2)

    def _take_pdo(self, data: bytes, inputs: Inputs) -> bool:
        if data:
            contacts = data[0] & ALL_RELEASED
            second = data[0] >> SECOND_SHIFT & ALL_RELEASED if self._series else None
            inputs.brakes.append(
                BrakeFeedback(self.status.unit, self._channel.since_ns, contacts, second)
            )
        return bool(data)
