"""A virtual CANopen node: network management, heartbeat, an SDO server and one transmit PDO."""

import random
from abc import abstractmethod

from msgspec import Struct

from hal.bench import NodeSettings
from hal.protocols import canopen
from hal.protocols.canopen import CanFrame, Sdo
from sim_hw.devices.base import NEVER_NS, VirtualDevice, garble_frame

Place = tuple[int, int]

PDO_ID, PDO_TYPE, PDO_TIMER = (0x1800, 1), (0x1800, 2), (0x1800, 5)
_HEARTBEAT_MS = (0x1017, 0)
_LAST_SYNC_TYPE = 240
_NMT_STATES = {
    canopen.START: canopen.OPERATIONAL,
    canopen.STOP: canopen.STOPPED,
    canopen.ENTER_PRE_OPERATIONAL: canopen.PRE_OPERATIONAL,
}


class Entry(Struct):
    size: int
    value: int
    writable: bool = True


class CanopenNode(VirtualDevice[CanFrame]):
    """Base of the virtual CANopen devices: their state and their object dictionary."""

    def __init__(self, settings: NodeSettings, unit: int, chance: random.Random) -> None:
        super().__init__(settings.role, unit, chance)
        self.node = settings.node
        self.accepted_ids: set[int] = {
            canopen.NMT,
            canopen.SDO_REQUEST + self.node,
        }  # its CAN filter
        self._heartbeat_ns: int = NEVER_NS
        self._pdo_ns: int = NEVER_NS
        self._boot(0)

    @abstractmethod
    def _factory_objects(self) -> dict[Place, Entry]: ...

    @abstractmethod
    def _pdo_data(self, now_ns: int) -> bytes: ...

    def _read_object(self, place: Place, now_ns: int) -> int:
        return self.objects[place].value

    def _write_object(self, place: Place, value: int, now_ns: int) -> None:
        self.objects[place].value = value
        if place in (_HEARTBEAT_MS, PDO_TIMER, PDO_TYPE):
            self._restart_timers(now_ns)

    def _next_wake_ns(self) -> int:
        return min(self._heartbeat_ns, self._pdo_ns)

    def wake(self, now_ns: int) -> None:
        if now_ns >= self._heartbeat_ns:
            self._heartbeat_ns = self._after(_HEARTBEAT_MS, now_ns)
            self._send(canopen.heartbeat(self.node, self.state), now_ns)
        if now_ns >= self._pdo_ns:
            self._pdo_ns = self._after(PDO_TIMER, now_ns)
            self._send_pdo(now_ns)
        self.wake_ns = self._next_wake_ns()

    def _hear(self, item: CanFrame, now_ns: int) -> None:
        if item.id == canopen.SYNC:
            if len(item.data) <= 1:
                self._hear_sync(now_ns)
        elif item.id == canopen.NMT:
            if len(item.data) == 2 and item.data[1] in (0, self.node):
                self._obey(item.data[0], now_ns)
        elif item.id == canopen.SDO_REQUEST + self.node and self.state != canopen.STOPPED:
            request = canopen.decode_sdo(item.data)
            if request is not None and request.command != canopen.ABORT:
                reply = canopen.encode_sdo(self._serve(request, now_ns))
                self._send(CanFrame(canopen.SDO_REPLY + self.node, reply), now_ns)

    def _hear_sync(self, now_ns: int) -> None:
        every = self.objects[PDO_TYPE].value
        self._syncs += 1
        if every and self._syncs % every == 0:
            self._send_pdo(now_ns + self._latency_ns())

    def _send_pdo(self, now_ns: int) -> None:
        identifier = self.objects[PDO_ID].value
        if self.state == canopen.OPERATIONAL and not identifier & canopen.PDO_DISABLED:
            self._send(CanFrame(identifier & 0x7FF, self._pdo_data(now_ns)), now_ns)

    def _obey(self, command: int, now_ns: int) -> None:
        if command in _NMT_STATES:
            self.state = _NMT_STATES[command]
        elif command in (canopen.RESET_NODE, canopen.RESET_COMMUNICATION):
            self._boot(now_ns)

    def _boot(self, now_ns: int) -> None:
        self.state = canopen.PRE_OPERATIONAL
        self.objects = {
            (0x1001, 0): Entry(1, 0, writable=False),
            _HEARTBEAT_MS: Entry(2, 0),
            (0x1800, 0): Entry(1, 5, writable=False),
            PDO_ID: Entry(4, canopen.TPDO1 + self.node),
            PDO_TYPE: Entry(1, 0xFF),
            PDO_TIMER: Entry(2, 0),
            (0x1A00, 0): Entry(1, 1),
        } | self._factory_objects()
        self._syncs = 0
        self._restart_timers(now_ns)
        self._send(canopen.heartbeat(self.node, canopen.BOOT_UP), now_ns)

    def _restart_timers(self, now_ns: int) -> None:
        self._heartbeat_ns = self._after(_HEARTBEAT_MS, now_ns)
        on_timer = self.objects[PDO_TYPE].value > _LAST_SYNC_TYPE
        (self.accepted_ids.discard if on_timer else self.accepted_ids.add)(canopen.SYNC)
        self._pdo_ns = self._after(PDO_TIMER, now_ns) if on_timer else NEVER_NS
        self.wake_ns = self._next_wake_ns()

    def _after(self, timer: Place, now_ns: int) -> int:
        period_ms = self.objects[timer].value
        return now_ns + period_ms * 1_000_000 if period_ms else NEVER_NS

    def _serve(self, request: Sdo, now_ns: int) -> Sdo:
        place = request.index, request.sub
        entry = self.objects.get(place)
        if request.command not in (canopen.READ, canopen.WRITE):
            refusal = canopen.UNKNOWN_COMMAND
        elif entry is None:
            known = any(index == request.index for index, _ in self.objects)
            refusal = canopen.NO_SUB_INDEX if known else canopen.NO_OBJECT
        elif request.command == canopen.READ:
            return Sdo(canopen.READ_REPLY, *place, self._read_object(place, now_ns), entry.size)
        elif not entry.writable:
            refusal = canopen.READ_ONLY
        elif request.size != entry.size:
            refusal = canopen.WRONG_LENGTH
        else:
            self._write_object(place, request.value, now_ns)
            return Sdo(canopen.WRITE_REPLY, *place)
        return Sdo(canopen.ABORT, *place, refusal)

    def _garble(self, item: CanFrame) -> CanFrame:
        return garble_frame(item, self.chance)
