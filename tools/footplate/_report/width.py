"""The interval's half-width beside the ETCS line: its columns, its chart and its tile."""

import math
from typing import Any

import numpy as np

from firmware_py.model.mission import Configuration
from firmware_py.model.state import State
from footplate._report.batches import Array
from footplate._report.page import Tile
from sim_hw.referee.width import EtcsLine, WidthMeter

COLUMNS = ("half_width_m", "etcs_m")


class Widths:
    """Follows a recording's frames as the referee did, so that a cut one has its figures too."""

    def __init__(self, configuration: Configuration) -> None:
        line, direction = configuration.line, configuration.mission.direction
        self._meter = WidthMeter(
            EtcsLine(line, direction, configuration.balise_antenna_m, configuration.train.length_m)
        )

    def add(self, states: list[State], columns: dict[str, Array]) -> dict[str, Array]:
        add = self._meter.add
        etcs_m = np.array(
            [
                add(state, front_m) if math.isfinite(front_m) else math.nan
                for state, front_m in zip(states, columns["front_m"].tolist(), strict=True)
            ]
        )
        half_m = (columns["high_m"] - columns["low_m"]) / 2
        return {"half_width_m": half_m, "etcs_m": np.where(np.isnan(half_m), np.nan, etcs_m)}

    def tiles(self) -> list[Tile]:
        meter = self._meter
        if not meter.frames:
            return []
        note = f"limited by {meter.limit_there.replace('_', ' ')}; " if meter.limit_there else ""
        within_pct = 1000 * meter.frames_within // meter.frames / 10
        note += f"within the ETCS line in {within_pct:g} % of frames"
        return [Tile("Largest half-width", f"{meter.widest_m:.2f} m", note)]


def chart(limits: dict[str, Any]) -> dict[str, Any]:
    """`limits` is the lane that says what limits the interval."""
    return {
        "table": "frames",
        "label": "Half-width",
        "unit": "m",
        "height": 180,
        "lines": [
            {"column": "etcs_m", "label": "ETCS: 5 m + 5 %", "style": "permitted"},
            {"column": "half_width_m", "label": "Half-width", "style": "speed"},
        ],
        "lanes": [limits | {"label": "Limit", "keyed": "Limited by"}]
        if any(limits["words"])
        else [],
    }
