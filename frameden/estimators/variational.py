"""The paper's second comparison: the most probable coefficients, given the sampled hyper-parameters.

It minimises sum |x / alpha|^beta, plus the noise's term, by the alternating direction method of multipliers. Below
beta = 1 that sum is not convex, and the search would end in whichever local minimum lay nearest. Such a group takes the
Laplace law with the same mean absolute value instead, which is the log-concave generalised Gaussian closest to it in
Kullback-Leibler divergence.
"""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.interface import Effort, Estimate, Estimator, Problem
from frameden.frames.build import build_frames
from frameden.frames.groups import TIE
from frameden.kernels.shrinkage import shrink
from frameden.noise.likelihood import Likelihood
from frameden.sampling.model import Model, build_model
from frameden.sampling.posterior import Posterior
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec

_MOST_ITERATIONS = 400
_TOLERANCE_IN_NOISE_SDS = 2e-3


def map_estimate(likelihood: Likelihood, frame: FrameSpec, posterior: Posterior) -> Floats:
    """Of several models, the average."""
    models = (build_model(likelihood, built, PriorSpec()) for built in build_frames(frame, posterior.mean.shape))
    return np.mean([_most_probable(model, posterior) for model in models], axis=0)


def _most_probable(model: Model, posterior: Posterior) -> Floats:
    built, noise, bound = model.frame, model.noise, len(model.frame.basis_bands)
    laws = [posterior.groups.index(group.split(TIE)[0]) for group in built.groups]
    alpha, beta = convex_laws(posterior.draws["alpha"][:, :, laws] / model.unit, posterior.draws["beta"][:, :, laws])
    # ADMM's step: it sets the speed, and not the answer.
    step = noise.sd * float(np.median(alpha)) / 2
    weights, exponents = built.per_coefficient(step / alpha**beta), built.per_coefficient(beta)

    x = built.represent((posterior.mean - model.offset) / model.unit)
    image, x_dual, image_dual = built.synthesise(x), np.zeros_like(x), np.zeros_like(model.data)
    for _ in range(_MOST_ITERATIONS):
        sparse = shrink(x + x_dual, weights, exponents)
        fitted = model.data - noise.nearest(model.data - image - image_dual, step)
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


def _estimate(problem: Problem, effort: Effort) -> Estimate:
    assert problem.posterior is not None
    return Estimate(map_estimate(problem.likelihood(), problem.frame, problem.posterior)[None, :, :, None])


ESTIMATOR = Estimator(
    _estimate, "the variational (MAP) estimate, with the sampled hyper-parameters", "required", deblurs=False
)
