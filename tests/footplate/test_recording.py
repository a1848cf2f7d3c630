import errno
import io
import json
import threading
from pathlib import Path
from unittest import mock

import msgspec
import pytest
from mcap.reader import make_reader

from firmware_py.fault_model import BOUNDS
from firmware_py.model.events import Event
from firmware_py.odometry import wheel_odometry as odometry
from footplate._cli.run import report_beside
from footplate._recording import recorder
from footplate._recording.format import End, Header
from replaying import near_the_end, replayed_frames
from running import interventions, messages, refused, simulate, wait_until


def test_a_recording_begins_at_frame_zero_with_its_configuration():
    result = simulate(duration_s=2, seed=42, faults=["address:unplug@1"])
    (header,), frames = messages(result.recording, "/header"), messages(result.recording, "/frame")
    assert (header["format"], header["seed"], header["configuration"]["line"]["length_m"]) == (
        1,
        42,
        1226,
    )
    assert [frame["number"] for frame in frames] == list(range(200))
    assert (frames[-1]["orders"], frames[-1]["serial"]["address"]["up"]) == (["stop"], False)


def test_every_topic_has_a_plain_json_schema():
    with Path(simulate(duration_s=0.1).recording).open("rb") as file:
        schemas = make_reader(file).get_summary().schemas.values()
    assert {(schema.encoding, json.loads(schema.data)["type"]) for schema in schemas} == {
        ("jsonschema", "object")
    }
    assert not any(b"$ref" in schema.data for schema in schemas)


def test_a_seed_gives_the_same_bytes_and_another_seed_does_not():
    recordings = [
        Path(simulate(duration_s=3, seed=seed).recording).read_bytes() for seed in (3, 3, 4)
    ]
    assert recordings[0] == recordings[1] != recordings[2]


def test_the_recorded_inputs_are_enough_to_replay_exactly(monkeypatch):
    faults = ["address:unplug@2+1", "tachometer.1:garbage@4+1", "brake:off@6+1"]
    recording = simulate(duration_s=16, faults=faults).recording
    assert replayed_frames(recording) == 1600
    monkeypatch.setattr(odometry, "BOUNDS", BOUNDS._replace(creep_share=0.007))
    with pytest.raises(AssertionError):
        replayed_frames(recording)


def test_no_recording_is_overwritten():
    Path("out").mkdir()
    Path("out/run.mcap").write_text("precious")
    assert "already holds a run" in refused("run", "--out", "out")
    assert Path("out/run.mcap").read_text() == "precious"


class Disk(io.BufferedWriter):
    room = 1 << 30
    ready = None

    def write(self, data):
        if self.ready:
            self.ready.wait()
        if self.tell() + len(data) > self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(data)


@pytest.mark.parametrize("room", [0, 60_000])
def test_a_full_disk_is_reported_and_protection_goes_on(monkeypatch, capsys, room):
    disk, open_file = Disk(io.FileIO("run.mcap", "w")), Path.open
    disk.room = room

    def open_on_a_full_disk(path, mode="r", *arguments, **options):
        file = open_file(path, mode, *arguments, **options)
        if mode == "x":
            file.write = mock.Mock(side_effect=OSError(errno.ENOSPC, "No space left on device"))
        return file

    monkeypatch.setattr(
        "footplate._running.run.create_file", lambda *arguments: (Path("run.mcap"), disk)
    )
    monkeypatch.setattr(Path, "open", open_on_a_full_disk)
    result = near_the_end(duration_s=15, driver="reckless")
    assert report_beside(Path(result.recording), result) is None
    assert (result.cycles, result.protection.overrun_m) == (1500, 0)
    assert interventions(result) > 0
    assert (result.verdict, "No space left" in result.reasons[0]) == ("fail", True)
    assert "there is no report" in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["run.mcap"]


def test_a_stuck_disk_blocks_nothing_and_leaves_a_marked_gap(monkeypatch):
    monkeypatch.setattr(recorder, "_MAX_QUEUED", 10)
    disk = Disk(io.FileIO("run.mcap", "w"))
    header = msgspec.convert(messages(simulate(duration_s=0.1).recording, "/header")[0], Header)
    writer = recorder.Recorder(disk, header, in_background=True)
    disk.ready = threading.Event()
    for second in range(1, 101):
        writer.add(Event(second * 10**9, "tick"))
        writer.between_frames(second * 10**9)
        if second == 1:
            wait_until(lambda: writer._flushed_ns)
    disk.ready.set()
    writer.close(End(101 * 10**9, 100, "pass", []))
    assert len(messages("run.mcap", "/event")) == 11
    assert messages("run.mcap", "/gap") == [
        {"time_ns": 12 * 10**9, "until_ns": 100 * 10**9, "messages": 89}
    ]
