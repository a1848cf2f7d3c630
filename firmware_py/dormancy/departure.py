"""The authority after a night or a change of cab. Positions grow in the direction of travel.

The configuration's authority is that of the day it was loaded. Signals have changed since, so the
trackside gives today's by radio. Without its word, every signal ahead counts as red.
"""

import math
from collections.abc import Iterable

from msgspec import structs

from firmware_py.frame import NewDay
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.mission import Configuration
from firmware_py.model.profile import Steps
from firmware_py.model.stored import Start
from firmware_py.model.zone import Zone
from firmware_py.protection.records import Authority, Track
from hal.radio import RadioAuthority


class Departure:
    """The trackside's latest authority, and what stands in for it."""

    def __init__(
        self,
        configuration: Configuration,
        start: Start,
        has_radio: bool,
        far_cab: bool = False,
        front_m: float = -math.inf,
    ) -> None:
        """`front_m` is where the front is at least, for a train that has just changed cab."""
        mission = configuration.mission
        self._direction = direction = mission.direction
        self._number = configuration.train.number
        self._has_database = configuration.rules.track_data == "database"
        self._signals = configuration.line.signals_for(direction)
        self._loaded = Authority(
            end_m=direction * mission.end_of_authority_m,
            danger_m=direction * mission.danger_point_m,
            block_ends_m=tuple(direction * signal.position_m for signal in self._signals),
            full=self._has_database,
        )
        # Whoever started it by hand has just loaded it, but only for the way that it then faced.
        self._loaded_today = not (start.woken_by or far_cab or front_m > -math.inf)
        # From the far cab the balise antenna reaches a signal's group too late to hear it clear.
        self.lasts = far_cab and self._has_database  # beyond the place where the train stands
        self._front_m = front_m
        self._has_radio = has_radio
        self._heard: RadioAuthority | None = None

    @property
    def awaited(self) -> bool:
        return self._has_radio and self._heard is None

    def hear(self, authorities: Iterable[RadioAuthority]) -> NewDay | None:
        """Gives the authority whenever it has changed."""
        before = self._heard
        for one in authorities:
            end_m = self._direction * one.end_m
            forwards = self._front_m <= end_m <= self._direction * one.danger_m
            if one.train == self._number and forwards:
                self._heard = one
        heard = self._heard
        if heard is None or heard == before:
            return None
        authority = self._given(heard)
        if self._has_database:
            return NewDay(authority, binding=self.lasts)
        known_m = self._direction * heard.way_out_m
        track = Track(
            Steps.constant(heard.limit_kmh / KMH_PER_MPS),
            Steps.constant(heard.gradient_permille),
            limits_known_m=known_m,
            gradients_known_m=known_m,
        )
        return NewDay(authority.cut_at(known_m), track)

    def unheard(self, front_m: float | None) -> NewDay | None:
        """What is left of the loaded authority, if a wake-up ends with the trackside unheard."""
        # With no database it does not know where the signals are.
        if self._heard or self._loaded_today or not self._has_database:
            return None
        if front_m is None:
            return None if self._signals else NewDay(self._loaded)
        authority = self._to_the_first_signal(front_m)
        return NewDay(authority) if authority.end_m > front_m else None

    def for_the_jog(self, zone: Zone, front_m: float) -> Authority:
        if self._heard:
            return self._given(self._heard)
        kept_free_m = max(zone.sign * zone.from_m, zone.sign * zone.to_m) + zone.reserved_m
        loaded = self._loaded if self._loaded_today else self._to_the_first_signal(front_m)
        return loaded.cut_at(kept_free_m)

    def _given(self, heard: RadioAuthority) -> Authority:
        end_m, danger_m = self._direction * heard.end_m, self._direction * heard.danger_m
        return structs.replace(self._loaded, end_m=end_m, danger_m=danger_m)

    def _to_the_first_signal(self, front_m: float) -> Authority:
        loaded = self._loaded
        for signal, at_m in zip(self._signals, loaded.block_ends_m, strict=True):
            if front_m <= at_m <= loaded.end_m:
                return structs.replace(loaded, end_m=at_m).cut_at(at_m + signal.overlap_m)
        return loaded
