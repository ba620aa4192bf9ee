"""Which channels to denoise together.

The colours of a photograph share their edges and gain about 2 dB from each other. Stains of different structures do
not, and lose about 1 dB if they are mixed.
"""

import numpy as np

from frameden.arrays import Floats
from frameden.patches.windows import local_mean

_FINE, _COARSE = 1, 4
_NOISE_IN_DETAIL = 1 / (2 * _FINE + 1) ** 2 - 1 / (2 * _COARSE + 1) ** 2
_LEAST_CORRELATION = 0.3
# Channels are parted only on clear evidence, so that the flat tiles of a photograph are treated like the others.
_BENEFIT_OF_DOUBT = 0.2 * _NOISE_IN_DETAIL
_LARGEST_DETAIL = 30.0


def related_channels(planes: Floats, all_together: bool = False) -> list[list[int]]:
    """The sets of channels that correlated detail connects. `planes` are in units of the noise."""
    if len(planes) == 1 or all_together:
        return [list(range(len(planes)))]
    detail = np.clip(local_mean(planes, _FINE) - local_mean(planes, _COARSE), -_LARGEST_DETAIL, _LARGEST_DETAIL)
    covariance = np.einsum("iprc,jprc->ij", detail, detail, dtype=float) / detail[0].size
    sds = np.sqrt(np.maximum(covariance.diagonal() - _NOISE_IN_DETAIL, 0))
    linked = np.abs(covariance) + _BENEFIT_OF_DOUBT >= _LEAST_CORRELATION * np.outer(sds, sds)
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(linked, directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]
