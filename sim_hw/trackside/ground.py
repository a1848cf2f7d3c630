"""The ground's end of the train's radio: the ATS, the trackside ATP, and what joins them."""

from collections.abc import Callable

from firmware_py.model import profile
from firmware_py.model.events import Event
from firmware_py.model.zone import Zone
from hal.radio import Activity, GroundMessage, Keeping, Order, RadioAuthority, TrainReport
from sim_hw.devices.base import NEVER_NS
from sim_hw.scenario import NightPlan, Scenario
from sim_hw.trackside.signalling import Signalling
from sim_hw.trackside.timetable import Timetable
from sim_hw.trackside.transmitters import Transmitters

_INSISTS_NS = 20_000_000_000  # how long an order is repeated
_STANDING_NS = 2_000_000_000


class Ats:
    """The ATS, which sends the train to sleep and wakes it, by timetable or by hand."""

    def __init__(self, scenario: Scenario, events: list[Event]) -> None:
        plan = scenario.night or NightPlan()
        self.order = Order.NONE
        self.night_s = plan.length_s
        self.morning_ns = NEVER_NS  # by the timetable
        self.direction = scenario.mission.direction  # that the train faces
        self._zones = scenario.line.zone
        self._events = events
        self._sends_wake_order = plan.wake_order
        self._sleep_ns = NEVER_NS if plan.sleep_s is None else round(plan.sleep_s * 1e9)
        self._awaits_arrival = scenario.night is not None and plan.sleep_s is None
        self._ordered_ns = 0
        self.day_over = False  # the night that is ordered is the run's end
        self._timetable: Timetable | None = None
        self._last_dwell_ns = 0
        if scenario.in_service:  # it sleeps before its calls and after them, but not between
            last = scenario.mission.calls[-1]
            self._awaits_arrival = self._awaits_arrival and scenario.starts_stabled
            if scenario.is_a_berth(last.direction, last.stop_m):
                self._timetable = Timetable(scenario.mission.calls)
                self._last_dwell_ns = round(last.dwell_s * 1e9)

    @property
    def next_order_ns(self) -> int:
        return min(self._sleep_ns, self.morning_ns)

    @property
    def busy(self) -> bool:
        return self.order is not Order.NONE or self._sleep_ns != NEVER_NS

    def give(self, order: Order, now_ns: int) -> None:
        self.order, self._ordered_ns = order, now_ns
        if order is Order.WAKE:
            self.morning_ns = NEVER_NS
        self._events.append(Event(now_ns, "ordered", order.name.lower()))

    def hear(self, report: TrainReport, now_ns: int) -> None:
        if self._awaits_arrival and report.standstill and report.interval_m:
            low_m, high_m = report.interval_m
            windows_m = (one.window_m for one in self._zones if one.sign == self.direction)
            if any(low_m <= to_m and high_m >= from_m for from_m, to_m in windows_m):
                self._awaits_arrival, self._sleep_ns = False, now_ns + _STANDING_NS
        if self._timetable and self._timetable.hear(report, self.direction):
            self.day_over, self._sleep_ns = True, now_ns + self._last_dwell_ns + _STANDING_NS
        if report.activity is Activity.FALLING_ASLEEP:
            self.morning_ns = now_ns + self.night_s * 1_000_000_000
        elif report.activity is not Activity.ASLEEP:
            self.morning_ns = NEVER_NS
        obeyed = Activity.ASLEEP if self.order is Order.SLEEP else Activity.WAKING
        if report.activity is obeyed:
            self.order = Order.NONE

    def update(self, now_ns: int) -> None:
        if now_ns >= self._sleep_ns:
            self._sleep_ns = NEVER_NS
            self.give(Order.SLEEP, now_ns)
        elif now_ns >= self.morning_ns:
            self.morning_ns = NEVER_NS
            if self._sends_wake_order:
                self.give(Order.WAKE, now_ns)
        elif now_ns - self._ordered_ns > _INSISTS_NS:
            self.order = Order.NONE


class TracksideAtp:
    """The trackside ATP. It keeps a sleeping train's record, and watches its section."""

    def __init__(self, zones: tuple[Zone, ...], as_read: Callable[[bytes], bytes]) -> None:
        """`as_read` is what its memory makes of a record."""
        self.keeping = Keeping.NOTHING
        self.answer = b""  # the record, while the train needs to hear it
        self._zones = zones
        self._as_read = as_read
        self._zone: Zone | None = None
        self._record = b""

    def hear(self, report: TrainReport) -> None:
        self.answer = b""
        if report.activity is Activity.FALLING_ASLEEP and report.interval_m:
            front_m = sum(report.interval_m) / 2
            self._zone = next(
                (one for one in self._zones if one.from_m <= front_m <= one.to_m), None
            )
            if self._zone:
                self.keeping, self._record, self.answer = Keeping.KEPT, report.record, report.record
        elif report.activity is Activity.WAKING and self.keeping is Keeping.KEPT:
            self._zone, self.answer = None, self._as_read(self._record)  # the jog may now leave it
        elif report.activity is Activity.AWAKE:  # a record serves one wake-up only
            self.keeping, self._zone, self._record = Keeping.NOTHING, None, b""

    def watch(self, front_m: float, rear_m: float) -> None:
        """Train detection tells only whether a section is occupied, not where in it."""
        zone = self._zone
        if zone and not zone.from_m <= min(front_m, rear_m) <= max(front_m, rear_m) <= zone.to_m:
            self.keeping, self.answer = Keeping.MOVED, b""


class Departure:
    """The ATP's authority for a train that has woken, given for as long as it occupies a zone.

    A train that has turned back is given it from then on, with the way out from where it turned.
    """

    def __init__(self, scenario: Scenario, signalling: Signalling) -> None:
        self._scenario = scenario
        self._signalling = signalling
        self._slept = self._woken = False
        self._zone: Zone | None = None
        self._turned_m: float | None = None  # the new front, in the direction of travel

    def turn(self, front_m: float) -> None:
        self._turned_m, self._zone = front_m, None

    def hear(self, report: TrainReport) -> None:
        self._slept = self._slept or report.activity in (Activity.ASLEEP, Activity.WAKING)
        self._woken = self._slept and report.activity in (Activity.WAKING, Activity.AWAKE)

    def watch(self, front_m: float, rear_m: float) -> None:
        if self._woken:
            low_m, high_m = sorted((front_m, rear_m))
            zones = (
                one for one in self._scenario.line.zone if one.sign == self._signalling.direction
            )
            self._zone = next(
                (one for one in zones if one.from_m < high_m and low_m < one.to_m), None
            )

    def authority(self) -> RadioAuthority | None:
        scenario, signalling, zone = self._scenario, self._signalling, self._zone
        sign, train = signalling.direction, scenario.train
        if zone and self._woken:
            rear_m = min(sign * zone.from_m, sign * zone.to_m) - train.length_m
            front_m = min(sign * at_m for at_m in zone.window_m)
        elif self._turned_m is not None:
            front_m, rear_m = self._turned_m, self._turned_m - train.length_m
        else:
            return None
        way_out_m = front_m + scenario.rules.restricted_distance_m
        mission = scenario.facing(sign).mission
        return RadioAuthority(
            train.number,
            sign * signalling.end_m,
            sign * signalling.danger_m,
            sign * way_out_m,
            *profile.worst_of_stretch(scenario.line, mission, rear_m, way_out_m),
        )


class Ground:
    """Passes the train's reports to ATS, ATP and cable transmitters, and joins their answers."""

    def __init__(
        self,
        scenario: Scenario,
        signalling: Signalling,
        as_read: Callable[[bytes], bytes],
        events: list[Event],
    ) -> None:
        self.ats = Ats(scenario, events)
        self.transmitters = Transmitters(scenario)
        self.departure = Departure(scenario, signalling)
        self.bedtime = False  # the train has just said that it is falling asleep
        self._atp = TracksideAtp(scenario.line.zone, as_read)
        self._train = scenario.train.number
        self._rear_m = scenario.mission.direction * scenario.train.length_m

    def turn(self, direction: int, front_m: float) -> None:
        """The train has changed cab. `front_m` grows in its new direction."""
        self.ats.direction = self.transmitters.direction = direction
        self._rear_m = -self._rear_m
        self.departure.turn(front_m)

    def hear(self, report: TrainReport, now_ns: int) -> None:
        if report.train == self._train:
            self.ats.hear(report, now_ns)
            self._atp.hear(report)
            self.departure.hear(report)
            self.transmitters.hear(report, now_ns)
            self.bedtime = self.bedtime or report.activity is Activity.FALLING_ASLEEP

    def message(self) -> GroundMessage:
        ats, atp = self.ats, self._atp
        return GroundMessage(self._train, ats.order, ats.night_s, atp.keeping, atp.answer)

    def update(self, now_ns: int, front_m: float) -> None:
        self.transmitters.update(now_ns, asleep=self.ats.morning_ns != NEVER_NS)
        self.ats.update(now_ns)
        self._atp.watch(front_m, front_m - self._rear_m)
        self.departure.watch(front_m, front_m - self._rear_m)
