"""Numba's disk cache, made safe for many processes at once and for machines with nowhere to write.

Numba numbers a function's compiled versions in a shared index. Two processes that compile different signatures, or for
different processors, can take the same number, and each then runs the other's code. Here a version's file is named
after its key, so there is no index to disagree about.
"""

import contextlib
import functools
import gc
import hashlib
import inspect
import os
import pickle
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.compiler_lock import global_compiler_lock

from frameden.kernels.misses import announce_miss
from frameden.locking import lock_file
from frameden.version import __version__

_FORMAT = 2
_CHECKSUM_BYTES = 32
# A process that is suspended while it compiles must not hold up the others for ever.
_SECONDS_TO_WAIT = 30


class _FilePerKey:
    def __init__(self, folder: str, name: str, source_stamp: object, read_only: Sequence[str] = ()) -> None:
        self._folder = Path(folder)
        self._read_only = [Path(one) for one in read_only]
        self._name = name
        self._stamp = _digest((source_stamp, numba.__version__, __version__, _FORMAT))

    def load(self, key: object) -> Any:
        for folder in (self._folder, *self._read_only):
            with contextlib.suppress(OSError, pickle.UnpicklingError, ImportError, AttributeError):
                content = (folder / self._path(key).name).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                # Damaged machine code would crash the process, in this run and in every later one.
                if hashlib.sha256(payload).digest() == checksum:
                    stored_key, compiled = pickle.loads(payload)
                    if stored_key == key:
                        return compiled
        return None

    def save(self, key: object, compiled: object) -> None:
        temporary = self._folder / f"{uuid.uuid4().hex}.part"
        payload = serialize.dumps((key, compiled))
        try:
            temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
            temporary.replace(self._path(key))
        finally:
            temporary.unlink(missing_ok=True)
        self.flush(keeping=self._stamp)

    def sole_compiler(self, key: object) -> contextlib.AbstractContextManager[None]:
        return lock_file(self._path(key).with_suffix(".lock"), patience=_SECONDS_TO_WAIT)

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


class _Nowhere(caching.InTreeCacheLocator):
    """Nothing can be saved, but what was cached earlier can still be read."""

    def ensure_cache_path(self) -> None:
        pass


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes: Any = (
        *caching.CacheImpl._locator_classes,
        *([_TemporaryFolder] if hasattr(os, "getuid") else []),
        _Nowhere,
    )


class _KernelCache(caching.FunctionCache):
    _impl_class = _Implementation
    _cache_file: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = [_source_digest(name) for name in sorted(_modules_compiled_into(function.__module__, set()))]
        files = _FilePerKey(self.cache_path, self._impl.filename_base, sources, _read_only(function))
        _replace(self, "_cache_file", files)
        self._compiling: list[contextlib.ExitStack] = []

    def compile(self, compile_or_load: Callable[[Any], Any], signature: Any) -> Any:
        with global_compiler_lock, contextlib.ExitStack() as stack:
            self._compiling.append(stack)
            stack.callback(self._compiling.pop)
            return compile_or_load(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Whatever goes wrong, from a full disk to a change in numba, costs only the time to compile again.
        with contextlib.suppress(Exception):
            return self._load_or_reserve(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)

    def _load_or_reserve(self, signature: Any, context: Any) -> Any:
        """After a miss, other processes that need this kernel wait until it is saved, and do not compile it too."""
        if (found := super().load_overload(signature, context)) is not None:
            return found
        announce_miss()
        stack = self._compiling[-1]
        stack.enter_context(self._cache_file.sole_compiler(self._index_key(signature, context.codegen())))
        # The compiler makes millions of small objects, and searching them for cycles again and again is slow.
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        return super().load_overload(signature, context)


def cache_on_disk(dispatcher: Any) -> None:
    """In place of `cache=True`. With nowhere to write, the kernel is compiled in each process."""
    # Numba raises RuntimeError when there is no source file. Under NUMBA_DISABLE_JIT there is no dispatcher.
    with contextlib.suppress(RuntimeError, OSError):
        if hasattr(dispatcher, "py_func"):
            cache = _KernelCache(dispatcher.py_func)
            _replace(dispatcher, "_cache", cache)
            _replace(dispatcher, "compile", functools.partial(cache.compile, dispatcher.compile))


def _replace(owner: object, name: str, value: object) -> None:
    """Setting an attribute that numba no longer reads would do nothing, and nobody would know."""
    if not hasattr(owner, name):
        raise AttributeError(f"numba's {type(owner).__name__} has no {name}")
    setattr(owner, name, value)


def cache_folder() -> Path | None:
    """Under which kernels are saved; None if nowhere can be written."""
    locator = _Implementation(cache_folder).locator
    folder = Path(locator.get_cache_path())
    return None if isinstance(locator, _Nowhere) else folder.parents[folder.name == "__pycache__"]


def _read_only(function: Callable[..., Any]) -> list[str]:
    """The usual folders that cannot be written, which numba passes over even when they hold the kernel."""
    usual: list[Any] = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
    if getattr(numba.config, "CACHE_DIR", ""):
        usual.append(caching.UserProvidedCacheLocator)
    source = inspect.getfile(function)
    locators = (kind(function, source) for kind in usual)
    return [folder for locator in locators if not os.access(folder := locator.get_cache_path(), os.W_OK)]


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
