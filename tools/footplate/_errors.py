"""The errors that a user sees as one message."""

import importlib.util
import sys
from pathlib import Path


class InputError(Exception):
    """Shown as one message, with exit status 2. It names the file, the place and the remedy."""


class HiddenPackageError(ImportError):
    """Python finds another package under the name of one of Footplate's."""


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
