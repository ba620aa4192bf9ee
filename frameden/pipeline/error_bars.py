"""The error of the image that is written: a map of it, and its predicted size. See docs/theory/error-bars.md."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from frameden.arrays import Floats, Window
from frameden.estimators.refined.volume.schedule import schedule_across
from frameden.estimators.risk.constants import fitted
from frameden.estimators.risk.level import Evidence, corrections, risks, unprobed_risks
from frameden.estimators.risk.residuals import REACH
from frameden.execution.journal import Journal
from frameden.execution.watching import Progress
from frameden.metrics import default_data_range, range_among
from frameden.noise.moments import is_random, true_law
from frameden.pipeline.estimates import copy_duplicates, refined_baseline
from frameden.pipeline.resolved import Resolved
from frameden.pipeline.result import Prediction
from frameden.pipeline.sampled_parts import SampledParts, sample_parts, sample_planes, sample_slabs
from frameden.pipeline.slabs import Slab
from frameden.pipeline.tasks import ProbeTask
from frameden.pipeline.tiles import split

STAGE = "error bars"
_PARTS, _PART_SIDE = 8, 144
_SLAB_PARTS, _SLAB_SIDE = 3, 64
_MAP_SIDE = 256
_FEWEST_SAMPLES = 1024
_FEW_IMPULSES = 0.01
# How far an estimate may stray beyond black and white, in sds of the noise.
_STRAY = 4.0


@dataclass(frozen=True)
class ErrorBars:
    planes: Floats
    predicted: Prediction | None = None
    doubt: str = ""
    """Why there is no prediction, and the bars are rough."""


def error_bars(resolved: Resolved, image: Floats, step: float, peak: float | None, journal: Journal) -> ErrorBars:
    """`step` is what the image will be rounded to, or 0. `peak` is the data range for PSNR, if it is known."""
    observed = resolved.observed
    if not any(resolved.channels):
        planes = observed.with_nan(np.zeros(image.shape, np.float32))
        return ErrorBars(planes, doubt="the image has no noise that is known, and was left as it came")
    with journal.timed(STAGE):
        refined = image if resolved.spec.estimator == "refined" else refined_baseline(resolved, journal)
        parts = sample_parts(resolved, refined, _PARTS, _PART_SIDE)
        evidence, factors, floors = _calibrated(parts, journal)
        planes, rmse, noise_rms = _map(parts, image, step, factors, floors, journal)
    if doubt := _doubt(parts, evidence, journal):
        return ErrorBars(planes, doubt=doubt)
    peak = peak or _data_range(resolved, image, noise_rms)
    psnr_db, gain_db = (20 * (math.log10(value) - math.log10(rmse)) for value in (peak, noise_rms))
    return ErrorBars(planes, Prediction(rmse, psnr_db, gain_db, peak))


def _calibrated(parts: SampledParts, journal: Journal) -> tuple[Evidence, Floats, Floats]:
    """With `corrections` for each plane and channel. Planes that had the help of neighbours get their own."""
    resolved, usual = parts.resolved, fitted()[1]
    noise, estimated = resolved.finding.noise, resolved.finding.estimated
    alone = [slab.planes[0] for slab in resolved.slabs if not slab.run]
    kinds = []
    if alone:
        places = (
            sample_planes(resolved, parts.image, alone, _PARTS, _PART_SIDE) if resolved.joining.runs else parts.places
        )
        kinds.append((alone, [(Slab((plane,)), window) for plane, window in places], usual))
    for character in sorted({run.character for run in resolved.joining.runs}):
        slabs = [slab for slab in resolved.slabs if slab.run and slab.run.character == character]
        ratio = schedule_across("gaussian", character).over_covariance or usual.over_covariance
        probed = sample_slabs(resolved, parts.image, slabs, _SLAB_PARTS, _SLAB_SIDE)
        kinds.append(
            ([plane for slab in slabs for plane in slab.planes], probed, replace(usual, over_covariance=ratio))
        )
    found, (factors, floors) = [], np.zeros((2, len(parts.image), parts.image.shape[3]))
    for planes, probed, constants in kinds:
        found.append(evidence := _evidence(parts, probed, journal))
        risk = risks(evidence, constants, estimated, noise.strength) if is_random(noise) else unprobed_risks(evidence)
        factors[planes], floors[planes] = corrections(evidence, risk, constants)
    return Evidence.total(found), factors, floors


def _evidence(parts: SampledParts, places: list[tuple[Slab, Window]], journal: Journal) -> Evidence:
    """For all the image's channels."""
    resolved, whole = parts.resolved, parts.resolved.observed.whole

    def make_task(slab: Slab, window: Window, name: str) -> ProbeTask:
        channels = list(resolved.channels[slab.planes[0]])
        # The probe's run is compared with this one, so they must be cut alike.
        uncut = window == whole and slab.stands_alone and len(slab.tiles(whole, resolved.spec.tiles.size, 0)) == 1
        image = parts.image[list(slab.planes)][:, :, :, channels] if uncut else None
        return ProbeTask(name, resolved.slab_problem(slab, window), image, parts.moments.select(channels))

    makers = {f"probe-{slab.name}-{one.top}-{one.left}": partial(make_task, slab, one) for slab, one in places}
    totals = np.zeros((len(Evidence._fields), parts.image.shape[3]))
    for (slab, _), sums in zip(places, journal.outcomes("probe", makers), strict=True):
        totals[:, resolved.channels[slab.planes[0]]] += sums
    return Evidence(*totals)


def _map(
    parts: SampledParts, image: Floats, step: float, factors: Floats, floors: Floats, journal: Journal
) -> tuple[Floats, float, float]:
    """The bars, and the root mean square errors of the image and of the input."""
    resolved, observed, (network, constants) = parts.resolved, parts.resolved.observed, fitted()
    unit = float(parts.moments.rms.max() or np.abs(parts.moments.brightness).max() or 1.0)
    bars = np.zeros(image.shape, resolved.spread_type)
    squares = np.zeros((len(image), 1, 2, image.shape[3]))
    tiles = split(observed.whole, _MAP_SIDE, REACH)
    places = [(plane, tile) for plane, channels in enumerate(resolved.channels) if channels for tile in tiles]
    for done, (plane, tile) in enumerate(places):
        journal.watcher.advance(Progress(STAGE, done / len(places)))
        residuals, channels = parts.residuals(plane, tile.outer), list(resolved.channels[plane])
        noise = np.square(residuals.sd / unit)
        typical = np.moveaxis(residuals.typical_errors(network), 0, 2)
        variance = noise * (typical * factors[plane, channels] + floors[plane, channels])
        noise += np.square(residuals.stripes / unit)
        if residuals.replaced is not None and residuals.replaced.any():
            variance += residuals.replaced * residuals.interpolation_errors(unit)
            noise += residuals.replaced * np.square((residuals.observation.values - residuals.image) / unit)
        known: Floats | float = (step / unit) ** 2 / 12
        if image is not parts.image:
            # The refined image is the best guess at the truth, so another's distance from it is error too.
            known += np.square((image[plane][tile.outer.slices][:, :, channels] - residuals.image) / unit)
        core, present = tile.core_in_outer, ~np.isnan(residuals.image)
        bars[plane][tile.core.slices][:, :, channels] = unit * np.sqrt(constants.width**2 * variance + known)[core]
        for index, term in enumerate((variance + known, noise)):
            squares[plane, 0, index, channels] += np.sum(term[core], axis=(0, 1), where=present[core])
    copy_duplicates(bars, resolved)
    copy_duplicates(squares, resolved)
    count = image.size
    if observed.missing is not None:
        bars[observed.missing] = np.nan
        count -= int(observed.missing.sum())
    rmse, noise_rms = unit * np.sqrt(squares.sum(axis=(0, 1, 3)) / count)
    return bars, float(rmse), float(noise_rms)


def _doubt(parts: SampledParts, evidence: Evidence, journal: Journal) -> str:
    finding = parts.resolved.finding
    law = true_law(finding.noise)
    flaws = parts.resolved.observed.flaws
    replaced = flaws.outliers.mean() if flaws and flaws.outliers is not None else 0.0
    striped = flaws is not None and bool(flaws.row_offsets.any() or flaws.column_offsets.any())
    reasons = {
        "the noise model is in doubt (see the warning)": any(one.topic == "noise" for one in journal.findings),
        "too few samples have noise that is free of the file's limits": evidence.count.sum() < _FEWEST_SAMPLES,
        "the noise is no more than the input's own rounding": parts.is_only_rounding,
        f"the error of {law.kind} samples is a function of the image, which no probe can measure": not is_random(law),
        "correlated noise is known only roughly from one image": finding.estimated and law.correlation is not None,
        "the impulses that were missed do not show": replaced > _FEW_IMPULSES,
        "what is left of the stripes does not show": striped,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def _data_range(resolved: Resolved, image: Floats, noise_rms: float) -> float:
    """As for a reference, which would not stray beyond black and white as its estimate does."""
    observed = resolved.observed
    if observed.integer and observed.limits:
        return observed.limits[1] - observed.limits[0]
    low, high = range_among(image, np.isfinite(image) if observed.missing is None else ~observed.missing)
    for white in (1.0, 255.0):
        stray = min(_STRAY * noise_rms, white / 4)
        if low >= -stray and white / 16 <= high <= white + stray:
            return white
    return default_data_range(np.array([low, high]))
