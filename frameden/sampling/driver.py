"""Run chains side by side until they agree."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from frameden.frames.build import build_frame
from frameden.sampling.chain import Chain
from frameden.sampling.control import Control, Snapshot
from frameden.sampling.likelihood import Ball, Box, Likelihood
from frameden.sampling.model import Model, build_model
from frameden.sampling.noise_terms import noise_sd, observed_values
from frameden.sampling.pooling import Pool, summarise
from frameden.sampling.posterior import Posterior, StopOn
from frameden.sampling.samplers import build_sampler, check_combination
from frameden.sampling.schedule import Schedule
from frameden.sampling.start import dispersed_start
from frameden.sampling.verdicts import hyper_warnings
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import SamplerSpec

_PROGRESS_SECONDS = 0.2
_BLOCK_SECONDS = 1.0


def sample_posterior(
    likelihood: Likelihood,
    frame: FrameSpec,
    sampler: SamplerSpec,
    *,
    stop_on: StopOn,
    prior: PriorSpec | None = None,
    stream: tuple[int, ...] = (),
    control: Control | None = None,
) -> Posterior:
    """Sample one channel's posterior. The result depends on the seed and `stream`, and not on `control`."""
    check_combination(frame, sampler, None)
    level_is_sampled = sampler.noise_level == "sampled" and not isinstance(likelihood, Box)
    built = build_frame(frame, observed_values(likelihood).shape)
    model = build_model(likelihood, built, prior or PriorSpec(), level_is_sampled=level_is_sampled)
    chains = start_chains(model, sampler, stop_on, stream)
    with _Runner(chains, control or Control()) as runner:
        for check in chains[0].schedule.checks:
            if check < chains[0].iteration:
                continue
            runner.advance_to(check)
            pool = Pool(chains)
            runner.psrf = pool.image.psrf if stop_on == "image" else pool.hyper_psrf
            shortfall = _shortfall(pool, sampler, stop_on)
            if shortfall is None and check >= sampler.min_iterations:
                break
    return _posterior(pool, likelihood, sampler, stop_on, shortfall)


def start_chains(model: Model, spec: SamplerSpec, stop_on: StopOn, stream: tuple[int, ...] = ()) -> list[Chain]:
    sampler = build_sampler(model, spec, stop_on)
    schedule = Schedule.plan(sampler.tuning_iterations, spec.max_iterations)
    seeds = np.random.SeedSequence(spec.seed, spawn_key=stream).spawn(spec.chains)
    return [Chain(model, sampler, schedule, dispersed_start(model, np.random.default_rng(seed))) for seed in seeds]


def _shortfall(pool: Pool, spec: SamplerSpec, stop_on: StopOn) -> str | None:
    """Why the run may not stop yet."""
    if stop_on == "image":
        if not pool.image.psrf < spec.psrf:
            return f"the image's PSRF is {pool.image.psrf:.3g}, not under {spec.psrf:g}"
        if pool.image.ess < spec.image_ess:
            return f"the image has {pool.image.ess:.0f} effective draws, not {spec.image_ess:g}"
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
    if pool.model.level_is_sampled:
        name, level, p = (
            ("delta", likelihood.delta, likelihood.p)
            if isinstance(likelihood, Ball)
            else ("sigma", noise_sd(likelihood), 2.0)
        )
        noise_draws = level * pool.level_ratios(p)
        (noise_summary,) = summarise(["noise"], name, noise_draws[:, :, None])
    advice = "raise sampler.max_iterations" + (" or use sampler.moves: local" if spec.moves == "published" else "")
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
        converged=shortfall is None,
        image_psrf=pool.image.psrf,
        warnings=(f"not converged after {iterations} iterations: {shortfall}; {advice}",) if shortfall else (),
        hyper_warnings=hyper_warnings(pool, spec.psrf),
        noise_draws=noise_draws,
        noise_summary=noise_summary,
    )


class _Runner:
    """Advances chains on threads in short blocks, between which they can be saved."""

    def __init__(self, chains: Sequence[Chain], control: Control) -> None:
        self.chains, self.control = chains, control
        self.psrf: float | None = None
        self.block = 2
        self.stopping = threading.Event()
        self.threads = ThreadPoolExecutor(max(1, min(control.jobs, len(chains))), "frameden-chain")

    def __enter__(self) -> "_Runner":
        saved = self.control.checkpoints.load() if self.control.checkpoints else None
        for index, chain in enumerate(self.chains if saved else ()):
            prefix = f"chain{index}."
            chain.restore({name.removeprefix(prefix): saved[name] for name in saved or () if name.startswith(prefix)})
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self.threads.shutdown(wait=False, cancel_futures=True)

    def advance_to(self, target: int) -> None:
        while (start := self.chains[0].iteration) < target:
            stop, began = min(target, start + self.block), time.monotonic()
            running = [self.threads.submit(self._advance, chain, stop) for chain in self.chains]
            while wait(running, _PROGRESS_SECONDS).not_done:
                self._report()
            for future in running:
                future.result()
            self._report()
            self.block = max(1, round((stop - start) * _BLOCK_SECONDS / max(time.monotonic() - began, 1e-3)))
            if self.control.checkpoints and self.control.checkpoints.due():
                self.control.checkpoints.save(self._snapshot())

    def _advance(self, chain: Chain, stop: int) -> None:
        while chain.iteration < stop and not self.stopping.is_set():
            chain.step()

    def _report(self) -> None:
        if self.control.progress:
            self.control.progress(sum(chain.iteration for chain in self.chains) // len(self.chains), self.psrf)

    def _snapshot(self) -> Snapshot:
        return {
            f"chain{index}.{name}": array
            for index, chain in enumerate(self.chains)
            for name, array in chain.snapshot().items()
        }
