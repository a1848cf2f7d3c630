"""Seen only from outside, Footplate's own controller must get the verdict that `run` gives it."""

from pathlib import Path

import pytest

from footplate._running.backends import lockstep
from footplate._running.outside import OutsideRun
from footplate._running.run import Run
from hal.protocols.claims import Claim
from running import run_scenario, scenario


def from_outside(chosen):
    with lockstep(chosen) as backend:
        world, inside = backend.world, Run(chosen, backend, Path("inside"))
        outside = OutsideRun(chosen, world, backend.way, backend.bench, None)

        def exchange(next_frame_ns, inputs):
            time_ns, state, claims = world.now_ns, inside.judge.state, []
            if inputs and state.located and state.far_cab == outside.truth.far_cab:
                claims = [Claim(time_ns, state.position_m, state.min_m, state.max_m)]
            world.receive()
            world.advance(next_frame_ns)
            outside.take_frame(time_ns, claims)

        backend.exchange = exchange
        while outside.ending is None:
            if inside.step() is None:  # it has gone to sleep for good, and the world runs on
                exchange(world.now_ns + chosen.frame_ns, None)
        inside._recorder.close(inside.judge.state)
        return outside.finish(outside.ending)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "driver"),
    [("test-line-down", None), ("test-line", "reckless"), ("wake-loop", None)],
)
def test_the_verdict_and_the_figures_agree(name, driver):
    chosen = scenario(name, driver=driver)
    seen, known = from_outside(chosen), run_scenario(chosen)
    assert (seen.reasons, seen.judged) == (known.reasons, known.judged)
    assert seen.distance_m == pytest.approx(known.distance_m, abs=0.01)
    assert seen.position.max_error_m == known.position.max_error_m
    assert seen.protection == known.protection
