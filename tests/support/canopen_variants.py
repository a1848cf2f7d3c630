"""CANopen nodes as vendors build them: each is a table of objects, served strictly by CiA 301."""

import struct

from hal.bench import Bench, BrakeSettings, BusSettings, EncoderSettings
from hal.opening import Ports
from hal.ports.clocks import SimulatedClock
from hal.protocols.canopen import CanFrame
from hal.rig import Rig
from hal.samples import Commands

DISABLED = 1 << 31
ENCODER = {
    (0x1000, 0): 0x20196,
    (0x1005, 0): 0x80,
    (0x6000, 0): 4,
    (0x6001, 0): 8192,
    (0x6002, 0): 1 << 25,
    (0x6501, 0): 8192,
    (0x6502, 0): 4096,
    **{(0x1800, 1): 0x181, (0x1800, 2): 254, (0x1800, 5): 100},
    **{(0x1A00, 0): 1, (0x1A00, 1): 0x60040020},
}
MODULE = {
    (0x1000, 0): 0x30191,
    (0x1005, 0): 0x80,
    (0x1016, 1): 0,
    **{(0x6000, 1): 0, (0x6200, 1): 0, (0x6206, 1): 255, (0x6207, 1): 0},
    **{(0x1400, 1): 0x201, (0x1400, 2): 255, (0x1600, 0): 1, (0x1600, 1): 0x62000108},
    **{(0x1800, 1): 0x181, (0x1800, 2): 255, (0x1800, 5): 0},
    **{(0x1A00, 0): 1, (0x1A00, 1): 0x60000108},
}
_FIRST_CHANNELS = {0x600001, 0x610001, 0x620001, 0x630001}


def mapped(index, *entries):
    return {(index, 0): len(entries)} | {(index, sub): one for sub, one in enumerate(entries, 1)}


class Node:
    """Node 1, and the port to it. `changes` of None remove an object; `fixed` are read-only."""

    up, backlog = True, False

    def __init__(self, objects, changes=(), fixed=(), hidden=(), emergencies=True):
        self.objects = {at: one for at, one in (objects | dict(changes)).items() if one is not None}
        self.fixed, self.hidden, self.emergencies = fixed, hidden, emergencies
        self.running, self.relays, self.other_outputs, self.turns = False, 0, 0, 0.0
        self.outbox = []

    def read(self):
        if self.objects.get((0x1800, 2), 0) >= 254 and self.objects.get((0x1800, 5)):
            self._transmit(0x1800)
        frames, self.outbox = self.outbox, []
        return frames

    def write(self, frames):
        for frame in frames:
            if frame.id == 0 and frame.data[1] == 1:
                self.running = frame.data[0] == 1
            elif frame.id == 0x601:
                self.outbox.append(CanFrame(0x581, self._serve(frame.data)))
            elif frame.id == self.objects[0x1005, 0]:
                for pdo in (0x1800, 0x1801):
                    if self.objects.get((pdo, 2)) == 1:
                        self._transmit(pdo)
            elif frame.id == self._id(0x1400) and self.running:
                self._receive(frame.data)

    def emergency(self, code):
        self.outbox.append(CanFrame(0x81, struct.pack("<H6x", code)))

    def _id(self, pdo):
        return self.objects.get((pdo, 1), DISABLED) & ~(1 << 30)

    def _fields(self, pdo):
        offset = 0
        for sub in range(1, self.objects[pdo + 0x200, 0] + 1):
            name, bits = divmod(self.objects[pdo + 0x200, sub], 256)
            yield name, offset, (1 << bits) - 1
            offset += bits

    def _size(self, pdo):
        return (sum(mask.bit_length() for _, _, mask in self._fields(pdo)) + 7) // 8

    def _receive(self, data):
        if len(data) < self._size(0x1400):
            if self.emergencies:
                self.emergency(0x8210)
        elif self.objects[0x1400, 2] >= 254:
            self.relays = 0
            for name, offset, mask in self._fields(0x1400):
                value = int.from_bytes(data, "little") >> offset & mask
                if name in _FIRST_CHANNELS:
                    self.relays = value & self.objects.get((0x6208, 1), 0xFFFF)
                elif name >> 8 == 0x6220:
                    self.relays |= value << (name & 0xFF) - 1
                else:
                    self.other_outputs |= value

    def _transmit(self, pdo):
        if self.running and not self._id(pdo) & DISABLED:
            value = sum((self._value(name) & mask) << at for name, at, mask in self._fields(pdo))
            self.outbox.append(CanFrame(self._id(pdo), value.to_bytes(self._size(pdo), "little")))

    def _value(self, name):
        objects = self.objects
        if name in _FIRST_CHANNELS:
            return self.relays ^ objects.get((0x6002, 1), 0)
        if name >> 8 == 0x6020:
            return self.relays >> (name & 0xFF) - 1
        if name not in (0x600400, 0x600800):
            return -1
        if objects.get((0x6000, 0), 0) & 4 and (0x6001, 0) in objects:
            return int(self.turns * objects[0x6001, 0]) % objects[0x6002, 0]
        steps = objects[0x6501, 0]
        return int(self.turns * steps) % (steps * (objects.get((0x6502, 0), 1) or 1 << 16))

    def _serve(self, request):
        command, index, sub, value = struct.unpack("<BHBI", request)
        if (index, sub) not in self.objects or index in self.hidden:
            return struct.pack("<BHBI", 0x80, index, sub, 0x06020000)
        if command == 0x40:
            return struct.pack("<BHBI", 0x43, index, sub, self.objects[index, sub])
        if self._refuses(index, sub, value):
            return struct.pack("<BHBI", 0x80, index, sub, 0x06010002)
        self.objects[index, sub] = value
        return struct.pack("<BHBI", 0x60, index, sub, 0)

    def _refuses(self, index, sub, value):
        if index in self.fixed or (index, sub) in self.fixed:
            return True
        if not 0x1400 <= index < 0x1C00 or self._id(index & ~0x200) & DISABLED:
            return False
        # While a PDO is enabled, its mapping and its id may not change.
        return bool(index & 0x200 or (sub == 1 and (value ^ self.objects[index, 1]) << 2 & 0x1FFF))


class Trial:
    """One driver on such a node, with the settings that a bench file would give it."""

    def __init__(self, node, **keys):
        encoder = node.objects[0x1000, 0] & 0xFFFF == 406
        device = (EncoderSettings if encoder else BrakeSettings)(
            bus="main", node=1, inspect=True, **keys
        )
        bus = BusSettings(interface="slcan", channel="none")
        self.bench = Bench(bus={"main": bus}, **{device.role: (device,)})
        self.node, self.clock, self.ports = node, SimulatedClock(), Ports(can={"main": node})
        self.rig = Rig(self.bench, self.ports, self.clock, 1)
        self.status = self.rig.devices[0]

    def run(self, frames, outputs=0, turns_a_frame=0.0):
        """The samples of those frames."""
        samples = []
        for _ in range(frames):
            inputs = self.rig.read()
            samples += inputs.tachometers + inputs.brakes
            self.node.turns += turns_a_frame
            self.rig.write(Commands(outputs))
            self.clock.wait_until(self.clock.now_ns() + 10_000_000)
        return samples
