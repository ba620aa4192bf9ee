"""What the fitted estimator makes of an image of any size, with any number of channels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frameden.arrays import Floats
from frameden.identify.features import features_of
from frameden.identify.network import KINDS, QUANTILES, fitted_weights, predict
from frameden.noise.level_map import LevelMap
from frameden.noise.octaves import BANDS, CELL, cells_in
from frameden.samples.observation import Observation, saturated_sides

LOW, LIKELY, HIGH = range(len(QUANTILES))
"""The true level is under these one time in eight, every other time, and nine times in ten."""
_MOST_CELLS, _LEEWAY = 128, 1.1
_UNLIKE, _MOSTLY_CLIPPED, _SHARED = 5.0, 0.25, 0.5
_FEWEST_PIXELS, _PIXELS_TO_REGRESS = 1024, 1 << 15


@dataclass(frozen=True)
class Reading:
    chances: Floats
    """Of each of `KINDS`."""
    stripes: Floats
    """The chances of stripes along the rows and along the columns."""
    white: Floats
    """(quantiles, channels): the sd, supposing that the noise is white and even."""
    levels: Floats
    """(quantiles, components, bands, cells down, cells across): as in a `LevelMap`, over `units` squared."""
    units: Floats
    """One for each component."""
    present: Floats
    """The share of each cell's pixels."""
    measured: Floats
    """As in `Features`."""
    apart: bool = False
    """The channels were read one at a time."""

    @property
    def colour(self) -> bool:
        return len(self.units) == 3 and not self.apart

    @property
    def is_a_camera_s(self) -> bool:
        return self.colour and self.chance("processed") > 0.8

    def chance(self, *kinds: str) -> float:
        return float(sum(self.chances[KINDS.index(kind)] for kind in kinds))

    def typical(self, sds: Floats) -> Floats:
        """Over the cells, which are the last two axes: a median in which quiet bars and margins count for little."""
        flat = sds.reshape(*sds.shape[:-2], -1)
        order = np.argsort(flat, axis=-1, kind="stable")
        ranked = np.take_along_axis(flat, order, axis=-1)
        sums = np.cumsum(np.sqrt(ranked) * self.present.ravel()[order], axis=-1, dtype=float)
        middle = np.argmax(sums >= sums[..., -1:] / 2, axis=-1, keepdims=True)
        return np.take_along_axis(ranked, middle, axis=-1)[..., 0] * self.present.any()

    def sds(self, quantile: int) -> Floats:
        """Of a pixel of each channel, at a typical place."""
        variances = LevelMap(self.levels[quantile], self.colour).variances
        return self.units * self.typical(np.sqrt(variances.mean(axis=0) if self.colour else variances))

    @property
    def spread(self) -> float:
        """How unsure it is: the likely level over the low one."""
        return float(self.sds(LIKELY).sum() / max(self.sds(LOW).sum(), 1e-300))

    def leaning(self, share: float) -> "Reading":
        """With the likely level moved by this share of the way to the low one."""
        levels, white = self.levels.copy(), self.white.copy()
        for each in (levels, white):
            each[LIKELY] = each[LIKELY] ** (1 - share) * each[LOW] ** share
        return replace(self, levels=levels, white=white)

    def calibrated(self) -> "Reading":
        """If most cells hold no more than the noise could be, that is the noise, and can be measured."""
        held = np.mean(
            np.square(self.measured[1:] / np.where(self.units > 0, self.units, 1)[:, None, None]), axis=(0, 1)
        )
        likely, most = (LevelMap(self.levels[one], self.colour).variances.mean(axis=0) for one in (LIKELY, HIGH))
        known = ~np.isnan(held)
        if not known.any() or np.median((held / most)[known]) > _LEEWAY:
            return self
        levels = self.levels.copy()
        levels[LIKELY] *= max(np.median((held / likely)[known]), 1)
        return replace(self, levels=levels)

    def level_map(self, quantile: int) -> LevelMap:
        """Relative to `sds`."""
        sds = self.sds(quantile)
        factors = np.divide(self.units, sds, out=np.ones(len(sds)), where=sds > 0).astype(np.float32) ** 2
        return LevelMap(self.levels[quantile] * factors[:, None, None, None], self.colour)

    def folded(self, planes: int) -> "Reading":
        """One plane that stands for all those that were laid one below the other."""
        present = self.present.reshape(planes, -1, self.present.shape[1])
        weights = (present + 1e-6) / (present + 1e-6).sum(axis=0)
        levels, measured = (
            np.sum(cells.reshape(*cells.shape[:-2], *weights.shape) * weights, axis=-3)
            for cells in (self.levels, self.measured)
        )
        return replace(self, levels=levels, present=present.mean(axis=0), measured=measured)


def read(observation: Observation, jpeg_step: float = 0.0) -> Reading:
    """Three channels are colours, unless each has noise of its own, far from alike. Others are read one at a time."""
    if observation.channels in (1, 3):
        reading = _in_windows(observation, jpeg_step)
        # Clipping quietens a camera's channel, and says nothing of what kind it is.
        clipped = saturated_sides(observation.values, *observation.range).astype(bool).mean(axis=(0, 1))
        sds = reading.white[LIKELY]
        alike = (sds.max() <= _UNLIKE * sds) | (clipped > _MOSTLY_CLIPPED)
        if reading.chance("none") > 0.5 or alike.all() or _move_together(observation.values, int(sds.argmax())):
            return reading
    parts = [_in_windows(observation.select([channel]), jpeg_step) for channel in range(observation.channels)]
    axes = {"white": 1, "levels": 1, "units": 0, "measured": 1}
    joined = {key: np.concatenate([getattr(part, key) for part in parts], axis) for key, axis in axes.items()}
    means = _means(parts, "chances", "stripes", "present")
    return _unshared(Reading(**joined, **means, apart=True), observation.values)


def _move_together(values: Floats, noisiest: int) -> bool:
    """Stains have noise of their own. The colours of a tinted light share theirs, however unlike its level."""
    signs = np.nan_to_num(np.sign(np.diff(values[:: _row_step(values)], axis=1)))
    products = signs * signs[:, :, noisiest, None]
    return bool(np.all(products.sum(axis=(0, 1)) > _SHARED * np.abs(products).sum(axis=(0, 1))))


def _row_step(values: Floats) -> int:
    return -(-values[:, :, 0].size // _PIXELS_TO_REGRESS)


def _means(parts: list[Reading], *keys: str) -> dict[str, Any]:
    weights = [part.present.sum() + 1e-9 for part in parts]
    return {key: np.average([getattr(part, key) for part in parts], 0, weights) for key in keys}


def _unshared(reading: Reading, values: Floats) -> Reading:
    """Fine detail that the other channels predict is the scene. Each channel's noise is at most what they leave."""
    step = _row_step(values)
    fine = np.diff(np.diff(values / np.where(reading.units > 0, reading.units, 1), axis=0), axis=1)[::step] / 2
    fine = fine[~np.isnan(fine).any(axis=2)]
    count, channels = fine.shape
    if count < 8 * channels:
        return reading
    own = fine.T @ fine / count + 1e-9 * np.eye(channels)
    left = count / (count - channels) / np.diag(np.linalg.inv(own))
    finest = reading.typical(np.sqrt(reading.levels[:, :, 0])) ** 2
    shares = np.minimum(left / np.maximum(finest, 1e-30), 1).astype(np.float32)
    white = np.minimum(reading.white, reading.units * np.sqrt(left))
    return replace(reading, white=white, levels=reading.levels * shares[:, :, None, None, None])


def _in_windows(observation: Observation, jpeg_step: float) -> Reading:
    """Memory stays bounded, and the level may differ between far parts of a large image."""
    values = observation.values
    down, across = (
        CELL * np.linspace(0, n, -(-n // _MOST_CELLS) + 1, dtype=int)[1:-1] for n in cells_in(values.shape[:2])
    )
    windows = [np.split(band, across, axis=1) for band in np.split(values, down)]
    grid = [[_read(replace(observation, values=window), jpeg_step) for window in row] for row in windows]
    parts = [part for row in grid for part in row]
    units = np.max([part.units for part in parts], axis=0)
    return Reading(
        **_means(parts, "chances", "stripes", "white"),
        levels=np.block([[part.levels * float(part.units[0] / (units[0] or 1)) ** 2 for part in row] for row in grid]),
        units=units,
        present=np.block([[part.present for part in row] for row in grid]),
        measured=np.block([[part.measured for part in row] for row in grid]),
    )


def _read(observation: Observation, jpeg_step: float) -> Reading:
    values, channels = observation.values, observation.channels
    # An image of two tones has no noise.
    if not np.any((values > np.fmin.reduce(values, None)) & (values < np.fmax.reduce(values, None))):
        return _even(values, np.zeros(channels))
    if min(values.shape[:2]) < CELL or np.count_nonzero(~np.isnan(values).any(axis=2)) < _FEWEST_PIXELS:
        return _even(values, np.array([_by_differences(one) * (not jpeg_step) for one in np.moveaxis(values, 2, 0)]))
    features = features_of(observation, jpeg_step)
    outputs = predict(fitted_weights(), features.cells[None], features.whole[None], features.present[None])
    odds = np.exp(outputs.kinds[0] - outputs.kinds.max())
    return Reading(
        odds / odds.sum(),
        (1 + np.tanh(outputs.stripes[0] / 2)) / 2,
        features.flattest * np.exp(np.sort(outputs.white[0, :, :channels], axis=0) / 2),
        np.exp(np.moveaxis(outputs.cells[0, :, :, :, :channels], (0, 1), (3, 4)).clip(-30, 30)),
        np.full(channels, features.reference),
        features.present,
        features.measured,
    )


def _by_differences(plane: Floats) -> float:
    """With too few pixels to judge, the noise is taken for white, at the level of the median second difference."""
    bends = np.abs(np.diff(plane, 2, axis=int(plane.shape[1] >= plane.shape[0])))
    bends = bends[~np.isnan(bends)]
    return float(np.median(bends) / (0.6745 * np.sqrt(6))) if bends.size >= 12 else 0.0


def _even(values: Floats, sds: Floats) -> Reading:
    cells = cells_in(values.shape[:2])
    return Reading(
        np.eye(len(KINDS))[KINDS.index("white" if sds.any() else "none")],
        np.zeros(2),
        np.tile(sds, (len(QUANTILES), 1)),
        np.ones((len(QUANTILES), len(sds), BANDS, *cells), np.float32),
        np.full(len(sds), sds.mean()),
        np.full(cells, sds.any(), np.float32),
        np.full((3, len(sds), *cells), np.nan),
    )
