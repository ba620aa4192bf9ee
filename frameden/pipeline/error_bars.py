"""The error of the image that is written: a map of it, and its predicted size. See docs/theory/error-bars.md."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from frameden.arrays import Floats, Window
from frameden.estimators.refined.schedule import schedule_for
from frameden.execution.journal import Journal
from frameden.execution.watching import Progress
from frameden.identify.checking import as_measured
from frameden.identify.finding import NoiseFinding
from frameden.metrics import default_data_range, range_among
from frameden.pipeline.cutter import Slab, split
from frameden.pipeline.cutting import Pieces
from frameden.pipeline.repairing import Work
from frameden.pipeline.restoring import estimate_by_tiles
from frameden.pipeline.result import Prediction
from frameden.pipeline.sampled_parts import SampledParts, sample_parts, sample_planes, sample_slabs
from frameden.pipeline.tasks import ProbeTask
from frameden.uncertainty.constants import fitted
from frameden.uncertainty.level import Evidence, bears_out_the_level, corrections, risks, unprobed_risks
from frameden.uncertainty.residuals import REACH

STAGE = "error bars"
_PARTS, _PART_SIDE = 8, 144
_SLAB_PARTS, _SLAB_SIDE = 3, 64
_MAP_SIDE = 256
_FEWEST_SAMPLES = 1024
_FEW_IMPULSES = 0.01
_CONFIRMED, _NEAR = 0.02, 0.05
"""How far the measured level may be from a stated one, for that to count as exact, or as good as an estimate."""
# How far an estimate may stray beyond black and white, in sds of the noise.
_STRAY = 4.0


@dataclass(frozen=True)
class ErrorBars:
    planes: Floats | None
    predicted: Prediction | None = None
    doubt: str = ""
    """Why there is no prediction, and the bars are rough."""


def error_bars(pieces: Pieces, image: Floats, step: float, peak: float | None, journal: Journal) -> ErrorBars:
    """`step` is what the image will be rounded to, or 0. `peak` is the data range for PSNR, if it is known."""
    work, observed = pieces.work, pieces.work.observed
    if (finding := _as_measured(work.finding)) is None:
        return ErrorBars(None, doubt="the image contradicts the stated level (see the warning)")
    if not any(work.channels):
        planes = observed.with_nan(np.zeros(image.shape, np.float32))
        return ErrorBars(planes, doubt="the image has no noise that is known, and was left as it came")
    pieces = replace(pieces, work=(work := replace(work, finding=finding)))
    with journal.timed(STAGE):
        refined = image
        if work.spec.estimator != "refined":
            work.put_back_the_rest(refined := estimate_by_tiles(pieces, "refined", False, journal).image)
        if work.observed.blur:
            return ErrorBars(_under_blur(pieces, image, refined, step), doubt="what the blur erased does not show")
        parts = sample_parts(work, refined, _PARTS, _PART_SIDE)
        evidence, factors, floors, level_fits = _calibrated(parts, pieces.slabs, journal)
        planes, rmse, noise_rms = _map(parts, image, step, factors, floors, journal)
    if doubt := _doubt(parts, evidence, level_fits):
        return ErrorBars(planes, doubt=doubt)
    peak = peak or _data_range(work, image, noise_rms)
    psnr_db, gain_db = (20 * (math.log10(value) - math.log10(rmse)) for value in (peak, noise_rms))
    return ErrorBars(planes, Prediction(rmse, psnr_db, gain_db, peak))


def _as_measured(finding: NoiseFinding) -> NoiseFinding | None:
    """With the measured level in place of one that it contradicts. None if the error bars cannot allow for that."""
    if not finding.is_contradicted:
        return finding
    law = as_measured(finding.noise.law, finding.level_ratio or 0.0)
    return replace(finding, noise=replace(finding.noise, law=law)) if law else None


def _under_blur(pieces: Pieces, image: Floats, refined: Floats, step: float) -> Floats:
    from frameden.uncertainty import blurred

    work, bars = pieces.work, np.zeros(image.shape, pieces.work.spread_type)
    for slab in pieces.slabs:
        for tile in slab.tiles(work.observed.whole, _MAP_SIDE * 2, blurred.REACH):
            problem, channels = work.problem(slab, tile.outer), list(work.channels[slab.planes[0]])
            written, best = (one[:, *tile.outer.slices][list(slab.planes)][..., channels] for one in (image, refined))
            sds = np.hypot(blurred.error_sds(problem, problem.observed.with_nan(best)), written - best)
            for plane, share, values in zip(slab.planes, slab.shares, np.hypot(sds, step / 12**0.5), strict=True):
                bars[plane][tile.core.slices][:, :, channels] += share * values[tile.core_in_outer]
    work.copy_duplicates(bars)
    return work.observed.with_nan(bars)


def _calibrated(parts: SampledParts, slabs: list[Slab], journal: Journal) -> tuple[Evidence, Floats, Floats, bool]:
    """With `corrections` for each plane and channel, and whether the level is exact enough to predict from.

    Planes that had the help of neighbours get corrections of their own.
    """
    work, usual = parts.work, fitted()[1]
    law, kinds = work.law, []
    if alone := [slab.planes[0] for slab in slabs if not slab.is_joined]:
        places = sample_planes(work, parts.image, alone, _PARTS, _PART_SIDE)
        kinds.append((alone, [(Slab((plane,)), window) for plane, window in places], usual))
    for character in sorted({slab.stack.character for slab in slabs if slab.is_joined}):
        alike = [slab for slab in slabs if slab.is_joined and slab.stack.character == character]
        ratio = schedule_for("gaussian", character).over_covariance or usual.over_covariance
        probed = sample_slabs(work, parts.image, alike, _SLAB_PARTS, _SLAB_SIDE)
        kinds.append(([one for slab in alike for one in slab.planes], probed, replace(usual, over_covariance=ratio)))
    found, (factors, floors) = [], np.zeros((2, len(parts.image), parts.image.shape[3]))
    # Both tests of the level suppose noise that is white, even and nearly symmetric.
    traits, is_even = law.traits, not work.repaired.uneven and work.observed.sds is None
    is_plain = is_even and not (traits.has_grain or traits.is_enlarged or traits.is_multiplicative)
    is_exact = is_plain and not work.finding.is_inexact and law.strength == law.chroma_strength == 1
    apart = abs((work.finding.level_ratio or 1) - 1)
    level_fits = is_exact or not is_plain or apart < _NEAR
    for planes, probed, constants in kinds:
        found.append(evidence := _evidence(parts, probed, journal))
        if law.traits.is_random:
            is_off = is_exact and apart > _CONFIRMED and not bears_out_the_level(evidence, constants)
            risk = risks(evidence, constants, work.finding.is_inexact, law.strength, is_off)
            level_fits &= not is_off
        else:
            risk = unprobed_risks(evidence)
        factors[planes], floors[planes] = corrections(evidence, risk, constants)
    return Evidence.total(found), factors, floors, level_fits


def _evidence(parts: SampledParts, places: list[tuple[Slab, Window]], journal: Journal) -> Evidence:
    """For all the image's channels."""
    work, whole = parts.work, parts.work.observed.whole

    def make_task(slab: Slab, window: Window, name: str) -> ProbeTask:
        channels = list(work.channels[slab.planes[0]])
        # The probe's run is compared with this one, so they must be cut alike.
        uncut = window == whole and slab.stands_alone and len(work.tiles(slab, 0)) == 1
        image = parts.image[list(slab.planes)][:, :, :, channels] if uncut else None
        return ProbeTask(name, work.problem(slab, window), image, parts.moments.select(channels))

    makers = {f"probe-{slab.name}-{one.top}-{one.left}": partial(make_task, slab, one) for slab, one in places}
    totals = np.zeros((len(Evidence._fields), parts.image.shape[3]))
    for (slab, _), sums in zip(places, journal.outcomes("probe", makers), strict=True):
        totals[:, work.channels[slab.planes[0]]] += sums
    return Evidence(*totals)


def _map(
    parts: SampledParts, image: Floats, step: float, factors: Floats, floors: Floats, journal: Journal
) -> tuple[Floats, float, float]:
    """The bars, and the root mean square errors of the image and of the input."""
    work, observed, (network, constants) = parts.work, parts.work.observed, fitted()
    unit = float(parts.moments.rms.max() or np.abs(parts.moments.brightness).max() or 1.0)
    bars = np.zeros(image.shape, work.spread_type)
    squares = np.zeros((len(image), 1, 2, image.shape[3]))
    tiles = split(observed.whole, _MAP_SIDE, REACH)
    places = [(plane, tile) for plane, channels in enumerate(work.channels) if channels for tile in tiles]
    for done, (plane, tile) in enumerate(places):
        journal.watcher.advance(Progress(STAGE, done / len(places)))
        residuals, channels = parts.residuals(plane, tile.outer), list(work.channels[plane])
        noise = np.square(residuals.sd / unit)
        typical = np.moveaxis(residuals.typical_errors(network), 0, 2)
        variance = noise * (typical * factors[plane, channels] + floors[plane, channels])
        if work.repaired.planes is not observed.planes:
            stored = observed.cut([plane], tile.outer, channels).observation().values
            noise += np.square((stored - residuals.observation.values) / unit)
        if residuals.replaced is not None and residuals.replaced.any():
            variance += residuals.replaced * residuals.interpolation_errors(unit)
        known: Floats | float = (step / unit) ** 2 / 12
        if image is not parts.image:
            # The refined image is the best guess at the truth, so another's distance from it is error too.
            known += np.square((image[plane][tile.outer.slices][:, :, channels] - residuals.image) / unit)
        core, present = tile.core_in_outer, ~np.isnan(residuals.image)
        bars[plane][tile.core.slices][:, :, channels] = unit * np.sqrt(constants.width**2 * variance + known)[core]
        for index, term in enumerate((variance + known, noise)):
            squares[plane, 0, index, channels] += np.sum(term[core], axis=(0, 1), where=present[core])
    work.copy_duplicates(bars)
    work.copy_duplicates(squares)
    count = image.size
    if observed.missing is not None:
        bars[observed.missing] = np.nan
        count -= int(observed.missing.sum())
    rmse, noise_rms = unit * np.sqrt(squares.sum(axis=(0, 1, 3)) / count)
    return bars, float(rmse), float(noise_rms)


def _doubt(parts: SampledParts, evidence: Evidence, level_fits: bool) -> str:
    finding, law, replaced = parts.work.finding, parts.work.law, parts.work.repaired.replaced
    traits = law.traits
    reasons = {
        "the noise model is in doubt (see the warning)": finding.is_in_doubt,
        "there are too few samples, or too few whose noise is free of the file's limits": evidence.count.sum()
        < _FEWEST_SAMPLES,
        "the noise is no more than the input's own rounding": parts.is_only_rounding,
        f"the error of {law.kind} samples is a function of the image, which no probe can measure": not traits.is_random,
        "correlated noise is known only roughly from one image": finding.is_inexact and traits.has_grain,
        "the impulses that were missed do not show": replaced is not None and replaced.mean() > _FEW_IMPULSES,
        "what is left of the stripes does not show": finding.noise.stripes,
        "the stated level is not exact enough, and even a few percent would matter": not level_fits,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def _data_range(work: Work, image: Floats, noise_rms: float) -> float:
    """As for a reference, which would not stray beyond black and white as its estimate does."""
    observed = work.observed
    if observed.integer and observed.limits:
        return observed.limits[1] - observed.limits[0]
    low, high = range_among(image, np.isfinite(image) if observed.missing is None else ~observed.missing)
    for white in (1.0, 255.0):
        stray = min(_STRAY * noise_rms, white / 4)
        if low >= -stray and white / 16 <= high <= white + stray:
            return white
    return default_data_range(np.array([low, high]))
