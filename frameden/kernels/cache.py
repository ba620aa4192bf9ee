"""Numba's disk cache, made safe for many processes at once and for machines with nowhere to write.

Numba numbers a function's compiled versions in a shared index. Two processes that compile different signatures, or for
different processors, can take the same number, and each then runs the other's code. Here a version's file is named
after its key, so there is no index to disagree about.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import caching, serialize

from frameden.version import __version__


class _FilePerKey:
    def __init__(self, folder: str, name: str, source_stamp: object) -> None:
        self._folder = Path(folder)
        self._name = name
        self._stamp = _digest((source_stamp, numba.__version__, __version__))

    def load(self, key: object) -> Any:
        try:
            stored_key, compiled = pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError):
            return None
        return compiled if stored_key == key else None

    def save(self, key: object, compiled: object) -> None:
        temporary = self._folder / f"{uuid.uuid4().hex}.part"
        try:
            temporary.write_bytes(serialize.dumps((key, compiled)))
            temporary.replace(self._path(key))
        finally:
            temporary.unlink(missing_ok=True)
        self.flush(keeping=self._stamp)

    def flush(self, keeping: str | None = None) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            if keeping is None or keeping not in path.name:
                path.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._name}.{self._stamp}.{_digest(key)}.nbc"


class _TemporaryFolder(caching.InTreeCacheLocator):
    """The last resort, when neither the installation nor the home folder can be written."""

    def get_cache_path(self) -> str:
        return str(self._root() / self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        root = self._root()
        root.mkdir(mode=0o700, exist_ok=True)
        status = root.lstat()
        # Cached code is run, so nobody else may be able to put any there.
        if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077:
            raise PermissionError(f"{root} is not private")
        super().ensure_cache_path()

    @staticmethod
    def _root() -> Path:
        return Path(tempfile.gettempdir(), f"frameden-kernels-{os.getuid()}")


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = caching.CacheImpl._locator_classes + ([_TemporaryFolder] if hasattr(os, "getuid") else [])


class _KernelCache(caching.FunctionCache):
    _impl_class = _Implementation
    _cache_file: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = [_source_digest(name) for name in sorted(_modules_compiled_into(function.__module__, set()))]
        self._cache_file = _FilePerKey(self.cache_path, self._impl.filename_base, sources)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk costs only the time to compile again.
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def cached_on_disk(dispatcher: Any) -> Any:
    """In place of `cache=True`. With nowhere to write, the kernel is compiled in each process."""
    # Numba raises RuntimeError when it finds no folder. Under NUMBA_DISABLE_JIT there is no dispatcher.
    with contextlib.suppress(RuntimeError, OSError):
        if hasattr(dispatcher, "py_func"):
            dispatcher._cache = _KernelCache(dispatcher.py_func)
    return dispatcher


def _modules_compiled_into(name: str, found: set[str]) -> set[str]:
    """A kernel holds the code of the kernels that it calls, so it is stale when their files change too."""
    found.add(name)
    for value in list(vars(sys.modules[name]).values()):
        compiled = type(value).__module__.startswith("numba.")
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__ if compiled else name
        if home not in found and home.partition(".")[0] == name.partition(".")[0]:
            _modules_compiled_into(home, found)
    return found


@functools.cache
def _source_digest(module: str) -> str:
    return _digest(Path(inspect.getfile(sys.modules[module])).read_bytes())


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
