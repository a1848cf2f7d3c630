"""A designed layout in simulated runs: does it keep its width, and how near is the prediction?

The line has two limits, two gradients and a station. Even seeds have the careful driver, who runs
through, and odd seeds drive automatically and call. `run.py` leaves this out, since it takes long.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import tomli_w
from msgspec import structs

from footplate._campaign.unrecorded import Frames, run_unrecorded
from footplate._files import lines, scenarios
from footplate._importing import line_file
from footplate._layout import conditions, design, prediction

LINE = {
    "length_m": 2000,
    "speed_limit": [{"from_m": 0, "speed_kmh": 90}, {"from_m": 1500, "speed_kmh": 70}],
    "gradient": [{"from_m": 500, "permille": 8}, {"from_m": 900, "permille": -10}],
    "station": [{"name": "Bridge", "stop_m": 1850}],
}
# The stated width, trust_balises, and the sensors
CASES = {
    "wheels": (50.0, False, ()),
    "trusted": (36.0, True, ()),
    "radar": (15.0, True, ("accelerometer", "radar")),
}
NEAR_SHARE = 0.25


class Outcome(NamedTuple):
    groups: int
    predicted_m: float
    widest_m: list[float]  # of each run
    stop_errors_m: list[float]
    problems: list[str]


def measure(table: dict[str, object], case: str, seeds: range, folder: Path) -> Outcome:
    """A width below that of the start zone counts from where the design says that it holds."""
    width_m, trusted, sensors = CASES[case]
    path = folder / "line.toml"
    path.write_text(tomli_w.dumps(table), "utf-8")
    line = lines.load(path)
    judged, bench = conditions.of_line(line, conditions.Choices(None, sensors, trusted))
    laid = design.design(line, judged, bench, width_m)
    line = structs.replace(line, balise=tuple(one.group for one in laid))
    path.write_text(line_file.text_of(line_file.keys_of(line), []), "utf-8")
    points = prediction.predict(line, judged).points
    wide_m = [one.position_m + 5 for one in points if one.opening and one.width_m > width_m]
    from_m = max(wide_m, default=0.0)
    predicted_m = max(one.width_m for one in points if one.position_m >= from_m)
    outcome = Outcome(len(laid), predicted_m, [], [], [])
    for seed in seeds:
        overrides = scenarios.Overrides(
            seed=seed, line=path, sensors=sensors, driver="automatic" if seed % 2 else "careful"
        )
        scenario = scenarios.load(scenarios.find(scenarios.DEFAULT), overrides)
        frames = Frames([], [])
        judge = run_unrecorded(structs.replace(scenario, rules=judged.rules), folder, frames)
        widest_m, at_m = max(
            (state.max_m - state.min_m, state.position_m)
            for state in frames.states
            if state.max_m is not None and state.min_m is not None
            if state.position_m is not None and state.position_m >= from_m
        )
        print(f"{case}, seed {seed}: {widest_m:.1f} m at {at_m:.0f} m", file=sys.stderr, flush=True)
        outcome.widest_m.append(widest_m)
        outcome.stop_errors_m.extend(abs(stop.error_m) for stop in judge.stops())
        outcome.problems.extend(judge.reasons_to_fail())
        outcome.problems.extend(one.detail for one in judge.events if one.name == "doors_withheld")
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(101, 120), metavar=("FROM", "TO"))
    parser.add_argument("--cases", choices=CASES, nargs="+", default=list(CASES))
    options = parser.parse_args()
    print("| Case | Runs | Groups | Stated | Predicted | Widest run | Worst stop |")
    print("|---|---|---|---|---|---|---|")
    failed = False
    for case in options.cases:
        with tempfile.TemporaryDirectory() as name:
            found = measure(LINE, case, range(options.seeds[0], options.seeds[1] + 1), Path(name))
        width_m, widest_m = CASES[case][0], max(found.widest_m)
        print(
            f"| {case} | {len(found.widest_m)} | {found.groups} | {width_m:g} m "
            f"| {found.predicted_m:.1f} m | {widest_m:.1f} m "
            f"| {max(found.stop_errors_m, default=0):.2f} m |",
            *found.problems,
            flush=True,
        )
        far = abs(found.predicted_m - widest_m) > NEAR_SHARE * widest_m
        failed |= far or widest_m > width_m or bool(found.problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
