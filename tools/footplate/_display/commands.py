"""The commands that the page may give. Anything else stops here, before it reaches the run."""

import re
import time
from collections.abc import Callable

from firmware_py import desk
from footplate._display.messages import (
    FASTEST,
    SLOWEST,
    ForController,
    PageCommand,
    PageOpen,
    SetPace,
    Setup,
)
from sim_hw import faults
from sim_hw.commands import AddFault, Command, Invalid, parse

MAX_BYTES = 120
_MAX_FAULTS = 200  # the simulator keeps every one
_BURST, _PER_SECOND = 30.0, 15.0  # the rate limit, in commands
_MAX_CARD_VALUE = 0xFFFF

_NUMBER = r"-?\d{1,3}(\.\d{1,3})?"
_FOR_CONTROLLER = re.compile(
    r"acknowledge|override|stop|change_cab|confirm \d{1,5}|card \d{1,5} [01]( \d{1,5}){3}", re.ASCII
)
_FOR_SIMULATOR = re.compile(
    rf"sim (sleep|wake|drive (auto|{_NUMBER})|(fault|clear) [!-~]+)", re.ASCII
)
_USAGES = {
    "override": "give the distance that is clear in whole metres, from 1",
    "start_zone": "give the lower and then the higher position in metres",
    "slippery": "say on or off",
}
_FOR_PACE = re.compile(f"speed {_NUMBER}", re.ASCII)


class RefusedError(Exception):
    """A command is turned down, with this HTTP status."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class CommandGate:
    """Turns the page's text into commands, and limits their rate and the number of faults."""

    def __init__(self, setup: Setup, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._units = {name: part.units for name, part in setup.parts.items()}
        self._paced = setup.way == "lockstep"
        self._clock_s = clock_s
        self._allowance, self._counted_s = _BURST, clock_s()
        self._faults = 0

    def admit(self, text: str) -> PageCommand:
        """Parse a command. Raises RefusedError unless the run may have it now."""
        command = self._parse(text)
        if command != ForController("stop"):
            self._limit_rate()
        self._faults += isinstance(command, AddFault)
        return command

    def _parse(self, text: str) -> PageCommand:
        if text in ("page open", "page filling"):
            return PageOpen(filling=text == "page filling")
        if _FOR_CONTROLLER.fullmatch(text):
            _check_card(text)
            return ForController(text)
        if usage := _USAGES.get(text.partition(" ")[0]):
            if desk.parse(text) is None:
                raise RefusedError(400, usage)
            return ForController(text)
        if _FOR_SIMULATOR.fullmatch(text):
            return self._for_simulator(text.removeprefix("sim "))
        if not _FOR_PACE.fullmatch(text):
            raise RefusedError(400, "there is no such command")
        if not self._paced:
            raise RefusedError(409, "only a run in lockstep can change its speed")
        speed = float(text.removeprefix("speed "))
        _require("the speed", speed, SLOWEST, FASTEST)
        return SetPace(speed)

    def _for_simulator(self, text: str) -> Command:
        if not self._units:
            raise RefusedError(409, "this run has no simulator")
        command = parse(text)
        if isinstance(command, Invalid):  # the pattern lets no other mistake through
            raise RefusedError(400, "the handle must be from -1 to 1")
        if isinstance(command, AddFault):
            if self._faults >= _MAX_FAULTS:
                raise RefusedError(429, f"a run takes at most {_MAX_FAULTS} faults by hand")
            try:
                faults.parse_from(command.spec, self._units, 0)
            except faults.FaultError as error:
                raise RefusedError(400, str(error)) from None
        return command

    def _limit_rate(self) -> None:
        now_s = self._clock_s()
        self._allowance = min(_BURST, self._allowance + (now_s - self._counted_s) * _PER_SECOND)
        self._counted_s = now_s
        if self._allowance < 1:
            raise RefusedError(429, "too many commands; wait a moment")
        self._allowance -= 1


def _check_card(text: str) -> None:
    """Only that it fits a card. Whether the values suit a train is for the controller to say."""
    for place, word in enumerate(text.split()[1:]):
        what, least = ("each value", 0) if place else ("the card's number", 1)
        _require(what, int(word), least, _MAX_CARD_VALUE)


def _require(what: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise RefusedError(400, f"{what} must be from {least:g} to {most:g}")
