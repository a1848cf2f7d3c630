"""Benches of the sensors that `cases/vehicle.dbc` describes."""

import functools
import tempfile
from pathlib import Path

import tomli_w

from footplate._files import benches
from hal.protocols.canopen import EXTENDED, CanFrame

DBC = Path(__file__).parents[1] / "cases" / "vehicle.dbc"
BUS = '[bus.main]\ninterface = "slcan"\nchannel = "absent"\n'


def entry(role, signal=None, **keys):
    table = {"protocol": "dbc", "bus": "main", "file": str(DBC), "signal": signal} | keys
    return f"[[{role}]]\n" + tomli_w.dumps({k: v for k, v in table.items() if v is not None})


SPEED = entry("tachometer", "Wheels.Speed")
REAR = entry("tachometer", "Wheels.Rear", reversed=True)
COUNT = entry("tachometer", "Counter.Count", pulses_per_turn=4096)
J1939 = entry("tachometer", "CCVS.WheelBasedSpeed", direction="TCO.Direction")
GYRO = entry("gyro", "Inertial.Yaw", antenna_offset_m=10)
ACCELEROMETER = entry("accelerometer", "Inertial.Force", antenna_offset_m=10)
RADAR = entry("radar", "Radar.Ground", latency_ms=60)
GNSS = entry("gnss", latitude="Place.Latitude", longitude="Place.Longitude")
ENTRIES = (SPEED, COUNT, J1939, GYRO, ACCELEROMETER, RADAR, GNSS)


def write_bench(*entries, path="bench.toml"):
    Path(path).write_text("\n".join([BUS, *entries]), "utf-8")
    return Path(path)


def dbc_devices(*entries):
    with tempfile.TemporaryDirectory() as folder:
        bench = benches.load(write_bench(*entries, path=Path(folder, "bench.toml")))
    return [device for _, device in bench.devices]


def dbc_device(text):
    return dbc_devices(text)[0]


@functools.cache
def database():
    import cantools

    return cantools.database.load_file(DBC)


def encoded(name, source=None, **values):
    """By cantools, with 0 for the signals that are not given."""
    message = database().get_message_by_name(name)
    rest = {one.name: 0 for one in message.signals if not one.multiplexer_ids}
    number = message.frame_id if source is None else message.frame_id & ~0xFF | source
    data = message.encode(rest | values, strict=False)
    return CanFrame(number | EXTENDED * message.is_extended_frame, data)
