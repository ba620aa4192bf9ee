"""The refined image, with the flux that it shrank given back."""

import numpy as np

from frameden.estimators.interface import Effort, Estimate, Estimator, Problem
from frameden.estimators.refined.estimator import ESTIMATOR as REFINED

_WIDTH = 1.5
"""In pixels. An aperture a few times as wide gets all that was removed from it, and noise is cut about fourfold."""


def _estimate(problem: Problem, effort: Effort) -> Estimate:
    from scipy.ndimage import gaussian_filter

    refined, observed = REFINED.estimate(problem, effort), problem.observed
    image = refined.image.copy()
    expected = observed.blur.applied_to(np.nan_to_num(image, nan=float(np.nanmean(image)))) if observed.blur else image
    for plane, channel in np.ndindex(len(image), image.shape[3]):
        law, observation = problem.law.select([channel]), observed.observation(plane).select([channel])
        if observation.counts[0] and not law.is_noiseless(0):
            removed = law.likelihood(observation).values - expected[plane, :, :, channel]
            # Each sample's residual is shared out in full among those that are present.
            shares = gaussian_filter(np.isfinite(removed).astype(float), _WIDTH)
            image[plane, :, :, channel] += gaussian_filter(np.nan_to_num(removed / np.maximum(shares, 1e-3)), _WIDTH)
    return Estimate(image, refined.stages | {"refined": refined.image})


_DESCRIPTION = "the debiased estimate: the refined one, with what it removed blurred and added back"
ESTIMATOR = Estimator(_estimate, _DESCRIPTION, "optional", REFINED.overlap, joins_planes=True)
