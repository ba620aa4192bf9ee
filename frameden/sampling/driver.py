"""Run chains side by side until they agree."""

import numpy as np

from frameden.findings import Finding
from frameden.frames.build import build_frame
from frameden.noise.likelihood import Likelihood
from frameden.sampling import burn_in, modes
from frameden.sampling.chain import Chain
from frameden.sampling.control import Control
from frameden.sampling.diagnostics import group_findings, sd_upper_bounds
from frameden.sampling.model import Model, build_model
from frameden.sampling.pooling import Pool, summarise
from frameden.sampling.posterior import Posterior, StopOn
from frameden.sampling.samplers import build_sampler, check_combination
from frameden.sampling.schedule import Schedule
from frameden.sampling.start import dispersed_start
from frameden.sampling.threads import ChainThreads
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import SamplerSpec

# The coefficients start as a shrinkage of the data, and take this long to fit their chain's own hyper-parameters.
_FIRST_HOLD = 12
_LATE_COEFFICIENTS = (
    "the checkpoint held no sums of the coefficients, so theirs come from the iterations since it, "
    "with the least change that makes them synthesise the posterior mean"
)


def sample_posterior(
    likelihood: Likelihood,
    frame: FrameSpec,
    sampler: SamplerSpec,
    *,
    stop_on: StopOn,
    prior: PriorSpec | None = None,
    stream: tuple[int, ...] = (),
    control: Control | None = None,
    coefficients: bool = False,
) -> Posterior:
    """Sample one channel's posterior. The result depends on the seed and `stream`, and not on `control`.

    With `coefficients` the chains also keep the mean and sd of the frame coefficients; their draws stay the same.
    """
    check_combination(frame, sampler)
    level_is_sampled = sampler.noise_level == "sampled" and likelihood.level is not None
    built = build_frame(frame, likelihood.values.shape)
    model = build_model(likelihood, built, prior or PriorSpec(), level_is_sampled=level_is_sampled)
    chains = start_chains(model, sampler, stop_on, stream, coefficients)
    fewest, most = sampler.iteration_limits(stop_on)
    may_regroup = sampler.regroup and stop_on == "hyper" and sampler.moves == "local" and most >= modes.SHORTEST_RUN
    with ChainThreads(chains, control or Control()) as threads:
        for check in chains[0].schedule.checks:
            if check < chains[0].iteration:
                continue
            threads.advance_to(check)
            pool = Pool(chains)
            threads.psrf = pool.image.psrf if stop_on == "image" else pool.hyper_psrf
            shortfall = _shortfall(pool, sampler, stop_on)
            settled = shortfall is None and check >= fewest and burn_in.is_over(pool)
            if settled and (stop_on == "image" or pool.hyper_ess >= sampler.min_ess):
                break
            if may_regroup and check == modes.INSPECTION:
                modes.regroup(pool)
            if stop_on == "hyper":
                burn_in.extend_if_far_from_done(pool, sampler.min_ess)
    return _posterior(pool, likelihood, sampler, stop_on, shortfall)


def start_chains(
    model: Model, spec: SamplerSpec, stop_on: StopOn, stream: tuple[int, ...] = (), coefficients: bool = False
) -> list[Chain]:
    sampler = build_sampler(model, spec, stop_on)
    fewest, most = spec.iteration_limits(stop_on)
    schedule = Schedule.plan(sampler.tuning_iterations, most)
    held, tuned = min(_FIRST_HOLD, schedule.tuning // 2), schedule.burn_in(fewest)
    seeds = np.random.SeedSequence(spec.seed, spawn_key=stream).spawn(spec.chains)
    starts = [dispersed_start(model, np.random.default_rng(seed), index) for index, seed in enumerate(seeds)]
    return [
        Chain(model, sampler, schedule, start, coefficients, held_until=held, tuned_until=tuned) for start in starts
    ]


def _shortfall(pool: Pool, spec: SamplerSpec, stop_on: StopOn) -> str | None:
    """Why the image, or the hyper-parameters, have not converged."""
    if stop_on == "image":
        if not pool.image.psrf < spec.psrf:
            return f"the image's PSRF is {pool.image.psrf:.3g}, not under {spec.psrf:g}"
    elif not pool.hyper_psrf < spec.psrf:
        return f"the worst hyper-parameter's PSRF is {pool.hyper_psrf:.3g}, not under {spec.psrf:g}"
    elif not pool.hyper_rhat < spec.psrf:
        return f"the worst hyper-parameter's R-hat is {pool.hyper_rhat:.3g}, not under {spec.psrf:g}"
    return None


def _posterior(
    pool: Pool, likelihood: Likelihood, spec: SamplerSpec, stop_on: StopOn, shortfall: str | None
) -> Posterior:
    iterations, groups = pool.chains[0].iteration, pool.model.frame.groups
    noise_draws = noise_summary = None
    if pool.model.level_is_sampled and likelihood.level:
        name, level = likelihood.level
        noise_draws = level * pool.level_ratios(pool.model.noise.p)
        (noise_summary,) = summarise(["noise"], name, noise_draws[:, :, None])
    advice = "raise sampler.max_iterations" + (" or use sampler.moves: local" if spec.moves == "published" else "")
    text = f"not converged after {iterations} iterations: {shortfall}; {advice}"
    other_modes = modes.mode_findings(pool)
    faults = [*([Finding("unconverged", text)] if shortfall else []), *other_modes]
    wants_coefficients = pool.chains[0].keeps_coefficients
    notes = [Finding("note", _LATE_COEFFICIENTS)] if wants_coefficients and not pool.coefficients_are_complete else []
    return Posterior(
        mean=pool.image.mean,
        std=pool.image.std,
        groups=groups,
        draws=pool.draws,
        draw_iterations=tuple(map(int, pool.trace[0, :, 0])),
        summary=pool.summary,
        histograms=tuple(pool.histogram(group) for group in range(len(groups))),
        iterations=iterations,
        stop_on=stop_on,
        converged=not faults,
        image_psrf=pool.image.psrf,
        findings=(*faults, *notes, *group_findings(pool, spec)),
        noise_draws=noise_draws,
        noise_summary=noise_summary,
        image_converged=not other_modes and _shortfall(pool, spec, "image") is None,
        hyper_converged=not other_modes and _shortfall(pool, spec, "hyper") is None,
        acceptance=pool.acceptance,
        sd_draws=pool.sd,
        sd_summary=pool.sd_summary,
        sd_upper_bounds=sd_upper_bounds(pool),
        coefficients=pool.coefficients() if wants_coefficients else None,
    )
