"""The filter on patches that span several planes. It takes their layers as it takes channels."""

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined import matrices
from frameden.estimators.refined.filtering import Filter, accumulate
from frameden.estimators.refined.matching import Groups
from frameden.estimators.refined.stack import Stack
from frameden.estimators.refined.windows import window_sums


def filter_across(
    noisy: Floats, pilot: Floats, variance: Floats, groups: Groups, rule: Filter, stack: Stack, depth: int, jobs: int
) -> tuple[Floats, Floats]:
    """As `filter_groups`, for the groups of `match_across`."""
    together = matrices.LARGEST // (depth * groups.patch[0] * groups.patch[1]) if rule.mixes == "pixels" else 1
    estimate, leverage = pilot.copy(), np.ones_like(noisy)
    reach = (groups.patch[0] - 1, groups.patch[1] - 1)
    for first in range(0, len(noisy), together):
        some = slice(first, first + together)
        layers = [stack.layers(image[some], depth) for image in (noisy, pilot, variance)]
        changes, leverages, weights = accumulate(layers[0], layers[1], layers[2], groups, rule, jobs)
        del layers
        # No corner lies in a plane's last rows, so these sums stay within their planes.
        weights = stack.folded(np.repeat(window_sums(weights, reach, (0, 0)), depth, axis=0), depth)
        # What drifts into the last planes may be in no patch. It keeps the pilot's value.
        covered = weights > 0
        np.divide(stack.folded(changes, depth), weights, out=estimate[some], where=covered)
        np.add(estimate[some], noisy[some], out=estimate[some], where=covered)
        leverages = stack.folded(window_sums(leverages, reach, (0, 0)), depth)
        np.divide(leverages, weights, out=leverage[some], where=covered)
    return estimate, leverage
