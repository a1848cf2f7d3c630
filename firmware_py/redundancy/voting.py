"""Makes one stream of each doubled role's two.

Address receivers, GNSS receivers, gyros, accelerometers and radars take turns: one is used until it
falls silent or is set aside. Balise readers, desks and card readers are merged.
"""

from collections import deque
from collections.abc import Sequence

from msgspec import structs

from firmware_py.faults import Fault, Faults
from firmware_py.frame import Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.model.mission import Configuration
from firmware_py.positioning.sources.cable_map import CableMap
from hal.samples import BalisePassage, Card, DeskSample, Inputs

_DWELL_NS = 1_000_000_000  # with one unit, before the other gets its turn for a fault
_STALE_NS = 500_000_000
_SAME_PASSAGE_NS = 300_000_000
_COMPARE_EVERY_NS = 200_000_000
_FIRST_LOOK_NS = 500_000_000
_SCAN_AGE_S = 0.1
_SLACK_M = 0.3
_REPORT_AGE_S = 0.5


class _Turns:
    """Which of two devices is in use, and when each was last heard."""

    def __init__(self, role: str, silence_ns: int, events: EventLog) -> None:
        self.active = 0
        self._role = role
        self._silence_ns = silence_ns
        self._events = events
        self._heard_ns = [0, 0]
        self._switched_ns = 0
        self._used = False

    def choose(self, heard: Sequence[object], suspect: bool, now_ns: int) -> int:
        for unit, samples in enumerate(heard):
            if samples:
                self._heard_ns[unit] = now_ns
        own_ns, other_ns = self._heard_ns[self.active], self._heard_ns[1 - self.active]
        silent = other_ns - own_ns > self._silence_ns
        relieved = suspect and now_ns - self._switched_ns > _DWELL_NS
        if heard[1 - self.active] and (silent or relieved):
            self.active, self._switched_ns = 1 - self.active, now_ns
            if self._used:
                self._events.add("switched_over", f"to {self._role}.{self.active + 1}")
        self._used = self._used or bool(heard[self.active])
        return self.active


class Voter:
    """The vote stage: what each twin last said, and which of them are out-voted."""

    def __init__(self, configuration: Configuration, events: EventLog) -> None:
        self._direction = configuration.mission.direction
        self._cables = CableMap(configuration.line)
        self._groups = {group.key: group for group in configuration.line.balise}
        self._bounds_m: Interval | None = None  # these two as of the frame before
        self._pace_mps = 0.0
        self._address = _Turns("address", 120_000_000, events)
        self._gnss = _Turns("gnss", 1_500_000_000, events)
        self._gyro = _Turns("gyro", 200_000_000, events)
        self._accelerometer = _Turns("accelerometer", 60_000_000, events)
        self._radar = _Turns("radar", 200_000_000, events)
        self._outvoted: dict[str, str] = {}  # by device, with the reason
        self._began_ns: int | None = None
        self._compared_ns = 0
        # By the cable, before there is a position
        self._fronts_m: list[float | None] = [None, None]
        self._passed: deque[tuple[int, BalisePassage]] = deque(maxlen=32)
        self._doubted: deque[tuple[int, BalisePassage]] = deque(maxlen=32)
        self._desks: dict[int, tuple[int, DeskSample]] = {}
        self._cards: dict[int, tuple[int, Card]] = {}

    def turn(self, configuration: Configuration) -> None:
        self._direction = configuration.mission.direction
        self._passed.clear()  # the same balises are about to come again, the other way
        self._doubted.clear()

    def merge(
        self, first: Inputs, second: Inputs, position: Position, labels: tuple[str, ...]
    ) -> Inputs:
        """`position` and the faults' `labels` are those of the frame before."""
        now_ns, both = first.now_ns, (first, second)
        self._bounds_m = position.bounds_m if position.bounded else None
        self._pace_mps = abs(position.motion.speed_mps)
        self._began_ns = now_ns if self._began_ns is None else self._began_ns
        cable = self._choose_cable(both, Fault.ADDRESS_WRONG.label in labels)
        fixes = [[fix for fix in one.fixes if fix.latitude_deg is not None] for one in both]
        gnss = self._gnss.choose(fixes, Fault.GNSS_WRONG.label in labels, now_ns)
        rates = [one.yaw_rates for one in both]
        forces = [one.accelerations for one in both]
        force = self._accelerometer.choose(
            forces, Fault.ACCELEROMETER_WRONG.label in labels, now_ns
        )
        speeds = [[one for one in side.radar_speeds if one.speed_mps is not None] for side in both]
        radar = self._radar.choose(speeds, Fault.RADAR_WRONG.label in labels, now_ns)
        return structs.replace(
            first,
            accelerations=forces[force],
            radar_speeds=both[radar].radar_speeds,
            scans=cable.scans,
            readings=cable.readings,
            fixes=both[gnss].fixes,
            yaw_rates=rates[self._gyro.choose(rates, Fault.GYRO_WRONG.label in labels, now_ns)],
            passages=self._merge_passages(both) if first.passages or second.passages else [],
            desks=self._merge_desks(both) if first.desks or second.desks else [],
            cards=self._merge_cards(both) if first.cards or second.cards else [],
        )

    def diagnose(self, faults: Faults) -> None:
        for name, reason in self._outvoted.items():
            faults.report(Fault.TWINS_DISAGREE, name, reason)

    def _note(self, name: str, reason: str) -> None:
        if reason:
            self._outvoted[name] = reason
        else:
            self._outvoted.pop(name, None)

    def _choose_cable(self, both: Sequence[Inputs], suspect: bool) -> Inputs:
        now_ns, bounds_m, turns = both[0].now_ns, self._bounds_m, self._address
        if bounds_m is None and not self._agree_on_a_start(both):
            return Inputs(now_ns)
        spare = 1 - turns.active
        if bounds_m is not None and now_ns - self._compared_ns > _COMPARE_EVERY_NS:
            reach_m = _SLACK_M + self._pace_mps * _SCAN_AGE_S
            for front_m, cell_m in self._fronts(both[spare]):
                self._compared_ns, reach_m = now_ns, reach_m + cell_m
                fits = front_m in bounds_m.widened(reach_m)
                self._note(f"address.{spare + 1}", "" if fits else "it contradicts the position")
                self._note(f"address.{turns.active + 1}", "")
        heard = [one.readings or any(scan.station for scan in one.scans) for one in both]
        suspect = suspect and f"address.{spare + 1}" not in self._outvoted
        return both[turns.choose(heard, suspect, now_ns)]

    def _fronts(self, inputs: Inputs) -> list[tuple[float, float]]:
        return [
            (place.span_m.middle + self._direction * offset_m, place.cell_m)
            for place, offset_m in self._cables.places(inputs)
        ]

    def _agree_on_a_start(self, both: Sequence[Inputs]) -> bool:
        """With no position, nothing can say which of two receivers is right."""
        for unit, inputs in enumerate(both):
            for front_m, cell_m in self._fronts(inputs):
                self._fronts_m[unit], other_m = front_m, self._fronts_m[1 - unit]
                reach_m = _SLACK_M + 2 * cell_m + self._pace_mps * _SCAN_AGE_S
                apart = other_m is not None and abs(front_m - other_m) > reach_m
                self._note("address", "the two give different places" if apart else "")
        if None in self._fronts_m:
            return both[0].now_ns - (self._began_ns or 0) > _FIRST_LOOK_NS
        return "address" not in self._outvoted

    def _merge_passages(self, both: Sequence[Inputs]) -> list[BalisePassage]:
        """Each balise once. One that the interval rules out needs the word of both readers."""
        merged = []
        for unit, inputs in enumerate(both):
            for passage in inputs.passages:
                if _seen_by_the_other(self._passed, unit, passage):
                    continue
                alone = not self._is_heard(both[0], "balise", 1 - unit)
                believed = alone or self._fits(passage)
                believed = believed or _seen_by_the_other(self._doubted, unit, passage)
                (self._passed if believed else self._doubted).append((unit, passage))
                self._note(f"balise.{unit + 1}", "" if believed else "its twin reads otherwise")
                merged += [passage] if believed else []
        return sorted(merged, key=lambda passage: passage.time.best_ns)

    def _fits(self, passage: BalisePassage) -> bool:
        identity = passage.identity
        laid = self._groups.get((identity.region, identity.group))
        if laid is None:
            return False
        front_m = laid.balise_m(identity.index) + self._direction * passage.antenna_offset_m
        reach_m = laid.accuracy_m + _SLACK_M + self._pace_mps * _REPORT_AGE_S
        return front_m in (self._bounds_m or ANYWHERE).widened(reach_m)

    def _merge_desks(self, both: Sequence[Inputs]) -> list[DeskSample]:
        """A button counts when both show it. Two directions that differ are neutral."""
        now_ns = both[0].now_ns
        self._desks |= {unit: (now_ns, one.desks[-1]) for unit, one in enumerate(both) if one.desks}
        fresh = [desk for at_ns, desk in self._desks.values() if now_ns - at_ns < _STALE_NS]
        one, other = fresh[0], fresh[-1]
        same = one.direction == other.direction
        self._note("desk", "" if same else "the two give different directions")
        return [
            DeskSample(
                one.acknowledge and other.acknowledge,
                one.override and other.override,
                one.direction if same else 0,
                one.confirmed if one.confirmed == other.confirmed else 0,
                traction=_either(one.traction, other.traction),
                braking=_either(one.braking, other.braking),
                slippery_rail=one.slippery_rail or other.slippery_rail,
                start_zone=one.start_zone if one.start_zone == other.start_zone else None,
                clear_m=min(filter(None, (one.clear_m, other.clear_m)), default=None),
                change_cab=one.change_cab and other.change_cab,
                far_cab=one.far_cab and other.far_cab,
            )
        ]

    def _merge_cards(self, both: Sequence[Inputs]) -> list[Card]:
        now_ns = both[0].now_ns
        self._cards |= {unit: (now_ns, one.cards[-1]) for unit, one in enumerate(both) if one.cards}
        fresh = [card for at_ns, card in self._cards.values() if now_ns - at_ns < _STALE_NS]
        self._note("card", "" if fresh[0] == fresh[-1] else "the two read it differently")
        readers = sum(self._is_heard(both[0], "card", unit) for unit in range(2))
        return fresh[:1] if len(fresh) >= readers and fresh[0] == fresh[-1] else []

    @staticmethod
    def _is_heard(inputs: Inputs, role: str, unit: int) -> bool:
        return any(
            (device.role, device.unit) == (role, unit)
            and device.heard_ns is not None
            and inputs.now_ns - device.heard_ns < _STALE_NS
            for device in inputs.devices
        )


def _either(one: bool | None, other: bool | None) -> bool | None:
    """A train line is off only if both desks say so."""
    return one or other or (None if None in (one, other) else False)


def _seen_by_the_other(
    seen: deque[tuple[int, BalisePassage]], unit: int, passage: BalisePassage
) -> bool:
    return any(
        other != unit
        and earlier.identity == passage.identity
        and abs(earlier.time.best_ns - passage.time.best_ns) < _SAME_PASSAGE_NS
        for other, earlier in seen
    )
