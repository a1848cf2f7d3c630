"""A fault table and its log, for tests of the health code alone."""

from firmware_py.faults import Faults
from firmware_py.model.event_log import EventLog

MS = 1_000_000
BEGAN_NS = 7000 * MS  # a clock seldom starts at 0


def logged(events):
    return [(event.name, event.detail) for event in events.take()]


class Watch:
    def __init__(self):
        self.events = EventLog()
        self.faults = Faults(self.events)

    def settled(self):
        self.faults.settle()
        return self.faults.messages()
