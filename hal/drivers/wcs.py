"""A Pepperl+Fuchs WCS head on its coded rail, as a position reader."""

from hal.drivers.modbus_sensors import reading_at
from hal.drivers.polling import Answer, PolledDriver, PolledLine, Question, measured
from hal.protocols import wcs
from hal.samples import Inputs
from hal.settings import WcsSettings


class WcsDriver(PolledDriver):
    """Polls a WCS head, and turns its count into a place on the line."""

    deframer = wcs.Deframer

    def __init__(self, settings: WcsSettings, unit: int, line: PolledLine) -> None:
        super().__init__(settings, unit, line)
        self._head = settings
        self._question = Question(wcs.encode_request(settings.node), wcs.REPLY_BYTES)

    def _ask(self, now_ns: int) -> Question:
        return self._question

    def _take(self, answer: Answer, inputs: Inputs) -> None:
        reply, status = wcs.decode_reply(answer.content), self.status
        if reply is None:
            return
        if reply.flags & wcs.ERROR:
            status.errors += 1
            status.problem = f"it reports error {reply.count}; look that up in its manual"
            return
        status.heard_ns = answer.asked_ns
        status.problem = "its optics are dirty; clean them" if reply.flags & wcs.DIRTY else ""
        if not reply.flags & wcs.OFF_RAIL:
            time = measured(answer, self._head.refresh_ms, inputs.now_ns)
            inputs.readings.append(reading_at(reply.count, time, self._head))
