"""The CANopen drivers against their virtual devices, frame by frame."""

import math

import pytest

from footplate._running.backends import lockstep
from hal.protocols import canopen
from hal.protocols.canopen import CanFrame
from hal.rig import Rig
from hal.samples import ALL_RELEASED, Commands
from running import scenario
from sim_hw.devices.canopen_node import Entry

MS = 1_000_000


class Bench:
    def __init__(self, backend):
        self.backend = backend
        self.rig = Rig(backend.bench, backend.ports, backend.clock, boot_id=1)
        self.train = backend.world.train
        self.encoder, _, self.module, *_ = backend.world._devices
        self.status = {device.name: device for device in self.rig.devices}
        self.sent, self.samples, self.now_ns = [], [], 0

    def run(self, frames, outputs=ALL_RELEASED):
        for _ in range(frames):
            self.samples += self.rig.read().tachometers
            self.rig.write(Commands(outputs))
            self.sent += self.rig.traffic()[1]["main"].sent
            self.idle(10 * MS)

    def idle(self, span_ns):
        self.now_ns += span_ns
        self.backend.exchange(self.now_ns, None)
        self.backend.clock.wait_until(self.now_ns)

    def turns(self, unit):
        return [sample.turns for sample in self.samples if sample.unit == unit]


@pytest.fixture
def bench():
    with lockstep(scenario(driver="reckless")) as backend:
        yield Bench(backend)


def test_the_watchdog_is_read_back_and_fed_before_the_first_release(bench):
    bench.run(40)
    read_back = bench.sent.index(CanFrame(0x60A, canopen.encode_sdo(canopen.read(0x1016, 1))))
    release = bench.sent.index(CanFrame(0x20A, b"\7"))
    assert CanFrame(0x77F, b"\5") in bench.sent[read_back:release]
    assert bench.train.relays.closed == ALL_RELEASED


def test_a_module_that_forgets_its_watchdog_is_never_released(bench, monkeypatch):
    monkeypatch.setattr(bench.module, "_write_object", lambda *arguments: None)
    bench.run(200)
    assert CanFrame(0x20A, b"\7") not in bench.sent
    assert "watchdog reads back" in bench.status["brake.1"].problem


def test_the_wrong_kind_of_node_is_named(bench):
    bench.module.objects[0x1000, 0].value = 406
    bench.run(20)
    assert "not CiA 401" in bench.status["brake.1"].problem


def test_a_silent_controller_is_braked_and_a_late_release_does_nothing(bench):
    bench.run(40)
    bench.idle(160 * MS)
    assert bench.train.relays.closed == 0
    bench.backend.ports.can["main"].write([CanFrame(0x77F, b"\5"), CanFrame(0x20A, b"\7")])
    bench.idle(50 * MS)
    assert bench.train.relays.closed == 0


def test_a_module_that_is_deaf_to_outputs_is_not_kept_released(bench, monkeypatch):
    bench.run(40)
    bench.module.state = canopen.PRE_OPERATIONAL
    monkeypatch.setattr(bench.module, "_serve", lambda request, now_ns: canopen.read(0))
    bench.run(32)
    assert bench.train.relays.closed == 0


@pytest.mark.parametrize("unit", [0, 1])
def test_turns_follow_the_wheel_across_the_wrap_on_either_side_of_the_train(bench, unit):
    for encoder in bench.backend.world._devices[:2]:
        encoder.shaft.offset_turns = -1.0
    bench.run(700)
    wheel = bench.train.wheels[unit]
    assert wheel.turns > 4
    assert math.isclose(bench.turns(unit)[-1], wheel.turns, abs_tol=0.06)


def test_an_encoder_set_to_count_anticlockwise_reads_forwards(bench):
    bench.encoder.objects[0x6000, 0].value |= 1
    bench.run(500)
    assert bench.turns(0)[-1] > 1


def test_an_encoder_with_another_mapping_is_remapped(bench):
    bench.encoder.objects[0x1A00, 1] = Entry(4, 0x6030_0110)
    bench.run(40)
    assert bench.encoder.objects[0x1A00, 1].value == 0x6004_0020
    assert bench.turns(0)


def test_a_restarted_encoder_is_set_up_again_and_its_gap_is_flagged(bench):
    bench.run(100)
    bench.samples.clear()
    bench.encoder._boot(bench.now_ns)
    bench.run(40)
    flags = [sample.continuous for sample in bench.samples if sample.unit == 0]
    assert (flags.count(False), flags[-1]) == (1, True)


def test_a_backlog_is_dated_before_the_stall(bench):
    bench.run(100)
    stalled_ns = bench.now_ns
    bench.idle(120 * MS)
    inputs = bench.rig.read()
    assert inputs.tachometers
    assert all(sample.time_ns < stalled_ns for sample in inputs.tachometers + inputs.brakes)
    assert all(inputs.now_ns - scan.time.earliest_ns < 105 * MS for scan in inputs.scans)
