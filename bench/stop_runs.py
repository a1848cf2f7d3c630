"""Seeded lines of short legs for automatic driving, and runs on them with no recording."""

import random
import tempfile
from collections.abc import Sequence
from pathlib import Path

from footplate._campaign.unrecorded import run_unrecorded
from footplate._files import scenarios
from footplate._running.verdict import Judge

STEEPEST_PERMILLE = 30
BEFORE_THE_MARK_M = (100, 42, 16, 6)  # the balise groups of an approach; the antenna is 4 m back
BESIDE_CABLE_M = (42,)  # a second witness, without which the interval is as wide as the start zone
_START_M = 100
_RUN_OUT_M = 120
_LEGS_M = {"cable": (50, 160), "balises": (125, 200)}  # short, since a run costs by the second
_DOORS_EVERY = 4  # of the calls; passengers change the load, but take 10 s


def write_files(folder: Path, seed: int, stops: int, cable: bool, extra: str = "") -> Path:
    """Each platform has a gradient of its own, and a third of them the steepest either way."""
    chance = random.Random(f"stops {seed}")
    marks_m, legs_m = [float(_START_M)], _LEGS_M["cable" if cable else "balises"]
    for _ in range(stops):
        marks_m.append(round(marks_m[-1] + chance.uniform(*legs_m), 2))
    length_m = marks_m[-1] + _RUN_OUT_M
    line = [f"length_m = {length_m}", "[[speed_limit]]\nfrom_m = 0\nspeed_kmh = 80"]
    for number, mark_m in enumerate(marks_m[1:], 1):
        permille = min(max(chance.uniform(-45, 45), -STEEPEST_PERMILLE), STEEPEST_PERMILLE)
        from_m = mark_m - chance.uniform(0.5, 1) * (mark_m - marks_m[number - 1])
        line.append(f"[[gradient]]\nfrom_m = {from_m:.1f}\npermille = {permille:.1f}")
        line.append(f'[[station]]\nname = "S{number}"\nstop_m = {mark_m}')
        for index, before_m in enumerate(BESIDE_CABLE_M if cable else BEFORE_THE_MARK_M):
            line.append(
                f"[[balise]]\ngroup = {10 * number + index}\nposition_m = {mark_m - before_m:.2f}\n"
                'accuracy_m = 0.2\ntelegram = "short"'
            )
    if cable:
        count = int(length_m // 102.4) + 1
        line.append(f"[[cable]]\nstation = 1\ncount = {count}\nstart_m = 0\nend_m = {length_m}")
    (folder / "line.toml").write_text("\n".join(line))
    calls = ", ".join(
        f'{{ station = "S{number + 1}", dwell_s = {0 if number % _DOORS_EVERY else 5} }}'
        for number in range(stops)
    )
    train = (scenarios.EXAMPLES / "trains" / "metro.toml").as_posix()
    path = folder / "stops.toml"
    path.write_text(
        f'line = "line.toml"\ntrain = "{train}"\ndriver = "automatic"\nseed = {seed}\n'
        f"start_m = {_START_M}\nstart_zone_m = [{_START_M - 2}, {_START_M + 2}]\n"
        f"calls = [{calls}]\n{extra}"
    )
    return path


def run(seed: int, stops: int, cable: bool, faults: Sequence[str] = (), extra: str = "") -> Judge:
    with tempfile.TemporaryDirectory() as name:
        path = write_files(Path(name), seed, stops, cable, extra)
        scenario = scenarios.load(path, scenarios.Overrides(faults=tuple(faults)))
        return run_unrecorded(scenario, Path(name))
