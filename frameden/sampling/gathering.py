"""From the finished chains of one or several models to a posterior. Models count equally, and are judged apart."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats, root_mean_square
from frameden.findings import Finding
from frameden.frames.groups import TIE
from frameden.noise.likelihood import Likelihood
from frameden.sampling.diagnostics import group_findings, sd_upper_bounds
from frameden.sampling.modes import mode_findings
from frameden.sampling.pooling import Pool, summarise
from frameden.sampling.posterior import Histogram, ParameterSummary, Posterior, StopOn
from frameden.spec.sampler import SamplerSpec

_HISTOGRAM_BINS = 61
_LATE_COEFFICIENTS = (
    "the checkpoint held no sums of the coefficients, so theirs come from the iterations since it, "
    "with the least change that makes them synthesise the posterior mean"
)
_ON_MODELS = (
    "Each of the {} bases had a model and chains of its own. The mean is their average, std.tif is the spread within "
    "them, and their draws are pooled. PSRF, R-hat and ESS are those of the worst basis."
)
_ON_TIES = "The three orientations of a level share one law, so their rows are equal."


def gathered(pools: Sequence[Pool], likelihood: Likelihood, spec: SamplerSpec, stop_on: StopOn) -> Posterior:
    model, longest = pools[0].model, max(pools, key=lambda pool: pool.chains[0].iteration)
    laws = [law for law, group in enumerate(model.frame.groups) for _ in group.split(TIE)]
    groups, count = tuple(TIE.join(model.frame.groups).split(TIE)), min(pool.trace.shape[1] for pool in pools)

    def pooled(names: Sequence[str], parameter: str, each: list[Floats]) -> tuple[Floats, list[ParameterSummary]]:
        draws = _interleaved(each, count)
        rows = summarise(names, parameter, draws)
        apart = zip(*(summarise(names, parameter, one) for one in each), strict=True)
        return draws, list(map(judged_by, rows, apart)) if len(each) > 1 else rows

    found = {name: pooled(groups, name, [pool.draws[name][:, :, laws] for pool in pools]) for name in longest.draws}
    sd_draws, sd_summary = pooled(groups, "sd", [pool.sd[:, :, laws] for pool in pools])
    noise_draws = noise_summary = None
    if model.level_is_sampled and likelihood.level:
        name, level = likelihood.level
        each = [level * pool.level_ratios(model.noise.p)[:, :, None] for pool in pools]
        levels, (noise_summary,) = pooled(["noise"], name, each)
        noise_draws = levels[:, :, 0]
    other_modes = _once(finding for pool in pools for finding in mode_findings(pool))
    faults = [*_unconverged(pools, spec, stop_on), *other_modes]
    histograms, wants_coefficients = _histograms(pools), longest.chains[0].keeps_coefficients
    stand_in = longest.chains[0].sampler.stand_in
    notes = {
        _LATE_COEFFICIENTS: wants_coefficients and not all(pool.coefficients_are_complete for pool in pools),
        _ON_MODELS.format(len(pools)): len(pools) > 1,
        stand_in: bool(stand_in),
        _ON_TIES: len(laws) > len(set(laws)),
    }
    # Where the models differ, the highest counts.
    bounds = dict(sorted(pair for pool in pools for pair in sd_upper_bounds(pool).items()))
    mean = np.mean([pool.image.mean for pool in pools], axis=0)
    return Posterior(
        mean=mean,
        std=np.hypot.reduce([pool.image.std for pool in pools]) / math.sqrt(len(pools)),
        groups=groups,
        draws={name: draws for name, (draws, _) in found.items()},
        draw_iterations=tuple(map(int, _interleaved([longest.trace[:1, :, 0]] * len(pools), count)[0])),
        summary=tuple(row for rows in zip(*(rows for _, rows in found.values()), strict=True) for row in rows),
        histograms=tuple(histograms[law] for law in laws),
        iterations=longest.chains[0].iteration,
        stop_on=stop_on,
        converged=not faults,
        image_psrf=float(np.max([pool.image.psrf for pool in pools])),
        findings=(
            *faults,
            *(Finding("note", text) for text, holds in notes.items() if holds),
            *_once(group_findings(pools, spec, bounds)),
        ),
        noise_draws=noise_draws,
        noise_summary=noise_summary,
        image_converged=not other_modes and not any(pool.shortfall("image", spec.psrf) for pool in pools),
        hyper_converged=not other_modes and not any(pool.shortfall("hyper", spec.psrf) for pool in pools),
        acceptance={
            move: float(np.mean([pool.acceptance.get(move, rate) for pool in pools]))
            for move, rate in longest.acceptance.items()
        },
        sd_draws=sd_draws,
        sd_summary=tuple(sd_summary),
        sd_upper_bounds={name: bound for group, bound in bounds.items() for name in group.split(TIE)},
        coefficients={name: array for pool in pools for name, array in pool.coefficients().items()}
        if wants_coefficients
        else None,
        models=len(pools),
        family=model.family.name,
        risk_terms=_risk_terms(pools, likelihood, mean),
    )


def _risk_terms(pools: Sequence[Pool], likelihood: Likelihood, mean: Floats) -> tuple[float, ...]:
    model, unit = pools[0].model, pools[0].model.unit
    variance = np.mean([pool.image.own_variance for pool in pools], axis=0)
    if model.blur or getattr(likelihood, "grain", None):
        return (unit * math.sqrt(variance.mean()),)
    seen = model.noise.observed if model.noise.censored is None else model.noise.observed & (model.noise.censored == 0)
    seen = seen if seen.any() else model.noise.observed
    return unit * math.sqrt(variance[seen].mean()), root_mean_square((likelihood.values - mean)[seen]), likelihood.sd


def judged_by(row: ParameterSummary, others: Sequence[ParameterSummary]) -> ParameterSummary:
    """With the worst of their convergence figures."""
    psrf, rhat, ess = np.array([(one.psrf, one.rhat, one.ess) for one in others]).T
    return replace(row, psrf=float(psrf.max()), rhat=float(rhat.max()), ess=float(ess.min()))


def _interleaved(each: list[Floats], count: int) -> Floats:
    """Each model's draws are thinned to `count`, and every chain then holds those of all the models in turn."""
    thinned = [one[:, np.linspace(0, one.shape[1] - 1, count).round().astype(int)] for one in each]
    return np.stack(thinned, axis=2).reshape(len(thinned[0]), -1, *thinned[0].shape[2:])


def _once(findings: Iterable[Finding]) -> list[Finding]:
    """Several models say the same thing, with figures of their own."""
    return list({re.sub(r"(?<![a-z_\d])[\d.]+", "", one): one for one in findings}.values())


def _unconverged(pools: Sequence[Pool], spec: SamplerSpec, stop_on: StopOn) -> list[Finding]:
    short = [pool for pool in pools if pool.shortfall(stop_on, spec.psrf)]
    if not short:
        return []
    pool = max(short, key=lambda pool: pool.image.psrf if stop_on == "image" else pool.hyper_rhat)
    text = f"not converged after {pool.chains[0].iteration} iterations: {pool.shortfall(stop_on, spec.psrf)}"
    advice = "raise sampler.max_iterations" + (" or use sampler.moves: local" if spec.moves == "published" else "")
    if stop_on == "hyper":
        rows = (row for one in short for row in one.summary)
        groups = dict.fromkeys(row.group for row in rows if max(row.psrf, row.rhat) >= spec.psrf)
        text += f" (unsettled: {', '.join(groups) or 'the noise level'})"
    if stop_on == "hyper" and pool.model.frame.redundant and pool.model.frame.bands:
        advice += "; the hyper-parameters of one basis at a time (frame.kind: shifts) settle far sooner"
    return [Finding("unconverged", f"{text}; {advice}")]


def _histograms(pools: Sequence[Pool]) -> list[Histogram]:
    histograms, unit = [], pools[0].model.unit
    for group in range(len(pools[0].model.frame.groups)):
        parts = [pool.model.frame.of_group(chain.state.x, group) for pool in pools for chain in pool.chains]
        values = unit * np.concatenate(parts)
        reach = max(float(np.quantile(np.abs(values), 0.99)), math.ulp(1.0) * unit)
        counts, edges = np.histogram(values, _HISTOGRAM_BINS, (-reach, reach))
        histograms.append(Histogram(edges, counts / (values.size * np.diff(edges))))
    return histograms
