import copy
import csv
import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings

import footplate
from footplate import InputError, decode_balise, encode_balise, strategies
from hal.protocols import eurobalise
from hal.protocols.eurobalise import formats
from running import cli, refused

GUIDE = Path(__file__).parents[2] / "docs" / "eurobalise.md"
HEADER = {"Q_UPDOWN": 1, "M_VERSION": 32, "Q_MEDIA": 0, "N_PIG": 0, "N_TOTAL": 0, "M_DUP": 0}
HEADER |= {"M_MCOUNT": 255, "NID_C": 1, "NID_BG": 101, "Q_LINK": 0}
LINK = {"D_LINK": 500, "Q_NEWCOUNTRY": 0, "NID_BG": 102}
LINK |= {"Q_LINKORIENTATION": 1, "Q_LINKREACTION": 0, "Q_LOCACC": 2}
RECORD = {
    "header": HEADER,
    "packets": [{"NID_PACKET": 5, "Q_DIR": 1, "Q_SCALE": 1, "elements": [LINK]}],
}


def fields(record):
    return {key: record[key] for key in ("header", "packets")}


def test_the_guides_example_runs_as_printed():
    (example,) = re.findall(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)
    assert example.count("\n") < 30
    exec(example, names := {})
    assert decode_balise(names["edited"])["packets"][0]["V_TSR"] == 8


def test_every_outside_vector_survives_decode_encode_and_decode(outside_data):
    with (outside_data / "balise" / "vectors.csv").open() as file:
        shaped = [row["shaped_hex"] for row in csv.DictReader(file)]
    with (outside_data / "balise" / "all_ones.csv").open() as file:
        for row in csv.DictReader(file):
            size = {"341": formats.SHORT, "1023": formats.LONG}[row["bits"]].user_bits
            ones = formats.pack(2**size - 1, size)
            shaped.append(eurobalise.shape_with(ones, int(row["sb"]), int(row["esb"])).hex())
    first = cli("decode", "balise", "-", "--json", stdin="\n".join(shaped).encode())
    encoded = cli("encode", "balise", "-", stdin=first.out.encode())
    again = cli("decode", "balise", "-", "--json", stdin=encoded.out.encode())
    assert (encoded.status, len(again.records)) == (0, len(shaped))
    assert again.records == first.records
    for record in (one for one in first.records if "header" in one):
        assert fields(decode_balise(encode_balise(fields(record)))) == fields(record)


@settings(max_examples=40)
@given(strategies.user_data())
def test_valid_content_survives_by_its_fields_alone(example):
    assert fields(decode_balise(encode_balise(example.meaning))) == example.meaning


def test_packets_that_are_given_as_bits_survive_too():
    adhesion = {"NID_PACKET": 71, "Q_DIR": 1, "Q_SCALE": 1, "D_ADHESION": 5, "L_ADHESION": 9}
    unknown = {"NID_PACKET": 72, "Q_DIR": 2, "skipped": True, "data": "0110"}
    packets = [adhesion | {"M_ADHESION": 0}, unknown]
    record = decode_balise(encode_balise({"header": HEADER, "packets": packets}))
    assert record["packets"][1]["data"] == "0110"
    assert decode_balise(encode_balise(fields(record))) == record
    record["packets"][0]["L_ADHESION"] = 10  # its `data` is now out of date
    assert decode_balise(encode_balise(record))["packets"][0]["L_ADHESION"] == 10


def test_an_edit_goes_before_user_hex_and_lengths_are_worked_out():
    record = decode_balise(encode_balise(RECORD))
    record["packets"][0]["elements"].append(LINK | {"NID_BG": 103})
    (linking, _) = decode_balise(encode_balise(record))["packets"]
    assert (linking["N_ITER"], linking["elements"][1]["NID_BG"]) == (1, 103)


def test_a_telegram_that_was_not_edited_keeps_its_format_and_its_filling():
    user = decode_balise(encode_balise(RECORD, long=False))["user_hex"][:-6] + "123400"
    record = decode_balise(user, form="user")
    assert decode_balise(encode_balise(record)) == record
    assert len(encode_balise(record, long=True)) == 128


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda one: one["header"].pop("NID_BG"), "header: NID_BG is missing"),
        (lambda one: one["header"].update(NID_BG=1 << 14), "NID_BG 16384 is not within"),
        (lambda one: one["header"].update(NID_BG="7"), "header.NID_BG: '7' will not do"),
        (lambda one: one["header"].update(NID_GB=7), "NID_GB has no place"),
        (lambda one: one["packets"][0]["elements"][0].update(NID_C=3), "NID_C has no place"),
        (lambda one: one["packets"][0].update(elements=7), "elements: give a list"),
        (lambda one: one["packets"][0].update(ctcs={}), "needs version 1.x"),
        (lambda one: one["packets"].insert(0, {"NID_PACKET": 255}), "packet 255 ends"),
        (lambda one: one["packets"].append(one["packets"][0]), "comes twice"),
        (lambda one: one["packets"].append(None), r"packets\[1\]: give its fields"),
        (lambda one: one["packets"][0]["elements"].extend([LINK] * 25), "has room for"),
        (lambda one: one.pop("packets"), "only one of"),
        (lambda one: one.clear(), "holds no telegram"),
        (lambda one: one.update(user_hex="12"), "user_hex: give"),
    ],
)
def test_a_bad_record_is_refused_with_its_place(spoil, message):
    spoil(record := copy.deepcopy(RECORD))
    with pytest.raises(InputError, match=message):
        footplate.encode_balise(record)


def test_the_command_reads_indented_records_and_goes_on_after_a_bad_one():
    Path("in.json").write_text(f"# mine\n{{}}\n\n{json.dumps(RECORD, indent=2)}\n")
    wanted = encode_balise(RECORD, long=False).hex().upper()
    outcome = cli("encode", "balise", "in.json", "--short")
    assert (outcome.status, outcome.out, "line 2" in outcome.err) == (1, wanted + "\n", True)
    bad, good = cli("encode", "balise", "in.json", "--short", "--json").records
    assert (bad["line"], good) == (2, {"shaped_hex": wanted})


@pytest.mark.parametrize(("text", "message"), [("", "no record"), ("{}\nABCD\n", "line 2")])
def test_a_file_that_is_not_json_is_bad_input(text, message):
    Path("in.json").write_text(text)
    assert message in refused("encode", "balise", "in.json")
