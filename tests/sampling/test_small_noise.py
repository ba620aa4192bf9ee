"""The moves that share a given image among the coefficients. test_exactness.py checks their laws."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from frameden.frames.build import build_frame
from frameden.frames.prior_draw import draw_frame_coefficients, draw_image
from frameden.frames.torus import Torus, fits_even_torus
from frameden.noise.likelihood import Ball, Gaussian
from frameden.prior import draw_coefficients, log_density, log_sd_over_alpha, log_sds_over_alpha
from frameden.sampling.driver import sample_posterior
from frameden.sampling.model import build_model
from frameden.sampling.moves.null_space.hamiltonian import NullHamiltonian
from frameden.sampling.moves.null_space.mixture import mixture_of
from frameden.sampling.moves.null_space.polyphase import PolyphaseCarry
from frameden.sampling.moves.null_space.redraw import NullRedraw
from frameden.sampling.moves.transport import HyperStep
from frameden.sampling.state import State
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from tests.sampling.test_chains import ONE_BASIS, PAPER, UNDECIMATED, short

PERIODIC = FrameSpec(kind="undecimated", levels=2, bases=[{"wavelet": "db4", "shift": 3}], boundary="periodic")


def at_equilibrium(spec, shape, beta):
    """A model, and a draw from its posterior. Every group has an sd of 1."""
    frame, rng = build_frame(spec, shape), np.random.default_rng(0)
    betas = np.full(len(frame.groups), beta)
    log_alpha = -log_sds_over_alpha(betas)
    x = draw_frame_coefficients(frame, rng, np.exp(log_alpha), betas)
    image = frame.synthesise(x)
    model = build_model(Ball(image, 2, 1e-4), frame, PriorSpec())
    return replace(model, data=image), State(rng, x, image, np.zeros(shape), log_alpha, betas)


@pytest.mark.parametrize("beta", [0.3, 0.5, 1.0, 1.99, 2.0, 2.01, 2.4, 3.0])
def test_the_mixture_fits_well_enough_for_a_whole_image(beta):
    rng, count, alpha = np.random.default_rng(0), 100_000, math.exp(-log_sd_over_alpha(beta))
    x, (weights, centres, widths) = draw_coefficients(rng, count, alpha, beta), mixture_of(beta, count)
    misfit = np.log(stats.norm.pdf(x[:, None], centres, widths) @ weights) - log_density(x, alpha, beta)
    assert count * np.mean(misfit**2) < 1


@pytest.mark.parametrize("count", [8, 10**7])
def test_every_beta_that_a_spec_allows_has_a_mixture(count):
    for beta in np.geomspace(0.1, 10, 25):
        weights, _, widths = mixture_of(beta, count)
        assert weights.min() >= 0 and widths.min() > 0
        assert weights.sum() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("spec", [UNDECIMATED, PAPER])
def test_a_redraw_keeps_the_image_and_goes_further_than_a_hamiltonian_move(spec):
    distances = []
    for make in (NullRedraw, lambda model: NullHamiltonian(model, 16)):
        model, state = at_equilibrium(spec, (40, 33), 0.55)
        move, first = make(model), state.x.copy()
        for _ in range(20):
            move(state, 0.3)
        np.testing.assert_allclose(model.frame.synthesise(state.x), state.data, atol=1e-9)
        distances.append(np.mean((state.x - first) ** 2))
    assert distances[0] > 3 * distances[1]


def test_a_redraw_that_cannot_solve_learns_to_rest():
    model, state = at_equilibrium(PAPER, (48, 48), 0.15)
    move = NullRedraw(model)
    for _ in range(40):
        move(state, 0.25)
    assert sum(move(state, 0.0) is not None for _ in range(200)) < 40
    np.testing.assert_allclose(model.frame.synthesise(state.x), state.data, atol=1e-9)


@pytest.mark.parametrize(("spec", "shape"), [(PERIODIC, (18, 24)), (UNDECIMATED, (17, 22))])
def test_a_carry_keeps_the_image_and_brings_the_group_to_its_new_law(spec, shape):
    model, state = at_equilibrium(spec, shape, 2.0)
    frame, group = model.frame, model.frame.groups.index("h2")
    step = HyperStep(state.log_alpha[group], 2.0, -log_sd_over_alpha(1.0), 1.0, 0.0)
    trial, _ = PolyphaseCarry(model).carry(state, group, step, np.linspace(1, 3, len(frame.bands)))
    np.testing.assert_allclose(frame.synthesise(trial), state.data, atol=1e-9)
    assert stats.kurtosis(frame.of_group(trial, group)) > stats.kurtosis(frame.of_group(state.x, group)) + 1


def test_the_torus_analyses_as_the_frame_does():
    rng = np.random.default_rng(0)
    frame, image = build_frame(UNDECIMATED, (11, 14)), rng.standard_normal((11, 14))
    torus, coefficients = Torus(frame), frame.analyse(image)
    for band, plane in enumerate(np.fft.irfft2(torus.responses * np.fft.rfft2(image.T, torus.shape))):
        expected = torus.plane_of(coefficients, band)
        np.testing.assert_allclose(plane[: expected.shape[0], : expected.shape[1]], expected, atol=1e-12)


def test_only_undecimated_frames_of_even_period_fit_a_torus():
    cases = [(PERIODIC, (18, 24)), (PERIODIC, (18, 23)), (PAPER, (18, 24))]
    assert [fits_even_torus(build_frame(*case)) for case in cases] == [True, False, False]


@pytest.mark.parametrize(("law", "mean"), [("linear", 2.048), ("uniform", 1.75)])
def test_data_that_say_nothing_return_the_law_of_beta(law, mean):
    rng = np.random.default_rng(0)
    prior = PriorSpec(beta=(0.5, 3), sd=(1e-4, 1e-3), beta_law=law)
    likelihood = Gaussian(rng.standard_normal((8, 8)), 1.0)
    posterior = sample_posterior(likelihood, ONE_BASIS, short(1024), stop_on="hyper", prior=prior)
    drawn = [draw_image(ONE_BASIS, (4, 4), rng, prior=prior).beta for _ in range(300)]
    assert np.mean(drawn) == pytest.approx(mean, abs=5 * stats.sem(drawn, axis=None))
    for row in (row for row in posterior.summary if row.parameter == "beta"):
        assert row.mean == pytest.approx(mean, abs=5 * row.sd / math.sqrt(row.ess))


def test_chains_under_negligible_gaussian_noise_keep_to_the_data():
    noisy, sigma = np.random.default_rng(0).normal(0, 50, (16, 17)), 1e-3
    posterior = sample_posterior(Gaussian(noisy, sigma), FrameSpec(), short(40), stop_on="hyper")
    assert np.abs(posterior.mean - noisy).max() < 6 * sigma


def test_a_single_row_under_periodic_atoms_is_a_signal():
    row = np.arange(9.0)[None]
    assert np.abs(sample_posterior(Gaussian(row, 0.01), PERIODIC, short(40), stop_on="image").mean - row).max() < 0.06
