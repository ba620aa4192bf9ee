"""The generalised Gaussian of unit variance as a mixture of a few Gaussians.

Up to beta = 2 they are centred and differ in width. A flatter law takes a row of them, all of one width. A move
that uses the mixture corrects for its misfit, which therefore affects only the acceptance rate.
"""

import math
from functools import cache

import numpy as np

from frameden.arrays import Floats
from frameden.prior import log_density, log_sd_over_alpha

# Both ends of each interval of log beta are fitted with the same Gaussians, so that the weights can be interpolated.
_INTERVAL = 0.02
_LOGITS = np.linspace(-16.0, 18.0, 120)
# A flat law's Gaussians are as narrow as its own curvature requires at this many standard deviations.
_REACH = 3.4
_FLAT_WIDTHS = (0.1, 0.55)


def mixture_of(beta: float, count: int) -> Floats:
    """Rows of weights, centres and widths. The fit is close enough for the product of `count` densities."""
    place = math.log(beta / 2) / _INTERVAL
    below, above, centres, widths = _fit_interval(math.floor(place), count)
    return np.array([below + (above - below) * (place % 1), centres, widths])


@cache
def _fit_interval(interval: int, count: int) -> Floats:
    ends = [2 * math.exp(_INTERVAL * end) for end in (interval, interval + 1)]
    centres, widths = _centred(ends[0], count) if interval < 0 else _side_by_side(ends[1])
    fit = np.array([*(_weights(beta, centres, widths) for beta in ends), centres, widths])
    return fit[:, fit[:2].any(axis=0)]


def _sizes(beta: float) -> Floats:
    from scipy.special import expit, gammaincinv

    return gammaincinv(1 / beta, expit(_LOGITS)) ** (1 / beta) / math.exp(log_sd_over_alpha(beta))


def _centred(beta: float, count: int) -> tuple[Floats, Floats]:
    """The narrowest one rounds off the cusp, by about as much as `count` coefficients cannot tell."""
    log_sizes, log_alpha = np.log(_sizes(beta)), -log_sd_over_alpha(beta)
    cusp = max(log_alpha + math.log(10 * math.gamma(1 + 1 / beta) / count) / (1 + 2 * beta), log_sizes[0])
    # The widest has the law's own slope in the far tail. They crowd towards it, as the weights fall fastest there.
    widest = (beta * log_alpha + (2 - beta) * log_sizes[-1] - math.log(beta)) / 2
    span = max(widest - cusp, 1.0)
    depths = np.linspace(0, 1, math.ceil(9 + 1.4 * span)) ** 1.6
    return np.zeros(depths.size), np.exp(widest - span * depths)


def _side_by_side(beta: float) -> tuple[Floats, Floats]:
    """They are as narrow as the law's curvature in the tail requires, and narrow enough to trace its flat top."""
    curvature = beta * (beta - 1) * _REACH ** (beta - 2) * math.exp(beta * log_sd_over_alpha(beta))
    width = min(max(curvature**-0.5, _FLAT_WIDTHS[0]), _FLAT_WIDTHS[1])
    spacing = 0.8 * width
    last = math.ceil(0.75 * _sizes(beta)[-1] / spacing)
    return spacing * np.arange(-last, last + 1.0), np.full(2 * last + 1, width)


def _weights(beta: float, centres: Floats, widths: Floats) -> Floats:
    """They minimise the mean square of the density's relative error."""
    from scipy.optimize import nnls

    sizes, alpha = _sizes(beta), math.exp(-log_sd_over_alpha(beta))
    x, root_masses = np.concatenate([-sizes, sizes])[:, None], np.tile(1 / np.cosh(_LOGITS / 2), 2)
    ratios = (
        np.exp(-(((x - centres) / widths) ** 2) / 2 - log_density(x, alpha, beta)) / widths / math.sqrt(2 * math.pi)
    )
    design = ratios * root_masses[:, None]
    norms = np.linalg.norm(design, axis=0)
    return nnls(design / norms, root_masses, maxiter=100 * centres.size)[0] / norms
