"""The virtual device for each kind of entry in a bench."""

import random
from collections.abc import Callable
from typing import Any, NamedTuple

from firmware_py.model.events import Event
from hal import bench
from sim_hw.devices.address_receiver import VirtualAddressReceiver
from sim_hw.devices.balise_reader import VirtualBaliseReader
from sim_hw.devices.base import VirtualDevice
from sim_hw.devices.brake_module import VirtualBrakeModule
from sim_hw.devices.card_reader import VirtualCardReader
from sim_hw.devices.desk import VirtualDesk
from sim_hw.devices.encoder import VirtualEncoder
from sim_hw.devices.gnss_receiver import VirtualGnssReceiver
from sim_hw.devices.gyro import VirtualGyro
from sim_hw.devices.polled_sensors import VirtualModbusEncoder, VirtualModbusReader, VirtualWcsHead
from sim_hw.devices.radio import VirtualRadio
from sim_hw.devices.relay_boards import VirtualRelayBoard, VirtualTimedBoard, VirtualWatchdogBoard
from sim_hw.scenario import Scenario
from sim_hw.trackside.ground import Ground
from sim_hw.trackside.signalling import Signalling
from sim_hw.trackside.telegrams import Telegrams
from sim_hw.vehicle.driver import Driver
from sim_hw.vehicle.train import SimulatedTrain


class Setting(NamedTuple):
    """What a device can sense."""

    scenario: Scenario
    train: SimulatedTrain
    driver: Driver
    signalling: Signalling
    telegrams: Telegrams
    ground: Ground
    events: list[Event]


def _coil(*arguments: Any) -> VirtualDevice[Any]:
    from sim_hw.devices.coil import VirtualCoil  # loads kernels that most runs do without

    return VirtualCoil(*arguments)


# Each is built from its settings, its unit, its chance, and then these.
_CATALOGUE: dict[
    type, tuple[Callable[..., VirtualDevice[Any]], Callable[[Setting], tuple[object, ...]]]
] = {
    bench.EncoderSettings: (VirtualEncoder, lambda s: (s.train,)),
    bench.BrakeSettings: (VirtualBrakeModule, lambda s: (s.train, s.events)),
    bench.AddressSettings: (
        VirtualAddressReceiver,
        lambda s: (s.train, s.scenario.line, s.ground.transmitters),
    ),
    bench.BaliseSettings: (VirtualBaliseReader, lambda s: (s.train, s.scenario, s.telegrams)),
    bench.DeskSettings: (VirtualDesk, lambda s: (s.driver,)),
    bench.CardSettings: (VirtualCardReader, lambda s: (s.scenario.card, s.scenario.card_insert_s)),
    bench.CoilLinkSettings: (_coil, lambda s: (s.train, s.scenario, s.signalling)),
    bench.GnssSettings: (VirtualGnssReceiver, lambda s: (s.train, s.scenario.line)),
    bench.GyroSettings: (VirtualGyro, lambda s: (s.train, s.scenario.line)),
    bench.RadioSettings: (VirtualRadio, lambda s: (s.ground,)),
    bench.ModbusEncoderSettings: (VirtualModbusEncoder, lambda s: (s.train,)),
    bench.ModbusReaderSettings: (
        VirtualModbusReader,
        lambda s: (s.train, s.scenario.line, s.ground.transmitters),
    ),
    bench.WcsSettings: (VirtualWcsHead, lambda s: (s.train,)),
    bench.WatchdogRelaySettings: (VirtualWatchdogBoard, lambda s: (s.train, s.events)),
    bench.TimedRelaySettings: (VirtualTimedBoard, lambda s: (s.train, s.events)),
    bench.PlainRelaySettings: (VirtualRelayBoard, lambda s: (s.train, s.events)),
}


def build(settings: bench.DeviceSettings, unit: int, setting: Setting) -> VirtualDevice[Any]:
    make, senses = _CATALOGUE[type(settings)]
    # A chance of its own, so that a fault in one device leaves the others be
    chance = random.Random(f"{setting.scenario.seed} {settings.role} {unit}")
    return make(settings, unit, chance, *senses(setting))
