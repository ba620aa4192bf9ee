"""From samples and their noise to the refined estimate: a route for each form in which a law presents itself."""

from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.interface import Effort, Estimate, Estimator, Problem
from frameden.estimators.refined.additive import refine_additive
from frameden.estimators.refined.planes import Planes, Stages
from frameden.noise.filtering import Additive, Compression, Enlarged, Filtering, Mapped, Skewed, Stabilised
from frameden.patches.workplace import Workplace

HALO = 56
"""The overlap, in pixels, with which tiles agree with the whole image."""


def refine(planes: Planes, noise: Filtering, place: Workplace) -> Stages:
    """A route is imported only when it is taken, since a short run would notice."""
    match noise:
        case Additive():
            return refine_additive(planes, noise, place)
        case Stabilised():
            from frameden.estimators.refined.stabilised import refine_stabilised

            return refine_stabilised(planes, noise, place)
        case Skewed():
            from frameden.estimators.refined.skewed import refine_skewed

            return refine_skewed(planes, noise, place)
        case Mapped():
            from frameden.estimators.refined.whitened import refine_whitened

            return refine_whitened(planes, noise, place)
        case Enlarged():
            return _refine_phases(planes, noise, place)
        case Compression():
            return _refine_compressed(planes, noise, place)


def _refine_phases(planes: Planes, noise: Enlarged, place: Workplace) -> Stages:
    """Each set of samples `pitch` apart is an image of its own."""
    image, pitch = np.empty(planes.values.shape), noise.pitch
    phases = list(np.ndindex(*np.minimum(pitch, image.shape[2:])))
    for index, (down, across) in enumerate(phases):
        at = np.s_[..., down::pitch, across::pitch]
        phase = Planes(planes.values[at], planes.limits, None if planes.factors is None else planes.factors[at])
        _, image[at] = refine(phase, noise.noise, place.reduced(pitch).part(index, len(phases))).popitem()
    return {"nonlocal": _evened(image, pitch) if isinstance(noise.noise, Skewed) else image}


def _evened(image: Floats, pitch: int) -> Floats:
    """Averaged over one period, since under strong noise the phases disagree. Blank and missing samples stay."""
    from scipy.ndimage import correlate1d

    taps, known = np.convolve(np.ones(pitch), np.ones(2 - pitch % 2)), image > 0
    sums, counts = (correlate1d(correlate1d(np.where(known, one, 0.0), taps, 2), taps, 3) for one in (image, 1.0))
    return np.divide(sums, counts, out=image, where=known)


def _refine_compressed(planes: Planes, noise: Compression, place: Workplace) -> Stages:
    """White noise is removed with the compression, and any other afterwards."""
    from frameden.estimators.refined.jpeg.restoration import restore

    # Missing samples stay NaN.
    image = restore(noise, planes.values.shape[2:], place.part(0, 2) if noise.rest else place) + 0 * planes.values
    if noise.rest is None:
        return {"intervals": image}
    _, rest = refine(replace(planes, values=image), noise.rest, place.part(1, 2)).popitem()
    return {"intervals": image, "nonlocal": rest}


def _estimate(problem: Problem, effort: Effort) -> Estimate:
    observed, law = problem.observed, problem.law
    values = observed.with_nan(observed.planes.astype(np.float64))
    counts = np.count_nonzero(~np.isnan(values), axis=(1, 2))
    noisy = [channel for channel, count in enumerate(counts.sum(axis=0)) if count and not law.is_noiseless(channel)]
    if not noisy:
        return Estimate(values)
    place = Workplace(problem.stack, observed.origin, law.chroma_strength**2, effort.jobs, effort.progress)
    if observed.blur:
        from frameden.estimators.refined.blurred import refine_blurred

        stages = {"nonlocal": refine_blurred(problem.select(noisy), place)}
    else:
        fullest = observed.observation(int(counts[:, noisy].min(axis=1).argmax())).select(noisy)
        factors = None if fullest.factors is None else fullest.factors[:, :, 0]
        if observed.factors is not None:
            factors = np.moveaxis(observed.factors, 3, 0)[noisy]
        planes = Planes(np.moveaxis(values, 3, 0)[noisy], fullest.range, factors)
        stages = refine(planes, law.select(noisy).filtering(fullest), place)
    for name, refined in stages.items():
        stages[name] = values.copy()
        stages[name][..., noisy] = np.moveaxis(refined, 0, 3)
    return Estimate(stages.popitem()[1], stages)


_DESCRIPTION = "the refined estimate: a non-local model of similar patches, held to the noise law"
ESTIMATOR = Estimator(_estimate, _DESCRIPTION, "optional", HALO, joins_planes=True)
