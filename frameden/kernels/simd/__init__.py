"""Sixteen-lane vectors for numba kernels.

numba only vectorises plain loops, and the samplers' inner work (a running minimum over an atom, a logarithm, a random
number) defeats that. These types map straight to LLVM vectors, which LLVM fits to whatever the processor has.
"""

from frameden.kernels.simd.maths import exp, log, sqrt, uniform
from frameden.kernels.simd.memory import gather, load, load_some, scatter, store, store_some, transpose
from frameden.kernels.simd.vectors import (
    LANES,
    Lanes,
    double,
    first_lanes,
    is_index,
    maximum,
    minimum,
    permute,
    single,
    splat,
    total,
    where,
)

__all__ = [
    "LANES",
    "Lanes",
    "double",
    "exp",
    "first_lanes",
    "gather",
    "is_index",
    "load",
    "load_some",
    "log",
    "maximum",
    "minimum",
    "permute",
    "scatter",
    "single",
    "splat",
    "sqrt",
    "store",
    "store_some",
    "total",
    "transpose",
    "uniform",
    "where",
]
