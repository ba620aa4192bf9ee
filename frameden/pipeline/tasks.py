"""Units of work. Each carries its own pixels, so it gives the same answer here or on another machine."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from frameden.arrays import Floats
from frameden.noise.likelihoods import chain_likelihood
from frameden.pipeline.source import Source
from frameden.sampling.control import Control
from frameden.sampling.posterior import Posterior, StopOn
from frameden.spec.model import Spec


@dataclass(frozen=True)
class Resources:
    """What a task is given to run with."""

    control: Control
    share_done: Callable[[float], None] | None = None
    """For work other than chains, which report through `control`."""


class Task(Protocol):
    @property
    def name(self) -> str:
        """Unique in a run, and fit to be a file name."""

    def run(self, resources: Resources) -> Any: ...


@dataclass(frozen=True)
class ChainTask:
    """The chains on one channel of one tile."""

    name: str
    part: Source
    spec: Spec
    stop_on: StopOn
    stream: tuple[int, ...]
    wants_map: bool

    def run(self, resources: Resources) -> tuple[Posterior, Floats | None]:
        """The posterior and, if wanted, the MAP estimate under its hyper-parameters."""
        from frameden.sampling.driver import sample_posterior

        frame, sampler = self.spec.frame, self.spec.sampler
        likelihood = chain_likelihood(self.part.observation(), self.spec.noise, 0)
        posterior = sample_posterior(
            likelihood,
            frame,
            sampler,
            stop_on=self.stop_on,
            prior=self.spec.prior,
            stream=self.stream,
            control=resources.control,
        )
        if not self.wants_map:
            return posterior, None
        from frameden.estimators.variational import map_estimate

        return posterior, map_estimate(likelihood, frame, posterior)


@dataclass(frozen=True)
class EstimateTask:
    """The refined or the Wiener estimate of one tile. Arrays are (rows, columns, channels)."""

    name: str
    part: Source
    spec: Spec
    origin: tuple[int, int]
    posterior_mean: Floats | None
    posterior_std: Floats | None
    wants_stages: bool

    def run(self, resources: Resources) -> tuple[Floats, dict[str, Floats]]:
        """The estimate and, if wanted, those that led to it."""
        observation = self.part.observation()
        if self.spec.estimator == "wiener":
            from frameden.estimators.wiener import wiener_estimate

            channels = range(observation.values.shape[2])
            likelihoods = (chain_likelihood(observation, self.spec.noise, channel) for channel in channels)
            return np.stack([wiener_estimate(likelihood) for likelihood in likelihoods], axis=-1), {}
        from frameden.estimators.refined import refine

        refinement = refine(
            observation,
            self.spec.noise,
            posterior_mean=self.posterior_mean,
            posterior_std=self.posterior_std,
            jobs=resources.control.jobs,
            progress=resources.share_done,
            origin=self.origin,
        )
        return refinement.image, refinement.stages if self.wants_stages else {}
