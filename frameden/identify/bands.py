"""Bands, echoes and diffusion directions: views of one scene, which predict each other but for their noise."""

from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats
from frameden.samples.components import FEWEST_CHANNELS, Components, components_of

_MOST_PIXELS, _PIXELS_PER_CHANNEL, _ROUNDS = 1 << 15, 4, 6
_UNLIKE, _SHARE_UNLIKE = 0.15, 0.3
_ALONG_EDGES, _MOST_SHARE, _STANDARD_ERRORS = 1.9, 0.6, 4


class Shared(NamedTuple):
    sds: Floats
    """Of each channel's noise."""
    components: Components


def find_shared(values: Floats) -> Shared | None:
    """Of (rows, columns, channels), if few components explain them."""
    channels, (left, right) = values.shape[2], _neighbours(values)
    if channels < FEWEST_CHANNELS or len(left) < _PIXELS_PER_CHANNEL * channels:
        return None
    unit = np.abs(left).max(axis=0)
    covariance, steps = (np.cov(one / unit, rowvar=False) for one in (left, (left - right) / np.sqrt(2)))
    if np.linalg.eigvalsh(steps)[0] <= 1e-14 * np.trace(steps):
        return None
    # The regression of each channel's fine detail on the others', whose noise is then taken out of it.
    variances = len(left) / (len(left) - channels) / np.diag(np.linalg.inv(steps))
    for _ in range(_ROUNDS):
        found = components_of(steps / np.sqrt(np.outer(variances, variances)), len(left))
        weights = found.axes[min(found.rank, channels // 2) :] ** 2
        variances *= found.variances[-len(weights) :] @ weights / weights.sum(axis=0)
    found = components_of(covariance / np.sqrt(np.outer(variances, variances)), len(left))
    if not 0 < found.rank <= _MOST_SHARE * channels:
        return None
    return Shared(unit * np.sqrt(variances), found)


def are_bands(values: Floats) -> bool:
    """For planes laid out as channels, against mere repeats of a scene, and against a volume or a film.

    In those, things move. The change between neighbours then lies along edges, and so is much rougher than the scene.
    """
    if not (shared := find_shared(values)):
        return False
    (left, right), kept = _neighbours(values), shared.components.axes[: shared.components.rank]
    left, right = ((one - left.mean(axis=0)) / shared.sds @ kept.T for one in (left, right))
    if np.quantile((left @ kept).var(axis=1), 1 - _SHARE_UNLIKE) < _UNLIKE + (len(kept) - 1) / kept.shape[1]:
        return False

    def strength(parts: Floats, patterns: Floats, doubt: float = 0.0) -> float:
        """The mean variance, less the noise's, of combinations of the components."""
        noise = float(np.mean(np.sum(patterns**2, axis=0)))
        return max(float(np.mean((parts @ patterns) ** 2)) - noise, 1e-3 * noise) + doubt * noise

    planes, steps = kept * shared.sds, (left - right) / np.sqrt(2)
    # In a few small planes, the changes' roughness may hide in the error of the noise's level.
    doubt = _STANDARD_ERRORS * np.sqrt(2 / len(left))
    of_changes = strength(steps, np.diff(planes), doubt) / strength(left, np.diff(planes))
    of_planes = strength(steps, planes) / strength(left, planes)
    return of_changes < _ALONG_EDGES * of_planes


def _neighbours(values: Floats) -> tuple[Floats, Floats]:
    """Pairs of pixels side by side, with a column per channel, without those that are missing or blank."""
    rows = values[:: -(-values[:, :, 0].size // _MOST_PIXELS)]
    left, right = (part.reshape(-1, values.shape[2]) for part in (rows[:, :-1], rows[:, 1:]))
    usable = np.isfinite(left - right).all(axis=1) & (left != right).any(axis=1) & left.any(axis=1) & right.any(axis=1)
    return left[usable], right[usable]
