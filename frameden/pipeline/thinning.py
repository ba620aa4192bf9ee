"""Posteriors with equal numbers of draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from frameden.pipeline.result import LabelledPosterior
from frameden.sampling.posterior import ParameterSummary, Posterior


def equal_draws(posteriors: Sequence[LabelledPosterior]) -> tuple[LabelledPosterior, ...]:
    """Thin each to the shortest one's number of draws, since they share netCDF's `draw` dimension."""
    count = min((len(one.posterior.draw_iterations) for one in posteriors), default=0)
    return tuple(replace(one, posterior=_thinned(one.posterior, count)) for one in posteriors)


def _thinned(posterior: Posterior, count: int) -> Posterior:
    if len(posterior.draw_iterations) == count:
        return posterior
    from frameden.sampling.gathering import judged_by
    from frameden.sampling.pooling import summarise, summarise_all

    def rows(new: Sequence[ParameterSummary], old: Sequence[ParameterSummary]) -> tuple[ParameterSummary, ...]:
        """Pooled draws cannot say whether each model's chains agree."""
        return tuple(new if posterior.models == 1 else map(judged_by, new, zip(old)))

    turns = np.linspace(0, len(posterior.draw_iterations) // posterior.models - 1, count // posterior.models).round()
    kept = np.add.outer(posterior.models * turns.astype(int), range(posterior.models)).ravel()
    draws = {parameter: values[:, kept] for parameter, values in posterior.draws.items()}
    iterations = tuple(posterior.draw_iterations[index] for index in kept)
    summary = rows(summarise_all(posterior.groups, draws), posterior.summary)
    thinned = replace(posterior, draws=draws, draw_iterations=iterations, summary=summary)
    if posterior.sd_draws is not None:
        sds = posterior.sd_draws[:, kept]
        summary = rows(summarise(posterior.groups, "sd", sds), posterior.sd_summary)
        thinned = replace(thinned, sd_draws=sds, sd_summary=summary)
    if posterior.noise_draws is None or (old := posterior.noise_summary) is None:
        return thinned
    levels = posterior.noise_draws[:, kept]
    (row,) = rows(summarise([old.group], old.parameter, levels[:, :, None]), [old])
    return replace(thinned, noise_draws=levels, noise_summary=row)
