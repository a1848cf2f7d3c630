import math

import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.odometry import grip
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING
from hal.samples import CountDoubt, TachometerSample
from rolling import LIMITS, WHEEL, S, given

T = TUNING.wheel
WINDOW_NS = round(T.window_s * S)
GAIN_MPS2 = LIMITS.gain_mps2 + BOUNDS.push_mps2


class Axle:
    """A wheel that is sampled once in each window, so that it measures each speed whole."""

    def __init__(self, speed_mps, frame_s=T.window_s):
        self.wheel, self.now_ns, self.run_m, self.frame_s = Wheel(WHEEL), S, 5.0, frame_s
        for _ in range(2):
            self.roll(speed_mps)

    def take(self, span_ns, run_m, continuous=True, may_lock=False):
        self.now_ns, self.run_m = self.now_ns + span_ns, self.run_m + run_m
        sample = TachometerSample(0, self.now_ns, self.run_m / math.pi, continuous)
        self.wheel.take(sample, may_lock)
        return self.wheel

    def roll(self, speed_mps, **more):
        self.take(WINDOW_NS, speed_mps * T.window_s, **more)
        self.wheel.advance(self.now_ns, self.frame_s, LIMITS)
        return self.wheel


def test_a_new_wheel_knows_only_its_size():
    wheel = Wheel(WHEEL)
    assert (wheel.measuring, wheel.stuck, wheel.jerky) == (False, False, False)
    assert (wheel.restarted, wheel.steady, wheel.noise_mps) == (True, True, T.jerk_mps)
    assert (wheel.rim_mps, wheel.smooth_mps, wheel.step_m, wheel.rolled_m) == (0, 0, 0, 0)
    assert (wheel.scales, wheel.scale_error) == (Interval(0.95, 1.02), math.inf)
    assert (wheel.diameter_mm, given(wheel, scale=0.96).diameter_mm) == (1000, 960)
    wheel.advance(S, 0.01, LIMITS)
    assert not wheel.measuring


@pytest.mark.parametrize("speed_mps", [10, -10])
def test_it_measures_from_the_frame_after_its_window_is_full(speed_mps):
    axle = Axle(speed_mps)
    assert (axle.wheel.measuring, axle.wheel.smooth_mps) == (False, pytest.approx(speed_mps))
    wheel = axle.roll(speed_mps)
    assert (wheel.measuring, wheel.jerky, wheel.moved_ns) == (True, False, axle.now_ns)
    assert (wheel.rim_mps, wheel.step_m) == pytest.approx((speed_mps, speed_mps * T.window_s))


def test_the_speed_is_the_mean_over_the_shortest_full_window():
    axle = Axle(10)
    for run_m in (1.0, 2.0, 4.0):
        wheel = axle.take(WINDOW_NS // 2, run_m)
    wheel.advance(axle.now_ns, 0.01, LIMITS)
    assert wheel.rim_mps == pytest.approx(6 / T.window_s)


@pytest.mark.parametrize("late_ns", [0, 1])
def test_the_count_is_carried_to_the_frame_until_it_is_too_old(late_ns):
    axle = Axle(10)
    axle.roll(10).advance(axle.now_ns + T.max_age_ns + late_ns, 0.01, LIMITS)
    assert axle.wheel.rolled_m == pytest.approx(axle.run_m + 10 * T.max_age_ns / S)
    assert axle.wheel.measuring != late_ns


@pytest.mark.parametrize(
    ("share", "continuous", "broken"),
    [(0.99, True, False), (1.01, True, True), (-1.01, True, True), (0, False, True)],
)
def test_a_jump_or_a_lost_count_restarts_it(share, continuous, broken):
    axle = Axle(10)
    axle.roll(10).restarted = False
    wheel = axle.roll(share * 2 * BOUNDS.top_speed_mps, continuous=continuous)
    assert (wheel.restarted, wheel.moved_ns, wheel.measuring) == (broken, axle.now_ns, not broken)
    assert [axle.roll(10).measuring for _ in range(2)] == [not broken, True]


@pytest.mark.parametrize("may_lock", [False, True])
@pytest.mark.parametrize(("share", "stuck"), [(0.99, False), (1.01, True), (-1.01, True)])
def test_a_count_that_halts_at_speed_is_stuck(may_lock, share, stuck):
    axle = Axle(share * (BOUNDS.locking_mps if may_lock else T.sudden_stop_mps))
    assert not axle.take(T.sudden_stop_ns - 1, 0, may_lock=may_lock).stuck
    assert axle.take(1, 0, may_lock=may_lock).stuck == stuck


def test_a_stuck_wheel_stays_so_until_it_counts_and_then_begins_afresh():
    axle = Axle(0)
    given(axle.wheel, stuck=True, restarted=False)
    assert axle.roll(0).stuck
    wheel = axle.roll(1)
    assert (wheel.stuck, wheel.restarted, wheel.measuring) == (False, True, False)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("to_mps", "mps2"), [(10.05, 0.5), (15, GAIN_MPS2), (5, -2), (9.85, -1.5)])
def test_the_smooth_speed_gains_as_traction_can_and_loses_as_a_brake_can(sign, to_mps, mps2):
    wheel = Axle(sign * 10).roll(sign * to_mps)
    gain_mps = sign * mps2 * 0.1
    assert wheel.smooth_mps == pytest.approx(sign * 10 + gain_mps)
    assert wheel.acceleration_mps2 == pytest.approx(gain_mps / (T.acceleration_filter_s + 0.1))
    assert wheel.slow_acceleration_mps2 == pytest.approx(gain_mps / (T.slow_filter_s + 0.1))


def test_from_rest_only_traction_acts():
    assert Axle(0).roll(-1).smooth_mps == pytest.approx(-GAIN_MPS2 * 0.1)


def test_the_filters_decay_at_a_steady_speed():
    axle = Axle(10)
    given(axle.wheel, acceleration_mps2=1.0, slow_acceleration_mps2=1.0)
    wheel = axle.roll(10)
    assert wheel.acceleration_mps2 == pytest.approx(1 - 0.1 / (T.acceleration_filter_s + 0.1))
    assert wheel.slow_acceleration_mps2 == pytest.approx(1 - 0.1 / (T.slow_filter_s + 0.1))


def test_the_departure_is_what_the_trend_did_not_expect():
    axle = Axle(10)
    assert axle.roll(9).departure_mps == pytest.approx(-1)
    taken = 0.1 / (T.trend_s + 0.1)
    assert axle.roll(8).departure_mps == pytest.approx(-2 * (1 - taken))


@pytest.mark.parametrize(("share", "steady"), [(0.49, True), (0.51, False)])
def test_it_is_steady_within_a_trains_change_and_half_its_noise(share, steady):
    assert Axle(10).roll(10 - 0.2 - share * T.jerk_mps).steady == steady


@pytest.mark.parametrize(("share", "jerky"), [(0.99, False), (1.01, True)])
def test_it_is_jerky_once_it_has_been_beyond_its_noise_for_a_while(share, jerky):
    assert Axle(10).roll(10 - 0.2 - share * T.jerk_mps).jerky == jerky


@pytest.mark.parametrize(
    ("span_ns", "share", "jerky"),
    [(T.jerk_ns - 1, 0.99, False), (T.jerk_ns - 1, 1.01, True), (T.jerk_ns, 0.99, True)],
)
def test_it_is_jerky_at_once_beyond_what_a_mistimed_sample_explains(span_ns, share, jerky):
    axle = Axle(-20)
    axle.roll(-20)
    calm_ns = axle.now_ns
    beyond_mps = share * (T.sudden_jerk_mps + 20 * 2 * BOUNDS.sample_jitter_s / T.window_s)
    given(axle.wheel, smooth_mps=-20 - 0.02 - beyond_mps)
    axle.wheel.advance(calm_ns + span_ns, 0.01, LIMITS)
    assert axle.wheel.jerky == jerky


def test_calm_ends_a_jerk():
    axle = Axle(10)
    assert [axle.roll(speed_mps).jerky for speed_mps in (9, 9.8)] == [True, False]


def test_noise_is_measured_by_second_differences():
    axle, taken = Axle(10), 0.1 / (T.noise_filter_s + 0.1)
    for speed_mps, scatter_mps in ((9.9, 0.1 * taken), (9.8, 0.1 * taken * (1 - taken))):
        noise_mps = T.jerk_mps + T.jerk_share * speed_mps + T.scatter_ratio * scatter_mps
        assert axle.roll(speed_mps).noise_mps == pytest.approx(noise_mps)


def measured(*more):
    wheel = Wheel(WHEEL)
    for low, high, scale, error in ((0.96, 0.98, 0.97, 0.01), *more):
        wheel.calibrate(Interval(low, high), scale, error)
    return (*wheel.scales, wheel.scale, wheel.scale_error)


@pytest.mark.parametrize(
    ("then", "result"),
    [
        ((1.1, 1.2, 1.15, 0.001), (0.96, 0.98, 0.97, 0.01)),  # no wheel has this size
        ((0.965, 1.1, 0.975, 0.01), (0.965, 0.98, 0.975, 0.01)),
        ((0.965, 1.1, 0.975, 0.02), (0.965, 0.98, 0.97, 0.01)),
        ((0.975, 1.1, 1.0, 0.02), (0.975, 0.98, 0.975, 0.01)),
        ((1.0, 1.1, 1.01, 0.02), (1.0, 1.02, 1.01, 0.02)),  # it contradicts the first
    ],
)
def test_measurements_narrow_the_size_and_the_best_gives_the_estimate(then, result):
    assert measured(then) == result


@pytest.mark.parametrize(("share", "scale"), [(0.99, 0.97), (1.01, 1.0)])
def test_a_vague_measurement_leaves_the_estimate(share, scale):
    wheel = Wheel(WHEEL)
    wheel.calibrate(Interval(0, 2), 0.97, share * T.useful_error_ratio * 0.07)
    assert wheel.scale == scale


@pytest.mark.parametrize(("factor", "scale"), [(0.99, 0.9702), (1.1, 1.02)])
def test_trimming_stays_within_the_bounds(factor, scale):
    wheel = given(Wheel(WHEEL), scale=0.98)
    wheel.trim(factor)
    assert wheel.scale == pytest.approx(scale)


@pytest.mark.parametrize("late_ns", [0, 1])
def test_after_a_long_silence_it_begins_afresh_and_may_have_stopped(late_ns):
    axle = Axle(10)
    axle.wheel.restarted = False
    assert axle.take(TUNING.wheel.silence_ns + late_ns, 1).restarted == late_ns
    assert axle.take(T.sudden_stop_ns, 0).stuck != late_ns


DOUBT = CountDoubt(timing_ns=S // 100, late_ns=S // 10, turns_per_s=0.05 / math.pi)


def doubtful_wheel(resolution_m=0.0, age_ns=0):
    """At 10 m/s, with a sample in each window."""
    wheel = Wheel(WHEEL)
    for number in range(1, 30):
        time_ns, turns = number * WINDOW_NS, number * 10 * T.window_s / math.pi
        sample = TachometerSample(0, time_ns, turns, True, resolution_m / math.pi, None, DOUBT)
        wheel.take(sample, False)
        wheel.advance(time_ns + age_ns, T.window_s, LIMITS)
    return wheel


def test_a_sensor_that_sends_in_its_own_time_widens_speed_and_distance():
    wheel = doubtful_wheel()
    lag_mps = LIMITS.change_mps2 * 0.16
    assert (wheel.grain_mps, wheel.blur_mps) == pytest.approx((0.05, 0.05 + lag_mps))
    assert wheel.grain_m == pytest.approx(10 * 0.01 + lag_mps * 0.1)
    assert wheel.age_s == pytest.approx((T.window_s + 0.1) / 2)
    given(wheel, acceleration_mps2=-2.0).advance(29 * WINDOW_NS, T.window_s, LIMITS)
    assert wheel.grain_mps == pytest.approx(0.05 + 2.0 * 0.1)


def test_that_doubt_adds_to_a_coarse_counts():
    fine, coarse = doubtful_wheel(), doubtful_wheel(resolution_m=0.03)
    assert coarse.grain_mps == pytest.approx(fine.grain_mps + coarse.pulses.grain_mps)
    assert coarse.blur_mps > fine.blur_mps
    assert coarse.grain_m > fine.grain_m


@pytest.mark.parametrize(("beyond_ns", "measuring"), [(0, True), (1, False)])
def test_its_sample_lasts_until_the_next_is_overdue(beyond_ns, measuring):
    wheel = doubtful_wheel(age_ns=T.max_age_ns + DOUBT.late_ns + beyond_ns)
    assert wheel.measuring is measuring


def test_two_wheels_of_which_one_is_late_may_read_further_apart():
    late, prompt = doubtful_wheel(), Axle(10).roll(10)
    more_mps = grip._slack_mps(prompt, late) - grip._slack_mps(prompt, prompt)
    assert more_mps == pytest.approx(late.grain_mps + late.blur_mps)
