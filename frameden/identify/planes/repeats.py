"""The noise of a scene that holds still, from the differences between its planes.

One plane cannot tell a fine texture from noise. In the difference of two, the texture is gone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats, Window, evenly_spaced, root_mean_square
from frameden.identify.network import KINDS
from frameden.identify.planes.bands import bands_of, smoothed, telling_window
from frameden.identify.reading import HIGH, LIKELY, Reading, read
from frameden.noise.octaves import CELL, block_means, levels_of
from frameden.noise.spectra import cosine_basis
from frameden.samples.axes import lines_by_axis
from frameden.samples.clutter import find_clutter
from frameden.samples.drift import common_part, find_shift
from frameden.samples.observation import Observation
from frameden.samples.observed import Observed

_TRIPLES, _MOST_PAIRS, _MOST_PIXELS = 5, 20, 1 << 18
_STILL, _INDEPENDENT = 1.06, 1.25
"""How much more planes two apart may differ than neighbours do. Beyond the first the scene moves a little, so the
differences only bound the noise. Beyond the second the planes may share their noise, and say nothing of it."""
_LEAST_COMMON = 0.15
"""The correlation of the planes' fine detail. With less, only the file's word makes them frames of one scene."""
_AGREEMENT, _ALIKE = 1.1, 0.9
_SMALLEST_SIDE, _WIDEST = 24, 33


@dataclass(frozen=True)
class Difference:
    """Both images have the planes' shape, with NaN where either plane has no measurement."""

    mean: Floats
    noise: Floats
    """The difference over the root of 2, which is as strong as the noise of one plane."""
    common: float
    trembles: bool
    """Most of it was such change of the scene, and what is left may be too."""


@dataclass(frozen=True)
class Repeats:
    differences: list[Difference]
    still: bool

    def corrected(self, alone: Reading, stored: Observation) -> Reading | None:
        """What the differences show, unless that agrees with what single planes show `alone`."""
        between = _read(self.differences, stored)
        shown = alone.sds(LIKELY).sum() * (alone.chance("none") < 0.5)
        # Where single planes show nothing, planes that are nearly equal are all that there is to go by.
        still = self.still or (not shown and all(one.common > _ALIKE and not one.trembles for one in self.differences))
        if not still and alone.present.shape == between.present.shape:
            # Where the scene changes, the differences hold more than any single plane's noise could be.
            most = alone.levels[HIGH] * np.square(alone.units / between.units)[:, None, None, None]
            between = replace(between, levels=np.minimum(between.levels, most, dtype=np.float32))
        measured = between.sds(LIKELY).sum()
        return between if measured * _AGREEMENT < shown or (still and measured > _AGREEMENT * shown) else None


def find_repeats(observed: Observed, planes: Sequence[int], channels: Sequence[int]) -> Repeats | None:
    """None, unless neighbours among `planes` repeat a scene with noise of their own."""
    if len(planes) < 3 or min(observed.whole.shape) < _SMALLEST_SIDE:
        return None
    usable, part = set(planes), telling_window(observed)

    def differences(first: int, others: Sequence[int], window: Window) -> list[Difference]:
        images = [observed.cut([plane], window, channels).observation().values for plane in (first, *others)]
        earlier, *later = (np.where(find_clutter(image)[:, :, None], np.nan, image) for image in images)
        return [_difference(earlier, one) for one in later]

    for axis, lines in lines_by_axis(observed.axes, len(observed.planes)):
        triples = [line[at : at + 3] for line in lines for at in range(len(line) - 2) if usable >= {*line[at : at + 3]}]
        tried = [differences(first, others, part) for first, *others in evenly_spaced(triples, _TRIPLES)]
        sizes = [
            [_sizes(near.noise), _sizes(far.noise)]
            for near, far in tried
            if axis.kind == "time" or near.common > _LEAST_COMMON
        ]
        growths = [far / near for near, far in np.array(sizes) if near.all()]
        if 2 * len(growths) > len(tried):
            usual, overall = np.median(growths, axis=0)
            if 1 / _INDEPENDENT < usual < _INDEPENDENT:
                chosen = evenly_spaced(triples, min(max(_MOST_PIXELS // observed.whole.pixels, 3), _MOST_PAIRS))
                # Noise is in every difference, so the smaller holds less of anything else, such as a pulse.
                pairs = [differences(one[0], [one[1 if usual > 1 else 2]], observed.whole)[0] for one in chosen]
                return Repeats(pairs, max(usual, overall) < _STILL and not any(pair.trembles for pair in pairs))
    return None


def _read(differences: Sequence[Difference], stored: Observation) -> Reading:
    """The levels are measured. The estimator only names the kind, from the same noise on a blurred scene."""
    margins = [(0, -length % CELL) for length in differences[0].mean.shape[:2]] + [(0, 0)]
    images = [np.moveaxis(smoothed(np.moveaxis(one.mean, 2, 0), 7), 0, 2) + one.noise for one in differences]
    tall = np.concatenate([np.pad(image, margins, constant_values=np.nan) for image in images])
    reading = read(Observation(tall, stored.integer)).folded(len(images))
    mixing = cosine_basis(3) if reading.colour else np.eye(stored.channels)
    each = []
    for one in differences:
        present = np.asarray(~np.isnan(one.noise).any(axis=2))
        noise = np.moveaxis(np.nan_to_num(one.noise / reading.units), 2, 0)
        levels = levels_of(np.tensordot(mixing, noise, 1).astype(np.float32), present)
        each.append(np.where(block_means(present.astype(np.float32), CELL) > 0, levels, np.nan))
    # The median leaves out the pairs in which something moved at that place.
    levels = np.ma.median(np.ma.masked_invalid(each), axis=0).filled(0)
    chances = reading.chances * (np.array(KINDS) != "none") + 1e-9
    return replace(reading, chances=chances / chances.sum(), levels=np.broadcast_to(levels, reading.levels.shape))


def _difference(earlier: Floats, later: Floats) -> Difference:
    scale = float(np.fmax.reduce(np.abs(earlier), axis=None, initial=0.0)) or 1.0
    one, other = bands_of(earlier / scale), bands_of(later / scale)
    after, before = common_part(find_shift(one.middle, other.middle), earlier.shape[:2])
    details = (one.fine + one.middle)[:, *before], (other.fine + other.middle)[:, *after]
    common = 2 * np.sum(details[0] * details[1]) / (np.sum(details[0] ** 2 + details[1] ** 2) + np.finfo(float).tiny)
    mean, noise = np.full((2, *earlier.shape), np.nan)
    mean[before], noise[before] = (earlier[before] + later[after]) / 2 / scale, (later[after] - earlier[before]) / scale
    # Flicker, and shifts or blurs of less than a pixel, would leave some of the texture in.
    slopes = np.gradient(mean, axis=(0, 1))
    changes = np.stack([mean, *slopes, *(np.gradient(one, axis=axis) for one in slopes for axis in (0, 1))], axis=3)
    changes, known = (
        np.nan_to_num(changes - np.nan_to_num(changes).sum(axis=(0, 1)) / max(np.isfinite(mean[:, :, 0]).sum(), 1)),
        ~np.isnan(noise),
    )
    step = -(-mean.size // _MOST_PIXELS)
    left = noise - changes @ np.linalg.lstsq(changes[known][::step], noise[known][::step])[0]
    left -= np.moveaxis(smoothed(np.moveaxis(left, 2, 0), _WIDEST), 0, 2)
    trembles = bool(known.any() and np.var(left[known]) < np.var(noise[known]) / 4)
    return Difference(scale * mean, scale * left / np.sqrt(2), float(common), trembles)


def _sizes(noise: Floats) -> Floats:
    """Of the detail: the median, which a few moving things leave alone, and the root mean square."""
    fine, middle, _ = bands_of(noise)
    sizes = np.abs(fine + middle)[~np.isnan(np.moveaxis(noise, 2, 0))]
    return np.array([np.median(sizes), root_mean_square(sizes)]) if sizes.size else np.zeros(2)
