"""Takes each assumption about wheels, cable and balises ever further, until a promise breaks.

A reckless driver runs the example metro train for 1500 m, at up to 80 km/h. Each row gives the
worst failure at each size, or "holds".
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import tomli_w

from footplate._campaign.layouts import Table
from footplate._campaign.unrecorded import run_unrecorded
from footplate._files import scenarios
from sim_hw.vehicle.train import SimulatedTrain

# The share by which the wheels are held off the train's speed, given its acceleration and the time
# for which that has been a hard braking
Slip = Callable[[float, float], float]
Trial = tuple[str, Table, Slip | None]

_CABLE = [{"station": 1, "count": 15, "start_m": 0, "end_m": 1500}]
_WORDS = {"danger point": "overrun", "the truth": "interval", "true speed": "speed's bounds"}


def trials() -> Iterator[tuple[str, list[Trial]]]:
    def faults(*texts: str) -> Table:
        return {"faults": list(texts)}

    def slide(share: float, onset_s: float) -> Slip:
        return lambda _, braking_s: -share * min(braking_s / onset_s, 1)

    def creep(share: float, from_mps2: float) -> Slip:
        return lambda gain_mps2, _: share * (gain_mps2 > from_mps2)

    yield (
        "declared adhesion",
        [(f"{a}", {"adhesion": a, "slippery_switch_s": 0}, None) for a in (0.05, 0.04, 0.03, 0.02)],
    )
    yield (
        "both wheels held in slide",
        [(f"{s:.0%}", {}, slide(s, 0.5)) for s in (0.25, 0.5, 0.6, 0.8)],
    )
    yield "time to reach 25 % slide", [(f"{t} s", {}, slide(0.25, t)) for t in (1, 2, 4, 8)]
    yield (
        "the same on declared poor rail",
        [(f"{t} s", {"slippery_switch_s": 0}, slide(0.25, t)) for t in (1, 2, 4, 8)],
    )
    yield (
        "creep while gathering speed",
        [(f"{s:.0%}", {}, creep(s, 0.3)) for s in (0.04, 0.1, 0.15, 0.25)],
    )
    yield (
        "creep at any effort",
        [(f"{s:.0%}", {}, creep(s, -0.1)) for s in (0.01, 0.02, 0.04, 0.08)],
    )
    yield (
        "both tachometers off by",
        [(f"{p} %", faults(f"tachometer:wrong={p}@0"), None) for p in (-3, -6, -10, -20)],
    )
    yield (
        "a lone tachometer with no cable off by",
        [
            (f"{p} %", faults("tachometer.2:off@0", f"tachometer.1:wrong={p}@0"), None)
            for p in (-3, -6, -10, -20)
        ],
    )
    yield (
        "a cable led away by 0.1 m every 2 s, for",
        [
            (
                f"{2 * n} s",
                faults(
                    *(f"address:wrong={-step / 10}@{30 + 2 * step}+2" for step in range(1, n + 1))
                )
                | {"cable": _CABLE},
                None,
            )
            for n in (2, 5, 10, 20)
        ],
    )


def first_failure(keys: Table, slip: Slip | None) -> str:
    line = {
        "length_m": 1500,
        "speed_limit": [{"from_m": 0, "speed_kmh": 80}],
        "balise_spacing_m": 500,
        "cable": keys.pop("cable", []),
    }
    train = str(scenarios.EXAMPLES / "trains" / "metro.toml")
    table = {"line": "line.toml", "train": train, "start_zone_m": [5, 15], "driver": "reckless"}
    step, braking_s, held = SimulatedTrain.step, 0.0, 0.0

    def step_with_slip(simulated: SimulatedTrain) -> None:
        nonlocal braking_s, held
        step(simulated)
        braking_s = braking_s + 0.01 if simulated.acceleration_mps2 < -0.4 else 0.0
        held += (slip(simulated.acceleration_mps2, braking_s) - held) * 0.05 if slip else 0.0
        for wheel in simulated.wheels:
            wheel.turns_per_s *= 1 + held

    with (
        tempfile.TemporaryDirectory() as name,
        mock.patch.object(SimulatedTrain, "step", step_with_slip),
    ):
        folder = Path(name)
        (folder / "line.toml").write_text(tomli_w.dumps(line), "utf-8")
        (folder / "run.toml").write_text(tomli_w.dumps(table | keys | {"duration_s": 130}), "utf-8")
        reasons = run_unrecorded(scenarios.load(folder / "run.toml"), folder).reasons_to_fail()
    found = (name for words, name in _WORDS.items() if any(words in one for one in reasons))
    return next(found, reasons[0] if reasons else "holds")


def main() -> None:
    for title, row in trials():
        if any(word in title for word in sys.argv[1:]) or len(sys.argv) == 1:
            cells = (f"{size}: {first_failure(keys, slip)}" for size, keys, slip in row)
            print(f"{title}\n  {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
