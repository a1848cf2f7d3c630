"""The coil receiver's reports as records, for `decode_cab` and `footplate decode cab`."""

from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_py.cab_signal import Code, CodeChange, CoilReceiver, DdxChange, Joint, Report
from firmware_py.cab_signal.receiver import MAX_RATE_HZ, MIN_RATE_HZ
from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import CodeTables
from footplate._api.values import File, Record, plain, whole_number
from footplate._errors import InputError
from footplate._files import typed


def decode_cab(amps: ArrayLike, rate_hz: int, *, codes: File | None = None) -> list[Record]:
    """Samples of rail current, in any sequence or array. Gives each change of code."""
    rate_hz = whole_number("rate_hz", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    receiver = CoilReceiver(rate_hz, typed.load(Path(codes), CodeTables) if codes else CodeTables())
    reports = receiver.feed(_one_channel(amps))
    return [plain(record_of(one, rate_hz)) for one in reports if isinstance(one, CodeChange)]


def _one_channel(amps: ArrayLike) -> NDArray[np.float64]:
    try:
        samples = np.array(amps, np.float64)  # a copy, since the kernels take no read-only array
    except (TypeError, ValueError) as error:
        raise InputError(f"amps: {error}; give a sequence of numbers") from None
    if samples.ndim != 1:
        raise InputError(f"amps: has the shape {samples.shape}; give one channel, as a sequence")
    return samples


def record_of(report: Report, rate_hz: int) -> dict[str, object]:
    return {"time_s": round(report.sample / rate_hz, 3)} | _content(report, rate_hz)


def _content(report: Report, rate_hz: int) -> dict[str, object]:
    if isinstance(report, CodeChange):
        return report.code._asdict() if report.code else dict.fromkeys(Code._fields)
    if isinstance(report, DdxChange):
        return {"ddx": report.message and ddx_items(report.message)}
    return {"joint": joint_times_s(report, rate_hz)}


def ddx_items(message: DdxMessage) -> dict[str, object]:
    items: dict[str, object] = msgspec.to_builtins(message)
    return items | {"signal_type": message.signal_type.name.lower()}


def joint_times_s(joint: Joint, rate_hz: int) -> dict[str, float]:
    return {
        "best_s": round(joint.best_sample / rate_hz, 3),
        "earliest_s": 1000 * joint.earliest_sample // rate_hz / 1000,
        "latest_s": -(-1000 * joint.latest_sample // rate_hz) / 1000,
    }
