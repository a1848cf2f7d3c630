import pytest
from msgspec import structs

from firmware_py.health.diagnosis import Diagnosis
from firmware_py.health.self_tests import SelfTests, checksum
from firmware_py.model.stored import Start
from firmware_py.positioning.sources import gray
from firmware_py.protection import curves
from hal.samples import BrakeFeedback, DeviceStatus, Inputs
from protecting import configuration_of, line_of
from watching import BEGAN_NS, MS, Watch, logged

KERNELS = [
    (gray, "cells_of", (4, 5)),
    (curves, "trace_back", (-351.0, 20.0)),
    (curves, "survey_targets", (4,)),
]


def failures(tests):
    watch = Watch()
    tests.diagnose(watch.faults)
    return watch.settled()


def run_slices(tests, count=80):
    for _ in range(count):
        tests.run_slice()
    return failures(tests)


def test_a_sound_controller_passes_again_and_again():
    configuration = configuration_of()
    tests = SelfTests(configuration, checksum(configuration))
    assert run_slices(tests) == []
    assert tests.results == {"kernels": "passed", "configuration": "passed"}


def test_a_configuration_that_changed_on_its_way_fails():
    tests = SelfTests(configuration_of(), checksum(configuration_of(steepest_permille=1)))
    assert failures(tests) == ["Self-test failed (configuration)"]


@pytest.mark.parametrize(("module", "name", "answer"), KERNELS)
def test_a_wrong_kernel_fails_at_the_start_or_later(monkeypatch, module, name, answer):
    earlier = SelfTests(configuration_of(), None)
    monkeypatch.setattr(module, name, lambda *_: answer)
    assert failures(SelfTests(configuration_of(), None)) == ["Self-test failed (kernels)"]
    assert run_slices(earlier, 6) == ["Self-test failed (kernels)"]
    assert earlier.results == {"kernels": "failed", "configuration": "passed"}


@pytest.mark.parametrize(
    ("part", "field"),
    [
        (lambda whole: whole, "steepest_permille"),
        (lambda whole: whole.train.brakes, "k_dry"),
        (lambda whole: whole.line.speed_limit[0], "speed_kmh"),
        (lambda whole: whole.line.speed_limit[69], "speed_kmh"),
    ],
)
def test_a_value_that_changes_under_way_is_found(part, field):
    configuration = configuration_of(line=line_of([(10 * step, 50) for step in range(70)]))
    structs.force_setattr(configuration, "train", structs.replace(configuration.train))
    structs.force_setattr(
        configuration.train, "brakes", structs.replace(configuration.train.brakes)
    )
    tests = SelfTests(configuration, None)
    structs.force_setattr(part(configuration), field, 0.5)
    assert run_slices(tests) == ["Self-test failed (configuration)"]


class Starting(Watch):
    def __init__(self, *roles, checksum=None):
        super().__init__()
        self.devices = [DeviceStatus(role, 0) for role in roles]
        start = Start(checksum=checksum)
        self.diagnosis = Diagnosis(
            configuration_of(), start, self.devices, self.faults, self.events
        )
        self.now_ns = BEGAN_NS

    def frames(self, count, *heard):
        for _ in range(count):
            self.now_ns += 10 * MS
            for device in self.devices:
                device.heard_ns = self.now_ns if device.role in heard else device.heard_ns
            outputs = self.diagnosis.health().proof_outputs
            feedback = [BrakeFeedback(0, self.now_ns, outputs)] * ("brake" in heard)
            inputs = Inputs(self.now_ns, self.devices, brakes=feedback)
            self.diagnosis.check(inputs, outputs, True, True)
            self.settled()
        results = self.diagnosis.results(inputs)
        return self.diagnosis.health().passed, results["devices"], results.get("brake")


def test_the_initial_test_needs_the_devices_and_the_proof_of_the_brake():
    start = Starting("brake", "desk")
    assert (start.diagnosis.health().starting, start.diagnosis.health().passed) == (True, False)
    assert start.frames(9, "brake") == (False, "pending", "pending")
    assert start.frames(4, "brake", "desk") == (False, "passed", "pending")
    assert start.frames(3, "brake", "desk") == (True, "passed", "passed")
    assert logged(start.events) == [
        (
            "self_test",
            f"kernels passed; configuration {checksum(configuration_of()):08x} passed; "
            "2 of 2 devices heard so far; brake application proven",
        )
    ]
    assert start.frames(51, "brake") == (True, "failed", "passed")
    assert start.faults.labels == ("desk_lost",)


def test_with_no_brake_it_says_that_it_only_monitors():
    start = Starting("desk", "gnss")
    assert start.frames(1) == (False, "pending", None)
    assert start.frames(1, "desk")[0]
    (_, tested), monitoring = logged(start.events)
    assert tested.endswith("1 of 2 devices heard so far; no brake to prove")
    assert monitoring == ("monitor_only", "no brake is listed, so nothing can stop the train")


def test_a_failed_self_test_is_a_fault():
    start = Starting(checksum=1)
    start.frames(1)
    assert start.faults.labels == ("self_test_failed",)


def test_each_turn_runs_one_slice_of_the_self_tests(monkeypatch):
    start, ran = Starting(), []
    monkeypatch.setattr(
        "firmware_py.health.self_tests.SelfTests.run_slice", lambda _: ran.append(1)
    )
    start.diagnosis.run_test_slice()
    assert ran == [1]
