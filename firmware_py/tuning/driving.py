"""Gains and thresholds of automatic driving and its plans."""

from typing import NamedTuple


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
