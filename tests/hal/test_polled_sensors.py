"""The Modbus and WCS sensors: their values, their times, and the port that they share."""

import pytest

from benching import MS, Rehearsal, samples_in, settings_for
from firmware_py.fault_model import BOUNDS
from hal.protocols import wcs
from hal.samples import ALL_RELEASED, INPUT_TIMEOUT_NS

SPEED_MPS = 10.0
LAYOUTS = [
    {},
    {"coding": "binary", "word_order": "low-first", "register": 0x80, "table": "input"},
    {"bits": 15, "valid_bit": 15, "valid_when": 0, "offset_m": 10.0, "count_mm": 2.0},
    {"bits": 32, "register": 4, "valid_register": 2, "valid_bit": 3},
    {"valid_bit": None, "reversed": True, "offset_m": 500.0, "baud": 9600},
]


class Rolling:
    """Stands in for the train and its wheel at a steady speed, over cable that is always fed."""

    time_ns, turns, turns_per_s, speed_mps = 0, 0.0, 4.0, SPEED_MPS

    def position_m(self, time_ns, offset_m=0.0):
        return 20.0 + SPEED_MPS * time_ns / 1e9 - offset_m

    def is_on(self, position_m):
        return True


def rolling(*devices):
    rehearsal = Rehearsal(*devices, driver="asleep")
    for device in rehearsal.virtual:
        if hasattr(device, "shaft"):
            device.shaft._train = device.shaft._wheel = Rolling()
            device.shaft.offset_turns = -1.0
        elif hasattr(device, "_head"):
            device._head._train = device._transmitters = Rolling()
    return rehearsal


def encoder(**keys):
    return settings_for("tachometer", "modbus", **keys)


def holds_the_truth(reading):
    half_m, time = reading.cell_m / 2, reading.time
    low_m, high_m = (Rolling().position_m(ns, 2.5) for ns in (time.earliest_ns, time.latest_ns))
    return low_m - half_m <= reading.position_m <= high_m + half_m


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"baud": 19_200, "reversed": True},
        {"bits": 12, "steps_per_turn": 4096, "range_turns": None, "coding": "gray"},
        {"steps_per_turn": 10_000, "range_turns": 3, "word_order": "low-first", "parity": "even"},
    ],
)
def test_turns_are_true_to_their_time_across_wraps(keys):
    first, *samples = samples_in(rolling(encoder(**keys)).run(100))
    assert len(samples) >= 48
    assert not first.continuous
    for sample in samples:
        span_s = (sample.turns - first.turns) / Rolling.turns_per_s
        assert abs(span_s - (sample.time_ns - first.time_ns) / 1e9) < BOUNDS.sample_jitter_s / 2
        assert sample.continuous


def test_a_gap_in_which_a_single_turn_encoder_may_have_wrapped_is_flagged():
    rehearsal = rolling(encoder(bits=12, steps_per_turn=4096, range_turns=None))
    rehearsal.run(20)
    rehearsal.idle(130 * MS)
    assert [one.continuous for one in samples_in(rehearsal.run(3))] == [True, False, True]


@pytest.mark.parametrize("keys", LAYOUTS)
def test_each_layout_of_a_reader_gives_the_true_position(keys):
    readings = samples_in(rolling(settings_for("address", "modbus", **keys)).run(40))
    assert len(readings) >= 13
    assert all(map(holds_the_truth, readings))
    for one in readings:
        assert abs(one.position_m - Rolling().position_m(one.time.best_ns, 2.5)) < 0.01


@pytest.mark.parametrize(
    ("protocol", "keys"), [("wcs", {}), *(("modbus", keys) for keys in LAYOUTS[:4])]
)
def test_off_its_track_a_reader_is_heard_and_gives_no_position(protocol, keys):
    rehearsal = rolling(settings_for("address", protocol, **keys))
    rehearsal.virtual[0].faults = {"wrong": -1000}
    assert samples_in(rehearsal.run(10)) == []
    assert (rehearsal.status.heard_ns, rehearsal.status.problem) == (80 * MS, "")


def test_wcs_flags():
    rehearsal = rolling(settings_for("address", "wcs", node=3))
    rehearsal.virtual[0].flags = wcs.DIRTY
    assert all(map(holds_the_truth, readings := samples_in(rehearsal.run(10))))
    assert (len(readings), "dirty" in rehearsal.status.problem) == (9, True)
    rehearsal.virtual[0].flags = wcs.ERROR
    assert samples_in(rehearsal.run(10)[1:]) == []
    assert "reports error" in rehearsal.status.problem


def test_a_wrong_register_is_named():
    rehearsal = rolling(encoder())
    rehearsal.virtual[0]._layout = encoder(register=8)
    assert samples_in(rehearsal.run(5)) == []
    assert "refuses register 0 (no such address)" in rehearsal.status.problem


@pytest.mark.parametrize("protocol", ["modbus", "wcs"])
@pytest.mark.parametrize("delay_s", [0.015, 0.033, 0.045, 0.07, 0.12, 0.185, 0.3, 0.9])
def test_a_late_reply_is_never_taken_for_a_new_one(protocol, delay_s):
    rehearsal = rolling(settings_for("address", protocol))
    rehearsal.run(10)
    rehearsal.virtual[0].faults = {"delayed": delay_s}
    readings = samples_in(rehearsal.run(250))
    assert all(map(holds_the_truth, readings))
    assert len(readings) > 100 or delay_s > 0.02  # a USB adapter's own delay does no harm


def test_units_on_one_port_take_turns_and_a_dead_one_starves_no_other():
    rehearsal = rolling(
        encoder(port="rs485"),
        settings_for("brake", "modbus", port="rs485", node=2),
    )
    rehearsal.release()
    assert all(len(request) <= 10 for request in rehearsal.sent())  # never two in a frame
    assert [one.errors for one in rehearsal.rig.devices] == [0, 0]
    rehearsal.virtual[0].faults = {"off": 1}
    for _ in range(100):
        rehearsal.run(1, ALL_RELEASED)
        assert rehearsal.now_ns - rehearsal.rig.devices[1].heard_ns <= INPUT_TIMEOUT_NS
    assert rehearsal.train.relays.closed == ALL_RELEASED
    assert "node 1 does not answer" in rehearsal.status.problem


def test_a_request_spans_frames_on_a_slow_line():
    rehearsal = rolling(settings_for("address", "modbus", baud=9600))
    rehearsal.run(30)
    assert (len(rehearsal.sent()), rehearsal.status.errors) == (10, 0)
