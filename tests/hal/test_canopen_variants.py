"""The CANopen drivers on the kinds of node that the profiles allow."""

import itertools
from pathlib import Path

import pytest

from canopen_variants import DISABLED, ENCODER, MODULE, Node, Trial, mapped
from footplate._files import benches
from footplate._probe.listening import listen
from hal.samples import ALL_RELEASED

POSITION, SPEED = 0x60040020, 0x60300110
OUTPUTS_16 = {(0x6200, 2): 0} | mapped(0x1600, 0x62000108, 0x62000208)
CLASS_1 = {(0x6001, 0): None, (0x6002, 0): None}
SECOND_PDO = {(0x1801, 1): 0x281, (0x1801, 2): 1} | mapped(0x1A01, POSITION)
WORDS_ONLY = dict.fromkeys([(0x6000, 1), (0x6200, 1), (0x6206, 1), (0x6207, 1)]) | {(0x6300, 1): 0}

ENCODERS = {
    "plain": {},
    "scaled": {"changes": {(0x6001, 0): 3600, (0x6002, 0): 360_000}},
    "scaling off": {"changes": {(0x6000, 0): 0, (0x6001, 0): 32768, (0x6002, 0): 1 << 27}},
    "class 1": {"changes": CLASS_1},
    "class 1 with no 6000": {"changes": CLASS_1 | {(0x6000, 0): None}},
    "65536 turns": {"changes": CLASS_1 | {(0x6502, 0): 0}},
    "single turn": {"changes": CLASS_1 | {(0x1000, 0): 0x10196, (0x6502, 0): None}},
    "speed after": {"changes": mapped(0x1A00, POSITION, SPEED), "fixed": [0x1A00]},
    "speed before": {"changes": mapped(0x1A00, SPEED, POSITION), "fixed": [0x1A00]},
    "entries fixed": {"changes": mapped(0x1A00, SPEED, POSITION), "fixed": [(0x1A00, 1)]},
    "remappable": {"changes": mapped(0x1A00, SPEED)},
    "24 bits": {"changes": mapped(0x1A00, 0x60040018, 0x65030008), "fixed": [0x1A00]},
    "64 bits": {"changes": mapped(0x1A00, 0x60080040), "fixed": [0x1A00]},
    "mapping untold": {"hidden": [0x1A00]},
    "all fixed at SYNC": {"changes": {(0x1800, 2): 1}, "fixed": [0x1800, 0x1A00]},
    "SYNC on the second PDO": {"changes": SECOND_PDO, "fixed": [0x1800, 0x1801, 0x1A00, 0x1A01]},
    "the id of another node": {"changes": {(0x1800, 1): 0x1BF} | mapped(0x1A00, SPEED)},
    "a fixed id": {"changes": {(0x1800, 1): 0x1BF}, "fixed": [(0x1800, 1)]},
    "another SYNC": {"changes": {(0x1005, 0): 0x90}},
}
MODULES = {
    "plain": {},
    "16 outputs": {"changes": OUTPUTS_16},
    "16 outputs and no EMCY": {"changes": OUTPUTS_16, "emergencies": False},
    "64 outputs": {"changes": mapped(0x1600, *(0x62000008 | n << 8 for n in range(1, 9)))},
    "mapping untold": {"changes": OUTPUTS_16, "hidden": [0x1600, 0x1A00]},
    "only its groups told": {
        "changes": OUTPUTS_16 | {(0x6200, 0): 2},
        "hidden": [0x1600],
        "emergencies": False,
    },
    "fixed in another order": {
        "changes": mapped(0x1600, 0x62000208, 0x62000108) | mapped(0x1A00, 0x64010110, 0x60000108),
        "fixed": [0x1600, 0x1A00],
    },
    "other channels mapped": {"changes": mapped(0x1600, 0x62000208) | mapped(0x1A00, 0x60000208)},
    "words only": {"changes": WORDS_ONLY | mapped(0x1600, 0x63000110) | mapped(0x1A00, 0x61000110)},
    "single bits": {
        "changes": mapped(0x1600, *(0x62200001 | n << 8 for n in range(1, 5)))
        | mapped(0x1A00, *(0x60200001 | n << 8 for n in range(1, 5))),
        "fixed": [0x1600, 0x1A00],
    },
    "PDOs disabled": {"changes": {(0x1400, 1): DISABLED | 0x201, (0x1800, 1): DISABLED | 0x181}},
    "the ids of another node": {"changes": {(0x1400, 1): 0x23F, (0x1800, 1): 0x1BF}},
    "outputs at SYNC": {"changes": {(0x1400, 2): 1}},
    "no timer": {"changes": {(0x1800, 5): None}},
    "inputs inverted": {"changes": {(0x6002, 1): 0x05}},
    "outputs masked": {"changes": {(0x6208, 1): 0}},
}


@pytest.mark.parametrize("kind", ENCODERS)
@pytest.mark.parametrize("way", [1, -1])
def test_an_encoder_gives_every_turn_also_across_its_wrap(kind, way):
    trial = Trial(Node(ENCODER, **ENCODERS[kind]))
    trial.node.turns = -5.0 * way
    trial.run(40)
    samples = trial.run(101, turns_a_frame=0.1 * way)
    assert (len(samples), trial.status.errors, trial.status.problem) == (101, 0, "")
    assert samples[-1].turns - samples[0].turns == pytest.approx(10 * way, abs=0.001)


def test_a_single_turn_encoder_loses_no_turn_with_its_samples():
    trial = Trial(Node(ENCODER, **ENCODERS["single turn"]))
    first = trial.run(40, turns_a_frame=0.2)[-1]
    trial.node.running = False
    trial.run(8, turns_a_frame=0.2)
    trial.node.running = True
    assert trial.run(2, turns_a_frame=0.2)[-1].turns - first.turns == pytest.approx(2, abs=0.001)


@pytest.mark.parametrize("kind", MODULES)
def test_a_module_follows_each_output_and_reports_it(kind):
    trial = Trial(Node(MODULE, **MODULES[kind]))
    trial.run(100)
    for outputs in (ALL_RELEASED, 1, 2, 4, 15, 0):
        feedback = trial.run(3, outputs)[-1]
        assert (trial.node.relays, feedback.contacts) == (outputs, outputs & ALL_RELEASED)
    assert (trial.node.other_outputs, trial.status.problem) == (0, "")
    trial.run(3, ALL_RELEASED)
    trial.rig.apply_brakes()
    assert trial.node.relays == 0


def test_series_contacts_move_with_the_mapping():
    trial = Trial(Node(MODULE, **MODULES["fixed in another order"]), series_contacts=True)
    feedback = trial.run(60, 5)[-1]
    assert (trial.node.relays, feedback.contacts, feedback.second_contacts) == (0x55, 5, 5)


@pytest.mark.parametrize(
    ("objects", "changes", "fixed", "reason"),
    [
        (ENCODER, mapped(0x1A00, SPEED), [0x1A00], "does not hold the position"),
        (ENCODER, mapped(0x1A00, 0x60040008), [0x1A00], "only 8 bits"),
        (ENCODER, {}, [0x1800], "will not answer each SYNC"),
        (ENCODER, CLASS_1 | {(0x1000, 0): 0x80196}, [], "linear"),
        (ENCODER, {(0x6000, 0): 0, (0x6501, 0): None}, [0x6000], "refuses object 6000"),
        (MODULE, {(0x6202, 1): 1}, [], "inverted"),
        (MODULE, {(0x6206, 1): 0}, [0x6206], "stay on after an error (object 6206)"),
        (MODULE, {(0x6208, 1): 0}, [0x6208], "ignores some of its outputs"),
        (MODULE, mapped(0x1600, 0x62000208), [0x1600], "lacks outputs 1 to 4"),
        (MODULE, {(0x1400, 2): 1}, [0x1400], "only at a SYNC"),
        (MODULE, {(0x1000, 0): 0x20191}, [0x1800], "no inputs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_node_that_cannot_serve_is_never_started_and_says_why(objects, changes, fixed, reason):
    trial = Trial(Node(objects, changes, fixed))
    assert (trial.run(60, ALL_RELEASED), trial.node.running) == ([], False)
    assert reason in trial.status.problem


def probed(node, **emergencies_at):
    trial, frames = Trial(node), itertools.count()
    wait_until = trial.clock.wait_until

    def wait(deadline_ns):
        wait_until(deadline_ns)
        if (code := emergencies_at.get(f"frame_{next(frames)}")) is not None:
            node.emergency(code)

    trial.clock.wait_until = wait
    return listen(trial.bench, trial.ports, trial.clock, 2_000_000_000, {})[0]


def test_probe_shows_each_emergency_and_whether_it_was_cleared():
    finding = probed(Node(ENCODER), frame_2=0x4210, frame_60=0, frame_70=0x7320, frame_80=0x7320)
    assert (finding.ok, finding.errors, finding.emergencies) == (True, 3, ["4210", "7320"])
    assert finding.hint == (
        "it has sent EMCY 7320 (position error) 2 times; EMCY 4210 (temperature), since cleared"
    )


def test_probe_passes_a_module_with_16_outputs_and_fails_one_that_drops_them(monkeypatch):
    module = Node(MODULE, OUTPUTS_16)
    module.running = True  # as an earlier probe leaves it
    finding = probed(module)
    assert (finding.ok, finding.errors, finding.hint) == (True, 0, "")
    deaf = Node(MODULE)
    monkeypatch.setattr(deaf, "_receive", lambda data: deaf.emergency(0x8210))
    finding = probed(deaf)
    assert (finding.ok, "EMCY 8210" in finding.hint) == (False, True)


def test_the_nodes_of_a_bench_file_are_inspected():
    Path("bench.toml").write_text(
        '[bus.main]\ninterface = "slcan"\nchannel = "none"\n'
        '[[tachometer]]\nbus = "main"\nnode = 1\n[[brake]]\nbus = "main"\nnode = 2\n'
    )
    assert [one.inspect for _, one in benches.load(Path("bench.toml")).devices] == [True, True]
