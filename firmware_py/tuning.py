"""Gains and thresholds of odometry, positioning and driving. Safety rests on `fault_model`.

A poor value here costs accuracy or availability. A name ends in its unit, and a comment gives the
meaning and then the origin: [tuned] on simulated runs and the test journeys, [chosen] as a round
figure that nothing is sensitive to, or [derived] from another fact.
"""

import math
from typing import Final, NamedTuple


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


class InertialTuning(NamedTuple):
    """The filter that follows the accelerometer."""

    # Its spread of position while it knows none. [chosen]
    lost_m: float = 1e4
    # ... and of speed. [chosen]
    lost_mps: float = 50.0
    # The likely offset of an accelerometer at power-up: 30 mg. [ADXL355]
    offset_sigma_mps2: float = 0.3
    # The likely error of its gain. [assumed]
    gain_sigma_share: float = 0.008
    # What the body's pitch usually adds to it, at 1 mrad for each m/s2. [assumed]
    usual_pitch_share: float = 0.01
    # The spread of that. [assumed]
    pitch_sigma_share: float = 0.008
    # The variance of a standing train's speed, times the time over which it is taken. [chosen]
    standing_m2_per_s: float = 2e-6
    # The reading is steady if filters of these two time constants agree. [chosen]
    steady_filters_s: tuple[float, float] = (0.05, 0.5)
    # ... to within this. [tuned]
    steady_mps2: float = 0.015
    # ... plus the scatter of a mean over this long. [tuned]
    steady_mean_s: float = 0.01
    # How far its offset wanders in a second; in 100 s it is ten times as far. [derived]
    offset_wander_mps2: float = 0.00025
    # The variance that the speed gains each second, beyond the readings' scatter. [tuned]
    speed_m2_per_s3: float = 1e-5
    # Time constant of that scatter. [chosen]
    scatter_filter_s: float = 1.0
    # What the unevenness of the track adds to the slope: 0.4 mg. [assumed]
    uneven_track_mps2: float = 0.004
    # The error of a known slope lasts for about this far. [chosen]
    known_slope_m: float = 12.0
    # ... and that of an unknown one. [chosen]
    unknown_slope_m: float = 400.0
    # With a wider interval than this, the slope counts as unknown. [chosen]
    vaguest_m: float = 300.0
    # With no accelerometer, the acceleration is about this large. [chosen]
    free_acceleration_mps2: float = 0.7
    # ... and lasts this long. [chosen]
    free_acceleration_s: float = 5.0
    # Time constant of the force. [chosen]
    force_filter_s: float = 0.15
    # A wheel grips under this force, two thirds of what the poorest rail gives. [derived]
    light_force_mps2: float = 0.22
    # A wheel counts again once it has kept to the speed this long, or the force was small. [tuned]
    regrip_s: float = 1.0
    # A wheel slips if it is further from the speed than this. [tuned]
    near_mps: float = 0.05
    # ... plus this share of it. [tuned]
    near_share: float = 0.004
    # ... plus this many sigmas of the filter. [tuned]
    slip_sigmas: float = 3.0
    # A slip that lasts for longer is no passing one, and shows poor rail. [chosen]
    held_s: float = 1.2
    # Between passing slips, a wheel grips if it keeps level with the speed for this long. [tuned]
    plateau_s: float = 0.1
    # ... to within this share of the distance at which it would count as slipping. [tuned]
    plateau_share: float = 0.15
    # ... and the filter is sure of the speed to this. [tuned]
    plateau_sigma_mps: float = 0.2
    # ... plus this share of it. [tuned]
    plateau_sigma_share: float = 0.01
    # A wheel's errors last for about this long, so it is heard no more often. [chosen]
    wheel_period_s: float = 0.5
    # Under force it is heard no more often than this. [tuned]
    forced_period_s: float = 5.0
    # ... and is then good to this times the root of speed times force: a third of the slide at the
    # creep curve's peak. [derived]
    forced_ratio: float = 0.07
    # The likely error of a gripping wheel: this speed. [tuned]
    wheel_sigma_mps: float = 0.015
    # ... plus this share of its speed. [tuned]
    wheel_share: float = 0.001
    # ... plus this share for each m/s2 of force: over twice the creep on wet rail. [Polach]
    creep_per_mps2: float = 0.01
    # A sliding wheel's usual lag, as a share of its speed. [EN-15595]
    usual_slide_share: float = 0.14
    # The spread of that. [assumed]
    slide_sigma_share: float = 0.1
    # The variance that this share gains each second. [tuned]
    slide_per_s: float = 1e-5
    # How far slide protection swings about it. [tuned]
    slide_scatter_share: float = 0.03
    # How long a swing lasts. [tuned]
    slide_cycle_s: float = 2.0
    # It has settled after this long. [chosen]
    slide_settles_s: float = 3.0
    # It holds no share below this speed. [chosen]
    slowest_slide_mps: float = 1.5
    # The likely error of a radar's scale. [assumed]
    radar_sigma_share: float = 0.005
    # The variance that the track bed adds to it each metre. [tuned]
    bed_per_m: float = 4e-8
    # ... up to this far. [chosen]
    bed_m: float = 200.0
    # A correction of the run is paid out at this share of the speed at most. [chosen]
    correction_share: float = 0.3
    # The likely error of a speed that is taken over from another filter. [chosen]
    reopened_mps: float = 0.3
    # A reading that is more sigmas off is refused. [chosen]
    gate_sigmas: float = 5.0


class AidsTuning(NamedTuple):
    """The accelerometer and the radar together."""

    # An older reading of the accelerometer is not used. [chosen]
    accelerometer_age_ns: int = 150_000_000
    # The radar has dropped out after this long with no reading: two may be missed. [chosen]
    radar_gap_ns: int = 260_000_000
    # It counts again from this many readings. [chosen]
    radar_start_count: int = 4
    # Time constant of its filter. [tuned]
    radar_filter_s: float = 0.2
    # Its speed's bounds allow for this times a reading's noise: five of the filter's. [derived]
    radar_sigmas: float = 3.0
    # Those of its distance allow for this. [tuned]
    radar_mean_sigmas: float = 0.5
    # The noise of its acceleration. [tuned]
    trend_noise_mps2: float = 0.25
    # A source is set aside once it has been ruled out for this long. [chosen]
    verdict_s: float = 0.5
    # It counts again once it has been borne out for this long. [chosen]
    probation_s: float = 15.0
    # A slower wheel counts as locked at the end of a slide. [chosen]
    locked_mps: float = 0.1
    # The radar shows an accelerometer's lie within this time. [chosen]
    watch_s: float = 2.0
    # The accelerometer may be frozen once it has repeated a reading for this long. [chosen]
    frozen_s: float = 0.15
    # The filters are given a place no more often than this. [chosen]
    place_m: float = 40.0
    # ... and none that is vaguer than this. [chosen]
    vaguest_place_m: float = 30.0
    # The likely error that the timing of a place adds. [chosen]
    timing_m: float = 0.1
    # How far the accelerometer's vehicle may be from where the bench file puts it. [chosen]
    mounting_m: float = 1.0
    # The radar measures the wheels this often, until something better has. [chosen]
    sizing_ns: int = 1_000_000_000
    # The estimator's size of a wheel is no better than this. [chosen]
    size_sigma_share: float = 0.001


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


class EstimatorTuning(NamedTuple):
    """The estimator and the locator."""

    # The estimate's likely error grows by this share of what the interval grows. [tuned]
    sigma_per_slack_share: float = 0.25
    # The run says that the layout keeps the interval wide after this many groups in a row that
    # could each have been another. [chosen]
    ambiguous_group_count: int = 4
    # The position is credited to a source for this far after it was used. [chosen]
    source_reach_m: float = 2.0
    # When the estimate is overruled, this share of the odometer's first uncertainty returns.
    # [tuned]
    reopened_rate_share: float = 0.2
    # The position is lost once this many groups in a row are refused, with nothing else to
    # decide. [chosen]
    refused_group_count: int = 2
    # At start-up the sources get this long before their silence counts. [chosen]
    first_look_ns: int = 100_000_000
    # The position is lost once nothing has measured the speed for this long. Until then the
    # interval only widens. [chosen]
    max_blind_ns: int = 10_000_000_000


class DriftTuning(NamedTuple):
    """The Kalman filter for noisy sources."""

    # Process noise of the position. [tuned]
    position_m2_per_m: float = 5e-4
    # That of the wheel's scale, which moves by about 0.1 % in 1.5 km. [tuned]
    scale_variance_per_m: float = 7e-10
    # That of the speed, in a log without a wheel. [tuned]
    speed_m2_per_s3: float = 1.5
    # The first guess of creep: a driven wheel runs ahead, and a braked one lags. [tuned]
    usual_creep_per_mps2: float = -0.003
    # The likely error of that guess. [tuned]
    creep_sigma_per_mps2: float = 0.008
    # Square metres of variance for each m2/s2 of kinetic energy gained or lost. [tuned]
    uneven_creep_s2: float = 0.001
    # Time constant of a receiver's slow error. [tuned]
    wander_s: float = 30.0
    # That of its offset along the track, which turns with the track. [tuned]
    offset_s: float = 400.0
    # Beyond this nothing is known, and the covariance would lose its precision. [chosen]
    max_sigma_m: float = 1e4


class GateTuning(NamedTuple):
    """The gate for noisy sources."""

    # Observations in a row that make a claim, or a fault. [chosen]
    confirming_count: int = 3
    # The largest innovation that passes. [chosen]
    gate_sigmas: float = 4.0
    # The same for a source that is set aside, which must come back nearer. [tuned]
    return_sigmas: float = 2.5
    # Another source's support of the estimate counts for this far. [chosen]
    backing_m: float = 3000.0


class CableTuning(NamedTuple):
    """The coded cable."""

    # The weakest usable signal of wire R, of the receiver's 32767. [chosen]
    min_reference_count: float = 2000.0
    # A bit is undecided while its wire is below this share of R. [chosen]
    min_signal_share: float = 0.25
    # A finer reading than this cannot be followed by odometry, and is put into such cells. [chosen]
    finest_cell_m: float = 0.05
    # The least likely error of an address. [tuned]
    min_sigma_m: float = 0.01
    # The likely error of a scan's time. [tuned]
    timing_sigma_s: float = 0.0005
    # Scans that must agree before the cable is first used. [chosen]
    agreeing_scan_count: int = 3
    # Scans further apart are no sequence. [chosen]
    unbroken_ns: int = 100_000_000
    # Addresses that are refused for this long are a fault. [chosen]
    report_after_ns: int = 200_000_000
    # An address is stuck once the wheels have surely run this many cells. [chosen]
    stuck_cell_count: int = 3
    # The cable's speed is the mean over this long. [tuned]
    speed_window_ns: int = 500_000_000
    # ... or at least this long. [tuned]
    min_speed_window_ns: int = 200_000_000
    # The fewest addresses that give a speed. [chosen]
    speed_reading_count: int = 4
    # The fewest cells: more than flicker at a crossing, or a lie that passes unnoticed. [chosen]
    speed_cell_count: float = 2.5
    # The speed bridges a gap this long, since the trackside feeds a train that has no position
    # only for 0.1 s in every 0.4 s. [derived]
    speed_gap_ns: int = 600_000_000
    # Older addresses give no speed. [chosen]
    max_speed_window_ns: int = 4_000_000_000
    # A speed lapses once the address has not changed over this many cells. [chosen]
    overdue_cell_count: float = 1.5
    # The longest usual time from one scan to the next, and on to its frame. [derived]
    scan_gap_s: float = 0.05


class JointTuning(NamedTuple):
    """Track-circuit joints."""

    # The odometer is remembered for this long, which the receiver may take to find a joint.
    # [derived]
    kept_s: int = 15
    # ... and this often. [chosen]
    mark_rate_hz: int = 50


class GnssTuning(NamedTuple):
    """The satellite receiver."""

    # From this coefficient on, a fix is taken. [chosen]
    high_reliability_share: float = 0.6
    # Below this one, it is ignored. [chosen]
    low_reliability_share: float = 0.2
    # So few satellites give no fix. [derived]
    fewest_satellite_count: int = 3
    # More do not raise the coefficient. [chosen]
    plenty_satellite_count: int = 8
    # Nor does a lower HDOP. [chosen]
    ideal_hdop: float = 1.2
    # The factor for a figure that the receiver does not give. Two make a middling fix. [chosen]
    unstated_share: float = 0.7
    # A fix's own noise, at a reliability of 1. [tuned]
    noise_m: float = 0.8
    # The slow error that it shares with its neighbours, likewise. [tuned]
    wander_m: float = 1.2
    # The error that lasts for many minutes, whatever the reliability. [tuned]
    offset_m: float = 0.8
    # The likely error of a fix's time, as a share of its range: that of an even spread. [derived]
    latency_share: float = 0.29
    # The receiver's speed is summed for this long before it is set beside the wheels'. [chosen]
    doppler_span_s: float = 0.9
    # The error of its mean over that time, with the wheels' uneven creep. [tuned]
    doppler_noise_mps: float = 0.05
    # It has no sign, so its noise makes it too high below this. [chosen]
    least_doppler_mps: float = 0.5
    # A fix is kept this often, to check later ones against. [chosen]
    remembered_every_ns: int = 1_000_000_000
    # This share of an error across the track is expected along it too. [tuned]
    aside_share: float = 0.2
    # The error of a middling fix lasts this long. [tuned]
    reflection_s: float = 4.0
    # With nothing else to go by, the pass nearer the line's start is preferred by this much.
    # [tuned]
    earlier_pass_m2: float = 3.0
    # An estimate this vague expects anything, so one fix must not move it. [tuned]
    wide_gate_m: float = 4.0
    # Fixes must agree for this long to make a start. [chosen]
    starting_s: float = 1.0
    # Fixes inside the interval are followed once they have been refused for this long. [tuned]
    insisting_s: float = 30.0
    # An older fix says nothing of the present. [chosen]
    fresh_ns: int = 2_500_000_000
    # Fixes that are refused for this long are a fault. [chosen]
    report_after_ns: int = 1_000_000_000
    # A larger difference of two fixes, in one fix's noise, is a step. [chosen]
    step_sigmas: float = 5.0
    # With no wheel, the second fix of a sequence may imply up to this speed. [chosen]
    max_speed_mps: float = 100.0
    # ... and later ones this acceleration. [chosen]
    usual_acceleration_mps2: float = 1.5
    # Time constant of the speed from fixes. [tuned]
    speed_filter_s: float = 1.0
    # Two fixes of one frame are taken to be this far apart. [chosen]
    same_frame_s: float = 1e-3
    # A sequence ends after this long, or this many of the receiver's periods if that is longer.
    # [chosen]
    gap_s: float = 2.5


class NetworkTuning(NamedTuple):
    """The hypotheses on which track of a network the train is. A log ratio is against the best."""

    # --- The sensors ---
    # The receiver's slow error on each axis. [tuned]
    wander_m: float = 0.9
    # ... and how long it lasts. [tuned]
    wander_s: float = 40.0
    # The error that it and the map keep for longer. [tuned]
    offset_m: float = 0.9
    # ... and how long that lasts. [tuned]
    offset_s: float = 600.0
    # A fix's own noise at a reliability of 1, until it has been learnt. [chosen]
    first_noise_m: float = 0.7
    # It is never learnt as more. [chosen]
    most_noise_m: float = 4.0
    # No fix counts as better, since the map is not. [tuned]
    least_noise_m: float = 0.4
    # Fixes that follow sooner share their noise. [chosen]
    noise_lasts_s: float = 0.5
    # The error of a fix that fits no hypothesis lasts this long. [tuned]
    stray_lasts_s: float = 4.0
    # Time constant with which trust in the fixes then returns. [tuned]
    stray_fades_s: float = 1.5
    # Such an error may also be a reflection that lasts, of up to about this. [tuned]
    step_m: float = 4.0
    # It fades over this run. [tuned]
    reflection_m: float = 150.0
    # ... and in this time. [tuned]
    reflection_s: float = 120.0
    # The likely error of a wheel's scale. [assumed]
    scale_share: float = 0.03
    # How fast that scale changes. [tuned]
    scale_variance_per_m: float = 2e-8
    # The error that creep and the map's length add. [tuned]
    position_m2_per_m: float = 2e-3
    # With no wheel, how fast the speed changes. [tuned]
    speed_m2_per_s3: float = 0.4
    # ... and its likely size before any is measured. [chosen]
    first_speed_mps: float = 25.0
    # The likely bias of a gyro: 0.3 degrees a second. [assumed]
    bias_rad_per_s: float = 0.005
    # How fast that bias changes. [assumed]
    bias_rad2_per_s3: float = 4e-9
    # The gyro's noise, summed into a heading. [assumed]
    heading_rad2_per_s: float = 5e-7
    # The variance that each radian of turn adds, for the gyro's scale and the cant. [tuned]
    turn_variance_rad: float = 1e-4
    # After a longer gap in its samples, the heading starts afresh. [chosen]
    gyro_gap_s: float = 2.5
    # A vehicle's body lies along a chord this long. [assumed]
    body_m: float = 14.0
    # The error of the map's heading, until it has been learnt. [chosen]
    first_map_rad: float = 0.01
    # It is never learnt as less. [tuned]
    least_map_rad: float = 0.003
    # It stays the same over this length. [tuned]
    map_error_length_m: float = 8.0
    # This share of a change of curvature is added to it. [tuned]
    rough_share: float = 0.25
    # ... and this much for each metre beyond the end of a route. [chosen]
    beyond_rad_per_m: float = 0.005
    # Added to a position's sigma for the confidence, for what the filter leaves out. [tuned]
    blur_m: float = 0.3
    # ... and the run in this time, for a fix's latency. [assumed]
    blur_s: float = 0.03
    # --- Growing and pruning ---
    # With no fix, the hypotheses move after this run. [chosen]
    stride_m: float = 2.5
    # ... or after this long. [chosen]
    stride_s: float = 1.0
    # A route reaches this far ahead of the train. [chosen]
    ahead_m: float = 20.0
    # ... and this far behind it. [chosen]
    rear_m: float = 60.0
    # The most hypotheses that are kept. [chosen]
    most_count: int = 40
    # Below this, one is dropped. [tuned]
    pruned_log_ratio: float = -15.0
    # ... except for this many. [chosen]
    spare_count: int = 2
    # ... that lie this near the fixes. [chosen]
    spare_m: float = 6.0
    # ... whose weight falls no lower than this. [chosen]
    least_log_ratio: float = -30.0
    # Two on one route are merged if they are this near, plus a sigma. [chosen]
    alike_m: float = 2.0
    # A train may seem to run this far past the end of a track. [chosen]
    overrun_m: float = 3.0
    # The interval also holds rivals that have this share of the weight together. [chosen]
    rival_share: float = 0.01
    # --- Reversals ---
    # A slower wheel may be standing. [chosen]
    moving_mps: float = 0.3
    # A stop may hide between two readings of a speed that changes this fast. [assumed]
    stopping_mps2: float = 1.2
    # The share of stops after which a train leaves the other way. [assumed]
    reversal_share: float = 0.1
    # A train that has run back this far has turned. [chosen]
    turning_m: float = 8.0
    # --- Starting and recovering ---
    # Hypotheses start on the tracks this near a fix. [chosen]
    seed_reach_m: float = 25.0
    # ... with this likely error along them. [chosen]
    seed_sigma_m: float = 4.0
    # A position that is vaguer than this is given up, unless fixes keep coming. [chosen]
    adrift_m: float = 60.0
    # A fix that lies further from the leader speaks against it. [tuned]
    strained_m: float = 3.2
    # ... if that is also this many times its noise. [chosen]
    strained_sigmas: float = 2.2
    # Such time counts in full from this speed on. [chosen]
    strained_mps: float = 8.0
    # After this much of it, hypotheses start on tracks that the train can have reached. [tuned]
    seeding_s: float = 4.0
    # ... which is where the way there is within this of the distance run. [chosen]
    graft_slack_m: float = 20.0
    # ... and has at most this many elements to search. [chosen]
    graft_legs_count: int = 200
    # After this much, they start anywhere. [chosen]
    anywhere_s: float = 25.0
    # ... as they do until the train has run this far. [chosen]
    young_m: float = 200.0
    # The weight that they start with. [tuned]
    seed_log_ratio: float = -12.0
    # Added for the wrong distance, and for an unseen turn; thrice if no way leads there. [chosen]
    leap_log_ratio: float = -1.4
    # One that lies this many times nearer to the fixes than the leader. [tuned]
    nearer_ratio: float = 2.5
    # ... gains at least this much log weight a second. [tuned]
    lift_per_s: float = 0.6
    # ... and once it has drawn level, leads by this. [chosen]
    lead_log_ratio: float = 3.0
    # One that lies that much further away than the leader loses this much a second. [tuned]
    sink_per_s: float = 0.1


class HeadingTuning(NamedTuple):
    """The gyro's heading history."""

    # The longest stretch that is matched. [tuned]
    longest_m: float = 320.0
    # Between the points that are kept. [chosen]
    spacing_m: float = 0.5
    # Running back this far begins a new stretch. [chosen]
    reversal_m: float = 2.0
    # A shorter gap in the samples is always bridged. [chosen]
    short_gap_s: float = 0.25
    # A longer one never is. [chosen]
    long_gap_s: float = 2.5
    # The error of a bias that was just measured. [tuned]
    known_bias_rps: float = math.radians(0.1)
    # The weight of one sample in the measured noise. [tuned]
    noise_gain_share: float = 0.02
    # One sample counts for at most this many times the noise so far. [tuned]
    noise_clip_ratio: float = 4.0
    # ... plus this. [tuned]
    least_walk_rad2_per_s: float = math.radians(0.03) ** 2
    # A standstill this long measures the bias. [chosen]
    resting_s: float = 3.0


class PlanningTuning(NamedTuple):
    """The run of least energy over a leg."""

    # A leg is cut into this many steps. [tuned]
    usual_step_count: int = 480
    # ... but none shorter than this, until the approach. [chosen]
    least_step_m: float = 8.0
    # ... and none longer than this. [chosen]
    long_step_m: float = 60.0
    # ... unless there would be more than this, which bounds one run's work. [derived]
    most_step_count: int = 2000
    # The step that ends at the mark is this long. [chosen]
    last_step_m: float = 0.03
    # ... and each one before it is longer by this factor. [chosen]
    step_ratio: float = 1.35
    # The worth of kinetic energy is kept for this many speeds at each place. [tuned]
    speed_count: int = 64
    # A corridor's edges are averaged with their neighbours this many times. [tuned]
    smoothing_count: int = 6
    # One slice of work covers this many places. [derived]
    slice_place_count: int = 80
    # At this price of a second, a run is all but the fastest. [tuned]
    highest_price_w_per_kg: float = 200.0
    # Each further price is lower by this factor. [tuned]
    price_ratio: float = 2.0
    # There are this many, so the lowest has a train hold about 30 km/h. [chosen]
    price_count: int = 12
    # A train does not coast below this speed, at which a small error would stall it. [chosen]
    floor_mps: float = 3.0
    # For still more time its speed is capped, and the cap is halved at most this often. [derived]
    halving_count: float = 8.0
    # ... but is never below this. [chosen]
    crawl_mps: float = 0.5
    # It brakes to a cap this hard. [chosen]
    slowing_mps2: float = 0.3
    # The search for a running time first changes the ease by this much. [chosen]
    first_stride_share: float = 0.05
    # ... and ends this near to the time. [chosen]
    aim_s: float = 0.1
    # ... or after this many runs. [chosen]
    most_run_count: int = 24
    # A run is kept while it would arrive this near to its time. [tuned]
    kept_within_s: float = 0.4
    # Between two looks at the time, the planner rests for this many of the stage's steps. [chosen]
    rest_count: int = 8
    # The corridors are worked out afresh after this many looks, or about half a minute. [chosen]
    look_count: int = 60
    # ... or once the traction has proved this much weaker or stronger. [chosen]
    replan_share: float = 0.05
    # The fastest run is known well enough to fix a leg's time this long after departure. [tuned]
    weighed_s: float = 40.0
    # ... or after this share of the leg's time, if that is sooner. [chosen]
    weighed_share: float = 0.25
    # A start loses this against a train with no delay and no limit on its jerk. [tuned]
    start_loss_s: float = 0.7
    # The fastest run allows this much for doubt about the speed and place on the way. [tuned]
    reserve_share: float = 0.006
    # ... and this for the start, the stop and each change between pulling and braking. [tuned]
    reserve_s: float = 2.2


class CurvatureTuning(NamedTuple):
    """Matching curvature with the map."""

    # The shortest stretch that is matched. [tuned]
    shortest_m: float = 50.0
    # Between two matches. [chosen]
    stride_m: float = 16.0
    # Searched beyond each end of the interval. [chosen]
    margin_m: float = 40.0
    # Bounds the cost of a frame. [chosen]
    max_shift_count: int = 2001
    # The likely error of the map. [tuned]
    map_sigma_m: float = 0.3
    # What a match loses for each metre that it lies behind the front. [tuned]
    stretch_share: float = 0.003
    # More slip than this excuses a stretch that does not fit. [tuned]
    notable_slip_m: float = 1.0
    # A match this sharp bears the estimate out. [tuned]
    sharp_sigma_m: float = 1.0
    # ... if its innovation is below this. [tuned]
    agreement_m: float = 2.5
    # How far matches on overlapping stretches repeat one another. [tuned]
    overlap_share: float = 0.5
    # Refused matches inside the interval are followed after this many. [tuned]
    insisting_count: int = 6
    # In a log, those outside it start afresh after this many. [tuned]
    restarting_count: int = 20
    # The weight of one match in the gyro's bias. [tuned]
    bias_weight_share: float = 0.05
    # A stretch that turns less measures that bias. [tuned]
    straight_rad: float = math.radians(15.0)
    # No fit is taken to be better than this. [tuned]
    floor_rad: float = math.radians(0.015)
    # Errors of map and gyro are alike over this length. [tuned]
    alike_m: float = 20.0
    # The share of a random walk in the slowest shape that a straight line leaves. [derived]
    walk_share: float = 0.02
    # A vaguer match is not clear. [tuned]
    max_sigma_m: float = 4.0
    # A stretch fits if its residual is below this. [tuned]
    misfit_rad: float = math.radians(0.4)
    # ... plus this share of its own shape. [tuned]
    misfit_share: float = 0.15


class DrivingTuning(NamedTuple):
    """Automatic driving: the speeds that it allows itself, and its control law."""

    # The control law runs this often. [chosen]
    step_ns: int = 50_000_000
    # It drives this far under each limit. [tuned]
    margin_mps: float = 0.25
    # Its curves keep this far behind the permitted speed's, and it stops this far back. [chosen]
    stand_off_m: float = 1.0
    # It waits this far before the end of its authority, clear of a signal's balises. [chosen]
    signal_stand_off_m: float = 8.0
    # It plans with no harder a deceleration. [chosen]
    comfort_mps2: float = 0.8
    # ... nor with more of the service brake, so that the rest is left for corrections. [tuned]
    planned_brake_share: float = 0.8
    # The jerk that it asks for: well under 0.75, since the gains are in doubt. [tuned]
    jerk_mps3: float = 0.45
    # The most that the demand itself changes, whatever the gains seem to be. [tuned]
    demand_rate_mps3: float = 0.52
    # The jerk is less at a start, when the brake's release adds to the traction's rise. [tuned]
    starting_jerk_mps3: float = 0.35
    # A start lasts up to this speed. [chosen]
    starting_mps: float = 0.5
    # The holding brake comes on at this rate, and a late brake eases at it. [chosen]
    taper_jerk_mps3: float = 0.3
    # Near a lower limit, the deceleration is this times the speed still to be lost. [chosen]
    taper_hz: float = 0.6
    # ... and near a stop this, which leaves time to learn the friction brake. [tuned]
    approach_hz: float = 0.25
    # The deceleration as the train stops. Its loss in that instant is felt as jerk. [tuned]
    final_mps2: float = 0.06
    # ... and the most that a late correction may make of it. [derived]
    last_mps2: float = 0.09
    # Acceleration asked for each m/s below the speed to follow. [tuned]
    gain_hz: float = 0.6
    # On a braking curve the gain is this times its deceleration over its speed. [tuned]
    closing_ratio: float = 4.0
    # ... but no more than this. [tuned]
    most_gain_hz: float = 1.5
    # A train that answers more slowly than this gets lower gains in proportion. [tuned]
    quick_delay_s: float = 1.5
    # The law also looks this far ahead, and twice as far. [derived]
    look_ahead_s: float = 0.8
    # Far above the approach curve, it brakes by this much more than just reaches the mark. [chosen]
    catch_up_mps2: float = 0.15
    # A curve's deceleration is scaled up for speeds to this many times its own. [chosen]
    most_excess_ratio: float = 2.0
    # The delay is that of a brake demand of at least this. [chosen]
    usual_brake_mps2: float = 0.5
    # The train is held once it is about to be slower than this. [tuned]
    stopped_mps: float = 0.03
    # ... where its curve allows less than this, which is 3 cm from the mark. [derived]
    arrived_mps: float = 0.08
    # The holding brake follows this much later. [tuned]
    holding_waits_s: float = 0.9
    # It holds by this much more than the gradient needs. [chosen]
    holding_mps2: float = 0.2
    # Uphill it takes up the gradient twice, and a fifth for the load. [derived]
    holding_ratio: float = 2.2
    # Below this speed uphill, traction and brake overlap. [tuned]
    crawl_mps: float = 1.0
    # ... so that together they are this times the gradient's pull. [chosen]
    overlap_ratio: float = 1.4
    # The overlap comes and goes in this time. [tuned]
    overlap_ramp_s: float = 2.0
    # ... and lasts this long after the train is held. [chosen]
    overlap_lasts_s: float = 3.0
    # It sets off towards a signal once this speed is allowed. [chosen]
    start_above_mps: float = 1.2
    # The traction on poor rail: what an adhesion of 0.05 gives, less a third. [derived]
    gentle_mps2: float = 0.33
    # Protection's brake is gone this long after its release, at most. [chosen]
    brake_release_s: float = 2.0
    # The brake's share in the curves changes in steps of this. [chosen]
    ability_step_share: float = 0.05
    # ... and only above this speed, when the filter has settled after a start. [tuned]
    ability_above_mps: float = 2.0
    # The allowance for doubt about the speed fades with this time constant. [tuned]
    doubt_eases_s: float = 5.0
    # Lower limits matter up to this times protection's horizon ahead. [chosen]
    reach_ratio: float = 2.0
    # It traces no more of their curves in one step. [chosen]
    curves_count: int = 1


class ResponseTuning(NamedTuple):
    """The model of how the train answers a demand, and the filter that learns it."""

    # The dead time of traction and electric brake. [chosen]
    fast_dead_s: float = 0.3
    # ... and their lag. [chosen]
    fast_lag_s: float = 0.4
    # The friction brake is taken to need this share of the train file's idle time. [chosen]
    idle_share: float = 0.8
    # ... of which this is dead time. [chosen]
    dead_share: float = 0.5
    # The electric brake begins to fade at 10 km/h. [chosen]
    fades_from_mps: float = 2.8
    # ... and is gone at 2 km/h. [chosen]
    faded_mps: float = 0.55
    # Before anything is learned, each force is this times its demand. [chosen]
    gain_ratio: float = 0.9
    # The spread of all three gains together, from the load. [chosen]
    load_sigma_ratio: float = 0.08
    # ... of the traction's and the electric brake's alone. [chosen]
    motor_sigma_ratio: float = 0.02
    # ... and of the friction brake's. [chosen]
    pad_sigma_ratio: float = 0.1
    # The spread of each delay. [chosen]
    late_sigma_share: float = 0.2
    # That of the acceleration which the model leaves out. [chosen]
    bias_sigma_mps2: float = 0.02
    # How far the speed wanders from the model in a second. [tuned]
    speed_drift_mps: float = 0.003
    # ... the unexplained acceleration. [tuned]
    bias_drift_mps2: float = 0.02
    # ... the motors' gains. [tuned]
    motor_drift_ratio: float = 0.002
    # ... and the friction brake's. [tuned]
    pad_drift_ratio: float = 0.01
    # While nothing is learned, the unexplained acceleration fades with this time. [chosen]
    bias_fades_s: float = 2.0
    # The noise of the odometer's distance. [tuned]
    distance_sigma_m: float = 0.001
    # ... plus this times the speed. [tuned]
    stamp_sigma_s: float = 0.001
    # Below this the brake may already hold the train, so nothing is learned. [chosen]
    least_speed_mps: float = 0.05
    # The error of the odometer's speed, when the filter starts from it. [chosen]
    speed_sigma_mps: float = 0.05
    # ... plus this share of it. [chosen]
    speed_sigma_share: float = 0.02
    # A learned gain or delay is used within this times the model's. [chosen]
    least_ratio: float = 0.5
    # ... and this. [chosen]
    most_ratio: float = 1.5


class CallsTuning(NamedTuple):
    """Stopping at a station, and leaving it."""

    # A stop is judged once the train has stood this long. [chosen]
    stood_ns: int = 1_000_000_000
    # A train that stands nearer than this before the mark has stopped short. [chosen]
    creep_within_m: float = 10.0
    # It creeps up no more often at one stop. [chosen]
    creeps_count: int = 3
    # A train this far beyond the door window has missed its call, and goes on. [chosen]
    missed_m: float = 50.0
    # The holding brake is on after this times its delay. [chosen]
    held_ratio: float = 1.2
    # The doors may be released until this long after a stop, unless it has no dwell. [chosen]
    least_open_s: float = 4.0
    # From the first demand until the train moves. [tuned]
    starting_s: float = 2.0


class DrivingWatchTuning(NamedTuple):
    """When automatic driving counts as failed."""

    # The train has run this far backwards. [chosen]
    backwards_m: float = 0.3
    # It has not moved this long after it was asked to. [chosen]
    start_ns: int = 10_000_000_000
    # It accelerates by this much more than its demands explain. [tuned]
    surplus_mps2: float = 0.35
    # ... for this long. [tuned]
    surplus_ns: int = 1_500_000_000
    # Each failure at one place adds this to the wait before it offers to try again. [chosen]
    retry_ns: int = 6_000_000_000
    # ... up to this many. [chosen]
    retries_count: int = 4
    # A train that has run this far is at another place. [chosen]
    headway_m: float = 50.0


class Tuning(NamedTuple):
    wheel: WheelTuning = WheelTuning()
    forces: ForcesTuning = ForcesTuning()
    grip: GripTuning = GripTuning()
    odometry: OdometryTuning = OdometryTuning()
    reckoning: ReckoningTuning = ReckoningTuning()
    inertial: InertialTuning = InertialTuning()
    aids: AidsTuning = AidsTuning()
    acceleration: AccelerationTuning = AccelerationTuning()
    estimator: EstimatorTuning = EstimatorTuning()
    drift: DriftTuning = DriftTuning()
    gate: GateTuning = GateTuning()
    cable: CableTuning = CableTuning()
    joint: JointTuning = JointTuning()
    gnss: GnssTuning = GnssTuning()
    network: NetworkTuning = NetworkTuning()
    heading: HeadingTuning = HeadingTuning()
    planning: PlanningTuning = PlanningTuning()
    curvature: CurvatureTuning = CurvatureTuning()
    driving: DrivingTuning = DrivingTuning()
    response: ResponseTuning = ResponseTuning()
    calls: CallsTuning = CallsTuning()
    driving_watch: DrivingWatchTuning = DrivingWatchTuning()


TUNING: Final = Tuning()
