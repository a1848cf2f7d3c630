import base64
import io
import math
import shutil
from pathlib import Path

import pytest
from mcap.reader import make_reader
from mcap.writer import CompressionType

from firmware_py.model.stored import StoredPosition
from firmware_py.protection import route
from firmware_py.protection.protector import Protector
from footplate._recording.reader import Recording
from footplate._replay.replay import replay
from replaying import changed, cut, near_the_end, replayed_frames, rewritten, with_gap
from running import cli, messages, needs_ptys, process, refused, simulate, wait_for_line


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("replay"))
        return Path(simulate(duration_s=2, faults=["address:off@1"]).recording).resolve()


def test_the_same_version_gives_the_same_outputs(recording):
    outcome = cli("replay", recording.parent, "--json")
    expected = {"identical": True, "cycles": 200, "truncated": False, "first_difference": None}
    assert (outcome.status, expected.items() <= outcome.records[0].items()) == (0, True)
    assert "IDENTICAL  200 frames" in cli("replay", recording).out


@pytest.mark.long
def test_each_power_up_is_a_new_controller():
    run = simulate("wake-loop")
    result = replay(Path(run.recording))
    assert (result.first_difference, result.cycles, result.boots) == (None, run.cycles, 2)
    record = base64.b64decode(messages(run.recording, "/boot")[1]["start"]["record"])
    assert StoredPosition.unpack(record).position_m > 0


@needs_ptys
def test_a_bench_run_replays_exactly_and_reports():
    with process("sim", "--bench-out", "bench.toml", "--duration", 60) as simulator:
        wait_for_line(simulator, "run --bench")
        with process("run", "--bench", "bench.toml", "--duration", 1.5, "--out", "out") as run:
            run.communicate()
    assert replayed_frames("out/run.mcap") == messages("out/run.mcap", "/end")[0]["frames"] > 0
    assert cli("report", "out", "--json").records[0]["report"] == str(Path("out/report.html"))


def test_a_changed_braking_constant_is_caught(monkeypatch):
    recording = near_the_end(duration_s=6).recording
    assert replayed_frames(recording) == 600
    monkeypatch.setattr(route, "REACTION_S", route.REACTION_S + 0.01)
    outcome = cli("replay", recording)
    assert outcome.status == 1
    assert "state.intervention_mps" in outcome.out


@pytest.mark.parametrize(
    ("topic", "change", "field"),
    [
        ("/state", lambda state: state.update(service_brake=None), "state.service_brake"),
        (
            "/outlook",
            lambda outlook: outlook["devices"][0].update(errors=9),
            "outlook.devices.errors",
        ),
        ("/frame", lambda frame: frame["serial"]["desk"].update(sent="AAE="), "serial.desk.sent"),
        ("/frame", lambda frame: frame["can"]["main"].update(sent=[]), "can.main.sent"),
        ("/frame", lambda frame: frame.update(number=0), "number"),
    ],
)
def test_the_first_frame_and_field_that_differ_are_named(recording, topic, change, field):
    edited = changed(recording, topic, lambda one: one["time_ns"] == 570_000_000 and change(one))
    result = replay(edited)
    first = result.first_difference
    assert (first.frame, first.time_s, first.field, result.differing_cycles) == (57, 0.57, field, 1)


def test_an_event_that_was_not_recorded_is_a_difference(recording):
    edited = rewritten(recording, lambda *one: [one] * (one[1].get("name") != "located"))
    first = replay(edited).first_difference
    assert (first.field, first.recorded) == ("events.located", None)


def test_another_version_is_named_and_its_other_fields_are_passed_over(recording):
    def as_another_version(topic, message):
        if topic == "/header":
            message["version"] = "0.0.1"
            message["configuration"]["train"]["livery"] = "green"
        if topic == "/state":
            message["horn"] = message.pop("release_mps")
        yield from [(topic, message), ("/weather", {})]

    edited = rewritten(recording, as_another_version, compression=CompressionType.LZ4)
    outcome = cli("replay", edited)
    assert outcome.status == 0
    assert "Footplate 0.0.1 made" in outcome.out
    assert "state.horn, state.release_mps" in outcome.out
    assert math.isnan(next(Recording(edited).messages(["/state"])).release_mps)


def test_an_exception_is_a_difference(recording, monkeypatch):
    monkeypatch.setattr(Protector, "decide", lambda *arguments: 1 / 0)
    result = replay(recording)
    assert (result.identical, result.first_difference.field) == (False, "exception")


def test_a_recording_cut_anywhere_is_a_result(recording):
    size = recording.stat().st_size
    results = [replay(cut(recording, length)) for length in range(9, size, size // 12)]
    assert all(one.first_difference is None for one in results)
    assert all(one.identical == (one.cycles > 0) for one in results)
    assert all(one.truncated for one in results if one.cycles < 200)
    assert len({one.cycles for one in results}) > 2


def test_a_cut_within_a_frame_is_no_difference(recording):
    def until_a_frame(topic, message):
        time_ns = message.get("time_ns", 0)
        return [(topic, message)] * (time_ns < 570e6 or (topic, time_ns) == ("/frame", 570e6))

    result = replay(rewritten(recording, until_a_frame, use_chunking=False))
    assert (result.identical, result.cycles, result.truncated) == (True, 58, True)


def test_damage_ends_the_replay_and_is_named(recording):
    data = bytearray(recording.read_bytes())
    chunk = make_reader(io.BytesIO(data)).get_summary().chunk_indexes[2]
    data[chunk.chunk_start_offset + chunk.chunk_length // 2] ^= 0xFF
    Path("damaged.mcap").write_bytes(data)
    result = replay(Path("damaged.mcap"))
    assert (result.first_difference, result.truncated) == (None, True)
    assert f"damaged at byte {chunk.chunk_start_offset}" in result.problem


def test_replay_stops_at_a_gap(recording):
    result = replay(with_gap(recording, 10**9, 12 * 10**8))
    assert (result.identical, result.cycles, result.truncated) == (True, 100, True)
    assert "from 1.00 s" in result.problem


def test_comparing_nothing_is_a_failure(recording):
    for empty in (
        cut(recording, 100),
        rewritten(recording, lambda *one: [one] * (one[0] != "/frame")),
    ):
        outcome = cli("replay", empty)
        assert (outcome.status, "nothing was compared" in outcome.out) == (1, True)


@pytest.mark.parametrize("command", ["replay", "report"])
def test_what_is_no_recording_is_refused(recording, command):
    shutil.copy(__file__, "text.mcap")
    newer = changed(recording, "/header", lambda header: header.update(format=2, version="9.0"))
    assert "install footplate 9.0" in refused(command, newer)
    assert "no Footplate /header" in refused(command, rewritten(recording, lambda *_: [("/a", 1)]))
    assert "text.mcap: does not begin" in refused(command, "text.mcap")
    assert "absent.mcap: cannot be read" in refused(command, "absent.mcap")
