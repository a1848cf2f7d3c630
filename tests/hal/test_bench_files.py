"""The rules of bench files for polled devices, and the documents that describe benches."""

import re
from pathlib import Path

import pytest

from benching import DOCS, guide_block
from footplate._errors import InputError
from footplate._files import benches
from hal.bench import ROLES, Bench, BusSettings, kinds_of
from hal.protocols import hdlc, payloads, safe_link
from hal.samples import DeskSample

ENCODER = '[[tachometer]]\nprotocol = "modbus"\nport = "a"\nsteps_per_turn = 4096\n'
READER = '[[address]]\nprotocol = "modbus"\nport = "a"\nnode = 2\ncount_mm = 5\n'


def board(protocol, *keys):
    return "\n".join(["[[brake]]", f'protocol = "{protocol}"', 'port = "a"', "node = 3", *keys, ""])


def load(text):
    Path("bench.toml").write_text(text)
    return benches.load(Path("bench.toml"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (board("modbus-plain"), "brake[1]: this board has no watchdog"),
        (board("modbus-timed", "baud = 9600"), "set the device and this key to 19200 or more"),
        (board("modbus", "baud = 4800"), "brake[1].baud: it would be read every 180 ms"),
        (board("modbus", "watchdog_ms = 300"), "choose from 100, 200"),
        (board("modbus", "relays = 4", "series_contacts = true"), "at least 5 relays"),
        (ENCODER + "baud = 9600", "tachometer[1].baud: it would be read every 30 ms"),
        (ENCODER + READER + board("modbus"), "tachometer[1].port: it would be read every 30 ms"),
        (ENCODER + "bits = 12\nrange_turns = 2", "does not fit in bits"),
        (ENCODER + "refresh_ms = 10", "refresh_ms: 10 will not do"),
        (ENCODER + "wheel_range_mm = [1000, 1100]", "wheel_range_mm must be"),
        (ENCODER + READER.replace("node = 2", ""), "address[1].node: 1 is taken by tachometer[1]"),
        (ENCODER + READER + 'parity = "even"', "need the same parity"),
        (ENCODER + READER + "baud = 57600", "need the same baud rate"),
        (ENCODER + '[[address]]\nprotocol = "wcs"\nport = "a"', "give it a port of its own"),
        (READER + "valid_bit = 3", "lies among the position's 32 bits"),
        (READER + "valid_register = 2", "needs a valid_bit"),
        (READER + "valid_register = 20\nvalid_bit = 0", "within 8 registers"),
        (READER + 'coding = "grey"', "choose from binary, gray"),
        (READER.replace('"modbus"', "[1]"), "address[1].protocol: [1] is not known"),
        (READER.replace('"modbus"', '"plugin"'), "choose from safe-link, modbus, wcs"),
    ],
)
def test_a_bad_bench_is_refused_with_the_remedy(text, complaint):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert complaint in str(refusal.value)


def test_a_board_with_no_watchdog_can_be_accepted():
    assert load(board("modbus-plain", "accept_no_watchdog = true")).brake[0].accept_no_watchdog


def test_the_guides_first_bench_loads():
    assert len(load(guide_block("toml", "[bus.main]")).devices) == 2


def test_the_guide_names_every_protocol_and_key():
    guide = (DOCS / "bench.md").read_text("utf-8")
    kinds = {tag: kind for role in ROLES for tag, kind in kinds_of(role).items()}
    every = [kind for role in ROLES for tag, kind in kinds_of(role).items() if "plugin" not in tag]
    keys = {key for kind in (Bench, BusSettings, *every) for key in kind.__struct_fields__}
    named = set(re.findall(r"`\[*([\w-]+)", guide))
    assert (keys | set(kinds)) - named == {"plugin", "can-plugin", "signals"}  # only in recordings


def test_the_worked_frame_is_what_the_document_says():
    text = (DOCS / "wire-formats.md").read_text("utf-8").partition("### A worked frame")[2]
    fields = re.findall(r"^\| `([0-9A-F ]+)` \|", text, re.MULTILINE)
    wire = bytes.fromhex(re.search(r"```\n(.*?)```", text, re.DOTALL)[1])
    payload = payloads.encode_desk(DeskSample(acknowledge=True))
    message = safe_link.Message(3, 48, 1, 0x1234_5678, 126, 5_000_000, 7, 2_000_000, 1500, payload)
    content = safe_link.encode(message)
    assert bytes.fromhex("".join(fields)) == content + hdlc.fcs16(content).to_bytes(2, "little")
    assert wire == hdlc.encode(content)
    controller = safe_link.Endpoint(1, 48, boot_id=7)
    assert [one.payload for one in controller.receive(2_010_000_000, wire)] == [payload]
