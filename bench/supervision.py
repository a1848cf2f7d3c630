"""One frame of supervision with 20 targets in reach, beside the same kernels as plain Python."""

import math
import os
import subprocess
import sys
from collections.abc import Iterator

from firmware_py.frame import Motion
from firmware_py.model.line import Gradient, Line, SpeedLimit
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection.plan import Plan
from firmware_py.protection.records import Authority, Track
from firmware_py.protection.route import Route
from firmware_py.protection.supervision import Supervisor
from footplate._files import scenarios, typed
from harness import Row, best_time_s

TARGETS = 20
TARGET_US = 30
FRAMES = 1000
SHORT_M = 40_000


def frame_us(length_m: int, rounds: int = 15) -> float:
    """An express at 150 km/h, with a staircase of lower limits ahead on an undulating line."""
    stairs = [(20_000 + 100 * step, 175 - 5 * step) for step in range(TARGETS - 2)]
    beyond = [(at_m, 180 - at_m // 1000 % 2 * 20) for at_m in range(24_000, length_m, 1000)]
    line = Line(
        length_m=length_m,
        speed_limit=tuple(
            SpeedLimit(from_m=at_m, speed_kmh=kmh) for at_m, kmh in [(0, 180), *stairs, *beyond]
        ),
        gradient=tuple(
            Gradient(from_m=at_m, permille=at_m // 400 % 9 - 4) for at_m in range(0, length_m, 400)
        ),
    )
    route = Route(Track.of(line, 1), typed.load(scenarios.EXAMPLES / "trains/express.toml", Train))
    authority = Authority(end_m=22_500, danger_m=22_600)
    plan = Plan(route, Steps.constant(math.inf), authority, (0, 0), 0.0)
    fronts_m = [19_000 + 0.4 * frame for frame in range(FRAMES)]
    motions = [Motion(0, at_m, at_m - 9, at_m + 9, 41.7, 0.3, 0.1, False) for at_m in fronts_m]
    if len(plan.targets_near(fronts_m[0])) != TARGETS:
        raise RuntimeError("the line does not give the targets that it should")
    supervisor = Supervisor()

    def supervise() -> None:
        for motion in motions:
            supervisor.update(plan, motion)

    return best_time_s(supervise, rounds) / FRAMES * 1e6


def measure() -> Iterator[Row]:
    plain = subprocess.run(
        [sys.executable, __file__],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        check=True,
    )
    rounds = [(frame_us(SHORT_M), frame_us(10 * SHORT_M)) for _ in range(3)]
    short_us, long_us = map(min, zip(*rounds, strict=True))
    yield Row(
        f"Supervision of {TARGETS} targets, a frame",
        f"{short_us:.1f} us",
        f"{float(plain.stdout):.0f} us uncompiled",
        f"{TARGET_US} us",
        short_us <= TARGET_US,
    )
    yield Row(
        "The same on a line ten times as long",
        f"{long_us:.1f} us",
        f"{short_us:.1f} us",
        "no more, within 10 %",
        long_us <= 1.1 * short_us,
    )


if __name__ == "__main__":
    print(frame_us(SHORT_M, rounds=1))
