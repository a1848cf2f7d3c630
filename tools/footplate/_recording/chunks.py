"""Writes an MCAP file a chunk at a time.

The records are the `mcap` package's. Its own writer spends several times as long on each message as
all the rest of recording takes, so messages alone are packed here.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Iterable
from typing import BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

_MESSAGE = struct.Struct("<BQHIQQ")  # opcode, length, channel, sequence, log and publish time
_MESSAGE_FIELDS_BYTES = _MESSAGE.size - 9
_NO_CRC = 0


class ChunkWriter:
    """An open MCAP file, with its current chunk and its index. Any method may raise OSError."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._offset = 0
        self._schemas: list[records.Schema] = []
        self._channels: list[records.Channel] = []
        self._metadata_indexes: list[records.MetadataIndex] = []
        self._chunk_indexes: list[records.ChunkIndex] = []
        self._counts: Counter[int] = Counter()
        self._compress = zstandard.ZstdCompressor(level=1).compress
        self._packed: list[bytes] = []
        self._times_ns: list[int] = []

    def start(self, library: str, name: str, metadata: dict[str, str]) -> None:
        self._put(MCAP0_MAGIC + _bytes_of([records.Header(profile="", library=library)]))
        record = _bytes_of([records.Metadata(name=name, metadata=metadata)])
        index = records.MetadataIndex(offset=self._offset, length=len(record), name=name)
        self._metadata_indexes.append(index)
        self._put(record)

    def add_channel(self, topic: str, schema_name: str, json_schema: bytes) -> int:
        number = len(self._channels) + 1
        schema = records.Schema(
            id=number, name=schema_name, encoding="jsonschema", data=json_schema
        )
        channel = records.Channel(
            id=number, topic=topic, message_encoding="json", metadata={}, schema_id=number
        )
        self._schemas.append(schema)
        self._channels.append(channel)
        self._packed.append(_bytes_of([schema, channel]))
        return number

    def add_messages(self, messages: list[tuple[int, int, bytes]]) -> None:
        """Each is a channel, a time and the content."""
        pack, opcode, fields_bytes = _MESSAGE.pack, int(Opcode.MESSAGE), _MESSAGE_FIELDS_BYTES
        self._packed += [
            pack(opcode, fields_bytes + len(data), channel, 0, time_ns, time_ns) + data
            for channel, time_ns, data in messages
        ]
        self._times_ns += [time_ns for _, time_ns, _ in messages]
        self._counts.update([channel for channel, _, _ in messages])

    def flush(self) -> None:
        """Close the chunk, and hand it to the system."""
        if self._times_ns:
            plain = b"".join(self._packed)
            span = {
                "message_start_time": min(self._times_ns),
                "message_end_time": max(self._times_ns),
            }
            self._packed, self._times_ns = [], []
            self._put_chunk(plain, span)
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

    def _put_chunk(self, plain: bytes, span: dict[str, int]) -> None:
        data = self._compress(plain)
        chunk = records.Chunk(
            compression="zstd",
            data=data,
            uncompressed_crc=zlib.crc32(plain),
            uncompressed_size=len(plain),
            **span,
        )
        record = _bytes_of([chunk])
        self._chunk_indexes.append(
            records.ChunkIndex(
                chunk_length=len(record),
                chunk_start_offset=self._offset,
                compression="zstd",
                compressed_size=len(data),
                message_index_length=0,
                message_index_offsets={},
                uncompressed_size=len(plain),
                **span,
            )
        )
        self._put(record)

    def _put(self, data: bytes) -> None:
        self._file.write(data)
        self._offset += len(data)


def _bytes_of(items: Iterable[records.McapRecord]) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())
