"""TTOBench's JSON trains, turned into the table of a train file.

TTOBench gives forces and powers at the rims. A train file gives the accelerations that they cause,
so each is divided by the mass with its rotating part.
"""

import math
import statistics
from pathlib import Path
from typing import Any

from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from footplate._errors import InputError
from footplate._files.syntax import parse_json
from footplate._files.ttobench import LENGTHS, SPEEDS, number, refuse_near_misses, scale_of

_FORCES = {"kn": 1.0, "n": 0.001}
_POWERS = {"kw": 1.0, "w": 0.001, "mw": 1000.0}
_SHARES = {"-": 1.0, "%": 0.01}
_ACCELERATIONS = {"m/s^2": 1.0, "m/s2": 1.0}
_SECONDS = {"s": 1.0}
_ETCS = "ETCS braking data"
# Each quantity's units, as factors to t, kN, kW and km/h, and its range in those
_QUANTITIES: dict[str, tuple[dict[str, float], float, float]] = {
    "mass": ({"t": 1.0, "kg": 0.001}, 1, 40_000),
    "rho": (_SHARES, 0, 0.5),
    "length": (LENGTHS, 1, 4000),
    "num coaches": ({"-": 1.0}, 1, 400),
    "max speed": (SPEEDS, 5, 500),
    "max traction force": (_FORCES, 1, 1e6),
    "max traction power": (_POWERS, 2, 1e5),
    "max reg braking force": (_FORCES, 0, 1e6),
    "max reg braking power": (_POWERS, 0, 1e5),
    "max pn braking force": (_FORCES, 0, 1e6),
    "max acceleration": (_ACCELERATIONS, 0.02, 100),
    "max deceleration": (_ACCELERATIONS, 0.1, 4),
    "rolling resistance r0": (_FORCES, 0, 10_000),
    "rolling resistance r1": (
        {"kn/(km/h)": 1.0, "n/(km/h)": 0.001, "kn/(m/s)": 1 / 3.6, "n/(m/s)": 0.001 / 3.6},
        0,
        100,
    ),
    "rolling resistance r2": (
        {
            "kn/(km/h)^2": 1.0,
            "n/(km/h)^2": 0.001,
            "kn/(m/s)^2": 1 / 3.6**2,
            "n/(m/s)^2": 0.001 / 3.6**2,
        },
        0,
        1,
    ),
    "efficiency traction": (_SHARES, 0.1, 1),
    "efficiency reg brake": (_SHARES, 0, 1),
    "K_dry_rst": (_SHARES, 0.1, 1),
    "K_wet_rst": (_SHARES, 0.1, 1),
    "T_traction": (_SECONDS, 0, 120),
    "T_be": (_SECONDS, 0, 120),
    "T_bs": (_SECONDS, 0, 120),
}
# Assumed where TTOBench says nothing, as for an electric multiple unit
_T_PER_M = 2.4
_COACH_M = 25.0
_EMERGENCY_BUILD_UP_S, _SERVICE_BUILD_UP_S = 1.5, 2.0
_MOST_TRACTION_MPS2 = _MOST_BRAKE_MPS2 = 1.3  # what the rail gives; some files state far more


def is_train(text: str, path: Path) -> bool:
    data = parse_json(text, path)
    return isinstance(data, dict) and "stops" not in data and bool(data.keys() & _QUANTITIES.keys())


def parse_table(text: str, path: Path) -> dict[str, Any]:
    data = parse_json(text, path)
    try:
        return _convert(data)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _convert(data: Any) -> dict[str, Any]:
    if not isinstance(data, dict) or "stops" in data:
        raise ValueError('is not a TTOBench train, which has "mass" and "max speed"; give a train')
    refuse_near_misses("", data, [*_QUANTITIES, _ETCS, "tunnel resistance", "num seats"])
    mass_t, top_kmh = _quantity(data, "mass"), _quantity(data, "max speed")
    rotating = _quantity(data, "rho", 0.06)
    inertia_t = mass_t * (1 + rotating)
    weight_mn = mass_t * GRAVITY_MPS2 / 1000
    force_kn, power_kw = (_quantity(data, f"max traction {what}") for what in ("force", "power"))
    electric_kn = _quantity(data, "max reg braking force", 0.0)
    electric_kw = _quantity(data, "max reg braking power", power_kw)
    coaches = round(_quantity(data, "num coaches", 0))
    metadata = data.get("metadata")
    table = {
        "name": str(metadata.get("id", "")) if isinstance(metadata, dict) else "",
        "traction": "electric",
        "cars": coaches or None,
        "length_m": _quantity(
            data, "length", min(_COACH_M * coaches or math.ceil(mass_t / _T_PER_M), 4000)
        ),
        "mass_t": mass_t,
        "max_speed_kmh": top_kmh,
        "rotating_mass_pct": 100 * rotating,
        "max_acceleration_mps2": min(
            force_kn / inertia_t, _quantity(data, "max acceleration", _MOST_TRACTION_MPS2)
        ),
        "power_kw": power_kw / (1 + rotating),
        "max_deceleration_mps2": _quantity(data, "max deceleration", 0.0) or None,
        "electric_brake_mps2": min(electric_kn / inertia_t, _MOST_BRAKE_MPS2),
        "electric_brake_kw": electric_kw / (1 + rotating),
        "running_resistance_n_per_kn": [
            _quantity(data, f"rolling resistance r{power}") / weight_mn for power in range(3)
        ],
    }
    for name, key, limits in (
        ("efficiency traction", "traction_efficiency", (force_kn, power_kw)),
        ("efficiency reg brake", "regeneration_efficiency", (electric_kn, electric_kw)),
    ):
        if isinstance(data.get(name), dict) and "values" in data[name]:
            lost = _lost_share(name, data[name], *limits)
            table[key] = 1 / (1 + lost) if key == "traction_efficiency" else max(1 - lost, 0.0)
        elif name in data:
            table[key] = _quantity(data, name)
    if _ETCS in data:
        return table | {"brakes": _stated_brakes(data[_ETCS])}
    air_mps2 = _quantity(data, "max pn braking force", math.inf) / inertia_t
    electric_mps2 = min(electric_kn, electric_kw / top_kmh * KMH_PER_MPS) / inertia_t
    return table | {"brakes": _brakes_of_forces(air_mps2, electric_mps2)}


def _brakes_of_forces(air_mps2: float, electric_mps2: float) -> dict[str, Any]:
    """Both brakes act together. In an emergency only the air brake is counted on, if it has one."""
    both_mps2 = min(air_mps2 + electric_mps2, _MOST_BRAKE_MPS2)
    if both_mps2 < 0.05:
        raise ValueError("max pn braking force: the train has next to no brake; raise it")
    return {
        "model": "gamma",
        "emergency_mps2": [[0, both_mps2]],
        "service_mps2": [[0, both_mps2]],
        "emergency_build_up_s": _EMERGENCY_BUILD_UP_S,
        "service_build_up_s": _SERVICE_BUILD_UP_S,
        "k_dry": min(max(air_mps2 / both_mps2, 0.5), 1.0) if air_mps2 else 1.0,
        "traction_cut_interface": True,
    }


def _stated_brakes(data: Any) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise ValueError(f'{_ETCS}: write it as {{"A_brake_emergency": ..., ...}}')
    columns = {"velocity": SPEEDS, "deceleration": _ACCELERATIONS}
    return {
        "model": "gamma",
        "emergency_mps2": _rows("A_brake_emergency", data.get("A_brake_emergency"), columns),
        "service_mps2": _rows("A_brake_service", data.get("A_brake_service"), columns),
        "emergency_build_up_s": _quantity(data, "T_be", _EMERGENCY_BUILD_UP_S),
        "service_build_up_s": _quantity(data, "T_bs", _SERVICE_BUILD_UP_S),
        "k_dry": _quantity(data, "K_dry_rst", 1.0),
        "k_wet": _quantity(data, "K_wet_rst", 1.0),
        "traction_cut_s": _quantity(data, "T_traction", 0.5),
        "traction_cut_interface": True,
    }


def _lost_share(name: str, section: Any, force_kn: float, power_kw: float) -> float:
    """A table of losses as one figure: its mean loss over its mean power at the rims."""
    rows = _rows(name, section, {"load": _SHARES, "velocity": SPEEDS, "losses": _POWERS})
    rim_kw = statistics.fmean(
        load * min(force_kn * speed_kmh / KMH_PER_MPS, power_kw) for load, speed_kmh, _ in rows
    )
    return statistics.fmean(row[2] for row in rows) / rim_kw if rim_kw > 0 else 0.0


def _rows(name: str, section: Any, columns: dict[str, dict[str, float]]) -> list[list[float]]:
    units, values = (
        section.get(key) if isinstance(section, dict) else None for key in ("units", "values")
    )
    if not (isinstance(units, dict) and isinstance(values, list) and values):
        raise ValueError(f'{name}: give "units" and a list of "values", for {", ".join(columns)}')
    scales = [scale_of(name, known, units.get(column, "")) for column, known in columns.items()]
    rows = []
    for count, row in enumerate(values, 1):
        place = f"{name}[{count}]"
        if not isinstance(row, list) or len(row) != len(columns):
            raise ValueError(f"{place}: write it as [{', '.join(columns)}]")
        rows.append([scale * number(place, cell) for scale, cell in zip(scales, row, strict=True)])
    return rows


def _quantity(data: dict[str, Any], name: str, default: float | None = None) -> float:
    entry = data.get(name)
    if default is not None and (
        entry is None or (isinstance(entry, dict) and entry.get("value", 0) is None)
    ):
        return default
    if not isinstance(entry, dict) or not {"unit", "value"} <= entry.keys():
        raise ValueError(f'{name}: a TTOBench train needs "{name}" with a "unit" and a "value"')
    units, least, most = _QUANTITIES[name]
    scale = scale_of(name, units, entry["unit"] or "")
    value = number(name, entry["value"])
    if not least <= scale * value <= most:
        raise ValueError(
            f"{name}: {value:g} {entry['unit']} will not do; "
            f"give a number from {least / scale:.10g} to {most / scale:.10g}"
        )
    return scale * value
