"""Finds a telegram in air-gap bits, and recovers its user data.

Both polynomials divide x^n + 1. So when the window of n bits slides by one, its remainder is
multiplied by x and gains the bit that enters plus the bit that leaves. Those two are equal while
the stream repeats, which is the other thing to test. The search thus costs a few operations a bit,
and looks at words at most once for each stretch that repeats.
"""

import numpy as np
from msgspec import Struct
from numba import types
from numpy.typing import NDArray

from hal.jit import kernel
from hal.protocols.eurobalise import formats
from hal.protocols.eurobalise.errors import TelegramError
from hal.protocols.eurobalise.formats import LONG, SHORT, Format
from hal.protocols.eurobalise.words import BLOCK_OF_WORD, WORD_BITS

Integers = NDArray[np.int64]

# Each further window is one more chance for noise to pass, so later ones must repeat in full.
_SHORT_WINDOWS_UNTIL_BIT = 7500
_LOW_BITS = 40  # a parity remainder has 75 bits, and is kept in two integers
_LOW_MASK = (1 << _LOW_BITS) - 1
_HIGH_BITS = 75 - _LOW_BITS
_TAIL_WORDS = 10  # control bits, scrambling and shaping values, and check bits

_NO_PARITY, _NO_SYNCH, _NO_ALPHABET = -3, -2, -1  # the greater, the further a window got
_REASONS = {
    _NO_PARITY: "the check bits do not match",
    _NO_SYNCH: "the check bits mark no start of a telegram",
    _NO_ALPHABET: "a word is not in the alphabet",
}

_BYTES = types.Bytes(types.uint8, 1, "C", readonly=True)
_INT = types.int64
_INTS = types.int64[::1]


class Reception(Struct, frozen=True, gc=False):
    user: bytes
    inverted: bool


@kernel(types.boolean(_BYTES, _INT, _INT, _INTS, _INTS))
def _cut_words(
    bits: bytes, window: int, rotation: int, block_of_word: Integers, words: Integers
) -> bool:
    """Fills `words` from the window rotated right, and says whether all are valid."""
    size = 11 * len(words)
    for index in range(len(words)):
        word = 0
        for place in range(11 * index, 11 * index + 11):
            at = window + (place + size - rotation) % size
            word = word << 1 | bits[at >> 3] >> (7 - (at & 7)) & 1
        if block_of_word[word] < 0:
            return False
        words[index] = word
    return True


@kernel(_INT(_BYTES, _INT, _INT, _INT, _INT, _INT, _INTS, _INTS, _INTS))
def _search(
    bits: bytes,
    count: int,
    repeated_bits: int,
    parity_high: int,
    parity_low: int,
    synch_polynomial: int,
    rotation_of_synch: Integers,
    block_of_word: Integers,
    words: Integers,
) -> int:
    """Where the first good window ends, with its aligned words in `words`; or why there is none."""
    size = 11 * len(words)
    high = low = synch = repeating = 0
    failure = _NO_PARITY
    for at in range(count):
        change = bits[at >> 3] >> (7 - (at & 7)) & 1
        leaving = at - size
        if leaving >= 0:
            change ^= bits[leaving >> 3] >> (7 - (leaving & 7)) & 1
            repeating = (repeating + 1) * (1 - change)
        high = high << 1 | low >> (_LOW_BITS - 1)
        overflow = -(high >> _HIGH_BITS)
        high ^= parity_high & overflow
        low = (low << 1 & _LOW_MASK | change) ^ parity_low & overflow
        synch = (synch << 1 | change) ^ synch_polynomial & -(synch >> 9)
        window = leaving + 1
        if high | low or window < 0:
            continue
        early = window - repeated_bits <= _SHORT_WINDOWS_UNTIL_BIT
        if repeating != (repeated_bits if early else size):
            continue
        rotation = rotation_of_synch[synch]
        if rotation >= 0 and _cut_words(bits, window, rotation, block_of_word, words):
            return at + 1
        failure = max(failure, _NO_SYNCH if rotation < 0 else _NO_ALPHABET)
    return failure


@kernel(types.void(_INTS, _INT, _INT, _INT, _INTS, types.uint8[::1]))
def _descramble(
    words: Integers,
    inversion: int,
    register: int,
    taps: int,
    block_of_word: Integers,
    user: NDArray[np.uint8],
) -> None:
    first = 0
    for index in range(len(words) - _TAIL_WORDS):
        scrambled = block_of_word[words[index] ^ inversion]
        block = 0
        for shift in range(9, -1, -1):
            bit = scrambled >> shift & 1
            block = block << 1 | bit ^ register >> 31
            register = register << 1 & 0xFFFF_FFFF ^ taps & -bit
        if index == 0:
            first = block
        else:
            first -= block  # it was sent as the sum of all
            at = 10 * index
            user[at >> 3] |= block >> (2 + (at & 7))
            user[(at >> 3) + 1] |= block << (6 - (at & 7)) & 0xFF
    user[0] |= first >> 2 & 0xFF
    user[1] |= first << 6 & 0xFF


class _Receiver:
    """Searches air-gap bits for a telegram of one format, long or short."""

    def __init__(self, format_: Format) -> None:
        self._format = format_
        self._parity = divmod(format_.parity_polynomial, 1 << _LOW_BITS)
        self._rotation_of_synch = np.full(1024, -1, np.int64)
        synch = format_.parity_polynomial
        for rotation in range(format_.telegram_bits):
            synch = formats.remainder(synch, format_.synch_polynomial)
            self._rotation_of_synch[synch] = rotation
            synch <<= 1

    def search(self, bits: bytes, count: int, repeated_bits: int) -> tuple[int, Integers]:
        words = np.empty(self._format.telegram_bits // WORD_BITS, np.int64)
        end = _search(
            bits,
            count,
            repeated_bits,
            *self._parity,
            self._format.synch_polynomial,
            self._rotation_of_synch,
            BLOCK_OF_WORD,
            words,
        )
        return end, words

    def decode(self, words: Integers) -> Reception:
        # These two words hold 3 control bits, 12 of the scrambling value and 7 of the shaping one.
        tail = int(words[-_TAIL_WORDS]) << WORD_BITS | int(words[1 - _TAIL_WORDS])
        inversion = -(tail >> 21)
        control, scrambling = divmod(((tail ^ inversion) & 0x3F_FFFF) >> 7, 1 << 12)
        if control != 0b001:
            raise TelegramError(f"the control bits {control:03b} mark an unknown format")
        register = formats.SCRAMBLER_MULTIPLIER * scrambling & 0xFFFF_FFFF
        user = np.zeros(formats.byte_count(self._format.user_bits), np.uint8)
        _descramble(words, inversion & 0x7FF, register, formats.SCRAMBLER_TAPS, BLOCK_OF_WORD, user)
        return Reception(user.tobytes(), inversion != 0)


_LONG, _SHORT = _Receiver(LONG), _Receiver(SHORT)


def decode_stored(shaped: bytes) -> Reception:
    """From exactly one telegram, at any rotation."""
    format_ = formats.format_of_shaped(shaped)
    receiver = _LONG if format_ is LONG else _SHORT
    end, words = receiver.search(bytes(shaped), format_.telegram_bits, 0)
    if end < 0:
        raise TelegramError(_REASONS[end])
    return receiver.decode(words)


def decode_capture(bits: bytes, count: int) -> Reception:
    """From the first telegram of either format in one passage over a balise."""
    if not 0 <= count <= 8 * len(bits):
        raise TelegramError(f"{len(bits)} bytes do not hold {count} bits")
    bits = bytes(bits)
    long_end, long_words = _LONG.search(bits, count, LONG.repeated_bits)
    short_count = long_end if long_end > 0 else count
    short_end, short_words = _SHORT.search(bits, short_count, SHORT.repeated_bits)
    if short_end > 0:
        return _SHORT.decode(short_words)
    if long_end > 0:
        return _LONG.decode(long_words)
    raise TelegramError(
        f"no telegram in {count} bits; it takes 1100 good ones in a row, or 462 for a short one"
    )
