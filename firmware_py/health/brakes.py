"""The brake modules' feedback contacts. Doubled modules hold the brake off in parallel."""

from firmware_py.faults import Fault, Faults
from hal.samples import (
    ALL_RELEASED,
    EMERGENCY_RELEASED,
    INPUT_TIMEOUT_NS,
    SERVICE_RELEASED,
    TRACTION_ALLOWED,
    BrakeFeedback,
    DeviceStatus,
    Inputs,
)

_FEEDBACK_TIMEOUT_NS = 100_000_000
_CONTACTS = {
    EMERGENCY_RELEASED: "emergency brake",
    SERVICE_RELEASED: "service brake",
    TRACTION_ALLOWED: "traction cut",
}
# Each brake is released and applied again while the other holds the train.
_PROOF = (0, EMERGENCY_RELEASED, 0, SERVICE_RELEASED, 0)


class _Module:
    """One module's contacts, and for how long each has differed from its command."""

    def __init__(self, status: DeviceStatus) -> None:
        self.status = status
        self.follows = False  # its contacts were last seen to follow the command
        self.lost = False
        self.failure = ""
        self.timeout_ns = _FEEDBACK_TIMEOUT_NS + status.latency_ns
        self._differs_since_ns: dict[int, int] = {}

    def take(self, feedback: BrakeFeedback, outputs: int, now_ns: int) -> None:
        second = feedback.contacts if feedback.second_contacts is None else feedback.second_contacts
        differing = (feedback.contacts ^ outputs | second ^ outputs) & ALL_RELEASED
        self.follows = not differing
        since_ns = self._differs_since_ns
        if differing or since_ns:
            # Each contact has its own timer, so that a busy one cannot hide a stuck one.
            since_ns = {bit: since_ns.get(bit, now_ns) for bit in _CONTACTS if differing & bit}
            late = (bit for bit in since_ns if feedback.time_ns - since_ns[bit] >= self.timeout_ns)
            self._differs_since_ns, self.failure = (
                since_ns,
                ", ".join(map(_CONTACTS.__getitem__, late)),
            )

    def check_age(self, now_ns: int) -> None:
        heard_ns = self.status.heard_ns
        self.lost = heard_ns is None or now_ns - heard_ns > INPUT_TIMEOUT_NS
        if self.lost:
            self.follows, self.failure, self._differs_since_ns = False, "", {}


class Brakes:
    """All the modules: which of them work, and how far the proof at start-up has got."""

    def __init__(self, devices: list[DeviceStatus], faults: Faults) -> None:
        self.dropped: frozenset[int] = frozenset()  # for good: their contacts have failed
        self._modules = [_Module(status) for status in devices if status.role == "brake"]
        self._working = self._modules
        self._faults = faults
        self._proof_step = 0 if self._modules else len(_PROOF)

    @property
    def absent(self) -> bool:
        return not self._modules

    @property
    def proof_outputs(self) -> int:
        return _PROOF[self._proof_step] if self._proof_step < len(_PROOF) else 0

    @property
    def proof_done(self) -> bool:
        return self._proof_step == len(_PROOF)

    @property
    def proven(self) -> bool:
        return self.proof_done and (self.absent or self._follow())

    def check(self, inputs: Inputs, outputs: int, starting: bool, standstill: bool) -> None:
        """`outputs` is what the frame before this one commanded."""
        modules, sound = self._modules, True
        for feedback in inputs.brakes:
            modules[feedback.unit].take(feedback, outputs, inputs.now_ns)
        for module in modules:
            module.check_age(inputs.now_ns)
            sound = sound and not (module.lost or module.failure)
        self._working = modules
        if not sound or self.dropped:
            self._judge(starting)
        if not (self.proof_done or starting):
            self._prove(outputs, standstill)

    def _follow(self) -> bool:
        return bool(self._working) and all(module.follows for module in self._working)

    def _judge(self, starting: bool) -> None:
        live = [one for one in self._modules if one.status.unit not in self.dropped]
        self._working = working = [one for one in live if not (one.lost or one.failure)]
        if working:
            self.dropped |= {one.status.unit for one in live if one.failure}
        for module in self._modules:
            name = module.status.name
            if module.status.unit in self.dropped:
                self._faults.report(Fault.BRAKE_DEGRADED, name, "its contacts have failed")
            elif module.failure:
                self._faults.report(Fault.BRAKE_FEEDBACK, reason=module.failure)
            elif module.lost and not starting:
                fault = Fault.BRAKE_DEGRADED if working else Fault.BRAKE_LOST
                self._faults.report(fault, name, module.status.problem)

    def _prove(self, outputs: int, standstill: bool) -> None:
        if not (self._working and standstill):
            self._proof_step = 0
        elif outputs == self.proof_outputs and self._follow():
            self._proof_step += 1
            for module in self._modules:
                module.follows = module.follows and self.proof_done
