"""The interval's half-width and the estimate's error, on dry rail and on leaves.

Each seed draws a line with gradients, and groups 300 to 550 m apart. The metro train runs at
90 km/h. On dry rail it stops at the end of its authority, and on leaves under the full service
brake. Frames count from the third group on. `run.py` leaves this out, since it takes long.
"""

import argparse
import random
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

from footplate._campaign.unrecorded import Frames, run_unrecorded
from footplate._files import scenarios

BOTH = ["accelerometer", "radar"]
# The rail, the sensors, and the share of the distance that the half-width may add to 5 m
ROWS = (
    ("dry", [], 0.05),
    ("dry", BOTH, 0.02),
    ("leaves", BOTH, 0.05),
    ("leaves", ["accelerometer"], 0.05),
)
ACCURACY_M = 1.0
ANTENNA_M = 3.0
REPORT_DELAY_S = 0.1  # from a balise until the reader's report of it is in the controller


def draw(seed: int, rail: str) -> tuple[dict[str, object], dict[str, object], list[int]]:
    """The scenario, its line, and the groups' places."""
    chance = random.Random(seed)
    groups_m, gradients = [chance.randint(40, 100)], [{"from_m": 0, "permille": 0}]
    while groups_m[-1] < 3400:
        groups_m.append(groups_m[-1] + chance.randint(300, 550))
    while (from_m := gradients[-1]["from_m"] + chance.randint(150, 700)) < 4000:
        gradients.append({"from_m": from_m, "permille": chance.randint(-10, 10)})
    line: dict[str, object] = {
        "length_m": 4000,
        "speed_limit": [{"from_m": 0, "speed_kmh": 92}],
        "gradient": gradients,
        "balise": [{"group": n, "position_m": at_m} for n, at_m in enumerate(groups_m, 1)],
    }
    scenario: dict[str, object] = {
        "line": "line.toml",
        "train": str(scenarios.EXAMPLES / "trains" / "metro.toml"),
        "start_zone_m": [5, 15],
        "seed": seed,
    }
    brake_m = groups_m[2] + chance.randint(50, 450)
    if rail == "dry":
        scenario |= {"end_of_authority_m": brake_m + 800, "danger_point_m": brake_m + 1000}
    else:
        patch = {"from_m": brake_m - 50, "to_m": 4000, "adhesion": 0.06}
        scenario |= {"full_brake_m": brake_m, "slippery": [patch]}
    return scenario, line, groups_m


def run(seed: int, rail: str, sensors: list[str], trusted: bool) -> tuple[np.ndarray, list[str]]:
    """For each frame the distance since the last group, the half-width and the error; and what
    went wrong."""
    scenario, line, groups_m = draw(seed, rail)
    scenario |= {"sensors": sensors, "supervision": {"trust_balises": trusted}}
    frames = Frames([], [])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "line.toml").write_text(tomli_w.dumps(line), "utf-8")
        (folder / "scenario.toml").write_text(tomli_w.dumps(scenario), "utf-8")
        judge = run_unrecorded(scenarios.load(folder / "scenario.toml"), folder, frames)
    truths = {truth.time_ns: truth for truth in frames.truths}
    rows = []
    for state in frames.states:
        truth = truths.get(state.time_ns)
        if not truth or state.position_m is None or state.min_m is None or state.max_m is None:
            continue
        read_m = truth.position_m - ANTENNA_M - ACCURACY_M - REPORT_DELAY_S * truth.speed_mps
        passed_m = [at_m for at_m in groups_m if at_m <= read_m]
        if len(passed_m) >= 3:
            since_m = truth.position_m - ANTENNA_M - passed_m[-1]
            half_m = (state.max_m - state.min_m) / 2
            rows.append((since_m, half_m, abs(state.position_m - truth.position_m)))
    braked = [event.detail for event in judge.events if event.name.endswith("_brake")]
    return np.array(rows), [*judge.reasons_to_fail(), *braked]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(101, 120), metavar=("FROM", "TO"))
    parser.add_argument("--trust", choices=("yes", "no"), nargs="+", default=("yes", "no"))
    parser.add_argument("--rows", type=int, nargs="+", default=range(len(ROWS)), help="from 0")
    options = parser.parse_args()
    print("| `trust_balises` | Rail | Sensors | Within | Frames | Widest | Error | Beyond 1 % |")
    print("|---|---|---|---|---|---|---|---|")
    failed = False
    for trust in options.trust:
        for rail, sensors, share in (ROWS[row] for row in options.rows):
            runs = []
            for seed in range(options.seeds[0], options.seeds[1] + 1):
                rows, problems = run(seed, rail, sensors, trust == "yes")
                runs.append(rows)
                for problem in problems:
                    failed = True
                    print(f"seed {seed}: {problem}", file=sys.stderr)
            since_m, half_m, error_m = np.concatenate(runs).T
            print(
                f"| {trust} | {rail} | {', '.join(['wheels', *sensors])} | 5 m + {share:.0%} "
                f"| {np.mean(half_m <= 5 + share * since_m):.1%} | {half_m.max():.0f} m "
                f"| {error_m.max():.1f} m | {np.mean(error_m > ACCURACY_M + since_m / 100):.1%} |",
                flush=True,
            )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
