"""From the estimator's reading to a law, with keys of as few digits as matter."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.identify.reading import HIGH, LIKELY, LOW, Reading
from frameden.noise.grain import Grain
from frameden.noise.keys import per_channel
from frameden.noise.law import Law
from frameden.noise.laws.ball import BallNoise
from frameden.noise.laws.gaussian import GaussianNoise, Local
from frameden.noise.level_map import WIDTHS, LevelMap, layer_levels
from frameden.samples.observation import Observation

WHITE_KINDS = ("white", "uniform")
_LEAST_SHARE, _FEWEST_CELLS = 0.01, 12
_NEAR, _FEW_QUIET = 0.35, 0.03
"""On simulated images the line restores better than the map up to the first misfit. More quiet cells are clutter."""


def gaussian_law(reading: Reading) -> GaussianNoise:
    """The simplest kind that is likelier than not, or that its own map bears out."""
    if reading.chance("none") > 0.5:
        return GaussianNoise(sigma=0.0)
    white = GaussianNoise(sigma=per_channel(reading.white[LIKELY]))
    if reading.chance("none", *WHITE_KINDS) > 0.5 and allows(reading, white, math.inf):
        return white
    photons = photon_law(reading)
    if photons and photons.gain and allows(reading, photons, math.inf if reading.chance("photons") > 0.5 else _NEAR):
        return photons
    return local_law(reading, "spectrum" if reading.chance("processed") > 0.5 else "level", LIKELY)


def local_law(reading: Reading, local: Local, quantile: int) -> GaussianNoise:
    """Its `grain` is the average spectrum, for all but the refinement."""
    grain = _grain(reading, reading.level_map(quantile)) if local == "spectrum" else None
    return GaussianNoise(sigma=per_channel(reading.sds(quantile), 3), grain=grain, local=local)


def at_sds(law: Law, observation: Observation, sds: Floats) -> Law:
    """At the level whose noise, once stored, has these standard deviations."""
    if isinstance(law, BallNoise):
        # Its bounds are widened for the rounding to integers, which must not count twice.
        sds = np.sqrt(np.maximum(sds**2 - observation.rounding_sd**2, sds**2 / 4))
    return law.changed(**{law.level_key: per_channel(sds / law.changed(**{law.level_key: 1.0}).sds(observation))})


def nearest_map(reading: Reading, sds: Floats) -> LevelMap:
    """Of the quantile whose level is nearest to a stated one: what is taken for noise depends on how much there is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quantile = min((LIKELY, LOW, HIGH), key=lambda one: abs(np.log(reading.sds(one).sum() / sds.sum())))
    return reading.level_map(quantile)


def photon_law(reading: Reading) -> GaussianNoise | None:
    """A line through the finest detail of the cells. Those whose coarser detail stands above it count for little."""
    keys = []
    for measured, unit, most in zip(reading.measured.swapaxes(0, 1), reading.units, reading.sds(HIGH), strict=True):
        brightness, *sds = measured[:, ~np.isnan(measured[0])]
        if len(brightness) < _FEWEST_CELLS or not sds[1].any():
            return None
        above, (coarse, fine) = (brightness - brightness.min()) / unit, np.square(np.array(sds) / unit)
        expected = np.full(fine.shape, min(np.median(fine[fine > 0]), (most / unit) ** 2))
        for _ in range(10):
            weights = (
                1 / expected / np.maximum(coarse / expected, 1) ** 1.5 / np.hypot(1, np.maximum(fine / expected - 1, 0))
            )
            floor, slope = np.linalg.lstsq(np.c_[weights, above * weights], fine * weights)[0].clip(min=0)
            expected = floor + slope * (above + 0.02 * above.mean()) + 1e-9
        keys.append(
            (unit * math.sqrt(floor), unit * slope, round(float(brightness.min()), 2 - math.floor(math.log10(unit))))
        )
    sigmas, gains, offsets = zip(*keys, strict=True)
    return GaussianNoise(sigma=per_channel(sigmas), gain=per_channel(gains), offset=per_channel(offsets, 17))


def allows(reading: Reading, law: GaussianNoise, misfit: float = _NEAR) -> bool:
    """Whether the two finest bands of the estimator's map are near the law's level, with few places far quieter."""
    sds = np.array([law.level_function(channel).sd(one) for channel, one in enumerate(reading.measured[0])])
    variances = np.square(sds / reading.units[:, None, None])
    claimed = np.broadcast_to(
        variances.mean(axis=0) if reading.colour else variances[:, None], reading.levels[0, :, :2].shape
    )
    counted = ~np.isnan(claimed) & (reading.present > 0)
    claimed, found, most = (
        claimed[counted],
        reading.levels[LIKELY, :, :2][counted],
        reading.levels[HIGH, :, :2][counted],
    )
    if not found.size or np.mean(4 * most < claimed) > _FEW_QUIET:
        return not found.size
    # Dark bars beside a picture also lie on a line, but it fits the picture worse than one level does.
    errors = [
        np.average(np.abs(np.log(found / (one + 1e-9))), weights=found)
        for one in (claimed, np.average(found, weights=found))
    ]
    return bool(np.abs(found - claimed).sum() < misfit * found.sum() and errors[0] < errors[1] + misfit / 4)


def _grain(reading: Reading, level_map: LevelMap) -> tuple[Grain, ...]:
    spectra, design = reading.typical(np.sqrt(level_map.levels)) ** 2 + 1e-12, layer_levels()
    variances = np.ones((len(spectra), len(WIDTHS))) * spectra.min(axis=1, keepdims=True) / design.max(axis=1)
    # Multiplicative updates keep the variances positive, and weigh relative errors.
    for _ in range(200):
        fitted = variances @ design
        variances *= np.sqrt(((spectra / fitted**2) @ design.T) / ((1 / fitted) @ design.T))
    if reading.colour:
        luminance, contrast = variances[0], variances[1:].mean(axis=0)
        shares, correlations = (
            (luminance + 2 * contrast)[None],
            (luminance - contrast) / (luminance + 2 * contrast + 1e-30),
        )
    else:
        shares, correlations = variances, np.zeros(len(WIDTHS))
    shares = shares / shares.sum(axis=1, keepdims=True)
    return tuple(
        Grain(width=width, share=per_channel(share, 2), channel_correlation=round(float(correlation), 2))
        for width, share, correlation in zip(WIDTHS, shares.T, correlations, strict=True)
        if share.max() > _LEAST_SHARE
    )
