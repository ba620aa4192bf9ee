"""Impulses and stripes. Both would pass for part of the law, so they are found first and taken out."""

from dataclasses import replace

import numpy as np

from frameden.arrays import Floats, evenly_spaced
from frameden.identify.enlargement import repetition_of
from frameden.identify.look import Look, without_clutter
from frameden.identify.profiles import alternates, stripe_sd
from frameden.noise.keys import per_channel
from frameden.noise.model import Noise
from frameden.noise.modifiers.stripes import Stripes
from frameden.noise.repair import roughly_repaired
from frameden.samples.clutter import find_clutter

_MOST_PLANES = 4
_SURE = 0.7
"""Taking out stripes that are not there costs more than leaving faint ones."""


def repaired(look: Look, noise: Noise) -> Look:
    return (
        replace(look, observation=roughly_repaired(look.observation, noise))
        if noise.impulses or noise.stripes
        else look
    )


def within_its_frame(look: Look) -> Look:
    """Impulses and stripes cover the whole picture, and end where it does."""
    if look.picture is look.sample:
        return look
    values, measured = look.observation.values, ~find_clutter(look.observation.values)
    rows, columns = (np.flatnonzero(measured.any(axis=axis)) for axis in (1, 0))
    inside = values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if rows.size else values
    return look if inside.size == values.size else Look(replace(look.observation, values=inside, plane_rows=None))


def stripes_in(look: Look, stated: Stripes) -> Stripes:
    """With what is not stated."""
    inside, given, sds = within_its_frame(look), bool(stated.directions), dict[str, Floats]()
    if not given and repetition_of(inside.sample.values) > 1:
        return Stripes()
    for axis, direction in enumerate(("rows", "columns")):
        lines = np.moveaxis(inside.sample.values.mean(axis=2), axis, 1)
        if direction in stated.directions if given else inside.alone.stripes[axis] > _SURE or alternates(lines):
            some = evenly_spaced(inside.observation.planes(), _MOST_PLANES)
            planes = [np.moveaxis(without_clutter(plane).values, (2, axis), (0, 2)) for plane in some]
            level = np.median([[stripe_sd(channel, given) for channel in plane] for plane in planes], axis=0)
            sds |= {direction: level} if given or level.any() else {}
    if not sds:
        return Stripes()
    sd = per_channel(np.max(list(sds.values()), axis=0), 3)
    return Stripes.model_validate({"stripes": "both" if len(sds) > 1 else next(iter(sds)), "stripe_sd": sd})
