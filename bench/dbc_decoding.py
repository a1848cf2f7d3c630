"""Four DBC sensors on a full CAN bus: their drivers' time in a frame, beside cantools' decoding."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cantools

from footplate._files import benches
from hal.opening import Ports
from hal.ports.clocks import SimulatedClock
from hal.protocols.canopen import CanFrame
from hal.protocols.dbc import Codec
from hal.rig import Rig
from harness import Row

DATABASE = """
BO_ 256 Motion: 8 X
 SG_ Speed : 0|16@1- (0.01,0) [0|0] "km/h" X
 SG_ Count : 23|16@0+ (1,0) [0|0] "pulses" X
 SG_ Yaw : 32|16@1- (0.01,0) [0|0] "deg/s" X
 SG_ Force : 55|16@0- (0.001,0) [0|0] "m/s2" X
"""
ENTRIES = (
    ("tachometer", 'signal = "Speed"'),
    ("tachometer", 'signal = "Count"\npulses_per_turn = 1000'),
    ("gyro", 'signal = "Yaw"'),
    ("accelerometer", 'signal = "Force"'),
)
FRAME_NS = 10_000_000
OTHER_FRAMES = 39  # with the sensors' own, all that 500 kbit/s carries in a frame
BUDGET_US = 60  # a quarter of the budget for reading all devices
CALLS = 2000


class _Bus:
    up, backlog = True, False

    def __init__(self, frames: list[CanFrame]) -> None:
        self.read = lambda: frames


def _best_us(work: Callable[[], object]) -> float:
    times_s = []
    for _ in range(5):
        began_s = time.process_time()
        for _ in range(CALLS):
            work()
        times_s.append(time.process_time() - began_s)
    return min(times_s) / CALLS * 1e6


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "motion.dbc").write_text(DATABASE)
        common = 'protocol = "dbc"\nbus = "main"\nfile = "motion.dbc"'
        entries = (f"[[{role}]]\n{common}\n{keys}\n" for role, keys in ENTRIES)
        path = Path(folder, "bench.toml")
        path.write_text('[bus.main]\ninterface = "slcan"\nchannel = "none"\n' + "".join(entries))
        bench = benches.load(path)
    database = cantools.database.load_string(DATABASE, "dbc")
    values = {"Speed": 72.0, "Count": 1234, "Yaw": -1.5, "Force": 0.25}
    data = database.encode_message(256, values)
    codecs = [(one.measured, Codec(one.measured)) for _, one in bench.devices]

    def decode() -> list[float]:
        return [signal.value(codec.read(data)) for signal, codec in codecs]

    ours_us, theirs_us = _best_us(decode), _best_us(lambda: database.decode_message(256, data))
    yield Row(
        "Decoding four DBC signals",
        f"{ours_us:.1f} µs",
        f"{theirs_us:.1f} µs in cantools",
        "the same values",
        decode() == [database.decode_message(256, data)[name] for name in values],
    )
    others = [CanFrame(0x300 + number, bytes(8)) for number in range(OTHER_FRAMES)]
    clock = SimulatedClock()
    rig = Rig(bench, Ports(can={"main": _Bus([*others, CanFrame(256, data)])}), clock, 1)

    def frame() -> None:
        clock.wait_until(clock.now_ns() + FRAME_NS)
        rig.read()

    frame_us = _best_us(frame)
    heard = all(device.heard_ns and not device.errors for device in rig.devices)
    yield Row(
        "Four DBC drivers on a full bus, in a frame",
        f"{frame_us:.0f} µs",
        f"{theirs_us * (OTHER_FRAMES + 1):.0f} µs for cantools to decode as many messages",
        f"{BUDGET_US} µs",
        heard and frame_us <= BUDGET_US,
    )
