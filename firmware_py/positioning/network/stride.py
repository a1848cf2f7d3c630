"""The record that carries odometry and gyro to the hypotheses."""

from msgspec import Struct


class Stride(Struct, gc=False):
    """What wheel and gyro have counted since the hypotheses last moved."""

    span_s: float = 0.0
    run_m: float = 0.0  # by the wheel, with its sign
    slip_m: float = 0.0  # the likely error that slip has added to it
    turn_rad: float = 0.0
    turning_s: float = 0.0  # the part of the span that the gyro covers
    uneven_rad2: float = 0.0  # the variance of the turn, from the rate's changes between samples
    gyro_period_s: float = 0.0
