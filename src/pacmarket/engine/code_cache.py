"""Keeping compiled code on disk between runs, without ever using code that is out of date or damaged.

Numba's own cache notices only changes to the file that defines a function. Compiled code also contains the functions
and constants that it uses from other files, so this cache is keyed on the whole source. Each entry also has a
checksum. If anything goes wrong, the only cost is that the function is compiled again.

The classes extend private parts of Numba, so importing this module may fail under a later version. `compiler.py`
then goes on without a cache.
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

# No kernel is in these folders or imports from them, so editing them need not cause a compilation.
FOLDERS_WITHOUT_KERNELS = ("cli", "io", "report", "web")


def attach(dispatcher: Any, function: Any) -> None:
    """Give Numba's dispatcher for a function this cache. Raise `AttributeError` if Numba has changed inside."""
    if not isinstance(dispatcher._cache, NullCache):
        raise AttributeError("_cache")
    try:
        dispatcher._cache = _Cache(function)
    except (RuntimeError, OSError):
        dispatcher._cache = _UnwritableCache()


def is_cached(dispatcher: Any) -> bool:
    """Return whether any current code for this dispatcher is on disk."""
    code_cache = getattr(dispatcher, "_cache", None)
    return isinstance(code_cache, _Cache) and bool(code_cache._cache_file._load_index())


@cache
def _kernel_source_digest() -> str:
    return source_digest(FOLDERS_WITHOUT_KERNELS)


def _checksum(key: Any, code: bytes) -> str:
    """Return a digest of compiled code, the signature that it is for, and the source that it came from."""
    return hashlib.sha256(f"{_kernel_source_digest()} {key}".encode() + code).hexdigest()


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Numba's index and code files, with a checksum in each code file.

    Two processes that compile at once can leave an index that points at the wrong file. The checksum detects that.
    """

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # Unpickling a damaged file can raise almost anything.
            return {}

    def save(self, key: Any, data: Any) -> None:
        code = dumps(data)
        super().save(key, (_checksum(key, code), code))

    def load(self, key: Any) -> Any:
        checksum, code = super().load(key)
        if checksum == _checksum(key, code):
            return pickle.loads(code)
        return None


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache for one function, with checked files. It tells the user when it has to compile."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, _kernel_source_digest())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the stored code for a signature, or None, which makes Numba compile it."""
        with suppress(Exception):
            code = super().load_overload(sig, target_context)
            if code is not None:
                return code
        say_compiling("Later runs start at once.")
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store the code for a signature. A full disk must not stop the user's work."""
        with suppress(Exception):
            super().save_overload(sig, data)


class _UnwritableCache(NullCache):  # type: ignore[misc]
    """Stands in when there is no folder to write to, and tells the user how to provide one."""

    def load_overload(self, sig: Any, target_context: Any) -> None:
        say_compiling("It cannot be kept, so set NUMBA_CACHE_DIR to a folder where you may write.")
