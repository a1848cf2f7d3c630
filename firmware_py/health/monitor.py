"""Watches the frame's rhythm and the age of every device."""

from firmware_py.faults import Fault, Faults
from hal.samples import INPUT_TIMEOUT_NS, DeviceStatus, Inputs

START_UP_NS = 1_500_000_000  # how long devices get before their silence is a fault
_SLOW_NS = 500_000_000
_RARE_NS = 2_500_000_000  # for those that may speak only once a second; nothing waits for them

_WATCHED = {
    "tachometer": (Fault.TACHOMETER_LOST, INPUT_TIMEOUT_NS),
    "address": (Fault.ADDRESS_LOST, _SLOW_NS),
    "balise": (Fault.BALISE_LOST, _SLOW_NS),
    "desk": (Fault.DESK_LOST, _SLOW_NS),
    "card": (Fault.CARD_LOST, _SLOW_NS),
    "cab": (Fault.CAB_LOST, _SLOW_NS),
    "gyro": (Fault.GYRO_LOST, _SLOW_NS),
    "accelerometer": (Fault.ACCELEROMETER_LOST, _SLOW_NS),
    "radar": (Fault.RADAR_LOST, _SLOW_NS),
    "traction": (Fault.TRACTION_LOST, _SLOW_NS),
    "gnss": (Fault.GNSS_LOST, _RARE_NS),
    "radio": (Fault.RADIO_LOST, _RARE_NS),
}


def is_heard(device: DeviceStatus, now_ns: int) -> bool:
    timeout_ns = _WATCHED[device.role][1] if device.role in _WATCHED else INPUT_TIMEOUT_NS
    return device.heard_ns is not None and now_ns - device.heard_ns <= timeout_ns


class Monitor:
    """Whether start-up is over, and when the last frame ran."""

    def __init__(self, devices: list[DeviceStatus], faults: Faults) -> None:
        self.starting = True  # devices are still being waited for
        self._faults = faults
        self._watched = [(one, *_WATCHED[one.role]) for one in devices if one.role in _WATCHED]
        self._awaited = [one for one in devices if one.role not in ("gnss", "radio")]
        self._began_ns: int | None = None
        self._last_frame_ns = 0

    def check(self, inputs: Inputs, positioning_ready: bool) -> None:
        now_ns = inputs.now_ns
        if self._began_ns is None:
            self._began_ns = self._last_frame_ns = now_ns
        if self.starting:
            waiting = not positioning_ready or any(one.heard_ns is None for one in self._awaited)
            self.starting = waiting and now_ns - self._began_ns < START_UP_NS
        gap_ns, self._last_frame_ns = now_ns - self._last_frame_ns, now_ns
        if gap_ns > INPUT_TIMEOUT_NS:
            self._faults.report(Fault.FRAME_STALLED, reason=f"for {gap_ns / 1e9:.2f} s")
        if not self.starting:
            for device, fault, timeout_ns in self._watched:
                heard_ns = self._began_ns if device.heard_ns is None else device.heard_ns
                if now_ns - heard_ns > timeout_ns:
                    self._faults.report(fault, device.name, device.problem)
