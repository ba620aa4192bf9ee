"""The fitted model: from the features of cells to the noise in them, and to its kind.

In each round a cell hears from its neighbours, from its region, and from the cells anywhere that resemble it. Each
speaker has a learnt weight, so a flat cell can tell a busy one what the noise is. The same lines run on numpy's arrays
and, in `benchmarks.fitting.noise`, on torch's.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import resources
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from frameden.noise.octaves import smoothing

Array = Any

KINDS = ("none", "white", "uniform", "photons", "uneven", "processed")
"""The first four have one law everywhere. `uneven` noise is white, and `processed` is all the rest."""
QUANTILES = (0.12, 0.5, 0.9)
ROUNDS, MESSAGE, GROUPS = 5, 24, 8
_WIDTHS = (1.0, 3.5)


class Outputs(NamedTuple):
    """Each has the images of a batch as its first axis. Levels are logarithms of variances."""

    cells: Array
    """(down, across, quantiles, components, bands), over the features' reference."""
    kinds: Array
    """The logits of `KINDS`."""
    stripes: Array
    """The logits of stripes along the rows and the columns."""
    white: Array
    """(quantiles, channels): the level of white noise over that of the flattest cells."""


class Library(NamedTuple):
    module: ModuleType
    linear: Callable[[Array, Array, Array], Array]
    rectified: Callable[[Array], Array]


NUMPY = Library(np, lambda inputs, matrix, bias: inputs @ matrix + bias, lambda inputs: np.maximum(inputs, 0))


@cache
def fitted_weights() -> dict[str, Array]:
    with resources.files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: array.astype(np.float32) for name, array in stored.items()}


def predict(
    weights: Mapping[str, Array], cells: Array, whole: Array, present: Array, library: Library = NUMPY
) -> Outputs:
    """The arguments are those of `Features`, for a batch of images of one size."""
    (count, rows, columns), (xp, linear, rectified) = present.shape, library

    def layer(name: str, inputs: Array) -> Array:
        return linear(inputs, weights[name], weights[f"{name} bias"])

    def two_layers(name: str, inputs: Array) -> Array:
        return layer(f"{name} out", rectified(layer(f"{name} in", inputs)))

    def shares(logits: Array) -> Array:
        return xp.exp(6 * xp.tanh(logits / 6)) * present.reshape(count, -1, 1)

    def by_group(speakers: Array, messages: Array) -> Array:
        return (speakers.swapaxes(1, 2) @ messages) / (speakers.sum(1)[:, :, None] + 1e-4)

    def nearby(speakers: Array, messages: Array, width: float) -> Array:
        down, across = (xp.asarray(smoothing(length, width)) for length in (rows, columns))
        sums = down @ xp.concatenate([speakers, speakers * messages], axis=2).reshape(count, rows, -1)
        sums = (across @ sums.reshape(count * rows, columns, -1)).reshape(count, rows * columns, -1)
        return sums[:, :, 1:] / (sums[:, :, :1] + 1e-4)

    summary = two_layers("whole", whole)
    state = layer("cells", cells.reshape(count, rows * columns, -1)) + summary[:, None]
    for index in range(ROUNDS):
        speakers, listeners = shares(layer(f"{index} speak", state)), xp.exp(3 * xp.tanh(layer(f"{index} hear", state)))
        heard = [
            nearby(speakers[:, :, place : place + 1], layer(f"{index} tell {place}", state), width)
            for place, width in enumerate(_WIDTHS)
        ]
        groups = by_group(speakers[:, :, len(_WIDTHS) :], layer(f"{index} tell all", state))
        heard.append(listeners @ groups / listeners.sum(2)[:, :, None])
        overall = two_layers(f"{index} overall", xp.concatenate([groups.reshape(count, -1), summary], axis=1))
        state = state + two_layers(f"{index} think", xp.concatenate([state, *heard], axis=2)) + overall[:, None]
    pooled = by_group(shares(layer("vote", state)), state).reshape(count, -1)
    verdict = two_layers("verdict", xp.concatenate([pooled, whole], axis=1))
    levels = layer("levels", state).reshape(count, rows, columns, len(QUANTILES), 3, -1)
    kinds, stripes, white = verdict[:, : len(KINDS)], verdict[:, len(KINDS) :][:, :2], verdict[:, len(KINDS) + 2 :]
    return Outputs(3 * levels, kinds, stripes + 2 * two_layers("stripes", whole), white.reshape(count, -1, 3) / 2)
