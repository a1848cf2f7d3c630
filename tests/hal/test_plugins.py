"""Drivers from outside packages, installed through a real entry point."""

import subprocess
import sys
import tomllib
from pathlib import Path

import msgspec
import pytest

from benching import Rehearsal, guide_block, install_driver, samples_in
from footplate import drivers
from footplate._errors import InputError
from footplate._files import benches
from footplate._recording.format import Header
from footplate._recording.schemas import json_schema
from hal.bench import Bench

FAULTY = """
from footplate.drivers import Driver, Position, YawRate

class Faulty(Driver):
    role = "address"

    def step(self, link):
        return [{}]
"""


@pytest.fixture
def example(monkeypatch, tmp_path):
    """The guide's package, and the text of its bench file."""
    project = tomllib.loads(guide_block("toml", "entry-points"))["project"]
    ((name, target),) = project["entry-points"]["footplate.drivers"].items()
    install_driver(monkeypatch, tmp_path, guide_block("python", "Driver"), f"{name} = {target}")
    return guide_block("toml", f'protocol = "{name}"')


def load(text):
    Path("bench.toml").write_text(text)
    return benches.load(Path("bench.toml"))


def test_the_guides_example_runs(example):
    (device,) = load(example).address
    rehearsal = Rehearsal(device, talk=lambda now_ns: b"12345\r\nnonsense\r\n")
    frames = rehearsal.run(3)
    assert [one.position_m for one in samples_in(frames)] == pytest.approx([112.345] * 2)
    assert samples_in(frames)[0].antenna_offset_m == 2.5
    assert rehearsal.status.errors == 2


def test_the_entry_survives_a_recording_and_needs_no_package_to_be_read(example, monkeypatch):
    bench = load(example)
    monkeypatch.setattr("hal.plugins.installed", dict)
    assert msgspec.json.decode(msgspec.json.encode(bench), type=Bench) == bench
    assert b'"keys"' in json_schema(Header)
    rehearsal = Rehearsal(*bench.address, talk=lambda now_ns: b"1\n")
    assert samples_in(rehearsal.run(3)) == []
    assert "not installed; install its package" in rehearsal.status.problem


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("zero_m = 100", "zero = 100", "address[1]: unknown key zero; the driver's own keys are"),
        ("zero_m = 100", 'zero_m = "far"', "refuses its keys (Expected `float`, got `str`"),
        ("[[address]]", "[[gyro]]", "has the role address; list it under that role"),
        ("[[address]]", "[[brake]]", "choose from cia401, modbus, modbus-timed, modbus-plain"),
        ('"laser"', '"lazer"', "choose from safe-link, modbus, wcs, laser, or install the package"),
        ("port =", "# port =", "address[1]: the key port is missing"),
        ("baud = 9600", "baud = 1", "address[1].baud: 1 will not do"),
    ],
)
def test_a_bad_entry_gets_one_message(example, old, new, complaint):
    assert old in example
    with pytest.raises(InputError) as refusal:
        load(example.replace(old, new))
    assert complaint in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "complaint"), [("import absent", "cannot be loaded"), ("Faulty = 1", "derive it")]
)
def test_a_broken_package_gets_one_message(monkeypatch, tmp_path, source, complaint):
    install_driver(monkeypatch, tmp_path, source, "faulty = faulty:Faulty")
    with pytest.raises(InputError, match=complaint):
        load('[[address]]\nprotocol = "faulty"\nport = "x"')


@pytest.mark.parametrize(
    ("sample", "complaint"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("YawRate(link.now_ns, 1.0)", "cannot give YawRate"),
        ("Position(link.now_ns, link.now_ns + 1, 1.0, 0.1)", "in the future"),
        ("Position(0, 0, float('nan'), 0.1)", "not finite"),
        ("Position(0, 0, 1.0, 0.0)", "cell above 0"),
    ],
)
def test_a_faulty_driver_is_a_silent_device(monkeypatch, tmp_path, sample, complaint):
    install_driver(monkeypatch, tmp_path, FAULTY.format(sample), "faulty = faulty:Faulty")
    (device,) = load('[[address]]\nprotocol = "faulty"\nport = "x"').address
    rehearsal = Rehearsal(device, talk=lambda now_ns: b"")
    assert samples_in(rehearsal.run(60)) == []
    assert (rehearsal.status.heard_ns, rehearsal.status.errors) == (None, 2)
    assert complaint in rehearsal.status.problem


def test_the_public_module_is_small_and_loads_nothing_heavy():
    assert drivers.__all__ == [
        "Acceleration",
        "CanDriver",
        "CanLink",
        "Driver",
        "Fix",
        "Frame",
        "GroundSpeed",
        "Link",
        "Position",
        "Turns",
        "Twin",
        "YawRate",
    ]
    code = "import sys, footplate.drivers; print({'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
