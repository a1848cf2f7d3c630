"""The two ways in which a Modbus relay board drops its relays when the controller is gone."""

import itertools
from collections.abc import Iterator

from hal.drivers.base import SetupError
from hal.drivers.polling import PolledLine
from hal.drivers.relay_board import RelayDriver, Setup, optional
from hal.protocols import modbus
from hal.protocols import relay_boards as boards
from hal.protocols.modbus import Request
from hal.settings import WatchdogRelaySettings

_TRIPPED = "its watchdog has tripped"
# Coils that are read in turn, each with its sound value and the meaning of the other
_WATCHED = {
    boards.TRIPPED: (0, _TRIPPED),
    boards.WATCHDOG_ON: (1, "its watchdog has been switched off"),
    boards.RESTARTED: (0, "it has restarted"),
}
_HOLD_TICKS = 2
_HOLD_NS = _HOLD_TICKS * boards.TICK_NS
_TIMER_TOLERANCE_NS = 20_000_000
_SPARE_RELAY = 7


def _read_coils(address: int, count: int = 1) -> Request:
    return Request(modbus.READ_COILS, address, count)


def _ensure(what: str, read: Request, write: Request, wanted: int) -> Setup:
    """The board keeps these in memory that wears, so only what differs is written."""
    if (yield read) != wanted:
        yield write
        if (found := (yield read)) != wanted:
            raise SetupError(f"its {what} reads back {found}, not {wanted}")


class WatchdogRelayDriver(RelayDriver):
    """Drives a relay board that has a host watchdog.

    After a trip the board ignores outputs until it is cleared, so a late release does nothing.
    """

    def __init__(self, settings: WatchdogRelaySettings, unit: int, line: PolledLine) -> None:
        super().__init__(settings, unit, line)
        self._ticks = settings.watchdog_ms * 1_000_000 // boards.TICK_NS
        self._host_ok = [Request(modbus.READ_HOLDING, boards.HOST_OK, 1)] * settings.host_ok

    def _configure(self) -> Setup:
        count = self._board.relays
        for what, at in (("safe", boards.SAFE_VALUES), ("power-on", boards.POWER_ON_VALUES)):
            write = modbus.write_coils(at, count, 0)
            yield from _ensure(f"{what} value", _read_coils(at, count), write, 0)
        yield from self._ensure_coil("leave to clear a trip", boards.WRITE_CLEARS_TRIP, False)
        read = Request(modbus.READ_HOLDING, boards.WATCHDOG_TICKS, 1)
        write = Request(modbus.WRITE_REGISTER, boards.WATCHDOG_TICKS, self._ticks)
        yield from _ensure("watchdog", read, write, self._ticks)
        yield from self._ensure_coil("watchdog's switch", boards.WATCHDOG_ON, True)
        yield _read_coils(boards.RESTARTED)  # reading clears it
        clear = modbus.write_coil(boards.TRIPPED, True)
        yield from _ensure("watchdog's trip", _read_coils(boards.TRIPPED), clear, 0)

    def _ensure_coil(self, what: str, address: int, on: bool) -> Setup:
        return _ensure(what, _read_coils(address), modbus.write_coil(address, on), int(on))

    def _rounds(self) -> Iterator[Request]:
        for watched in itertools.cycle(_WATCHED):
            yield from self._host_ok
            yield self._write_relays()
            yield self._read_feedback
            yield _read_coils(watched)

    def _judge(self, request: Request, value: int) -> None:
        sound, problem = _WATCHED[request.address]
        if value != sound:
            raise SetupError(problem)

    def _explain(self, request: Request, refusal: str) -> str:
        tripped = self.running and request.function == modbus.WRITE_COILS
        return _TRIPPED if tripped else super()._explain(request, refusal)


class TimedRelayDriver(RelayDriver):
    """Drives a board by closing each relay for 0.2 s at a time, so that silence drops it."""

    def _configure(self) -> Setup:
        """Prove on the spare relay that a repeat restarts the timer, and that it then runs out."""
        yield self._hold(_SPARE_RELAY)
        yield self._asked_ns + _HOLD_NS // 2
        yield self._hold(_SPARE_RELAY)
        repeated_ns = self._asked_ns
        yield repeated_ns + _HOLD_NS // 2 + _TIMER_TOLERANCE_NS
        if not (yield self._read_coils) >> _SPARE_RELAY:
            raise SetupError('a repeated timed "on" does not hold its relay; use another board')
        yield repeated_ns + _HOLD_NS + _TIMER_TOLERANCE_NS
        if (yield self._read_coils):
            yield from optional(modbus.write_coil(boards.RELAYS + _SPARE_RELAY, False))
            raise SetupError('its timed "on" does not run out within 0.2 s; use another board')

    def _rounds(self) -> Iterator[Request]:
        while True:
            for relay in range(_SPARE_RELAY):
                if self._wanted >> relay & 1:
                    self._closing(1 << relay)
                    yield self._hold(relay)
            yield self._read_feedback

    def _drop_relays(self) -> Request:
        """Singly, emergency brake first, since a block would close the others for good."""
        if not self._wanted:
            return self._write_relays()
        unwanted = self._maybe_on & ~self._wanted
        return modbus.write_coil(boards.RELAYS + (unwanted & -unwanted).bit_length() - 1, False)

    def _judge(self, request: Request, value: int) -> None:
        if request.address < boards.TIMED_ON:
            self._maybe_on &= ~(1 << request.address - boards.RELAYS)

    @staticmethod
    def _hold(relay: int) -> Request:
        return Request(modbus.WRITE_COIL, boards.TIMED_ON + relay, _HOLD_TICKS)
