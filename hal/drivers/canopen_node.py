"""The life of a CANopen node as its driver sees it: configure, start, watch, and begin again.

A driver's set-up is a generator that yields SDO requests and is sent their results. It advances
by at most one request a frame, so nothing waits.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Generator

from hal.channels import CanChannel
from hal.drivers.base import PORT_DOWN, SetupError
from hal.protocols import canopen
from hal.protocols.canopen import CanFrame, Sdo
from hal.samples import INPUT_TIMEOUT_NS, DeviceStatus, Inputs
from hal.settings import NodeSettings

Setup = Generator[Sdo, int, None]

_SDO_TIMEOUT_NS = 100_000_000
_RETRY_NS = 500_000_000
_HEARTBEAT_MS = 100


def optional(request: Sdo) -> Generator[Sdo, int, int]:
    """A request that a node may refuse. It then reads as 0."""
    with contextlib.suppress(SetupError):
        return (yield request)
    return 0


class CanopenDriver(ABC):
    """Base of the CANopen drivers: configures and starts a node, and again if it is lost."""

    profile: int

    def __init__(self, settings: NodeSettings, unit: int, channel: CanChannel) -> None:
        self.status = DeviceStatus(settings.role, unit)
        self.running = False
        self._channel = channel
        self._node = settings.node
        self._pdo_id = canopen.TPDO1 + settings.node
        self._device_kind = 0  # the upper half of its device type, which the profile defines
        self._setup: Setup | None = None
        self._request: Sdo | None = None
        self._deadline_ns = 0  # for the reply, the next PDO, or the next attempt
        self._seen_operational = False

    @abstractmethod
    def _configure(self) -> Setup: ...

    @abstractmethod
    def _take_pdo(self, data: bytes, inputs: Inputs) -> bool:
        """Add the PDO's sample to `inputs`, and say whether it was valid."""

    def read(self, inputs: Inputs) -> None:
        channel = self._channel
        pdo = None
        for frame in channel.traffic.received:
            if frame.id == self._pdo_id:
                pdo = frame.data
            elif frame.id & canopen.NODE_MASK == self._node:
                self._take_service(frame, inputs.now_ns)
        if pdo is not None and self.running:
            if self._take_pdo(pdo, inputs):
                self.status.heard_ns = channel.since_ns
                self.status.problem = ""
                self._deadline_ns = inputs.now_ns + INPUT_TIMEOUT_NS
            else:
                self.status.errors += 1
        if inputs.now_ns >= self._deadline_ns:
            self._begin(inputs.now_ns)

    def _take_service(self, frame: CanFrame, now_ns: int) -> None:
        service = frame.id - self._node
        if service == canopen.SDO_REPLY:
            self._take_reply(canopen.decode_sdo(frame.data), now_ns)
        elif service == canopen.HEARTBEAT and len(frame.data) == 1:
            self._take_state(frame.data[0], now_ns)
        elif service == canopen.EMERGENCY and self.running:
            self._take_emergency(canopen.emergency_code(frame.data), now_ns)

    def _take_emergency(self, code: int | None, now_ns: int) -> None:
        if code == canopen.HEARTBEAT_LOST:
            self._give_up("its watchdog has tripped", now_ns)

    def _take_state(self, state: int, now_ns: int) -> None:
        if state == canopen.BOOT_UP:
            self._give_up("it has restarted", now_ns)
        elif state == canopen.OPERATIONAL:
            self._seen_operational = self.running
        elif self._seen_operational:  # an older state may still be on its way just after the start
            self._give_up("it has left the operational state", now_ns)

    def _take_reply(self, reply: Sdo | None, now_ns: int) -> None:
        request = self._request
        if request is None or reply is None or reply.place != request.place:
            return
        if reply.command == canopen.ABORT:
            reason = canopen.ABORT_TEXTS.get(reply.value, f"abort {reply.value:08X}")
            self._advance(SetupError(f"it refuses object {reply.place} ({reason})"), now_ns)
        elif request.command == canopen.WRITE:
            if reply.command == canopen.WRITE_REPLY:
                self._advance(0, now_ns)
        elif reply.command == canopen.READ_REPLY and reply.size:
            self._advance(reply.value, now_ns)

    def _begin(self, now_ns: int) -> None:
        if not self._channel.traffic.up:
            self.status.problem = PORT_DOWN
        elif self.running:
            self.status.problem = f"node {self._node} sends no valid data"
        elif self._request is not None:
            self.status.problem = f"node {self._node} does not answer; check its id and bitrate"
        self.running = self._seen_operational = False
        self._channel.send(canopen.nmt(canopen.ENTER_PRE_OPERATIONAL, self._node))
        self._setup = self._whole_setup()
        self._ask(next(self._setup), now_ns)

    def _whole_setup(self) -> Setup:
        self._device_kind, profile = divmod((yield canopen.read(0x1000)), 1 << 16)
        if profile != self.profile:
            raise SetupError(f"node {self._node} has profile {profile}, not CiA {self.profile}")
        yield from self._configure()
        yield from optional(canopen.write(0x1017, 0, _HEARTBEAT_MS, 2))

    def _advance(self, result: int | SetupError, now_ns: int) -> None:
        setup = self._setup
        if setup is None:
            return
        try:
            self._ask(
                setup.send(result) if isinstance(result, int) else setup.throw(result), now_ns
            )
        except SetupError as error:
            self._give_up(str(error), now_ns + _RETRY_NS)
        except StopIteration:
            self._channel.send(canopen.nmt(canopen.START, self._node))
            self._setup = self._request = None
            self._deadline_ns = now_ns + INPUT_TIMEOUT_NS
            self.running = True

    def _ask(self, request: Sdo, now_ns: int) -> None:
        self._request = request
        self._deadline_ns = now_ns + _SDO_TIMEOUT_NS
        self._channel.send(CanFrame(canopen.SDO_REQUEST + self._node, canopen.encode_sdo(request)))

    def _give_up(self, problem: str, retry_ns: int) -> None:
        self.running = self._seen_operational = False
        self._setup = self._request = None
        self._deadline_ns = retry_ns
        self.status.heard_ns = None
        self.status.problem = problem
