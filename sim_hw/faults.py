"""The one vocabulary of injected faults: DEVICE:KIND[=SIZE]@START[+SECONDS]."""

import math
import re
from collections.abc import Mapping

from msgspec import Struct


class FaultError(ValueError):
    pass


class Size(Struct, frozen=True):
    default: float
    unit: str
    least: float
    most: float


_DELAY = Size(0.3, "s", 0.001, 60)
_LINK_KINDS: dict[str, Size | None] = {
    "off": None,
    "unplug": None,
    "garbage": Size(100, "% of messages", 0.1, 100),
    "delayed": _DELAY,
    "intermittent": Size(30, "% of the time", 1, 99),
    "stuck": None,
}
_SLIP = Size(20, "% of the speed", 0.1, 100)

KINDS: dict[str, dict[str, Size | None]] = {
    "tachometer": _LINK_KINDS | {"wrong": Size(20, "% too fast", -300, 300)},
    "address": _LINK_KINDS | {"wrong": Size(25.6, "m", -100_000, 100_000)},
    "balise": _LINK_KINDS
    | {
        "wrong": Size(1, "groups further on", -1000, 1000),
        "missing": None,
        "misplaced": Size(100, "m", -10_000, 10_000),
    },
    "brake": _LINK_KINDS | {"wrong": None, "welded": None},
    "radio": _LINK_KINDS | {"wrong": None},
    "traction": _LINK_KINDS | {"wrong": None},
    "memory": {
        "wrong": Size(2, "m", -100_000, 100_000),
        **dict.fromkeys(("off", "garbage", "foreign")),
    },
    "desk": _LINK_KINDS | {"wrong": None},
    "card": _LINK_KINDS | {"wrong": Size(-100, "m of length", -60_000, 60_000)},
    "cab": _LINK_KINDS | {"wrong": None},
    "gnss": _LINK_KINDS
    | {"wrong": Size(50, "m", -100_000, 100_000), "drift": Size(0.5, "m/s", -100, 100)},
    "gyro": _LINK_KINDS | {"wrong": Size(2, "degrees a second", -100, 100)},
    "accelerometer": _LINK_KINDS
    | {
        "wrong": Size(0.2, "m/s²", -100, 100),
        "drift": Size(0.01, "m/s² a second", -10, 10),
        "scale": Size(20, "% too much", -300, 300),
        "reversed": None,
        "noise": Size(0.5, "m/s²", 0.001, 100),
    },
    "radar": _LINK_KINDS
    | {
        "wrong": Size(20, "% too fast", -300, 300),
        "bias": Size(1, "m/s", -100, 100),
        "drift": Size(0.05, "m/s a second", -10, 10),
        "reversed": None,
        "noise": Size(1, "m/s", 0.001, 100),
        "blind": None,
    },
    "wheel": {"slip": _SLIP, "slide": _SLIP},
    "train": {
        "pushed": Size(2, "m", -10_000, 10_000),
        "weak": Size(100, "% of the force", 1, 100),
        "stuck": None,
        "wrong": None,
    },
}
_ABSENT = ("traction", "card", "gnss", "gyro", "cab", "radio", "memory", "accelerometer", "radar")

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?"
_SYNTAX = re.compile(
    rf"(?P<device>[a-z]+)(?:\.(?P<number>\d{{1,4}}))?:(?P<kind>[a-z]+)"
    rf"(?:=(?P<size>[-+]?{_NUMBER}))?@(?P<start>{_NUMBER})(?:\+(?P<seconds>{_NUMBER}))?"
)
_MAX_TIME_S = 1e7


class Fault(Struct, frozen=True):
    text: str
    device: str
    unit: int | None  # None for all of the role
    kind: str
    size: float
    start_ns: int
    end_ns: int | None

    @property
    def name(self) -> str:
        """DEVICE:KIND, by which it is cleared."""
        return f"{self.device}{'' if self.unit is None else f'.{self.unit + 1}'}:{self.kind}"

    def clearable_at(self, time_ns: int) -> bool:
        """A push is done at once, and cannot be taken back."""
        return self.kind != "pushed" and self.lasts_at(time_ns)

    def hits(self, device: str, unit: int) -> bool:
        return self.device == device and self.unit in (None, unit)

    def lasts_at(self, time_ns: int) -> bool:
        return self.start_ns <= time_ns and (self.end_ns is None or time_ns < self.end_ns)


def parse(text: str, units: Mapping[str, int]) -> Fault:
    """`units` says how many devices of each role there are."""
    match = _SYNTAX.fullmatch(text.strip().lower())
    if match is None:
        raise FaultError("write it as DEVICE:KIND[=SIZE]@START[+SECONDS], like address:off@20+5")
    device, kind = match["device"], match["kind"]
    if device not in units:
        known = "this scenario has no" if device in _ABSENT else "there is no device"
        raise FaultError(f"{known} {device}; choose from {', '.join(units)}")
    if kind not in KINDS[device]:
        raise FaultError(f"{device} cannot be {kind}; choose from {', '.join(KINDS[device])}")
    unit = None if match["number"] is None else int(match["number"]) - 1
    if unit is not None and not 0 <= unit < units[device]:
        raise FaultError(f"there is no {device}.{unit + 1}; count from 1 to {units[device]}")
    start_s, seconds = float(match["start"]), float(match["seconds"] or math.inf)
    if start_s > _MAX_TIME_S or (match["seconds"] and not 0 < seconds <= _MAX_TIME_S):
        raise FaultError(f"SECONDS must be above 0, and both times at most {_MAX_TIME_S:.0f}")
    end_ns = round((start_s + seconds) * 1e9) if match["seconds"] else None
    size = _read_size(kind, KINDS[device][kind], match["size"])
    return Fault(text, device, unit, kind, size, round(start_s * 1e9), end_ns)


def parse_from(text: str, units: Mapping[str, int], now_ns: int) -> Fault:
    """The same, but `@START` may be left out, for now."""
    if "@" not in text:
        name, seconds = re.fullmatch(r"(.*?)((?<!=)\+[\d.]+)?", text, re.DOTALL).groups("")  # type: ignore[union-attr]
        text = f"{name}@{now_ns / 1e9:.2f}{seconds}"
    return parse(text, units)


def _read_size(kind: str, size: Size | None, text: str | None) -> float:
    if size is None:
        if text is not None:
            raise FaultError(f"{kind} takes no size here; leave out ={text}")
        return 1.0
    value = size.default if text is None else float(text)
    if not size.least <= value <= size.most or value == 0:
        raise FaultError(
            f"the size is in {size.unit}; give one from {size.least:g} to {size.most:g}, but not 0"
        )
    return value
