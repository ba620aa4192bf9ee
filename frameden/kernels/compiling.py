"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from frameden.kernels.cache import cached_on_disk
from frameden.kernels.pipelines import InnerCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but "no infinities": bounds are infinite at missing and saturated pixels.
_FAST_MATH = {"nnan", "nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL. Kernels must not be given NaN."""
    return cast(Function, cached_on_disk(numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)))


def inner(function: Function) -> Function:
    """A part of kernels that allocates nothing: it is inlined, and counts no references to its arrays."""
    options = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "pipeline_class": InnerCompiler}
    return cast(Function, numba.njit(forceinline=True, **options)(function))
