"""What the two promises rest on: the bounds that an honest sensor and the rail are taken to keep.

If the world breaks one of these, the interval may lose the truth. docs/safety.md gives the argument
that each serves. A name ends in its unit, and a comment gives the meaning and then the origin:
[assumed] is the project's own assumption, which has met no real device. The other origins are
second-hand, and claim no conformance.
"""

import math
from typing import Final, NamedTuple


class FaultModel(NamedTuple):
    # --- Wheels and tachometers ---
    # How far a gripping wheel may run ahead of the train or lag, as a share of the speed. [assumed]
    creep_share: float = 0.006
    # How far a sample's real time may be from its stamp. [assumed]
    sample_jitter_s: float = 0.002
    # No train is faster, so a larger step of the count is a jump. [assumed]
    top_speed_mps: float = 170.0
    # A slip shows only once the wheels have gained this much running. [assumed]
    unseen_slip_s: float = 0.02
    # Added to each end of the interval, for the counters' steps. [assumed]
    margin_m: float = 0.05
    # How far a wheel's size may change in a night while its ratio to its twin's stays within the
    # same share. Work on both alike is taken to move the train or to end its sleep. [assumed]
    overnight_size_share: float = 0.003
    # Between two edges of a pulse tachometer, a gripping wheel changes speed no faster. [assumed]
    rim_change_mps2: float = 3.0
    # A slower train counts as standing. [assumed]
    standstill_mps: float = 0.03

    # --- The rail ---
    # Under reduced adhesion the rail's peak coefficient at 72 km/h is at least `reduced_adhesion`
    # of the rules. Its default, 0.05, is the least at which slide protection is tested. [EN 15595,
    # unconfirmed]
    # From each speed in km/h, the share of that peak which slide protection turns into braking.
    # Polach's creep force on wet rail, at a slide of 25 % but at most 30 km/h, gives 0.83 at
    # 40 km/h, 0.67 at 80 km/h and 0.58 from 120 km/h on. A real slide is mostly half as deep.
    # [Polach 2005]
    slide_protection_shares: tuple[tuple[float, float], ...] = ((0, 0.8), (40, 0.65), (80, 0.55))
    # --- Slip and slide ---
    # While a wheel slips or slides, the rail gives at least this: three quarters of an adhesion of
    # 0.04. [derived]
    slipping_rail_mps2: float = 0.3
    # A slide that has not shown is near the creep curve's peak, where the rail gives this much
    # more: together, 0.8 of an adhesion of 0.05. [derived]
    peak_force_mps2: float = 0.1
    # Driven wheels creep only once the train uses this share of its traction, since a drive is
    # built for an adhesion of 0.2 and the rail has 0.05. [derived]
    creeping_force_share: float = 0.25
    # The slide at the peak of the creep curve, over the root of speed times deceleration. It is
    # 0.21 on wet rail and 0.19 on leaves. [Polach]
    peak_slide_ratio: float = 0.22
    # Beyond that peak, the slide is at most this times the recent rise in the wheel's deceleration.
    # [derived]
    runaway_s: float = 2.0
    # A wheel can lock unseen below this speed. [assumed]
    unseen_lock_mps: float = 0.3
    # Creep control holds a wheel no further ahead: the peaks lie at up to 1.4 m/s. [Polach]
    unseen_creep_mps: float = 1.5
    # ... plus this share of its speed. [assumed]
    unseen_creep_share: float = 0.02
    # ... and this share more, once it has broken away. [assumed]
    spin_share: float = 0.1
    # A wheel that has not jumped as it began to creep is no further ahead than this. [assumed]
    gentle_creep_mps: float = 0.3
    # ... plus this share of its speed, which is above Polach's peak from 1 m/s on. [derived]
    gentle_creep_share: float = 0.12
    # Slide protection holds a wheel within this share of the train's speed. Real ones hold 5 to 25
    # %. [assumed]
    slide_share: float = 0.5
    # ... plus this speed. [assumed]
    slide_mps: float = 1.0
    # Above this speed no wheel locks. [EN-15595]
    locking_mps: float = 30 / 3.6
    # One that is locked for this long has a twin that is slower than a walk. The standard allows
    # 0.4 s. [EN-15595]
    lock_at_speed_ns: int = 1_000_000_000
    # A wheel that has stood for this long is not locked: the train stands. [assumed]
    longest_lock_ns: int = 4_000_000_000
    # A wheel that slips by more, or against the force on it, comes back at least this often.
    # [assumed]
    regrip_ns: int = 1_500_000_000
    # A wheel grips this soon after the desk reports that traction or brake is off. [assumed]
    recovery_ns: int = 1_000_000_000
    # A passing slip may hide the train's change of speed for this long. [assumed]
    slip_onset_s: float = 0.35
    # ... and, while two wheels agree, by at most this share of the speed. [assumed]
    alike_slip_share: float = 0.1
    # ... or, at a crawl, where their agreement says little, by this speed. [assumed]
    alike_slip_mps: float = 0.25
    # The mean passing slip that can hide within two wheels' agreement. [assumed]
    unseen_slip_share: float = 0.009
    # That which one wheel cannot reveal by itself. [assumed]
    lone_slip_mps: float = 0.2
    # ... up to this share of its speed. [assumed]
    lone_slip_share: float = 0.3

    # --- Radar and accelerometer ---
    # How far an honest radar's scale may be off, by its mounting, its tilt and the track bed.
    # Schubert (1995) gives about 1 %. [assumed]
    radar_scale_share: float = 0.015
    # The standard deviation of one of its readings: this speed. [assumed]
    radar_noise_mps: float = 0.03
    # ... plus this share of the speed. [assumed]
    radar_noise_share: float = 0.003
    # An honest accelerometer's offset is no larger, with the gradient that it may have taken for
    # one. An ADXL355's is 75 mg at most. [assumed]
    accelerometer_offset_mps2: float = 1.5
    # The truth is within this many sigmas of the inertial filter, if all that it hears is honest.
    # [assumed]
    inertial_sigmas: float = 4.0
    # ... plus this speed, for the accelerometer's latency. [assumed]
    inertial_mps: float = 0.04
    # On average over a run, it is within this many, and the latency does not add up. [assumed]
    inertial_mean_sigmas: float = 3.0
    # Added to both, as a share of the speed: the creep of wheels under a small force. [Polach]
    inertial_share: float = 0.003
    # A lie that the accelerometer begins with no radar to watch shows as a change of its reading,
    # and is no larger than this times that change. [assumed]
    unwatched_lie_ratio: float = 1.5
    # ... plus this, which its scatter can hide. [assumed]
    unwatched_lie_mps2: float = 0.05
    # That holds for this long after the radar has dropped out. [assumed]
    longest_drop_out_s: float = 15.0
    # The accelerometer's vehicle takes the mean slope over this length. [assumed]
    bogie_spacing_m: float = 14.0

    # --- Forces ---
    # A shunter adds at most this. [assumed]
    push_mps2: float = 0.35
    # ... to a train that is slower than this. [assumed]
    shunting_mps: float = 3.0
    # Other forces that the controller does not know of, such as wind, add at most this. [assumed]
    unknown_force_mps2: float = 0.05
    # The traction's power is at most this times the train file's. [assumed]
    power_ratio: float = 1.1
    # The running resistance is at most this times the train file's. [assumed]
    resistance_ratio: float = 1.5
    # After the emergency brake is commanded, traction lasts its stated time and this: the watchdog,
    # the relay and the force's decay. [derived]
    traction_gone_ns: int = 800_000_000

    # --- Cable, balises and joints ---
    # How far from its crossing a wire of the cable may be misread. [assumed]
    crossing_m: float = 0.02
    # The length of the longest group: eight balises, 12 m apart. [SUBSET-040]
    group_span_m: float = 84.0
    # The most between two balises of a group. [SUBSET-040]
    balise_spacing_m: float = 12.0
    # How far a joint may be from where DDX puts it, in whole metres. [assumed]
    joint_place_m: float = 1.5
    # How far beyond a joint a coil may hear nothing, until the first axle has followed. [assumed]
    dead_stretch_m: float = 4.0

    # --- Satellite receiver and gyro ---
    # An honest fix at a reliability of 1 is this near the truth. It grows as that falls. [assumed]
    fix_error_m: float = 5.0
    # Multipath that neither HDOP nor satellite count announces adds up to this. [assumed]
    multipath_m: float = 10.0
    # How far beside the centre line the antenna may be, apart from the fix's error. [assumed]
    track_width_m: float = 5.0
    # A receiver is led away for no longer; it may then stay off. In a log, no lie lasts longer.
    # [assumed]
    longest_lie_s: float = 120.0
    # The same for a log without a wheel. [assumed]
    longest_wheelless_lie_s: float = 25.0
    # A receiver or gyro may become this late at any time without showing it. [assumed]
    unnoticed_delay_s: float = 0.45
    # The estimate is this near the truth at the moment when a lie begins. [assumed]
    estimate_sigmas: float = 3.0
    # An honest gyro is no later than this. [assumed]
    gyro_latency_s: float = 0.05
    # Slip distorts a stretch by no more than this. [assumed]
    slip_sigmas: float = 4.0
    # How far an honest gyro's gain may be off. [assumed]
    gyro_gain_share: float = 0.05
    # The truth lies among the shifts whose cost is within this of the best. [assumed]
    valley_sigmas: float = 5.0
    # The largest bias of an honest gyro. [assumed]
    gyro_bias_rps: float = math.radians(3.0)
    # How fast that bias can change. [assumed]
    gyro_bias_drift_rps2: float = math.radians(0.002)

    # --- Doors ---
    # The doors are shut this long after their release has ended, whatever their loop says before.
    # [assumed]
    door_closing_ns: int = 4_000_000_000

    # --- The jog ---
    # From the controller's command until the jog's traction has gone. [assumed]
    jog_traction_lag_s: float = 0.1


BOUNDS: Final = FaultModel()
