"""What the rig can tell of another controller, as the states and events that a run is made of.

It sees the relays, the desk's display, and any position that the controller claims. The ceiling
is the line's true limit, and with no display the speed is the true one.
"""

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.events import Event
from firmware_py.model.state import Driving, State
from hal.protocols.claims import Claim
from hal.samples import Display, Mode, Status
from sim_hw.referee import Truth
from sim_hw.referee.movement import UNKNOWN_MODE
from sim_hw.referee.track import Track
from sim_hw.scenario import Scenario

SOURCE = "controller"

_MODES = {mode: mode.name.lower() for mode in Mode}
_STATUSES = {status: status.name.lower() for status in Status}
_LIMIT_EVERY_M = 1.0  # the ceiling is only drawn; the referee looks the limit up for itself


class Onlooker:
    """Follows the truth, and remembers the brakes, the mode and the calls as they last were."""

    def __init__(self, scenario: Scenario) -> None:
        self.has_moved = False
        self.woke_ns: int | None = None
        self._track = Track(scenario)
        self._calls = scenario.mission.calls if scenario.in_service else ()
        self._call, self._at_stop = 0, False
        self._last: Truth | None = None
        self._mode = UNKNOWN_MODE
        self._located = False
        self._ceiling_mps, self._ceiling_at_m = 0.0, -1e9

    def follow(self, truth: Truth, events: list[Event]) -> None:
        """A brake that holds a standing train, or ends a jog, is no intervention."""
        last, self._last = self._last or truth, truth
        if truth.far_cab != last.far_cab:
            self._track.turn()
        if (not truth.speed_mps) != (not last.speed_mps):
            self.has_moved = True
            name = "train_moving" if truth.speed_mps else "train_stopped"
            events.append(Event(truth.time_ns, name, f"at {truth.position_m:.2f} m"))
        if not truth.speed_mps or truth.unattended:
            return
        if truth.emergency_brake:
            if not last.emergency_brake:
                events.append(_intervention("emergency_brake", truth))
        elif truth.service_brake and not last.service_brake:
            events.append(_intervention("service_brake", truth))

    def state(
        self,
        claim: Claim,
        truth: Truth,
        display: Display | None,
        traction_cut: bool,
        events: list[Event],
    ) -> State:
        time_ns, located = claim.time_ns, claim.position_m is not None
        # The driver leaves when the train tells the radio that it is falling asleep.
        mode = _MODES[display.mode] if display else "dormant" if truth.unattended else UNKNOWN_MODE
        if mode != self._mode:
            asleep, self._mode = self._mode == "dormant", mode
            events.append(Event(time_ns, "mode", mode))
            if asleep:
                self.woke_ns = time_ns
            if asleep or mode == "dormant":
                events.append(Event(time_ns, "awake" if asleep else "dormant", "as its desk shows"))
        if located != self._located:
            self._located = located
            events.append(
                Event(time_ns, "located", f"at {claim.position_m:.2f} m, by its own word")
                if located
                else Event(time_ns, "not_located", "it gives no position")
            )
        if abs(truth.position_m - self._ceiling_at_m) > _LIMIT_EVERY_M:
            self._ceiling_at_m = truth.position_m
            self._ceiling_mps = self._track.limit_kmh(truth.position_m) / KMH_PER_MPS
        permitted_mps = display.permitted_mps if display else self._ceiling_mps
        target = display if display and display.target_distance_m >= 0 else None
        return State(
            time_ns,
            mode,
            _STATUSES[display.status] if display else "normal",
            "ceiling",
            located,
            claim.position_m,
            claim.min_m,
            claim.max_m,
            SOURCE if located else "",
            display.speed_mps if display else truth.speed_mps,
            None,
            False,
            [],
            self._ceiling_mps,
            permitted_mps,
            permitted_mps,
            target.target_mps if target else None,
            target.target_distance_m if target else None,
            display.release_mps if display else 0.0,
            truth.end_of_authority_m,
            truth.danger_point_m,
            (display.aspect or None) if display else None,
            truth.emergency_brake,
            truth.service_brake,
            traction_cut,
            display is not None and display.acknowledge_wanted,
            (),
            far_cab=truth.far_cab,
            driving=self._driving(truth) if self._calls else None,
        )

    def _driving(self, truth: Truth) -> Driving:
        """A call is made by standing in its window, with the doors released if it has a dwell."""
        if self._at_stop and truth.speed_mps and self._call + 1 < len(self._calls):
            self._call, self._at_stop = self._call + 1, False
        call = self._calls[self._call]
        left_m = call.direction * (call.stop_m - truth.position_m)
        served = truth.doors_released or not call.dwell_s
        if served and not truth.speed_mps and abs(left_m) <= call.door_window_m:
            self._at_stop = True
        doors = "released" if truth.doors_released else "open" if truth.doors_open else "closed"
        by = "automatic" if truth.automatic else "manual"
        return Driving(by, self._call, call.station, left_m, self._at_stop, doors, call.run_s, None)


def _intervention(name: str, truth: Truth) -> Event:
    return Event(truth.time_ns, name, f"at {KMH_PER_MPS * abs(truth.speed_mps):.1f} km/h")
