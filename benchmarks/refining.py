"""The refinement alone, on one plane: for what measures, fits or tests it."""

import numpy as np

from frameden.estimators.interface import Effort, Estimate, Problem
from frameden.estimators.refined.estimator import ESTIMATOR
from frameden.noise.model import Noise
from frameden.samples.observation import Observation
from frameden.samples.observed import Observed


def refine(
    observation: Observation, noise: Noise, effort: Effort | None = None, origin: tuple[int, int] = (0, 0)
) -> Estimate:
    """Arrays are (rows, columns, channels)."""
    values = observation.values[None]
    observed = Observed(
        values, np.isnan(values), observation.integer, observation.limits, uneven=observation.uneven, origin=origin
    )
    estimate = ESTIMATOR.estimate(Problem(observed, noise.law), effort or Effort())
    return Estimate(estimate.image[0], {name: stage[0] for name, stage in estimate.stages.items()})
