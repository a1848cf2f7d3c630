"""A seed's line, train and scenario, as the tables of their files. Each is a few hundred metres."""

import random
from collections.abc import Callable
from typing import Any

from firmware_py.model.track_codes import System

Table = dict[str, Any]

_SHOES = {"disc": (0.30, 0.38), "high-friction": (0.33, 0.42), "low-friction": (0.5, 0.65)}
_STEEPEST_PERMILLE = 35
_TWO_CABLES_M = 204.8
_RUN_S = 180  # most end sooner, at rest; a stranded train must have time to show
_NIGHT_S = 600
BEDTIME_S = 45  # a night has begun by then


def draw_train(chance: random.Random) -> Table:
    model = chance.choice(("friction", "friction", "gamma", "lambda"))
    brakes: Table = {
        "model": model,
        "service_interface": chance.random() < 0.85,
        "traction_cut_interface": chance.random() < 0.5,
    }
    if model == "friction":
        shoe = chance.choice(list(_SHOES))
        brakes |= {"shoe": shoe, "braking_ratio": round(chance.uniform(*_SHOES[shoe]), 3)}
        if chance.random() < 0.7:
            brakes |= {
                key: _draw(chance, 0.8, 2.5) for key in ("emergency_idle_s", "service_idle_s")
            }
    elif model == "gamma":
        brakes |= {
            "emergency_mps2": [[0, _draw(chance, 1.0, 1.3)], [40, _draw(chance, 0.9, 1.2)]],
            "service_mps2": [[0, _draw(chance, 0.7, 1.0)]],
            "emergency_build_up_s": _draw(chance, 0.5, 2.5),
            "service_build_up_s": _draw(chance, 0.5, 3),
            "k_dry": _draw(chance, 0.75, 0.88),
        }
    else:
        brakes["percentage"] = chance.randint(110, 160)
    return {
        "traction": chance.choice(("electric", "electric", "diesel")),
        "length_m": chance.choice((40, 60, 80)),
        "mass_t": 150,
        "max_speed_kmh": chance.choice((60, 100)),
        "max_acceleration_mps2": _draw(chance, 0.7, 1.1),
        "brakes": brakes,
    }


def _draw(chance: random.Random, least: float, most: float) -> float:
    return round(chance.uniform(least, most), 2)


def _draw_permille(chance: random.Random) -> int:
    return chance.choice((-_STEEPEST_PERMILLE, _STEEPEST_PERMILLE, chance.randint(-25, 25)))


def _open_line(chance: random.Random) -> tuple[Table, Table, Callable[[float], float]]:
    """Line and scenario, and the line position of a place so far from the train's beginning."""
    length_m, up = chance.randint(310, 380), chance.random() < 0.5
    slow_m = chance.randint(110, 170)
    line = {
        "length_m": length_m,
        "speed_limit": [
            {"from_m": 0, "speed_kmh": chance.choice((50, 60, 80))},
            {"from_m": slow_m, "speed_kmh": chance.choice((30, 45, 60, 60))},
            {"from_m": slow_m + 40, "speed_kmh": 60},
        ],
        "gradient": [
            {"from_m": 0, "permille": _draw_permille(chance)},
            {"from_m": chance.randint(100, 200), "permille": _draw_permille(chance)},
        ],
    }

    def at(run_m: float) -> float:
        return run_m if up else length_m - run_m

    scenario = {
        "direction": "up" if up else "down",
        "start_m": at(15),
        "start_zone_m": sorted((at(chance.randint(5, 14)), at(chance.randint(16, 25)))),
        "end_of_authority_m": at(length_m - chance.choice((0, 2, 10, 25))),
        "duration_s": _RUN_S,
    }
    return line, scenario, at


def _balises(positions_m: list[float], accuracy_m: float) -> list[Table]:
    return [
        {"group": number, "position_m": at_m, "accuracy_m": accuracy_m}
        for number, at_m in enumerate(positions_m, 1)
    ]


def _signal(name: str, at_m: float, scenario: Table) -> Table:
    return {"name": name, "position_m": at_m, "direction": scenario["direction"], "overlap_m": 50}


def _cable(chance: random.Random) -> tuple[Table, Table]:
    line, scenario, at = _open_line(chance)
    length_m, gap_m = line["length_m"], chance.choice((0, 0, 30))
    line["cable"] = [
        {"station": 1, "count": 2, "start_m": 0},
        {"station": 2, "start_m": _TWO_CABLES_M + gap_m, "end_m": length_m, "wires": 11},
    ]
    line["balise"] = _balises([at(run_m) for run_m in (40, 110, 180, length_m - 70)], 0.25)
    if chance.random() < 0.25:
        kinds = {
            "tachometer": ["modbus"],
            "brake": ["modbus", "modbus-timed"],
            "address": ["modbus"],
        }
        role = chance.choice(list(kinds))
        scenario["protocols"] = {role: chance.choice(kinds[role])}
    return line, scenario


def _telegrams(chance: random.Random) -> tuple[Table, Table]:
    line, scenario, at = _open_line(chance)
    line |= {"balise_spacing_m": 150, "signal": [_signal("A", at(220), scenario)]}
    scenario |= {
        "supervision": {"track_data": "balises"},
        "balise_reader": chance.choice(("bits", "telegram", "user")),
        "red": [{"signal": "A", "wait_s": 3}] if chance.random() < 0.6 else [],
    }
    return line, scenario


def _cab_signal(chance: random.Random) -> tuple[Table, Table]:
    line, scenario, at = _open_line(chance)
    line["signal"] = [_signal("A", at(80), scenario), _signal("B", at(220), scenario)]
    line["track_circuit"] = [
        {"from_m": from_m, "system": chance.choice(list(System)).value} for from_m in (0, 140)
    ]
    scenario |= {
        "supervision": {"track_data": "cab-signal"},
        "red": [{"signal": "B"}] if chance.random() < 0.6 else [],
        "rail_current": {"mains_amps": _draw(chance, 0, 3), "noise_amps": _draw(chance, 0, 0.4)},
    }
    return line, scenario


def _satellites(chance: random.Random) -> tuple[Table, Table]:
    line, scenario, _ = _open_line(chance)
    radius_m, from_m = chance.choice((-1, 1)) * chance.randint(200, 500), chance.randint(50, 110)
    line["curve"] = [
        {"from_m": from_m, "radius_m": 0, "end_radius_m": radius_m},
        {"from_m": from_m + 40, "radius_m": radius_m},
        {"from_m": from_m + 120, "radius_m": radius_m, "end_radius_m": 0},
        {"from_m": from_m + 160, "radius_m": 0},
    ]
    hidden_m = chance.randint(80, 180)
    line[chance.choice(("tunnel", "cutting"))] = [{"from_m": hidden_m, "to_m": hidden_m + 100}]
    return line, scenario | {"map": "line"}


def _night(chance: random.Random, method: str) -> tuple[Table, Table]:
    zone = {"method": method, "from_m": 100, "to_m": 200, "window_m": [187.5, 192.5]}
    line: Table = {
        "length_m": 400,
        "speed_limit": [{"from_m": 0, "speed_kmh": 40}],
        "gradient": [{"from_m": 0, "permille": chance.randint(-12, 12)}],
        "zone": [zone | {"wake_group": 3, "jog_m": 25, "reserved_m": 30}],
        "balise": _balises([174, 181, 189.5], 0.1),
    }
    if method == "loop":
        line["cable"] = [{"station": 1, "count": 2, "start_m": 60}]
    return line, {
        "start_m": 165,
        "start_zone_m": [164.7, 165.3],
        "end_of_authority_m": 260,
        "night": {"length_s": _NIGHT_S},
        "duration_s": _NIGHT_S + _RUN_S,
    }


def turn_round(line: Table, scenario: Table) -> None:
    """Lays a night's siding out for a train that runs down the line."""

    def mirrored(*places_m: float) -> list[float]:
        return sorted(round(line["length_m"] - at_m, 3) for at_m in places_m)

    (zone,) = line["zone"]
    zone["from_m"], zone["to_m"] = mirrored(zone["from_m"], zone["to_m"])
    zone |= {"window_m": mirrored(*zone["window_m"]), "direction": "down"}
    for group in line["balise"]:
        (group["position_m"],) = mirrored(group["position_m"])
    for cable in line.get("cable", ()):
        (cable["start_m"],) = mirrored(cable["start_m"] + _TWO_CABLES_M)
    for key in ("start_m", "end_of_authority_m"):
        (scenario[key],) = mirrored(scenario[key])
    scenario |= {"start_zone_m": mirrored(*scenario["start_zone_m"]), "direction": "down"}


FAMILIES: dict[str, Callable[[random.Random], tuple[Table, Table]]] = {
    "cable": _cable,
    "telegrams": _telegrams,
    "cab signal": _cab_signal,
    "satellites": _satellites,
    "wake on a loop": lambda chance: _night(chance, "loop"),
    "wake at a balise": lambda chance: _night(chance, "balise"),
}
