"""The one way in which kernels are compiled.

`pipelines` and `cache` save time by way of numba's internals. Where those differ, plain `njit` gives the same results.
"""

import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

try:
    from frameden.kernels.pipelines import lean_njit
except Exception:

    def lean_njit(*, inner: bool, **options: Any) -> Callable[[Any], Any]:
        return numba.njit(**options)


Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but "no infinities": bounds are infinite at missing and saturated pixels.
_FAST_MATH = {"nnan", "nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL. Kernels must not be given NaN."""
    dispatcher = lean_njit(inner=False, nogil=True, **_OPTIONS)(function)
    try:
        from frameden.kernels.cache import cache_on_disk

        cache_on_disk(dispatcher)
    except Exception:
        # Numba's own cache is no substitute: it can hand out stale code, or that of another signature.
        _say_once_that_nothing_is_cached()
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """A part of kernels that allocates nothing: it is inlined, and counts no references to its arrays."""
    return cast(Function, lean_njit(inner=True, forceinline=True, **_OPTIONS)(function))


@functools.cache
def _say_once_that_nothing_is_cached() -> None:
    warnings.warn(f"with numba {numba.__version__}, frameden compiles its kernels in every run", stacklevel=1)
