"""The units of work."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from frameden.arrays import Floats, Ints
from frameden.estimators import estimator_named
from frameden.estimators.interface import Effort, Estimate, Problem
from frameden.sampling.control import Control
from frameden.sampling.posterior import Posterior, StopOn
from frameden.spec.model import Spec

if TYPE_CHECKING:
    from frameden.uncertainty.moments import NoiseMoments


@dataclass(frozen=True)
class ChainTask:
    """The chains on one channel of one tile, and the estimate if it comes straight from them."""

    name: str
    problem: Problem
    spec: Spec
    stop_on: StopOn
    stream: tuple[int, ...]
    wants_estimate: bool
    wants_coefficients: bool = False
    regions: Ints | None = None
    draws: int = 0
    has_chains: ClassVar[bool] = True

    def run(self, control: Control, effort: Effort) -> tuple[Posterior, Estimate | None]:
        from frameden.sampling.driver import sample_posterior

        spec = self.spec
        posterior = sample_posterior(
            self.problem.likelihood(),
            spec.frame,
            spec.sampler,
            stop_on=self.stop_on,
            prior=spec.prior,
            stream=self.stream,
            control=control,
            coefficients=self.wants_coefficients,
            regions=self.regions,
            draws=self.draws,
        )
        if not self.wants_estimate:
            return posterior, None
        return posterior, estimator_named(spec.estimator).estimate(replace(self.problem, posterior=posterior), effort)


@dataclass(frozen=True)
class EstimateTask:
    name: str
    problem: Problem
    estimator: str
    wants_stages: bool
    has_chains: ClassVar[bool] = False

    def run(self, control: Control, effort: Effort) -> Estimate:
        estimate = estimator_named(self.estimator).estimate(self.problem, effort)
        return estimate if self.wants_stages else replace(estimate, stages={})


@dataclass(frozen=True)
class ProbeTask:
    """What one part of the image says of the refinement's error."""

    name: str
    problem: Problem
    image: Floats | None
    moments: "NoiseMoments"
    has_chains: ClassVar[bool] = False

    def run(self, control: Control, effort: Effort) -> tuple[Floats, ...]:
        from frameden.uncertainty.constants import fitted
        from frameden.uncertainty.probe import probe

        return tuple(probe(self.problem, self.image, self.moments, fitted()[0], effort))
