"""How kernels are compiled: at import, for one signature, so that no frame ever compiles.

Numba's cache misses edits in other files. So a kernel calls only kernels of its own file, and takes
every limit as an argument.
"""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize

Function = TypeVar("Function", bound=Callable[..., Any])


class _CheckedFiles:
    """Numba's cache files of one kernel, with a checksum, since it runs whatever code they hold.

    An entry that is damaged counts as absent, and one that cannot be written is left out.
    """

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def load(self, key: object) -> object:
        with contextlib.suppress(Exception):  # a damaged pickle can raise anything
            checksum, content = self._files.load(key)
            if checksum == zlib.crc32(repr(key).encode() + content):
                return pickle.loads(content)
        return None

    def save(self, key: object, compiled: object) -> None:
        content = cast(Any, serialize).dumps(compiled)
        entry = zlib.crc32(repr(key).encode() + content), content
        try:
            self._files.save(key, entry)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()  # the index may be what is damaged
                self._files.save(key, entry)


def kernel(signature: Any, sums_in_any_order: bool = False) -> Callable[[Function], Function]:
    """Sums in any order use the processor's vectors, and may differ in the last bit."""
    options = {"fastmath": {"reassoc"}} if sums_in_any_order else {}

    def compile_now(function: Function) -> Function:
        plain: Any = numba.njit(**options)(function)
        if plain is function:  # NUMBA_DISABLE_JIT
            return function
        try:
            cached: Any = numba.njit(cache=True, **options)(function)
            cached._cache._cache_file = _CheckedFiles(cached._cache._cache_file)
            return cast(Function, _compiled(cached, signature))
        # No place for a cache, as in a read-only installation, or a Numba that keeps it otherwise
        except (RuntimeError, OSError, AttributeError):
            return cast(Function, _compiled(plain, signature))

    return compile_now


def _compiled(dispatcher: Any, signature: Any) -> Any:
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher
