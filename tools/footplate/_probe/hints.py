"""The likely cause of a device's silence."""

from collections import Counter
from typing import Any

from hal.bench import (
    Bench,
    CanSettings,
    DeviceSettings,
    LinkSettings,
    NodeSettings,
    PlainRelaySettings,
    PolledSettings,
    RelaySettings,
    SerialSettings,
)
from hal.channels import CanTraffic
from hal.opening import Ports
from hal.ports.back_ends import bitrate_advice
from hal.protocols import canopen, hdlc, safe_link
from hal.protocols.canopen import CanFrame

_SEARCH_AFTER_NS = 500_000_000
_ASKED_A_FRAME = 2
_MOST_EMERGENCIES = 8
_READ_DEVICE_TYPE = canopen.encode_sdo(canopen.read(0x1000))


def remark(device: DeviceSettings, reading: dict[str, Any]) -> str:
    """What is worth knowing about a device that answers."""
    if device.role == "brake" and any(reading.values()):
        return "a contact reads closed though every relay is off; check the feedback wiring"
    if isinstance(device, PlainRelaySettings):
        return "it has no watchdog: the brake stays released if the controller dies"
    if isinstance(device, RelaySettings) and device.feedback == "coils":
        return "its feedback is only its coils, so a welded contact would go unseen"
    if device.role == "gnss" and not reading.get("fix"):
        return "it has no fix; give its antenna a view of the sky"
    if device.role == "address" and not reading:
        return "it has no position; put it on its cable or rail"
    return ""


class SerialListener:
    """Listens on a serial port for what the device's driver passes over."""

    def __init__(self, device: DeviceSettings) -> None:
        self._device = device
        self._bytes = 0
        self._deframer = hdlc.Deframer()
        self._sources: set[int] = set()

    def take(self, data: bytes) -> None:
        self._bytes += len(data)
        if isinstance(self._device, LinkSettings):
            messages = map(safe_link.decode, self._deframer.feed(data))
            self._sources |= {message.source for message in messages if message}

    def explain(self, problem: str) -> str:
        device = self._device
        if not isinstance(device, SerialSettings):
            return problem
        if isinstance(device, LinkSettings) and self._sources:
            if device.source in self._sources:
                return problem
            others = _listed(self._sources)
            return f"source {device.source} is silent, but {others} spoke; check source"
        if problem and (self._bytes or isinstance(device, PolledSettings)):
            return problem
        if self._bytes:
            return (
                f"bytes arrive but make no sense; check the baud rate ({device.baud}) and protocol"
            )
        return problem or "nothing arrives; check its power, its wiring, the port and the baud rate"


class Emergencies:
    """The EMCY messages of one CANopen node."""

    def __init__(self) -> None:
        self.counts: Counter[int] = Counter()  # by code
        self._standing: set[int] = set()  # that the node has not cleared since
        self._dropped_ns: int | None = None
        self._started = False

    def take(self, node: int, traffic: CanTraffic, now_ns: int) -> None:
        for frame in traffic.received:
            ours = frame.id == canopen.EMERGENCY + node
            code = canopen.emergency_code(frame.data) if ours else None
            if code == canopen.PDO_TOO_SHORT and not self._started:
                continue  # the probe's own doing: it drops the relays before it knows the mapping
            if code == canopen.ERROR_RESET:
                self._standing.clear()
            elif code is not None:
                self.counts[code] += 1
                self._standing.add(code)
                if code == canopen.PDO_TOO_SHORT:
                    self._dropped_ns = now_ns
        self._started = self._started or canopen.nmt(canopen.START, node) in traffic.sent

    def drops_pdos(self, since_ns: int) -> bool:
        return self._dropped_ns is not None and self._dropped_ns >= since_ns

    def describe(self) -> str:
        texts = [
            canopen.emergency_text(code)
            + f" {count} times" * (count > 1)
            + ", since cleared" * (code not in self._standing)
            for code, count in self.counts.most_common(_MOST_EMERGENCIES)
        ]
        return f"it has sent {'; '.join(texts)}" if texts else ""


class NodeSearch:
    """Finds the nodes of a bus on which one is missing. It only reads their device type."""

    def __init__(self, bench: Bench, ports: Ports) -> None:
        self.buses = bench.bus
        self._ports = ports.can
        nodes = [one for _, one in bench.devices if isinstance(one, NodeSettings)]
        self._listed = {name: {one.node for one in nodes if one.bus == name} for name in ports.can}
        self._unasked = {
            name: [node for node in range(canopen.NODE_MASK, 0, -1) if node not in listed]
            for name, listed in self._listed.items()
        }
        self._found: dict[str, set[int]] = {name: set() for name in ports.can}

    def step(
        self, traffic: dict[str, CanTraffic], unheard: list[DeviceSettings], elapsed_ns: int
    ) -> None:
        for name, found in self._found.items():
            for frame in traffic[name].received:
                if frame.id & ~canopen.NODE_MASK in (canopen.SDO_REPLY, canopen.HEARTBEAT):
                    found.add(frame.id & canopen.NODE_MASK)
        if elapsed_ns < _SEARCH_AFTER_NS:
            return
        missing = (one for one in unheard if isinstance(one, NodeSettings))
        for name in {one.bus for one in missing if one.node not in self._found[one.bus]}:
            unasked = self._unasked[name]
            if nodes := [unasked.pop() for _ in unasked[:_ASKED_A_FRAME]]:
                requests = [CanFrame(canopen.SDO_REQUEST + one, _READ_DEVICE_TYPE) for one in nodes]
                self._ports[name].write(requests)

    def errors_on(self, device: DeviceSettings) -> int:
        """The bus's damaged lines and error frames, which belong to no one node."""
        on_a_bus = isinstance(device, CanSettings) and self._ports[device.bus]
        return getattr(on_a_bus, "errors", 0)

    def explain(self, device: NodeSettings, problem: str) -> str:
        found = self._found[device.bus]
        if device.node in found:
            return problem or f"node {device.node} answers, but sends no data"
        silent = f"node {device.node} does not answer"
        if unlisted := found - self._listed[device.bus]:
            return (
                f"{silent}, but node {_listed(unlisted)} is on the bus and not listed; check node"
            )
        if found:
            return f"{silent}, though others on the bus do; check its node id, power and bitrate"
        bus = self.buses[device.bus]
        baud = "the adapter's baud rate, " * (not bus.interface.startswith("socketcan"))
        return (
            f"{silent}, nor does any other; check the bitrate ({bitrate_advice(bus)}), "
            f"{baud}the power, the wiring and the 120 ohm terminators"
        )


def _listed(numbers: set[int]) -> str:
    return ", ".join(map(str, sorted(numbers)))
