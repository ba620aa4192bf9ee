"""The move that integrates coefficients out, against integrals worked out by quadrature."""

import math

import numpy as np
import pytest
from scipy import special, stats

from frameden.frames.build import build_frame
from frameden.frames.prior_draw import draw_image
from frameden.noise.likelihood import Box, Gaussian
from frameden.prior import log_sd_over_alpha
from frameden.sampling.driver import sample_posterior, start_chains
from frameden.sampling.model import build_model
from frameden.sampling.moves.atoms import AtomSweep
from frameden.sampling.moves.marginal import MarginalHyper
from frameden.sampling.moves.sd_scale import SdScale
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from tests.sampling.test_chains import CLEAN, ONE_BASIS, noisy_ball, short

LEVELS = special.expit(np.linspace(-14, 14, 500))


def log_marginal(observed, sd, beta):
    """Of coefficients under unit Gaussian noise."""
    sizes = sd * math.exp(-log_sd_over_alpha(beta)) * special.gammaincinv(1 / beta, LEVELS) ** (1 / beta)
    grid, weights = np.linspace(0, np.abs(observed).max(), 200), LEVELS * (1 - LEVELS)
    density = (np.exp(-((grid[:, None] - sizes) ** 2) / 2) + np.exp(-((grid[:, None] + sizes) ** 2) / 2)) @ weights
    return np.interp(np.abs(observed), grid, np.log(density / weights.sum())).sum()


def observation(sd, beta):
    rng = np.random.default_rng(0)
    clean = draw_image(ONE_BASIS, (128, 128), rng, alpha=sd * math.exp(-log_sd_over_alpha(beta)), beta=beta).image
    noisy, frame = clean + rng.standard_normal(clean.shape), build_frame(ONE_BASIS, clean.shape)
    return noisy, frame, frame.analyse(noisy - noisy.mean())


@pytest.mark.parametrize(("sd", "beta"), [(0.1, 2.0), (0.15, 0.3), (0.5, 0.8)])
def test_the_weight_is_the_ratio_of_marginal_likelihoods(sd, beta):
    noisy, frame, observed = observation(sd, beta)
    model = build_model(Gaussian(noisy, 1.0), frame, PriorSpec())
    state, move = start_chains(model, short(8), "image")[0].state, MarginalHyper(model, np.ones(4))
    old, new = ((math.log(s / model.unit) - log_sd_over_alpha(b), b) for s, b in ((sd, beta), (1.1 * sd, 1.1 * beta)))
    state.log_alpha[:], state.beta[:] = old
    for _ in range(100):
        AtomSweep(model)(state, 0.0)
    found = move.attempt(state, *(np.full(4, value) for value in new), np.zeros(4)).log_ratios
    for group, ratio in enumerate(found):
        values = frame.of_group(observed, group)
        # With the coefficients held, the error would be about 10.
        assert ratio == pytest.approx(
            log_marginal(values, 1.1 * sd, 1.1 * beta) - log_marginal(values, sd, beta), abs=1
        )


def test_the_chains_find_the_posterior_of_groups_under_the_noise():
    noisy, frame, observed = observation(0.3, 0.6)
    prior = PriorSpec(beta=(0.3, 3.0), sd=(0.1, 0.6))
    posterior = sample_posterior(Gaussian(noisy, 1.0), ONE_BASIS, short(1200), stop_on="hyper", prior=prior)
    sds, betas = (np.geomspace(*bounds, 49)[1::2] for bounds in (prior.sd, prior.beta))
    values = frame.of_group(observed, 0)
    weights = special.softmax([[log_marginal(values, sd, beta) + 2 * math.log(beta) for beta in betas] for sd in sds])
    for row, exact in ((posterior.sd_summary[0], weights.sum(1) @ sds), (posterior.summary[1], weights.sum(0) @ betas)):
        assert row.ess > 100
        assert abs(row.mean - exact) < 4.5 * row.sd / math.sqrt(row.ess)


def test_in_a_box_that_binds_nothing_any_step_is_free():
    model = build_model(Box(CLEAN - 1e6, CLEAN + 1e6), build_frame(ONE_BASIS, CLEAN.shape), PriorSpec())
    state = start_chains(model, short(8), "image")[0].state
    state.log_alpha[:], state.beta[:] = math.log(1e-6), 0.5
    state.x = stats.gennorm.rvs(0.5, scale=1e-6, size=state.x.size, random_state=0)
    state.residual = state.data - model.frame.synthesise(state.x)
    passage = MarginalHyper(model, np.ones(4)).attempt(state, state.log_alpha + 2, state.beta * 1.2, np.full(4, -5.0))
    assert np.abs(passage.log_ratios).max() < 1
    assert stats.kstest(state.x, stats.gennorm(0.6, scale=1e-6 * math.e**2).cdf).pvalue > 1e-5


@pytest.mark.parametrize("power", [0.5, 2.0])
def test_the_scale_of_sd_has_its_inverse_and_its_slope(power):
    scale, log_sd = SdScale(np.zeros(1), np.full(1, 100.0), power), np.linspace(-12, 12, 49)
    np.testing.assert_allclose(scale.log_sd(scale.coordinate(log_sd)), log_sd, atol=1e-8)
    slopes = (scale.coordinate(log_sd + 1e-5) - scale.coordinate(log_sd - 1e-5)) / 2e-5
    assert np.ptp(np.log(slopes) - scale.log_slope(log_sd)) < 1e-5


@pytest.mark.parametrize("p", [2, math.inf])
@pytest.mark.parametrize("method", ["gibbs", "mh"])
@pytest.mark.parametrize("stop_on", ["image", "hyper"])
def test_every_local_sampler_makes_the_move(stop_on, method, p):
    sampler = short(200, method=method, chains=2)
    rates = sample_posterior(noisy_ball(CLEAN, p)[2], FrameSpec(), sampler, stop_on=stop_on).acceptance
    assert 0.2 < rates["marginal hyper"] < 0.9


@pytest.mark.parametrize("beta", [0.2, 2.0])
def test_in_a_box_a_tenth_of_the_step_has_a_hundredth_of_the_variance(beta):
    """A map whose density jumps anywhere would leave a tenth, and the steps would shrink to nothing."""
    rng, frame, walls = np.random.default_rng(0), build_frame(ONE_BASIS, (128, 128)), np.full((128, 128), 30.0)
    model = build_model(Box(-walls, walls), frame, PriorSpec())
    state, move = start_chains(model, short(8), "image")[0].state, MarginalHyper(model, np.ones(4))
    state.log_alpha[:], state.beta[:] = math.log(0.2) - log_sd_over_alpha(beta), beta
    state.x = stats.gennorm.rvs(beta, scale=math.exp(state.log_alpha[0]), size=frame.size, random_state=rng)
    state.residual = rng.uniform(model.noise.lower, model.noise.upper)
    large, small = (
        move.attempt(state, state.log_alpha + step, state.beta, np.full(4, 1e9)).squares.sum() for step in (0.03, 0.003)
    )
    assert 70 < large / small < 140


@pytest.mark.parametrize(("lowest", "warned"), [(0.1, False), (0.25, True)])
def test_a_small_beta_is_said_to_sit_on_its_bound_only_if_it_does(lowest, warned):
    noisy, prior = observation(1000.0, 0.17)[0], PriorSpec(beta=(lowest, 3.0))
    posterior = sample_posterior(Gaussian(noisy, 1.0), ONE_BASIS, short(200), stop_on="image", prior=prior)
    assert any("beta sits on its lower bound" in finding.text for finding in posterior.findings) == warned
