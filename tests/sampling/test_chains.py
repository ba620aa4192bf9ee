import itertools
import math
from unittest import mock

import numpy as np
import pytest
from scipy import stats
from skimage import data

from frameden.errors import InputError, SpecError
from frameden.frames.build import build_frame
from frameden.frames.prior_draw import draw_image
from frameden.noise.likelihood import Ball, Box, Gaussian
from frameden.noise.lp_ball import ball_sd, draw_in_ball, lp_norm
from frameden.sampling import convergence, modes, threads
from frameden.sampling.control import Control
from frameden.sampling.diagnostics import group_findings
from frameden.sampling.driver import sample_posterior, start_chains
from frameden.sampling.model import build_model
from frameden.sampling.pooling import Pool
from frameden.sampling.schedule import Schedule
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import SamplerSpec

CLEAN = data.camera()[120:249:3, 200:311:3].astype(float)
PAPER = FrameSpec(levels=2, bases=[{"wavelet": "db4"}, {"wavelet": "db2", "shift": 1}])
UNDECIMATED = FrameSpec(kind="undecimated", levels=2)
ONE_BASIS = FrameSpec(levels=1, bases=[{"wavelet": "db2"}], boundary="periodic")


def noisy_ball(clean, p, sd=15.0, seed=0):
    delta = sd / ball_sd(p, 1.0, clean.size)
    noisy = clean + draw_in_ball(np.random.default_rng(seed), clean.shape, p, delta)
    return noisy, delta, Box(noisy - delta, noisy + delta) if math.isinf(p) else Ball(noisy, p, delta)


def short(iterations, **keys):
    return SamplerSpec(min_iterations=iterations, max_iterations=iterations, **keys)


def rms(error):
    return np.sqrt(np.mean(error**2))


def advance(chains, iterations):
    for chain in chains:
        while chain.iteration < iterations:
            chain.step()
    return Pool(chains)


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
@pytest.mark.parametrize("sd", [15.0, 1e-5])
@pytest.mark.parametrize(("method", "moves"), list(itertools.product(["gibbs", "mh"], ["local", "published"])))
def test_every_state_is_inside_the_ball(method, moves, sd, p):
    noisy, delta, likelihood = noisy_ball(CLEAN, p, sd)
    frame = UNDECIMATED if method == "mh" and p in (1, math.inf) else PAPER
    model = build_model(likelihood, build_frame(frame, CLEAN.shape), PriorSpec())
    for chain in start_chains(model, short(40, method=method, moves=moves, chains=2), "hyper"):
        start = chain.state.x.copy()
        for _ in range(40):
            assert lp_norm(noisy - model.offset - model.unit * model.frame.synthesise(chain.state.x), p) <= delta
            chain.step()
        assert not np.array_equal(chain.state.x, start)


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
@pytest.mark.parametrize("frame", [PAPER, UNDECIMATED], ids=["union", "undecimated"])
def test_both_samplers_denoise_alike(frame, p):
    noisy, _, likelihood = noisy_ball(CLEAN, p)
    gibbs, mh = (
        sample_posterior(likelihood, frame, short(iterations, method=method), stop_on="image")
        for method, iterations in (("gibbs", 100), ("mh", 200))
    )
    assert rms(gibbs.mean - CLEAN) < 0.85 * rms(noisy - CLEAN)
    assert abs(20 * np.log10(rms(gibbs.mean - CLEAN) / rms(mh.mean - CLEAN))) < 0.5


def test_error_bars_hold_on_images_from_the_model():
    ratios = []
    for seed in range(10):
        clean = draw_image(PAPER, (24, 24), np.random.default_rng(seed)).image
        posterior = sample_posterior(noisy_ball(clean, math.inf, seed=99 + seed)[2], PAPER, short(200), stop_on="image")
        ratios.append(np.mean(((posterior.mean - clean) / posterior.std) ** 2))
    assert abs(np.mean(ratios) - 1) < stats.t.isf(1e-4, 9) * stats.sem(ratios)


@pytest.mark.parametrize("method", ["gibbs", "mh"])
def test_known_laws_are_recovered_on_one_basis(method):
    truth = draw_image(ONE_BASIS, (64, 64), np.random.default_rng(3), alpha=40.0, beta=[0.7, 1.0, 1.5, 2.0])
    likelihood = noisy_ball(truth.image, math.inf, sd=3.0)[2]
    posterior = sample_posterior(likelihood, ONE_BASIS, SamplerSpec(method=method), stop_on="hyper")
    assert posterior.converged
    assert max(max(row.psrf, row.rhat) for row in posterior.summary) < 1.1
    for row in posterior.summary:
        if row.parameter != "gamma":
            assert abs(row.mean - getattr(truth, row.parameter)[truth.groups.index(row.group)]) < 4.5 * row.sd


@pytest.mark.parametrize("kind", ["sigma", "delta"])
def test_a_sampled_noise_level_finds_the_truth_from_a_wrong_start(kind):
    smooth = FrameSpec(levels=2, bases=[{"wavelet": "db2"}], boundary="periodic", groups="level")
    clean = draw_image(smooth, (48, 48), np.random.default_rng(4), alpha=[0.5, 0.5, 80], beta=1.0).image
    noisy, delta, _ = noisy_ball(clean, 2 if kind == "sigma" else 3, sd=10.0)
    truth, likelihood = (10.0, Gaussian(noisy, 16.0)) if kind == "sigma" else (delta, Ball(noisy, 3, 1.6 * delta))
    sampler, prior = short(600, noise_level="sampled"), PriorSpec(beta=(0.9, 1.1))
    level = sample_posterior(likelihood, smooth, sampler, stop_on="hyper", prior=prior).noise_summary
    assert level.parameter == kind
    assert abs(level.mean - truth) < 4.5 * level.sd < 0.6 * truth


def test_missing_and_saturated_pixels_widen_the_error_bars():
    noisy = noisy_ball(CLEAN, 2)[0]
    values, censored = np.minimum(noisy, 190.0), (noisy > 190).astype(np.int8)
    values[20:24, 10:14] = np.nan
    posterior = sample_posterior(Gaussian(values, 15.0, censored), PAPER, short(200), stop_on="image")
    assert np.isfinite(posterior.mean).all()
    assert posterior.std[21:23, 11:13].mean() > 1.3 * np.median(posterior.std)
    assert posterior.mean[CLEAN > 205].mean() > 195


class Shelf:
    """Interrupts a run once it has saved the given iteration."""

    def __init__(self, iteration):
        self.iteration, self.snapshot = iteration, None

    def load(self):
        return self.snapshot

    def due(self):
        return self.snapshot is None

    def save(self, snapshot):
        if snapshot["chain0.iteration"] == self.iteration:
            self.snapshot = snapshot
            raise KeyboardInterrupt


def interrupted_at(iteration, run):
    """Blocks are sized by the clock. With no time for each, every machine saves after every iteration."""
    shelf = Shelf(iteration)
    with mock.patch.object(threads, "_BLOCK_SECONDS", 0), pytest.raises(KeyboardInterrupt):
        run(shelf)
    return shelf


@pytest.mark.parametrize("iteration", [5, 37, 101], ids=["held", "tuning", "kept"])
def test_threads_and_interruptions_do_not_change_the_result(iteration):
    def run(control, seed=0):
        likelihood = noisy_ball(CLEAN, 2, sd=2.0)[2]
        return sample_posterior(likelihood, PAPER, short(120, seed=seed), stop_on="hyper", control=control)

    whole = run(Control(jobs=1))
    shelf = interrupted_at(iteration, lambda shelf: run(Control(jobs=2, checkpoints=shelf)))
    reached = []
    resumed = run(Control(jobs=3, checkpoints=shelf, progress=lambda done, _: reached.append(done)))
    assert min(reached) >= iteration
    np.testing.assert_array_equal(resumed.mean, whole.mean)
    np.testing.assert_array_equal(resumed.draws["beta"], whole.draws["beta"])
    assert not np.array_equal(run(Control(), seed=1).mean, whole.mean)


def test_the_iteration_limit_is_reported():
    posterior = sample_posterior(noisy_ball(CLEAN, 2)[2], PAPER, short(50, moves="published"), stop_on="image")
    assert not posterior.converged
    assert "not converged after 50 iterations" in posterior.warnings[0]
    assert any("h1_1" in warning and "not converged" in warning for warning in posterior.hyper_warnings)


def test_unused_and_unidentified_groups_are_named():
    truth = draw_image(ONE_BASIS, (64, 64), np.random.default_rng(5), alpha=[60, 60, 1e-3, 60], beta=1.0)
    likelihood, prior = noisy_ball(truth.image, 2, sd=5.0)[2], PriorSpec(sd=(1.5, 1000))
    warnings = sample_posterior(likelihood, ONE_BASIS, short(800), stop_on="hyper", prior=prior).hyper_warnings
    assert any(warning.startswith("d1: the scale sits on its lower bound") for warning in warnings)
    assert any(warning.startswith("d1: the data say little about beta") for warning in warnings)


def test_chains_in_different_modes_are_regrouped_and_reported():
    model = build_model(noisy_ball(CLEAN, math.inf)[2], build_frame(ONE_BASIS, CLEAN.shape), PriorSpec())
    chains = start_chains(model, short(1000), "hyper")
    modes.inspect(advance(chains, 512))
    assert modes.mode_findings(Pool(chains)) == []
    for row in chains[0].trace:
        row[2] += 20
    modes.inspect(Pool(chains))
    held = chains[0].state.beta.copy()
    pool = advance(chains, 520)
    # They are being cooled towards the central chain's laws.
    assert all(np.array_equal(chain.state.beta, chains[0].state.beta) for chain in chains)
    assert np.all(chains[0].state.beta >= held) and held.min() < 0.5 < chains[0].state.beta.min()
    assert not np.array_equal(chains[0].state.x, chains[1].state.x)
    assert "settled apart in h1 (" in modes.mode_findings(pool)[0].text


def test_memory_does_not_grow_with_the_run():
    schedule = Schedule.plan(256, 10**7)
    for check in schedule.checks:
        assert 0.4 < schedule.kept(check) / check <= 0.501
        assert schedule.kept(check) / schedule.stride(schedule.segment_of(check)) <= 2001


def test_streamed_moments_are_those_of_the_kept_iterations():
    model = build_model(noisy_ball(CLEAN, 2)[2], build_frame(PAPER, CLEAN.shape), PriorSpec())
    chains, images = start_chains(model, short(91), "image"), []
    for iteration in range(1, 92):
        advance(chains, iteration)
        images.append([model.offset + model.unit * model.frame.synthesise(chain.state.x) for chain in chains])
    kept, pool = np.array(images[45:]), Pool(chains)
    np.testing.assert_allclose(pool.image.mean, kept.mean(axis=(0, 1)), atol=1e-3)
    variance = kept.var(axis=0).mean(axis=0) + 1.25 * kept.mean(axis=0).var(axis=0, ddof=1)
    np.testing.assert_allclose(pool.image.std**2, variance, rtol=1e-3)
    assert pool.trace[0, :, 0].tolist() == list(range(46, 92))


def test_psrf_is_gelman_and_rubins():
    draws = np.array([[1.0, 2, 3], [3, 4, 5]])[:, :, None]
    assert convergence.psrf(draws)[0] == pytest.approx(math.sqrt(2 / 3 + 1.5 * 2 / 1))


def test_impossible_requests_are_refused():
    with pytest.raises(SpecError, match=r"undecimated.*sampler\.method: mh"):
        sample_posterior(Gaussian(CLEAN, 1.0), UNDECIMATED, SamplerSpec(moves="published"), stop_on="image")
    with pytest.raises(InputError, match="rounding error"):
        sample_posterior(Gaussian(CLEAN, 1e-15), PAPER, SamplerSpec(), stop_on="image")


def test_an_sd_that_alone_is_unsettled_is_named():
    model = build_model(Gaussian(CLEAN, 15.0), build_frame(ONE_BASIS, CLEAN.shape), PriorSpec())
    pool, rng = advance(start_chains(model, short(64), "image"), 64), np.random.default_rng(0)
    pool.draws = {name: rng.uniform(1, 2, (4, 500, 4)) for name in ("alpha", "beta", "gamma")}
    pool.log_sd = rng.normal(0, 0.01, (4, 500, 4))
    pool.log_sd[0, :, 2] += 0.03
    texts = [text for text in group_findings([pool], SamplerSpec(), {}) if "unsettled" in text]
    assert [text.partition(":")[0] for text in texts] == [model.frame.groups[2]]
