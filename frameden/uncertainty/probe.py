"""How much of the noise the refinement lets through: one more run, with a little more noise of the same law.

That is a Monte Carlo estimate of the divergence. The probe is drawn from the law itself, so it has the noise's own
correlation and its level at each brightness.
"""

from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators import estimator_named
from frameden.estimators.interface import Effort, Problem
from frameden.patches.windows import local_mean
from frameden.samples.observation import Observation
from frameden.uncertainty.constants import Networks
from frameden.uncertainty.level import Evidence
from frameden.uncertainty.moments import NoiseMoments, at_unit_strength
from frameden.uncertainty.residuals import Residuals

_STEP = 0.1
"""In units of the noise."""
# No seed that someone would simulate noise with: the probe must be independent of it.
_ENTROPY = 0x9E3779B97F4A7C15
_BLOCK_RADIUS = 4


def probe(
    problem: Problem, image: Floats | None, moments: NoiseMoments, networks: Networks, effort: Effort
) -> Evidence:
    """`image` is the refined estimate of `problem`, if it is at hand."""
    observed, refined = problem.observed, estimator_named("refined").estimate
    if image is None:
        image = refined(problem, Effort(effort.jobs)).image
    image = observed.with_nan(image)
    planes = [Residuals(problem, index, one, moments) for index, one in enumerate(image)]
    if not problem.law.traits.is_random:
        return Evidence.total([_evidence(plane, plane.removed, 0 * plane.image, networks) for plane in planes])
    law, rng = at_unit_strength(problem.law), np.random.default_rng([_ENTROPY, *observed.origin])
    directions = [
        law.draw(replace(planes[0].observation, values=one), rng) - one - moments.bias_at(one) for one in image
    ]
    nudged = np.stack([_nudged(plane.observation, one) for plane, one in zip(planes, directions, strict=True)])
    responses = refined(replace(problem, observed=replace(observed, planes=nudged)), effort).image - image
    triples = zip(planes, directions, responses / _STEP, strict=True)
    return Evidence.total([_evidence(plane, plane.in_sds(one), moved, networks) for plane, one, moved in triples])


def _nudged(observation: Observation, direction: Floats) -> Floats:
    """No sample goes more than halfway to a limit, or to 0 if none is negative: some laws end there."""
    values, (lowest, highest) = observation.values, observation.range
    if not np.any(values < 0):
        lowest = max(lowest, 0.0)
    room = np.maximum(np.minimum(values - lowest, highest - values), 0) / 2
    return values + np.clip(_STEP * direction, -room, room)


def _evidence(plane: Residuals, direction: Floats, response: Floats, networks: Networks) -> Evidence:
    """From the samples whose noise is that of the law: not missing, replaced, or near a limit."""
    usable = ~np.isnan(plane.image) & (plane.sd > 0) & plane.moments.is_unclipped_at(plane.image)
    usable = np.moveaxis(usable if plane.replaced is None else usable & ~plane.replaced, 2, 0)
    removed, passed, power = plane.removed**2, direction * plane.in_sds(response), direction**2
    # Blocks count correlated samples as the few independent ones that they are worth.
    scatter = (2 * _BLOCK_RADIUS + 1) ** 2 * local_mean(np.where(usable, power - 1, 0), _BLOCK_RADIUS) ** 2
    tilt = plane.flatness[:, None, None] / 2
    terms = (
        usable,
        plane.typical_errors(networks),
        removed,
        passed * (1 + tilt * (1 - removed)),
        passed * tilt,
        scatter,
        usable & plane.is_white,
    )
    return Evidence(*np.array([np.sum(term, axis=(1, 2), dtype=np.float64, where=usable) for term in terms]))
