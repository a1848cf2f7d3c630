import csv
from pathlib import Path

import pytest

from hal.protocols.eurobalise import shape, transmit
from running import cli, refused
from telegram_strategies import bits_of, by_hand, ctcs_packet, fields, packet

USER = by_hand(packet(21, fields("1:2 5:15 0:1 12:8 0:5")), packet(41, "101"), size=210)
USER_HEX = USER.hex().upper()
HEX = shape(USER).hex().upper()
RECORD = {
    "user_hex": USER_HEX,
    "header": {
        "Q_UPDOWN": 1,
        "M_VERSION": 32,
        "Q_MEDIA": 0,
        "N_PIG": 1,
        "N_TOTAL": 2,
        "M_DUP": 0,
        "M_MCOUNT": 7,
        "NID_C": 513,
        "NID_BG": 1234,
        "Q_LINK": 1,
    },
    "packets": [
        {
            "NID_PACKET": 21,
            "Q_DIR": 1,
            "L_PACKET": 54,
            "Q_SCALE": 1,
            "N_ITER": 0,
            "elements": [{"D_GRADIENT": 5, "Q_GDIR": 0, "G_A": 12}],
        },
        {"NID_PACKET": 41, "Q_DIR": 1, "L_PACKET": 26, "skipped": True, "data": "101"},
        {"NID_PACKET": 255},
    ],
}


def decode(text, *options):
    return cli("decode", "balise", "-", "--json", *options, stdin=text.encode())


@pytest.mark.parametrize(
    "text",
    [
        HEX,
        f"\ufeff# a note\r\n\r\n0x{HEX.lower()}  # another\r\n",
        shape(USER).hex(" "),
        shape(USER).hex(":"),
        ", ".join(f"0X{byte:02x}" for byte in shape(USER)),
        f'"{HEX}";',
        bits_of(shape(USER), 341),
        transmit(shape(USER), 100, 341).hex(),
    ],
    ids=["plain", "notes", "spaces", "colons", "array", "cell", "binary", "rotated"],
)
def test_a_telegram_however_it_is_written(text):
    outcome = decode(text)
    assert (outcome.status, outcome.records) == (0, [RECORD])


def test_inversion_is_flagged():
    inverted = bytes(255 - byte for byte in shape(USER))
    assert decode(inverted.hex()).records == [RECORD | {"inverted": True}]


def test_a_bad_line_is_a_result_and_the_rest_still_decode():
    bad_content = by_hand(version=99)
    lines = ["0" + HEX[1:], HEX[:-1], "hello", USER_HEX, shape(bad_content).hex(), HEX]
    outcome = decode("\n".join(lines))
    assert outcome.status == 1
    assert outcome.records == [
        {"error": "the check bits do not match"},
        {"error": "85 hex digits, where --form telegram takes 256 (long) or 86 (short)"},
        {"error": "'h' is not a hex digit"},
        {
            "error": "54 hex digits, where --form telegram takes 256 (long) or 86 (short); "
            "try --form user"
        },
        {
            "user_hex": bad_content.hex().upper(),
            "error": "M_VERSION 99 is neither version 1.x nor 2.x",
        },
        RECORD,
    ]


def test_raw_captures():
    capture = bits_of(transmit(shape(USER), 123, 500), 500)
    lines = ["0110" + capture, f"{int('1' + capture, 2):x}", capture[:461]]
    binary, in_hex, cut_short = decode("\n".join(lines), "--form", "bits").records
    assert binary == in_hex == RECORD
    assert "no telegram in 461 bits" in cut_short["error"]


@pytest.mark.parametrize(
    "text", [USER_HEX, USER_HEX[:-1], USER_HEX[:-2] + "FF", bits_of(USER, 210)]
)
def test_user_data_however_it_is_padded(text):
    assert decode(text, "--form", "user").records == [RECORD]


def test_ctcs_reading_can_be_turned_off():
    text = shape(by_hand(ctcs_packet(5, "0"), version=16)).hex()
    assert decode(text).records[0]["packets"][0]["ctcs"] == {
        "Q_DIR": 1,
        "L_PACKET": 25,
        "Q_STOP": 0,
    }
    assert decode(text, "--no-ctcs").records[0]["packets"][0]["data"] == fields("1:2 25:13 0:1")


def test_the_readable_form():
    Path("capture.txt").write_text(f"{HEX}\n\n\x1b[2J\n")
    outcome = cli("decode", "balise", "capture.txt")
    lines = outcome.out.splitlines()
    assert lines[:2] == ["line 1: valid", f"  user data {USER_HEX}"]
    assert lines[-5:] == [
        "  packet 21 Q_DIR=1 L_PACKET=54 Q_SCALE=1 N_ITER=0",
        "    elements[0] D_GRADIENT=5 Q_GDIR=0 G_A=12",
        "  packet 41 (skipped) Q_DIR=1 L_PACKET=26 data=101",
        "  packet 255",
        r"line 3: '\x1b' is not a hex digit",
    ]


def test_bad_input_is_refused():
    Path("empty.txt").write_text("# nothing\n")
    Path("binary.bin").write_bytes(bytes(range(256)))
    assert "empty.txt: holds no telegram" in refused("decode", "balise", "empty.txt")
    assert "not a text file" in refused("decode", "balise", "binary.bin")
    assert "no such file" in refused("decode", "balise", "missing.txt")


def test_the_outside_vectors(outside_data):
    with (outside_data / "balise" / "vectors.csv").open() as file:
        rows = list(csv.DictReader(file))
    records = decode("\n".join(row["shaped_hex"] for row in rows)).records
    assert [record["user_hex"] for record in records] == [row["user_hex"] for row in rows]


LONG = shape(by_hand(size=830))


def wrapped(telegram, form, width, between=" "):
    rows = (telegram[at : at + width] for at in range(0, len(telegram), width))
    return "".join(form.format(row.hex(between), at=n * width) + "\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    ("head", "form", "width"),
    [
        ("", "{}", 16),
        ("", "{}", 1),
        ("", "{}\n", 32),
        (".TGML ", "{}", 20),
        ("static const uint8_t telegram[] = {\n", "  {}, // bytes", 12),
        ("", "{at:08x}: {}  ..a.", 16),
    ],
)
def test_wrapped_telegrams_short_and_long(head, form, width):
    telegrams = shape(USER), LONG, shape(USER)
    outcome = decode("".join(head + wrapped(one, form, width) for one in telegrams))
    assert outcome.records == decode("\n".join(one.hex() for one in telegrams)).records
    assert (outcome.status, len(outcome.records)) == (0, 3)


def test_a_wrapped_capture():
    assert decode(wrapped(transmit(shape(USER), 100, 900), "{}", 16), "--form=bits").records == [
        RECORD
    ]
