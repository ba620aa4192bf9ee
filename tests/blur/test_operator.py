import numpy as np
import pytest
from scipy import ndimage, signal

from frameden.operators.convolution import Convolution
from frameden.operators.inversion import Samples, invert

CASES = [((1, 1, 3, 5), (2, 13, 17)), ((2, 3, 5, 1), (7, 11, 9)), ((1, 5, 7, 7), (5, 7, 8))]


@pytest.mark.parametrize("periodic", [(False,) * 3, (True,) * 3, (False, True, False)])
@pytest.mark.parametrize(("psf", "shape"), CASES)
def test_the_adjoint_passes_the_dot_test(psf, shape, periodic):
    rng = np.random.default_rng(0)
    operator = Convolution(rng.random(psf), shape, periodic)
    scene, samples = rng.normal(size=(2, *operator.input_shape)), rng.normal(size=(2, *operator.output_shape))
    assert np.sum(operator.forward(scene) * samples) == pytest.approx(np.sum(scene * operator.adjoint(samples)))
    assert operator.reach == tuple(size // 2 for size in psf[1:])


@pytest.mark.parametrize(("psf", "shape"), CASES)
def test_it_convolves_as_scipy_does(psf, shape):
    rng = np.random.default_rng(0)
    psf = rng.random(psf)[:1]
    wrapped, unbounded = (Convolution(psf, shape, (wraps,) * 3) for wraps in (True, False))
    scene = rng.normal(size=shape)
    assert wrapped.forward(scene[None])[0] == pytest.approx(ndimage.convolve(scene, psf[0], mode="wrap"))
    scene = rng.normal(size=unbounded.input_shape)
    expected = signal.convolve(scene, psf[0], "valid")[tuple(map(slice, shape))]
    assert unbounded.forward(scene[None])[0] == pytest.approx(expected)


def test_the_inversion_solves_the_normal_equations(monkeypatch):
    monkeypatch.setattr("frameden.operators.inversion._TOLERANCE", 1e-6)
    rng = np.random.default_rng(0)
    operator = Convolution(rng.random((1, 1, 3, 3)) / 4.5, (1, 6, 7), (False,) * 3)
    shape, out = (1, *operator.input_shape), (1, 1, 6, 7)
    samples = Samples(rng.normal(size=out), rng.random(out) > 0.2, rng.uniform(0.1, 0.5, out), np.zeros(1))
    mean, variance = rng.normal(size=shape), rng.uniform(1, 4, shape)
    scene = invert(operator, samples, mean, variance)
    pull = operator.adjoint(samples.seen * (samples.values - operator.forward(scene)) / samples.white)
    assert (scene - mean) / variance == pytest.approx(pull, abs=1e-4)
