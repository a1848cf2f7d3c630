"""Which aspect goes with which DDX message.

An aspect counts free blocks from the section that sent it. The two are read at different speeds, so
after a joint the old aspect can stand beside the new message, and would promise a block too many.
They pair only when both are known to come from beyond the last joint.
"""

from firmware_py.cab_signal.reports import Code, CodeChange, DdxChange, Report
from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import Aspect

SETTLING_NS = 12_000_000_000  # by then the receiver shows nothing from before a joint


class Pairing:
    """One coil's latest aspect and message, and whether each is from before the last joint."""

    def __init__(self) -> None:
        self.code: Code | None = None
        self.message: DdxMessage | None = None
        self.crossed_ns = 0
        self._paired_ns = -1
        self._section: tuple[int, int, int] | None = None
        self._aspect_is_old = self._message_is_old = False

    def take(self, report: Report, now_ns: int) -> None:
        if isinstance(report, CodeChange):
            self.code = report.code
            self._aspect_is_old = False
        elif not isinstance(report, DdxChange):
            self.crossed_ns, self._aspect_is_old, self._message_is_old = now_ns, True, True
        elif message := report.message:
            section = message.station, message.section, message.entry_m
            if self._section not in (None, section) and not self._message_is_old:
                self.crossed_ns, self._aspect_is_old = now_ns, True  # a joint went unseen
            self.message, self._section, self._message_is_old = message, section, False
        else:
            self.message = None

    def pair(self, now_ns: int) -> tuple[Aspect, DdxMessage] | None:
        if now_ns - self.crossed_ns >= SETTLING_NS:
            self._aspect_is_old = self._message_is_old = False
        if self._aspect_is_old or self._message_is_old or not (self.code and self.message):
            return None
        self._paired_ns = now_ns
        return self.code.aspect, self.message

    def awaited(self, now_ns: int) -> bool:
        """Whether a joint is just behind, and the section beyond it has not been read yet."""
        return self._paired_ns <= self.crossed_ns and now_ns - self.crossed_ns < SETTLING_NS
