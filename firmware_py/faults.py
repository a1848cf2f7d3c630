"""The fault table. Detectors raise faults by name; the mode logic sees only reactions."""

from enum import Enum, IntEnum
from typing import NamedTuple

from firmware_py.model.event_log import EventLog


class Reaction(IntEnum):
    NONE = 0
    REPORT = 1
    SERVICE_BRAKE = 2
    EMERGENCY_BRAKE = 3
    DROP_WATCHDOG = 4  # the emergency brake, through the module's watchdog as well


class Fault(Enum):
    """The fault table: each fault's name, its reaction, and its text for the driver."""

    # fmt: off
    INTERNAL_ERROR     = Reaction.DROP_WATCHDOG,   "Controller failed"
    BRAKE_FEEDBACK     = Reaction.DROP_WATCHDOG,   "Brake contacts do not follow the command"
    SELF_TEST_FAILED   = Reaction.DROP_WATCHDOG,   "Self-test failed"
    CHANNELS_DISAGREE  = Reaction.DROP_WATCHDOG,   "Second channel refuses the release"
    BRAKE_LOST         = Reaction.EMERGENCY_BRAKE, "Brake module not heard"
    FRAME_STALLED      = Reaction.EMERGENCY_BRAKE, "Controller stalled"
    ODOMETRY_LOST      = Reaction.EMERGENCY_BRAKE, "No tachometer is usable"
    POSITION_LOST      = Reaction.EMERGENCY_BRAKE, "Position lost"
    SERVICE_BRAKE_WEAK = Reaction.EMERGENCY_BRAKE, "Service brake does not bite"
    ALGORITHM_FAILED   = Reaction.EMERGENCY_BRAKE, "The user's algorithm has failed"
    CODE_LOST          = Reaction.SERVICE_BRAKE,   "Cab signal lost"
    DRIVING_FAILED     = Reaction.SERVICE_BRAKE,   "Automatic driving has failed"
    TRACTION_LOST      = Reaction.REPORT,          "Traction and brake device not heard"
    NO_CODE            = Reaction.REPORT,          "No cab signal"
    GRIP_LOST          = Reaction.REPORT,          "No wheel grips: speed uncertain"
    BRAKE_DEGRADED     = Reaction.REPORT,          "One of two brake modules has dropped out"
    TWINS_DISAGREE     = Reaction.REPORT,          "Doubled devices disagree"
    TACHOMETERS_DISAGREE = Reaction.REPORT,        "Tachometers disagree: both are allowed for"
    CAB_UNCHANGED      = Reaction.REPORT,          "The vehicle has not changed cab"
    RADIO_LOST         = Reaction.REPORT,          "Radio not heard"
    TACHOMETER_LOST    = Reaction.REPORT,          "Tachometer not heard"
    TACHOMETER_WRONG   = Reaction.REPORT,          "Tachometer set aside"
    ADDRESS_LOST       = Reaction.REPORT,          "Address receiver not heard"
    ADDRESS_WRONG      = Reaction.REPORT,          "Cable address set aside"
    BALISE_LOST        = Reaction.REPORT,          "Balise reader not heard"
    BALISE_WRONG       = Reaction.REPORT,          "Balise set aside"
    BALISE_MISSING     = Reaction.REPORT,          "Announced balise group not found"
    DESK_LOST          = Reaction.REPORT,          "Driver's desk not heard"
    CARD_LOST          = Reaction.REPORT,          "Card reader not heard"
    CAB_LOST           = Reaction.REPORT,          "Cab-signal coil not heard"
    GNSS_LOST          = Reaction.REPORT,          "Satellite receiver not heard"
    GNSS_WRONG         = Reaction.REPORT,          "Satellite fix set aside"
    GYRO_LOST          = Reaction.REPORT,          "Gyro not heard"
    GYRO_WRONG         = Reaction.REPORT,          "Gyro set aside"
    ACCELEROMETER_LOST = Reaction.REPORT,          "Accelerometer not heard"
    ACCELEROMETER_WRONG = Reaction.REPORT,         "Accelerometer set aside"
    RADAR_LOST         = Reaction.REPORT,          "Radar not heard"
    RADAR_WRONG        = Reaction.REPORT,          "Radar set aside"
    # fmt: on

    def __init__(self, reaction: Reaction, text: str) -> None:
        self.reaction = reaction
        self.text = text
        self.label = self.name.lower()

    def describe(self, subject: str, reason: str) -> str:
        about = ": ".join(part for part in (subject, reason) if part)
        return f"{self.text} ({about})" if about else self.text


class Demand(NamedTuple):
    """The strongest reaction that the present faults ask for."""

    reaction: Reaction = Reaction.NONE
    cause: str = ""  # the names of the faults behind it, if it is a brake


class Faults:
    """The faults present now. A fault lasts for as long as some detector raises it each frame."""

    def __init__(self, events: EventLog) -> None:
        self.demand = Demand()
        self.labels: tuple[str, ...] = ()
        self.failure = ""  # the text of a vital fault that no override may waive
        self._events = events
        self._present: dict[tuple[Fault, str], str] = {}
        self._raised: dict[tuple[Fault, str], str] = {}
        self._waived: Fault | None = None

    def waive(self, fault: Fault | None) -> None:
        """From now on this fault is shown, but asks for no reaction. None ends that."""
        self._waived = fault

    def report(self, fault: Fault, subject: str = "", reason: str = "") -> None:
        self._raised[fault, subject] = reason

    def settle(self) -> None:
        """End this frame's detection, and log what came and went."""
        raised, present = self._raised, self._present
        if not raised and not present:
            return
        for fault, subject in present:
            if (fault, subject) not in raised:
                self._events.add("fault_cleared", f"{fault.label} {subject}".strip())
        for (fault, subject), reason in raised.items():
            if (fault, subject) not in present:
                self._events.add("fault", f"{fault.label}: {fault.describe(subject, reason)}")
        self._present, self._raised = raised, {}
        heeded = [fault for fault, _ in raised if fault is not self._waived]
        reaction = max((fault.reaction for fault in heeded), default=Reaction.NONE)
        behind = (fault.label for fault in heeded if fault.reaction == reaction)
        self.demand = Demand(reaction, ", ".join(behind) if reaction > Reaction.REPORT else "")
        self.labels = tuple(fault.label for fault, _ in raised)
        vital = (fault for fault in heeded if fault.reaction >= Reaction.EMERGENCY_BRAKE)
        self.failure = next((one.text for one in vital if one is not Fault.POSITION_LOST), "")

    def messages(self) -> list[str]:
        return [fault.describe(subject, why) for (fault, subject), why in self._present.items()]
