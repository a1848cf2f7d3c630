"""What the signaller and the operator say to a driver whose train is held though its way is clear.

Both know where the train truly stands. Positions grow in the direction of travel.
"""

import math
import random

from hal.samples import Display, Lack, Mode, StartZoneEntry
from sim_hw.scenario import Scenario
from sim_hw.trackside.signalling import Signalling

_CALL_NS = 10_000_000_000  # to reach the signaller and have his word
_ROUTINE_CALL_NS = 2_000_000_000  # where the display itself says that there is no authority
_SURVEY_NS = 20_000_000_000  # to read the nearest marker board, and have the zone entered
_SENDING_NS = 300_000_000
_WORTH_A_CALL_M = 15.0
_WORTH_A_SURVEY_M = 50.0  # with a wide interval, stopping a little short is usual
_AT_THE_SIGNAL_M = 100.0
_ZONE_REACH_M = (1.0, 4.0)  # on each side of the front
_HOPEFUL_TRIES = 3  # at one place; after these the run need not wait for more
_DRIVEN = (Mode.RESTRICTED_MANUAL, Mode.FULL_SUPERVISION)


class WayOut:
    """The word that is being waited for, or that the desk is sending."""

    def __init__(self, scenario: Scenario, signalling: Signalling) -> None:
        self.clear_m: int | None = None  # while the override is pressed
        self.start_zone: StartZoneEntry | None = None  # while it is being sent
        self._signalling = signalling
        self._longest_m = min(scenario.rules.restricted_distance_m, 0xFFFF)
        self._chance = random.Random(f"{scenario.seed} operator")
        self._delay_ns: int | None = None  # of the word that is awaited
        self._asked_ns = self._sent_ns = 0
        self._tries = self._zones = 0
        self._searched = False  # the train has run on an override with no position

    @property
    def awaited(self) -> bool:
        return self._delay_ns is not None and self._tries < _HOPEFUL_TRIES

    def update(self, display: Display | None, front_m: float, waiting: bool, now_ns: int) -> None:
        """The driver is `waiting` while his train stands and he would like to go on."""
        if not waiting or now_ns - self._sent_ns >= _SENDING_NS:
            self.clear_m = self.start_zone = None
        if not waiting:
            self._tries = 0
        if display and display.mode is not Mode.SELF_TEST:
            unplaced = Lack.POSITION in display.lacks
            self._searched = unplaced and (self._searched or display.mode in _DRIVEN)
        delay_ns = self._choose_delay_ns(display, front_m) if display and waiting else None
        if delay_ns != self._delay_ns:
            self._delay_ns, self._asked_ns = delay_ns, now_ns
        if delay_ns is None or now_ns - self._asked_ns < delay_ns:
            return
        self._asked_ns = self._sent_ns = now_ns
        self._tries += 1
        if delay_ns == _SURVEY_NS:
            self._give_zone(self._signalling.direction * front_m)
        else:
            self.clear_m = math.floor(min(self._signalling.end_m - front_m, self._longest_m))

    def _choose_delay_ns(self, display: Display, front_m: float) -> int | None:
        """That of the word which would help: a survey's for a start zone, else an override's."""
        lacks, mode = display.lacks & ~Lack.ADHESION, display.mode
        clear_m = self._signalling.end_m - front_m
        if Lack.POSITION in lacks and mode is Mode.FAILURE:  # it has been lost
            return _SURVEY_NS
        if mode is Mode.STANDBY and Lack.AUTHORITY in lacks:
            gain_m = clear_m
        elif mode in _DRIVEN and not display.target_mps and display.target_distance_m >= 0:
            gain_m = clear_m - display.target_distance_m
        else:
            return None
        if gain_m < _WORTH_A_CALL_M:
            return None
        if self._searched:  # it has had its chance to find a position by itself
            return _SURVEY_NS
        if lacks == Lack.PRECISION and not self._is_at_a_clear_signal(front_m):
            return _SURVEY_NS if gain_m >= _WORTH_A_SURVEY_M else None
        return _ROUTINE_CALL_NS if mode is Mode.STANDBY else _CALL_NS

    def _is_at_a_clear_signal(self, front_m: float) -> bool:
        end_m = self._signalling.end_m
        clear_m = (at_m for at_m in self._signalling.signals_m if at_m < end_m)
        return any(abs(at_m - front_m) < _AT_THE_SIGNAL_M for at_m in clear_m)

    def _give_zone(self, position_m: float) -> None:
        below_m, above_m = (self._chance.uniform(*_ZONE_REACH_M) for _ in range(2))
        self._zones = (self._zones + 1) & 0xFFFF
        self.start_zone = StartZoneEntry(self._zones, position_m - below_m, position_m + above_m)
