"""Gains and thresholds of the wheels."""

from typing import NamedTuple


class WheelTuning(NamedTuple):
    """One wheel's speed."""

    # Speed is measured over this long. [chosen]
    window_s: float = 0.1
    # A coarse count's window is lengthened until its steps carry the speed by no more. [tuned]
    grain_mps: float = 0.12
    # ... but to no more than this. [chosen]
    longest_window_s: float = 0.8
    # An older sample gives no speed. [chosen]
    max_age_ns: int = 55_000_000
    # After a longer silence it is measured afresh, or catching up would look like slip. [chosen]
    silence_ns: int = 130_000_000
    # Time constant of the trend from which a slip's side is told. [tuned]
    trend_s: float = 0.5
    # Time constant of the wheel's acceleration. [tuned]
    acceleration_filter_s: float = 0.3
    # A count that halts above this speed is stuck. [chosen]
    sudden_stop_mps: float = 0.5
    # ... once it has halted for this long. [chosen]
    sudden_stop_ns: int = 40_000_000
    # How far noise may carry the speed beyond what the train can do. [tuned]
    jerk_mps: float = 0.06
    # ... plus this share of the speed. [tuned]
    jerk_share: float = 0.002
    # ... plus this times the scatter that the wheel has shown. [tuned]
    scatter_ratio: float = 4.0
    # Time constant of that scatter. [chosen]
    noise_filter_s: float = 1.0
    # A wheel has broken away once it has been beyond its noise for this long. [chosen]
    jerk_ns: int = 40_000_000
    # ... or at once, if it is this far beyond what a mistimed sample explains. [tuned]
    sudden_jerk_mps: float = 0.25
    # Time constant of the acceleration against which a rise is measured. [chosen]
    slow_filter_s: float = 2.0
    # A measured size is taken if its likely error is within this times the size's range. [tuned]
    useful_error_ratio: float = 1.5


class ForcesTuning(NamedTuple):
    """The forces on the train."""

    # The desk's train lines count for this long: two of its messages may be missed. [derived]
    stale_ns: int = 300_000_000
    # Gradient and resistance are looked up this often. [chosen]
    review_ns: int = 250_000_000


class GripTuning(NamedTuple):
    """Which wheels are believed."""

    # How far calibrated wheels may differ, as a share of the speed. [tuned]
    agreement_share: float = 0.015
    # Added to both, for the counters' steps. [tuned]
    agreement_mps: float = 0.02
    # Slip is over once the wheels have been calm for this long. [tuned]
    settle_ns: int = 1_000_000_000
    # A wheel is stuck if it counts nothing for this long. [chosen]
    stuck_ns: int = 300_000_000
    # ... while another is faster than this. [chosen]
    stuck_mps: float = 0.15
    # ... or than this under the brake, which may lock a wheel at the end of a stop. [chosen]
    stuck_braked_mps: float = 1.0
    # How long a wheel must disagree with its twin to be a fault, or agree to be cleared. [chosen]
    verdict_ns: int = 3_000_000_000
    # Below this speed, agreement proves nothing. [chosen]
    telling_mps: float = 2.0
    # The wheels' ratio is known once they have agreed for this long. [chosen]
    learning_s: float = 1.0
    # Time constant of that ratio. [chosen]
    ratio_filter_s: float = 10.0
    # A wheel that has given no possible reading for this long is wrong. It is well over a cycle of
    # slip. [chosen]
    unexplained_ns: int = 2_500_000_000
    # With no force at work, a bound follows its wheel this much faster than the train can coast.
    # [tuned]
    hold_mps2: float = 0.1
    # Creep control has taken hold this long after a breakaway. [chosen]
    creep_settles_ns: int = 500_000_000
    # A scan of the cable may be this much older than the wheel's count. [derived]
    match_s: float = 0.04


class OdometryTuning(NamedTuple):
    """The wheels together."""

    # The likely error of a wheel's size, as a share of its range. [chosen]
    sigma_per_range_share: float = 0.4
    # The likely error of the speed without grip: this speed. [tuned]
    slip_sigma_mps: float = 0.1
    # ... plus this share of the train's. [tuned]
    slip_sigma_share: float = 0.01
    # Odometry is lost once no wheel has been usable for this long. [chosen]
    lost_ns: int = 100_000_000
    # `grip_lost` stays for this long after a wheel grips again. [chosen]
    grip_settles_ns: int = 1_000_000_000
    # A continuous source measures the wheels anew after each such run. [chosen]
    calibration_step_m: float = 5.0
    # The run over which the wheels' ratio is compared with yesterday's. Two counts at 80 pulses a
    # turn are 0.17 % of it. [derived]
    kept_sizes_m: float = 40.0
    # Landmarks that measure the wheels together. Of three, two at least are honest. [derived]
    landmark_count: int = 3
    # The age of a measured speed: half its window, and the age of a sample. [derived]
    speed_lag_s: float = 0.08
    # A step of the count, with a margin. [chosen]
    count_m: float = 0.002
    # A wheel that was not heard for this long starts its bounds afresh. [chosen]
    rejoin_ns: int = 500_000_000
    # Of the slip that may have gone unseen, this share counts against a measured size. [tuned]
    likely_slip_share: float = 0.2


class ReckoningTuning(NamedTuple):
    """The speed while no wheel grips."""

    # A slipping wheel is heeded while this near the prediction. [tuned]
    near_mps: float = 0.35
    # ... plus this share of the speed. [tuned]
    near_share: float = 0.01
    # The filter's gain on speed. [tuned]
    speed_gain_per_s: float = 8.0
    # Its gain on acceleration. [tuned]
    trend_gain_per_s2: float = 10.0
    # The cable's mean speed is carried forward by no more, or the filter would swing. [derived]
    longest_lead_s: float = 0.4


class AccelerationTuning(NamedTuple):
    """The train's acceleration."""

    # Gripping wheels accelerate this much alike, whatever their sizes. [tuned]
    alike_mps2: float = 0.35
    # A larger swing keeps wheels in doubt, even if they swing in step. [tuned]
    swing_mps2: float = 0.7
    # Time constant of the steady acceleration. [tuned]
    steady_filter_s: float = 0.8
    # That of the present acceleration, during slip. [tuned]
    slip_filter_s: float = 1.5
    # That of the steady one, during slip. [tuned]
    steady_slip_filter_s: float = 4.0
