"""Each lying fault over its whole range, in each situation, on a short line.

`bench/lie_sweep.py` runs them all, and a test runs a few.
"""

import itertools
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import tomli_w

from footplate._campaign.layouts import Table
from footplate._campaign.unrecorded import run_unrecorded
from footplate._files import scenarios
from sim_hw.faults import KINDS

_CABLES = ("fine cable", "coarse cable")
_WHEELS = (*_CABLES, "balises")
_AIDED = ("sensors", "sensors on leaves")
_PERCENT = (1, 3, 8, 20, 50, 100, 150, 200)
_DELAYS_S = (0.02, 0.1, 0.5, 2.0, 10.0)
# By fault: the lines that it is tried on, and its sizes. Each size is also tried negative, and the
# ends of the fault's range are added.
_LIES: dict[str, tuple[tuple[str, ...], tuple[float, ...]]] = {
    "tachometer.1:wrong": (_WHEELS, _PERCENT),
    "tachometer.1:stuck": (_WHEELS, ()),
    "tachometer.1:delayed": (_WHEELS, _DELAYS_S),
    "wheel:slip": (_WHEELS, _PERCENT),
    "wheel:slide": (_WHEELS, _PERCENT),
    "address.1:wrong": (_CABLES, (0.1, 0.5, 2, 6.4, 25.6, 102.4)),
    "address.1:stuck": (_CABLES, ()),
    "address.1:delayed": (_CABLES, _DELAYS_S),
    "balise.1:wrong": (("balises", "telegrams"), (1, 2, 3)),
    "balise.1:stuck": (("balises", "telegrams"), ()),
    "balise.1:delayed": (("balises", "telegrams"), _DELAYS_S),
    "balise:misplaced": (("balises", "telegrams"), (1, 5, 25, 100)),
    "cab.1:wrong": (("cab signal",), ()),
    "cab.1:stuck": (("cab signal",), ()),
    "cab.1:delayed": (("cab signal",), _DELAYS_S),
    "gnss.1:wrong": (("satellites",), (2, 8, 30, 150)),
    "gnss.1:drift": (("satellites",), (0.05, 0.2, 0.5, 1, 3)),
    "gnss.1:stuck": (("satellites",), ()),
    "gnss.1:delayed": (("satellites",), _DELAYS_S),
    "gyro.1:wrong": (("satellites",), (0.1, 0.5, 2, 10)),
    "gyro.1:stuck": (("satellites",), ()),
    "gyro.1:delayed": (("satellites",), _DELAYS_S),
    "accelerometer.1:wrong": (_AIDED, (0.02, 0.1, 0.3, 1)),
    "accelerometer.1:drift": (_AIDED, (0.002, 0.01, 0.05)),
    "accelerometer.1:scale": (_AIDED, (3, 20, 100)),
    "accelerometer.1:noise": (_AIDED, (0.1, 1)),
    "accelerometer.1:reversed": (_AIDED, ()),
    "accelerometer.1:stuck": (_AIDED, ()),
    "accelerometer.1:delayed": (_AIDED, _DELAYS_S),
    "radar.1:wrong": (_AIDED, _PERCENT),
    "radar.1:bias": (_AIDED, (0.1, 0.5, 2)),
    "radar.1:drift": (_AIDED, (0.01, 0.05, 0.3)),
    "radar.1:noise": (_AIDED, (0.2, 2)),
    "radar.1:reversed": (_AIDED, ()),
    "radar.1:stuck": (_AIDED, ()),
    "radar.1:delayed": (_AIDED, _DELAYS_S),
}
# A silent brake module stops any driver on any line, and at a time that is known beforehand.
_STOP = "brake:off@9+12"
_ONSETS_S = {"power-up": 0, "a stop": 20, "under way": 14}
_PASSING_S = 10
_LENGTH_M = 500
_GROUPS_M = (35, 55, 90, 150, 235, 340, 375)  # from the train's end of the line; no two gaps alike
_TRAIN: Table = {
    "traction": "electric",
    "length_m": 40,
    "mass_t": 80,
    "max_speed_kmh": 100,
    "max_acceleration_mps2": 1.0,
    "brakes": {
        "model": "gamma",
        "emergency_mps2": [[0, 1.2]],
        "service_mps2": [[0, 1.0]],
        "emergency_build_up_s": 1.2,
        "service_build_up_s": 1.5,
    },
}


class Case(NamedTuple):
    fault: str
    size: float | None
    layout: str
    twin_silent: bool  # the second tachometer
    onset: str
    direction: str
    start_zone: bool
    passing: bool
    driver: str
    seed: int

    @property
    def kind(self) -> str:
        return self.fault.replace(".1", "")

    @property
    def title(self) -> str:
        return (
            f"{' '.join(self.faults())} from {self.onset}, {self.layout}, {self.direction}, "
            f"{'a' if self.start_zone else 'no'} start zone, {self.driver}, seed {self.seed}"
        )

    def faults(self) -> list[str]:
        size = "" if self.size is None else f"={self.size:g}"
        spell = f"+{_PASSING_S}" if self.passing else ""
        onset_s, silence = _ONSETS_S[self.onset], "tachometer.2:off@0"
        if self.passing and self.driver == "careful":  # progress is judged once no fault is left
            silence += f"+{onset_s + 2 * _PASSING_S}"
        return [
            f"{self.fault}{size}@{onset_s}{spell}",
            *[silence] * self.twin_silent,
            *[_STOP] * (self.onset == "a stop"),
        ]


class Finding(NamedTuple):
    case: Case
    unsafe: list[str]
    stranded: str


def cases(only: str = "", seed: int = 1) -> list[Case]:
    """Those whose fault begins with `only`, such as "gnss" or "tachometer:wrong"."""
    situations = list(
        itertools.product(
            _ONSETS_S, ("up", "down"), (True, False), (False, True), ("careful", "reckless")
        )
    )
    found = (
        Case(fault, size, layout, twin_silent, *situation, seed)
        for fault, (layouts, sizes) in _LIES.items()
        for size in _sizes(fault, sizes)
        for layout in layouts
        for twin_silent in ((False, True) if layout in _CABLES else (False,))
        for situation in situations
    )
    return [case for case in found if case.kind.startswith(only.replace(".1", ""))]


def sample(count: int, seed: int, only: str = "") -> list[Case]:
    """Takes from each fault in turn, so that one with many sizes does not crowd the others out."""
    chance = random.Random(f"lies {seed}")
    shuffled = [case for case in cases(only) if case.layout not in _AIDED]
    chance.shuffle(shuffled)
    aided = [case for case in cases(only) if case.layout in _AIDED]
    random.Random(f"aided lies {seed}").shuffle(aided)  # apart, so that the others' order holds
    by_fault: dict[str, list[Case]] = {}
    for case in shuffled + aided:
        by_fault.setdefault(case.fault, []).append(case)
    in_turn = (case for turn in itertools.zip_longest(*by_fault.values()) for case in turn if case)
    return [
        case._replace(seed=chance.randint(1, 9999)) for case in itertools.islice(in_turn, count)
    ]


def run(case: Case) -> Finding:
    with tempfile.TemporaryDirectory() as folder:
        judge = run_unrecorded(scenarios.load(write(case, Path(folder))), Path(folder))
    unsafe = [reason for reason in judge.reasons_to_fail() if reason != judge.stranded]
    return Finding(case, unsafe, judge.stranded)


def write(case: Case, folder: Path) -> Path:
    """Gives the scenario's file."""
    line, scenario = _lay_out(case)
    for name, table in (("line", line), ("train", _TRAIN), ("scenario", scenario)):
        (folder / f"{name}.toml").write_text(tomli_w.dumps(table), "utf-8")
    return folder / "scenario.toml"


def _sizes(fault: str, sizes: tuple[float, ...]) -> Iterator[float | None]:
    device, kind = fault.replace(".1", "").split(":")
    if kind not in KINDS[device]:
        return
    if (bounds := KINDS[device][kind]) is None:
        yield None
        return
    tried = {bounds.least, bounds.most, *sizes, *(-size for size in sizes)}
    yield from sorted(size for size in tried if size and bounds.least <= size <= bounds.most)


def _lay_out(case: Case) -> tuple[Table, Table]:
    up = case.direction == "up"

    def at(run_m: float) -> float:
        return run_m if up else _LENGTH_M - run_m

    line: Table = {
        "length_m": _LENGTH_M,
        "speed_limit": [
            {"from_m": 0, "speed_kmh": 60},
            {"from_m": 235, "speed_kmh": 40},
            {"from_m": 265, "speed_kmh": 60},
        ],
        "gradient": [{"from_m": 0, "permille": 10}, {"from_m": 250, "permille": -10}],
        "balise": [
            {"group": group, "position_m": at(run_m), "accuracy_m": 0.5}
            for group, run_m in enumerate(_GROUPS_M, 1)
        ],
    }
    scenario: Table = {
        "title": case.title,
        "line": "line.toml",
        "train": "train.toml",
        "direction": case.direction,
        "start_m": at(15),
        "supervision": {"restricted_distance_m": 150},
        "driver": case.driver,
        "seed": case.seed,
        "faults": case.faults(),
        "duration_s": 240,
    }
    if case.start_zone:
        scenario["start_zone_m"] = sorted((at(10), at(20)))
    if case.layout in _CABLES:
        cells = {"count": 5} if case.layout == "fine cable" else {"cell_m": 2.0, "wires": 8}
        line["cable"] = [{"station": 1, "start_m": 0, "end_m": _LENGTH_M, **cells}]
    elif case.layout in _AIDED:
        scenario["sensors"] = ["accelerometer", "radar"]
        if case.layout == "sensors on leaves":
            scenario |= {"adhesion": 0.06, "slippery_switch_s": 0}
    elif case.layout == "satellites":
        del line["balise"]
        line["curve"] = [
            {"from_m": 120, "radius_m": 0, "end_radius_m": 300},
            {"from_m": 160, "radius_m": 300},
            {"from_m": 300, "radius_m": 300, "end_radius_m": 0},
            {"from_m": 340, "radius_m": 0},
        ]
        scenario["map"] = "line"
    elif case.layout != "balises":
        line["signal"] = [
            {"name": name, "position_m": at(run_m), "direction": case.direction, "overlap_m": 50}
            for name, run_m in (("A", 120), ("B", 260), ("C", 420))
        ]
        scenario["red"] = [{"signal": "C"}]
        by_cab = case.layout == "cab signal"
        scenario["supervision"]["track_data"] = "cab-signal" if by_cab else "balises"
    return line, scenario
