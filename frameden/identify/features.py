"""What the fitted estimator is shown of a grey or colour image: statistics of each cell, and of the whole.

Energies enter as logarithms over a reference that the image itself gives, so nothing depends on its scale or offset.
A change here needs a new fit: `python -m benchmarks.fitting.noise`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from frameden.arrays import Floats, Ints, Mask
from frameden.identify.profiles import Logs, stripe_features
from frameden.noise.octaves import CELL, block_means, cell_energies, cell_means, octaves
from frameden.noise.spectra import cosine_basis
from frameden.samples.observation import Observation

_DOWN, _ACROSS = np.divmod(np.arange(CELL**2), CELL)
_RADIUS = np.hypot(_DOWN, _ACROSS)
_RING: Ints = np.digitize(_RADIUS, [0.5, 2.1, 3.7, 5.5, 7.3, 8.5]) - 1
_SECTOR = np.select([_ACROSS > 2 * _DOWN, _DOWN > 2 * _ACROSS], [0, 1], 2)
_ATOMS = np.kron(cosine_basis(CELL), cosine_basis(CELL)).astype(np.float32)
_PATCH, _MOST_PATCHES = 7, 4000
_FURTHEST = 1e5
"""In ranges of the image. Fourth powers must stay within float32."""
_FAINTEST = 1e-13


def _averaging(*groups: Mask) -> Floats:
    return np.array([group / group.sum() for group in groups if group.any()], np.float32).T


_FINE_GROUPS = _averaging(
    *(np.equal(_RING, ring) & np.equal(_SECTOR, sector) for ring in range(6) for sector in range(3))
)
_RINGS = _averaging(*(np.equal(_RING, ring) for ring in range(5)))
_LOW_AND_HIGH = _averaging((_RING >= 0) & (_RING < 3), _RING >= 3)


@dataclass(frozen=True)
class Features:
    cells: Floats
    """Shaped (cells down, cells across, features)."""
    whole: Floats
    present: Floats
    """The share of each cell's pixels."""
    measured: Floats
    """(3, channels, down, across): the brightness, and the sd at low and at high frequencies. NaN in spoilt cells."""
    reference: float
    """The standard deviation that cells' levels are counted from."""
    flattest: Floats
    """Each channel's finest detail where the rest is weakest: the sd of the noise, if that is white."""


def features_of(observation: Observation, jpeg_step: float = 0.0) -> Features:
    """`jpeg_step` is the quantisation step of the low frequencies, if the image is or was a JPEG."""
    margins = [(0, -length % CELL) for length in observation.values.shape[:2]]
    values = np.pad(np.moveaxis(observation.values, 2, 0), [(0, 0), *margins], "symmetric")
    present: Mask = np.asarray(~np.isnan(values).any(axis=0))
    some = values[:, present][:, :: max(present.sum() // 4096, 1) | 1]
    low, middle, high = np.quantile(some, [0.01, 0.5, 0.99])
    unit = float(high - low or np.nanmax(values) - np.nanmin(values) or 1.0)
    planes = np.where(present, np.clip((values - middle) / unit, -_FURTHEST, _FURTHEST), 0).astype(np.float32)
    share = block_means(present.astype(np.float32), CELL)
    means = block_means(planes, CELL) / np.maximum(share, 1e-3)
    planes = np.where(present, planes, means.repeat(CELL, axis=1).repeat(CELL, axis=2))
    mixing = cosine_basis(len(planes)).astype(np.float32)
    components = np.tensordot(mixing, planes, 1)
    bands = octaves(components, present)
    energies, usable = cell_energies(bands), share >= min(share.max(), 1.0)
    step = np.float32(observation.integer / unit)
    reference = max(float(np.quantile(energies[0, :2].mean(axis=0)[usable], 0.3)), float(step**2 / 12), _FAINTEST)

    def logs(energy: Floats) -> Floats:
        return np.log(np.minimum(energy / np.float32(reference), 1e7) + np.float32(1e-4)) / 3

    lower, upper = observation.limits or (-np.inf, np.inf)
    clipped = [
        block_means(np.mean(side, axis=0, dtype=np.float32), CELL) for side in (values <= lower, values >= upper)
    ]
    blocks = _blocks(planes - means.repeat(CELL, axis=1).repeat(CELL, axis=2), CELL)
    spectra = blocks @ _ATOMS.T
    power = np.tensordot(mixing, spectra, 1) ** 2
    weak, eigenvalues = _weak_directions(components[0], present)
    unclipped = usable & (clipped[0] + clipped[1] < 0.05)
    halves = np.moveaxis(spectra**2 @ _LOW_AND_HIGH, 3, 0)
    flattest = _flattest(*halves[:, :, unclipped if 8 * unclipped.sum() > usable.sum() else usable]) + 1e-4 * reference
    shapes = _shapes(bands, spectra[0], share.shape)
    grey, darkest = means.mean(axis=0), (low - middle) / unit
    luminance, with_holes = np.tensordot(mixing[0], blocks, 1), np.where(present, components[0], np.nan)
    cells = [
        logs(np.moveaxis(energies[0], 0, 2)),
        logs(power[0] @ _FINE_GROUPS),
        logs(_small_windows(luminance.reshape(*share.shape, CELL, CELL))),
        logs(weak),
        shapes,
        np.dstack([np.arcsinh(2 * grey), logs((grey - darkest) ** 2) / 2, *np.sqrt(clipped), 1 - share]),
        _colour(bands, energies, power, np.tensordot(mixing, means, 1), logs),
    ]
    is_bytes = observation.integer and (lower, upper) == (0, 255)
    whole: list[ArrayLike] = [
        [len(planes) > 1, observation.integer, jpeg_step > 0, is_bytes, is_bytes * middle / 128, is_bytes * unit / 128],
        [np.log(usable.sum() / 256) / 2, np.log(reference) / 10 + 1, np.arcsinh(4 * darkest)],
        logs(np.array([step, jpeg_step / unit]) ** 2),
        logs(np.broadcast_to(flattest, (3, 3)).ravel()),
        logs(eigenvalues),
        *(stripe_features(lines, logs) for lines in (with_holes.T, with_holes)),
        _in_flat_cells(power, grey, shapes[:, :, -1], usable),
    ]
    measured = np.array([middle + unit * means.astype(float), *unit * np.sqrt(halves, dtype=float)])
    return Features(
        np.concatenate(cells, axis=2, dtype=np.float32) * (share > 0)[:, :, None],
        np.concatenate(whole, dtype=np.float32),
        share,
        np.where((share < 1) | (clipped[1] > 0.02), np.nan, measured),
        unit * float(np.sqrt(reference)),
        unit * np.sqrt(flattest[1].astype(float)),
    )


def _blocks(planes: Floats, side: int) -> Floats:
    """Shaped (..., blocks down, blocks across, pixels)."""
    *others, rows, columns = planes.shape
    apart = planes.reshape(*others, rows // side, side, columns // side, side).swapaxes(-3, -2)
    return apart.reshape(*others, rows // side, columns // side, side * side)


def _flattest(low: Floats, high: Floats) -> Floats:
    """For three shares of the cells and each channel. Other frequencies rank them than those that measure."""
    ranked = np.take_along_axis(high, np.argsort(low, axis=1, kind="stable"), axis=1)
    return np.array([ranked[:, : max(int(share * low.shape[1]), 4)].mean(axis=1) for share in (0.08, 0.25, 0.6)])


def _in_flat_cells(power: Floats, brightness: Floats, tails: Floats, usable: Mask) -> Floats:
    """Where the spectrum is most level: its shape, the tails, and how the energy follows brightness and place."""
    rings = power[:, usable] @ _RINGS + _FAINTEST
    # One ring chooses the cells, so that the others are free of the choice.
    flat = np.argsort(rings[0, :, 0] / rings[0, :, 1:].mean(axis=1), kind="stable")[: max(usable.sum() // 3, 4)]
    logs = np.log(rings[:, flat])
    fine = logs[0, :, 2:].mean(axis=1)
    down, across = (
        2 * (place[flat] + 0.5) / length - 1 for place, length in zip(usable.nonzero(), usable.shape, strict=True)
    )
    light = np.tanh(brightness[usable][flat])
    design = np.c_[light, light**2, down, across, down**2 + across**2]
    design, fine = design - design.mean(axis=0), fine - fine.mean()
    slopes = np.linalg.solve(design.T @ design + np.eye(5), design.T @ fine)
    explained, spectrum = np.abs(slopes) * design.std(axis=0), logs.mean(axis=1)
    spreads = np.log(
        np.array([*explained, np.std(fine - design @ slopes), np.std(fine - design[:, 0] * slopes[0])]) + 0.03
    )
    shape = np.r_[np.diff(spectrum[0]), spectrum[-1] - spectrum[0]]
    return np.r_[np.arcsinh(slopes[0]), 3 * tails[usable][flat].mean(), spreads, np.arcsinh(2 * shape)]


def _small_windows(cells: Floats) -> Floats:
    """Order statistics of the variance in windows that fit between lines of text."""
    corners = [cells[:, :, down::2, across::2].reshape(*cells.shape[:2], -1) for down, across in np.ndindex(2, 2)]
    mean = sum(corners) / 4
    lines = np.full(CELL, 1 / CELL, np.float32)
    windows = (
        (sum((corner - mean) ** 2 for corner in corners) / 3, [0, 2, 5, 9, 15]),
        ((corners[0] - corners[1] - corners[2] + corners[3]) ** 2 / 4, [4, 8, 15]),
        (_blocks(cells, 4).reshape(*cells.shape[:2], 4, 16).var(axis=3), [0, 1, 3]),
        *((np.square(one - (one @ lines)[..., None]) @ lines, [0, 2]) for one in (cells, cells.swapaxes(2, 3))),
    )
    return np.concatenate([np.sort(energy, axis=2)[:, :, ranks] for energy, ranks in windows], axis=2)


def _weak_directions(plane: Floats, present: Mask) -> tuple[Floats, Floats]:
    """Each cell's energy where the image's patches vary least, which a texture leaves empty; and some eigenvalues."""
    every, whole = sliding_window_view(plane, (_PATCH, _PATCH)), sliding_window_view(present, (_PATCH, _PATCH))
    count = every.shape[0] * every.shape[1]
    # An irregular choice, since a grid could fall in step with the lines of a page.
    places = np.divmod((np.arange(min(count, _MOST_PATCHES)) * 0.618033989 % 1 * count).astype(int), every.shape[1])
    kept = whole[places].all(axis=(1, 2))
    patches = every[places][kept if kept.any() else ~kept].reshape(-1, _PATCH**2).astype(float)
    patches -= patches.mean(axis=1, keepdims=True)
    # Busy patches count no more than a typical one, so that a few edges do not decide the directions.
    power = np.einsum("ij,ij->i", patches, patches) + _FAINTEST
    patches *= np.sqrt(np.minimum(np.median(power) / power, 1.0))[:, None]
    eigenvalues, axes = np.linalg.eigh(patches.T @ patches / len(patches) + np.ones((_PATCH**2,) * 2) * power.max())
    corners = [every[down::CELL, across::CELL].reshape(-1, _PATCH**2) for down, across in np.ndindex(2, 2)]
    energy = sum(np.square((one - one[:, :1]) @ axes[:, :30].astype(np.float32)) for one in corners) / 4
    groups = np.reshape(energy, (len(plane) // CELL, -1, 3, 10)).mean(axis=3)
    return groups, np.maximum(eigenvalues[[0, 3, 8, 15, 24, 36, 44, 47]], 0)


def _shapes(bands: list[tuple[Floats, Floats]], spectra: Floats, cells: tuple[int, ...]) -> Floats:
    """Skew, tails and orientation of the luminance's two finest bands, and the tails of the first channel's samples."""
    columns = []
    for index, (band, weights) in enumerate(bands[:2]):
        detail = band[0]
        wide = np.pad(detail, 1, "edge")
        down, across = wide[2:, 1:-1] - wide[:-2, 1:-1], wide[1:-1, 2:] - wide[1:-1, :-2]
        terms = np.stack([detail**2, np.abs(detail), detail**2 * detail, down**2, across**2, down * across])
        second, first, third, *tensor = cell_means(terms, weights, index, (cells[0], cells[1]))
        sd, total = np.sqrt(second + 1e-20), tensor[0] + tensor[1] + 1e-20
        columns += [5 * (first / sd - 0.75), np.arcsinh(third / sd**2 / sd), (tensor[0] - tensor[1]) / total]
        columns.append(np.hypot(tensor[0] - tensor[1], 2 * tensor[2]) / total)
    squares = np.square((spectra * (_RADIUS > 1.5)) @ _ATOMS)
    squares /= squares.mean(axis=2, keepdims=True) + 1e-20
    return np.dstack([*columns, 2 * np.log(np.mean(squares**2, axis=2) / 3 + 0.1)])


def _colour(bands: list[tuple[Floats, Floats]], energies: Floats, power: Floats, means: Floats, logs: Logs) -> Floats:
    """Zeros for a grey image. A scene's colour follows its luminance from pixel to pixel, and that of noise less so."""
    cells = (means.shape[1], means.shape[2])
    if len(means) == 1:
        return np.zeros((*cells, 28), np.float32)
    columns = [*logs(energies[1:].reshape(-1, *cells)), *np.arcsinh(3 * means[1:])]
    for index, (band, weights) in enumerate(bands[:3]):
        products = cell_means(band[[0, 1, 2, 0, 0, 1]] * band[[0, 1, 2, 1, 2, 2]], weights, index, cells)
        sds = np.sqrt(products[:3] + 1e-20)
        correlations = products[3:] / (sds[[0, 0, 1]] * sds[[1, 2, 2]])
        columns += [np.hypot(*correlations[:2]), np.abs(correlations[2])]
    return np.dstack([*columns, *logs(power[1:] @ _RINGS)])
