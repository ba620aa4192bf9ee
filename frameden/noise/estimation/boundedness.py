"""The noise's tails, from its kurtosis in flat patches. Those of uniform noise are light."""

from typing import Literal

import numpy as np

from frameden.noise.estimation.patches import RADIUS, Patches
from frameden.noise.spectra import SIDE, cosine_basis

_FINE = RADIUS > 2.1
# Uniform noise has an excess kurtosis of -1.2, which taking out the shading raises to about -0.9, and texture further.
_THRESHOLD = -0.35
_HEAVY = 0.15
_STANDARD_ERRORS = 5.0


def tails_of(patches: Patches) -> Literal["light", "normal", "heavy"]:
    unclipped = patches.coefficients[~patches.clipped.any(axis=2)]
    unclipped = unclipped[np.any(unclipped[:, _FINE] != 0, axis=1)]
    if not len(unclipped):
        return "normal"
    activity = np.sum(unclipped[:, RADIUS <= 3.1] ** 2, axis=1)
    flat = unclipped[activity <= np.quantile(activity, 0.25)][:, _FINE]
    atoms = np.kron(cosine_basis(SIDE), cosine_basis(SIDE))[_FINE]
    # Each patch is scaled to unit variance, so that an uneven level does not count as heavy tails.
    squares = (flat @ (atoms / np.linalg.norm(atoms, axis=0))) ** 2 / np.mean(flat**2, axis=1, keepdims=True)
    excess = np.mean(squares**2) * (len(atoms) + 2) / len(atoms) - 3
    error = np.sqrt(24 * patches.overlap / squares.size)
    if excess < min(_THRESHOLD, -_STANDARD_ERRORS * error):
        return "light"
    return "heavy" if excess > _HEAVY else "normal"
