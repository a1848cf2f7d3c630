"""Automatic driving of the VIRM6 on the real lines in FOOTPLATE_TEST_DATA, beside the optima.

With Eclipse SUMO's `sumo` and `netconvert` on the PATH (`pip install eclipse-sumo`), its running
time for the same train is shown too.
"""

import csv
import itertools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from firmware_py.model import profile
from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.model.line import Line
from firmware_py.model.train import Train
from footplate._files import lines, trains
from harness import Row, run

METRO_LINE = "CN_Songjiazhuang_Yizhuang"
LATEST_S = 2.0


def measure() -> Iterator[Row]:
    folder = os.environ.get("FOOTPLATE_TEST_DATA")
    if not folder:
        return
    train = Path(folder, "driving", "NL_Intercity_VIRM6.json")
    with Path(folder, "driving", "optima.csv").open() as file:
        optima = {(row["line"], row["case"]): row for row in csv.DictReader(file)}
    for name in dict.fromkeys(name for name, _ in optima):
        line = Path(folder, "lines", f"{name}.json")
        yield from _intercity(line, train, optima[name, "fastest"], optima[name, "plus10"])
    yield _metro(Path(folder, "lines", f"{METRO_LINE}.json"))


def _intercity(
    line: Path, train: Path, fastest: dict[str, str], eased: dict[str, str]
) -> Iterator[Row]:
    def drive(*arguments: object) -> Any:
        return _stops(line, "--train", train, *arguments)[0]

    with ThreadPoolExecutor(2) as pool:
        quick, easy = pool.map(lambda slack: drive("--slack", slack), (0, 10))
    least_s, least_kwh = float(fastest["time_s"]), float(eased["net_energy_kwh"])
    sumo_s = sumo_time_s(lines.load(line), trains.load(train))
    sumo = "SUMO not installed" if sumo_s is None else f"SUMO {sumo_s:.1f} s"
    yield Row(
        f"{line.stem}: the fastest run",
        f"{quick['run_s']:.1f} s, {100 * (quick['run_s'] / least_s - 1):.1f} % over",
        f"optimum {least_s:.1f} s; {sumo}",
        "at most 5 % over",
        quick["run_s"] <= 1.05 * least_s,
    )
    yield Row(
        f"{line.stem}: `--slack 10`",
        f"{easy['energy_kwh']:.1f} kWh, {easy['energy_kwh'] / least_kwh:.3f} times, "
        f"in {easy['run_s']:.1f} s of {easy['planned_s']:.1f} s",
        f"optimum {least_kwh:.1f} kWh in {float(eased['time_s']):.0f} s",
        "at most 1.10 times; within 2 s",
        easy["energy_kwh"] <= 1.1 * least_kwh
        and abs(easy["run_s"] - easy["planned_s"]) <= LATEST_S,
    )
    equal = _in_time(line, train, float(eased["time_s"]))
    yield Row(
        f"{line.stem}: in the optimum's own time",
        f"{equal['energy_kwh']:.1f} kWh, {equal['energy_kwh'] / least_kwh:.3f} times, "
        f"in {equal['run_s']:.1f} s",
        f"optimum {least_kwh:.1f} kWh in {float(eased['time_s']):.0f} s",
        "within 2 s",
        abs(equal["run_s"] - equal["planned_s"]) <= LATEST_S,
    )


def _in_time(line: Path, train: Path, run_s: float) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "leg.toml")
        path.write_text(
            f'line = "{line.resolve().as_posix()}"\ntrain = "{train.resolve().as_posix()}"\n'
            'driver = "automatic"\nstart_zone_m = [0, 20]\n'
            f'calls = [{{ station = "stop 2", run_s = {run_s} }}]\n'
        )
        return run(path)["stops"][0]


def _metro(line: Path) -> Row:
    with ThreadPoolExecutor(2) as pool:
        quick, easy = pool.map(lambda slack: _stops(line, "--slack", slack), (0, 10))
    calls = len(lines.load(line, for_calls=True).station) - 1
    error_m = max(abs(stop["error_m"]) for stop in quick + easy)
    late_s = max(abs(stop["run_s"] - stop["planned_s"]) for stop in quick + easy)
    quick_kwh, easy_kwh = (sum(stop["energy_kwh"] for stop in stops) for stops in (quick, easy))
    return Row(
        f"{line.stem}: the metro unit, with `--slack` 0 and 10",
        f"{len(quick)} and {len(easy)} stops, within {error_m:.2f} m and {late_s:.1f} s; "
        f"{easy_kwh:.0f} kWh with slack",
        f"{quick_kwh:.0f} kWh without",
        f"{calls} stops within 0.30 m and 2 s",
        len(quick) == len(easy) == calls and error_m <= 0.3 and late_s <= LATEST_S,
    )


def _stops(line: Path, *arguments: object) -> Any:
    return run("--line", line, "--driver", "automatic", *arguments)["stops"]


def sumo_time_s(line: Line, train: Train) -> float | None:
    """From rest to rest, for a point with no margins, delays or curve resistance."""
    if not (shutil.which("sumo") and shutil.which("netconvert")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        for name, text in _sumo_files(line, train).items():
            Path(folder, name).write_text(text)
        for command in (
            "netconvert -n nodes.xml -e edges.xml -o net.xml --no-internal-links --precision 6",
            "sumo -n net.xml -r routes.xml --step-length 0.01 --stop-output stops.xml",
        ):
            words = [*command.split(), "--xml-validation", "never"]
            subprocess.run(words, cwd=folder, capture_output=True, check=True)
        return float(ElementTree.parse(Path(folder, "stops.xml")).getroot()[0].attrib["started"])


def _sumo_files(line: Line, train: Train) -> dict[str, str]:
    """An edge for each stretch of one limit and gradient. The nodes' heights give the gradient."""
    limits, gradients = profile.speed_limits_mps(line, 1), profile.gradients_permille(line, 1)
    places_m = sorted({0.0, line.length_m, *limits.starts_m[1:], *gradients.starts_m[1:]})
    spans_m = list(itertools.pairwise(places_m))
    rises_m = (gradients.at(at_m) * (to_m - at_m) / 1000 for at_m, to_m in spans_m)
    heights_m = itertools.accumulate(rises_m, initial=0.0)
    nodes = "".join(
        f'<node id="{i}" x="{at_m}" y="0" z="{height_m}"/>'
        for i, (at_m, height_m) in enumerate(zip(places_m, heights_m, strict=True))
    )
    edges = "".join(
        f'<edge id="{i}" from="{i}" to="{i + 1}" allow="rail" speed="{limits.at(at_m)}" '
        f'length="{to_m - at_m}"/>'
        for i, (at_m, to_m) in enumerate(spans_m)
    )
    inertia = 1 + (train.rotating_mass_pct or 0.0) / 100
    constant, linear, square = (
        one * KMH_PER_MPS**power * train.mass_t * GRAVITY_MPS2 / 1000
        for power, one in enumerate(train.resistance_n_per_kn)
    )
    figures = {
        "trainType": "custom",
        "mass": 1000 * train.mass_t,
        "massFactor": inertia,
        "maxPower": train.power_w_per_kg * train.mass_t * inertia,
        "maxTraction": train.traction_mps2 * train.mass_t * inertia,
        "maxSpeed": train.max_speed_kmh / KMH_PER_MPS,
        "decel": train.max_deceleration_mps2,
        "resCoef_constant": constant,
        "resCoef_linear": linear,
        "resCoef_quadratic": square,
    }
    routes = (
        '<vType id="t" vClass="rail" carFollowModel="Rail" length="1" speedDev="0" '
        + " ".join(f'{key}="{value}"' for key, value in figures.items())
        + '/><vehicle id="v" type="t" depart="0" departPos="0" departSpeed="0">'
        f'<route edges="{" ".join(map(str, range(len(spans_m))))}"/>'
        f'<stop edge="{len(spans_m) - 1}" duration="1"/></vehicle>'
    )
    parts = {"nodes": nodes, "edges": edges, "routes": routes}
    return {f"{tag}.xml": f"<{tag}>{text}</{tag}>" for tag, text in parts.items()}
