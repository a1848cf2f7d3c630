"""Where the stages note what happens."""

from firmware_py.model.events import Event


class EventLog:
    """The events of this frame, until the recorder takes them."""

    def __init__(self) -> None:
        self.now_ns = 0
        self._events: list[tuple[str, str]] = []

    def add(self, name: str, detail: str = "") -> None:
        self._events.append((name, detail))

    def take(self) -> list[Event]:
        """Dated to this frame, even those from before the first."""
        if not self._events:
            return []
        events, self._events = self._events, []
        return [Event(self.now_ns, name, detail) for name, detail in events]
