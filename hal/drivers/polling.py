"""A port whose devices speak only when asked. One question is open at a time, across frames.

A reply does not say which request it answers. So after a request has gone unanswered, the next
reply may be the old one. It is dropped, and the device is left alone until all that it still owes
must have come. A link that delays every reply thus gives no samples at all, and never stale ones.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import ClassVar, Protocol

from msgspec import Struct

from hal.channels import ByteChannel
from hal.drivers.base import PORT_DOWN
from hal.protocols import modbus
from hal.samples import Commands, DeviceStatus, Inputs, Instant
from hal.settings import PolledSettings

PATIENCE_NS = 25_000_000  # beyond the time on the wire; a USB adapter may keep bytes for 16 ms
_RETRY_NS = 100_000_000  # so that a dead device leaves the port to the others
_DRAIN_MARGIN_NS = 15_000_000
_LONGEST_DRAIN_NS = 1_000_000_000
_MOST_BYTES = 300  # of one read; more than that is no reply


class Deframer(Protocol):
    def reset(self) -> None: ...

    def feed(self, chunk: bytes) -> list[tuple[int, bytes]]: ...


class Question(Struct, frozen=True, gc=False):
    wire: bytes
    reply_bytes: int
    heads: tuple[bytes, ...] = (b"",)  # a reply begins with one of these
    needs_reply: bool = True


class Answer(Struct, frozen=True, gc=False):
    content: bytes
    asked_ns: int
    taken_ns: int  # when the device will have had the whole request


class PolledLine:
    """Gives the drivers on one port their turns, and hands each reply to the one that asked."""

    def __init__(self, channel: ByteChannel, deframer: Deframer, round_ns: int) -> None:
        self.channel = channel
        self.round_ns = round_ns
        self._deframer = deframer
        self._drivers: deque[PolledDriver] = deque()
        self._open: tuple[PolledDriver, Question] | None = None
        self._asked_ns = self._free_ns = self._deadline_ns = 0
        self._bytes_heard = 0

    def join(self, driver: "PolledDriver") -> None:
        self._drivers.append(driver)

    def listen(self, now_ns: int) -> None:
        """Before the drivers read."""
        if received := self.channel.traffic.received:
            self._bytes_heard += len(received)
            for node, content in self._deframer.feed(received[-_MOST_BYTES:]):
                self._route(node, content, now_ns)
        if self._open is not None and now_ns >= self._deadline_ns:
            (driver, question), self._open = self._open, None
            if question.needs_reply:
                driver.missed(now_ns, garbled=self._bytes_heard >= question.reply_bytes)

    def ask(self, now_ns: int) -> None:
        """After the drivers have written."""
        if self._open is not None or now_ns < self._free_ns:
            return
        for driver in sorted(self._drivers, key=lambda one: not one.urgent):
            if question := driver.question(now_ns):
                self._drivers.remove(driver)
                self._drivers.append(driver)
                self._send(driver, question, now_ns)
                return

    def _send(self, driver: "PolledDriver", question: Question, now_ns: int) -> None:
        pace = driver.pace
        busy_ns = (len(question.wire) + question.reply_bytes) * pace.byte_ns + 2 * pace.gap_ns
        self._open, self._asked_ns, self._bytes_heard = (driver, question), now_ns, 0
        self._free_ns = now_ns + busy_ns
        self._deadline_ns = self._free_ns + PATIENCE_NS * question.needs_reply
        self._deframer.reset()
        self.channel.send(question.wire)

    def _route(self, node: int, content: bytes, now_ns: int) -> None:
        if self._open is not None:
            driver, question = self._open
            pace = driver.pace
            if node == pace.node and content.startswith(question.heads):
                self._open = None
                taken_ns = self._asked_ns + len(question.wire) * pace.byte_ns + pace.gap_ns
                driver.answered(Answer(content, self._asked_ns, min(taken_ns, now_ns)), now_ns)
                return
        self._bytes_heard = 0  # they were not noise, so the reply is still owed
        for driver in self._drivers:
            if driver.pace.node == node:
                driver.overheard(now_ns)


class PolledDriver(ABC):
    """Base of the polled drivers: counts missed replies, and discards those that may be late."""

    deframer: ClassVar[Callable[[], Deframer]] = modbus.Deframer  # finds the replies on its port
    harmless_misses = 0  # how many unanswered requests cannot be mistaken for the next one

    def __init__(self, settings: PolledSettings, unit: int, line: PolledLine) -> None:
        self.status = DeviceStatus(settings.role, unit)
        self.pace = settings
        self._line = line
        self._answer: Answer | None = None
        self._rest_until_ns = 0
        self._asked_ns = 0
        self._misses = 0  # in a row
        self._owed = 0
        self._drain_ns = 0
        line.join(self)

    @property
    def urgent(self) -> bool:
        """Whether it goes before the others."""
        return False

    @abstractmethod
    def _ask(self, now_ns: int) -> Question | None: ...

    @abstractmethod
    def _take(self, answer: Answer, inputs: Inputs) -> None: ...

    def read(self, inputs: Inputs) -> None:
        answer, self._answer = self._answer, None
        if answer is not None:
            self._take(answer, inputs)
        elif not self._line.channel.traffic.up:
            self.status.problem = PORT_DOWN

    def write(self, now_ns: int, commands: Commands) -> None:  # noqa: B027
        """A sensor is told nothing."""

    def question(self, now_ns: int) -> Question | None:
        question = self._ask(now_ns) if now_ns >= self._rest_until_ns else None
        if question is not None:
            apart_ns = min(now_ns - self._asked_ns + _DRAIN_MARGIN_NS, _LONGEST_DRAIN_NS)
            self._drain_ns = max(self._drain_ns, apart_ns) if self._owed else 0
            self._asked_ns = now_ns
        return question

    def answered(self, answer: Answer, now_ns: int) -> None:
        if self._owed > self.harmless_misses:
            self._rest_until_ns = now_ns + self._drain_ns
        else:
            self._answer = answer
        self._misses = self._owed = 0

    def missed(self, now_ns: int, garbled: bool) -> None:
        self.status.errors += 1
        self._misses += 1
        self._owed += not garbled
        if self._misses > 1:
            self._rest_until_ns = now_ns + _RETRY_NS
        self.status.problem = (
            "its replies are garbled; check the baud rate, the parity and the wiring"
            if garbled
            else f"node {self.pace.node} does not answer; check its id, baud rate and wiring"
        )

    def overheard(self, now_ns: int) -> None:
        """It has replied when it was not being asked."""
        self.status.errors += 1
        self.status.problem = "its replies come too late; shorten its delay or the adapter's"
        self._rest_until_ns = max(self._rest_until_ns, now_ns + self._drain_ns)


def measured(answer: Answer, refresh_ms: float, now_ns: int) -> Instant:
    """When a value was measured that the device renews every `refresh_ms`."""
    refresh_ns = round(refresh_ms * 1e6)
    return Instant(answer.taken_ns - refresh_ns // 2, answer.asked_ns - refresh_ns, now_ns)
