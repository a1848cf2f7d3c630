"""A brake module's relays, which follow their coils after a while and switch the train's brakes."""

from firmware_py.model.events import Event
from hal.protocols.relay_boards import second_contacts
from hal.samples import EMERGENCY_RELEASED, JOG
from sim_hw.devices.base import NEVER_NS
from sim_hw.vehicle.train import SimulatedTrain

_RELAY_NS = 12_000_000


class Contacts:
    """One module's relays: how the coils are driven, and which contacts have closed so far."""

    def __init__(
        self, unit: int, relays: int, in_series: bool, train: SimulatedTrain, events: list[Event]
    ) -> None:
        self.coils = self.closed = 0
        self.switch_ns = NEVER_NS
        self._unit = unit
        self._relays = relays
        self._in_series = in_series
        self._train = train
        self._events = events
        self._cause = ""

    def drive(self, coils: int, cause: str, now_ns: int) -> None:
        if coils != self.coils:
            self.coils, self._cause = coils, cause
            self.switch_ns = min(self.switch_ns, now_ns + _RELAY_NS)

    def switch(self, now_ns: int, welded: bool) -> None:
        self.switch_ns = NEVER_NS
        self.closed = path = self.coils | (self.closed & EMERGENCY_RELEASED if welded else 0)
        if self._in_series:
            path &= second_contacts(path, self._relays) | JOG
        self._events += self._train.relays.switch(self._unit, path, self._cause, now_ns)
