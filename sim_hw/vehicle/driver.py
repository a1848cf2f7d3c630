"""The three drivers. They know the route and feel the train, and read the display for the rest."""

import math

from hal.samples import Display, Mode
from sim_hw.scenario import Scenario
from sim_hw.trackside.signalling import Signalling
from sim_hw.vehicle.procedures import Procedures
from sim_hw.vehicle.train import SimulatedTrain

PERIOD_NS = 100_000_000

_MARGIN_MPS = 1.5 / 3.6
_ON_SIGHT_MPS = 15 / 3.6  # with no display, as on a bench that leaves the virtual desk out
_DARK_NS = 1_000_000_000
_COMFORT = 0.62  # the share of the service brake that he plans with
_FORESIGHT_S = 4.5  # on top of the brakes' idle times
_LAG_S = 0.8
_RESPONSE_S = 1.5
_STOP_BELOW_MPS = 0.9
_START_ABOVE_MPS = 1.6
_NO_TARGET_M = 20_000.0
_RELEASE_SHARE = 0.8
_SIGNAL_DOUBT_M = 100.0
_BERTHING_MPS2 = 0.25
_BERTHING_LAG_S = 0.9
_AT_THE_MARK_M = 0.15


def _berth_m(scenario: Scenario) -> float | None:
    """The middle of the first window ahead, if the train is to spend the night."""
    sign = scenario.mission.direction
    marks_m = (sign * sum(zone.window_m) / 2 for zone in scenario.line.zone if zone.sign == sign)
    ahead_m = [mark_m for mark_m in marks_m if mark_m > sign * scenario.start_m - 1]
    return min(ahead_m) if ahead_m and scenario.night else None


class Driver:
    def __init__(self, scenario: Scenario, train: SimulatedTrain, signalling: Signalling) -> None:
        self.procedures = Procedures(scenario, signalling)
        self.faulty_desks: set[int] = set()
        self._kind = scenario.driver
        self._train = train
        self._signalling = signalling
        emergency_s = scenario.train.idle_times_s(0.0)[0]
        self._gentle_s = _RESPONSE_S + 1.5 * max(
            emergency_s - 1, scenario.train.traction_cut_s - 1, 0
        )
        self._display: Display | None = None
        self._shown_ns = 0
        self._reads_high_mps = 0.0
        self._held_mps = 0.0
        self._stopping = True
        self._handle: float | None = None  # in a user's hand
        self._berth_m = _berth_m(scenario)
        self._at_the_mark = False
        self._comes_s = scenario.night.driver_comes_s if scenario.night else None
        self._left_ns: int | None = None  # for the night
        self._woken_ns: int | None = None

    @property
    def busy(self) -> bool:
        """Whether the train may yet be driven on."""
        on_the_way = self._left_ns is not None and None not in (self._woken_ns, self._comes_s)
        return on_the_way or self._handle is not None

    @property
    def away(self) -> bool:
        return self._left_ns is not None

    def hand_over(self, handle: float | None) -> None:
        """From full brake at -1 to full power at 1. None gives the train back to the driver."""
        self._handle = handle

    def leave(self, now_ns: int) -> None:
        self._left_ns, self._woken_ns, self._berth_m = now_ns, None, None

    def show(self, display: Display, now_ns: int) -> None:
        self._display, self._shown_ns = display, now_ns
        self._reads_high_mps = display.speed_mps - abs(self._train.speed_mps)

    def act(self, now_ns: int) -> None:
        display = self._display if now_ns - self._shown_ns < _DARK_NS else None
        if self._is_away(display, now_ns):
            self._set_handle(0.0)
            return
        if self._handle is not None:
            self.procedures.act(None, self._train.front_m, now_ns)
            self._set_handle(self._handle)
            return
        self.procedures.act(display, self._train.front_m, now_ns)
        if self._kind == "reckless":
            self._set_handle(1.0)
            return
        permitted_mps = display.permitted_mps if display else _ON_SIGHT_MPS
        if self._kind == "asleep":
            self._held_mps = max(self._held_mps, permitted_mps - _MARGIN_MPS)
            self._follow(self._held_mps, 0.0)
            return
        if display is None and self.faulty_desks:  # he cannot know his authority
            self._follow(0.0, 0.0)
            return
        target_mps, distance_m = 0.0, self._signalling.end_m - self._train.front_m
        if display:
            target_mps, distance_m = display.target_mps, display.target_distance_m
            distance_m = _NO_TARGET_M if distance_m < 0 else distance_m
        else:
            self._reads_high_mps = 0.0
        planned_mps, slowing_mps2 = self._plan(max(target_mps - _MARGIN_MPS, 0.0), distance_m)
        if permitted_mps - _MARGIN_MPS < planned_mps:
            # Just short of the curve he already eases off.
            slowing_mps2 *= max(1 - (planned_mps - permitted_mps + _MARGIN_MPS), 0.0)
            planned_mps = permitted_mps - _MARGIN_MPS
        if display and not target_mps and self._sees_a_clear_signal(distance_m):
            closing_mps = _RELEASE_SHARE * display.release_mps
            if closing_mps > planned_mps:
                planned_mps, slowing_mps2 = closing_mps, 0.0
        crawl_mps = _START_ABOVE_MPS if self._stopping else _STOP_BELOW_MPS
        self._stopping = planned_mps < crawl_mps and (not target_mps or permitted_mps <= 0)
        wanted = 0.0 if self._stopping else planned_mps, slowing_mps2
        self._follow(
            *(wanted if self._berth_m is None else min(wanted, self._berthing(self._berth_m)))
        )

    def _set_handle(self, handle: float) -> None:
        self._train.power_handle, self._train.brake_handle = max(handle, 0.0), max(-handle, 0.0)

    def _is_away(self, display: Display | None, now_ns: int) -> bool:
        if self._left_ns is None:
            return False
        if display and display.mode in (Mode.SELF_TEST, Mode.WAKE_UP) and self._woken_ns is None:
            self._woken_ns = now_ns
        ready = display is not None and display.mode is Mode.FULL_SUPERVISION
        due_s = None if self._woken_ns is None else self._comes_s
        if (ready and now_ns - self._left_ns > _DARK_NS) or (
            due_s is not None and now_ns - (self._woken_ns or 0) >= due_s * 1e9
        ):
            self._left_ns = None
        return self._left_ns is not None

    def _berthing(self, berth_m: float) -> tuple[float, float]:
        """He stops at the mark by sight."""
        train = self._train
        left_m = berth_m - train.front_m - train.speed_mps * _BERTHING_LAG_S
        self._at_the_mark = self._at_the_mark or left_m < _AT_THE_MARK_M
        if self._at_the_mark:
            return 0.0, 0.0
        speed_mps = math.sqrt(2 * _BERTHING_MPS2 * left_m)
        return speed_mps, _BERTHING_MPS2 * min(abs(train.speed_mps) / speed_mps, 1.0)

    def _sees_a_clear_signal(self, distance_m: float) -> bool:
        """The signal has cleared, but the controller will hear of it only at the next balise."""
        return self._signalling.end_m > self._train.front_m + distance_m + _SIGNAL_DOUBT_M

    def _plan(self, target_mps: float, distance_m: float) -> tuple[float, float]:
        """The speed from which he can reach the target in comfort, and how fast it falls."""
        train = self._train
        distance_m = max(distance_m, 0.0)
        rear_m = train.front_m - train.data.length_m
        descent = max(-train.terrain.mean_slope(rear_m, train.front_m + distance_m), 0.0)
        brake_mps2 = _COMFORT * train.brakes.full_service_mps2(abs(train.speed_mps))
        brake_mps2 = max(brake_mps2 - 9.81 * descent, 0.2 * brake_mps2)
        ahead_s = sum(train.data.idle_times_s(-1000 * descent)) + _FORESIGHT_S
        lost_mps = brake_mps2 * ahead_s
        speed_mps = math.sqrt(lost_mps**2 + target_mps**2 + 2 * brake_mps2 * distance_m) - lost_mps
        if speed_mps <= target_mps:
            return target_mps, 0.0
        return speed_mps, abs(train.speed_mps) / (speed_mps / brake_mps2 + ahead_s)

    def _follow(self, wanted_mps: float, slowing_mps2: float) -> None:
        train = self._train
        if wanted_mps <= 0:
            train.power_handle, train.brake_handle = 0.0, 1.0
            return
        soon_mps = train.speed_mps + self._reads_high_mps
        soon_mps += (train.acceleration_mps2 + slowing_mps2) * _LAG_S
        # Gathering speed brings every limit nearer, the more so the slower the brake is.
        response_s = self._gentle_s if wanted_mps > soon_mps else _RESPONSE_S
        effort_mps2 = (wanted_mps - soon_mps) / response_s - slowing_mps2 + train.drag_mps2
        brake_mps2 = train.brakes.full_service_mps2(abs(train.speed_mps))
        train.power_handle = min(max(effort_mps2 / train.full_traction_mps2(), 0.0), 1.0)
        train.brake_handle = min(max(-effort_mps2 / brake_mps2, 0.0), 1.0)
