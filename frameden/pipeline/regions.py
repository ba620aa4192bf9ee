"""Each region's sum, with an interval. It is the posterior's where that can be trusted, and else the samples'.

The samples' own sum is unbiased, and its variance follows from the noise alone, whatever the scene is.
"""

import math

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.execution.journal import Journal
from frameden.findings import Finding
from frameden.noise.grain import Grain, blur_taps, layer_covariances
from frameden.noise.keys import of_channel
from frameden.noise.likelihood import Gaussian
from frameden.pipeline.chains import Sampled
from frameden.pipeline.cutter import Slab
from frameden.pipeline.repairing import Work
from frameden.pipeline.result import Region
from frameden.samples.maps import Regions

_Z = 1.959964
_SURPRISE, _WORTH_HEEDING = 3.0, 1.3
"""In standard errors; and the least mean square of the posterior's corrections, over what it expects of them."""
_LEAST_CORRECTION = 0.2
"""Of the raw variance. The difference of two variances that are nearly equal is mostly the chains' own error."""
_BLOCK = (Grain(width=8 / math.sqrt(4 * math.pi)),)
"""Errors that are the same over about 8x8 pixels, as a JPEG's may be."""
_ON_RAW = "regions.csv holds the samples' own sums, with the noise's variance, for {} of {} rows: {}."
_ON_POSTERIOR = (
    "regions.csv holds the posterior's sums for {} of {} rows, which rest on the prior as well as the noise."
)


def measure_regions(work: Work, regions: Regions, sampled: Sampled, journal: Journal) -> tuple[Region, ...]:
    observed, count = work.observed, len(regions.labels)
    totals, is_white = np.zeros((6, count, observed.planes.shape[3])), True
    for plane, channel in np.ndindex(len(observed.planes), observed.planes.shape[3]):
        index = regions.places[plane, :, :, channel]
        index = index if observed.missing is None else np.where(observed.missing[plane, :, :, channel], -1, index)
        if (inside := index >= 0).any():
            values, sds, grain = _samples(work, plane, channel)
            mean = values if sampled.mean is None else sampled.mean[plane, :, :, channel]
            at_limit = np.isin(observed.planes[plane, :, :, channel], (observed.limits or ())[1:])
            own = [np.bincount(index[inside], one[inside], count) for one in (inside, values, mean, at_limit)]
            variances = _variances(index, count, sds, grain) + _of_stripes(work, index, count, channel)
            totals[:, :, channel] += np.array([*own, variances, own[0] > 0])
            is_white &= grain is None
    pixels, raw, posterior, saturated, raw_variance, planes = totals
    variance, rhat, covered = sampled.regions if sampled.regions is not None else np.zeros((3, *raw.shape))
    surprise = (raw - posterior) ** 2 / np.maximum(raw_variance - variance, _LEAST_CORRECTION * raw_variance + 1e-300)
    usable = pixels > 0

    def fall_back(where: Mask | bool, why: str) -> None:
        if (fallen := np.count_nonzero(usable & where)) and observed.blur:
            journal.warn(Finding("regions", f"the intervals of {fallen} regions are rough: {why}"))
        elif fallen:
            journal.warn(Finding("note", _ON_RAW.format(fallen, raw.size, why)))
            usable[usable & where] = False

    fall_back(covered < pixels, "the chains did not cover them")
    fall_back(not is_white or bool(work.finding.noise.stripes), "the chains only approximate this kind of noise")
    fall_back(planes > 1, "they span several planes, and the chains take each alone")
    if usable.any() and not observed.blur:
        # Stars, for one, are all shrunk more than the model expects, though few of them are so by much.
        as_a_whole = surprise[usable].mean() > max(1 + _SURPRISE * math.sqrt(2 / usable.sum()), _WORTH_HEEDING)
        fall_back(as_a_whole | (surprise > _SURPRISE**2), "the prior does not suit them")
    if usable.any():
        journal.warn(Finding("note", _ON_POSTERIOR.format(usable.sum(), raw.size)))
    if saturated.any():
        journal.warn(
            Finding("regions", f"{np.count_nonzero(saturated)} regions hold saturated samples, and may be too low")
        )
    if work.finding.is_in_doubt or (work.finding.is_inexact and not is_white):
        rough = "the regions' intervals are rough, since this noise is known only roughly: state it if you can"
        journal.warn(Finding("regions", rough))
    sums, sds = np.where(usable, posterior, raw), np.sqrt(np.where(usable, variance, raw_variance))
    rhat = np.where(usable, rhat, np.nan)
    return tuple(
        _row(int(regions.labels[at[0]]), at[1], int(pixels[at]), float(sums[at]), float(sds[at]), float(rhat[at]))
        for at in np.ndindex(raw.shape)
    )


def _row(label: int, channel: int, pixels: int, total: float, sd: float, rhat: float) -> Region:
    mean, mean_sd = (total / pixels, sd / pixels) if pixels else (math.nan, math.nan)
    basis = "samples" if math.isnan(rhat) else "posterior"
    return Region(label, channel, pixels, total, sd, total - _Z * sd, total + _Z * sd, mean, mean_sd, rhat, basis)


def _samples(work: Work, plane: int, channel: int) -> tuple[Floats, Floats, tuple[Grain, ...] | None]:
    """Without any bias that the law knows of; each one's sd; and the noise's correlation."""
    problem = work.problem(Slab((plane,)), work.observed.whole, (channel,))
    stored, likelihood = problem.observed.planes[0, :, :, 0].astype(float), problem.samples()
    sd: Floats | float = likelihood.sd
    grain = None
    if isinstance(likelihood, Gaussian):
        sd, grain = likelihood.own_sigma, likelihood.grain if work.law.traits.is_random else _BLOCK
    sds = np.broadcast_to(np.nan_to_num(sd) * (not problem.law.is_noiseless(0)), stored.shape)
    return np.where(np.isnan(likelihood.values), stored, likelihood.values), sds, grain


def _variances(index: Ints, count: int, sds: Floats, grain: tuple[Grain, ...] | None) -> Floats:
    """Of each region's sum. A layer of grain is blurred white noise, so the sum weighs that by the blurred region."""
    if grain is None:
        return np.bincount(index[index >= 0], sds[index >= 0] ** 2, count).astype(float)
    from scipy.ndimage import find_objects
    from scipy.signal import fftconvolve

    blurs, variances = [np.outer(*map(blur_taps, layer.widths)) for layer in grain], np.zeros(count)
    for region, box in enumerate(find_objects(index + 1)):
        if box:
            energies = [np.sum(fftconvolve(sds[box] * (index[box] == region), blur) ** 2) for blur in blurs]
            variances[region] = layer_covariances(grain, 1)[:, 0, 0] @ energies
    return variances


def _of_stripes(work: Work, index: Ints, count: int, channel: int) -> Floats:
    """What is left of them does not show, so they count in full."""
    stripes, variances = work.finding.noise.stripes, np.zeros(count)
    for name, lines in (("rows", index), ("columns", index.T)):
        if stripes and stripes.stripes in (name, "both"):
            variances += sum(np.bincount(line[line >= 0], minlength=count) ** 2 for line in lines)
    return variances * of_channel(stripes.stripe_sd, channel) ** 2
