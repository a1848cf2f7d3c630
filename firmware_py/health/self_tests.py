"""Known answers for the kernels, and checksums of the configuration.

The initial test runs them all before the first release. The dynamic test then repeats them, one
slice at a time, for as long as the controller runs.
"""

import functools
import itertools
import math
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence

import msgspec
import numpy as np

from firmware_py.faults import Fault, Faults
from firmware_py.model.mission import Configuration
from firmware_py.positioning.sources import gray
from firmware_py.protection import curves

PENDING, PASSED, FAILED = "pending", "passed", "failed"

_SLICE_ITEMS = 32
_STEPS = np.array([[10.0, math.inf], [1.0, 0.5]])
_LEVEL = np.array([[-math.inf], [0.0]])
_TIMES = np.array([[1.0, 1.0, 2.0, 2.0, 4.0, 9.0]] * 2)
_STOP_AT_1000_M = np.array([[1000.0, 0, 1000, 0, 0, 0, 0, 0]])
# R, G0, G1, G2: in phase, then antiphase twice. That is Gray code 110, or cell 4.
_SIGNALS = struct.pack("<8h", 0, 9000, 0, 9000, 0, -9000, 0, -9000)

Check = Callable[[], bool]


def checksum(configuration: Configuration) -> int:
    return _crc(configuration)


def _crc(part: object) -> int:
    return zlib.crc32(msgspec.json.encode(part))


def _addresses_decode() -> bool:
    address, undecided = gray.compare_phases(_SIGNALS, 2000.0, 0.25)
    return tuple(gray.cells_of(address, undecided, gray.BY_CALCULATION)) == (4, 4)


def _curves_trace() -> bool:
    return curves.trace_back(_STEPS, _LEVEL, 0.0, 0.0, -math.inf, 20.0) == (-350.0, 20.0)


def _limits_fall() -> bool:
    """At 20 m/s the emergency limit lies 350 m and 2 s before the stop, at 610 m."""
    worst = [
        curves.survey_targets(
            _STEPS, _STEPS, _LEVEL, _TIMES, _STOP_AT_1000_M, at_m, at_m, 20.0, 0.0, 0.0
        )[0]
        for at_m in (609.0, 611.0)
    ]
    return worst == [4, 5]


def _slices(part: msgspec.Struct | Sequence[object]) -> Iterator[Callable[[], object]]:
    """Pieces small enough for a frame. The parts are frozen, so a piece can share them."""
    if isinstance(part, msgspec.Struct):
        values = msgspec.structs.astuple(part)
        large = [one for one in values if isinstance(one, msgspec.Struct | tuple | list | bytes)]
        yield functools.partial(_plain_fields, part)
        for value in large:
            yield from _slices(value)
    else:
        for start in range(0, len(part), _SLICE_ITEMS):
            yield functools.partial(part.__getitem__, slice(start, start + _SLICE_ITEMS))


def _plain_fields(part: msgspec.Struct) -> list[object]:
    values = msgspec.structs.astuple(part)
    return [one for one in values if not isinstance(one, msgspec.Struct | tuple | list | bytes)]


def _unchanged(piece: Callable[[], object]) -> Check:
    crc = _crc(piece())
    return lambda: _crc(piece()) == crc


class SelfTests:
    """Each test's latest result, and whose turn is next."""

    def __init__(self, configuration: Configuration, loaded_checksum: int | None) -> None:
        self.checksum = checksum(configuration)
        kernels: list[Check] = [_addresses_decode, _curves_trace, _limits_fall]
        self.results = {
            "kernels": PASSED if all(check() for check in kernels) else FAILED,
            "configuration": PASSED if loaded_checksum in (None, self.checksum) else FAILED,
        }
        pieces = [_unchanged(piece) for piece in _slices(configuration)]
        self._turns = itertools.cycle(
            (("kernels", itertools.cycle(kernels)), ("configuration", itertools.cycle(pieces)))
        )
        self._failed = [name for name, result in self.results.items() if result == FAILED]

    def run_slice(self) -> None:
        name, checks = next(self._turns)
        if not next(checks)() and name not in self._failed:
            self.results[name] = FAILED
            self._failed.append(name)

    def diagnose(self, faults: Faults) -> None:
        for name in self._failed:
            faults.report(Fault.SELF_TEST_FAILED, name)
