"""What disturbs the rail current. Currents are RMS amperes."""

from typing import Annotated

from msgspec import Meta

from firmware_py.model.base import Data

Amps = Annotated[float, Meta(ge=0, le=1000)]


class Disturbance(Data, frozen=True, kw_only=True):
    """The defaults are mild enough for every system, the 50 Hz AC code included."""

    mains_amps: Amps = 0.2
    mains_hz: Annotated[float, Meta(ge=45, le=65)] = 49.97
    # Harmonic n, up to the 71st, carries this share of the mains current, divided by n.
    odd_harmonics: Annotated[float, Meta(ge=0, le=10)] = 1.0
    even_harmonics: Annotated[float, Meta(ge=0, le=10)] = 0.0
    noise_amps: Amps = 0.1  # white, measured below 4 kHz
    crosstalk_amps: Amps = 0.04  # of the next track's code; its DDX comes in proportion
    # From a joint to where the coil hears the next section: about its lead on the first axle.
    dead_stretch_m: Annotated[float, Meta(ge=0, le=50)] = 2.0
    carrier_error_hz: Annotated[float, Meta(ge=-10, le=10)] = 0.1
    keying_error: Annotated[float, Meta(ge=-0.2, le=0.2)] = 0.001  # of low frequencies and tempo
    clock_error_ppm: Annotated[float, Meta(ge=-5000, le=5000)] = 30.0  # positive if it runs fast
