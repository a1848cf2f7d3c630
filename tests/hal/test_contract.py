"""What every driver promises, whatever its device."""

import random
from types import SimpleNamespace

import pytest

from benching import MS, Rehearsal, install_driver, samples_in, settings_for
from can_sensors import ENTRIES, dbc_device
from hal import bench
from hal.catalogue import BY_SETTINGS
from hal.drivers.base import PORT_DOWN
from hal.opening import Ports
from hal.ports.clocks import SimulatedClock
from hal.protocols import hdlc, payloads
from hal.protocols.canopen import EXTENDED, CanFrame
from hal.rig import Rig
from hal.samples import Card, Commands, Instant
from hal.settings import plugins
from sim_hw.devices.fitting import played

OUTSIDE = """
from footplate.drivers import *

def driver(role, sample):
    def step(self, link):
        return [sample(link.since_ns, link.now_ns)] if link.received.endswith(b"reading") else []
    def can_step(self, link):
        heard = Frame(0x1234, b"reading", True) in link.received
        return [sample(link.since_ns, link.now_ns)] if heard else []
    globals()[f"can_{role}"] = type(role, (CanDriver,), {"role": role, "step": can_step})
    return type(role, (Driver,), {"role": role, "step": step})

tachometer = driver("tachometer", lambda since_ns, now_ns: Turns(since_ns, 1.0))
address = driver("address", lambda *span: Position(*span, 20.0, 0.01))
gnss = driver("gnss", lambda *span: Fix(*span, 47.0, 9.0))
gyro = driver("gyro", lambda since_ns, now_ns: YawRate(since_ns, 0.5))
accelerometer = driver("accelerometer", lambda since_ns, now_ns: Acceleration(since_ns, 0.5))
radar = driver("radar", lambda since_ns, now_ns: GroundSpeed(since_ns, None))
"""
PLUGINS = (
    plugins.PluginTachometer,
    plugins.PluginAddress,
    plugins.PluginGnss,
    plugins.PluginGyro,
    plugins.PluginAccelerometer,
    plugins.PluginRadar,
)
DEVICES = [
    *(settings_for(role, protocol) for role in bench.ROLES for protocol in played(role)),
    bench.WavSettings(file="coil.wav"),
    bench.SoundCardSettings(),
    *map(dbc_device, ENTRIES),
    *(
        bench.kinds_of(kind.role)[plugins.CAN_TAG](bus="main", driver=f"can_{kind.role}")
        for kind in PLUGINS
    ),
    *(kind(port="outside", driver=kind.role) for kind in PLUGINS),
]
OWN_SAMPLES = {
    "tachometer": ["tachometers"],
    "brake": ["brakes"],
    "address": ["scans", "readings"],
    "balise": ["passages"],
    "desk": ["desks"],
    "card": ["cards"],
    "cab": ["coil_blocks"],
    "gnss": ["fixes"],
    "gyro": ["yaw_rates"],
    "accelerometer": ["accelerations"],
    "radar": ["radar_speeds"],
    "radio": ["ground_messages"],
    "traction": ["tractions"],
}
SETTLING_FRAMES = 130


def sound(now_ns):
    block = payloads.Coil(now_ns * 8 // MS, 8000, bytes(160))
    return hdlc.encode(payloads.encode_coil(block))


@pytest.fixture(params=DEVICES, ids=lambda device: type(device).__name__)
def running(request, monkeypatch, tmp_path):
    device, talk = request.param, None
    if isinstance(device, bench.PluginSettings):
        entry_point = f"{device.role} = outside:{device.role}"
        install_driver(monkeypatch, tmp_path, OUTSIDE, entry_point)
        talk = lambda now_ns: b"reading"  # noqa: E731
    elif isinstance(device, plugins.CanPluginSettings):
        install_driver(monkeypatch, tmp_path, OUTSIDE, f"{device.driver} = outside:{device.driver}")
        talk = lambda now_ns: [CanFrame(0x1234 | EXTENDED, b"reading")]  # noqa: E731
    elif isinstance(device, bench.SoundSettings):
        talk = sound
    rehearsal = Rehearsal(device, talk=talk, card=Card(1, False, 100, 200, 0))
    rehearsal.run(SETTLING_FRAMES)
    return rehearsal


def times_of(sample):
    time = getattr(sample, "time", None) or getattr(sample, "end", None)
    if time is None and hasattr(sample, "time_ns"):
        return Instant(*[sample.time_ns] * 3)
    return time


def is_heard(rehearsal, since_ns):
    return (rehearsal.status.heard_ns or 0) > since_ns


def noise_like(data, chance):
    if isinstance(data, bytes):
        return chance.randbytes(chance.choice((1, 5, 9, 60, 4000)))
    return [CanFrame(chance.randrange(0x800), chance.randbytes(chance.randrange(9))) for _ in "ab"]


def test_no_driver_is_left_out():
    assert {type(device) for device in DEVICES} == set(BY_SETTINGS)


def test_it_is_heard_without_errors_and_gives_only_samples_of_its_role(running):
    status, frames = running.status, running.frames
    assert is_heard(running, running.now_ns - 600 * MS)
    assert status.errors == 0
    own = samples_in(frames, *OWN_SAMPLES[status.role])
    assert len(own) == len(samples_in(frames))
    assert own or status.role == "balise"  # the train stands between two


def test_no_sample_is_dated_in_the_future_even_after_a_stall(running):
    running.idle(120 * MS)
    running.run(30)
    for frame in running.frames:
        for time in filter(None, map(times_of, samples_in([frame]))):
            assert time.earliest_ns <= time.best_ns <= time.latest_ns <= frame.now_ns
    assert (running.status.heard_ns or 0) <= running.now_ns


def test_a_lost_port_is_named_and_the_device_comes_back(running):
    running.tap.up, lost_ns = False, running.now_ns
    assert samples_in(running.run(60)[5:]) == []
    assert not is_heard(running, lost_ns)
    assert running.status.problem == PORT_DOWN
    running.tap.up = True
    running.run(SETTLING_FRAMES)
    assert is_heard(running, lost_ns)


def test_noise_gives_no_sample_and_the_device_is_heard_again_after_it(running):
    chance, noisy_ns = random.Random(1), running.now_ns
    running.tap.change = lambda data: noise_like(data, chance)
    assert samples_in(running.run(40)[5:]) == []
    assert not is_heard(running, noisy_ns)
    running.tap.change = None
    running.run(SETTLING_FRAMES)
    assert is_heard(running, noisy_ns)


def test_the_same_traffic_gives_the_same_bytes_and_samples(running):
    serial, can = (
        {name: SimpleNamespace(write=len) for name in names} for names in running.traffic[0]
    )
    clock = SimulatedClock()
    rig = Rig(running.bench, Ports(serial, can), clock, boot_id=1)
    for frame, traffic in zip(running.frames, running.traffic, strict=True):
        clock.wait_until(frame.now_ns)
        for name, tape in (serial | can).items():
            then = (traffic[0] | traffic[1])[name]
            tape.read, tape.up, tape.backlog = lambda data=then.received: data, then.up, False
        inputs = rig.read()
        rig.keep_links_alive()
        rig.write(Commands())
        assert rig.traffic() == traffic
        assert [*map(times_of, samples_in([inputs]))] == [*map(times_of, samples_in([frame]))]
    assert rig.devices == running.rig.devices
