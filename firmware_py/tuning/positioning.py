"""Gains and thresholds of the estimator and its sources."""

import math
from typing import NamedTuple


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
