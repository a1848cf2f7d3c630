"""The initial test, and the watch that follows it."""

from firmware_py.faults import Faults
from firmware_py.frame import Health
from firmware_py.health.brakes import Brakes
from firmware_py.health.monitor import Monitor, is_heard
from firmware_py.health.self_tests import FAILED, PASSED, PENDING, SelfTests
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.stored import Start
from hal.samples import DeviceStatus, Inputs


class Diagnosis:
    """The diagnose stage: the self-tests, and the watches on the brake and the other devices."""

    def __init__(
        self,
        configuration: Configuration,
        start: Start,
        devices: list[DeviceStatus],
        faults: Faults,
        events: EventLog,
    ) -> None:
        self._tests = SelfTests(configuration, start.checksum)
        self._brakes = Brakes(devices, faults)
        self._starting = True
        self._passed = False
        self._monitor = Monitor(devices, faults)
        self._faults = faults
        self._events = events
        self._announced = False

    def check(
        self, inputs: Inputs, outputs: int, positioning_ready: bool, standstill: bool
    ) -> Health:
        """`outputs` is what the frame before this one commanded."""
        self._monitor.check(inputs, positioning_ready)
        self._starting = self._monitor.starting
        self._brakes.check(inputs, outputs, self._starting, standstill)
        self._tests.diagnose(self._faults)
        self._passed = self._brakes.proven and not self._starting
        if self._passed and not self._announced:
            self._announced = True
            self._announce(inputs)
        return self.health()

    def health(self) -> Health:
        brakes = self._brakes
        return Health(self._starting, self._passed, brakes.proof_outputs, brakes.dropped)

    def run_test_slice(self) -> None:
        self._tests.run_slice()

    def results(self, inputs: Inputs) -> dict[str, str]:
        heard = all(is_heard(device, inputs.now_ns) for device in inputs.devices)
        results = self._tests.results | {
            "devices": PASSED if heard else PENDING if self._starting else FAILED
        }
        if not self._brakes.absent:
            results["brake"] = PASSED if self._brakes.proof_done else PENDING
        return results

    def _announce(self, inputs: Inputs) -> None:
        results = self._tests.results
        heard = sum(device.heard_ns is not None for device in inputs.devices)
        self._events.add(
            "self_test",
            f"kernels {results['kernels']}; configuration {self._tests.checksum:08x} "
            f"{results['configuration']}; {heard} of {len(inputs.devices)} devices heard so far; "
            + ("no brake to prove" if self._brakes.absent else "brake application proven"),
        )
        if self._brakes.absent:
            self._events.add("monitor_only", "no brake is listed, so nothing can stop the train")
