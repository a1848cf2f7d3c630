"""The three drivers. They know the route and the train file, look ahead, and read the display."""

import math
import random

from hal.samples import Display, Mode, Status
from sim_hw.scenario import Scenario
from sim_hw.trackside.signalling import Signalling
from sim_hw.vehicle.handling import PERIOD_S, Handling
from sim_hw.vehicle.procedures import Procedures
from sim_hw.vehicle.train import SimulatedTrain

PERIOD_NS = round(PERIOD_S * 1e9)

_MARGIN_MPS = 1.5 / 3.6
_ON_SIGHT_MPS = 15 / 3.6  # with no display, as on a bench that leaves the virtual desk out
_DARK_NS = 1_000_000_000
_COMFORT = 0.62  # the share of the service brake that he plans with
_FORESIGHT_S = 4.5  # on top of the brakes' idle times
_POOR_RAIL_MPS2 = 0.45  # what he counts on while he expects poor rail
_MAX_EARLY_SHARE = 0.25  # of the way from the permitted speed down to the target
_MAX_FALL_MPS2 = 2.0  # a permitted speed that falls faster has jumped
_STOP_BELOW_MPS = 0.9
_START_ABOVE_MPS = 1.6
_NO_TARGET_M = 20_000.0
_RELEASE_SHARE = 0.8
_SIGNAL_DOUBT_M = 100.0
_BERTHING_MPS2 = 0.25
_AT_THE_MARK_M = 0.15
_BY_SIGHT_M = 20.0
_TURNING_PATIENCE_NS = 30_000_000_000


def _berth_m(scenario: Scenario, sign: int, front_m: float) -> float | None:
    """The middle of the first window ahead, if the train is to spend the night."""
    marks_m = (sign * sum(zone.window_m) / 2 for zone in scenario.line.zone if zone.sign == sign)
    ahead_m = [mark_m for mark_m in marks_m if mark_m > front_m - 1]
    return min(ahead_m) if ahead_m and scenario.night and scenario.driver != "automatic" else None


class Driver:
    """The person in the cab: he chooses a speed, leaves for the night, or hands over to a user."""

    def __init__(self, scenario: Scenario, train: SimulatedTrain, signalling: Signalling) -> None:
        self.procedures = Procedures(scenario, signalling)
        self.faulty_desks: set[int] = set()
        self._kind = scenario.driver
        self._train = train
        self._signalling = signalling
        self._handling = Handling(
            scenario.train, train.terrain.mean_slope, random.Random(f"{scenario.seed} driver")
        )
        self._display: Display | None = None
        self._shown_ns = 0
        self._permitted_falls_mps2 = 0.0
        self._held_mps = 0.0
        self._stopping = True
        self._handle: float | None = None  # in a user's hand, or a program's
        self._by_hand = False
        self._take_over_s = scenario.take_over_s
        self._full_brake_m = scenario.full_brake_m
        self._braking_for_good = False
        self.far_cab_wanted = False  # by the controller, as the desk passes it to the cab relay
        self._scenario = scenario
        self._turns_left = scenario.turn_backs
        self._turn_wanted_ns: int | None = None
        self._slept = False
        self._stabled = scenario.starts_stabled  # until it has slept
        self._berth_m = _berth_m(scenario, train.direction, train.direction * scenario.start_m)
        self._at_the_mark = False
        self._comes_s = scenario.night.driver_comes_s if scenario.night else None
        self._left_ns: int | None = None  # for the night
        self._woken_ns: int | None = None

    @property
    def busy(self) -> bool:
        """Whether the train may yet be driven on."""
        on_the_way = self._left_ns is not None and None not in (self._woken_ns, self._comes_s)
        calling = self._left_ns is None and self.procedures.way_out.awaited
        turning = self._turn_wanted_ns is not None and (
            self._train.time_ns - self._turn_wanted_ns < _TURNING_PATIENCE_NS
        )
        return on_the_way or calling or turning or self._by_hand

    @property
    def away(self) -> bool:
        return self._left_ns is not None

    def hand_over(self, handle: float | None, by_hand: bool = True) -> None:
        """From full brake at -1 to full power at 1. None gives the train back to the driver."""
        self._handle, self._by_hand = handle, by_hand and handle is not None

    def display_at(self, now_ns: int) -> Display | None:
        return self._display if now_ns - self._shown_ns < _DARK_NS else None

    def leave(self, now_ns: int) -> None:
        self._left_ns, self._woken_ns, self._berth_m = now_ns, None, None
        self._slept, self._stabled = True, False
        self.procedures.leave()

    def turn(self) -> None:
        """The cab has changed, at his own request or anyone's."""
        train = self._train
        self._turns_left = max(self._turns_left - 1, 0)
        self._turn_wanted_ns, self._at_the_mark = None, False
        self._handling.mean_slope = train.terrain.mean_slope
        self.procedures.turn()
        if not self._slept:
            self._berth_m = _berth_m(self._scenario, train.direction, train.front_m)

    def show(self, display: Display, now_ns: int) -> None:
        if self._display and now_ns > self._shown_ns:
            fall_mps = self._display.permitted_mps - display.permitted_mps
            fall_mps2 = fall_mps / (now_ns - self._shown_ns) * 1e9
            fall_mps2 = fall_mps2 if abs(fall_mps2) < _MAX_FALL_MPS2 else 0.0
            self._permitted_falls_mps2 += 0.1 * (fall_mps2 - self._permitted_falls_mps2)
        self._display, self._shown_ns = display, now_ns

    def act(self, now_ns: int) -> None:
        display = self.display_at(now_ns)
        train, handling = self._train, self._handling
        # He sees which way the train moves, and judges its speed by eye if he must.
        speed_mps = train.speed_mps
        if display and not self._is_berthing():
            speed_mps = math.copysign(display.speed_mps, speed_mps)
        in_charge = (
            display is not None
            and display.mode in (Mode.RESTRICTED_MANUAL, Mode.FULL_SUPERVISION)
            and display.status < Status.SERVICE_BRAKE
        )
        handling.observe(train.front_m, speed_mps, train.acceleration_mps2, in_charge)
        if train.drive:
            taken = self._take_over_s is not None and now_ns >= self._take_over_s * 1e9
            train.drive.selected = self._handle is None and not (taken or self._stabled)
        self._drive(display, now_ns)
        train.power_handle = max(handling.handle, 0.0)
        train.brake_handle = max(-handling.handle, 0.0)

    def _drive(self, display: Display | None, now_ns: int) -> None:
        handling = self._handling
        if self._is_away(display, now_ns):
            handling.hold(self._handle or 0.0)  # a user need not wait for him
            return
        if display:
            self.procedures.see(display)
        if self._handle is not None:
            self.procedures.act(None, self._train.front_m, False, now_ns)
            handling.hold(self._handle)
            return
        if self._stabled or self._stops_for_good():
            handling.hold(-1.0)
            return
        waiting = not self._train.speed_mps and not self._is_berthing()
        if self._turns_left:
            self._ask_to_turn(waiting and self._is_at_the_end(display), now_ns)
        self.procedures.act(display, self._train.front_m, waiting, now_ns)
        if self._kind == "reckless":
            handling.hold(1.0)
            return
        if self._train.drive and self._train.drive.selected:  # he only attends
            handling.hold(0.0)
            return
        if self._kind == "asleep":
            permitted_mps = display.permitted_mps if display else _ON_SIGHT_MPS
            self._held_mps = max(self._held_mps, permitted_mps - _MARGIN_MPS)
            handling.follow(self._held_mps, 0.0, handling.foresee())
        elif display is None and self.faulty_desks:  # he cannot know his authority
            handling.hold(-1.0)
        else:
            foreseen = handling.foresee()
            wanted = self._choose_speed(display, *foreseen)
            if self._berth_m is not None:
                wanted = min(wanted, self._berthing(self._berth_m, *foreseen))
            handling.follow(*wanted, foreseen)

    def _choose_speed(
        self, display: Display | None, run_m: float, then_mps: float
    ) -> tuple[float, float]:
        """The speed that he wants `run_m` further on, and how fast it falls there."""
        permitted_mps, target_mps = _ON_SIGHT_MPS, 0.0
        distance_m = self._signalling.end_m - self._train.front_m
        falls_mps2 = 0.0
        if display:
            permitted_mps, target_mps = display.permitted_mps, display.target_mps
            distance_m = (
                _NO_TARGET_M if display.target_distance_m < 0 else display.target_distance_m
            )
            falls_mps2 = max(self._permitted_falls_mps2, 0.0)
        planned_mps, slowing_mps2 = self._plan(
            max(target_mps - _MARGIN_MPS, 0.0), distance_m - run_m, then_mps
        )
        if target_mps:
            # The display shows one target, and a stop may lie close behind it. He slows for that
            # by the signals' aspects, but stopping him remains the controller's job.
            stop_m = self._signalling.end_m - self._train.front_m
            behind = max(self._plan(0.0, stop_m - run_m, then_mps), (target_mps / 2, 0.0))
            planned_mps, slowing_mps2 = min((planned_mps, slowing_mps2), behind)
        ceiling_mps = permitted_mps - falls_mps2 * self._handling.lead_s
        if display and display.status >= Status.INDICATION and permitted_mps > target_mps:
            # The permitted speed is about to fall, and a slow brake must be on before it does.
            drop_mps = self._comfort_mps2() * self._handling.lead_s / 2
            drop_mps = min(drop_mps, _MAX_EARLY_SHARE * (permitted_mps - target_mps))
            ceiling_mps = min(ceiling_mps, permitted_mps - drop_mps)
        if ceiling_mps <= target_mps:
            ceiling_mps, falls_mps2 = min(permitted_mps, target_mps), 0.0
        ceiling_mps -= _MARGIN_MPS
        if ceiling_mps < planned_mps:
            # Just short of the curve he already eases off.
            slowing_mps2 = max(slowing_mps2 * (1 - planned_mps + ceiling_mps), falls_mps2)
            planned_mps = ceiling_mps
        if display and not target_mps and self._sees_a_clear_signal(distance_m):
            closing_mps = _RELEASE_SHARE * display.release_mps
            if closing_mps > planned_mps:
                planned_mps, slowing_mps2 = closing_mps, 0.0
        crawl_mps = _START_ABOVE_MPS if self._stopping else _STOP_BELOW_MPS
        self._stopping = planned_mps < crawl_mps and (not target_mps or permitted_mps <= 0)
        return 0.0 if self._stopping else planned_mps, slowing_mps2

    def _is_away(self, display: Display | None, now_ns: int) -> bool:
        if self._left_ns is None:
            return False
        if display and display.mode in (Mode.SELF_TEST, Mode.WAKE_UP) and self._woken_ns is None:
            self._woken_ns = now_ns
        ready = display is not None and display.mode is Mode.FULL_SUPERVISION
        if self._handle is not None and display and display.mode is Mode.RESTRICTED_MANUAL:
            ready = True  # whoever holds the handle is in the cab, and can hand it back
        due_s = None if self._woken_ns is None else self._comes_s
        if (ready and now_ns - self._left_ns > _DARK_NS) or (
            due_s is not None and now_ns - (self._woken_ns or 0) >= due_s * 1e9
        ):
            self._left_ns = None
        return self._left_ns is not None

    def _stops_for_good(self) -> bool:
        mark_m, train = self._full_brake_m, self._train
        if mark_m is not None and train.front_m >= train.direction * mark_m:
            self._braking_for_good = True
        return self._braking_for_good

    def _is_at_the_end(self, display: Display | None) -> bool:
        """Whether he has closed up to the end of an authority that will not grow."""
        return (
            display is not None
            and self._stopping
            and display.mode in (Mode.RESTRICTED_MANUAL, Mode.FULL_SUPERVISION)
            and not (self._signalling.ends_at_a_signal or self.procedures.way_out.awaited)
            and display.target_distance_m >= 0
            and not self._sees_a_clear_signal(display.target_distance_m)
        )

    def _ask_to_turn(self, wanted: bool, now_ns: int) -> None:
        self.procedures.wants_other_cab = wanted
        self._turn_wanted_ns = (self._turn_wanted_ns or now_ns) if wanted else None

    def _is_berthing(self) -> bool:
        return self._berth_m is not None and self._berth_m - self._train.front_m < _BY_SIGHT_M

    def _berthing(self, berth_m: float, run_m: float, then_mps: float) -> tuple[float, float]:
        """He stops at the mark by sight."""
        left_m = berth_m - self._train.front_m - run_m
        self._at_the_mark = self._at_the_mark or left_m < _AT_THE_MARK_M
        if self._at_the_mark:
            return 0.0, 0.0
        brake_mps2 = min(_BERTHING_MPS2, self._comfort_mps2() / 2)
        speed_mps = math.sqrt(2 * brake_mps2 * left_m)
        return speed_mps, brake_mps2 * min(then_mps / speed_mps, 1.0)

    def _comfort_mps2(self) -> float:
        """The deceleration that he plans with on the level."""
        most_mps2 = min(self._handling.trusted_mps2, self._handling.feeling.grip_mps2)
        if self.procedures.expects_poor_rail:
            most_mps2 = min(most_mps2, _POOR_RAIL_MPS2)
        return _COMFORT * most_mps2

    def _sees_a_clear_signal(self, distance_m: float) -> bool:
        """The signal has cleared, but the controller will hear of it only at the next balise."""
        return self._signalling.end_m > self._train.front_m + distance_m + _SIGNAL_DOUBT_M

    def _plan(self, target_mps: float, distance_m: float, then_mps: float) -> tuple[float, float]:
        """The speed from which he can reach the target in comfort, and how fast it falls."""
        train = self._train
        distance_m = max(distance_m, 0.0)
        rear_m = train.front_m - train.data.length_m
        descent = max(-train.terrain.mean_slope(rear_m, train.front_m + distance_m), 0.0)
        brake_mps2 = self._comfort_mps2()
        brake_mps2 = max(brake_mps2 - 9.81 * descent, 0.2 * brake_mps2)
        ahead_s = sum(train.data.idle_times_s(-1000 * descent)) + _FORESIGHT_S
        lost_mps = brake_mps2 * ahead_s
        speed_mps = math.sqrt(lost_mps**2 + target_mps**2 + 2 * brake_mps2 * distance_m) - lost_mps
        if speed_mps <= target_mps:
            return target_mps, 0.0
        return speed_mps, then_mps / (speed_mps / brake_mps2 + ahead_s)
