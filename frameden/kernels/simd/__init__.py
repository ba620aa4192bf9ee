"""Sixteen-lane vectors for numba kernels.

numba only vectorises plain loops, and the samplers' inner work (a running minimum over an atom, a logarithm, a random
number) defeats that. These types map straight to LLVM vectors, which LLVM fits to whatever the processor has.
"""
