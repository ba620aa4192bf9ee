"""From the image of a point to a PSF. One channel is shaped (planes, rows, columns)."""

from collections.abc import Sequence

import numpy as np

from frameden.arrays import Floats
from frameden.errors import InputError

_NEGLIGIBLE = 1e-6
"""Of the sum: tails that hold less are cut off."""
_SMALLEST_WITH_A_RIM, _PEAK_OVER_RIM = 9, 8.0
_LEVEL_RIM, _NOISY_RIM = 0.05, 2.0
"""A rim is background if it varies by less than the first share of its level, or the second multiple of its noise."""
_SMOOTHINGS, _SIGNIFICANT = (0.7, 1.5, 3.0), 4.0
_LOPSIDED, _SHARP_EDGED, _SMALLEST_SHIFT = 0.1, 0.05, 0.05


def prepared(points: Floats, as_given: bool = False) -> tuple[Floats, list[str]]:
    """With what was done. Channels come first, and move together, so that the offsets between them are kept."""
    if not np.isfinite(points).all():
        raise InputError("the PSF has missing or infinite samples")
    points, done = points / (np.abs(points).max() or 1.0), []
    if not as_given:
        points, backgrounds = zip(*map(_without_background, points), strict=True)  # type: ignore[assignment]
        done += [text for text in dict.fromkeys(backgrounds) if text][:1]
    for channel, one in enumerate(points):
        name = f"channel {channel} of the PSF" if len(points) > 1 else "the PSF"
        if not one.any():
            raise InputError(f"{name} is empty: all its samples are 0")
        if one.sum() <= -one[one < 0].sum():
            raise InputError(f"{name} is mostly negative: it must be the image of a bright point, on a dark ground")
    # The origin of an even size is the later of the two middle samples, as in an FFT.
    psf = np.array([np.pad(one / one.sum(), [(0, 1 - size % 2) for size in one.shape]) for one in points])
    if (offsets := np.zeros(3) if as_given else _offsets(psf.mean(axis=0))).any():
        psf = np.array([resampled(one, 1.0, offsets) for one in psf])
        done.append(f"centred, by {', '.join(f'{0 - one:+.2f}' for one in offsets[psf.shape[1] == 1 :])} pixels")
    return trimmed(psf), done


def _without_background(point: Floats) -> tuple[Floats, str]:
    """A formula's tail falls away along the rim of its frame. A background is level there, but for its noise."""
    if min(point.shape[1:]) < _SMALLEST_WITH_A_RIM:
        return point, ""
    sides = [point[:, [0, -1]], point.swapaxes(1, 2)[:, [0, -1]]]
    rim, bends = (np.concatenate([np.diff(side, order).ravel() for side in sides]) for order in (0, 4))
    # Upper quartiles, since half of the noise may have been clipped.
    spread, noise = (np.quantile(np.abs(one - np.median(one)), 0.75) / 1.15 for one in (rim, bends / np.sqrt(70)))
    level, is_noisy = float(np.mean(rim.clip(*np.quantile(rim, (0.02, 0.98))))), 0 < spread < _NOISY_RIM * noise
    is_level = spread < _LEVEL_RIM * abs(np.median(rim))
    peak = point.max() - level
    if not (is_noisy or is_level) or peak <= _PEAK_OVER_RIM * spread or max(abs(level), noise) < _NEGLIGIBLE * peak:
        return point, ""
    text = f"a background of {level / peak:.2%} of its peak was subtracted"
    if not is_noisy:
        return point - level, text
    return _without_noise(point - level, noise), f"{text}, and what lay within its noise was dropped"


def _without_noise(point: Floats, noise: float) -> Floats:
    """Light is kept where it stands out of the noise and joins the peak. The fainter, the more it is smoothed."""
    from scipy.ndimage import binary_dilation, gaussian_filter, label

    kept, seen, impulse = np.zeros(point.shape), np.zeros(point.shape, bool), np.zeros(point.shape)
    impulse[tuple(size // 2 for size in point.shape)] = noise
    for width in _SMOOTHINGS:
        widths, is_core = width * (np.array(point.shape) > 1), not seen.any()
        smooth, response = (gaussian_filter(one, widths, mode="constant") for one in (point * ~seen, impulse))
        labels, _ = label(seen | (smooth > _SIGNIFICANT * np.linalg.norm(response)))
        found = binary_dilation(labels == labels.flat[np.argmax(smooth if is_core else kept)]) & ~seen
        kept[found], seen = (point if is_core else smooth)[found], seen | found
    return kept


def _offsets(psf: Floats) -> Floats:
    """Of its centre from the middle of its frame. A lopsided one has no centre, and stays unless it lies far off."""
    from scipy.ndimage import gaussian_filter

    places, core = np.indices(psf.shape) - (np.array(psf.shape) // 2)[:, None, None, None], np.maximum(psf, 0) ** 2
    centre = np.sum(places * core, axis=(1, 2, 3)) / core.sum()
    # Smoothed, so that noise does not make it lopsided.
    centred = gaussian_filter(resampled(psf, 1.0, centre), 1.0)
    if np.linalg.norm(centred - np.flip(centred)) > _LOPSIDED * np.linalg.norm(centred):
        squares = np.sum(places**2 * np.maximum(psf, 0)) / np.maximum(psf, 0).sum()
        centre = np.sum(places * psf, axis=(1, 2, 3))
        return np.rint(centre) * (2 * centre @ centre > squares)
    # A sharp edge does not survive a move by part of a pixel.
    profiles = (psf.sum(axis=tuple({0, 1, 2} - {axis})) for axis in range(3))
    is_smooth = (
        np.array([np.abs(np.fft.rfft(one, 4 * one.size + 20))[-one.size // 2 - 2 :].max() for one in profiles])
        < _SHARP_EDGED
    )
    whole = np.sign(centre) * np.floor(np.abs(centre) + 0.5 - _SMALLEST_SHIFT)
    return np.where(is_smooth & (np.abs(centre - whole) > _SMALLEST_SHIFT), centre, whole)


def resampled(psf: Floats, scale: float, centre: Sequence[float] | Floats = (0, 0, 0)) -> Floats:
    """Enlarged by `scale`, with `centre` as its new origin. Its running sums are interpolated, so no light is lost."""
    from scipy.interpolate import CubicSpline

    for axis, (size, offset) in enumerate(zip(psf.shape, centre, strict=True)):
        if size > 1:
            reach, edges = int(np.ceil((size // 2 + abs(offset)) * scale)), np.arange(size + 1) - size / 2
            sums = CubicSpline(edges, np.insert(psf.cumsum(axis), 0, 0, axis), axis)
            psf = np.diff(
                sums(np.clip((np.arange(-reach, reach + 2) - 0.5) / scale + offset, -size / 2, size / 2)), axis=axis
            )
    return psf / psf.sum()


def trimmed(psf: Floats) -> Floats:
    """Channels come first."""
    for axis in (1, 2, 3):
        profile = np.abs(psf).sum(axis=tuple({0, 1, 2, 3} - {axis}))
        cut = int(np.searchsorted(np.cumsum(profile + profile[::-1])[: profile.size // 2], _NEGLIGIBLE))
        psf = psf.take(range(cut, profile.size - cut), axis)
    return psf / psf.sum(axis=(1, 2, 3), keepdims=True)
