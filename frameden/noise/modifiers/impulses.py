"""Samples that say nothing of the scene: hot and dead pixels, salt and pepper, a renderer's fireflies."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from frameden.arrays import Floats, Mask
from frameden.noise.keys import Finite, listed
from frameden.noise.neighbours import (
    ADJACENT,
    CORNERS,
    NEARBY,
    SIDES,
    Places,
    count_around,
    gathered,
    ring,
    row_quantiles,
    shifted,
)
from frameden.section import Section

InSds = Callable[[Floats], Floats]
"""To a scale on which the other noise has an sd of 1 and short tails. NaN where there is no such noise."""

MOST_SHARE = 0.7
# From rare impulses to common ones: how far a spike must stand out, in its neighbours' own spread.
_SHARES, _PROMINENCES = (0.003, 0.1), (2.5, 0.8)
_IN_NOISE_SDS = 3.0
# The nearest other value around a stuck one, as a share of the way to their mean; and that way, of the longest.
_CLOSENESS, _REMOTENESS = (0.15, 0.5), (0.06, 0.12, 0.25)
_AT_ONCE = 1 << 18


class Impulses(Section):
    impulses: Literal["auto"] | bool | float | None = None
    """The share of the samples. `true` is `auto`."""
    impulse_values: Annotated[tuple[Finite, ...], Field(min_length=1, max_length=8)] | None = None
    """If given, an impulse has one of these values, and no other sample is replaced."""

    def __bool__(self) -> bool:
        return bool(self.impulses)

    @property
    def is_open(self) -> bool:
        return self.impulses == "auto" or self.impulses is True

    @property
    def share(self) -> float:
        return self.impulses if isinstance(self.impulses, float) else 0.0

    def check_keys(self) -> None:
        if not 0 <= self.share <= MOST_SHARE:
            raise ValueError(f"noise.impulses is a share from 0 to {MOST_SHARE}, not {self.share:g}: write 5% as 0.05")
        if self.impulse_values and not self.share:
            raise ValueError("noise.impulse_values needs the share of samples that have them: set noise.impulses")

    def describe(self) -> str:
        stuck = " and ".join(map(listed, self.impulse_values or ()))
        return f"impulses in {100 * self.share:.2g}% of the samples" + (f", at {stuck}" if stuck else "")

    def draw(self, noisy: Floats, clean: Floats, rng: np.random.Generator) -> Floats:
        """Unless their values are given, they are dead, or twice as bright as anything in the scene."""
        present = np.isfinite(clean)
        darkest, brightest = (float(end(clean, where=present, initial=0.0)) for end in (np.min, np.max))
        stuck = rng.choice(self.impulse_values or (2 * darkest, 2 * brightest or 1.0), clean.shape)
        return np.where(present & (rng.random(clean.shape) < self.share), stuck, noisy)

    def locate(self, values: Floats, in_sds: InSds, step: float) -> Mask:
        """In one channel, whose values were rounded to this step."""
        found = np.zeros(values.shape, bool)
        for value in self.impulse_values or extremes(values):
            # Stored as float32, a value is no longer what the spec says.
            stuck = (values == value) | (values == np.float32(np.clip(value, -3e38, 3e38)))
            if self.impulse_values or np.count_nonzero(stuck) > max(self.share * values.size / 20, 1):
                found |= _stuck_by_chance(np.abs(values - value), stuck, self.share)
        if self.impulse_values:
            return found
        left = max(self.share - float(found.mean()), _SHARES[0])
        prominence = float(np.interp(math.log(left), np.log(_SHARES), _PROMINENCES))
        # Impulses hide each other, so those that are found make way for more.
        for _ in range(1 if left < 3 * _SHARES[0] else 3):
            rest = np.where(found, np.nan, values)
            found |= _isolated(rest, in_sds, step, prominence) | _isolated(
                -rest, lambda low: in_sds(-low), step, prominence
            )
        return found


class Spikes(NamedTuple):
    """Samples above all their adjacent ones, or all but one."""

    places: Places
    height: Floats
    """Above the second highest of those."""
    spread: Floats
    """What the surroundings make of a height: more beside an edge, in a star's halo, and in noise."""


def extremes(values: Floats) -> tuple[float, float]:
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def find_spikes(values: Floats, least_spread: float, prominence: float) -> Spikes:
    """All whose height is `prominence` times their spread, and some others."""
    highest, second, third = np.full((3, *values.shape), -np.inf)
    for neighbours in shifted(
        np.pad(np.where(np.isnan(values), -np.inf, values), 1, constant_values=-np.inf), 1, ADJACENT
    ):
        np.maximum(third, np.minimum(second, neighbours), out=third)
        np.maximum(second, np.minimum(highest, neighbours), out=second)
        np.maximum(highest, neighbours, out=highest)
    # Gathering the surroundings is slow. Some of the spread already shows in the gap to the next highest.
    with np.errstate(invalid="ignore"):
        hint = np.maximum(np.nan_to_num(second - third, posinf=0.0), least_spread)
        places = np.nonzero((values > second + prominence * hint) & np.isfinite(second))
    lower, middle, upper = _quantiles_nearby(values, places, 0.25, 0.5, 0.75)
    spread = np.maximum(np.maximum(second[places] - middle, upper - lower), least_spread)
    return Spikes(places, values[places] - second[places], spread)


def _quantiles_nearby(values: Floats, places: Places, *shares: float) -> Floats:
    parts = [
        tuple(axis[start : start + _AT_ONCE] for axis in places) for start in range(0, len(places[0]) + 1, _AT_ONCE)
    ]
    return np.concatenate([row_quantiles(gathered(values, part, NEARBY), *shares) for part in parts], axis=1)


def _isolated(values: Floats, in_sds: InSds, step: float, prominence: float) -> Mask:
    """A star has a halo and a line has a next pixel. An impulse has no high neighbour, unless that is one too."""
    spikes, found = find_spikes(values, step, prominence), np.zeros(values.shape, bool)
    tops = values[spikes.places]
    within_noise = np.abs(in_sds(tops) - in_sds(tops - spikes.height)) < _IN_NOISE_SDS
    tall = (spikes.height > prominence * spikes.spread) & ~within_noise
    places = tuple(axis[tall] for axis in spikes.places)
    found[places] = True
    others = row_quantiles(gathered(np.where(found, np.nan, values), places, ADJACENT), 1.0)[0]
    # Noise can hide a faint star's halo in any one neighbour, but hardly in all four.
    sides, ground = (
        row_quantiles(gathered(values, places, SIDES), 0.3, 0.7).mean(axis=0),
        _quantiles_nearby(values, places, 0.5)[0],
    )
    has_halo = 2 * prominence * (sides - ground) > values[places] - ground
    found[places] = ~(has_halo | (values[places] - others < spikes.height[tall] / 2))
    return found


def _stuck_by_chance(distances: Floats, stuck: Mask, share: float) -> Mask:
    """Impulses fall anywhere alike. In surroundings where the value is far commoner than they, it is the scene's.

    That keeps black print, white paper and highlights, after Weissman and others' discrete universal denoiser.
    """
    others = np.where(stuck, np.nan, distances)
    nearest, total, count = (
        np.full(stuck.shape, np.inf),
        np.zeros(stuck.shape),
        count_around(~np.isnan(others), ADJACENT),
    )
    for neighbours in shifted(np.pad(others, 1, constant_values=np.nan), 1, ADJACENT):
        np.fmin(nearest, neighbours, out=nearest)
        np.add(total, neighbours, out=total, where=~np.isnan(neighbours))
    typical = total / np.maximum(count, 1)
    parts = (
        count_around(stuck, SIDES),
        count_around(stuck, CORNERS),
        np.minimum(count_around(stuck, ring(2)) // (1 + int(12 * share)), 2),
        np.digitize(nearest / np.maximum(typical, 1e-100), _CLOSENESS),
        np.digitize(typical, typical.max() * np.array(_REMOTENESS)),
    )
    shape = (5, 5, 3, len(_CLOSENESS) + 1, len(_REMOTENESS) + 1)
    contexts = np.ravel_multi_index(parts, shape)
    met, seen = (
        np.bincount(some, minlength=math.prod(shape)).reshape(shape) for some in (contexts.ravel(), contexts[stuck])
    )
    sides, corners, _, _, remoteness = np.indices(shape)
    # Impulses that happen to touch are each other's context, so chance brings them in clumps. That needs allowing for
    # where a miss would cost much, unless the scene is full of the value and has rare contexts of its own.
    clump = 1 + (sides + corners) * (remoteness > 1) * (stuck.mean() < 2 * share)
    by_chance = share * met + 2 * np.sqrt(clump * share * met) + 2 * np.minimum(clump, 3) ** 2 - 1
    return stuck & (seen <= by_chance).ravel()[contexts]
