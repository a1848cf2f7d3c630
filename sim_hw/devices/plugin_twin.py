"""Runs the twin that an outside package brings. One that fails falls silent, and says why."""

import random
from collections.abc import Callable
from typing import Any

from firmware_py.model.events import Event
from hal import plugin_api as api
from hal import plugins
from hal.drivers.plugin import can_frame, public_frame
from hal.protocols.canopen import CanFrame
from hal.settings.plugins import CanPluginSettings, PluginSettings
from sim_hw.devices.base import VirtualDevice, garble_frame
from sim_hw.devices.senses import own_period_ns, sense_for
from sim_hw.devices.talker import Talker
from sim_hw.scenario import Scenario
from sim_hw.vehicle.train import SimulatedTrain


class _Player:
    """The package's twin, with its sense and what that last gave."""

    def __init__(
        self,
        settings: PluginSettings | CanPluginSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
        events: list[Event],
    ) -> None:
        self._twin: api.Twin | None
        self._twin = twin = plugins.build_twin(settings.driver, settings.role, settings.keys)
        self.period_ns = own_period_ns(twin.cycle_ms, chance)
        self._sense = sense_for(settings, unit, self.period_ns, chance, train, scenario)
        self._name = f"{settings.role}.{unit + 1}"
        self._events = events
        self._sensed: api.Sample | None = None
        self._stuck = False

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._sense.set_faults(faults, now_ns)
        self._stuck = "stuck" in faults

    def step(self, link: api.Link | api.CanLink, send: Callable[[Any], None]) -> None:
        """A request is answered with the last cycle's measurement, but a wheel is read anew."""
        sensed, is_wheel = self._sensed, isinstance(self._sensed, api.Turns)
        if sensed is None or is_wheel or not (link.received or self._stuck):
            self._sensed = sensed = self._sense.read(link.now_ns)
        if self._twin is None:
            return
        try:
            self._twin.step(link, sensed)
            if link.sent:
                send(link.sent)
        except Exception as error:
            self._twin = None
            self._events.append(Event(link.now_ns, "twin_failed", f"{self._name}: {error!r}"))


class SerialTwin(Talker):
    """Gives the twin a turn in each of its cycles, and whenever bytes come."""

    def __init__(
        self,
        settings: PluginSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
        events: list[Event],
    ) -> None:
        super().__init__(settings, unit, chance)
        self._player = _Player(settings, unit, chance, train, scenario, events)
        self.wake_ns = chance.randrange(self._player.period_ns)

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        self._player.set_faults(faults, now_ns)

    def wake(self, now_ns: int) -> None:
        self.wake_ns = now_ns + self._player.period_ns
        self._step(b"", now_ns)

    def _hear(self, item: bytes, now_ns: int) -> None:
        self._step(item, now_ns + self._latency_ns())

    def _step(self, received: bytes, now_ns: int) -> None:
        self._player.step(api.Link(received, now_ns, now_ns), lambda data: self._say(data, now_ns))


class _AllIds:
    def __contains__(self, number: object) -> bool:
        return True


class CanTwin(VirtualDevice[CanFrame]):
    """Gives the twin a turn in each of its cycles, and for each frame of the controller."""

    accepted_ids = _AllIds()

    def __init__(
        self,
        settings: CanPluginSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
        events: list[Event],
    ) -> None:
        super().__init__(settings.role, unit, chance)
        self._player = _Player(settings, unit, chance, train, scenario, events)
        self.wake_ns = chance.randrange(self._player.period_ns)

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        self._player.set_faults(faults, now_ns)

    def wake(self, now_ns: int) -> None:
        self.wake_ns = now_ns + self._player.period_ns
        self._step([], now_ns)

    def _hear(self, item: CanFrame, now_ns: int) -> None:
        self._step([public_frame(item)], now_ns + self._latency_ns())

    def _step(self, received: list[api.Frame], now_ns: int) -> None:
        def send(frames: list[api.Frame]) -> None:
            for frame in frames:
                self._send(can_frame(frame), now_ns)

        self._player.step(api.CanLink(received, now_ns, now_ns), send)

    def _garble(self, item: CanFrame) -> CanFrame:
        return garble_frame(item, self.chance)
