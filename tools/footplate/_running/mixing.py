"""A bench of real and virtual devices. The real ones tell the simulator what they do."""

import math
from typing import Any

from msgspec import structs

from footplate._errors import InputError
from hal.bench import ROLES, Bench, CanSettings
from hal.samples import INPUT_TIMEOUT_NS, Inputs
from sim_hw.commands import Command, SetContacts, Tow

_VIRTUAL_BUS = "virtual {}"
_SPEED_OVER_NS = 40_000_000


def mix(real: Bench, virtual: Bench) -> Bench:
    roles: dict[str, Any] = {}
    for role in real.virtual:
        if role not in ROLES or not getattr(virtual, role):
            fitted = ", ".join(name for name in ROLES if getattr(virtual, name))
            raise InputError(f"virtual: this scenario's train has no {role}; choose from {fitted}")
        if getattr(real, role):
            raise InputError(f"virtual: {role} is also listed as real; remove one of the two")
        roles[role] = tuple(
            structs.replace(one, bus=_VIRTUAL_BUS.format(one.bus))
            if isinstance(one, CanSettings)
            else one
            for one in getattr(virtual, role)
        )
    buses = {_VIRTUAL_BUS.format(name): bus for name, bus in virtual.bus.items()}
    return structs.replace(real, bus=real.bus | buses, **roles)


class Coupling:
    """A real tachometer tows the simulated train, and a real brake module's contacts brake it."""

    def __init__(self, real: Bench) -> None:
        self._metres_a_turn = [math.pi * one.wheel_diameter_mm / 1000 for one in real.tachometer]
        self._brakes = bool(real.brake)
        self._contacts: dict[int, tuple[int, int]] = {}  # by unit, with the time
        self._closed = 0
        self._turns: float | None = None
        self._run_m = self._speed_mps = 0.0
        self._since = (0, 0.0)  # the time and distance from which the next speed is measured

    def commands(self, inputs: Inputs) -> list[Command]:
        commands = self._tow(inputs) if self._metres_a_turn else []
        return commands + self._brake(inputs) if self._brakes else commands

    def _tow(self, inputs: Inputs) -> list[Command]:
        commands: list[Command] = []
        for sample in (one for one in inputs.tachometers if not one.unit):
            if self._turns is not None and sample.continuous:
                self._run_m += (sample.turns - self._turns) * self._metres_a_turn[0]
            self._turns, (since_ns, since_m) = sample.turns, self._since
            if sample.time_ns - since_ns >= _SPEED_OVER_NS:
                self._speed_mps = (self._run_m - since_m) / (sample.time_ns - since_ns) * 1e9
                self._since = sample.time_ns, self._run_m
            commands = [Tow(sample.time_ns, self._run_m, self._speed_mps)]
        return commands

    def _brake(self, inputs: Inputs) -> list[Command]:
        for one in inputs.brakes:
            second = one.contacts if one.second_contacts is None else one.second_contacts
            self._contacts[one.unit] = one.time_ns, one.contacts & second
        closed = 0
        for time_ns, contacts in self._contacts.values():
            closed |= contacts if inputs.now_ns - time_ns < INPUT_TIMEOUT_NS else 0
        changed, self._closed = closed != self._closed, closed
        return [SetContacts(closed)] if changed else []
