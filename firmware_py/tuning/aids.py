"""Gains and thresholds of the accelerometer and the radar."""

from typing import NamedTuple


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
