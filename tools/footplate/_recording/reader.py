"""Reads a recording as a stream of typed messages, as far as it can be read."""

import contextlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from footplate._errors import InputError
from footplate._files import kinds
from footplate._recording import container
from footplate._recording.adapting import adapted
from footplate._recording.format import FORMAT, TOPICS, End, Header, Message

_KINDS = {topic: kind for kind, topic in TOPICS.items()}
_DECODERS: dict[type, msgspec.json.Decoder[Any]] = {
    kind: msgspec.json.Decoder(kind) for kind in TOPICS
}
_REMEDY = "give the run.mcap that `footplate run` wrote"


class NoHeaderError(InputError):
    """The file begins as a recording does, but breaks off before its first message."""


class _Stamp(msgspec.Struct):
    """What the header of every format has."""

    format: int
    version: str = "unknown"


class Recording:
    """A recording and its header. Raises InputError for any other file, or a newer format.

    Each call of `messages` reads the file anew. Once one has run out, `problem` is empty for a
    whole recording. Otherwise it completes the sentence "the recording ...".
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problem = ""
        self.header = self._read_header()

    def messages(self, topics: Collection[str] | None = None) -> Iterator[Message]:
        """All but the header, or those of `topics`, in recorded order."""
        return (message for message, _ in self.messages_with_json(topics))

    def messages_with_json(
        self, topics: Collection[str] | None = None
    ) -> Iterator[tuple[Message, bytes]]:
        wanted = {
            topic: kind
            for topic, kind in _KINDS.items()
            if kind is not Header and (topics is None or topic in topics)
        }
        problem, end_topic = "was cut short", TOPICS[End]
        try:
            with self._opened() as file:
                for topic, data in container.messages(file):
                    if kind := wanted.get(topic):
                        yield _decoded(data, kind), data
                    if topic == end_topic:
                        problem = ""
                        break
        except container.BrokenError as error:
            problem = str(error)
        except msgspec.DecodeError as error:
            problem = f"has a {topic} message that cannot be read ({error})"
        self.problem = problem

    @contextlib.contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{self.path}: is not a file; {_REMEDY}")
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error.strerror}); {_REMEDY}") from None
        with file:
            if file.read(len(container.MAGIC)) != container.MAGIC:
                kinds.require(self.path, kinds.RECORDING)
                raise InputError(f"{self.path}: does not begin as an MCAP file does; {_REMEDY}")
            yield file

    def _read_header(self) -> Header:
        try:
            with self._opened() as file:
                topic, data = next(container.messages(file), ("", b""))
        except container.BrokenError as error:
            raise NoHeaderError(
                f"{self.path}: {error}, before its first message; make the run again"
            ) from None
        stamp = _stamp(data) if topic == TOPICS[Header] else None
        if stamp is None:
            raise InputError(f"{self.path}: its first message is no Footplate /header; {_REMEDY}")
        if stamp.format > FORMAT:
            raise InputError(
                f"{self.path}: has format {stamp.format}, and this version reads up to {FORMAT}; "
                f"install footplate {stamp.version} or later"
            )
        try:
            header: Header = _decoded(data, Header)
        except msgspec.DecodeError as error:
            raise InputError(
                f"{self.path}: /header: {error}; open it with footplate {stamp.version}"
            ) from None
        return header


def find(path: Path) -> Path:
    """A run's folder stands for the recording in it."""
    return path / "run.mcap" if path.is_dir() else path


def _stamp(data: bytes) -> _Stamp | None:
    try:
        return msgspec.json.decode(data, type=_Stamp)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return None


def _decoded(data: bytes, kind: type) -> Any:
    try:
        return _DECODERS[kind].decode(data)
    except msgspec.ValidationError:
        return adapted(data, kind)
    except UnicodeDecodeError as error:
        raise msgspec.DecodeError(str(error)) from None
