"""Each wake-up of a run, with its frames unthinned, and what it came to in words."""

from typing import NamedTuple

import numpy as np

from firmware_py.model.events import Event
from footplate._report import wording
from footplate._report.batches import Array
from footplate._report.page import Table, Tile

_MOST_KEPT = 10
_MOST_EVENTS = 30
_LONGEST_S = 60.0  # every step of the procedure has a time limit, and they add up to less
_STOPPING_S = 6.0  # a refusal may come while the train still moves
_AT_REST_KMH = 0.01
_EMERGENCY = 2
_KEPT_COLUMNS = ("time_s", "run_m", "true_m", "speed_kmh", "true_kmh", "mode", "brake", "waking")
_STEPS = {
    "awake": "Woken",
    "self_test": "Self-test",
    "fault": "Fault",
    "located": "Located",
    "wake_refused": "Refused",
    "override": "Override",
    "override_refused": "Override refused",
    "start_zone": "Start zone given",
    "brake_released": "Brake released",
}


class Jog(NamedTuple):
    """Its times count from the waking."""

    released_s: float
    braked_s: float | None
    stood_s: float | None
    measured_m: float
    true_m: float  # NaN on a bench
    top_kmh: float


class WakeUp:
    """One wake-up: its events until the train has left, and its frames until the checks end."""

    def __init__(self, awake: Event, dormant: Event | None) -> None:
        self.from_s = awake.time_ns / 1e9
        self.events = [awake]
        self._dormant = dormant
        self._parts: list[dict[str, Array]] = []

    def add_event(self, event: Event) -> None:
        left = self.first("located") and self.first("brake_released")
        decides = event.name in ("located", "wake_refused")
        if not left and event.name in _STEPS and (decides or len(self.events) < _MOST_EVENTS):
            self.events.append(event)

    def add_frames(self, columns: dict[str, Array]) -> None:
        since_s = columns["time_s"] - self.from_s
        chosen = (since_s >= 0) & (since_s <= min(self._decided_s + _STOPPING_S, _LONGEST_S))
        if chosen.any():
            part = {name: columns[name][chosen] for name in _KEPT_COLUMNS}
            self._parts.append(part | {"time_s": since_s[chosen]})

    def first(self, name: str) -> Event | None:
        return next((event for event in self.events if event.name == name), None)

    def since_s(self, event: Event) -> float:
        return event.time_ns / 1e9 - self.from_s

    def frames(self) -> dict[str, Array]:
        """Until the checks are over and the train stands. Times count from the waking."""
        columns, jog = self._columns(), self.jog()
        stood_s = 0.0 if jog is None else _LONGEST_S if jog.stood_s is None else jog.stood_s
        chosen = columns["time_s"] <= max(self._decided_s, stood_s) + 0.5
        return {name: values[chosen] for name, values in columns.items()}

    def jog(self) -> Jog | None:
        columns = self._columns()
        released = np.flatnonzero((columns["waking"] > 0) & (columns["brake"] < _EMERGENCY))
        if not len(released):
            return None
        time_s, first, braked = columns["time_s"], released[0], released[-1] + 1
        true_kmh = columns["true_kmh"]
        speeds_kmh = abs(np.where(np.isnan(true_kmh), columns["speed_kmh"], true_kmh))
        at_rest = braked + np.flatnonzero(speeds_kmh[braked:] < _AT_REST_KMH)
        last = at_rest[0] if len(at_rest) else len(time_s) - 1
        true_m = columns["true_m"][first : last + 1]
        true_m = true_m[np.isfinite(true_m)]
        return Jog(
            float(time_s[first]),
            float(time_s[braked]) if braked < len(time_s) else None,
            float(time_s[last]) if len(at_rest) else None,
            float(abs(columns["run_m"][last] - columns["run_m"][first])),
            float(abs(true_m[-1] - true_m[0])) if len(true_m) else np.nan,
            float(np.fmax.reduce(speeds_kmh[first : last + 1])),
        )

    def sentences(self) -> list[str]:
        refused, located, said = self.first("wake_refused"), self.first("located"), []
        if dormant := self._dormant:
            night = wording.duration(self.from_s - dormant.time_ns / 1e9)
            said.append(f"the train fell asleep {dormant.detail}, and slept for {night}")
        if refused:
            said.append(f"the wake-up was refused: {refused.detail}")
            said.append("the train then stays braked and unlocated until a driver overrides")
        if located:
            said.append(f"it was located {self.since_s(located):.1f} s after it woke")
        else:
            said.append("it was not located again")
        return [wording.sentence(text) for text in said]

    def steps(self) -> Table:
        steps = [(self.since_s(one), _STEPS[one.name], one.detail) for one in self.events]
        if jog := self.jog():
            steps += _jog_steps(jog)
        steps.sort(key=lambda step: step[0])
        rows = [[f"{time_s:.2f}", name, detail] for time_s, name, detail in steps]
        return Table(["After, s", "Step", "Detail"], rows)

    def tile(self) -> Tile:
        located = self.first("located")
        after = f"{self.since_s(located):.1f} s" if located else ""
        if self.first("wake_refused"):
            note = f"located after {after}" if located else "and not located"
            return Tile("Wake-up", "Refused", note, "doubt")
        if located:
            return Tile("Wake-up", after, "from waking until located")
        return Tile("Wake-up", "Not located", "after waking", "doubt")

    @property
    def _decided_s(self) -> float:
        decision = self.first("wake_refused") or self.first("located")
        return self.since_s(decision) if decision else _LONGEST_S

    def _columns(self) -> dict[str, Array]:
        return {
            name: np.concatenate([np.empty(0), *(part[name] for part in self._parts)])
            for name in _KEPT_COLUMNS
        }


class WakeUps:
    """Picks the wake-ups out of a recording. Give it a batch's events before its frames."""

    def __init__(self) -> None:
        self.kept: list[WakeUp] = []
        self._dormant: Event | None = None
        self._current: WakeUp | None = None

    def add_event(self, event: Event) -> None:
        if event.name == "dormant":
            self._dormant, self._current = event, None
        elif event.name == "awake" and len(self.kept) < _MOST_KEPT:
            self._current = WakeUp(event, self._dormant)
            self.kept.append(self._current)
        elif self._current:
            self._current.add_event(event)

    def add_frames(self, columns: dict[str, Array]) -> None:
        for wake_up in self.kept:
            wake_up.add_frames(columns)


def _jog_steps(jog: Jog) -> list[tuple[float, str, str]]:
    steps = [
        (jog.released_s, "Jog", "the controller releases the brake and moves the train itself")
    ]
    if jog.braked_s is not None:
        steps.append((jog.braked_s, "Jog braked", "the emergency brake ends it: no intervention"))
    if jog.stood_s is not None:
        run = f"{jog.measured_m:.2f} m by the wheels"
        run += f", {jog.true_m:.2f} m in truth" if np.isfinite(jog.true_m) else ""
        steps.append((jog.stood_s, "Jog over", f"{run}, at up to {jog.top_kmh:.1f} km/h"))
    return steps
