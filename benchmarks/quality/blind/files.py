"""Files from real instruments. Few have a truth, so each is measured by what it does have."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter, minimum_filter
from scipy.stats import trim_mean

from benchmarks.quality.blind.runs import (
    FOUND,
    Map,
    Rows,
    command,
    denoise_file,
    denoised_file,
    gain,
    name_of,
    planes_of,
    truth_of,
)
from frameden.images import IMAGE_SUFFIXES

REPEATS = {"twophoton": 20, "fmri_zero_row": 24, "dwi_zero_border": 14, "asl": 4}
"""How many times the planes show their scene."""
BACKGROUND_ONLY = {"dwi_zero_border": 0.3}
"""Where the tissue differs between planes, only this darkest share of the pixels is a repeat."""
STRIPED = ("thermal", "thermal_heavy")
DOT_HEIGHT = 10


class Outcome(NamedTuple):
    """Arrays have four axes."""

    name: str
    before: np.ndarray
    after: np.ndarray
    noise: str
    measures: str = ""


def outcomes(folder: Path, each: Map) -> list[Outcome]:
    paths = (path for path in sorted(folder.iterdir()) if path.name.endswith(tuple(IMAGE_SUFFIXES)))
    return list(each(_outcome, [path for path in paths if ".clean." not in path.name]))


def table(found: list[Outcome]) -> Rows:
    yield ["file", "rms removed", "measures", FOUND]
    for one in found:
        yield [one.name, f"{np.sqrt(np.nanmean((one.before - one.after) ** 2)):.4g}", one.measures, one.noise]


def stripe_sd(image: np.ndarray) -> float:
    """Of the columns' offsets. Trimming leaves out the scene's edges, and the blur its slow changes."""
    offsets = np.cumsum(trim_mean(np.diff(image, axis=1), 0.25, axis=0))
    return float(np.std(offsets - gaussian_filter1d(offsets, 8)))


def dots(image: np.ndarray) -> int:
    """How many pixels stand `DOT_HEIGHT` grey levels above or below all their neighbours."""
    around = np.arange(9).reshape(3, 3) != 4
    highest, lowest = (extreme(image, footprint=around, mode="mirror") for extreme in (maximum_filter, minimum_filter))
    return int(np.count_nonzero(np.maximum(image - highest, lowest - image) > DOT_HEIGHT))


def _outcome(path: Path) -> Outcome:
    name, before = name_of(path), planes_of(path)
    if name in REPEATS:
        return _against_repeats(path, before)
    after, noise = denoised_file(path)
    measures = ""
    if truth := truth_of(path):
        measures = f"gain {gain(after, before, planes_of(truth)):z.2f} dB"
    elif name in STRIPED:
        was, now = before[0, :, :, 0], after[0, :, :, 0]
        share = stripe_sd(now) / stripe_sd(was)
        measures = f"{share:.0%} left of stripes of {stripe_sd(was):.1f}; dots {dots(was)} -> {dots(now)}"
    return Outcome(name, before, after, noise, measures)


def _against_repeats(path: Path, before: np.ndarray) -> Outcome:
    """A law's level is no single number, so the noise that was found is drawn anew and measured as the file's is."""
    name = name_of(path)
    with tempfile.TemporaryDirectory() as folder:
        output, redrawn = Path(folder, "out.tif"), Path(folder, "redrawn.tif")
        after, noise = denoise_file(path, output)
        command("simulate", output, "-c", Path(folder, "out.report", "spec.yaml"), "-o", redrawn)
        drawn = planes_of(redrawn) - after
    given, drawn, removed = (planes.reshape(REPEATS[name], -1) for planes in (before, drawn, before - after))
    chosen, brightness = (given != 0).all(axis=0), given.mean(axis=0)
    chosen &= brightness <= np.quantile(brightness[chosen], BACKGROUND_ONLY.get(name, 1))
    shown, level = (np.median(repeats[:, chosen].std(axis=0, ddof=1)) for repeats in (given, drawn))
    measures = f"level {level:.3g}, repeats {shown:.3g} ({level / shown:.0%})"
    if power := np.mean(removed[:, chosen] ** 2):
        # Noise is new in each repeat, so what the removed parts have in common was the scene. Where next to nothing
        # is removed, the share is high all the same.
        measures += f"; {np.mean((removed[1:] * removed[:-1])[:, chosen]) / power:z.0%} of the removed recurs"
    return Outcome(name, before, after, noise, measures)
