"""What is really so at one moment. The controller never sees it."""

from msgspec import Struct


class Truth(Struct, frozen=True, gc=False):
    time_ns: int
    position_m: float
    speed_mps: float  # forwards positive
    danger_point_m: float  # as the signals now stand
    pushed: bool = False  # by a shunter
    end_of_authority_m: float | None = None  # None in a recording that predates it
    ends_at_red: bool = False  # the authority ends at a red signal
    emergency_brake: bool = False  # by the relays, as the train sees them
    service_brake: bool = False
    towed: bool = False  # it follows a real wheel
    unattended: bool = False  # the driver has left for the night
    card_disputed: bool = False  # the last echo that the driver saw was not of his card
    far_cab: bool = False  # it leads, so the front is the other end and faces the other way
    automatic: bool = False  # the train obeys the traction and brake device, not the driver
    doors_released: bool = False
    doors_open: bool = False
    energy_kwh: float | None = None  # net, since the run began; only with automatic driving
