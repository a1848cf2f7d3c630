import numpy as np
import pytest

from coil import AC_TIMINGS_S, POLAR_CODES, Coil, Heard
from firmware_py.cab_signal import Code, pulses
from firmware_py.cab_signal.pulse_patterns import ShapeMatcher
from firmware_py.model.track_codes import Aspect, System


def read_and_lost(coil, amps, **disturbance):
    """The code of 7 s of pulses, which must be gone 9 s after them."""
    heard = Heard(coil.disturbed(np.concatenate([amps, coil.silence(9)]), **disturbance))
    code, lost = heard.codes
    assert heard.times_s[0] <= 7 < heard.times_s[1]
    assert lost is None
    return code


@pytest.mark.parametrize(("aspect", "cycle"), AC_TIMINGS_S)
@pytest.mark.parametrize(("carrier_hz", "mains_amps"), [(25, 3), (50, 0.3), (75, 3)])
def test_ac_codes_are_read_and_lost_in_time(carrier_hz, mains_amps, aspect, cycle):
    coil = Coil(carrier_hz, clock_error=2e-4)
    code = read_and_lost(coil, coil.ac(7, carrier_hz + 0.2, aspect, cycle), mains_amps=mains_amps)
    assert code == Code(System.AC_CODE, carrier_hz, None, Aspect(aspect))


@pytest.mark.parametrize("aspect", POLAR_CODES)
def test_polar_codes_are_read_and_lost_in_time(aspect):
    coil = Coil()
    assert read_and_lost(coil, coil.polar(7, aspect)) == (System.POLAR, None, None, aspect)


@pytest.mark.parametrize("per_minute", [230, 275])
def test_polar_green_may_have_any_rate_of_its_range(per_minute):
    assert Heard(Coil().polar(4, "L", tempo=per_minute / 250)).aspects == [Aspect.L]


@pytest.mark.parametrize("tempo", [1.6 / 1.73, 1.6 / 1.47])
def test_an_ac_cycle_may_be_off_by_130_ms(tempo):
    assert Heard(Coil().ac(7, 25, "L", tempo=tempo)).aspects == [Aspect.L]


@pytest.mark.parametrize("aspect", POLAR_CODES)
def test_a_coil_wired_backwards_reads_no_polar_code(aspect):
    assert Heard(-Coil().polar(5, aspect)).codes == []


@pytest.mark.parametrize(("amps", "hz"), [(2, 50), (3, 49.97), (12, 50.3), (100, 49.5), (3, 60)])
def test_steady_mains_is_no_code(amps, hz):
    assert Heard(Coil().mains(10, amps, hz)).reports == []


def test_pulses_at_the_pick_up_level_are_no_code_whatever_the_noise_adds():
    coil = Coil()
    for amps in (coil.ac(20, 25, "L", amps=1.05), coil.polar(60, "HU", amps=1)):
        assert Heard(coil.disturbed(amps, noise_amps=2)).codes == []


def test_one_stray_pulse_does_not_turn_yellow_into_green():
    coil = Coil()
    yellow, green = AC_TIMINGS_S["U", "A"], AC_TIMINGS_S["L", "A"]
    keying = coil.keying(24, 3 * yellow + green)
    assert set(Heard(keying * coil.tone(24, 25, 2)).aspects) == {Aspect.U}


def test_pulses_that_are_no_code_do_not_keep_the_old_one():
    coil = Coil()
    nonsense = coil.keying(9, (0.2, 0.2)) * coil.tone(9, 25, 2)
    assert Heard(np.concatenate([coil.ac(7, 25, "L", "B"), nonsense])).aspects == [Aspect.L, None]


def test_the_timing_decoder_can_veto(monkeypatch):
    monkeypatch.setattr(pulses, "timed_pattern", lambda patterns, *_: (patterns[0], 0.0))
    assert Heard(Coil().ac(7, 25, "U")).codes == []
    assert Heard(Coil().ac(7, 25, "L")).aspects == [Aspect.L]


def test_the_shape_decoder_can_veto(monkeypatch):
    monkeypatch.setattr(ShapeMatcher, "match", lambda self, *_: (self._patterns[0], 1.0, 2.0))
    assert Heard(Coil().ac(7, 25, "U")).codes == []
    assert Heard(Coil().ac(7, 25, "L")).aspects == [Aspect.L]
