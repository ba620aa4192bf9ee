"""What a posterior holds besides the image and the draws."""

import numpy as np
import pytest
import pywt
from scipy import stats

from frameden.execution.packing import pack, unpack
from frameden.frames.prior_draw import draw_image
from frameden.frames.subbands import synthesise_coefficients
from frameden.noise.likelihood import Gaussian
from frameden.sampling.control import Control
from frameden.sampling.driver import sample_posterior
from frameden.spec.frame import FrameSpec
from frameden.spec.sampler import SamplerSpec
from tests.sampling.test_chains import CLEAN, ONE_BASIS, PAPER, UNDECIMATED, interrupted_at, noisy_ball, short

BOX = noisy_ball(CLEAN, np.inf)[2]


def drawn(alpha, sigma):
    rng = np.random.default_rng(5)
    clean = draw_image(ONE_BASIS, (64, 48), rng, alpha=alpha, beta=1.0).image
    return Gaussian(clean + sigma * rng.standard_normal(clean.shape), sigma)


@pytest.mark.parametrize("frame", [FrameSpec(), PAPER, UNDECIMATED], ids=["default", "paper", "undecimated"])
def test_the_coefficients_synthesise_the_mean_and_change_no_draw(frame):
    plain, kept = (sample_posterior(BOX, frame, short(91), stop_on="image", coefficients=c) for c in (False, True))
    assert plain.coefficients is None
    np.testing.assert_array_equal(kept.draws["beta"], plain.draws["beta"])
    stored = unpack(pack(kept))
    np.testing.assert_allclose(synthesise_coefficients(stored.coefficients, frame), plain.mean, atol=1e-3)
    with pytest.raises(ValueError, match="another frame"):
        synthesise_coefficients(stored.coefficients, ONE_BASIS)


def test_well_measured_coefficients_are_pywavelets_and_have_the_noises_sd():
    likelihood = drawn(100.0, 1.0)
    arrays = sample_posterior(likelihood, ONE_BASIS, short(200), stop_on="image", coefficients=True).coefficients
    low, details = pywt.dwt2(likelihood.values - arrays["offset"], "db2", "periodization")
    for name, expected in zip(("a1", "h1_1", "v1_1", "d1_1"), (low, *details), strict=True):
        assert np.abs(arrays[f"mean_{name}"] - expected).max() < 0.6
        variances = arrays[f"sd_{name}"].ravel() ** 2
        assert abs(variances.mean() - 1) < 5 * stats.sem(variances) + 0.01


# A run of 91 iterations drops its first 45.
@pytest.mark.parametrize(
    ("from_the_start", "iteration", "complete"),
    [(True, 60, True), (False, 45, True), (False, 46, False), (False, 91, False)],
)
def test_coefficients_survive_a_checkpoint_or_say_that_they_began_late(from_the_start, iteration, complete):
    def run(control, coefficients=True):
        return sample_posterior(BOX, PAPER, short(91), stop_on="image", control=control, coefficients=coefficients)

    whole = run(Control())
    shelf = interrupted_at(iteration, lambda shelf: run(Control(checkpoints=shelf), from_the_start))
    resumed = run(Control(checkpoints=shelf))
    assert resumed.acceptance == whole.acceptance
    assert np.array_equal(resumed.coefficients["sd_h1_1"], whole.coefficients["sd_h1_1"]) == complete
    assert any(finding.code == "note" for finding in resumed.findings) != complete
    np.testing.assert_allclose(synthesise_coefficients(resumed.coefficients, PAPER), whole.mean, atol=1e-3)


def test_acceptance_rates_tell_the_sweeps_apart():
    gibbs, mh = (sample_posterior(BOX, PAPER, short(80, method=m), stop_on="image").acceptance for m in ("gibbs", "mh"))
    assert gibbs["gibbs sweep"] > 0.99
    assert 0.1 < mh["metropolis sweep"] < 0.9
    assert all(0 <= rate <= 1 for rate in (*gibbs.values(), *mh.values()))


@pytest.mark.parametrize("sd", [0.1, 15.0, 200.0])
def test_metropolis_steps_in_a_box_suit_the_room_that_they_have(sd):
    """From a uniform point of an interval, a step of up to r times its width stays inside with chance 1 - r / 2."""
    box = noisy_ball(CLEAN, np.inf, sd)[2]
    rate = sample_posterior(box, ONE_BASIS, short(80, method="mh"), stop_on="image").acceptance["metropolis sweep"]
    trials = 4 * 40 * CLEAN.size
    assert abs(rate - 5 / 9) < 5 * np.sqrt(0.25 / trials)


def test_sd_is_that_of_the_law_and_a_group_under_the_noise_gets_a_bound():
    posterior = sample_posterior(drawn([60, 60, 1e-3, 60], 5.0), ONE_BASIS, short(600), stop_on="hyper")
    alpha, beta = posterior.draws["alpha"], posterior.draws["beta"]
    np.testing.assert_allclose(posterior.sd_draws, stats.gennorm.std(beta, scale=alpha))
    assert [(row.group, row.parameter) for row in posterior.sd_summary] == [(g, "sd") for g in posterior.groups]
    assert posterior.sd_upper_bounds == {"d1": pytest.approx(posterior.sd_summary[2].q95, rel=0.01)}
    assert any(warning.startswith("d1: weaker than the noise") for warning in posterior.hyper_warnings)


def test_the_hyper_parameters_wait_for_the_least_ess():
    def run(**keys):
        return sample_posterior(drawn(60.0, 5.0), ONE_BASIS, SamplerSpec(**keys), stop_on="hyper")

    quick, patient, cut = run(min_ess=0), run(min_ess=1500), run(min_ess=1e6, max_iterations=600)
    assert min(row.ess for row in quick.summary) < 1500 <= min(row.ess for row in patient.summary)
    assert cut.iterations == 600 and cut.converged
    assert any("fewer than 1e+06 effective draws" in warning for warning in cut.hyper_warnings)


def test_the_image_and_the_hyper_parameters_have_a_verdict_each():
    early = sample_posterior(BOX, FrameSpec(), short(64, psrf=1.3), stop_on="image")
    assert (early.converged, early.image_converged, early.hyper_converged) == (True, True, False)
    settled = sample_posterior(drawn(60.0, 5.0), ONE_BASIS, SamplerSpec(), stop_on="hyper")
    assert (settled.converged, settled.image_converged, settled.hyper_converged) == (True, True, True)
