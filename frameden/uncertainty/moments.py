"""A law's moments at each brightness, measured on its own draws, so that a new law has nothing to add."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Mask, Window
from frameden.noise.law import Law
from frameden.samples.observation import Observation

_SEED = 0
_LEVELS = 32
_COLUMNS = 256
# A level's variance is then known to 0.8%, and their mean to 0.14%.
_FEWEST_ROWS, _MOST_ROWS = 8, 128
_DRAWS_PER_PIXEL = 16
# Counts have no noise at black, yet an estimate of black is not certain.
_LEAST_SD = 0.05
_NEGLIGIBLE_CLIPPING = 0.01


@dataclass(frozen=True)
class NoiseMoments:
    """Of stored sample less clean value. Tables are (levels, channels), and images (rows, columns, channels)."""

    brightness: Floats
    bias: Floats
    rms: Floats
    clipped: Floats
    """The share of the mean square that the file's limits cut off."""
    kurtosis: Floats
    """One for each channel."""

    def select(self, channels: Sequence[int]) -> "NoiseMoments":
        return NoiseMoments(*(table[..., list(channels)] for table in vars(self).values()))

    def bias_at(self, clean: Floats) -> Floats:
        return self._at(self.bias, clean)

    def rms_at(self, clean: Floats) -> Floats:
        largest = np.where(self.rms.any(axis=0), self.rms.max(axis=0), 1.0)
        return largest * np.sqrt(self._at((self.rms / largest) ** 2, clean))

    def is_unclipped_at(self, clean: Floats) -> Mask:
        return self._at(self.clipped, clean) < _NEGLIGIBLE_CLIPPING

    def _at(self, table: Floats, clean: Floats) -> Floats:
        planes = enumerate(np.moveaxis(clean, 2, 0))
        return np.stack([np.interp(plane, self.brightness[:, one], table[:, one]) for one, plane in planes], axis=2)


def at_unit_strength(law: Law) -> Law:
    """As it is, rather than as hard as it is to be filtered."""
    return law.changed(strength=1.0, chroma_strength=1.0)


def level_moments(sds: Floats) -> NoiseMoments:
    """For an error that is a function of the image, so that draws on a wedge would say nothing of it."""
    zeros = np.zeros((1, len(sds)))
    return NoiseMoments(zeros, zeros, sds[None], zeros, np.full(len(sds), 3.0))


def measure_moments(law: Law, clean: Observation, whole: Window, pixels: int) -> NoiseMoments:
    """Over the values that `clean`, a sample of an estimate, holds, and precise enough to judge so many pixels by.

    Any variation over the field is left out.
    """
    values = np.where(clean.counts > 0, clean.values, 0.0)
    brightness = np.nanquantile(values, np.linspace(0, 1, _LEVELS), axis=(0, 1))
    rows = int(np.clip(_DRAWS_PER_PIXEL * pixels // (_LEVELS * _COLUMNS), _FEWEST_ROWS, _MOST_ROWS))
    wedge = np.repeat(np.repeat(brightness[:, None], rows, axis=0), _COLUMNS, axis=1)
    noisy = at_unit_strength(law).draw(Observation(wedge, plane=whole), np.random.default_rng(_SEED))
    noisy = np.rint(noisy) if clean.integer else noisy
    tables = [
        _moments(noisy[:, :, channel].reshape(_LEVELS, -1), brightness[:, channel, None], clean.limits)
        for channel in range(clean.channels)
    ]
    return NoiseMoments(brightness, *(np.stack(table, axis=-1) for table in zip(*tables, strict=True)))


def _moments(noisy: Floats, clean: Floats, limits: tuple[float, float] | None) -> tuple[Floats, ...]:
    errors = noisy - clean
    unit = np.abs(errors).max() or 1.0
    errors /= unit
    squares = errors * errors
    power, tiny = squares.mean(axis=1), np.finfo(float).tiny
    kept = power if limits is None else np.square((np.clip(noisy, *limits) - clean) / unit).mean(axis=1)
    kurtosis = np.median((squares * squares).mean(axis=1) / np.maximum(power**2, tiny))
    rms = np.sqrt(np.maximum(power, _LEAST_SD**2 * np.median(power)))
    return unit * errors.mean(axis=1), unit * rms, (power - kept) / np.maximum(power, tiny), kurtosis
