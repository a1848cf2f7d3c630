"""Standard streams that may be closed, full or unread. None of that may look like a failed run."""

import errno
import io
import os
import sys
import time
from typing import Any

_READER_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # the last is Windows' word for it
_RETRY_S = 0.01


class OutputEndedError(BaseException):
    """Ends a filter whose output goes nowhere. No handler of its input's errors may catch it."""


class GuardedOutput(io.RawIOBase):
    """A stream's file. After its first error, which it keeps, it discards what it is given."""

    def __init__(self, file: Any, owner: object = None) -> None:
        """`owner` is kept, since it would close the file when collected."""
        self.error: OSError | None = None
        self.ends_command = False  # at that error, by raising OutputEndedError
        self._file, self._owner = file, owner

    @property
    def problem(self) -> str:
        """Why output was lost. A reader such as `head` has had what it wanted."""
        if self.error is None or self.error.errno in _READER_GONE:
            return ""
        return self.error.strerror or str(self.error)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._file.fileno())

    def isatty(self) -> bool:
        return bool(self._file.isatty())

    def write(self, data: Any, /) -> int:
        rest = memoryview(data)
        try:
            while rest and self.error is None:
                if (written := self._file.write(rest)) is None:  # it was left non-blocking
                    time.sleep(_RETRY_S)
                rest = rest[written:]
        except OSError as error:
            self.error = error
            if self.ends_command:
                raise OutputEndedError from None
        return len(data)


def guard_streams() -> GuardedOutput:
    """Gives standard output's guard."""
    output_was_closed = sys.stdout is None
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            # This takes the free descriptor, which a serial port or a recording would get.
            stream = open(os.devnull, mode)  # noqa: SIM115, PTH123
            os.set_inheritable(stream.fileno(), True)
            setattr(sys, name, stream)
    _guard("stderr")
    if output_was_closed:
        print("footplate: warning: standard output is closed; nothing is printed", file=sys.stderr)
    return _guard("stdout")


def _guard(name: str) -> GuardedOutput:
    stream = getattr(sys, name)
    guard = GuardedOutput(stream)
    if not isinstance(stream, io.TextIOWrapper):
        return guard
    stream.reconfigure(errors="backslashreplace")
    file = getattr(stream.buffer, "raw", stream.buffer)
    if isinstance(file, io.RawIOBase):
        guard = GuardedOutput(file, stream)
        buffer: Any = guard if file is stream.buffer else io.BufferedWriter(guard)
        guarded = io.TextIOWrapper(
            buffer,
            stream.encoding,
            stream.errors,
            line_buffering=stream.line_buffering,
            write_through=stream.write_through,
        )
        setattr(sys, name, guarded)
    return guard
