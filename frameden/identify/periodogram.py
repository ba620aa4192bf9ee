"""The spectrum of a blurred image, and how well a PSF explains it.

The scene's own spectrum is taken for a power law, which may depend on direction and fall off faster, but never rises.
"""

import itertools
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Mask, Window, evenly_spaced
from frameden.noise.law import Law
from frameden.noise.likelihood import as_gaussian
from frameden.noise.spectra import density_at
from frameden.operators.blur import LOWEST_FREQUENCY
from frameden.operators.convolution import Convolution
from frameden.samples.axes import Line
from frameden.samples.observed import Observed

_SIDE, _DEEP_SIDE, _DEPTH, _PARTS = 256, 96, 32, 6
_MOST_FREQUENCIES, _FEWEST_FREQUENCIES = 6000, 300
_TAILS = 4.0
"""The likelihood allows for peaks, as if each frequency's variance were known from so many samples."""


class Fit(NamedTuple):
    cost: float
    """The negative log likelihood per frequency."""
    misfit: Floats
    """As a row of `Blur.misfit`, in units of the noise."""
    scene: Floats
    """Its spectrum."""


@dataclass(frozen=True)
class Periodogram:
    """At the `picked` frequencies, in units of the noise's variance."""

    power: Floats
    noise: Floats
    design: Floats
    """The logarithm of the scene's spectrum is linear in these: a level, a slope, three softnesses, and directions."""
    picked: Mask
    weights: Floats
    """How many frequencies each stands for."""
    lags: Floats
    """The autocorrelation of the taper, which spreads each frequency over its neighbours."""

    def response(self, psf: Floats) -> Floats:
        """The share of the scene's power that it passes."""
        operator = Convolution(psf[None], self.lags.shape, (True,) * 3)
        spread = operator.spectrum(operator.scene(np.abs(operator.transfer) ** 2) * self.lags)
        return np.maximum(spread[0].real[self.picked], 0)

    def error_ratio(self, true: Floats, used: Floats) -> float:
        """The squared error of a Wiener filter for the PSF that is `used`, over the input's, if the other is `true`."""
        scene, (right, wrong) = self.fit(true).scene, np.sqrt([self.response(true), self.response(used)])
        filters = wrong * scene / (wrong**2 * scene + self.noise), 1.0
        after, before = (self.weights @ ((1 - one * right) ** 2 * scene + one**2 * self.noise) for one in filters)
        return float(after / before)

    def fit(self, psf: Floats, with_misfit: bool = False) -> Fit:
        """With a misfit, a share of the scene passes at every frequency, and the noise may be stronger."""
        from scipy.optimize import minimize

        response, design = self.response(psf), self.design

        def cost(logs: Floats) -> tuple[float, Floats]:
            scene = np.exp(np.minimum(design @ logs[:-2], 100))
            error, noise = with_misfit * np.exp(logs[-2]) * scene, np.exp(logs[-1]) * self.noise
            expected = scene * response + error + noise
            ratios = self.power / expected
            pull = (1 - (_TAILS + 1) * ratios / (_TAILS + ratios)) / expected / len(ratios)
            slopes = np.r_[(pull * (expected - noise)) @ design, pull @ error, pull @ noise]
            return float(np.mean(np.log(expected) + (_TAILS + 1) * np.log1p(ratios / _TAILS))), slopes

        lowest, start = design[:, 1] >= np.quantile(design[:, 1], 0.95), np.zeros(design.shape[1] + 2)
        start[[0, 1, -2]] = np.log(np.mean((self.power * np.exp(-2 * design[:, 1]))[lowest]) + 1e-9), 2, -6
        directions = [(-4, 4)] * (design.shape[1] - 5)
        bounds = [(-50, 50), (0, 4), *[(0, 100)] * 3, *directions, (-30, 0), (-5, 30 * with_misfit)]
        found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-7})
        level, slope, *_, error, noise = found.x
        misfit = np.array([np.sqrt(max(np.expm1(noise), 0)), np.exp((level + error) / 2), slope])
        return Fit(found.fun, misfit, np.exp(design @ found.x[:-2]))


def periodogram_of(
    observed: Observed, law: Law, lines: list[Line], channels: list[int]
) -> tuple[Periodogram | None, Floats]:
    """Averaged over parts from all over the image, or None if that is too small. With each channel's noise."""
    parts = _parts(lines, observed.whole)
    sums = [
        np.array([_sums(observed.cut(*part, [one]), law.select([one])) for part in parts], object).sum(axis=0)
        for one in channels
    ]
    sds = np.array([np.sqrt(variance / (weight or 1)) for _, _, variance, weight in sums])
    power = np.mean([power / (variance or 1) for power, _, variance, _ in sums], axis=0)
    shape = (len(parts[0][0]), *parts[0][1].shape)
    axes = np.array(np.broadcast_arrays(*np.ix_(*map(np.fft.fftfreq, shape[:2]), np.fft.rfftfreq(shape[2]))))
    radii = np.linalg.norm(axes, axis=0)
    # Low frequencies are picked more often, since it is the model of the scene that errs most, and not the data.
    chances = (radii > max(LOWEST_FREQUENCY, 2.5 / min(shape[1:]))) / (radii + 1e-9) ** (1 + (shape[0] > 1))
    picked = np.random.default_rng(0).random(radii.shape) * chances.sum() < _MOST_FREQUENCIES * chances
    if np.count_nonzero(picked) < _FEWEST_FREQUENCIES or not power.any():
        return None, sds
    first = observed.cut(*parts[0], channels[:1]).observation()
    noise = density_at(as_gaussian(law.select(channels[:1]).likelihood(first)).grain, *axes[1:, picked]) + 1e-3
    lags = np.fft.irfftn(sum(taper for _, taper, _, _ in sums), shape, (0, 1, 2))
    weights = np.maximum(chances.sum() / _MOST_FREQUENCIES / chances[picked], 1)
    return Periodogram(power[picked], noise, _design(axes[:, picked]), picked, weights, lags / lags.flat[0]), sds


def _parts(lines: list[Line], plane: Window) -> list[tuple[Line, Window]]:
    def spans(length: int, most: int) -> list[slice]:
        starts = np.linspace(0, max(length - most, 0), -(-length // most), dtype=int).tolist()
        return [slice(start, min(start + most, length)) for start in starts]

    side = _DEEP_SIDE if len(lines[0]) > 1 else _SIDE
    windows = [Window.of(*pair) for pair in itertools.product(*(spans(length, side) for length in plane.shape))]
    planes = [line[span] for line in lines for span in spans(len(line), _DEPTH)]
    return evenly_spaced(list(itertools.product(planes, windows)), _PARTS)


def _design(frequencies: Floats) -> Floats:
    radii = np.linalg.norm(frequencies, axis=0)
    deep, down, across = frequencies / radii
    turn = (across + 1j * down) ** 2
    directions = turn.real, turn.imag, (turn**2).real, (turn**2).imag, deep**2
    return np.transpose([np.ones_like(radii), -np.log(4 * radii), *(-10 * frequencies**2), *directions])


def _sums(part: Observed, law: Law) -> tuple[Floats, Floats, float, float]:
    """The power of one tapered part and of its taper; the noise's energy under that taper, and the taper's own."""
    from scipy.ndimage import gaussian_filter

    noise = [as_gaussian(law.likelihood(part.measured(plane))) for plane in range(len(part.planes))]
    values = np.array(
        [one.values if one.censored is None else np.where(one.censored, np.nan, one.values) for one in noise]
    )
    taper = reduce(np.multiply, np.ix_(*(np.hanning(size + 2)[1:-1] for size in values.shape)))
    if (holes := np.isnan(values)).any():
        # Small holes are filled, and the taper avoids large ones.
        around = gaussian_filter(1.0 - holes, (0, 1, 1))
        values[holes] = (gaussian_filter(np.nan_to_num(values), (0, 1, 1)) / (around + 1e-12))[holes]
        taper *= np.clip(1 - 4 * gaussian_filter(1.0 * (around < 0.7), (0, 3, 3)), 0, 1) ** 2
    tapered = taper * (values - np.sum(taper * values) / (taper.sum() or 1))
    sds = np.nan_to_num([np.broadcast_to(one.own_sigma, values.shape[1:]) for one in noise])
    power, spread = (np.abs(np.fft.rfftn(one)) ** 2 for one in (tapered, taper))
    return power, spread, float(np.sum((taper * sds) ** 2)), float(np.sum(taper**2))
