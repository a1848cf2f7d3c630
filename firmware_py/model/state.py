"""What the controller believes and decides in one frame."""

from msgspec import Struct


class Driving(Struct, frozen=True, gc=False):
    """Where a train with automatic driving is in its service."""

    by: str  # automatic, manual or failed
    call: int  # the one that it runs to or stands at, counted from 0
    next_stop: str | None  # that call's station
    stop_distance_m: float | None  # to its mark; negative beyond it
    at_stop: bool
    doors: str  # closed, released or open
    planned_s: float | None  # for the leg to that call
    time_in_hand_s: float | None  # negative when late


class State(Struct, frozen=True, gc=False):
    time_ns: int
    mode: str
    status: str
    monitoring: str  # ceiling, target or release
    located: bool
    position_m: float | None
    min_m: float | None
    max_m: float | None
    source: str
    speed_mps: float  # forwards positive
    cable_speed_mps: float | None  # from successive addresses alone
    slipping: bool
    wheel_diameters_mm: list[float]
    ceiling_mps: float
    permitted_mps: float
    intervention_mps: float
    target_mps: float | None
    target_distance_m: float | None
    release_mps: float
    end_of_authority_m: float | None
    danger_point_m: float | None
    aspect: str | None
    emergency_brake: bool
    service_brake: bool
    traction_cut: bool
    acknowledge_wanted: bool
    faults: tuple[str, ...]
    # The speed's hard bounds, forwards positive. None while no wheel has been heard.
    min_speed_mps: float | None = None
    max_speed_mps: float | None = None
    reduced_adhesion: str | None = None  # its cause: slip, driver, line or balise
    far_cab: bool = False  # it leads, so the train faces against the mission's direction
    driving: Driving | None = None
    limited_by: str = ""  # what accounts for most of the interval's width
