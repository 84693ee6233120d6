"""A cache of compiled code that never serves what is old or damaged. A failing cache only costs a compilation.

It builds on parts of Numba that are private, so importing it may fail under a later version.
"""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.serialize import dumps

from pacmarket.util.progress import say_compiling
from pacmarket.util.versions import source_digest

# No kernel imports from these, so they cannot change one.
FOLDERS_WITHOUT_KERNELS = ("cli", "io", "report", "web")


def attach(compiled: Any, function: Any) -> None:
    """Keep the dispatcher's code between runs. Raises `AttributeError` if Numba's insides have changed."""
    if not isinstance(compiled._cache, NullCache):
        raise AttributeError("_cache")
    try:
        compiled._cache = _Cache(function)
    except (RuntimeError, OSError):
        compiled._cache = _NoCache()


def is_cached(compiled: Any) -> bool:
    """Whether some code of this dispatcher has been kept."""
    kept = getattr(compiled, "_cache", None)
    return isinstance(kept, _Cache) and bool(kept._cache_file._load_index())


@cache
def _sources() -> str:
    """Compiled code includes the kernels and constants of other files, which Numba's own key overlooks."""
    return source_digest(FOLDERS_WITHOUT_KERNELS)


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    """Each file of code says what it is for, so an index that points at the wrong one does no harm."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:
            return {}

    def save(self, key: Any, data: Any) -> None:
        code = dumps(data)
        super().save(key, (_seal(key, code), code))

    def load(self, key: Any) -> Any:
        seal, code = super().load(key)
        if seal == _seal(key, code):
            return pickle.loads(code)
        return None


def _seal(key: Any, code: bytes) -> str:
    return hashlib.sha256(f"{_sources()} {key}".encode() + code).hexdigest()


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> None:
        say_compiling("It cannot be kept, so set NUMBA_CACHE_DIR to a folder where you may write.")


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, _sources())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            if (found := super().load_overload(sig, target_context)) is not None:
                return found
        say_compiling("Later runs start at once.")
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
