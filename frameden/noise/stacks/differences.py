"""The noise of a scene that holds still, from the differences between its planes.

One plane cannot tell a fine texture from noise. In the difference of two, the texture is gone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, evenly_spaced
from frameden.noise.axes import lines_by_axis
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.observed import Observed
from frameden.noise.stacks.bands import bands_of, noise_like, smoothed, telling_window
from frameden.noise.stacks.drift import common_part, find_shift

_TRIPLES = 4
_STILL = 1.06
"""Motion, or noise that is correlated between planes, makes planes two apart differ by more than this times as much."""
_AGREEMENT = 1.08
_LEAST_COMMON = 0.15
"""The correlation of the planes' fine detail. With less, a difference has removed nothing."""
_MOST_CLIPPED = 0.02
_SMALLEST_SIDE = 24


@dataclass(frozen=True)
class _Difference:
    mean: Floats
    noise: Floats
    """The difference over the root of 2, which is as strong as the noise of one plane."""
    common: float


def noise_between_planes(
    observed: Observed, planes: Sequence[int], channels: Sequence[int], asked: NoiseModel, found: NoiseModel
) -> NoiseModel | None:
    """A better model than `found`, if there is one. It is for `channels`, which are distinct in all of `planes`."""
    if not isinstance(found, GaussianNoise) or found.field or min(observed.whole.shape) < _SMALLEST_SIDE:
        return None
    usable, window = set(planes), telling_window(observed)
    for _, lines in lines_by_axis(observed.axes, len(observed.planes)):
        triples = [line[at : at + 3] for line in lines for at in range(len(line) - 2) if usable >= {*line[at : at + 3]}]
        chosen = evenly_spaced(triples, _TRIPLES)
        images = [[observed.cut(plane, window, channels).observation().values for plane in one] for one in chosen]
        if images and (still := _still_differences(images, observed.limits)):
            return _from_differences(still, observed, asked, found)
    return None


def _still_differences(triples: list[list[Floats]], limits: tuple[float, float] | None) -> list[_Difference]:
    still = []
    for first, second, third in triples:
        if limits and np.mean((first <= limits[0]) | (first >= limits[1])) > _MOST_CLIPPED:
            continue
        near, far = _difference(first, second), _difference(first, third)
        if near.common > _LEAST_COMMON and (level := _level(near.noise)) / _STILL < _level(far.noise) < _STILL * level:
            still.append(near)
    return still if 2 * len(still) > len(triples) else []


def _difference(earlier: Floats, later: Floats) -> _Difference:
    scale = float(np.fmax.reduce(np.abs(earlier), axis=None, initial=0.0)) or 1.0
    one, other = bands_of(earlier / scale), bands_of(later / scale)
    after, before = common_part(find_shift(one.middle, other.middle), earlier.shape[:2])
    details = (one.fine + one.middle)[:, *before], (other.fine + other.middle)[:, *after]
    # Flicker would leave some of the texture in.
    sds = [
        np.sqrt(np.mean(band**2)) + np.finfo(float).eps for band in (one.coarse[:, *before], other.coarse[:, *after])
    ]
    gain = np.clip(np.sqrt(sds[1] / sds[0]), 0.5, 2.0)
    step = np.moveaxis(later[after] / gain - earlier[before] * gain, 2, 0) / np.hypot(gain, 1 / gain)
    step -= smoothed(step, 4 * _SMALLEST_SIDE // 3 + 1)
    common = 2 * np.sum(details[0] * details[1]) / (np.sum(details[0] ** 2 + details[1] ** 2) + np.finfo(float).tiny)
    return _Difference(earlier[before] / 2 + later[after] / 2, np.moveaxis(step, 0, 2), float(common))


def _level(noise: Floats) -> float:
    """Of the detail, untouched by the few places where something moved."""
    fine, middle, _ = bands_of(noise)
    sizes = np.abs(fine + middle)[~np.isnan(np.moveaxis(noise, 2, 0))]
    return float(np.median(sizes)) if sizes.size else 0.0


def _from_differences(
    differences: list[_Difference], observed: Observed, asked: NoiseModel, found: NoiseModel
) -> NoiseModel | None:
    def ratio(law: NoiseModel) -> float:
        """Of the noise that the law would give to the noise that is seen."""
        return float(np.mean([_level(noise_like(one.mean, law, None)) / _level(one.noise) for one in differences]))

    if 1 / _AGREEMENT < (before := ratio(found)) < _AGREEMENT:
        return None
    # The noise on a blurred scene, so that its dependence on brightness can still be found.
    rows, columns = np.min([one.mean.shape[:2] for one in differences], axis=0)
    images = [np.moveaxis(smoothed(np.moveaxis(one.mean, 2, 0), 7), 0, 2) + one.noise for one in differences]
    values = np.concatenate([image[:rows, :columns] for image in images])
    better, _ = asked.estimated(Observation(values, plane_rows=int(rows)))
    # A texture that trembles also differs from plane to plane, but not as white noise does.
    if not isinstance(better, GaussianNoise) or better.field or (before < 1 and better.grain):
        return None
    return better if abs(ratio(better) - 1) < abs(before - 1) / 2 else None
