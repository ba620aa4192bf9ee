"""The paper's second comparison: the most probable coefficients, given the sampled hyper-parameters.

It minimises sum |x / alpha|^beta, plus the noise's term, by the alternating direction method of multipliers. Below
beta = 1 that sum is not convex, and the search would end in whichever local minimum lay nearest. Such a group takes the
Laplace law with the same mean absolute value instead, which is the log-concave generalised Gaussian closest to it in
Kullback-Leibler divergence.
"""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.compiled import kernel
from frameden.frames.build import build_frame
from frameden.sampling.likelihood import Likelihood
from frameden.sampling.model import build_model
from frameden.sampling.noise_terms import BoxTerm, NoiseTerm, PowerTerm
from frameden.sampling.posterior import Posterior
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec

_MOST_ITERATIONS = 400
_TOLERANCE_IN_NOISE_SDS = 2e-3
_NEWTON_STEPS = 30


def map_estimate(likelihood: Likelihood, frame: FrameSpec, posterior: Posterior) -> Floats:
    model = build_model(likelihood, build_frame(frame, posterior.mean.shape), PriorSpec())
    built, noise, bound = model.frame, model.noise, len(model.frame.basis_bands)
    alpha, beta = convex_laws(posterior.draws["alpha"] / model.unit, posterior.draws["beta"])
    # ADMM's step: it sets the speed, and not the answer.
    step = noise.sd * float(np.median(alpha)) / 2
    weights, exponents = built.per_coefficient(step / alpha**beta), built.per_coefficient(beta)

    x = built.represent((posterior.mean - model.offset) / model.unit)
    image, x_dual, image_dual = built.synthesise(x), np.zeros_like(x), np.zeros_like(model.data)
    for _ in range(_MOST_ITERATIONS):
        sparse = shrink(x + x_dual, weights, exponents)
        fitted = model.data - _nearest_residual(noise, model.data - image - image_dual, step)
        # The nearest pair (x, F*x), which is this simple because the frame is tight.
        base = sparse - x_dual
        synthesis = built.synthesise(base)
        correction = (fitted - image_dual - synthesis) / (1 + bound)
        previous, x, image = image, base + built.analyse(correction), synthesis + bound * correction
        x_dual += x - sparse
        image_dual += image - fitted
        if max(np.std(image - previous), np.std(image - fitted)) < _TOLERANCE_IN_NOISE_SDS * noise.sd:
            break
    return model.offset + model.unit * fitted


def convex_laws(alpha_draws: Floats, beta_draws: Floats) -> tuple[Floats, Floats]:
    """Alpha and beta per group, with beta at least 1, that keep the posterior mean of E|x|."""
    mean_size = np.vectorize(lambda beta: math.exp(math.lgamma(2 / beta) - math.lgamma(1 / beta)))
    beta = np.maximum(beta_draws.mean(axis=(0, 1)), 1.0)
    return (alpha_draws * mean_size(beta_draws)).mean(axis=(0, 1)) / mean_size(beta), beta


@kernel
def shrink(values: Floats, weights: Floats, exponents: Floats) -> Floats:
    """The z that minimises weight |z|^exponent + (z - value)^2 / 2, for exponents of at least 1."""
    result = np.empty_like(values)
    for index in range(values.size):
        size, weight, p = abs(values[index]), weights[index], exponents[index]
        if p == 1:
            size = max(size - weight, 0.0)
        elif size > 0 and weight > 0:
            # z + weight p z^(p-1) = size is convex in log z, so Newton's method descends to the root from above.
            log_z = min(math.log(size), math.log(size / (weight * p)) / (p - 1))
            for _ in range(_NEWTON_STEPS):
                z, pull = math.exp(log_z), weight * p * math.exp((p - 1) * log_z)
                change = (z + pull - size) / (z + (p - 1) * pull)
                log_z -= change
                if change < 1e-4:
                    break
            size = math.exp(log_z)
        result[index] = math.copysign(size, values[index])
    return result


def _nearest_residual(noise: NoiseTerm, residual: Floats, step: float) -> Floats:
    if isinstance(noise, BoxTerm):
        return noise.pull_inside(residual, 1.0)
    # Beyond the limit at which it was cut off, a pixel costs nothing.
    free = ~noise.observed if noise.censored is None else ~noise.observed | (noise.censored * residual < 0)
    if noise.budget is None:
        return np.where(free, residual, residual / (1 + 2 * step * noise.weight**2))
    return np.where(free, residual, _project_on_ball(noise, np.where(free, 0.0, residual), noise.budget))


def _project_on_ball(noise: PowerTerm, residual: Floats, budget: float) -> Floats:
    from scipy.optimize import brentq

    if noise.p == 2 or noise.energy(residual) <= budget:
        return noise.pull_inside(residual, 1.0)
    weight = noise.weight.max()
    scaled, ones = weight * residual.ravel(), np.ones(residual.size)

    def shrunk(log_multiplier: float) -> Floats:
        return shrink(scaled, math.exp(log_multiplier) * ones, noise.p * ones).reshape(residual.shape) / weight

    root = brentq(lambda log_multiplier: noise.norm(shrunk(log_multiplier)) - 1, -60.0, 30.0, xtol=1e-4)
    return noise.pull_inside(shrunk(root), 1.0)
