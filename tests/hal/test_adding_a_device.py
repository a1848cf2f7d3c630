"""The three edits of docs/architecture.md, made in a copy of the packages."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "tools/footplate/examples"
DRIVER = """

from hal.drivers.listening import ListeningDriver
from hal.samples import TachometerSample
from hal.settings.base import OnWheel, SerialSettings


class AbacusSettings(SerialSettings, OnWheel, frozen=True, kw_only=True, tag="abacus"):
    role = "tachometer"
    baud: int = 460_800
    beads_per_turn: int
    wheel_diameter_mm: float = 840.0
    wheel_range_mm: tuple[float, float] | None = None


class AbacusDriver(ListeningDriver):
    not_understood = "it sends no count"
    patience_ns = 100_000_000

    def __init__(self, settings, unit, channel):
        super().__init__(settings, unit, channel)
        self._beads_per_turn = settings.beads_per_turn

    def _take(self, data, since_ns, inputs):
        if data:
            turns = int(data.split()[-1]) / self._beads_per_turn
            inputs.tachometers.append(TachometerSample(self.status.unit, since_ns, turns, True))
            self.status.heard_ns = since_ns
"""
VIRTUAL_DEVICE = """
import math

from sim_hw.devices.talker import Talker


class VirtualAbacus(Talker):
    def __init__(self, settings, unit, chance, train):
        super().__init__(settings, unit, chance)
        self._train = train
        self._beads_per_m = settings.beads_per_turn / (math.pi * 0.82)
        self.wake_ns = 0

    def wake(self, now_ns):
        self.wake_ns = now_ns + 10_000_000
        self._say(b"%d\\n" % (self._train.position_m(now_ns, 0.0) * self._beads_per_m), now_ns)
"""
LINE = """
    Kind(abacus.AbacusSettings, abacus.AbacusDriver, "abacus.VirtualAbacus",
         {"beads_per_turn": 8192}),
)
BY_SETTINGS"""
SCENARIO = """
format = 1
line = "{examples}/lines/test-line.toml"
train = "{examples}/trains/metro.toml"
start_m = 20
start_zone_m = [5, 35]
end_of_authority_m = 1216
danger_point_m = 1226
duration_s = 20

[protocols]
tachometer = "abacus"

[expect]
min_distance_m = 50
max_emergency_brakes = 0
"""
BENCH = """
format = 1

[[tachometer]]
protocol = "abacus"
port = "/dev/null"
beads_per_turn = "many"
"""


def footplate(*arguments):
    paths = (Path.cwd() / "copy", ROOT, ROOT / "tools")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
    command = [sys.executable, "-m", "footplate", *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.long
def test_a_driver_a_virtual_device_and_a_line_in_the_table_make_a_protocol():
    for package in ("hal", "sim_hw"):
        shutil.copytree(ROOT / package, Path("copy", package))
    Path("copy/hal/drivers/abacus.py").write_text(DRIVER)
    Path("copy/sim_hw/devices/abacus.py").write_text(VIRTUAL_DEVICE)
    table = Path("copy/hal/catalogue.py")
    text = table.read_text().replace(
        "from hal.drivers import (", "from hal.drivers import (abacus,"
    )
    table.write_text(text.replace("\n)\nBY_SETTINGS", LINE))

    Path("scenario.toml").write_text(SCENARIO.format(examples=EXAMPLES.as_posix()))
    status, said = footplate("run", "scenario.toml", "--out", "out")
    assert status == 0, said
    status, said = footplate("replay", "out/run.mcap")
    assert (status, "IDENTICAL" in said) == (0, True), said

    Path("bench.toml").write_text(BENCH)
    status, said = footplate("check", "bench.toml")
    assert (status, "beads_per_turn" in said, "whole number" in said) == (2, True, True), said
