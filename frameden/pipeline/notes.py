"""What the report says of where the model only approximates the data, and of what was left as it came."""

from collections.abc import Iterator

import numpy as np

from frameden.estimators.interface import TOKEN_NOISE
from frameden.pipeline.chain_plan import ChainPlan
from frameden.pipeline.repairing import Work
from frameden.pipeline.request import unused_model


def notes_on(work: Work, plan: ChainPlan, is_denoising: bool) -> Iterator[str]:
    observed, replaced, drawn = work.observed, work.repaired.replaced, work.repaired.drawn
    if is_denoising and (unused := unused_model(work.request.spec)):
        yield unused
    if plan.sites:
        yield from _on_chains(work, plan)
    if any(channel != original for originals in observed.originals for channel, original in originals.items()):
        yield "Channels that were equal were denoised once, and are still equal."
    if any(len(originals) < observed.planes.shape[3] for originals in observed.originals):
        yield "Constant channels were left as they came."
    if replaced is not None:
        count, pixels = int(replaced.sum()), int(replaced.any(axis=3).sum())
        samples = f"{count} sample{'s' * (count != 1)}" + (f" in {pixels} pixels" if pixels < count else "")
        yield f"Impulses: {samples} ({100 * count / replaced.size:.2g}%) gave way to what their neighbours predict."
    if drawn is not None:
        yield f"{drawn.sum()} pixels of exactly flat areas, such as borders and captions, were left as they came."
    if observed.missing is not None:
        yield f"{np.count_nonzero(observed.missing)} missing or masked samples were left as they came."


def _on_chains(work: Work, plan: ChainPlan) -> Iterator[str]:
    from frameden.frames.build import fitting_levels

    noise, frame = work.finding.noise, work.spec.frame
    if all(map(noise.law.is_noiseless, range(work.observed.planes.shape[3]))):
        yield (
            "There is no other noise, which the chains need. They take the repaired image to have Gaussian noise of "
            f"{TOKEN_NOISE:.0%} of its standard deviation."
        )
    else:
        yield from noise.law.traits.stand_ins
        if noise.impulses:
            yield "The chains take the samples judged to be impulses as missing, and that judgement as certain."
        if noise.stripes:
            yield "The chains see the image less its estimated stripes, so std.tif leaves out the error in those."
    if blur := work.repaired.blur:
        yield "Under blur the chains take the noise as Gaussian and independent, and saturated samples as they stand."
        if blur.misfit is not None:
            yield "The chains take what the PSF leaves unexplained as white noise."
    if plan.joined:
        yield (
            "The chains are two-dimensional: each ran on one plane and knows nothing of its neighbours. "
            "That holds for the hyper-parameters, mean.tif and std.tif."
        )
    if frame.kind != "matrix" and (levels := fitting_levels(frame, plan.sites[0].tile.outer.shape)) < frame.levels:
        yield f"The image is too small for {frame.levels} levels, so the frame has {levels}."
