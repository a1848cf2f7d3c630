"""Builds the virtual device that `hal.catalogue` names for an entry of a bench."""

import importlib
import inspect
import random
from typing import Any, NamedTuple

from firmware_py.model.events import Event
from firmware_py.model.line import Line
from hal.bench import DeviceSettings
from hal.catalogue import BY_SETTINGS
from sim_hw.devices.base import VirtualDevice
from sim_hw.scenario import Scenario
from sim_hw.trackside.ground import Ground
from sim_hw.trackside.signalling import Signalling
from sim_hw.trackside.telegrams import Telegrams
from sim_hw.trackside.transmitters import Transmitters
from sim_hw.vehicle.driver import Driver
from sim_hw.vehicle.train import SimulatedTrain


class Setting(NamedTuple):
    """What a device can sense. Its constructor asks for each of these by the parameter's name."""

    scenario: Scenario
    train: SimulatedTrain
    driver: Driver
    signalling: Signalling
    telegrams: Telegrams
    ground: Ground
    events: list[Event]
    senders: dict[Any, list[Any]]  # where the twins that share a message find each other

    @property
    def line(self) -> Line:
        return self.scenario.line

    @property
    def transmitters(self) -> Transmitters:
        return self.ground.transmitters


def build(settings: DeviceSettings, unit: int, setting: Setting) -> VirtualDevice[Any]:
    """Only now is its module imported, since some load kernels that most runs do without."""
    kind = BY_SETTINGS[type(settings)]
    virtual = kind.virtual or kind.twin
    if virtual is None:
        raise ValueError(f"there is no virtual device for {type(settings).__name__}")
    module, _, name = virtual.rpartition(".")
    make: type[VirtualDevice[Any]] = getattr(
        importlib.import_module(f"sim_hw.devices.{module}"), name
    )
    # Each has its own random numbers, so that a fault in one device does not change the others.
    chance = random.Random(f"{setting.scenario.seed} {settings.role} {unit}")
    given = {"settings": settings, "unit": unit, "chance": chance}
    wanted = inspect.signature(make).parameters
    arguments: dict[str, Any] = {
        name: given[name] if name in given else getattr(setting, name) for name in wanted
    }
    return make(**arguments)
