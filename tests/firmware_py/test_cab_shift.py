import csv
import itertools

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

from coil import SHIFT_CARRIERS_HZ, SHIFT_LOWS_HZ, UM71_CARRIERS_HZ, UM71_LOWS_HZ, Coil, Heard
from firmware_py.cab_signal.kernels import shift_keying
from firmware_py.cab_signal.shift import LineMatcher
from firmware_py.model.track_codes import Aspect, CodeTables, ShiftCode, ShiftTable, System


def test_the_outside_recording_is_read_in_time(outside_data):
    samples, rate_hz = soundfile.read(outside_data / "cab/noisy.wav")
    with (outside_data / "cab/noisy.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    heard = Heard(20 * samples, rate_hz)
    assert heard.tones == [(int(hz), float(low)) if hz else None for _, hz, low in rows]
    for time_s, (start_s, hz, _) in zip(heard.times_s, rows, strict=True):
        assert 0 < time_s - float(start_s) <= (2 if hz else 4)


@pytest.mark.parametrize("carrier_hz", UM71_CARRIERS_HZ + SHIFT_CARRIERS_HZ)
def test_every_code_is_read_within_2_s_and_lost_within_4_s(carrier_hz):
    coil, is_um71 = Coil(carrier_hz), carrier_hz in UM71_CARRIERS_HZ
    lows_hz = coil.chance.permutation(UM71_LOWS_HZ if is_um71 else SHIFT_LOWS_HZ)
    variants = itertools.product((0, 1.4, -1.3), (10, 11)) if is_um71 else [(0, 55)]
    parts = [
        coil.shift(2, carrier_hz + offset_hz, low_hz, deviation_hz=deviation_hz)
        for low_hz, (offset_hz, deviation_hz) in zip(lows_hz, itertools.cycle(variants))
    ]
    heard = Heard(coil.disturbed(np.concatenate([*parts, coil.silence(4)])))
    assert heard.tones == [*((carrier_hz, low_hz) for low_hz in lows_hz), None]
    assert [time_s // 2 for time_s in heard.times_s[:-1]] == list(range(18))
    assert heard.joints_s == []


@pytest.mark.parametrize("clock_error", [-5e-4, 5e-4])
@pytest.mark.parametrize(("carrier_hz", "low_hz"), [(2600, 10.3), (850, 8.5)])
def test_no_offset_between_two_bins_stops_decoding(carrier_hz, low_hz, clock_error):
    coil = Coil(clock_error=clock_error)
    for offset_hz in np.linspace(-2, 2, 12):
        amps = coil.shift(2, carrier_hz + offset_hz, low_hz + 0.03)
        assert Heard(amps + coil.noise(2)).tones == [(carrier_hz, low_hz)]


@pytest.mark.parametrize(
    ("system", "low_hz", "meaning"),
    [
        (None, 8.5, (System.SHIFT_18, Aspect.L2)),
        (None, 9, (System.SHIFT_18, Aspect.H)),
        (System.SHIFT_4, 8.5, (System.SHIFT_4, Aspect.H)),
        (System.SHIFT_18, 15, (System.SHIFT_18, Aspect.U)),
    ],
)
def test_meanings_follow_the_settled_system(system, low_hz, meaning):
    (code,) = Heard(Coil().shift(2, 650, low_hz), system=system).codes
    assert (code.system, code.aspect) == meaning


def test_of_two_meanings_the_more_restrictive_holds_until_the_system_is_settled():
    tables = CodeTables(shift=ShiftTable(code_4=(ShiftCode(low_hz=8.5, aspect=Aspect.U),)))
    amps = Coil().shift(2, 650, 8.5)
    assert Heard(amps, tables=tables).aspects == [Aspect.U]
    assert Heard(amps, tables=tables, system=System.SHIFT_18).aspects == [Aspect.L2]


@pytest.mark.parametrize("low_hz", [7, 7.5, 9, 16, 24])
def test_a_rate_that_the_table_lacks_is_no_code(low_hz):
    green = (ShiftCode(low_hz=8, aspect=Aspect.L),)
    tables = CodeTables(shift=replace(ShiftTable(), code_4=green, code_18=green))
    assert Heard(Coil().shift(3, 650, low_hz), tables=tables).codes == []


@pytest.mark.parametrize(
    ("carrier_hz", "low_hz", "pick_up_amps"), [(1700, 11.4, 0.31), (850, 11, 0.051)]
)
def test_the_pick_up_level_parts_own_track_from_next(carrier_hz, low_hz, pick_up_amps):
    coil = Coil()
    at_pick_up = coil.shift(15, carrier_hz, low_hz, pick_up_amps)
    assert Heard(coil.disturbed(at_pick_up)).codes == []
    assert Heard(1.15 * at_pick_up).aspects == [Aspect.L]


def test_a_carrier_that_is_steady_or_only_switched_is_no_code():
    coil = Coil()
    assert Heard(coil.disturbed(coil.tone(4, 2300, 1))).codes == []
    for low_hz in UM71_LOWS_HZ:
        switched = coil.tone(2, 1700, 2) * coil.keying(2, (0.5 / low_hz, 0.5 / low_hz))
        assert Heard(switched + coil.noise(2, 0.1)).codes == []


def test_the_edges_of_strong_pulses_are_no_shift_code():
    coil = Coil()
    for tempo in np.linspace(0.94, 1.08, 15):
        heard = Heard(coil.disturbed(coil.polar(4, "L", amps=12, tempo=tempo)))
        assert [code.system for code in heard.codes] == [System.POLAR]


def test_a_tone_as_strong_as_the_signal_brings_no_other_code():
    coil = Coil()
    heard = [
        Heard(coil.shift(2, 1700, 24.6) + coil.tone(2, hz, 0.6)).aspects
        for hz in range(1660, 1741, 3)
    ]
    assert all(aspects in ([], [Aspect.HB]) for aspects in heard)
    assert heard.count([Aspect.HB]) > 0.75 * len(heard)


def test_of_two_carriers_alike_in_strength_the_more_restrictive_is_shown():
    coil = Coil()
    heard = Heard(coil.shift(4, 1700, 11.4) + coil.shift(4, 2300, 26.8))
    assert heard.aspects[-1] is Aspect.HU


def test_the_keying_decoder_can_veto(monkeypatch):
    honest = shift_keying.keyed_codes

    def one_code_higher(*arguments):
        codes, power = honest(*arguments)
        return codes << 1, power

    amps = Coil().shift(3, 1700, 11.4)
    assert Heard(amps).aspects == [Aspect.L]
    monkeypatch.setattr(shift_keying, "keyed_codes", one_code_higher)
    assert Heard(amps).codes == []


def test_the_spectrum_decoder_can_veto(monkeypatch):
    honest = LineMatcher.match
    monkeypatch.setattr(
        LineMatcher, "match", lambda *arguments: honest(*arguments)._replace(code=2, low_hz=12.5)
    )
    assert Heard(Coil().shift(3, 1700, 11.4)).codes == []
    assert Heard(Coil().shift(3, 1700, 12.5)).aspects == [Aspect.L2]
