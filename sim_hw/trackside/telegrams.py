"""What each balise group says to the train, as the signals stand when it is passed."""

import bisect
import math

from firmware_py.model import profile
from firmware_py.model.base import KMH_PER_MPS, SIGNS
from firmware_py.model.line import BaliseGroup
from hal import telegram as etcs
from hal.protocols import eurobalise
from sim_hw.scenario import Scenario
from sim_hw.trackside.signalling import Signalling

_VERSION = 32
_HORIZON_M = 7000.0
_SHORTEST_HORIZON_M = 300.0
_FURTHEST_LINK_M = 30_000.0
_AT_THE_SIGNAL_M = 30.0
_MAX_GRADIENTS, _MAX_LIMITS, _MAX_SECTIONS, _MAX_LINKS = 28, 24, 12, 3
_FASTEST_KMH = 600.0
_REACTIONS = {
    "none": etcs.LinkReaction.NONE,
    "service_brake": etcs.LinkReaction.SERVICE_BRAKE,
    "trip": etcs.LinkReaction.TRIP,
}

Step = tuple[float, float]


class Telegrams:
    """Composes each group's telegrams from the line and the present state of the signals."""

    def __init__(self, scenario: Scenario, signalling: Signalling) -> None:
        self._scenario = scenario
        self._signalling = signalling
        self.turn()

    def turn(self) -> None:
        """Speak to a train that runs the way that the signals are now set for."""
        scenario, signalling = self._scenario, self._signalling
        line, self._direction = scenario.line, signalling.direction
        self._groups = sorted(line.balise, key=self._reference_m)
        self._references_m = [self._reference_m(group) for group in self._groups]
        self._limits = profile.speed_limits_mps(line, self._direction)
        self._gradients = profile.gradients_permille(line, self._direction).map(math.floor)
        edges_m = profile.reduced_adhesion(line, self._direction, 0.0).starts_m
        self._slippery_m = list(zip(edges_m[1::2], edges_m[2::2], strict=True))
        self._sends_profile = scenario.rules.track_data == "balises"
        by_signals = scenario.rules.track_data == "database" and bool(signalling.signals)
        self._sends_authority = self._sends_profile or by_signals
        self._made: tuple[object, list[etcs.Telegram]] = None, []

    def of(self, group: BaliseGroup) -> list[etcs.Telegram]:
        """One for each of its balises. As much is said as fits."""
        key = group.key, self._signalling.end_m
        if self._made[0] != key:
            horizon_m = _HORIZON_M
            while (shares := self._spread(group, self._packets(group, horizon_m))) is None:
                horizon_m = 0.7 * horizon_m if horizon_m > _SHORTEST_HORIZON_M else 0.0
            counter = round(abs(self._signalling.end_m)) % 250 + 1
            facts = {"region": group.region, "group": group.group, "balises": group.count}
            headers = (
                etcs.Header(version=_VERSION, index=index, counter=counter, **facts)  # type: ignore[arg-type]
                for index in range(group.count)
            )
            self._made = key, list(map(etcs.Telegram, headers, map(tuple, shares)))
        return self._made[1]

    def _reference_m(self, group: BaliseGroup) -> float:
        return self._direction * group.position_m

    def _nominal(self, group: BaliseGroup) -> bool:
        return SIGNS[group.direction] == self._direction

    def _packets(self, group: BaliseGroup, horizon_m: float) -> list[etcs.Packet]:
        """With no horizon, only the next group is announced."""
        validity = etcs.Validity.NOMINAL if self._nominal(group) else etcs.Validity.REVERSE
        if group.count == 1:  # one balise cannot tell the train which way it is passed
            validity = etcs.Validity.BOTH
        from_m = self._reference_m(group)
        packets = self._linking(validity, from_m, _MAX_LINKS if horizon_m else 1)
        if horizon_m and self._sends_authority:
            packets += self._authority(validity, from_m, from_m + horizon_m)
        if horizon_m and self._sends_profile:
            packets += self._profile(validity, from_m, from_m + horizon_m)
        return packets

    def _linking(self, validity: etcs.Validity, from_m: float, most: int) -> list[etcs.Packet]:
        first = bisect.bisect(self._references_m, from_m)
        links = tuple(
            etcs.Link(
                self._reference_m(group) - from_m,
                *group.key,
                self._nominal(group),
                _REACTIONS[group.link_reaction],
                math.ceil(group.accuracy_m),
            )
            for group in self._groups[first : first + most]
            if self._reference_m(group) - from_m < _FURTHEST_LINK_M
        )
        return [etcs.Linking(validity, links)] if links else []

    def _authority(self, validity: etcs.Validity, from_m: float, to_m: float) -> list[etcs.Packet]:
        signalling = self._signalling
        end_m, beyond_m = signalling.end_m, signalling.danger_m - signalling.end_m
        if end_m < from_m + 1:
            return []
        if signalling.ends_at_a_signal and end_m < from_m + _AT_THE_SIGNAL_M:
            return [etcs.MovementAuthority(validity, 0.0, (etcs.Section(end_m - from_m),))]
        ends_m = [at_m for at_m in signalling.signals_m if from_m + 1 < at_m < min(end_m, to_m)]
        if signalling.danger_m <= to_m:
            ends_m.append(end_m)
        else:  # cut short by the horizon, where there is nothing to run into
            ends_m, beyond_m = ends_m or [min(end_m, to_m)], 0.0
        sections = tuple(etcs.Section(at_m - from_m) for at_m in ends_m[:_MAX_SECTIONS])
        release = etcs.ReleaseRule.ON_BOARD if signalling.ends_at_a_signal else 0.0
        danger_point = etcs.DangerPoint(beyond_m if len(ends_m) <= _MAX_SECTIONS else 0.0, release)
        return [etcs.MovementAuthority(validity, _FASTEST_KMH, sections, danger_point=danger_point)]

    def _profile(self, validity: etcs.Validity, from_m: float, to_m: float) -> list[etcs.Packet]:
        gradients = _coarsen(self._gradients.within(from_m, to_m), to_m, _MAX_GRADIENTS)
        limits = _coarsen(self._limits.within(from_m, to_m), to_m, _MAX_LIMITS)
        speeds = (etcs.SpeedStep(at_m - from_m, _kmh(mps)) for at_m, mps in limits)
        packets: list[etcs.Packet] = [
            etcs.GradientProfile(
                validity, tuple((at_m - from_m, value) for at_m, value in gradients), to_m - from_m
            ),
            etcs.SpeedProfile(validity, tuple(speeds), to_m - from_m),
        ]
        for number, restriction in enumerate(self._scenario.mission.restrictions):
            _, start_m, end_m = profile.restriction_mps(restriction, self._direction).starts_m
            if start_m < to_m and end_m > from_m:
                span_m = max(start_m - from_m, 0.0), end_m - from_m
                packets.append(etcs.Restriction(validity, number, *span_m, restriction.speed_kmh))
        for start_m, end_m in self._slippery_m:
            if start_m < to_m and end_m > from_m:  # a group may send only one: the nearest
                span_m = max(start_m - from_m, 0.0), min(end_m, to_m) - from_m
                return [*packets, etcs.Adhesion(validity, *span_m, slippery=True)]
        return packets

    @staticmethod
    def _spread(group: BaliseGroup, packets: list[etcs.Packet]) -> list[list[etcs.Packet]] | None:
        shares: list[list[etcs.Packet]] = [[] for _ in range(group.count)]
        room_bits = [eurobalise.ROOM_BITS[group.telegram == "long"]] * group.count
        sized = [(eurobalise.packet_bits(packet, _VERSION), packet) for packet in packets]
        for bits, packet in sorted(sized, key=lambda entry: -entry[0]):
            index = room_bits.index(max(room_bits))
            if bits > room_bits[index]:
                return None
            room_bits[index] -= bits
            shares[index].append(packet)
        return shares


def _kmh(speed_mps: float) -> float:
    return round(speed_mps * KMH_PER_MPS, 6)


def _coarsen(steps: list[Step], to_m: float, most: int) -> list[Step]:
    """Merge neighbours at the lower value, beginning where that costs least."""
    while len(steps) > most:
        edges_m = [*(at_m for at_m, _ in steps), to_m]

        def cost(index: int, edges_m: list[float] = edges_m) -> float:
            higher = index if steps[index][1] > steps[index + 1][1] else index + 1
            loss = abs(steps[index][1] - steps[index + 1][1]) * (
                edges_m[higher + 1] - edges_m[higher]
            )
            return loss / (
                edges_m[index] - edges_m[0] + _SHORTEST_HORIZON_M
            )  # the near part matters most

        index = min(range(len(steps) - 1), key=cost)
        steps[index : index + 2] = [(steps[index][0], min(steps[index][1], steps[index + 1][1]))]
    return steps
