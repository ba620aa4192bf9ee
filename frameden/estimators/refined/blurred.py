"""Refinement under blur: the loop of `propagation.py`, with a data step that inverts the PSF."""

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.interface import Problem
from frameden.estimators.refined.blur_step import BlurredSamples, BlurStep
from frameden.estimators.refined.channel_groups import related_channels
from frameden.estimators.refined.propagation import propagate
from frameden.estimators.refined.schedule import schedule_for
from frameden.patches.denoiser import denoise
from frameden.patches.workplace import Workplace
from frameden.samples.components import FEWEST_CHANNELS


def refine_blurred(problem: Problem, place: Workplace) -> Floats:
    """Shaped (channels, planes, rows, columns). Missing samples stay NaN."""
    whole = BlurredSamples(problem)
    # Counts, and stacks that are blurred in depth, are mostly of small bright things on a dark ground.
    is_specimen = np.isfinite(problem.law.floors(1)[0]) or whole.operator.reach[0]
    schedule = schedule_for("specimens" if is_specimen else "blurred", place.stack.character)
    related = related_channels(whole.samples.values / np.sqrt(whole.sharpness, dtype=np.float32), place.chroma != 1)
    groups = [part for group in related for part in np.array_split(group, -(-len(group) // (FEWEST_CHANNELS - 1)))]
    place, image = place.counting(len(schedule) * len(groups)), np.empty(whole.samples.values.shape)
    assert schedule.under_blur is not None
    for group in groups:
        noise = BlurredSamples(problem.select(group.tolist())) if len(groups) > 1 else whole
        step = BlurStep(noise, schedule.under_blur)
        start = step.start()
        pilot, _ = denoise(start.values, start.variance, start.values, schedule.opening, place)
        image[group] = step.finished(propagate(start._replace(estimate=pilot), step, schedule.rounds, place)[1])
    return np.moveaxis(problem.observed.with_nan(np.moveaxis(image, 0, 3)), 3, 0)
