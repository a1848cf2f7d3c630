"""Points on the WGS 84 ellipsoid, in metres from the earth's centre."""

import math
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3


def earth_centred_m(latitude_deg: float, longitude_deg: float) -> tuple[float, float, float]:
    return _convert(latitude_deg, longitude_deg, math)


def earth_centred_rows_m(
    latitudes_deg: ArrayLike, longitudes_deg: ArrayLike
) -> NDArray[np.float64]:
    return np.stack(_convert(latitudes_deg, longitudes_deg, np), axis=-1)


def _convert(latitude_deg: Any, longitude_deg: Any, maths: ModuleType) -> tuple[Any, Any, Any]:
    latitude, longitude = maths.radians(latitude_deg), maths.radians(longitude_deg)
    sine = maths.sin(latitude)
    normal_m = _EQUATOR_M / maths.sqrt(1 - _ECCENTRICITY_SQUARED * sine * sine)
    from_axis_m = normal_m * maths.cos(latitude)
    return (
        from_axis_m * maths.cos(longitude),
        from_axis_m * maths.sin(longitude),
        normal_m * (1 - _ECCENTRICITY_SQUARED) * sine,
    )
