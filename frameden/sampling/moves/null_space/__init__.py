"""Moves that leave the image alone, for `estimate-hyper` on a redundant frame under small noise.

Only the Hamiltonian move has another use: it is part of the Metropolis sampler on any redundant frame.
"""
