"""Seeded lines of short legs for automatic driving, and runs on them with no recording."""

import itertools
import random
import tempfile
from pathlib import Path
from typing import NamedTuple

from footplate._campaign.unrecorded import run_unrecorded
from footplate._files import scenarios
from footplate._running.verdict import Judge

STEEPEST_PERMILLE = 30
_START_M = 100
_RUN_OUT_M = 120
_CABLE_M = 102.4


class Layout(NamedTuple):
    legs_m: tuple[float, float]  # the shortest and the longest
    groups_m: tuple[float, ...]  # balise groups, before each mark
    cable: bool = True
    doors_every: int = 3  # of the calls; passengers change the load, but take 10 s
    dwell_s: int = 5


# Legs are short, since a run costs by the second. Beside a cable, one group is the second witness
# that brings the interval inside the door window. With no cable, the groups are trusted.
LAYOUTS = {
    "cable": Layout((30, 120), (20,)),
    "balises": Layout((125, 200), (100, 50, 24, 10), cable=False),
    "timetable": Layout((400, 1100), (42,), doors_every=1),
    "platform": Layout((50, 60), (42,), doors_every=1, dwell_s=15),
}


class Case(NamedTuple):
    seed: int
    stops: int
    layout: str
    faults: tuple[str, ...] = ()


def _line(layout: Layout, marks_m: list[float], chance: random.Random) -> str:
    """Each platform has a gradient of its own, and a third of them the steepest either way."""
    length_m = marks_m[-1] + _RUN_OUT_M
    tables = [f"length_m = {length_m}", "[[speed_limit]]\nfrom_m = 0\nspeed_kmh = 80"]
    for number, (left_m, mark_m) in enumerate(itertools.pairwise(marks_m), 1):
        permille = min(max(chance.uniform(-45, 45), -STEEPEST_PERMILLE), STEEPEST_PERMILLE)
        from_m = mark_m - chance.uniform(0.5, 1) * (mark_m - left_m)
        tables.append(f"[[gradient]]\nfrom_m = {from_m:.1f}\npermille = {permille:.1f}")
        tables.append(f'[[station]]\nname = "S{number}"\nstop_m = {mark_m}')
        tables += [
            f"[[balise]]\ngroup = {10 * number + index}\nposition_m = {mark_m - before_m:.2f}\n"
            'accuracy_m = 0.2\ntelegram = "short"'
            for index, before_m in enumerate(layout.groups_m)
        ]
    if layout.cable:
        count = int(length_m // _CABLE_M) + 1
        tables.append(f"[[cable]]\nstation = 1\ncount = {count}\nstart_m = 0\nend_m = {length_m}")
    return "\n".join(tables)


def write_files(folder: Path, case: Case) -> Path:
    chance, layout = random.Random(f"stops {case.seed}"), LAYOUTS[case.layout]
    marks_m = [float(_START_M)]
    calls = []
    for number in range(case.stops):
        leg_m = chance.uniform(*layout.legs_m)
        marks_m.append(round(marks_m[-1] + leg_m, 2))
        dwell_s = 0 if (number + 1) % layout.doors_every else layout.dwell_s
        timed = ""
        if case.layout == "timetable" and number % 2:  # the others go by the slack
            timed = f", run_s = {round(50 + leg_m / chance.uniform(9, 14))}"
        calls.append(f'{{ station = "S{number + 1}", dwell_s = {dwell_s}{timed} }}')
    (folder / "line.toml").write_text(_line(layout, marks_m, chance))
    slack_pct = round(chance.uniform(3, 25)) if case.layout == "timetable" else 0
    train = (scenarios.EXAMPLES / "trains" / "metro.toml").as_posix()
    path = folder / "stops.toml"
    path.write_text(
        f'line = "line.toml"\ntrain = "{train}"\ndriver = "automatic"\nseed = {case.seed}\n'
        f"start_m = {_START_M}\nstart_zone_m = [{_START_M - 2}, {_START_M + 2}]\n"
        f"slack_pct = {slack_pct}\ncalls = [{', '.join(calls)}]\n"
        f"supervision = {{ trust_balises = {str(not layout.cable).lower()} }}\n"
    )
    return path


def run(case: Case) -> Judge:
    with tempfile.TemporaryDirectory() as name:
        path = write_files(Path(name), case)
        return run_unrecorded(
            scenarios.load(path, scenarios.Overrides(faults=case.faults)), Path(name)
        )
