"""What the neighbours of a sample predict for it, by a linear rule that is learnt from similar places nearby."""

from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.workers import in_pieces
from frameden.noise.neighbours import ADJACENT, NEARBY, SIDES, gathered, row_quantiles

_OWN = (*ADJACENT, (-2, 0), (0, -2), (0, 2), (2, 0))
_OTHERS = ((0, 0), *SIDES)
_MOST_OTHER_CHANNELS = 2
_SEARCH = 7
_MARGIN = _SEARCH + 2
_ROUNDS = 2
_STRIP, _REACH = 512, 32


class Regression(NamedTuple):
    """Fitted by `python -m benchmarks.fitting.modifiers prediction`."""

    bandwidth: float = 0.8363
    """How much less alike than the best a place may be, and still count."""
    nearness: float = 0.1668
    ridge: float = 0.1975


_FITTED = Regression()


def roughly_filled(values: Floats, holes: Mask) -> Floats:
    """One channel, with the median of the nearest samples in each hole. A hole with none near stays as it was."""
    filled = np.where(holes, np.nan, values)
    for offsets in (ADJACENT, NEARBY, NEARBY):
        places = np.nonzero(holes & np.isnan(filled))
        filled[places] = row_quantiles(gathered(filled, places, offsets), 0.45, 0.55).mean(axis=0)
    return np.where(np.isnan(filled), values, filled)


def noisily_filled(values: Floats, holes: Mask, integer: bool) -> Floats:
    """For measuring the noise under the impulses. Medians alone would be quiet spots, which refute any noise."""
    filled, places = roughly_filled(values, holes), np.nonzero(holes)
    lower, upper, lowest = row_quantiles(gathered(filled, places, ADJACENT), 0.15, 0.85, 0.0)
    drawn = filled[places] + np.nan_to_num(upper - lower) / 2 * np.random.default_rng(0).standard_normal(len(lower))
    # A negative value would refute counts and speckle.
    drawn = np.fmax(drawn, np.where(lowest >= 0, lowest / 2, -np.inf))
    filled[places] = np.round(drawn) if integer else drawn
    return filled


def predicted_in_strips(values: Floats, holes: Mask, jobs: int) -> Floats:
    """As `predicted`, in little memory and on several threads."""

    def work(rows: slice) -> Floats:
        top = max(rows.start - _REACH, 0)
        around = np.s_[top : rows.stop + _REACH]
        strip = predicted(values[around], holes[around]) if holes[rows].any() else values[around]
        return strip[rows.start - top :][:_STRIP]

    return np.concatenate(list(in_pieces(work, len(values), _STRIP, jobs)))


def predicted(values: Floats, holes: Mask, rule: Regression = _FITTED) -> Floats:
    """(rows, columns, channels) with a prediction in each hole. Missing samples stay NaN."""
    channels, missing = values.shape[2], np.isnan(values)
    planes = np.stack([roughly_filled(values[:, :, one], (holes | missing)[:, :, one]) for one in range(channels)])
    margins = ((0, 0), (_MARGIN, _MARGIN), (_MARGIN, _MARGIN))
    known = np.pad(np.moveaxis(~holes & ~missing, 2, 0), margins)
    pitch, area = known.shape[2], known[0].size
    # A power of two changes no digit, and keeps squares from overflowing.
    unit = 2.0 ** np.frexp(np.nanmax(np.abs(planes)))[1]
    for _ in range(_ROUNDS):
        padded = np.pad(np.nan_to_num(planes) / unit, margins, mode="reflect").ravel()
        for channel in range(channels):
            rows, columns = np.nonzero(holes[:, :, channel])
            others = sorted(range(channels), key=lambda other: abs(other - channel))[1 : 1 + _MOST_OTHER_CHANNELS]
            taps = [down * pitch + across for down, across in _OWN]
            taps += [(other - channel) * area + down * pitch + across for other in others for down, across in _OTHERS]
            places, found = channel * area + (rows + _MARGIN) * pitch + columns + _MARGIN, np.empty(len(rows))
            _predict(padded, known.ravel(), pitch, places, np.array(taps), *rule, found)
            planes[channel, rows, columns] = found * unit
    return np.where(holes, np.moveaxis(planes, 0, 2), values)


@inner
def _describe(image: Floats, place: int, taps: Ints, features: Floats) -> float:
    """The neighbours, each less the mean of its channel's four nearest; and last the sample. Returns that mean."""
    own = (image[place + taps[0]] + image[place + taps[1]] + image[place + taps[2]] + image[place + taps[3]]) / 4
    for tap in range(len(_OWN)):
        features[tap] = image[place + taps[tap]] - own
    for first in range(len(_OWN), len(taps), len(_OTHERS)):
        level = 0.0
        for tap in range(first + 1, first + len(_OTHERS)):
            level += image[place + taps[tap]] / 4
        for tap in range(first, first + len(_OTHERS)):
            features[tap] = image[place + taps[tap]] - level
    features[len(taps)] = image[place] - own
    return own


@inner
def _eliminate(gram: Floats, target: Floats, size: int) -> float:
    """target' G^-1 b, for the lower triangle of G with b as one more row. It overwrites both."""
    total = 0.0
    for pivot in range(size):
        for row in range(pivot + 1, size + 1):
            factor = gram[row, pivot] / gram[pivot, pivot]
            for column in range(pivot + 1, row + 1):
                gram[row, column] -= factor * gram[column, pivot]
            if row < size:
                target[row] -= factor * target[pivot]
        total += target[pivot] * gram[size, pivot] / gram[pivot, pivot]
    return total


@kernel
def _predict(
    image: Floats,
    known: Mask,
    pitch: int,
    places: Ints,
    taps: Ints,
    bandwidth: float,
    nearness: float,
    ridge: float,
    found: Floats,
) -> None:
    size, most = len(taps), (2 * _SEARCH + 1) ** 2
    examples, distances, weights = np.empty((size + 1, most)), np.empty(most), np.empty(most)
    target, features, gram = np.empty(size + 1), np.empty(size + 1), np.empty((size + 1, size + 1))
    for index, place in enumerate(places):
        level, count, typical = _describe(image, place, taps, target), 0, 0.0
        # Another channel's sample at this pixel may be an impulse too, and then tells nothing.
        used = [tap < len(_OWN) or known[place + taps[tap - (tap - len(_OWN)) % len(_OTHERS)]] for tap in range(size)]
        for down in range(-_SEARCH, _SEARCH + 1):
            for across in range(-_SEARCH, _SEARCH + 1):
                if known[place + down * pitch + across]:
                    distance = (_describe(image, place + down * pitch + across, taps, features) - level) ** 2
                    for tap in range(size):
                        examples[tap, count] = features[tap] * used[tap]
                        distance += (features[tap] - target[tap]) ** 2
                    examples[size, count], distances[count] = features[size], distance
                    weights[count] = 1 / (1 + nearness * (down * down + across * across))
                    count += 1
        for tap in range(size):
            typical += target[tap] ** 2
        if count < len(SIDES) or typical == 0:
            found[index] = level if count else image[place]
            continue
        closest = distances[:count].min()
        for example in range(count):
            weights[example] /= (1 + (distances[example] - closest) / (bandwidth * (closest + typical / 10))) ** 2
        for row in range(size + 1):
            for column in range(row + 1):
                total = 0.0
                for example in range(count):
                    total += weights[example] * examples[row, example] * examples[column, example]
                gram[row, column] = total
        for tap in range(size):
            gram[tap, tap] += ridge * (closest + typical / 10) + 1e-9 * gram[tap, tap]
        lowest, highest = target[: len(_OWN)].min(), target[: len(_OWN)].max()
        reach = (highest - lowest) / 4
        found[index] = level + min(max(_eliminate(gram, target, size), lowest - reach), highest + reach)
