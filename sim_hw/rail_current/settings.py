"""What is on the rails. Currents are RMS amperes, but for the height of a polar pulse."""

from firmware_py.model.base import Data
from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import Aspect, Cycle, System
from sim_hw.trackside.disturbance import Amps


class Transmission(Data, frozen=True, kw_only=True):
    """Give an aspect or a low frequency. With neither, the section carries its DDX alone."""

    system: System
    carrier_hz: float = 0.0  # may be off the nominal one, as 1701.4 is; polar frequency has none
    aspect: Aspect | None = None
    low_hz: float | None = None
    cycle: Cycle = "A"
    amps: Amps | None = None  # by default 2 for the pulse codes, and 0.6 for the others
    deviation_hz: float | None = None  # by default the table's
    ddx: DdxMessage | None = None
    ddx_amps: Amps = 0.6
