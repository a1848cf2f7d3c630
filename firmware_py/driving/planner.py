"""The runs of least energy over one course, from the fastest to a crawl.

One number, the ease, picks among them. At 0 it is the fastest run. Each whole number after that is
the corridor for the next lower price of time, and a fraction blends two neighbours. Past the last
corridor, each further unit halves a cap on the speed.

Work that is too long for a frame is a generator, which does one bounded slice at each `next`.
"""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from firmware_py.driving import leg_kernels as kernels
from firmware_py.driving.leg_kernels import Floats
from firmware_py.tuning import TUNING

_TUNING = TUNING.planning
_MOST_EASE = _TUNING.price_count + _TUNING.halving_count


Made = TypeVar("Made")


def finish(work: Generator[None, None, Made]) -> Made:
    """Do all the slices at once, which no frame may."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            made: Made = end.value
            return made


class Run(NamedTuple):
    """From some place and speed to the mark."""

    ease: float
    time_s: float
    net_j_per_kg: float
    cap_mps: float
    rows: Floats  # by the course's places, as the kernels name them


class Planner:
    """A course, and the corridors that have been worked out for it."""

    def __init__(self, course: Floats) -> None:
        self.course = course
        ceilings_mps = course[kernels.CEILING_MPS]
        self._top_mps = float(ceilings_mps.max())
        self._corridors = [np.array([ceilings_mps, ceilings_mps])]

    def sweep(self, figures: Floats) -> Generator[None, None, None]:
        """Work out the corridors. Until that is done, there is only the fastest run."""
        places = self.course.shape[1]
        corridors = []
        for number in range(_TUNING.price_count):
            price_w_per_kg = _TUNING.highest_price_w_per_kg / _TUNING.price_ratio**number
            worths, corridor = np.zeros((2, _TUNING.speed_count)), np.zeros((2, places))
            for end in range(places - 1, 0, -_TUNING.slice_place_count):
                yield
                first = max(end - _TUNING.slice_place_count, 0)
                kernels.sweep_back(
                    self.course, figures, price_w_per_kg, worths, corridor, first, end
                )
            yield
            kernels.smooth(self.course, corridor, _TUNING.smoothing_count)
            corridors.append(corridor)
        self._corridors[1:] = corridors

    def run(self, ease: float, figures: Floats, front_m: float, speed_mps: float) -> Run:
        last = len(self._corridors) - 1
        whole = min(int(ease), last)
        cap_mps = max(self._top_mps / 2 ** max(ease - last, 0.0), _TUNING.crawl_mps)
        rows = np.zeros((kernels.EFFORT_MPS2 + 1, self.course.shape[1]))
        time_s, net_j_per_kg = kernels.run_forward(
            self.course,
            figures,
            self._corridors[whole],
            self._corridors[min(whole + 1, last)],
            ease - whole,
            _TUNING.floor_mps,
            cap_mps,
            front_m,
            speed_mps,
            rows,
        )
        return Run(ease, time_s, net_j_per_kg, cap_mps, rows)

    def search(
        self, wanted_s: float, known: Run, figures: Floats, front_m: float, speed_mps: float
    ) -> Generator[None, None, Run]:
        """The run that takes `wanted_s`, or the nearest. `known` is any run from the same state."""
        run = best = known
        early = late = None  # the eases that are known to be so
        stride = _TUNING.first_stride_share
        for _ in range(_TUNING.most_run_count):
            if run.time_s < wanted_s:
                early = run.ease
            else:
                late = run.ease
            if abs(run.time_s - wanted_s) < _TUNING.aim_s or late == 0 or early == _MOST_EASE:
                break
            if early is None:
                ease = max(run.ease - stride, 0.0)
            elif late is None:
                ease = min(run.ease + stride, _MOST_EASE)
            else:
                ease = (early + late) / 2
            stride *= 3
            yield
            run = self.run(ease, figures, front_m, speed_mps)
            if abs(run.time_s - wanted_s) < abs(best.time_s - wanted_s):
                best = run
        return best
