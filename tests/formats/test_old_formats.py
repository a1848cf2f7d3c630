"""Files of each released format still open. make.py made them."""

import gzip
import zipfile
from pathlib import Path

import pytest

from firmware_py.model import stored
from footplate._files.tracks import load_track
from footplate._recording.format import FORMAT
from footplate._recording.reader import Recording
from running import cli, messages

SAMPLES = Path(__file__).parent


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_recording_opens_reports_and_replays(number):
    sample, path = SAMPLES / str(number) / "run.mcap.gz", Path("run.mcap")
    path.write_bytes(gzip.decompress(sample.read_bytes()))
    recording, frames = Recording(path), len(messages(path, "/frame"))
    assert (recording.header.format, sample.stat().st_size < 60_000) == (number, True)
    assert (len(list(recording.messages(["/state"]))), recording.problem) == (frames, "")
    assert cli("report", path, "--out", "old.html", "--csv", "old.csv").status == 0
    assert len(Path("old.csv").read_text().splitlines()) == 1 + frames
    (replay,) = cli("replay", path, "--json").records  # a later controller may decide otherwise
    assert (replay["cycles"], replay["problem"]) == (frames, "")


@pytest.mark.parametrize("number", range(1, stored.FORMAT + 1))
def test_a_stored_position_is_read(number):
    record = (SAMPLES / str(number) / "position.bin").read_bytes()
    card = stored.StoredCard(3, True, 700, 4000, 280) if number > 1 else None
    wheels = stored.StoredWheel(840, 801.5, 795, 808.25), stored.StoredWheel(840, 799, 793, 806)
    position = stored.StoredPosition(7, -1, 289.9, 288.5, 291.25, card, wheels * (number > 2))
    assert (stored.StoredPosition.unpack(record), position.pack()) == (position, record)


@pytest.mark.parametrize(
    "sample", sorted(SAMPLES.glob("*/files.zip")), ids=lambda at: at.parent.name
)
def test_lines_trains_scenarios_benches_and_maps_open(sample):
    with zipfile.ZipFile(sample) as archive:
        archive.extractall()
    files = sorted(Path().rglob("*.toml"))
    assert (len(files) > 30, cli("check", *files).status) == (True, 0)
    assert load_track(Path("maps/mountain.json")).extent_m[1] > 7900
