"""A service's stops: as the controller saw them, and their table and tiles."""

import math

import numpy as np

from firmware_py.model.state import State
from footplate._report import wording
from footplate._report.figures import Stop
from footplate._report.page import Table, Tile

_MOVING_MPS = 0.03
_MOST_STOPS = 10_000  # as many as a scenario has calls


class OwnStops:
    """The stops by the controller's own measure, for a bench or a recording that was cut short."""

    def __init__(self) -> None:
        self.stops: list[Stop] = []
        self._departed_s: float | None = None
        self._moving_s = 0.0
        self._at_stop = False

    def add(self, states: list[State]) -> None:
        for state in states:
            if (driving := state.driving) is None:
                return
            time_s = state.time_ns / 1e9
            if abs(state.speed_mps) > _MOVING_MPS and state.mode != "wake_up":
                self._moving_s, self._departed_s = time_s, self._departed_s or time_s
            if driving.at_stop and not self._at_stop and len(self.stops) < _MOST_STOPS:
                error_m = None if driving.stop_distance_m is None else -driving.stop_distance_m
                arrival_s = self._moving_s if self._departed_s else time_s
                run_s, self._departed_s = arrival_s - (self._departed_s or arrival_s), None
                self.stops.append(
                    Stop(
                        driving.next_stop or "", error_m, run_s, driving.planned_s, None, arrival_s
                    )
                )
            self._at_stop = driving.at_stop


def table(stops: list[Stop]) -> Table:
    number = wording.number
    rows = [
        [
            stop.station,
            number(stop.arrival_s, ".1f"),
            number(stop.error_m, "+z.3f"),
            number(stop.run_s, ".1f"),
            number(stop.planned_s, ".1f"),
            number(_late_s(stop), "+z.1f"),
            number(stop.energy_kwh, "z.2f"),
        ]
        for stop in stops
    ]
    headings = ["Arrival, s", "Error, m", "Run, s", "Planned, s", "Late, s", "Energy, kWh"]
    return Table(["Station", *headings], rows)


def tiles(stops: list[Stop], calls: int, energy_kwh: float, distance_m: float) -> list[Tile]:
    """`energy_kwh` is NaN where nothing has metered it."""
    made = []
    if calls:
        errors_m = np.array([stop.error_m for stop in stops if stop.error_m is not None])
        off_s = [abs(late_s) for late_s in map(_late_s, stops) if late_s is not None]
        notes = [f"within {abs(errors_m).max():.3f} m of the mark"] if len(errors_m) else []
        notes += [f"{max(off_s):.1f} s of the time"] if off_s else []
        made.append(Tile("Stops", f"{len(stops)} of {calls}", " and ".join(notes)))
    if math.isfinite(energy_kwh):
        rate = f", or {1000 * energy_kwh / distance_m:z.1f} kWh/km" if distance_m >= 1 else ""
        made.append(Tile("Energy", f"{energy_kwh:z.2f} kWh", f"net of regeneration{rate}"))
    return made


def _late_s(stop: Stop) -> float | None:
    return None if stop.run_s is None or stop.planned_s is None else stop.run_s - stop.planned_s
