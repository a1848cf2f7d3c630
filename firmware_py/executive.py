"""The cyclic executive: the task table and the frame loop."""

import math
from collections.abc import Callable
from typing import NamedTuple

from firmware_py.controller import Controller
from firmware_py.timing import Timing
from hal.interfaces import Clock

FRAME_NS = 10_000_000


class Task(NamedTuple):
    name: str
    run: Callable[[Controller], None]
    period_frames: int
    offset_frames: int
    budget_us: int


# fmt: off
TASKS = (
    #    name          run                    period offset budget
    Task("read",       Controller.read,        1,     0,     240),
    Task("measure",    Controller.measure,     1,     0,      50),
    Task("listen",     Controller.listen,      1,     0,      70),
    Task("locate",     Controller.locate,      1,     0,      70),
    Task("night",      Controller.night,       1,     0,      10),
    Task("authorise",  Controller.authorise,   1,     0,      50),
    Task("test",       Controller.test,       10,     5,      50),
    Task("diagnose",   Controller.diagnose,    1,     0,      50),
    Task("drive",      Controller.drive,       1,     0,      80),
    Task("protect",    Controller.protect,     1,     0,     100),
    Task("display",    Controller.display,    10,     3,      30),
    Task("report",     Controller.report,     20,     1,      30),
    Task("look_ahead", Controller.look_ahead, 50,     7,     100),
    Task("write",      Controller.write,       1,     0,     110),
    Task("record",     Controller.record,      1,     0,      70),
)
# fmt: on


class Executive:
    """Runs the task table on absolute deadlines, and keeps the timing figures."""

    def __init__(
        self,
        controller: Controller,
        clock: Clock,
        frame_ns: int = FRAME_NS,
        tasks: tuple[Task, ...] = TASKS,
    ) -> None:
        self.timing = Timing([task.name for task in tasks])
        self.deadline_ns = 0  # when the next frame is due
        self._controller = controller
        self._clock = clock
        self._frame_ns = frame_ns
        # The table repeats, so each frame of its round has its list made once.
        self._round = [
            [
                (task.run, task.budget_us * 1000, self.timing.tasks[task.name])
                for task in tasks
                if frame % task.period_frames == task.offset_frames
            ]
            for frame in range(math.lcm(*(task.period_frames for task in tasks)))
        ]

    def run_frame(self) -> None:
        """Wait for the next frame and run it. An exception brakes before it gets out."""
        clock, timing = self._clock, self.timing
        try:
            clock.wait_until(self.deadline_ns)
            timing.last_lateness_ns = clock.now_ns() - self.deadline_ns
            timing.last_compute_ns = self._run_tasks(timing.frames)
        except BaseException as error:
            self._controller.fail(error)
            raise
        timing.frames += 1
        timing.lateness.add(timing.last_lateness_ns)
        timing.compute.add(timing.last_compute_ns)
        self._plan_next_frame()

    def _run_tasks(self, frame: int) -> int:
        controller, stopwatch_ns = self._controller, self._clock.stopwatch_ns
        began_ns = lap_ns = stopwatch_ns()
        for run, budget_ns, timing in self._round[frame % len(self._round)]:
            run(controller)
            cost_ns = stopwatch_ns() - lap_ns
            lap_ns += cost_ns
            timing.runs += 1
            timing.total_ns += cost_ns
            if cost_ns > timing.worst_ns:
                timing.worst_ns = cost_ns
            if cost_ns > budget_ns:
                timing.overruns += 1
        return lap_ns - began_ns

    def _plan_next_frame(self) -> None:
        """Skip the frames that are past or too near, so that a stall brings no burst."""
        self.deadline_ns += self._frame_ns
        behind_ns = self._clock.now_ns() + self._frame_ns // 4 - self.deadline_ns
        if behind_ns > 0:
            missed = -(-behind_ns // self._frame_ns)
            self.timing.missed_frames += missed
            self.deadline_ns += missed * self._frame_ns
