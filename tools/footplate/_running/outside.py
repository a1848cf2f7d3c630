"""A run of a controller that is not Footplate's, judged and recorded from what the world sees."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec
from msgspec import structs

from firmware_py.model.events import Event
from firmware_py.timing import Timing
from footplate._files.benches import with_storable_paths
from footplate._recording.format import HandCommand, Message
from footplate._recording.recorder import Recorder, create_file
from footplate._running.ending import Ending
from footplate._running.outside_states import Onlooker
from footplate._running.result import Result
from footplate._running.run import TRUTH_EVERY_NS, WAKING_NS, end_of, make_header, result_of
from footplate._running.steering import SIMULATOR
from footplate._running.tuning import Tuning
from footplate._running.verdict import Judge
from hal.bench import Bench
from hal.protocols.claims import Claim
from hal.samples import TRACTION_ALLOWED
from sim_hw import commands
from sim_hw.referee import Truth
from sim_hw.scenario import Scenario
from sim_hw.world import World

_CLAIM_LASTS_NS = 500_000_000  # with none for this long, the controller counts as not located
_START_UP_NS = 60_000_000_000  # a train that has not yet moved is given this long
_ENOUGH_LOCATED = 0.9  # of the distance; with less, the verdict says how much was judged
_OF_POSITION = ("max_error_m", "rms_error_m", "check_point_error_m", "located_after_waking_s")


class _OutsideJudge(Judge):
    """A controller need not claim a position, and its time counts from when it was first heard."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, simulated=True)
        self.heard_ns: int | None = None
        self.located_m = 0.0  # run while it claimed a position
        self.cut_short = False

    def caveats(self) -> list[str]:
        caveats = [one for one in super().caveats() if "never located" not in one]
        distance_m = self.motion()[0]
        if self.position().max_error_m is None:
            caveats.append("the controller gave no position, so none was judged")
        elif self.located_m < _ENOUGH_LOCATED * distance_m - 1:
            caveats.append(
                f"the controller gave a position for only {self.located_m:.0f} m "
                f"of the {distance_m:.0f} m that the train ran"
            )
        return caveats

    def notes(self) -> list[str]:
        early = "the run was ended before the train had come to rest, so only safety was judged"
        return super().notes() + [early] * (self.cut_short and self._scenario.expect is not None)

    def reasons_to_fail(self) -> list[str]:
        if self.heard_ns is None:
            self.intervened = True
            return [*super().reasons_to_fail(), "no controller was heard, so nothing was tested"]
        scenario = self._scenario
        if (expect := scenario.expect) is None:
            return super().reasons_to_fail()
        if self.position().max_error_m is None:
            expect = structs.replace(expect, **dict.fromkeys(_OF_POSITION))
        if not any(call.run_s for call in scenario.mission.calls):  # its own plan is not known
            expect = structs.replace(expect, max_time_error_s=None)
        if self._referee and self._referee.under_way_s is not None:
            self._referee.under_way_s -= self.heard_ns / 1e9
        self._scenario = structs.replace(scenario, expect=expect)
        return super().reasons_to_fail()


class OutsideRun:
    """Takes the world's news once a frame, with the controller's claims, to judge and recorder."""

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        way: str,
        bench: Bench,
        out: Path | None,
        command: Sequence[str] = (),
    ) -> None:
        """With no `out` nothing is recorded."""
        header = make_header(scenario, way, bench, list(command))
        self.header = header = structs.replace(header, other_controller=True)
        self.judge = _OutsideJudge(scenario)
        self.truth: Truth = world.truth()
        self.frames = 0
        self.path: Path | None = None
        self._scenario, self._world = scenario, world
        self._onlooker = Onlooker(scenario)
        self._claimed_ns = -2 * _CLAIM_LASTS_NS
        self._recorded_ns = -1
        self._recorder: Recorder | None = None
        if out is not None:
            self.path, file = create_file(out, scenario.name)
            stored = structs.replace(header, bench=with_storable_paths(bench))
            self._recorder = Recorder(file, stored, in_background=way != "lockstep")
        self._began_s = time.perf_counter()

    @property
    def ending(self) -> Ending | None:
        """Why `run` would end now, if it would."""
        judge, scenario = self.judge, self._scenario
        if judge.heard_ns is None:
            return None
        tested_ns = self._world.now_ns - judge.heard_ns
        if tested_ns >= scenario.duration_s * 1e9:
            return Ending.TIME_LIMIT
        if self.truth.speed_mps or not (scenario.ends_at_rest and judge.settled):
            return None
        if judge.state and judge.state.mode == "dormant":
            return Ending.AT_REST if judge.day_over else None
        woke_ns = self._onlooker.woke_ns
        if woke_ns is not None and self._world.now_ns - woke_ns < WAKING_NS:
            return None
        return Ending.AT_REST if self._onlooker.has_moved or tested_ns > _START_UP_NS else None

    def note(self, message: Message) -> None:
        if self._recorder:
            self._recorder.add(message)

    def note_command(self, command: commands.Command) -> None:
        self.judge.intervened = True
        self.note(HandCommand(self._world.now_ns, SIMULATOR + commands.as_text(command)))

    def note_event(self, event: Event) -> None:
        self.judge.events.append(event)
        self.note(event)

    def take_frame(self, time_ns: int, claims: Sequence[Claim]) -> None:
        """For the frame that began at this time, once the world has run to its end."""
        world, judge, recorder = self._world, self.judge, self._recorder
        self.frames += 1
        if judge.heard_ns is None and world.heard_controller:
            judge.heard_ns = time_ns
        news, before = world.news(), self.truth
        if claims:
            self._claimed_ns = time_ns
        elif judge.heard_ns is not None and time_ns - self._claimed_ns > _CLAIM_LASTS_NS:
            claims = (Claim(time_ns),)
        events: list[Event] = []
        for claim in claims:
            cut = not world.train.relays.closed & TRACTION_ALLOWED
            state = self._onlooker.state(claim, before, world.display, cut, events)
            judge.add_frame(state, [])
            if recorder and state.time_ns > self._recorded_ns:  # a recording's states are in order
                self._recorded_ns = state.time_ns
                recorder.add(state)
        for truth in news.truths:
            self._onlooker.follow(truth, events)
            self.truth = truth
            if recorder and truth.time_ns % TRUTH_EVERY_NS == 0:
                recorder.add(truth)
        if judge.state and judge.state.located:
            judge.located_m += abs(before.speed_mps) * (self.truth.time_ns - before.time_ns) / 1e9
        news.events += events
        judge.add_news(news)
        if recorder:
            for event in news.events:
                recorder.add(event)
            recorder.between_frames(time_ns)

    def finish(self, ending: Ending) -> Result:
        """Its timing is empty, since the cost of another controller's frame is not known."""
        end_ns, timing = self._world.now_ns, Timing([])
        timing.frames = self.frames
        way, path = self.header.way, str(self.path or "")
        result = result_of(self._scenario, self.judge, way, end_ns, timing, Tuning(), path)
        result.wall_s = round(time.perf_counter() - self._began_s, 4)
        if recorder := self._recorder:
            recorder.close(end_of(result, end_ns, ending))
            if recorder.problem:
                result.verdict = "fail"
                result.reasons.append(f"the recording is not whole: {recorder.problem}")
        return result


def public_result(result: Result) -> dict[str, Any]:
    """With null for what a run of another controller lacks."""
    record: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(result))
    return record | {"timing": None, "recording": result.recording or None}
