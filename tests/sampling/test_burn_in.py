"""Where chains start, how long they tune, and what shows that they have not arrived."""

import math

import numpy as np
import pytest

from frameden.frames.build import build_frame
from frameden.frames.prior_draw import draw_image
from frameden.prior import log_sd_over_alpha, log_sds_over_alpha
from frameden.sampling import burn_in
from frameden.sampling.driver import start_chains
from frameden.sampling.model import build_model
from frameden.sampling.moves.marginal import EFFORT
from frameden.sampling.pooling import Pool
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import SamplerSpec
from tests.sampling.test_chains import CLEAN, ONE_BASIS, advance, noisy_ball, short


def model_of(clean, frame=ONE_BASIS, p=math.inf):
    return build_model(noisy_ball(clean, p)[2], build_frame(frame, clean.shape), PriorSpec())


@pytest.mark.parametrize("p", [2, math.inf])
@pytest.mark.parametrize("beta", [0.4, 1.0])
def test_chains_start_near_the_truth_and_on_every_side_of_the_estimate(beta, p):
    alpha = 20 * math.exp(-log_sd_over_alpha(beta))
    model = model_of(draw_image(ONE_BASIS, (256, 256), np.random.default_rng(0), alpha, beta).image, p=p)
    log_sd, shape = model.estimate
    np.testing.assert_allclose(model.unit * np.exp(log_sd), 20, rtol=0.15)
    np.testing.assert_allclose(shape, beta, rtol=0.3)
    starts = [chain.state for chain in start_chains(model, SamplerSpec(), "hyper")]
    corners = [2 * (s.log_alpha + log_sds_over_alpha(s.beta) > log_sd) + (s.beta > shape) for s in starts]
    assert (np.sort(corners, axis=0).T == [0, 1, 2, 3]).all()


def test_tuning_lasts_through_the_burn_in_and_no_longer():
    chains = start_chains(model_of(CLEAN, FrameSpec(), p=2), SamplerSpec(chains=2), "image")
    matrices = []
    for iteration in (90, 108, 215):
        pool = advance(chains, iteration)
        matrices.append(chains[0].state.tuning["marginal.matrices"].copy())
    assert not np.array_equal(matrices[0], matrices[1])
    np.testing.assert_array_equal(matrices[1], matrices[2])
    assert pool.trace[0, 0, 0] == 109 and burn_in.is_over(pool)


@pytest.mark.parametrize(("min_ess", "most", "extended"), [(1e5, 4000, True), (1e5, 1000, False), (0, 4000, False)])
def test_a_run_that_is_far_from_done_tunes_again_and_favours_its_slow_groups(min_ess, most, extended):
    truth = draw_image(ONE_BASIS, (32, 32), np.random.default_rng(0), alpha=[100, 100, 5, 100], beta=1.0)
    chains = start_chains(model_of(truth.image), SamplerSpec(max_iterations=most), "hyper")
    burn_in.extend_if_far_from_done(advance(chains, 512), min_ess)
    assert burn_in.is_over(Pool(chains)) != extended
    effort = chains[-1].state.tuning[EFFORT]
    assert (effort[2] > 2 * effort[0]) == extended
    assert effort.mean() == pytest.approx(1, abs=0.1)
    if extended:
        restored = start_chains(chains[0].model, SamplerSpec(max_iterations=most), "hyper")[0]
        restored.restore(chains[0].snapshot())
        assert restored.tuned_until == 724


def test_the_images_psrf_sees_a_drift_that_all_chains_share():
    chains = start_chains(model_of(CLEAN), short(256), "image")
    assert advance(chains, 256).image.psrf < 1.1
    slots, count = chains[0].schedule.halves(256)[1]
    for chain in chains:
        sums = chain.sums[slots, 0].sum(axis=0)
        chain.sums[slots[0]] += [np.full_like(sums, count), 2 * sums + count]
    assert Pool(chains).image.psrf > 2
