import io
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from coil import RATE_HZ, Coil, message
from firmware_py.model.track_codes import CodeTables
from footplate._files import typed
from footplate._files.scenarios import EXAMPLES
from running import cli, refused

YELLOW = {"system": "um71", "carrier_hz": 2300, "low_hz": 16.9, "aspect": "U"}


def wav(amps, rate_hz=RATE_HZ, subtype="PCM_16", container="WAV", **options):
    file = io.BytesIO()
    soundfile.write(file, amps / 20, rate_hz, subtype, format=container, **options)
    return file.getvalue()


def yellow(rate_hz=RATE_HZ):
    return Coil(rate_hz=rate_hz).shift(1.5, 2301.4, 16.9)


def decode(content, *options):
    Path("coil.wav").write_bytes(content)
    outcome = cli("decode", "cab", "coil.wav", "--json", *options)
    assert outcome.status == 0
    return outcome


def codes(content, *options):
    records = decode(content, *options).records
    return [{key: record[key] for key in YELLOW} for record in records]


def with_length(content, length):
    place = content.index(b"data") + 4
    return content[:place] + struct.pack("<I", length) + content[place + 4 :]


def test_a_change_is_one_json_line():
    coil = Coil()
    read, lost = decode(wav(coil.disturbed(np.append(yellow(), coil.silence(3))))).records
    assert 0 < read.pop("time_s") < 1.5 < lost.pop("time_s")
    assert (read, lost) == (YELLOW, dict.fromkeys(YELLOW))


@pytest.mark.parametrize(
    ("rate_hz", "subtype", "container", "endian"),
    [
        (8000, "PCM_U8", "WAV", "FILE"),
        (11025, "PCM_16", "WAV", "BIG"),
        (16000, "PCM_32", "RF64", "FILE"),
        (22050, "DOUBLE", "WAV", "FILE"),
        (44100, "PCM_24", "WAV", "FILE"),
        (48000, "FLOAT", "WAVEX", "FILE"),
        (96000, "PCM_24", "WAVEX", "FILE"),
    ],
)
def test_each_format_gives_the_same_code_at_the_same_scale(rate_hz, subtype, container, endian):
    content = wav(yellow(rate_hz), rate_hz, subtype, container, endian=endian)
    assert codes(content) == [YELLOW]
    assert codes(content, "--full-scale", 8) == []


@pytest.mark.parametrize(
    ("options", "aspect"), [((), "L"), (("--channel", 2), "U"), (("--channel", "right"), "U")]
)
def test_a_channel_is_chosen(options, aspect):
    stereo = wav(np.column_stack([Coil().shift(1.5, 550, 11), yellow()]), subtype="PCM_24")
    assert [code["aspect"] for code in codes(stereo, *options)] == [aspect]


@pytest.mark.parametrize("length", [0, 4000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_streamed_header_may_have_any_length(length):
    outcome = cli("decode", "cab", "-", "--json", stdin=with_length(wav(yellow()), length))
    assert outcome == decode(wav(yellow()))


def test_other_chunks_are_not_samples():
    content, chunk = wav(yellow()), b"LIST" + struct.pack("<I", 80_001) + bytes(80_002)
    assert codes(content[:12] + chunk + content[12:] + chunk) == [YELLOW]


def test_a_file_that_is_cut_short_is_read_as_far_as_it_goes():
    outcome = decode(wav(yellow(), subtype="PCM_24")[:-1001])
    assert len(outcome.records) == 1
    assert "ends after 1.46 s" in outcome.err


def test_samples_that_are_no_numbers_are_counted():
    amps = yellow() + 2
    amps[::1000] = np.nan
    outcome = decode(wav(amps, subtype="FLOAT"))
    assert [record["aspect"] for record in outcome.records] == ["U"]
    assert "12 samples are not numbers" in outcome.err


def test_silence_prints_only_a_hint():
    outcome = decode(wav(np.zeros((RATE_HZ, 2))))
    assert outcome.out == ""
    assert "--full-scale and --channel" in outcome.err


def test_joints_and_ddx_are_printed_on_request_and_as_text():
    coil = Coil()
    amps = np.append(coil.shift(2.5, 1700, 11.4), yellow()) + coil.ddx(4, message().pack(), 2900)
    assert [code["aspect"] for code in codes(wav(amps))] == ["L", "U"]
    records = decode(wav(amps), "--all").records
    (joint,), (ddx,) = ([each[key] for each in records if key in each] for key in ("joint", "ddx"))
    assert joint["earliest_s"] <= 2.5 <= joint["latest_s"]
    assert (ddx["signal_type"], ddx["blocks"][3]["length_m"]) == ("block", 1400)
    text = cli("decode", "cab", "coil.wav").out
    assert all(part in text for part in ("um71, 2300 Hz, 16.9 Hz", "joint", "station=17"))


def test_own_tables_and_the_system_change_the_meaning():
    Path("codes.toml").write_text('[shift]\ncode_4 = [{ low_hz = 11, aspect = "U" }]\n')
    content = wav(Coil().shift(1.5, 550, 11))
    for options, aspect in (((), "U"), (("--system", "shift-18"), "L")):
        assert codes(content, "--codes", "codes.toml", *options)[0]["aspect"] == aspect


def test_the_example_tables_are_the_defaults():
    assert typed.load(EXAMPLES / "codes/default-codes.toml", CodeTables) == CodeTables()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[um71]\ncode = [{ low_hz = 11 }, { low_hz = 11.5 }]", "cannot be told apart"),
        ('[um71]\ncode = [{ low_hz = 11, aspect = "green" }]', "um71.code[1].aspect"),
        ('[ac_code]\ncode = [{ aspect = "L", timing_s = [0.2, 0.1] }]', "group_gap_s"),
        ("[polar]\npickup_amps = 1", "did you mean pick_up_amps"),
    ],
)
def test_bad_tables_are_refused(text, words):
    Path("codes.toml").write_text(text)
    assert words in refused("decode", "cab", "coil.wav", "--codes", "codes.toml")


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b"", (), "is empty"),
        (b"time,amps\n0,0.1\n", (), "this is a CSV table; give a WAV"),
        (b"RIFF", (), "not a WAV file"),
        (wav(np.zeros(9))[:30], (), "header is damaged"),
        (wav(np.zeros(0)), (), "holds no samples"),
        (wav(np.zeros(9), 4000), (), "sampled at 4000 Hz"),
        (wav(np.zeros(9), subtype="ULAW"), (), "save it as 16-bit"),
        (wav(np.zeros(9)), ("--channel", 2), "it is mono"),
        (wav(np.zeros((9, 2))), ("--channel", 0), "give 1 to 2"),
        (wav(np.zeros(9)), ("--full-scale", "nan"), "--full-scale"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_one_message(content, options, words):
    Path("coil.wav").write_bytes(content)
    assert words in refused("decode", "cab", "coil.wav", *options)


def test_a_missing_file_and_a_folder_are_named():
    assert "gone.wav: there is no such file" in refused("decode", "cab", "gone.wav")
    assert "it is a folder" in refused("decode", "cab", ".")
