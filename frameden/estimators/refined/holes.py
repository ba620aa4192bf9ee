"""A first guess at missing samples."""

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.windows import window_sums

_RADII = (1, 1, 2, 4, 8)


def fill_holes(planes: Floats) -> Floats:
    """Grow the image into its holes by local means, in place. What is left, too far in to matter, becomes 0."""
    for radius in _RADII:
        missing = np.isnan(planes)
        if not missing.any():
            return planes
        reach = (radius, radius)
        counts = window_sums((~missing).astype(np.float32), reach, reach)
        sums = window_sums(np.nan_to_num(planes), reach, reach)
        np.divide(sums, counts, out=planes, where=missing & (counts > 0))
    return np.nan_to_num(planes, copy=False)
