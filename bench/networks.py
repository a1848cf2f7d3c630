"""`locate` on the Brussels Airport and Cologne networks in FOOTPLATE_TEST_DATA.

TP_LIB_PYTHON may name a Python that has tp-lib, which is then timed on the same log and network.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from firmware_py.model.network import End, Network
from firmware_py.positioning.network.atlas import Atlas
from footplate._files.networks import read_network
from footplate._logs.checked import checked
from footplate._logs.network_tracker import NetworkTracker
from harness import Row
from network_journeys import FIX_ROWS, score, simulate

SEEDS = range(100)  # on each network; the gains were tuned on seeds from 1000 on
LOGS = ("28876", "29083", "29835", "31259")

_TIMED_SEEDS, _ROUNDS = 30, 5
_LOAD = """
import pathlib, resource, sys, time
from firmware_py.positioning.network.atlas import Atlas
from footplate._files.networks import read_network
import footplate._logs.network_tracker
began_s = time.process_time()
Atlas(read_network(pathlib.Path(sys.argv[1])))
print(time.process_time() - began_s, began_s, end=" ")
status = pathlib.Path("/proc/self/status")
if status.exists():  # ru_maxrss would include the parent's
    print(int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
"""
_TP_LIB = """
import sys, time, tp_lib
def cost_s(log):
    began_s = time.process_time()
    tp_lib.calculate_train_path(log, "EPSG:4326", network_file=sys.argv[1])
    return time.process_time() - began_s
print(*(min(cost_s(log) for _ in range(3)) for log in sys.argv[2:]))
"""


def measure() -> Iterator[Row]:
    if not (folder := os.environ.get("FOOTPLATE_TEST_DATA")):
        return
    infrabel, cologne_file = (
        Path(folder, "infrabel"),
        Path(folder, "networks/cologne-railway.osm.pbf"),
    )
    brussels, cologne = (
        Atlas(read_network(infrabel / "network.geojson")),
        Atlas(read_network(cologne_file)),
    )
    yield from (_agreement(brussels, infrabel, name) for name in LOGS)
    yield _loading(cologne_file)
    yield from _costs(brussels, cologne, infrabel)
    for white in (False, True):
        yield from _journeys((brussels, cologne), white)


def _follow(atlas: Atlas, log: Path) -> tuple[NetworkTracker, float]:
    """Also the CPU time of a row."""
    with checked(log, {}, atlas) as opened:
        tracker, parts = NetworkTracker(atlas), list(opened.spool.parts())
    began_s = time.process_time()
    rows = sum(len(list(tracker.follow(part))) for part in parts)
    return tracker, (time.process_time() - began_s) / rows


def _agreement(atlas: Atlas, folder: Path, name: str) -> Row:
    passages, _ = _follow(atlas, folder / f"{name}.csv")[0].path()
    features = json.loads((folder / f"routes/{name}.geojson").read_text())["features"]
    theirs = [one for f in features for one in f["properties"].values() if one in atlas.ids]
    others = [one for one in passages if atlas.ids[one.entry.element] not in theirs]
    words = f"{len(passages) - len(others)} of {len(passages)} elements are tp-lib's"
    if others:
        words += (
            f"; the others have a confidence of at most {max(p.confidence for p in others):.2f}"
        )
    ends = [atlas.ids[passages[end].entry.element] == theirs[end] for end in (0, -1)]
    underground = name in LOGS[2:]
    return Row(
        f"Infrabel log {name}: the path",
        words,
        f"tp-lib: {len(theirs)} elements",
        "the same, but for a guess underground" if underground else "the same",
        all(ends) and all(underground and one.confidence < 0.99 for one in others),
    )


def _loading(path: Path) -> Row:
    command = [sys.executable, "-c", _LOAD, str(path)]
    load_s, import_s, megabytes = map(float, subprocess.check_output(command).split())
    return Row(
        "Cologne: reading and indexing it",
        f"{load_s:.1f} s of CPU and {import_s:.1f} s of imports, {megabytes:.0f} MB in all",
        "",
        "5 s, 500 MB",
        load_s + import_s <= 5 and megabytes < 500,
    )


def _costs(brussels: Atlas, cologne: Atlas, folder: Path) -> Iterator[Row]:
    both = Atlas(_together(brussels.network, cologne.network))
    log = folder / "28876.csv"
    rounds = [[_follow(atlas, log)[1] for atlas in (brussels, both)] for _ in range(4 * _ROUNDS)]
    own_s, larger_s = map(min, zip(*rounds, strict=True))
    theirs_s = _tp_lib_s(log, folder / "network.geojson")
    yield Row(
        "A fix of log 28876",
        f"{own_s * 1e6:.0f} µs",
        f"tp-lib: {theirs_s * 1e6:.0f} µs" if theirs_s else "tp-lib: 800 µs, not measured here",
        "half",
        own_s <= (theirs_s or 800e-6) / 2,
    )
    yield Row(
        "The same with Cologne added to the network",
        f"{larger_s * 1e6:.0f} µs",
        f"{own_s * 1e6:.0f} µs",
        "no more, within 5 %",
        larger_s <= 1.05 * own_s,
    )
    logs = {
        atlas: [simulate(atlas.network, seed).rows[::FIX_ROWS] for seed in SEEDS[:_TIMED_SEEDS]]
        for atlas in (brussels, cologne)
    }
    rounds = [[_row_cost_s(*one) for one in logs.items()] for _ in range(_ROUNDS)]
    brussels_s, cologne_s = map(min, zip(*rounds, strict=True))
    yield Row(
        "A fix with wheel and gyro, on journeys through Cologne",
        f"{cologne_s * 1e6:.0f} µs",
        f"Brussels: {brussels_s * 1e6:.0f} µs",
        "no more",
        cologne_s <= brussels_s,
    )


def _together(one: Network, other: Network) -> Network:
    count = len(one.elements)
    moves = [
        (End(a.element + count, a.side), End(b.element + count, b.side)) for a, b in other.moves
    ]
    return Network(one.elements + other.elements, [*one.moves, *moves])


def _row_cost_s(atlas: Atlas, logs: list[list[tuple[float, ...]]]) -> float:
    began_s = time.process_time()
    for rows in logs:
        tracker = NetworkTracker(atlas)
        for row in rows:
            tracker.step(*row)
    return (time.process_time() - began_s) / sum(map(len, logs))


def _tp_lib_s(log: Path, network: Path) -> float | None:
    """For a fix, less the time for a log of a few rows, which is that of reading the network."""
    if not (python := os.environ.get("TP_LIB_PYTHON")):
        return None
    lines = log.read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder:
        short = Path(folder, "short.csv")
        short.write_text("".join(lines[:11]))
        output = subprocess.check_output([python, "-c", _TP_LIB, network, log, short])
    whole_s, short_s = map(float, output.split())
    return (whole_s - short_s) / (len(lines) - 11)


def _journeys(atlases: tuple[Atlas, ...], white: bool) -> Iterator[Row]:
    counts: Counter[str] = Counter()
    for atlas in atlases:
        for seed in SEEDS:
            counts += score(atlas, simulate(atlas.network, seed, white))
    title = (
        f"{counts['journeys']} journeys, {'white noise' if white else 'slow errors and multipath'}"
    )
    for figure, part, whole, baseline, least, most in (
        ("right branch within 60 m", "right_switches", "switches", "Heirich: 97.2 %", 0.99, 1),
        ("rows on the right track after 300 m", "right_rows", "rows", "Heirich: 99.3 %", 0.99, 1),
        ("wrong rows at a confidence of 0.99", "sure_but_wrong", "sure_rows", "", 0, 0.01),
        ("wrong path elements at 0.99", "wrong_elements", "sure_elements", "", 0, 0.01),
        ("rows outside the interval", "outside", "checked_rows", "", 0, 0),
        ("paths that no train can drive", "undrivable", "journeys", "", 0, 0),
        ("paths with a part left out", "broken_paths", "journeys", "", 0, 0.01),
    ):
        share = counts[part] / counts[whole]
        yield Row(
            f"{title}: {figure}",
            f"{counts[part]} of {counts[whole]}, {share * 100:.2f} %",
            baseline,
            f"{least * 100:g} %" if least else f"at most {most * 100:g} %",
            least <= share <= most,
        )
