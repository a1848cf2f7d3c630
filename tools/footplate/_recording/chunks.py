"""Writes an MCAP file a chunk at a time, with the indexes that viewers need.

The `mcap` package's writer spends several times as long on each message as all the rest of
recording takes. So what recurs in every chunk is packed here, and its records serve for the rest.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, BinaryIO, Protocol

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

# Each record begins with its opcode, and the length of what follows.
_OPENING_BYTES = 9
_MESSAGE = struct.Struct("<BQHIQQ")  # channel, sequence, log and publish time
_CHUNK = struct.Struct("<BQQQQII4sQ")  # two times, size, CRC, compression, compressed size
_MESSAGE_INDEX = struct.Struct("<BQHI")  # channel, length of the entries
_COMPRESSION = "zstd"
_NO_CRC = 0


class Timed(Protocol):
    @property
    def time_ns(self) -> int: ...


class ChunkWriter:
    """An open MCAP file, with its current chunk and its index. Any method may raise OSError."""

    def __init__(self, file: BinaryIO, encode: Callable[[Any], bytes]) -> None:
        self._file = file
        self._encode = encode
        self._offset = 0
        self._schemas: list[records.Schema] = []
        self._channels: list[records.Channel] = []
        self._metadata_indexes: list[records.MetadataIndex] = []
        self._chunk_indexes: list[records.ChunkIndex] = []
        self._counts: Counter[int] = Counter()
        self._compress = zstandard.ZstdCompressor(level=1).compress
        self._chunk = bytearray()
        # By a message's type: its channel, and the time and offset of each in this chunk, in turn
        self._entries: dict[type, tuple[int, list[int]]] = {}

    def start(self, library: str) -> None:
        self._put(MCAP0_MAGIC + _bytes_of([records.Header(profile="", library=library)]))

    def add_metadata(self, name: str, metadata: dict[str, str]) -> None:
        record = _bytes_of([records.Metadata(name=name, metadata=metadata)])
        index = records.MetadataIndex(offset=self._offset, length=len(record), name=name)
        self._metadata_indexes.append(index)
        self._put(record)

    def add_channel(
        self, kind: type, topic: str, schema_name: str, schema: bytes, metadata: dict[str, str]
    ) -> None:
        number = len(self._channels) + 1
        self._schemas.append(
            records.Schema(id=number, name=schema_name, encoding="jsonschema", data=schema)
        )
        self._channels.append(
            records.Channel(
                id=number, topic=topic, message_encoding="json", metadata=metadata, schema_id=number
            )
        )
        self._chunk += _bytes_of([self._schemas[-1], self._channels[-1]])
        self._entries[kind] = number, []

    def add_messages(self, messages: Iterable[Timed]) -> None:
        chunk, encode, entries_of = self._chunk, self._encode, self._entries
        pack, opcode = _MESSAGE.pack, int(Opcode.MESSAGE)
        fields_bytes = _MESSAGE.size - _OPENING_BYTES
        for message in messages:
            channel, entries = entries_of[type(message)]
            time_ns, data = message.time_ns, encode(message)
            entries += time_ns, len(chunk)
            chunk += pack(opcode, fields_bytes + len(data), channel, 0, time_ns, time_ns)
            chunk += data

    def flush(self) -> None:
        """Close the chunk, and hand it to the system."""
        if used := {channel: entries for channel, entries in self._entries.values() if entries}:
            self._put_chunk(used)
            self._chunk.clear()
            for channel, entries in used.items():
                self._counts[channel] += len(entries) // 2
                entries.clear()
        self._file.flush()

    def finish(self) -> None:
        self.flush()
        self._put(_bytes_of([records.DataEnd(_NO_CRC)]))
        summary_start, indexes = self._offset, self._chunk_indexes
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=len(indexes),
            message_count=self._counts.total(),
            message_start_time=min((one.message_start_time for one in indexes), default=0),
            message_end_time=max((one.message_end_time for one in indexes), default=0),
            metadata_count=len(self._metadata_indexes),
            schema_count=len(self._schemas),
        )
        summary = [*self._schemas, *self._channels, statistics, *indexes, *self._metadata_indexes]
        self._put(_bytes_of([*summary, records.Footer(summary_start, 0, _NO_CRC)]) + MCAP0_MAGIC)
        self._file.flush()

    def _put_chunk(self, used: dict[int, list[int]]) -> None:
        plain, data = self._chunk, self._compress(self._chunk)
        times_ns: list[int] = []
        offsets, indexes, chunk_bytes = {}, b"", _CHUNK.size + len(data)
        for channel, entries in used.items():
            times_ns += entries[::2]
            offsets[channel] = self._offset + chunk_bytes + len(indexes)
            indexes += _message_index(channel, entries)
        index = records.ChunkIndex(
            chunk_length=chunk_bytes,
            chunk_start_offset=self._offset,
            compression=_COMPRESSION,
            compressed_size=len(data),
            message_start_time=min(times_ns),
            message_end_time=max(times_ns),
            message_index_length=len(indexes),
            message_index_offsets=offsets,
            uncompressed_size=len(plain),
        )
        head = _CHUNK.pack(
            Opcode.CHUNK,
            chunk_bytes - _OPENING_BYTES,
            index.message_start_time,
            index.message_end_time,
            len(plain),
            zlib.crc32(plain),
            len(_COMPRESSION),
            _COMPRESSION.encode(),
            len(data),
        )
        self._chunk_indexes.append(index)
        self._put(head + data + indexes)

    def _put(self, data: bytes) -> None:
        self._file.write(data)
        self._offset += len(data)


def _message_index(channel: int, entries: list[int]) -> bytes:
    packed = struct.pack(f"<{len(entries)}Q", *entries)
    length = _MESSAGE_INDEX.size - _OPENING_BYTES + len(packed)
    return _MESSAGE_INDEX.pack(Opcode.MESSAGE_INDEX, length, channel, len(packed)) + packed


def _bytes_of(items: Iterable[records.McapRecord]) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())
