"""A virtual balise reader, and the balises in the track, each a little out of place."""

import bisect
import random

from msgspec import Struct

from firmware_py.model.line import BaliseGroup
from hal.bench import BaliseSettings
from hal.protocols import eurobalise, payloads, safe_link
from hal.samples import BaliseIdentity
from hal.telegram import Header, Telegram
from sim_hw.devices.link_device import LinkDevice
from sim_hw.scenario import Scenario
from sim_hw.trackside.telegrams import Telegrams
from sim_hw.vehicle.train import SimulatedTrain

_REPEATS = 3  # a passage is in this many reports, in case some are lost
_MAX_REPORT_BYTES = 1900
_MISPLACEMENT = 0.9  # of a balise's stated accuracy
_STRANGER = Telegram(Header(index=0, balises=1, region=1023, group=16382))
_CAPTURE_BITS = {True: 3600, False: 1900}  # for long and short telegrams
_FRINGE_BITS = 150  # at each end of a capture, where the field is weak
_FRINGE_ERRORS = 8
_STRAY_ERROR_CHANCE = 0.3


class _Passage(Struct):
    number: int
    time_ns: int
    form: int
    data: bytes
    repeats_left: int = _REPEATS


class VirtualBaliseReader(LinkDevice):
    """Notes each balise that its antenna passes, and repeats it in several reports."""

    kind = safe_link.BALISE_REPORT
    period_ns = 43_000_000

    def __init__(
        self,
        settings: BaliseSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
        telegrams: Telegrams,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._train = train
        self._offset_m = settings.antenna_offset_m
        self._output = scenario.balise_reader
        self._telegrams = telegrams
        self._groups = sorted(scenario.line.balise, key=lambda group: group.position_m)
        laying = random.Random(f"{scenario.seed} balises")  # the same for every reader
        self._errors_m = {
            group.key: group.accuracy_m * _MISPLACEMENT * laying.uniform(-1, 1)
            for group in self._groups
        }
        self._antenna_m = train.position_m(0, self._offset_m)
        self._looked_ns = 0
        self._number = 0
        self._last_read = _STRANGER, False
        self._passages: list[_Passage] = []
        self._odd_group: BaliseGroup | None = None  # the one that is missing or misplaced
        self._lay()
        if self._groups and self._output in ("bits", "telegram"):
            eurobalise.shape(eurobalise.write(_STRANGER))  # loads the encoder before time begins

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        odd_group = None
        if "missing" in faults or "misplaced" in faults:
            direction = self._train.direction
            ahead = (
                group
                for group in self._groups[::direction]
                if all(
                    direction * (group.balise_m(end) - self._antenna_m) > group.accuracy_m
                    for end in (0, group.count - 1)
                )
            )
            odd_group = self._odd_group or next(ahead, None)
        if odd_group or self._odd_group:
            self._odd_group = odd_group
            self._lay()

    def _lay(self) -> None:
        laid = []
        for place, group in enumerate(self._groups):
            error_m = self._errors_m[group.key]
            if group is self._odd_group:
                if "missing" in self.faults:
                    continue
                error_m += self._train.direction * self.faults["misplaced"]
            laid += [
                (group.balise_m(index) + error_m, place, index) for index in range(group.count)
            ]
        self._laid = sorted(laid)
        self._positions_m = [position_m for position_m, _, _ in self._laid]

    def _payload(self, now_ns: int) -> bytes:
        self._look(now_ns)
        if not self._passages:
            return b""
        chosen, size = [], 0
        for passage in sorted(self._passages, key=lambda passage: -passage.repeats_left):
            size += len(passage.data) + 16
            if size <= _MAX_REPORT_BYTES:
                passage.repeats_left -= 1
                chosen.append(passage)
        self._passages = [passage for passage in self._passages if passage.repeats_left]
        return payloads.encode_balise_report(
            payloads.BaliseEntry(one.number, (now_ns - one.time_ns) // 1000, one.form, one.data)
            for one in sorted(chosen, key=lambda passage: passage.time_ns)
        )

    def _look(self, now_ns: int) -> None:
        from_m, to_m = self._antenna_m, self._train.position_m(now_ns, self._offset_m)
        before, after = (
            bisect.bisect(self._positions_m, from_m),
            bisect.bisect(self._positions_m, to_m),
        )
        passed = range(before, after) if after > before else range(before - 1, after - 1, -1)
        for position_m, place, index in map(self._laid.__getitem__, passed):
            share = (position_m - from_m) / (to_m - from_m)
            time_ns = self._looked_ns + round(share * (now_ns - self._looked_ns))
            self._number = (self._number + 1) & 0xFFFF
            self._passages.append(
                _Passage(self._number, time_ns, *self._render(*self._read(place, index)))
            )
        self._antenna_m, self._looked_ns = to_m, now_ns

    def _read(self, place: int, index: int) -> tuple[Telegram, bool]:
        """The telegram, and whether it is long."""
        if "stuck" not in self.faults:
            other = (place + round(self.faults.get("wrong", 0))) % len(self._groups)
            group = self._groups[other]
            telegram = self._telegrams.of(group)[index % group.count]
            strange = "wrong" in self.faults and other == place
            self._last_read = _STRANGER if strange else telegram, group.telegram == "long"
        return self._last_read

    def _render(self, telegram: Telegram, long: bool) -> tuple[int, bytes]:
        if self._output == "identity":
            header = telegram.header
            identity = BaliseIdentity(header.region, header.group, header.index)
            return payloads.IDENTITY, payloads.encode_identity(identity)
        user_data = eurobalise.write(telegram, long)
        if self._output == "user":
            return payloads.USER_DATA, user_data
        shaped = eurobalise.shape(user_data)
        if self._output == "telegram":
            return payloads.TELEGRAM, shaped
        count = _CAPTURE_BITS[long]
        return payloads.RAW_BITS, payloads.encode_bits(self._capture(shaped, long, count), count)

    def _capture(self, shaped: bytes, long: bool, count: int) -> bytes:
        """The air gap: the telegram over and over, from any bit, with errors."""
        chance = self.chance
        bits = bytearray(
            eurobalise.transmit(shaped, chance.randrange(1023 if long else 341), count)
        )
        errors = [
            chance.randrange(-_FRINGE_BITS, _FRINGE_BITS) % count for _ in range(2 * _FRINGE_ERRORS)
        ]
        if chance.random() < _STRAY_ERROR_CHANCE:
            errors.append(chance.randrange(count))
        for bit in errors:
            bits[bit // 8] ^= 0x80 >> bit % 8
        return bytes(bits)
