"""The initial test, and the watch that follows it."""

from firmware_py.faults import Faults
from firmware_py.health.brakes import Brakes
from firmware_py.health.monitor import Monitor, is_heard
from firmware_py.health.self_tests import FAILED, PASSED, PENDING, SelfTests
from firmware_py.model.events import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.stored import Start
from hal.samples import DeviceStatus, Inputs


class Diagnosis:
    def __init__(
        self,
        configuration: Configuration,
        start: Start,
        devices: list[DeviceStatus],
        faults: Faults,
        events: EventLog,
    ) -> None:
        self.tests = SelfTests(configuration, start.checksum)
        self.brakes = Brakes(devices, faults)
        self.starting = True
        self.passed = False
        self._monitor = Monitor(devices, faults)
        self._faults = faults
        self._events = events
        self._announced = False

    def check(
        self, inputs: Inputs, outputs: int, positioning_ready: bool, standstill: bool
    ) -> None:
        """`outputs` is what the frame before this one commanded."""
        self._monitor.check(inputs, positioning_ready)
        self.starting = self._monitor.starting
        self.brakes.check(inputs, outputs, self.starting, standstill)
        self.tests.diagnose(self._faults)
        self.passed = self.brakes.proven and not self.starting
        if self.passed and not self._announced:
            self._announced = True
            self._announce(inputs)

    def results(self, inputs: Inputs) -> dict[str, str]:
        heard = all(is_heard(device, inputs.now_ns) for device in inputs.devices)
        results = self.tests.results | {
            "devices": PASSED if heard else PENDING if self.starting else FAILED
        }
        if not self.brakes.absent:
            results["brake"] = PASSED if self.brakes.proof_done else PENDING
        return results

    def _announce(self, inputs: Inputs) -> None:
        results = self.tests.results
        heard = sum(device.heard_ns is not None for device in inputs.devices)
        self._events.add(
            "self_test",
            f"kernels {results['kernels']}; configuration {self.tests.checksum:08x} "
            f"{results['configuration']}; {heard} of {len(inputs.devices)} devices heard so far; "
            + ("no brake to prove" if self.brakes.absent else "brake application proven"),
        )
        if self.brakes.absent:
            self._events.add("monitor_only", "no brake is listed, so nothing can stop the train")
