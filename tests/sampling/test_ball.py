import math

import numpy as np
import pytest
from scipy import stats

from frameden.noise.lp_ball import ball_sd, draw_in_ball, lp_norm
from frameden.prior import draw_coefficients, log_density

RARE = 1e-5


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, 400, math.inf])
def test_draws_are_uniform_on_the_ball(p):
    rng, size = np.random.default_rng(0), 5
    draws = np.array([draw_in_ball(rng, (size,), p, 7.0) for _ in range(4000)])
    radii = np.array([lp_norm(draw, p) for draw in draws]) / 7
    assert radii.max() <= 1
    assert stats.kstest(radii**size, "uniform").pvalue > RARE
    first = np.abs(draws[:, 0]) / 7
    # |coordinate|^p is a Beta variate; at large p that power underflows, and the coordinate is all but uniform.
    levels = first if p > 100 else stats.beta.cdf(first**p, 1 / p, (size - 1) / p + 1)
    assert stats.kstest(levels, "uniform").pvalue > RARE
    squares = np.mean(draws**2, axis=1)
    assert abs(squares.mean() - ball_sd(p, 7.0, size) ** 2) < 4.5 * stats.sem(squares)
    assert abs(draws.mean()) < 4.5 * stats.sem(draws.ravel())


@pytest.mark.parametrize("beta", [0.3, 1.0, 2.7])
def test_the_generalised_gaussian_is_scipys(beta):
    law, draws = stats.gennorm(beta, scale=3.0), draw_coefficients(np.random.default_rng(1), 5000, 3.0, beta)
    assert stats.kstest(draws, law.cdf).pvalue > RARE
    np.testing.assert_allclose(log_density(draws, 3.0, beta), law.logpdf(draws))
