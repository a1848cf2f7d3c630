"""A GNSS receiver that sends NMEA, UBX or both."""

from collections import deque

from hal.channels import ByteChannel
from hal.drivers.gnss_dating import Arrival, Dating
from hal.drivers.listening import ListeningDriver
from hal.protocols.gnss import Assembler, Burst, Epoch, Reader
from hal.protocols.gnss.epoch import DAY_MS
from hal.protocols.gnss.reading import ground_speed_mps
from hal.samples import Inputs, Instant, SatelliteFix
from hal.settings import GnssSettings

_PAUSE_NS = 30_000_000  # ends a burst; longer than a USB adapter keeps bytes
_READS_KEPT = 256


class GnssDriver(ListeningDriver):
    """Assembles a receiver's messages into fixes, dated on the controller's clock."""

    not_understood = "it sends no new epoch; check the baud rate, and that GGA or NAV-PVT is on"
    patience_ns = 2_000_000_000

    def __init__(self, settings: GnssSettings, unit: int, channel: ByteChannel) -> None:
        super().__init__(settings, unit, channel)
        self._assembler = Assembler()
        self._reader = Reader()
        self._dating = Dating(settings.latency_ms)
        self._offset_m = settings.antenna_offset_m
        # Each with the place of its first byte in the stream
        self._reads: deque[tuple[int, Arrival]] = deque(maxlen=_READS_KEPT)

    def _take(self, data: bytes, since_ns: int, inputs: Inputs) -> None:
        assembler = self._assembler
        if data:
            self._reads.append((assembler.deframer.bytes_fed, Arrival(since_ns, inputs.now_ns)))
            bursts = assembler.feed(data)
            if assembler.looks_complete():
                bursts += assembler.flush()
            self.status.errors = assembler.deframer.errors + self._reader.errors
        elif inputs.now_ns - self._received_ns >= _PAUSE_NS:
            bursts = assembler.flush()
        else:
            return
        # Reading is dear, and the newest epoch makes the others in one frame obsolete.
        if bursts and (arrival := self._arrival(bursts[-1])):
            self._hand_over(bursts[-1], arrival, inputs)

    def _arrival(self, burst: Burst) -> Arrival | None:
        reads = reversed(self._reads)
        return next((arrival for start, arrival in reads if start <= burst.offset), None)

    def _hand_over(self, burst: Burst, arrival: Arrival, inputs: Inputs) -> None:
        epoch = self._reader.read(burst)
        if time := self._date(burst, epoch, arrival):
            self.status.heard_ns = time.best_ns
            # Without a stamp, nothing shows that a position is new.
            place = (epoch.latitude_deg, epoch.longitude_deg) if burst.stamp else (None, None)
            speed_mps = None if place[0] is None else ground_speed_mps(burst)
            inputs.fixes.append(
                SatelliteFix(time, *place, epoch.satellites, epoch.hdop, self._offset_m, speed_mps)
            )
        elif not self._dating.settled and self.status.heard_ns is None:
            # The first fix waits for the next to show that time runs, but the receiver is there.
            self.status.heard_ns = self._dating.by_arrival(arrival).best_ns

    def _date(self, burst: Burst, epoch: Epoch, arrival: Arrival) -> Instant | None:
        dating = self._dating
        if burst.stamp is None or not (epoch.fix or dating.settled):
            self._objection = ""
            return dating.by_arrival(arrival)
        stamp_ns = (burst.day * DAY_MS + burst.stamp.utc_ms) * 1_000_000
        time = dating.by_stamp(stamp_ns, arrival, epoch.fix)
        self._objection = dating.objection
        return time
