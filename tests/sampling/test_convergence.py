"""R-hat and ESS against ArviZ's."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from frameden.sampling import convergence


@pytest.mark.parametrize("chains", [2, 4])
@pytest.mark.parametrize("length", [4, 5, 6, 8, 11, 14, 107, 1000])
def test_they_agree_with_arviz(chains, length):
    rng = np.random.default_rng(length)
    walks = [lfilter([1], [1, -pull], rng.standard_normal((chains, length))) for pull in np.linspace(-0.9, 1, 40)]
    apart, unequal, tied = (
        walks[20] + np.arange(chains)[:, None],
        walks[20] * 3 ** np.arange(chains)[:, None],
        walks[30],
    )
    draws = np.stack([*walks, apart, unequal, np.round(2 * tied), np.exp(30 * walks[35])], axis=2)
    for ours, theirs in ((convergence.rhat, array_stats.rhat), (convergence.ess, array_stats.ess)):
        with np.errstate(divide="ignore"):
            np.testing.assert_allclose(ours(draws), theirs(draws, chain_axis=0, draw_axis=1), rtol=1e-9)


@pytest.mark.parametrize("draws", [np.ones((4, 50, 1)), np.full((4, 50, 1), np.nan), np.arange(12.0).reshape(4, 3, 1)])
def test_draws_that_show_nothing_count_as_unsettled(draws):
    assert convergence.rhat(draws) == [np.inf]
    assert convergence.ess(draws) == [0]
