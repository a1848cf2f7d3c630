"""The controller's Gray kernel on a million addresses, beside NumPy and a plain copy."""

from collections.abc import Iterator

import numba
import numpy as np

from firmware_py.positioning.sources import gray
from harness import Row, best_time_s

ADDRESSES = 1_000_000
ROUNDS = 30
reflected_cell = gray.reflected_cell


@numba.njit
def _by_kernel(addresses, cells):
    for index in range(len(addresses)):
        cells[index] = reflected_cell(addresses[index])


def _by_numpy(addresses, cells):
    cells[:] = addresses
    for shift in (1, 2, 4, 8, 16):
        cells ^= cells >> shift


def measure() -> Iterator[Row]:
    addresses = np.random.default_rng(1).integers(0, 1 << 16, ADDRESSES, np.uint32)
    ours, theirs, copy = (np.empty_like(addresses) for _ in range(3))
    kernel_s = best_time_s(lambda: _by_kernel(addresses, ours), ROUNDS)
    numpy_s = best_time_s(lambda: _by_numpy(addresses, theirs), ROUNDS)
    copy_s = best_time_s(lambda: np.copyto(copy, addresses), ROUNDS)
    yield Row(
        "Gray decoding of a million addresses",
        f"{kernel_s * 1e3:.2f} ms: {numpy_s / kernel_s:.1f} times as fast as NumPy, "
        f"{kernel_s / copy_s:.1f} times as long as a copy",
        f"{numpy_s * 1e3:.2f} ms in NumPy; {copy_s * 1e3:.2f} ms to copy",
        "twice NumPy",
        np.array_equal(ours, theirs) and numpy_s >= 2 * kernel_s,
    )
