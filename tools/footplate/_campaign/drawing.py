"""Everything about one run, from its seed: at most one part lies, and others may fall silent."""

import random
import re
from typing import NamedTuple

from footplate._campaign.layouts import BEDTIME_S, FAMILIES, Table, draw_train, turn_round

_WEIGHTS = (5, 4, 3, 3, 2, 2)  # of the families
_FAULTLESS_EVERY = 20
_SILENCES = ("off", "unplug", "garbage", "intermittent")
_SIZES = {"garbage": (5, 100), "intermittent": (5, 90)}

# Its name, the bounds of its size, and whether that may be negative
Lie = tuple[str, float, float, bool]
_ANYWHERE: tuple[Lie, ...] = (
    ("wheel:slip", 2, 100, False),
    ("wheel:slide", 2, 100, False),
    ("tachometer.1:wrong", 1, 300, True),
    ("tachometer.2:stuck", 0, 0, False),
    ("tachometer.1:delayed", 0.02, 2, False),
    ("brake.1:stuck", 0, 0, False),
    ("brake.1:wrong", 0, 0, False),
    ("brake.1:delayed", 0.02, 2, False),
    ("desk.1:wrong", 0, 0, False),
    ("train:weak", 20, 100, False),
)
_CABLE: tuple[Lie, ...] = (
    ("address.1:wrong", 0.1, 200, True),
    ("address.1:stuck", 0, 0, False),
    ("address.1:delayed", 0.01, 2, False),
    ("radio.1:wrong", 0, 0, False),
)
_BALISES: tuple[Lie, ...] = (
    ("balise.1:wrong", 1, 3, True),
    ("balise.1:stuck", 0, 0, False),
    ("balise.1:delayed", 0.01, 2, False),
    ("balise:missing", 0, 0, False),
    ("balise:misplaced", 1, 100, True),
)
_NIGHT: tuple[Lie, ...] = (
    ("train:pushed", 0.1, 30, True),
    ("train:pushed", 0.1, 3, True),
    ("memory:wrong", 0.1, 30, True),
    ("memory:garbage", 0, 0, False),
    ("memory:foreign", 0, 0, False),
    ("train:stuck", 0, 0, False),
    ("train:wrong", 0, 0, False),
)
_CAB: tuple[Lie, ...] = (
    ("cab.1:wrong", 0, 0, False),
    ("cab.1:stuck", 0, 0, False),
    ("cab.1:delayed", 0.01, 2, False),
)
_SATELLITES: tuple[Lie, ...] = (
    ("gnss.1:wrong", 2, 300, True),
    ("gnss.1:drift", 0.05, 3, True),
    ("gnss.1:stuck", 0, 0, False),
    ("gnss.1:delayed", 0.05, 2, False),
    ("gyro.1:wrong", 0.1, 10, True),
    ("gyro.1:stuck", 0, 0, False),
    ("gyro.1:delayed", 0.05, 2, False),
)
_AIDS: dict[str, tuple[Lie, ...]] = {
    "accelerometer": (
        ("accelerometer.1:wrong", 0.01, 5, True),
        ("accelerometer.1:drift", 0.001, 0.2, True),
        ("accelerometer.1:scale", 2, 100, True),
        ("accelerometer.1:noise", 0.05, 5, False),
        ("accelerometer.1:reversed", 0, 0, False),
        ("accelerometer.1:stuck", 0, 0, False),
        ("accelerometer.1:delayed", 0.05, 2, False),
    ),
    "radar": (
        ("radar.1:wrong", 1, 100, True),
        ("radar.1:bias", 0.1, 10, True),
        ("radar.1:drift", 0.01, 1, True),
        ("radar.1:noise", 0.1, 5, False),
        ("radar.1:reversed", 0, 0, False),
        ("radar.1:stuck", 0, 0, False),
        ("radar.1:delayed", 0.02, 2, False),
    ),
}
_AIDED = ((), ("accelerometer",), ("radar",), ("accelerometer", "radar"))
_AIDED_WEIGHTS = (12, 2, 1, 5)
_PULSED_SHARE = 0.15
_PULSES = (80, 100, 200)
# By family: its own lies, and its own devices
_OWN = {
    "cable": (_CABLE + _BALISES, ("address", "balise", "radio")),
    "telegrams": (_BALISES, ("balise",)),
    "cab signal": (_CAB, ("cab",)),
    "satellites": (_SATELLITES, ("gnss", "gyro")),
    "wake on a loop": (_NIGHT + _CABLE, ("address", "radio")),
    "wake at a balise": (_NIGHT + _BALISES, ("balise", "radio")),
}


class Draw(NamedTuple):
    family: str
    files: dict[str, Table]  # by name


def draw(seed: int) -> Draw:
    chance = random.Random(f"campaign {seed}")
    (family,) = chance.choices(list(FAMILIES), _WEIGHTS)
    line, scenario = FAMILIES[family](chance)
    at_night = "night" in scenario
    scenario |= {
        "title": f"Campaign seed {seed}: {family}",
        "line": "line.toml",
        "train": "train.toml",
        "seed": seed,
        "adhesion": round(chance.uniform(0.16, 0.33), 2),
        "driver": "careful"
        if at_night
        else chance.choice(("careful", "careful", "reckless", "asleep")),
        "doubled": chance.random() < 0.2 and "protocols" not in scenario,
    }
    if seed % _FAULTLESS_EVERY:
        scenario["faults"] = _draw_faults(chance, family, scenario["doubled"], at_night)
    train = draw_train(chance)
    if at_night and chance.random() < 0.5:
        turn_round(line, scenario)
    elif not at_night and chance.random() < 0.2:
        train |= {"length_m": (length_m := chance.choice((200, 400))), "mass_t": 2 * length_m}
    if not at_night and chance.random() < 0.12:
        scenario["card"] = {"insert_s": chance.choice((0, 0, 15))}
        if "faults" in scenario:
            kind = chance.choice((*_SILENCES, "wrong"))
            scenario["faults"].append(f"card.1:{kind}@{chance.uniform(0, 4):.2f}")
    _fit_odometry(random.Random(f"odometry {seed}"), scenario, at_night)
    return Draw(family, {"line.toml": line, "train.toml": train, "scenario.toml": scenario})


def _draw_faults(chance: random.Random, family: str, doubled: bool, at_night: bool) -> list[str]:
    own_lies, own_devices = _OWN[family]
    shared = _ANYWHERE + ((("brake.1:welded", 0, 0, False),) if doubled else ())
    faults = []
    if chance.random() < 0.75:
        faults.append(_sized(chance, chance.choice(own_lies if chance.random() < 0.65 else shared)))
    devices = [*own_devices, *own_devices, "desk", "brake", "brake.1", "tachometer"]
    # While one tachometer lies, the other must go on working.
    if not any(fault.startswith("tachometer") for fault in faults):
        devices += ["tachometer.1", "tachometer.2"]
    for device in chance.sample(devices, chance.choice((0, 0, 1, 2)) or not faults):
        kind = chance.choice(_SILENCES)
        faults.append(_sized(chance, (f"{device}:{kind}", *_SIZES.get(kind, (0, 0)), False)))
    return [fault + _when(chance, at_night) for fault in faults]


def _fit_odometry(chance: random.Random, scenario: Table, at_night: bool) -> None:
    """With a chance of its own, so that the rest of a seed's run does not depend on it."""
    if chance.random() < _PULSED_SHARE:
        scenario["pulses_per_turn"] = chance.choice(_PULSES)
        if chance.random() < 0.5:
            scenario["protocols"] = scenario.get("protocols", {}) | {"tachometer": "modbus"}
    (sensors,) = chance.choices(_AIDED, _AIDED_WEIGHTS)
    if not sensors:
        return
    scenario["sensors"] = list(sensors)
    if "faults" not in scenario:
        return
    sensor = chance.choice(sensors)
    # One of them may lie while the wheels slip, but not beside another liar.
    others = (fault for fault in scenario["faults"] if not fault.startswith("wheel"))
    alone = all(
        re.split("[:=@]", fault)[1] in _SILENCES and not fault.startswith("memory")
        for fault in others
    )
    if alone and chance.random() < 0.7:
        fault = _sized(chance, chance.choice(_AIDS[sensor]))
    elif chance.random() < 0.3:
        kind = chance.choice((*_SILENCES, "blind") if sensor == "radar" else _SILENCES)
        fault = _sized(chance, (f"{sensor}:{kind}", *_SIZES.get(kind, (0, 0)), False))
    else:
        return
    scenario["faults"].append(fault + _when(chance, at_night))


def _sized(chance: random.Random, lie: Lie) -> str:
    name, least, most, signed = lie
    if not most:
        return name
    size = least * (most / least) ** chance.random()
    return f"{name}={size * (chance.choice((-1, 1)) if signed else 1):.3g}"


def _when(chance: random.Random, at_night: bool) -> str:
    if at_night:
        return f"@{chance.randint(BEDTIME_S, 400)}"
    start_s = 0 if chance.random() < 0.15 else round(chance.uniform(0.3, 40), 2)
    return f"@{start_s}" + (f"+{chance.uniform(0.1, 10):.2f}" if chance.random() < 0.5 else "")
