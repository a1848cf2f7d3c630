"""The faults that the driver is shown, and what they say of each device."""

import re
from collections.abc import Iterator

from msgspec import Struct

from firmware_py.faults import Fault, Reaction
from firmware_py.model.outlook import DeviceHealth
from footplate._display import wording
from footplate._display.messages import DeviceRow

_LINGER_NS = 500_000_000  # a fault that is back within this has never gone
_WATCHDOG_TRIPPED = "its watchdog has tripped"
_SUBJECT = re.compile(r"([a-z_]+(?:\.\d+)?)(?:: |$)(.*)", re.DOTALL)
_TAKE_TURNS = ("address", "gnss", "gyro")  # of two such devices, only one is in use at a time
# What a fault says of a device that is heard, and the device's role if the fault names none.
_HEALTH = {
    Fault.BRAKE_FEEDBACK: ("contacts do not follow", "brake"),
    Fault.BRAKE_DEGRADED: ("dropped out", ""),
    Fault.TWINS_DISAGREE: ("differs from its twin", ""),
    Fault.TACHOMETERS_DISAGREE: ("differs from its twin", "tachometer"),
    Fault.BALISE_WRONG: ("a reading set aside", "balise"),
    Fault.ODOMETRY_LOST: ("not usable", "tachometer"),
}


class Present(Struct):
    """One fault of one subject."""

    label: str
    title: str
    subject: str  # a device, a role, or nothing
    reason: str
    gone_ns: int | None = None

    @property
    def reaction(self) -> Reaction:
        fault = wording.FAULTS.get(self.label)
        return fault.reaction if fault else Reaction.REPORT

    @property
    def text(self) -> str:
        role, _, number = self.subject.partition(".")
        title, subject = self.title, f"{wording.device(role)} {number}".strip()
        if number and title.lower().startswith(f"{wording.device(role)} "):
            title, subject = subject.capitalize() + title[len(wording.device(role)) :], ""
        about = ": ".join(filter(None, (subject, wording.plain(self.reason))))
        return f"{title} ({about})" if about else title


class PresentFaults:
    """One controller's faults, followed by their events. One that flickers counts as lasting."""

    def __init__(self) -> None:
        # Wheels that are heard again count as slipping until they prove steady.
        self.regaining_wheels = False
        self._faults: dict[tuple[str, str], Present] = {}
        self._in_use: dict[str, str] = {}  # by role, once a twin has taken over

    def __iter__(self) -> Iterator[Present]:
        return iter(self._faults.values())

    def begin(self, detail: str) -> Present | None:
        """Take a `fault` event. Gives the fault if it is news."""
        new = _parse(detail)
        if new.label == Fault.BRAKE_LOST.label and new.reason == _WATCHDOG_TRIPPED:
            # The controller lets the watchdog trip on purpose, which is no further fault.
            if any(one.reaction is Reaction.DROP_WATCHDOG for one in self):
                return None
            new.title, new.reason = "Brake module's watchdog has tripped", ""
        if new.label == Fault.GRIP_LOST.label and self.regaining_wheels:
            new.title = "Speed uncertain after the loss of the tachometers"
        known = (new.label, new.subject) in self._faults
        self._faults[new.label, new.subject] = new
        return None if known else new

    def end(self, detail: str, time_ns: int) -> None:
        """Take a `fault_cleared` event."""
        label, _, subject = detail.partition(" ")
        if fault := self._faults.get((label, subject)):
            fault.gone_ns = time_ns

    def switch_to(self, name: str) -> None:
        self._in_use[name.partition(".")[0]] = name

    def take_gone(self, now_ns: int, labels: tuple[str, ...]) -> list[Present]:
        """Forget those that stay away. `labels` are the state's, in case an event was lost."""
        gone = []
        for key, fault in list(self._faults.items()):
            if fault.gone_ns is None:
                fault.gone_ns = None if fault.label in labels else now_ns
            elif now_ns - fault.gone_ns > _LINGER_NS:
                gone.append(self._faults.pop(key))
        return gone

    def rows(self, devices: list[DeviceHealth]) -> list[DeviceRow]:
        return [DeviceRow(one.name, *self._health(one, devices)) for one in devices]

    def _health(self, device: DeviceHealth, devices: list[DeviceHealth]) -> tuple[str, str]:
        if not device.ok:
            # A device is given time to speak first, and until then its silence is no fault.
            if device.age_ns is None and not any(one.subject == device.name for one in self):
                return "not heard yet", "caution"
            return device.problem or "silent", "bad"
        for fault in sorted(self, key=lambda one: not one.subject):
            word, role = _says_of_a_device(fault.label)
            if word and self._concerns(fault.subject or role, bool(fault.subject), device, devices):
                return f"{word}: {fault.reason}" if fault.reason else word, "bad"
        return "ok", "good"

    def _concerns(
        self, subject: str, named: bool, device: DeviceHealth, devices: list[DeviceHealth]
    ) -> bool:
        role = device.name.partition(".")[0]
        if subject != role:
            return subject == device.name
        if named or role not in _TAKE_TURNS:
            return True
        heard = [one.name for one in devices if one.ok and one.name.startswith(f"{role}.")]
        in_use = self._in_use.get(role)
        return device.name == (in_use if in_use in heard else heard[0])


def _says_of_a_device(label: str) -> tuple[str, str]:
    if (fault := wording.FAULTS.get(label)) in _HEALTH:
        return _HEALTH[fault]
    return ("set aside", label.removesuffix("_wrong")) if label.endswith("_wrong") else ("", "")


def _parse(detail: str) -> Present:
    """Undoes `Fault.describe`. Only a device's name or role counts as a subject."""
    label, _, described = detail.partition(": ")
    title, _, about = described.partition(" (")
    about = about.removesuffix(")")
    found = _SUBJECT.fullmatch(about)
    if found and ("." in found[1] or label == Fault.TWINS_DISAGREE.label):
        return Present(label, title, found[1], found[2])
    return Present(label, title, "", about)
