"""Switches each part's faults on and off at their times."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from msgspec import structs

from firmware_py.model.events import Event
from sim_hw.devices.base import NEVER_NS
from sim_hw.faults import Fault
from sim_hw.vehicle.train import SimulatedTrain


class Part(Protocol):
    role: str
    unit: int

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None: ...


class Injector:
    def __init__(
        self,
        faults: Iterable[Fault],
        parts: Sequence[Part],
        train: SimulatedTrain,
        events: list[Event],
    ) -> None:
        self.change_ns = 0  # when a fault next comes or goes
        self._faults = list(faults)
        self._parts = parts
        self._train = train
        self._events = events
        self._begun: set[int] = set()

    def add(self, fault: Fault) -> None:
        self._faults.append(fault)
        self.change_ns = min(self.change_ns, fault.start_ns)

    def clear(self, name: str, now_ns: int) -> bool:
        """End the faults that last now and have this name, or `all`. Says whether there was one."""
        found = False
        for number, fault in enumerate(self._faults):
            if name in ("all", fault.name) and fault.clearable_at(now_ns):
                self._faults[number], found = structs.replace(fault, end_ns=now_ns), True
                self._begin(number, now_ns)  # it may have been added since the last step
                self._events.append(Event(now_ns, "injection_cleared", fault.text))
                self.change_ns = min(self.change_ns, now_ns)
        return found

    def update(self, now_ns: int) -> None:
        for number, fault in enumerate(self._faults):
            if fault.start_ns <= now_ns:
                self._begin(number, now_ns)
        present = [fault for fault in self._faults if fault.lasts_at(now_ns)]
        for part in self._parts:
            own = {fault.kind: fault.size for fault in present if fault.hits(part.role, part.unit)}
            part.set_faults(own, now_ns)
        changes_ns = (ns for fault in self._faults for ns in (fault.start_ns, fault.end_ns or 0))
        self.change_ns = min((ns for ns in changes_ns if ns > now_ns), default=NEVER_NS)

    def _begin(self, number: int, now_ns: int) -> None:
        if number not in self._begun:
            fault = self._faults[number]
            self._begun.add(number)
            self._events.append(Event(now_ns, "injected", fault.text))
            if fault.kind == "pushed":
                self._train.push(fault.size)
