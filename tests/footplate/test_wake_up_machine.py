"""Nights in any order: pushes, lost power at any byte of the write, and stale files."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from msgspec import structs

from firmware_py.model.stored import StoredPosition
from footplate._running.backends import Lockstep
from footplate._running.run import Run
from footplate._running.tuning import Tuning
from hal.ports.can_bus import MemoryBus
from hal.ports.store import FileStore
from running import scenario
from sim_hw.scenario import NightPlan

RECORD = StoredPosition(1, 1, 290.0, 289.5, 290.5).pack()


class Depot(RuleBasedStateMachine):
    run = None

    @initialize(name=st.sampled_from(["wake-loop", "wake-balise"]), seed=st.integers(0, 999))
    def arrive(self, name, seed):
        chosen = scenario(name, seed=seed, duration_s=1e6)
        mission = structs.replace(
            chosen.mission, start_zone_m=(277.8, 278.2), end_of_authority_m=320
        )
        night = NightPlan(sleep_s=1e6, length_s=500_000)
        chosen = structs.replace(chosen, start_m=278, mission=mission, night=night)
        self.folder, self.bus = tempfile.TemporaryDirectory(), MemoryBus.pair()
        self.backend = Lockstep(chosen, {"main": self.bus})
        self.backend.skip = lambda now_ns, *limits_ns: now_ns  # the night lasts until it is ended
        self.run = Run(chosen, self.backend, Path(self.folder.name))
        self.store = Path(self.folder.name, "position.bin")
        self.now_s, self.asleep = 0.0, False
        self.wait(15)
        self.sleep(None)

    def wait(self, seconds):
        until_s = self.now_s + seconds
        while self.now_s < until_s:
            self.now_s = self.run.step() / 1e9
        names = [
            event.name for event in self.run.judge.events if event.name in ("dormant", "awake")
        ]
        self.asleep = names[-1:] == ["dormant"]

    @precondition(lambda self: not self.asleep)
    @rule(cut=st.none() | st.integers(0, len(RECORD)))
    def sleep(self, cut):
        self.run.command("sim drive -1")
        self.wait(3)
        self.run.command("sim drive 0")
        self.run.command("sim sleep")
        self.wait(2)
        if cut is not None:
            self.lose_power_while_writing(cut)

    @precondition(lambda self: self.asleep)
    @rule(cut=st.integers(0, len(RECORD)))
    def lose_power_while_writing(self, cut):
        """Worse than can happen: the torn bytes are put in the file's own place."""
        if self.store.exists():
            self.store.write_bytes(self.store.read_bytes()[:cut])

    @precondition(lambda self: self.asleep)
    @rule(by_m=st.sampled_from([-2.5, -0.9, -0.2, 0.1, 0.3, 0.7, 1.2, 2]))
    def push(self, by_m):
        self.run.command(f"sim fault train:pushed={by_m}")
        self.wait(8)

    @precondition(lambda self: self.asleep)
    @rule()
    def wake(self):
        self.run.command("sim drive 0")
        self.run.command("sim wake")
        self.wait(14)

    @precondition(lambda self: not self.asleep)
    @rule()
    def stand(self):
        self.wait(0.2)

    @invariant()
    def the_interval_holds_and_no_jog_is_too_long(self):
        assert self.run is None or self.run.judge.reasons_to_fail() == []

    def teardown(self):
        if self.run:
            self.run.finish(Tuning())
            for end in self.bus:
                end.shutdown()
            self.folder.cleanup()


TestDepot = Depot.TestCase
TestDepot.settings = settings(max_examples=6, stateful_step_count=5)


@pytest.mark.parametrize("cut", range(len(RECORD)))
def test_power_lost_at_any_byte_leaves_no_record_or_a_refused_one(cut):
    Path(".position.bin.draft").write_bytes(RECORD[:cut])
    assert FileStore(Path("position.bin")).take() == b""
    flipped = RECORD[:cut] + bytes([RECORD[cut] ^ 1]) + RECORD[cut + 1 :]
    for record in (RECORD[:cut], flipped):
        with pytest.raises(ValueError, match="stored"):
            StoredPosition.unpack(record)


def test_a_record_is_given_once():
    store = FileStore(Path("position.bin"))
    store.write(RECORD)
    assert (store.take(), store.take()) == (RECORD, b"")
