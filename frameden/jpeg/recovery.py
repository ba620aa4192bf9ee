"""From decoded pixels back to the coefficients, when the encoder's settings are known."""

from dataclasses import replace

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.jpeg import blocks
from frameden.jpeg.blocks import WHITE
from frameden.jpeg.coding import Coding, components_of
from frameden.jpeg.compressed import Component, Compressed

# Root mean square over a block. Rounding the pixels leaves 0.3, and undoing the interpolation of chroma a little more.
_MOST_MISFIT = 0.8
_ROUNDS_OF_UNCLIPPING = 8


def recover(image: Floats, coding: Coding) -> Compressed:
    """From (rows, columns, channels). A block that fits no whole indices keeps its own coefficients as centres."""
    shape = (image.shape[0], image.shape[1])
    blank, missing = coding.blank(shape), np.isnan(image)
    image = filled = np.where(missing, np.nanmean(image, axis=(0, 1)), image)
    ways = (True, False) if coding.factors != (1, 1) else (False,)
    linear = max(ways, key=lambda way: fits(_measured(image, blank, way).components[-1]).sum())
    beyond = missing | (image <= 0) | (image >= WHITE)
    for _ in range(_ROUNDS_OF_UNCLIPPING if beyond.any() else 0):
        parts = _measured(filled, blank, linear).components
        whole = replace(blank, components=tuple(replace(part, indices=np.rint(part.indices)) for part in parts))
        decoded = whole.decoded(shape, linear=linear, clipped=False)
        # What the decoder clipped is taken from a decoding of the last guess.
        filled = np.where(missing | (beyond & (np.abs(decoded - WHITE / 2) > WHITE / 2)), decoded, image)
    parts = _measured(filled, blank, linear).components
    return replace(blank, components=tuple(map(_snapped, parts)))


def fits(component: Component) -> Mask:
    """The blocks whose indices are whole numbers, but for the rounding of the pixels."""
    misfit = (component.indices - np.rint(component.indices)) * component.steps
    # A flat block's pixels are all rounded the same way.
    misfit[:, :, 0, 0] /= blocks.SIDE
    return np.mean(misfit**2, axis=(2, 3)) < _MOST_MISFIT**2


def coefficients_of(plane: Floats, component: Component, linear: bool) -> Floats:
    """`linear` if the decoder interpolated the samples, and did not repeat them."""
    from scipy.linalg import solve_banded

    samples = blocks.reduced(component.cover(plane), component.factors)
    for axis, factor in enumerate(component.factors):
        if linear and factor > 1:
            # After interpolation, a cell's mean has an eighth of each neighbouring sample in it.
            bands = np.outer([1 / 8, 3 / 4, 1 / 8], np.ones(samples.shape[axis], np.float32))
            bands[1, [0, -1]] = 7 / 8
            samples = solve_banded((1, 1), bands, samples.swapaxes(0, axis)).swapaxes(0, axis)
    return blocks.analyse(samples)


def _measured(image: Floats, blank: Compressed, linear: bool) -> Compressed:
    pairs = zip(blank.components, components_of(image), strict=True)
    parts = (replace(part, indices=coefficients_of(plane, part, linear) / part.steps) for part, plane in pairs)
    return replace(blank, components=tuple(parts))


def _snapped(component: Component) -> Component:
    indices = component.indices
    return replace(component, indices=np.where(fits(component)[:, :, None, None], np.rint(indices), indices))
