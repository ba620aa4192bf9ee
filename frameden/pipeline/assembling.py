"""The last step: put back what was left alone, judge the image, and say what was done."""

from typing import Any

import numpy as np

from frameden.arrays import Floats, Window
from frameden.execution.journal import Journal
from frameden.findings import coded
from frameden.noise.level_map import LevelMap
from frameden.noise.octaves import cells_in
from frameden.pipeline.chain_plan import ChainPlan
from frameden.pipeline.chains import Sampled
from frameden.pipeline.coefficients import gather_coefficients
from frameden.pipeline.cutting import Pieces
from frameden.pipeline.notes import notes_on
from frameden.pipeline.regions import measure_regions
from frameden.pipeline.repairing import Work
from frameden.pipeline.restoring import Restored
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.rounding import rounding_warnings
from frameden.pipeline.scoring import check_bars, score
from frameden.pipeline.thinning import equal_draws


def assemble(pieces: Pieces, restored: Restored, journal: Journal) -> DenoiseResult:
    work, request, image = pieces.work, pieces.work.request, restored.image
    for planes in (image, *restored.stages.values()):
        work.put_back_the_rest(planes)
    journal.warn(*coded("rounding", rounding_warnings(work, image, request.rounding)))
    metrics = {}
    if request.reference is not None:
        with journal.timed("metrics"):
            metrics = score(request.observed, request.reference, restored.stages, image, request.rounding)
    # They are as large as the image, and the error bars need the room.
    restored.stages.clear()
    peak = metrics["result"].data_range if metrics else None
    errors = _error_fields(pieces, image, peak, journal) if request.wants.error_bars else {}
    regions = request.regions and measure_regions(work, request.regions, restored.sampled, journal)
    shared = _shared_fields(work, pieces.chains, restored.sampled, journal, is_denoising=True)
    draws = _draws(work, restored.sampled, image) if request.draws else None
    return DenoiseResult(
        planes=image, metrics=metrics, psrf=shared["image_psrf"], regions=regions, draw_planes=draws, **errors, **shared
    )


def _draws(work: Work, sampled: Sampled, image: Floats) -> Floats:
    if sampled.deviations is None or sampled.mean is None:
        # There was no noise.
        return np.repeat(image[None].astype(np.float32), work.request.draws, axis=0)
    for draw in sampled.deviations:
        draw += sampled.mean
        work.put_back_the_rest(draw)
    return sampled.deviations


def assemble_hyper(work: Work, plan: ChainPlan, sampled: Sampled, journal: Journal) -> HyperResult:
    journal.warn(*coded("group", sampled.hyper_warnings))
    return HyperResult(psrf=_worst(sampled.hyper_psrfs), **_shared_fields(work, plan, sampled, journal))


def _error_fields(pieces: Pieces, image: Floats, peak: float | None, journal: Journal) -> dict[str, Any]:
    from frameden.pipeline.error_bars import error_bars

    reference, rounding = pieces.work.request.reference, pieces.work.request.rounding
    bars = error_bars(pieces, image, rounding.step if rounding else 0.0, peak, journal)
    check = check_bars(reference, image, bars.planes, rounding) if reference and bars.planes is not None else None
    return {"error_planes": bars.planes, "predicted": bars.predicted, "error_doubt": bars.doubt, "error_check": check}


def _shared_fields(
    work: Work, plan: ChainPlan, sampled: Sampled, journal: Journal, is_denoising: bool = False
) -> dict[str, Any]:
    """The fields that both kinds of result have."""
    if sampled.mean is not None and sampled.std is not None:
        work.put_back_the_rest(sampled.mean)
        work.copy_duplicates(sampled.std)
    groups, notes = coded("group", sampled.hyper_warnings), coded("note", notes_on(work, plan, is_denoising))
    return {
        "spec": work.spec,
        "shape": work.request.shape,
        "noise_description": work.finding.description,
        "blur_description": work.request.blur_description,
        "noise_estimated": work.finding.estimated,
        "noise_sd": work.finding.sd,
        "level_ratio": work.finding.level_ratio,
        "posteriors": equal_draws(sampled.posteriors),
        "coverage": plan.coverage,
        "replaced_planes": work.repaired.replaced,
        "level_factors": _level_factors(work),
        "std_planes": sampled.std,
        "mean_planes": sampled.mean,
        "coefficients": gather_coefficients(work.observed, sampled.coefficients) if sampled.coefficients else None,
        "converged": all(sampled.converged) if sampled.converged else None,
        "iterations": sampled.iterations,
        "image_psrf": _worst(sampled.image_psrfs),
        "mmse_predicted_rmse": None if work.finding.is_contradicted else sampled.predicted_rmse(work.law.strength),
        "findings": tuple(dict.fromkeys([*journal.findings, *groups, *notes])),
        "timings": journal.timings,
    }


def _level_factors(work: Work) -> Floats | None:
    uneven, (rows, columns) = work.repaired.uneven, cells_in(work.observed.whole.shape)
    if isinstance(uneven, LevelMap):
        return uneven.factors
    return uneven.factors_in(Window(0, rows, 0, columns), Window(0, rows, 0, columns)) if uneven else None


def _worst(psrfs: list[float]) -> float | None:
    return float(np.fmax.reduce(psrfs)) if psrfs else None
