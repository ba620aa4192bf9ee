"""Whole samplers, from their own starts, against the paper's naive rejection sampler on three pixels."""

import numpy as np
from scipy import special, stats

from benchmarks.chains.exactness.problems import likelihood_of
from frameden.frames.build import build_frame
from frameden.noise.likelihood import Ball, Box
from frameden.sampling.driver import sample_posterior
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import SamplerSpec

# Its mean is zero, so the samplers' centring changes nothing.
DATA = np.array([[2.0, -0.5, -1.5]])
FRAME = FrameSpec(levels=1, bases=[{"wavelet": "haar"}, {"wavelet": "haar", "shift": 1}], groups="level")
PRIOR = PriorSpec(beta=(0.7, 3.0), sd=(0.4, 1.5))


def _likely(likelihood, images, rng):
    if isinstance(likelihood, Box):
        return np.all((likelihood.lower <= images) & (images <= likelihood.upper), axis=1)
    if isinstance(likelihood, Ball):
        return np.linalg.norm(DATA - images, likelihood.p, axis=1) <= likelihood.delta
    return np.sum(((DATA - images) / likelihood.sigma) ** 2, axis=1) / 2 < rng.standard_exponential(len(images))


def naive_draws(likelihood, proposals, rng):
    """Rows of the image, its squares, beta and alpha, for prior draws that the likelihood accepts."""
    frame = build_frame(FRAME, DATA.shape)
    synthesis = np.array([frame.synthesise(unit).ravel() for unit in np.eye(frame.size)])
    shape = (proposals, len(frame.groups))
    beta = np.sqrt(rng.uniform(*np.square(PRIOR.beta), shape))
    alpha = np.exp(rng.uniform(*np.log(PRIOR.sd), shape)) * np.sqrt(special.gamma(1 / beta) / special.gamma(3 / beta))
    groups = frame.per_coefficient(np.arange(len(frame.groups)))
    images = stats.gennorm.rvs(beta[:, groups], scale=alpha[:, groups], random_state=rng) @ synthesis
    return np.hstack([images, images**2, beta, alpha])[_likely(likelihood, images, rng)]


def rejection_test(noise, method, moves, runs, iterations, seed, assumed=PRIOR):
    """The worst disagreement, in standard errors. Those of the chains come from independent runs."""
    likelihood = likelihood_of(noise, DATA)
    exact = naive_draws(likelihood, 20 * runs * iterations, np.random.default_rng(seed))
    estimates = []
    for run in range(runs):
        spec = SamplerSpec(
            method=method,
            moves=moves,
            chains=2,
            seed=seed,
            min_iterations=iterations,
            max_iterations=iterations,
            regroup=False,
        )
        posterior = sample_posterior(likelihood, FRAME, spec, stop_on="hyper", prior=assumed, stream=(run,))
        mean, hyper = posterior.mean.ravel(), [posterior.draws[name].mean(axis=(0, 1)) for name in ("beta", "alpha")]
        estimates.append(np.concatenate([mean, mean**2 + posterior.std.ravel() ** 2, *hyper]))
    errors = np.sqrt(np.var(estimates, axis=0, ddof=1) / runs + exact.var(axis=0) / len(exact))
    worst = np.max(np.abs(np.mean(estimates, axis=0) - exact.mean(axis=0)) / errors)
    # With few runs the ratio follows Student's law; this is the normal deviate that is as rare.
    return float(stats.norm.isf(stats.t.sf(worst, runs - 1)))
