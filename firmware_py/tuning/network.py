"""Gains and thresholds of locating on a network."""

from typing import NamedTuple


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
