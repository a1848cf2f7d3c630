"""Protocol 3 of the Pepperl+Fuchs WCS reading heads."""

import functools
import operator

from msgspec import Struct

REPLY_BYTES = 5
RAIL_COUNTS = 393_216
ERROR, OFF_RAIL, DIRTY = 0x01, 0x02, 0x04

_ASK_POSITION, _ASK_SPEED_TOO = 0x80, 0xE0
_NODE_SHIFT, _NODE_MASK = 4, 3
_FLAGS = ERROR | OFF_RAIL | DIRTY
_MOST_SPEED = 126  # in 0.1 m/s; it stands for anything faster
_REQUESTS = bytes(range(0x80, 0x100))


class Reply(Struct, frozen=True, gc=False):
    node: int
    count: int  # a code and not a position, with ERROR or OFF_RAIL
    flags: int = 0


def encode_request(node: int) -> bytes:
    return bytes([_ASK_POSITION + node])


def decode_request(byte: int) -> tuple[int, bool] | None:
    """The node, and whether the speed is wanted too."""
    kind = byte & ~_NODE_MASK
    known = kind in (_ASK_POSITION, _ASK_SPEED_TOO)
    return (byte & _NODE_MASK, kind == _ASK_SPEED_TOO) if known else None


def encode_reply(reply: Reply, speed_mps: float | None = None) -> bytes:
    count = reply.count
    body = [reply.node << _NODE_SHIFT | reply.flags, count >> 14, count >> 7 & 0x7F, count & 0x7F]
    if speed_mps is not None:
        body.append(min(int(abs(speed_mps) * 10), _MOST_SPEED))
    return bytes([*body, functools.reduce(operator.xor, body)])


def decode_reply(data: bytes) -> Reply | None:
    if len(data) != REPLY_BYTES or max(data) > 0x7F or functools.reduce(operator.xor, data):
        return None
    count = (data[1] & 0x1F) << 14 | data[2] << 7 | data[3]
    return Reply(data[0] >> _NODE_SHIFT & _NODE_MASK, count, data[0] & _FLAGS)


class Deframer:
    """Finds a head's replies in a byte stream.

    A reply has no mark at its start, and one shifted by a byte can pass the check. So it counts
    only if it is all that has come since the request or the last reply.
    """

    def __init__(self) -> None:
        self._pending = b""

    def reset(self) -> None:
        self._pending = b""

    def feed(self, chunk: bytes) -> list[tuple[int, bytes]]:
        if not self._pending:  # some RS-485 adapters hear their own request
            chunk = chunk[:1].translate(None, _REQUESTS) + chunk[1:]
        data = self._pending = (self._pending + chunk)[: REPLY_BYTES + 1]
        reply = decode_reply(data)
        if reply is None:
            return []
        self._pending = b""
        return [(reply.node, data)]
