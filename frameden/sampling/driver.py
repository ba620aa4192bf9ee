"""Run chains side by side until they agree. Under `shifts` each basis is a model of its own, with its own chains."""

from dataclasses import replace

import numpy as np

from frameden.arrays import Ints
from frameden.errors import SpecError
from frameden.frames.build import build_frames
from frameden.noise.likelihood import Likelihood
from frameden.sampling import burn_in, modes
from frameden.sampling.chain import Chain
from frameden.sampling.control import Control
from frameden.sampling.gathering import gathered
from frameden.sampling.measuring import draw_deviations, region_figures
from frameden.sampling.model import Model, build_model
from frameden.sampling.pooling import Pool
from frameden.sampling.posterior import Posterior, StopOn
from frameden.sampling.samplers import build_sampler, check_combination, settles_soon
from frameden.sampling.schedule import Schedule
from frameden.sampling.start import dispersed_start
from frameden.sampling.threads import ChainThreads
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import Goal, SamplerSpec

# The coefficients start as a shrinkage of the data, and take this long to fit their chain's own hyper-parameters.
_FIRST_HOLD = 12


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
    regions: Ints | None = None,
    draws: int = 0,
) -> Posterior:
    """Sample one channel's posterior. The result depends on the seed and `stream`, and not on `control`.

    With `coefficients` the chains also keep the mean and sd of the frame coefficients, and with `regions`, which
    numbers each pixel's or is -1, the spread of their sums. Neither that nor asking for `draws` changes the rest.
    """
    check_combination(frame, sampler, prior := prior or PriorSpec())
    level_is_sampled = sampler.noise_level == "sampled" and likelihood.level is not None
    models = [
        build_model(likelihood, built, prior, level_is_sampled=level_is_sampled)
        for built in build_frames(frame, likelihood.values.shape)
    ]
    if len({model.frame.groups for model in models}) > 1:
        raise SpecError(
            "under frame.kind: shifts the bases are averaged group by group, and these have different levels: "
            "a cosine of 8 goes with 3 levels, and one of 16 with 4; or use frame.kind: union"
        )
    if regions is not None:
        index, regions = regions, np.full(likelihood.values.shape, -1, regions.dtype)
        regions[models[0].window] = index
    alone = frame.kind == "shifts"
    waits = alone and sampler.moves == "local" and all(map(settles_soon, models)) and not level_is_sampled
    goal: Goal = "both" if stop_on == "image" and waits else stop_on
    teams = [
        start_chains(model, sampler, goal, stream + (index,) * alone, coefficients, alone, regions)
        for index, model in enumerate(models)
    ]
    pools: dict[int, Pool] = {}
    with ChainThreads([chain for team in teams for chain in team], control or Control()) as threads:
        for check in teams[0][0].schedule.checks:
            due = [index for index, team in enumerate(teams) if index not in pools and team[0].iteration <= check]
            threads.advance([chain for index in due for chain in teams[index]], check)
            checked = {index: Pool(teams[index]) for index in due}
            psrfs = [pool.image.psrf if goal == "image" else pool.hyper_psrf for pool in checked.values()]
            threads.psrf = max(psrfs, default=threads.psrf)
            pools |= {index: pool for index, pool in checked.items() if _ends_at_this_check(pool, sampler, goal)}
        ended = [pools[index] for index in range(len(teams))]
        return replace(
            gathered(ended, likelihood, sampler, stop_on),
            region_figures=None if regions is None else region_figures(ended),
            deviations=draw_deviations(ended, draws, threads) if draws else None,
        )


def start_chains(
    model: Model,
    spec: SamplerSpec,
    goal: Goal,
    stream: tuple[int, ...] = (),
    coefficients: bool = False,
    alone: bool = False,
    regions: Ints | None = None,
) -> list[Chain]:
    sampler = build_sampler(model, spec, goal, alone)
    fewest, most = spec.iteration_limits(goal)
    schedule = Schedule.plan(sampler.tuning_iterations, most, sampler.dropped)
    held, tuned = min(_FIRST_HOLD, schedule.tuning // 2), schedule.burn_in(fewest)
    seeds = np.random.SeedSequence(spec.seed, spawn_key=stream).spawn(spec.chains)
    starts = [dispersed_start(model, np.random.default_rng(seed), index) for index, seed in enumerate(seeds)]
    return [
        Chain(model, sampler, schedule, start, coefficients, regions, held_until=held, tuned_until=tuned)
        for start in starts
    ]


def _ends_at_this_check(pool: Pool, spec: SamplerSpec, goal: Goal) -> bool:
    """If not, the chains may be regrouped or tuned again."""
    iteration, (fewest, most) = pool.chains[0].iteration, spec.iteration_limits(goal)
    min_ess = spec.min_ess if goal == "hyper" else 0.0
    settled = iteration >= fewest and burn_in.is_over(pool) and pool.shortfall(goal, spec.psrf) is None
    if iteration >= most or (settled and (not min_ess or pool.hyper_ess >= min_ess)):
        return True
    may_regroup = spec.regroup and goal == "hyper" and spec.moves == "local" and most >= modes.SHORTEST_RUN
    may_regroup &= all(pool.model.prior.free) and not pool.model.is_general
    if may_regroup and iteration == modes.INSPECTION:
        modes.inspect(pool)
    if goal == "hyper":
        burn_in.extend_if_far_from_done(pool, min_ess)
    return False
