"""The balise reader. It repeats each passage in several reports; the driver passes it on once."""

from collections import deque

from hal.channels import ByteChannel
from hal.drivers.link_device import LinkDriver
from hal.protocols import eurobalise, payloads, safe_link
from hal.samples import BaliseIdentity, BalisePassage, Inputs, Instant
from hal.settings import BaliseSettings

_MAX_AGE_US = 1_000_000
_REMEMBERED_PASSAGES = 256


class BaliseReaderDriver(LinkDriver):
    """Decodes the reader's reports, and remembers recent passages to give each only once."""

    kinds = (safe_link.BALISE_REPORT,)

    def __init__(
        self, settings: BaliseSettings, unit: int, channel: ByteChannel, boot_id: int
    ) -> None:
        super().__init__(settings, unit, channel, boot_id)
        self._offset_m = settings.antenna_offset_m
        self._ctcs = settings.ctcs
        # With the data too, since a reader that restarts counts from the beginning again.
        self._seen: deque[tuple[int, bytes]] = deque(maxlen=_REMEMBERED_PASSAGES)

    def _take(self, delivery: safe_link.Delivery, inputs: Inputs) -> bool:
        entries = payloads.decode_balise_report(delivery.payload)
        if entries is None:
            return False
        for entry in entries:
            if (entry.number, entry.data) in self._seen:
                continue
            self._seen.append((entry.number, entry.data))
            passage = self._decode(entry, delivery.sent.before(entry.age_us * 1000))
            if passage is None or entry.age_us > _MAX_AGE_US:
                self._malformed += 1
            else:
                inputs.passages.append(passage)
        return True

    def _decode(self, entry: payloads.BaliseEntry, time: Instant) -> BalisePassage | None:
        if entry.form == payloads.IDENTITY:
            identity = payloads.decode_identity(entry.data)
            return BalisePassage(time, identity, self._offset_m) if identity else None
        try:
            user_data = _user_data(entry)
            if user_data is None:
                return None
            telegram = eurobalise.read(user_data, self._ctcs)
        except eurobalise.TelegramError:
            return None
        header = telegram.header
        identity = BaliseIdentity(header.region, header.group, header.index)
        return BalisePassage(time, identity, self._offset_m, telegram, user_data)


def _user_data(entry: payloads.BaliseEntry) -> bytes | None:
    if entry.form == payloads.RAW_BITS:
        capture = payloads.decode_bits(entry.data)
        return eurobalise.receive(*capture) if capture else None
    if entry.form == payloads.TELEGRAM:
        return eurobalise.unshape(entry.data)
    return entry.data if entry.form == payloads.USER_DATA else None
