"""The block sections, and what each sends as the signals stand.

Positions grow in the direction of travel.
"""

import bisect
import itertools
import math

from msgspec import structs

from firmware_py.model import ddx, profile
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.ddx import DdxBlock, DdxMessage, SignalType
from firmware_py.model.line import Signal, TrackCircuit
from firmware_py.model.track_codes import Aspect
from sim_hw.rail_current import Transmission, aspects_of, section_transmission
from sim_hw.scenario import Scenario
from sim_hw.trackside.signalling import Signalling

_BY_FREE_BLOCKS = (Aspect.HU, Aspect.U, Aspect.LU, Aspect.L, Aspect.L2, Aspect.L3)
_ENDED = DdxBlock(length_m=0, speed_kmh=0, gradient_permille=0)
_LONGEST_OVERLAP_M = 1023


class TrackCircuits:
    """The line's block sections, each with the code and DDX message that it sends now."""

    def __init__(self, scenario: Scenario, signalling: Signalling) -> None:
        line, mission = scenario.line, scenario.mission
        self._direction = direction = mission.direction
        self._scenario = scenario
        self._signalling = signalling
        end_m = direction * mission.end_of_authority_m
        self._signals = [one for one in signalling.signals if direction * one.position_m < end_m]
        self._exits_m = [*(direction * one.position_m for one in self._signals), end_m]
        self._entries_m = [min(0.0, direction * line.length_m), *self._exits_m[:-1]]
        last_overlap_m = direction * mission.danger_point_m - end_m
        self._overlaps_m = [*(one.overlap_m for one in self._signals), last_overlap_m]
        self._gradients = profile.gradients_permille(line, direction)
        self._limits = self._limits_to_send()
        self._sent: dict[tuple[int, float], Transmission] = {}

    def at(self, position_m: float) -> Transmission | None:
        section = bisect.bisect(self._exits_m, position_m)
        if section == len(self._exits_m):
            return None
        key = section, self._signalling.end_m
        if key not in self._sent:
            self._sent[key] = self._transmission(section, self._aspect(section))
        return self._sent[key]

    def is_dead(self, position_m: float) -> bool:
        """Whether a coil here is beyond a joint that the first axle has yet to cross.

        The current flows from a section's exit to the axle that shunts it, so there is none yet.
        """
        section = bisect.bisect(self._exits_m, position_m)
        dead_m = self._scenario.rail_current.dead_stretch_m
        return section > 0 and position_m < self._exits_m[section - 1] + dead_m

    def beside(self, position_m: float) -> Transmission:
        """The other track is always clear, and its trains run the other way."""
        section = min(bisect.bisect(self._exits_m, position_m), len(self._exits_m) - 1)
        key = section, math.inf
        if key not in self._sent:
            self._sent[key] = self._transmission(section, Aspect.L, other_track=True)
        return self._sent[key]

    def _transmission(
        self, section: int, aspect: Aspect, other_track: bool = False
    ) -> Transmission:
        circuit, message = self._circuit(section), self._message(section)
        if other_track:
            entry_m = message.entry_m + message.direction * message.blocks[0].length_m
            message = structs.replace(message, direction=-message.direction, entry_m=entry_m)
        return section_transmission(
            circuit.system,
            self._scenario.codes,
            section,
            aspect,
            ddx=message,
            up_line=(self._direction > 0) != other_track,
            ac_carrier_hz=circuit.ac_carrier_hz,
        )

    def _circuit(self, section: int) -> TrackCircuit:
        middle_m = abs(self._entries_m[section] + self._exits_m[section]) / 2
        laid = [one for one in self._scenario.line.track_circuit if one.from_m <= middle_m]
        return laid[-1] if laid else TrackCircuit(from_m=0)

    def _aspect(self, section: int) -> Aspect:
        free = bisect.bisect(self._exits_m, self._signalling.end_m) - 1 - section
        if free < 0:
            return Aspect.H
        for ahead in range(min(free, len(_BY_FREE_BLOCKS))):
            # Until its own aspect has given the speed, a diverging route counts as a stop.
            if self._announces_a_route(section + ahead):
                return _BY_FREE_BLOCKS[ahead] if ahead else Aspect.UU
        return _BY_FREE_BLOCKS[min(free, len(_BY_FREE_BLOCKS) - 1)]

    def _announces_a_route(self, section: int) -> bool:
        aspects = aspects_of(self._circuit(section).system, self._scenario.codes)
        return self._route_at(section) is not None and Aspect.UU in aspects

    def _route_at(self, section: int) -> Signal | None:
        signal = self._signals[section] if section < len(self._signals) else None
        return signal if signal and signal.name in self._scenario.side_track else None

    def _limits_to_send(self) -> profile.Steps:
        """With the limits of those diverging routes that no aspect can announce."""
        scenario, direction = self._scenario, self._direction
        through = structs.replace(scenario.line, speed_limit=scenario.through_limits)
        limits = profile.speed_limits_mps(through, direction)
        for restriction in scenario.mission.restrictions:
            limits = limits.combine(profile.restriction_mps(restriction, direction))
        for section, exit_m in enumerate(self._exits_m):
            if (signal := self._route_at(section)) and not self._announces_a_route(section):
                speed_mps = (signal.diverging_kmh or math.inf) / KMH_PER_MPS
                switches = profile.Steps.between(exit_m, exit_m + signal.switch_length_m, speed_mps)
                limits = limits.combine(switches)
        return limits

    def _message(self, section: int) -> DdxMessage:
        covered = range(section, min(section + ddx.BLOCKS, len(self._exits_m)))
        blocks = [*map(self._block, covered), *itertools.repeat(_ENDED, ddx.BLOCKS - len(covered))]
        # Joints are rounded towards the train, so that no authority is a metre too long.
        entry_m = math.floor(self._entries_m[section])
        signal = self._signals[section] if section < len(self._signals) else None
        diverging_kmh = signal.diverging_kmh if signal else None
        return DdxMessage(
            station=sum(one.diverging_kmh is not None for one in self._signals[:section]) % 4096,
            signal=(section + 1) % 4096,
            section=section % 256,
            signal_type=self._signal_type(section),
            direction=self._direction,
            entry_m=abs(entry_m),
            blocks=tuple(blocks),
            route_m=blocks[1].length_m if diverging_kmh else 0,
            switch_area_m=_switch_area_m(signal) if signal and diverging_kmh else 0,
            diverging_kmh=5 * int((diverging_kmh or 0) // 5),
            overlap_m=int(min(_LONGEST_OVERLAP_M, *(self._overlaps_m[one] for one in covered))),
        )

    def _block(self, section: int) -> DdxBlock:
        entry_m, exit_m = self._entries_m[section], self._exits_m[section]
        speed_mps = min(value for _, value in self._limits.within(entry_m, exit_m))
        permille = self._gradients.lowest(entry_m, exit_m + self._overlaps_m[section])
        return DdxBlock(
            length_m=math.floor(exit_m) - math.floor(entry_m),
            speed_kmh=5 * int((speed_mps * KMH_PER_MPS + 1e-6) // 5),
            gradient_permille=math.floor(permille),
        )

    def _signal_type(self, section: int) -> SignalType:
        def is_home(index: int) -> bool:
            return 0 <= index < len(self._signals) and bool(self._signals[index].diverging_kmh)

        if section == len(self._signals):
            return SignalType.BUFFER_STOP
        kinds = ((0, SignalType.HOME), (-1, SignalType.EXIT), (1, SignalType.DISTANT))
        return next((kind for step, kind in kinds if is_home(section + step)), SignalType.BLOCK)


def _switch_area_m(signal: Signal) -> int:
    """0 stands for the whole block."""
    length_m = math.ceil(signal.switch_length_m) + 1
    return length_m if length_m <= _LONGEST_OVERLAP_M else 0
