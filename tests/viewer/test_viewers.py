"""Recordings open in MCAP viewers, and their topics hold what they always did."""

import gzip
import json
import shutil
import subprocess
import time
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np
import pytest
from mcap.reader import NonSeekingReader, make_reader
from msgspec import Struct, structs

from firmware_py.model.state import State
from firmware_py.model.track_map import TrackMap
from footplate._recording.location import location_fix
from footplate._recording.schemas import plain_schema
from running import cli, messages, needs_ptys, scenario, simulate

HERE = Path(__file__).parent
SCALARS = {"boolean": bool, "string": str, "number": int | float, "integer": int}


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("viewer"))
        return Path(simulate("mountain", duration_s=6).recording).resolve()


def in_file_order(path):
    with path.open("rb") as file:
        return list(NonSeekingReader(file).iter_messages(log_time_order=False))


def check_plain(schema):
    """The rules of Foxglove Studio's and Lichtblick's schema parser."""
    if schema["type"] == "array":
        assert schema["items"]["type"] != "array"
        assert "contentEncoding" not in schema["items"]
        check_plain(schema["items"])
    elif schema["type"] == "object":
        for field in schema["properties"].values():
            check_plain(field)
    else:
        assert schema["type"] in SCALARS


def check_fits(value, schema):
    if value is None:  # also how JSON spells a number that is not finite
        assert schema.get("nullable") or schema["type"] == "number"
    elif schema["type"] == "array":
        for item in value:
            check_fits(item, schema["items"])
    elif schema["type"] == "object":
        for name in value.keys() & schema["properties"].keys():
            check_fits(value[name], schema["properties"][name])
    else:
        assert isinstance(value, SCALARS[schema["type"]])


def test_foxgloves_reader_finds_every_message_and_can_seek(recording):
    if not (shutil.which("node") and (HERE / "node_modules").is_dir()):
        pytest.skip("needs Node.js, and `npm install --prefix tests/viewer`")
    found = json.loads(subprocess.check_output(["node", HERE / "read.mjs", recording]))
    written = [[one.topic, m.log_time, m.data.decode()] for _, one, m in in_file_order(recording)]
    assert sorted(found["all"]) == sorted(written)
    assert found["counted"] == len(written) > 1300
    assert [time_ns / 1e9 for _, time_ns, _ in found["sought"]] == [1.0, 1.01, 1.02]


def test_every_chunk_has_message_indexes(recording):
    """Without them, `mcap` 1.3.1 passes over the chunk."""
    with recording.open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    assert chunks
    assert all(chunk.message_index_offsets for chunk in chunks)


def test_every_schema_is_plain_and_true_of_its_messages(recording):
    with recording.open("rb") as file:
        summary = make_reader(file).get_summary()
    schemas = {number: json.loads(one.data) for number, one in summary.schemas.items()}
    for channel in summary.channels.values():
        check_plain(schemas[channel.schema_id])
        exact = json.loads(channel.metadata["exact_schema"])
        left_out = exact["properties"].keys() - schemas[channel.schema_id]["properties"].keys()
        assert left_out <= {"limits_kmh", "gradients_permille"}
    for schema, _, message in in_file_order(recording):
        check_fits(json.loads(message.data), schemas[schema.id])


def test_a_plain_schema_follows_from_any_record():
    class One(Struct, tag=True):
        size: int
        mixed: int

    class Other(Struct, tag=True):
        size: float
        mixed: str

    class Record(Struct):
        either: One | Other | None
        word: Literal["a", "b"] | None
        pair: tuple[float, int]
        blobs: list[bytes]
        table: dict[str, Any]
        pairs: list[tuple[float, float]]
        holes: list[float | None]
        anything: Any

    members = {"type": {"type": "string"}, "size": {"type": "number"}}
    assert json.loads(plain_schema(Record))["properties"] == {
        "either": {"type": "object", "nullable": True, "properties": members},
        "word": {"type": "string", "nullable": True},
        "pair": {"type": "array", "items": {"type": "number"}},
        "blobs": {"type": "array", "items": {"type": "string"}},
        "table": {"type": "object", "properties": {}},
    }


def test_released_topics_keep_their_keys_nulls_and_pairs(recording):
    released = Path("released.mcap")
    released.write_bytes(gzip.decompress((HERE.parent / "formats/1/run.mcap.gz").read_bytes()))
    before, now = (
        {channel.topic: json.loads(message.data) for _, channel, message in in_file_order(path)}
        for path in (released, recording)
    )
    for topic in before.keys() & now.keys():
        assert before[topic].keys() <= now[topic].keys()
    assert messages(recording, "/state")[0]["position_m"] is None
    assert len(now["/outlook"]["limits_kmh"][0]) == 2
    assert in_file_order(recording)[-1][1].topic == "/end"


def test_a_run_with_a_map_has_location_fixes_on_it(recording):
    track_map = scenario("mountain").track_map
    positions_m = {one["time_ns"]: one["position_m"] for one in messages(recording, "/state")}
    fixes = messages(recording, "/location")
    assert len(fixes) >= 8
    for fix in fixes:
        at_m = positions_m[fix["timestamp"]["sec"] * 10**9 + fix["timestamp"]["nsec"]]
        place = [
            np.interp(at_m, track_map.positions_m, degrees)
            for degrees in (track_map.latitudes_deg, track_map.longitudes_deg)
        ]
        assert [fix["latitude"], fix["longitude"]] == pytest.approx(place, abs=1e-9)
    names = {channel.topic: schema.name for schema, channel, _ in in_file_order(recording)}
    assert names["/location"] == "foxglove.LocationFix"
    assert messages(simulate(duration_s=2).recording, "/location") == []


def test_a_fix_crosses_the_date_line_and_ends_with_the_map(recording):
    state = msgspec.convert(messages(recording, "/state")[-1], State)
    track_map = TrackMap(positions_m=(0, 4), latitudes_deg=(1, 2), longitudes_deg=(179, -179))
    inside, last, beyond = (
        location_fix(structs.replace(state, position_m=at_m), track_map) for at_m in (3, 4, 5)
    )
    assert (inside.latitude, inside.longitude, last.longitude, beyond) == (1.75, -179.5, -179, None)


@needs_ptys
def test_only_a_run_on_the_wall_clock_says_when_it_began(recording):
    before_ns = time.time_ns()
    cli("run", "--realtime", "--duration", 1, "--out", "out")
    (start,) = messages("out/run.mcap", "/wall_clock")
    assert before_ns < start["unix_ns"] < time.time_ns() - 10**9
    assert abs(datetime.fromisoformat(start["utc"]).timestamp() - start["unix_ns"] / 1e9) < 0.002
    with Path("out/run.mcap").open("rb") as file:
        metadata = {one.name: one.metadata for one in make_reader(file).iter_metadata()}
    assert metadata["wall_clock"] == {"started_utc": start["utc"]}
    assert messages(recording, "/wall_clock") == []
