"""Which algorithms of the user's a run has, and the loading of one by its name."""

import importlib
import inspect
import math
import sys
import traceback
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msgspec import Struct

from footplate._api.values import number
from footplate._errors import InputError, legible
from footplate._recording.format import Algorithm, UserAlgorithms

ESTIMATOR, SUPERVISOR = ROLES = "estimator", "supervisor"
BUDGET_MS = 10.0

Maker = Callable[[Any], Any]


class Choice(Struct, frozen=True):
    """It can be sent to another process, which then loads for itself whatever was given by name."""

    recorded: UserAlgorithms
    given: dict[str, Maker | str]  # by role

    def maker(self, role: str) -> Maker:
        given = self.given[role]
        return load(role, given) if isinstance(given, str) else given

    def by_name(self) -> "Choice":
        """For a new interpreter, which cannot be sent a class."""
        named = self.recorded.by_role().items()
        return Choice(self.recorded, {role: one.name for role, one in named})

    def options(self) -> list[str]:
        """As on the command line."""
        recorded = self.recorded
        words = [
            word for role, one in recorded.by_role().items() for word in (f"--{role}", one.name)
        ]
        if recorded.budget_ms != BUDGET_MS:
            words += ["--budget", f"{recorded.budget_ms or math.inf:g}"]
        return words + ["--shadow"] * recorded.shadow

    @property
    def nameable(self) -> bool:
        """Whether `options` gives the same algorithms."""
        return all(isinstance(one, str) or _is_importable(one) for one in self.given.values())


def choose(
    estimator: object, supervisor: object, shadow: bool = False, budget_ms: float | None = None
) -> Choice | None:
    """Checks what the user gave, and loads what is given by name."""
    pairs = zip(ROLES, (estimator, supervisor), strict=True)
    given: dict[str, Any] = {role: one for role, one in pairs if one is not None}
    if not isinstance(shadow, bool):
        raise InputError("shadow: is neither True nor False; give estimator=..., shadow=True")
    if not given:
        if shadow or budget_ms is not None:
            option = "shadow" if shadow else "budget"
            raise InputError(f"{option}: is for an estimator or a supervisor of yours; give one")
        return None
    budget_ms = BUDGET_MS if budget_ms is None else number("budget", budget_ms, 0.01, math.inf)
    named = {role: _described(role, one) for role, one in given.items()}
    limit_ms = budget_ms if math.isfinite(budget_ms) else None
    return Choice(
        UserAlgorithms(named.get(ESTIMATOR), named.get(SUPERVISOR), shadow, limit_ms), given
    )


def load(role: str, name: str) -> Maker:
    """`name` is FILE.py:NAME or MODULE:NAME."""
    place, _, attributes = name.rpartition(":")
    if not (place and all(part.isidentifier() for part in attributes.split("."))):
        raise InputError(f"{role} {name}: write FILE.py:NAME or MODULE:NAME, as in mine.py:Mine")
    if place.endswith(".py") and not Path(place).is_file():
        raise InputError(f"{role} {name}: there is no file {place}; check the name")
    try:
        found: Any = _run_file(Path(place)) if place.endswith(".py") else _imported(place)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{role} {name}: cannot be loaded, as it {raised(error)}; mend it"
        ) from None
    for attribute in attributes.split("."):
        if (found := getattr(found, attribute, None)) is None:
            raise InputError(f"{role} {name}: {place} has no {attributes}; check the name")
    maker: Maker = found
    return maker


def raised(error: BaseException) -> str:
    """In one line, with the last place in the user's own code and no path of this machine."""
    text = " ".join(f"{type(error).__name__}: {error}".removesuffix(": ").split())
    packages = str(Path(__file__).parents[1]), sys.prefix, sys.base_prefix, "<frozen"
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [one for one in frames if not one.filename.startswith(packages)]
    where = f" at {Path(theirs[-1].filename).name}:{theirs[-1].lineno}" if theirs else ""
    return legible(f"raised {text[:300]}{where}")


def _described(role: str, given: Any) -> Algorithm:
    maker = load(role, given) if isinstance(given, str) else given
    named = getattr(maker, "func", maker)  # of a partial
    named = named if hasattr(named, "__qualname__") else type(named)
    name = given if isinstance(given, str) else f"{named.__module__}:{named.__qualname__}"
    if not callable(maker):
        raise InputError(
            f"{role} {name}: is an object, and each power-up needs a new one; give its class, "
            "or a function that makes one from the configuration"
        )
    if inspect.isclass(maker) and not callable(getattr(maker, "update", None)):
        raise InputError(f"{role} {name}: has no method update; add one")
    if not isinstance(given, str) and named is not maker:
        return Algorithm(f"{name}(...)")
    return Algorithm(legible(name), _source_crc(named))


def _source_crc(maker: Any) -> int | None:
    try:
        return zlib.crc32(Path(inspect.getsourcefile(maker) or "").read_bytes())
    except (OSError, TypeError):  # typed at a prompt, or compiled
        return None


def _is_importable(maker: Any) -> bool:
    module = getattr(maker, "__module__", "__main__")
    found = getattr(sys.modules.get(module), getattr(maker, "__qualname__", ""), None)
    return module != "__main__" and found is maker


def _imported(name: str) -> object:
    _search(Path.cwd())
    return importlib.import_module(name)


def _run_file(path: Path) -> object:
    """Once for each content, under a name that hides no other module."""
    path = path.resolve()
    source = path.read_bytes()
    name = f"_footplate_user_{zlib.crc32(bytes(path) + source):08x}"
    if name not in sys.modules:
        _search(path.parent)  # for the modules beside it
        module = sys.modules[name] = type(sys)(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _search(folder: Path) -> None:
    """Last, so that no file of the user's stands in for a package that is imported late."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
