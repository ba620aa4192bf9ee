"""Filtering many related channels through their principal components, of which only the first few hold the scene.

Those are filtered in space. Pixels of one material or tissue need fewer components still, so they are then filtered
among themselves, wherever they lie.
"""

from collections.abc import Callable

import numpy as np

from frameden.arrays import Floats
from frameden.patches.denoiser import mix
from frameden.samples.components import components_of

Filter = Callable[[Floats, Floats, Floats], Floats]
"""From noisy planes, their variance and a pilot to an estimate."""
_TOGETHER = 3
_ALIKE = 128


def by_components(noisy: Floats, variance: Floats, pilot: Floats, filtered: Filter) -> Floats:
    sds, means = (np.mean(one, axis=(1, 2, 3), keepdims=True, dtype=float) for one in (variance, noisy))
    sds, samples = np.sqrt(sds), noisy[0].size
    noisy, pilot = ((one - means) / sds for one in (noisy, pilot))
    found = components_of(np.einsum("iprc,jprc->ij", noisy, noisy) / samples, samples)
    axes = found.axes[: max(found.rank, 1)]
    parts = (mix(axes, noisy), mix(axes**2, variance / sds**2), mix(axes, pilot))
    together = (slice(first, first + _TOGETHER) for first in range(0, len(axes), _TOGETHER))
    estimates = np.concatenate([filtered(*(one[some].astype(np.float32) for one in parts)) for some in together])
    # The two err in different ways, so their mean is better than either.
    alike = _among_alike(*(one.reshape(len(axes), -1) for one in (parts[0], parts[1], estimates)))
    estimates = (estimates + alike.reshape(estimates.shape)) / 2
    return (means + sds * np.einsum("ij,i...->j...", axes, estimates)).astype(np.float32)


def _among_alike(noisy: Floats, variance: Floats, pilot: Floats) -> Floats:
    """Wiener's filter within sets of pixels whose pilots are alike. Arrays are (components, pixels)."""
    estimate, waiting = np.empty(noisy.shape), [np.arange(noisy.shape[1])]
    while waiting:
        members = waiting.pop()
        centred = pilot[:, members] - pilot[:, members].mean(axis=1, keepdims=True, dtype=float)
        spreads, axes = np.linalg.eigh(np.einsum("ip,jp->ij", centred, centred) / len(members))
        if len(members) > _ALIKE:
            waiting += np.array_split(members[np.argsort(axes[:, -1] @ centred, kind="stable")], 2)
            continue
        mean, spreads = noisy[:, members].mean(axis=1, keepdims=True), np.maximum(spreads, 0)
        gains = axes * (spreads / (spreads + variance[:, members].mean())) @ axes.T
        estimate[:, members] = mean + gains @ (noisy[:, members] - mean)
    return estimate
