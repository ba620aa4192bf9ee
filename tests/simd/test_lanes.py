import numba
import numpy as np
from scipy import stats

from frameden.kernels.simd import maths, memory, vectors


@numba.njit
def evaluate(values, logs, exps, draws, stream):
    for start in range(0, values.size, vectors.LANES):
        left = values.size - start
        vector = memory.load_some(values, start, left)
        memory.store_some(logs, start, left, maths.log(abs(vector)))
        memory.store_some(exps, start, left, maths.exp(vector))
        memory.store_some(draws, start, left, maths.uniform(stream))


def run(values):
    outputs = np.full((3, values.size + 5), 7, np.float32)
    stream = np.random.default_rng(0).integers(2**32, size=(4, vectors.LANES), dtype=np.uint32)
    evaluate(values, outputs[0], outputs[1], outputs[2], stream)
    assert np.all(outputs[:, values.size :] == 7), "wrote past the end"
    return outputs[:, : values.size]


def test_log_and_exp_are_accurate_to_rounding():
    values = np.concatenate([np.linspace(-79, 79, 2000), np.geomspace(1e-30, 1, 1001)]).astype(np.float32)
    logs, exps, _ = run(values)
    np.testing.assert_allclose(logs, np.log(np.abs(values.astype(float))), rtol=4e-7, atol=1e-7)
    np.testing.assert_allclose(exps, np.exp(values.astype(float)), rtol=4e-7)


def test_random_numbers_are_uniform_and_uncorrelated():
    draws = run(np.ones(160_000, np.float32))[2].astype(float)
    assert 0 < draws.min() < draws.max() < 1
    assert stats.kstest(draws, "uniform").pvalue > 1e-5
    for lag in (1, vectors.LANES, 2 * vectors.LANES):
        assert abs(np.corrcoef(draws[:-lag], draws[lag:])[0, 1]) < 4.5 / np.sqrt(draws.size)
