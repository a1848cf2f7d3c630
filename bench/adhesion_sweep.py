"""Drives trains to a stop on poor rail, and prints the runs that overran or were hindered.

Each seed draws a train, a driver, a line with gradients and a lower limit, and how the controller
learns of the rail. `run.py` leaves it out, since it takes long. Exits with 1 if any run fails.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import tomli_w

import footplate
from footplate._files.scenarios import EXAMPLES

TRAINS = ("metro", "gamma", "lambda", "freight", "express")
DRIVERS = ("careful", "asleep", "reckless")
# `slip` leaves the controller to see it, and `late` lays the poor rail only where braking begins.
WAYS = ("switch", "line", "balises", "slip", "late")


def draw(
    seed: int, options: argparse.Namespace
) -> tuple[dict[str, object], dict[str, object], str]:
    """The scenario, its line, and the way in which the controller learns of the rail."""
    chance, length_m = random.Random(seed), options.length

    def place_m(from_share: float, to_share: float) -> int:
        return round(chance.uniform(from_share, to_share) * length_m)

    train, driver, way = map(chance.choice, (options.train, options.driver, options.way))
    adhesion, up = chance.choice(options.adhesion), chance.random() < 0.5
    top_kmh = chance.choice((60, 80, 100, 120))
    # The train starts on the level, and meets no climb on which the rail would stall it.
    steepest = -20 if train == "freight" else -30  # its brakes hold no more on any rail
    slopes = [chance.choice((steepest, -20, -10, 0, 0, 10)) for _ in range(2)]
    gradients = [(0, 0), (length_m // 3, slopes[0]), (place_m(0.5, 0.8), slopes[1])]
    slow_m = place_m(0.45, 0.7)
    limits = [(0, top_kmh), (slow_m, chance.choice((40, 50, top_kmh))), (slow_m + 200, top_kmh)]

    def along(steps: list[tuple[int, int]]) -> list[tuple[int, int]]:
        ends_m = [*(from_m for from_m, _ in steps[1:]), length_m]
        flipped = [(length_m - end_m, one[1]) for end_m, one in zip(ends_m, steps, strict=True)]
        return steps if up else flipped[::-1]

    line: dict[str, object] = {
        "length_m": length_m,
        "balise_spacing_m": 500,
        "speed_limit": [{"from_m": at_m, "speed_kmh": kmh} for at_m, kmh in along(limits)],
        "gradient": [{"from_m": m, "permille": i if up else -i} for m, i in along(gradients)],
    }
    start_m = 10 if up else length_m - 10
    scenario: dict[str, object] = {
        "line": "line.toml",
        "train": str(EXAMPLES / "trains" / f"{train}.toml"),
        "direction": "up" if up else "down",
        "start_m": start_m,
        "start_zone_m": [start_m - 5, start_m + 5],
        "driver": driver,
        "seed": seed,
    }
    if way in ("switch", "slip"):
        scenario |= {"adhesion": adhesion} | ({"slippery_switch_s": 0} if way == "switch" else {})
    else:
        from_m = round(0.85 * length_m) if way == "late" else place_m(0.2, 0.9)
        to_m = length_m if way == "late" else min(from_m + place_m(0.1, 0.9), length_m)
        if not up:
            from_m, to_m = length_m - to_m, length_m - from_m
        scenario["slippery"] = [{"from_m": from_m, "to_m": to_m, "adhesion": adhesion}]
        if way != "late":
            line["reduced_adhesion"] = [{"from_m": from_m, "to_m": to_m}]
        if way == "balises":
            scenario["supervision"] = {"track_data": "balises"}
    return scenario, line, f"{way}, {train}, {driver}, adhesion {adhesion}, {slopes} per mille"


def judge(result: dict, careful: bool) -> dict[str, str]:
    """What went wrong, by kind."""
    found = {}
    if (margin_m := result["protection"]["margin_m"]) < 0:
        found["overran"] = f"by {-margin_m:.0f} m"
    elif result["reasons"]:
        found["failed otherwise"] = "; ".join(result["reasons"])
    stops = [one for one in result["events"] if one["name"].endswith("_brake")]
    if careful and stops:
        found["braked a careful driver"] = f"at {stops[0]['time_s']} s: {stops[0]['detail']}"
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1, help="the first")
    parser.add_argument("--adhesion", type=float, nargs="+", default=(0.05, 0.05, 0.07, 0.1, 0.25))
    parser.add_argument("--length", type=int, default=4500, help="of the line, from 1000 m")
    parser.add_argument("--train", nargs="+", choices=TRAINS, default=TRAINS)
    parser.add_argument("--driver", nargs="+", choices=DRIVERS, default=DRIVERS)
    parser.add_argument("--way", nargs="+", choices=WAYS, default=WAYS[:-1])
    parser.add_argument("--keep", type=Path, metavar="DIR", help="for the files of every run")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    for seed in range(options.seed, options.seed + options.runs):
        scenario, line, title = draw(seed, options)
        with tempfile.TemporaryDirectory() as name:
            folder = options.keep / str(seed) if options.keep else Path(name)
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "line.toml").write_text(tomli_w.dumps(line), "utf-8")
            (folder / "scenario.toml").write_text(tomli_w.dumps(scenario), "utf-8")
            result = footplate.run(folder / "scenario.toml")
        found = judge(result, scenario["driver"] == "careful")
        counts.update(found.keys())
        slipped = any("slip" in one["detail"].split() for one in result["events"])
        margin_m = result["protection"]["margin_m"]
        print(f"{seed}: {title}: margin {margin_m:.0f} m{', slip seen' * slipped}", flush=True)
        for kind, detail in found.items():
            print(f"    {kind}: {detail}", flush=True)
    print(f"{options.runs} runs", *(f"{count} {kind}" for kind, count in counts.items()), sep="; ")
    return int(bool(counts))


if __name__ == "__main__":
    sys.exit(main())
