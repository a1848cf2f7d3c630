"""The errors that a user sees as one message."""

import errno
import importlib.util
import sys
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(Exception):
    """Shown as one message, with exit status 2. It names the file, the place and the remedy."""


class HiddenPackageError(ImportError):
    """Python finds another package under the name of one of Footplate's."""


def host_problem(error: Exception) -> str:
    """One sentence for an error that comes from the machine, and from no fault of a run."""
    if isinstance(error, MemoryError):
        return "the machine is out of memory; close other programs, or give it a smaller input"
    if isinstance(error, UnicodeEncodeError):
        name = legible(error.object[max(error.start - 60, 0) : error.end + 60])
        return f"a name that is not UTF-8 cannot be written here ({name!r}); rename it"
    if not isinstance(error, OSError):
        return str(error)
    reason = error.strerror or str(error)
    if error.errno in _NO_ROOM:
        what = error.filename or "an output or temporary file"
        return f"{what}: cannot be written ({reason}); make room, or set TMPDIR to another disk"
    return f"{error.filename}: {reason}" if error.filename else f"the system refuses: {reason}"


def legible(name: str) -> str:
    """A file's name as text that can be stored: a byte that is not UTF-8 becomes `\\xNN`."""
    try:
        return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    except UnicodeEncodeError:  # half a character, in a name on Windows
        return name.encode("utf-8", "backslashreplace").decode()


def require_own_hal() -> None:
    """Other projects use the name `hal` too. This looks for ours without running theirs."""
    if module := sys.modules.get("hal"):
        origin, folders = getattr(module, "__file__", None), getattr(module, "__path__", ())
    elif spec := importlib.util.find_spec("hal"):
        origin, folders = spec.origin, spec.submodule_search_locations or ()
    else:
        return  # there is none at all, and the import will say that
    ours = ("samples.py", "plugin_api.py")
    if not any(all(Path(folder, name).is_file() for name in ours) for folder in folders):
        raise HiddenPackageError(
            f"another package named hal, at {next(iter(folders), origin)}, hides Footplate's; "
            "rename or remove it, or install Footplate in an environment of its own"
        )
