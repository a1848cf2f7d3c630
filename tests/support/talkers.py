"""A device that only talks, wired to its driver, on a train that keeps its speed."""

import random

from firmware_py.model.line import Line, Origin, SpeedLimit
from hal.bench import GnssSettings
from hal.channels import ByteChannel
from hal.drivers.gnss import GnssDriver
from hal.drivers.witmotion import GyroSettings, WitMotionDriver
from hal.ports.memory import MemoryPort
from hal.samples import Inputs
from sim_hw.devices.gnss_receiver import VirtualGnssReceiver
from sim_hw.devices.gyro import VirtualGyro
from sim_hw.devices.wiring import SerialWire

FRAME_NS = 10_000_000


def line(**details):
    usual = {"length_m": 5000, "origin": Origin(latitude=47.0, longitude=9.0)}
    return Line(speed_limit=(SpeedLimit(from_m=0, speed_kmh=100),), **usual | details)


class SteadyTrain:
    def __init__(self, start_m=100.0, speed_mps=20.0, direction=1):
        self.start_m, self.speed_mps, self.direction = start_m, speed_mps, direction
        self.asked_ns = []  # when a device measured

    def position_m(self, time_ns, offset_m=0.0):
        self.asked_ns.append(time_ns)
        return self.start_m + self.direction * (self.speed_mps * time_ns / 1e9 - offset_m)


class Listener:
    """A driver, and the far end of its wire."""

    def __init__(self, settings):
        near, self.far = MemoryPort.pair()
        self._channel = ByteChannel(near)
        kind = GnssDriver if settings.role == "gnss" else WitMotionDriver
        self._driver = kind(settings, 0, self._channel)
        self.status = self._driver.status
        self.now_ns = 0
        self.frame()

    def frame(self, data=b"", after_ns=FRAME_NS):
        self.now_ns += after_ns
        self.far.write(data)
        self._channel.poll()
        inputs = Inputs(self.now_ns)
        self._driver.read(inputs)
        return inputs.fixes + inputs.yaw_rates


class Pair(Listener):
    def __init__(self, settings, track=None, train=None, seed=1):
        super().__init__(settings)
        self.train = train or SteadyTrain()
        kind = VirtualGnssReceiver if settings.role == "gnss" else VirtualGyro
        self.device = kind(settings, 0, random.Random(seed), self.train, track or line())
        self._wire = SerialWire(self.far, self.device)

    def run(self, seconds, faults=None, frame_ns=FRAME_NS):
        """Each sample, with the time at which the driver handed it over."""
        self.device.set_faults(faults or {}, self.now_ns)
        self._wire.update_plug()
        samples = []
        for _ in range(round(seconds * 1e9 / frame_ns)):
            while self.device.wake_ns <= self.now_ns + frame_ns:
                self.device.wake(self.device.wake_ns)
            self._wire.deliver(self.now_ns + frame_ns)
            found = self.frame(after_ns=frame_ns)
            samples += [(self.now_ns, sample) for sample in found]
        return samples

    @property
    def silence_s(self):
        return (self.now_ns - self.status.heard_ns) / 1e9


def gnss(**details):
    return GnssSettings(port="gnss", **details)


def gyro(**details):
    return GyroSettings(port="gyro", **details)
