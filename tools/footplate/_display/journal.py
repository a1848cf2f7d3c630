"""What the display remembers of a run, since a single state does not say why the train stands."""

from collections import deque
from enum import IntEnum

from firmware_py.faults import Fault
from firmware_py.model.events import Event
from firmware_py.model.state import State
from firmware_py.model.zone import Zone
from footplate._display import wording
from footplate._display.messages import Injection, Line
from footplate._display.present_faults import PresentFaults
from footplate._report.wording import duration
from sim_hw import faults

_KEPT_LINES = 20
_ANY_UNITS = dict.fromkeys(faults.KINDS, 10_000)  # the simulator has checked the fault already


class WakeStep(IntEnum):
    SELF_TEST = 0
    FIRST_CHECK = 1
    JOG = 2
    SECOND_CHECK = 3


class Life:
    """What has happened to one controller, from its power-up until it sleeps."""

    def __init__(self) -> None:
        self.faults = PresentFaults()
        self.mode_since_ns = 0
        self.wake_step: WakeStep | None = None  # while it wakes
        self.wake_refusal = ""  # until the train is located
        self.turned_ns: int | None = None  # when the cab was last changed
        self.trip = ""  # until it may move again
        self.brake_cause = ""  # of an intervention, until its release
        self.unwanted_movement = ""  # until it is acknowledged
        self.card_shown = False  # until it is confirmed
        self.card_refusal = ""  # until another card is shown
        self.override_refusal = ""  # until the train has moved


class Journal:
    """Follows states and events. It keeps the driver's messages and the injected faults."""

    def __init__(self, zones: tuple[Zone, ...]) -> None:
        self.life = Life()
        self.state: State | None = None
        self.lines: deque[Line] = deque(maxlen=_KEPT_LINES)
        self.zone = zones[0] if len({one.method for one in zones}) == 1 else None  # of the night
        self._zones = zones
        self._injected: list[faults.Fault] = []

    def power_up(self) -> None:
        self.life = Life()

    def add_state(self, state: State) -> None:
        life, before, self.state = self.life, self.state or state, state
        if before.mode == "dormant" != state.mode:
            self._say(
                state.time_ns, f"Slept for {duration((state.time_ns - before.time_ns) / 1e9)}"
            )
        if before.mode != state.mode:
            life.mode_since_ns = state.time_ns
        if not state.emergency_brake or before.acknowledge_wanted > state.acknowledge_wanted:
            life.unwanted_movement = ""
        if not state.emergency_brake:
            life.trip = ""
        if not (state.service_brake or before.service_brake):
            life.brake_cause = ""  # not every release has an event
        if state.speed_mps > 0.5:
            life.override_refusal = ""
        if state.located:
            life.wake_refusal = ""
        blind = Fault.ODOMETRY_LOST.label in state.faults
        life.faults.regaining_wheels = blind or (life.faults.regaining_wheels and state.slipping)
        if life.wake_step is not None:
            self._follow_wake_up(before, state)
        for fault in life.faults.take_gone(state.time_ns, state.faults):
            self._say(fault.gone_ns or state.time_ns, f"Fault has gone: {fault.text}")

    def add_event(self, event: Event) -> None:
        self._follow_injections(event)
        name, detail, life = event.name, event.detail, self.life
        if name == "fault":
            fault = life.faults.begin(detail)
            if (
                fault and fault.label != Fault.POSITION_LOST.label
            ):  # which has an event that says why
                self._say(event.time_ns, f"Fault: {fault.text}")
        elif name == "fault_cleared":
            life.faults.end(detail, event.time_ns)
        elif name != "brake_released" or life.brake_cause:  # setting off ends no intervention
            self._say(event.time_ns, wording.event(name, detail))
            self._remember(name, wording.plain(detail), detail)

    def injections(self, now_ns: int) -> list[Injection]:
        self._injected = [
            one for one in self._injected if one.clearable_at(max(now_ns, one.start_ns))
        ]
        return [
            Injection(
                one.name,
                f"{one.size:g} {size.unit}" if (size := faults.KINDS[one.device][one.kind]) else "",
                None if one.end_ns is None else (one.end_ns - now_ns) / 1e9,
            )
            for one in self._injected
        ]

    def _remember(self, name: str, words: str, detail: str) -> None:
        life = self.life
        match name:
            case "awake":
                life.wake_step = WakeStep.SELF_TEST
            case "wake_refused":
                life.wake_step, life.wake_refusal = None, words
            case "dormant":
                self._find_zone()
            case "trip":
                life.trip = words
            case "service_brake" | "emergency_brake":
                life.brake_cause = words or "the train may not move"
            case "cab_changed":
                life.turned_ns, life.trip = self.state.time_ns if self.state else 0, ""
            case "brake_released":
                life.brake_cause = ""
            case "unwanted_movement":
                life.unwanted_movement = words
            case "parameters_refused":
                life.card_refusal = words
            case "parameters_shown" | "parameters_accepted":
                life.card_shown, life.card_refusal = name == "parameters_shown", ""
            case "override_refused":
                life.override_refusal = words
            case "override" | "start_zone":
                life.override_refusal = ""
            case "switched_over":
                life.faults.switch_to(detail.removeprefix("to "))

    def _follow_injections(self, event: Event) -> None:
        if event.name == "injected":
            try:
                self._injected.append(faults.parse(event.detail, _ANY_UNITS))
            except faults.FaultError:
                return  # of another version; the engineer's events still show it
        elif event.name == "injection_cleared":
            self._injected = [one for one in self._injected if one.text != event.detail]

    def _follow_wake_up(self, before: State, state: State) -> None:
        life = self.life
        if state.mode != "wake_up":
            if before.mode == "wake_up":
                life.wake_step = None
                if state.located:
                    self._say(state.time_ns, "Wake-up complete: the stored position is confirmed")
        elif not state.emergency_brake:
            if life.wake_step in (WakeStep.SELF_TEST, WakeStep.FIRST_CHECK):
                self._say(state.time_ns, "Wake-up: the train jogs by itself, to check its position")
            life.wake_step = WakeStep.JOG
        elif life.wake_step is WakeStep.SELF_TEST:
            life.wake_step = WakeStep.FIRST_CHECK
        elif life.wake_step is WakeStep.JOG:
            life.wake_step = WakeStep.SECOND_CHECK

    def _find_zone(self) -> None:
        if self.state and (at_m := self.state.position_m) is not None:
            self.zone = next((one for one in self._zones if one.from_m <= at_m <= one.to_m), None)

    def _say(self, time_ns: int, text: str) -> None:
        if text:
            self.lines.append(Line(time_ns, text))
