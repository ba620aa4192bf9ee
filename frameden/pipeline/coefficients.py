"""The posterior of the frame coefficients, from every run of chains, as the named arrays of coefficients.npz."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats, Window
from frameden.pipeline.banding import Banding
from frameden.pipeline.chain_plan import Site
from frameden.pipeline.cutter import Tile
from frameden.samples.observed import Observed
from frameden.spec.frame import FrameSpec

SCHEMA_VERSION = 1
Arrays = Mapping[str, NDArray[Any]]


def gather_coefficients(observed: Observed, runs: Sequence[tuple[Site, Arrays]]) -> dict[str, NDArray[Any]]:
    """With several runs, each name begins with the run's label, as the names of groups do."""
    channels = range(observed.planes.shape[3])
    arrays = {
        "schema_version": np.array(SCHEMA_VERSION),
        "image_shape": np.array(observed.planes.shape),
        "runs": np.array([site.label for site, _ in runs]),
        "copy_of": np.array([[firsts.get(one, one) for one in channels] for firsts in observed.originals]),
    }
    for site, own in runs:
        place = {
            "place": (site.plane, site.channel),
            "window": astuple(site.tile.outer),
            "core": astuple(site.tile.core),
        }
        arrays |= {_prefix(site.label) + name: np.asarray(value) for name, value in {**own, **place}.items()}
    return arrays


def synthesise(arrays: Arrays, frame: FrameSpec) -> Floats:
    """The posterior mean, shaped (planes, rows, columns, channels); NaN where no chains ran."""
    from frameden.frames.subbands import synthesise_coefficients

    mean = np.zeros(arrays["image_shape"])
    covered = np.zeros(mean.shape, bool)
    for prefix in map(_prefix, arrays["runs"]):
        own = {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}
        tile, (plane, channel) = Tile(0, Window(*own["core"]), Window(*own["window"])), own["place"]
        # Under blur the frame covers a scene that is larger than the window.
        (top, left), (rows, columns) = own.get("corner", (0, 0)), tile.outer.shape
        tile.blend_into(mean[plane, :, :, channel], synthesise_coefficients(own, frame)[top:, left:][:rows, :columns])
        covered[plane, :, :, channel][tile.core.slices] = True
    mean[~covered] = np.nan
    mean = np.take_along_axis(mean, arrays["copy_of"][:, None, None, :], axis=3)
    return Banding(*arrays["banding"]).back(mean) if "banding" in arrays else mean


def _prefix(label: str) -> str:
    return f"{label}/" if label else ""
