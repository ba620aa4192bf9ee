"""Posteriors with equal numbers of draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from frameden.pipeline.result import LabelledPosterior
from frameden.sampling.posterior import Posterior


def equal_draws(posteriors: Sequence[LabelledPosterior]) -> tuple[LabelledPosterior, ...]:
    """Thin each to the shortest one's number of draws, since they share netCDF's `draw` dimension."""
    count = min((len(one.posterior.draw_iterations) for one in posteriors), default=0)
    return tuple(replace(one, posterior=_thinned(one.posterior, count)) for one in posteriors)


def _thinned(posterior: Posterior, count: int) -> Posterior:
    if len(posterior.draw_iterations) == count:
        return posterior
    from frameden.sampling.pooling import summarise, summarise_all

    kept = np.linspace(0, len(posterior.draw_iterations) - 1, count).round().astype(int)
    draws = {parameter: values[:, kept] for parameter, values in posterior.draws.items()}
    iterations = tuple(posterior.draw_iterations[index] for index in kept)
    thinned = replace(
        posterior, draws=draws, draw_iterations=iterations, summary=summarise_all(posterior.groups, draws)
    )
    if posterior.sd_draws is not None:
        sds = posterior.sd_draws[:, kept]
        thinned = replace(thinned, sd_draws=sds, sd_summary=tuple(summarise(posterior.groups, "sd", sds)))
    if posterior.noise_draws is None or posterior.noise_summary is None:
        return thinned
    levels = posterior.noise_draws[:, kept]
    (row,) = summarise([posterior.noise_summary.group], posterior.noise_summary.parameter, levels[:, :, None])
    return replace(thinned, noise_draws=levels, noise_summary=row)
