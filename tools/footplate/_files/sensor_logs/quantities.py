"""What a log's columns can hold: each quantity's usual names, its units and its range."""

import math
import re
import unicodedata
from collections.abc import Iterator

from msgspec import Struct

_GRAVITY_MPS2 = 9.80665


class Unit(Struct, frozen=True):
    name: str
    factor: float  # to the unit of the log record
    spellings: str = ""  # a pattern for its words, run together

    def __neg__(self) -> "Unit":
        return Unit(self.name[1:] if self.factor < 0 else f"-{self.name}", -self.factor)


class Quantity(Struct, frozen=True):
    key: str  # in `--column`
    field: str  # in the log record
    names: tuple[str, ...]  # patterns for a name's words, run together; the surest comes first
    units: tuple[Unit, ...]  # the log record's comes first
    least: float
    most: float

    @property
    def title(self) -> str:
        return self.key.replace("_", " ")

    def unit_spelt(self, text: str) -> Unit | None:
        spelling = "".join(words_of(text))
        return next((unit for unit in self.units if re.fullmatch(unit.spellings, spelling)), None)


_PER_S = "(p|per)?s(ec|econd)?"
_METRES = "(m|meters?|metres?)"
_SPEEDS = (
    Unit("m/s", 1.0, f"{_METRES}{_PER_S}1?"),
    Unit("km/h", 1 / 3.6, "km(p|per)?h(r|our)?1?|kph"),
    Unit("mph", 0.44704, "mph|mi(les)?(per)?h(our)?"),
    Unit("knots", 1852 / 3600, "kn|kts?|knots?"),
    Unit("cm/s", 0.01, f"cm{_PER_S}"),
    Unit("mm/s", 0.001, f"mm{_PER_S}"),
    Unit("ft/s", 0.3048, f"ft{_PER_S}|fps"),
)
DEGREES_AND_MINUTES = Unit("ddmm", 1.0, "d?ddmm+|nmea")  # 4730.0 is 47.5 degrees
_ANGLES = (
    Unit("deg", 1.0, "(decimal)?deg(rees?)?[ne]?|dd"),
    Unit("1e-7", 1e-7, "(deg)?1?e7(deg)?"),
    Unit("1e-6", 1e-6, "(deg)?1?e6(deg)?|udeg"),
    Unit("rad", math.degrees(1), "rad(ians?)?"),
    Unit("semicircles", 180 / 2**31, "semicircles?"),
    DEGREES_AND_MINUTES,
)
_RECEIVER = "(gps|gnss|location|position|pos|fix|nav|rtk|raw|wgs84|shapept)*"
_INERTIAL = "(imu|ins|can|vehicle|train|body|raw)*"
_SPEED = "(speed|spd|velocity|vel|v)"
_WHEEL = "(wheels?|axle|tacho?(meter)?|odo(meter|metry)?|encoder)"
_ACCELERATION = "(linear)?(acceleration|accelerometer|accel|accl)"

TIME = Quantity(
    "time",
    "time_s",
    (
        "time",
        "timestamp",
        "t|ts|(elapsed|rel|relative|log|logging|run|sample)time(stamp)?|(time|seconds)?elapsed"
        "|(iso)?datetime(utc|local)?|date(and)?time|(unix|epoch|posix)(time(stamp)?)?"
        "|(utc|local|system|sys|host)(date)?time(stamp)?|time(stamp)?(utc|local|unix|epoch|iso)"
        "|(header)?stamp|zeit(stempel)?|temps|tiempo|tijd|时间|时间戳|時間|時刻|время",
        "utc|(gps|gnss|fix)(utc)?time(stamp)?|gpst|(gps)?i?tow|timeofweek|timeofday|timeboot|uptime"
        "|uhrzeit|heure|clock|",
    ),
    (
        Unit("s", 1.0, "s|secs?|seconds?|秒"),
        Unit("ms", 1e-3, "ms|msecs?|millis|milliseconds?|毫秒"),
        Unit("us", 1e-6, "us|usecs?|micros|microseconds?"),
        Unit("ns", 1e-9, "ns|nsecs?|nanos|nanoseconds?"),
        Unit("min", 60.0, "mins?|minutes?"),
        Unit("h", 3600.0, "h|hours?"),
        Unit("days", 86_400.0, "days?"),
    ),
    -math.inf,
    math.inf,
)
WHEEL_SPEED = Quantity(
    "wheel_speed",
    "wheel_speed_mps",
    (
        "wheelspeed",
        rf"(can)?({_WHEEL}\d?{_SPEED}|{_SPEED}{_WHEEL})(\d|[fr][lr]|left|right|avg|mean)?"
        "|tacho(meter)?|radgeschwindigkeit|轮速|車輪速度?",
        f"(can|obd)?(vehicle|veh|train|can|obd){_SPEED}|wheelbasedvehiclespeed|车速|車速",
        f"{_SPEED}|geschwindigkeit|vitesse|velocidad|snelheid|速度|скорость",
    ),
    _SPEEDS,
    -170,
    170,
)
YAW_RATE = Quantity(
    "yaw_rate",
    "yaw_rate_dps",
    (
        "yawrate",
        f"{_INERTIAL}((gyro)?(yaw|turn|heading)(rate|velocity|speed)z?|rateofturn|gyroyaw)"
        "|gierrate|drehrate|横摆角速度|偏航角速度|ヨーレート",
        f"{_INERTIAL}((gyro?(scope)?(rate)?|g|w|omega|rate|rotationrate|ang(ular)?(velocity|vel|rate))"
        "z|zgyro|gyro(scope)?(rate)?)|角速度z?",
    ),
    (
        Unit("deg/s", 1.0, f"deg(rees?)?{_PER_S}1?|dps"),
        Unit("rad/s", math.degrees(1), f"rad(ians?)?{_PER_S}1?"),
        Unit("mdeg/s", 1e-3, f"mdeg{_PER_S}|mdps"),
        Unit("mrad/s", math.degrees(1e-3), f"mrad{_PER_S}"),
        Unit("deg/min", 1 / 60, "deg(rees?)?(per)?min"),
    ),
    -2000,
    2000,
)
LATITUDE = Quantity(
    "latitude",
    "latitude",
    (
        "latitude",
        f"{_RECEIVER}lat(itude)?(gps|gnss|wgs84)?|breite(ngrad)?|latitud|纬度|緯度|широта",
    ),
    _ANGLES,
    -90,
    90,
)
LONGITUDE = Quantity(
    "longitude",
    "longitude",
    (
        "longitude",
        f"{_RECEIVER}(lon|lng|long|longitude)(gps|gnss|wgs84)?|längengrad|longitud|经度|経度|долгота",
    ),
    _ANGLES,
    -180,
    180,
)
SATELLITES = Quantity(
    "satellites",
    "satellites",
    (
        "satellites",
        f"{_RECEIVER}(n|no|nr|num|number|used)?(of)?(sats?|satellites?|svs?)"
        "(count|num|used|inuse)?|satelliten|卫星数|衛星数",
    ),
    (Unit("", 1.0, "count|n"),),
    0,
    255,
)
HDOP = Quantity(
    "hdop",
    "hdop",
    ("hdop", f"{_RECEIVER}(hdop|horizontal(dop|dilution(ofprecision)?))"),
    (Unit("", 1.0, "1"),),
    0,
    10_000,
)
ACCELERATION = Quantity(
    "acceleration",
    "acceleration_mps2",
    (
        "acceleration",
        f"{_INERTIAL}((long|longitudinal|forward)({_ACCELERATION}|acc)"
        f"|({_ACCELERATION}|acc|a)(long|longitudinal|forward)|{_ACCELERATION})"
        "|(längs)?beschleunigung|(纵向)?加速度",
        f"{_INERTIAL}(({_ACCELERATION}|acc|a)x|xacc(el)?)",
    ),
    (
        Unit("m/s2", 1.0, f"{_METRES}{_PER_S}(2|s|squared)"),
        Unit("g", _GRAVITY_MPS2, "g"),
        Unit("mg", _GRAVITY_MPS2 / 1000, "mg|millig"),
        Unit("cm/s2", 0.01, f"cm{_PER_S}2|gal"),
        Unit("mm/s2", 0.001, f"mm{_PER_S}2"),
        Unit("km/h/s", 1 / 3.6, f"(kmp?h|kph){_PER_S}"),
        Unit("ft/s2", 0.3048, f"ft{_PER_S}2"),
    ),
    -160,
    160,
)
RADAR_SPEED = Quantity(
    "radar_speed",
    "radar_speed_mps",
    ("radarspeed", rf"(doppler)?radar\d?(ground)?{_SPEED}?\d?|{_SPEED}radar|雷达速度"),
    _SPEEDS,
    -170,
    170,
)
# By its own name only: many a `gps_speed` is smoothed, or is worked out from the positions.
FIX_SPEED = Quantity("fix_speed", "fix_speed_mps", ("fixspeed",), _SPEEDS, 0, 170)
# In the order of the log record
READINGS = (
    WHEEL_SPEED,
    YAW_RATE,
    LATITUDE,
    LONGITUDE,
    SATELLITES,
    HDOP,
    ACCELERATION,
    RADAR_SPEED,
    FIX_SPEED,
)
QUANTITIES = (TIME, *READINGS)
BARE_SPEED_RANK = len(WHEEL_SPEED.names) - 1  # such a name may as well be the receiver's speed


def words_of(text: str) -> list[str]:
    """`numSV`, `Yaw rate (°/s)` and `yaw_rate_deg_s` are all cut into their words."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    text = re.sub("[°\ufffd]", " deg ", text).replace("\u03bc", "u")
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower())


def meanings(heading: str) -> Iterator[tuple[Quantity, int, Unit | None]]:
    """What a column of this name may hold, the rank of the name, and the unit that it states."""
    words = words_of(heading[:100])
    for quantity in QUANTITIES if words else ():
        for cut in range(len(words), -1, -1):
            name = "".join(words[:cut])
            ranks = (n for n, one in enumerate(quantity.names) if re.fullmatch(one, name))
            if (rank := next(ranks, None)) is None:
                continue
            rest = " ".join(words[cut:]).removeprefix("in ")
            unit = quantity.unit_spelt(rest) if rest else None
            # A unit alone is a name only for the time, as `seconds` and `millis` are.
            if (unit or not rest) and (name or (unit and unit.factor <= 1 and len(rest) > 2)):
                yield quantity, rank, unit
                break
