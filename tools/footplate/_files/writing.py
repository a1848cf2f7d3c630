"""Writing a file whole or not at all, so that a full disk costs no file that was there."""

import contextlib
import os
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Raises OSError."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        path.write_bytes(content)
        return
    target = path.resolve()
    draft = target.with_name(f".footplate-{os.urandom(6).hex()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
