"""The chains' kept iterations taken together, in the image's own units."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, power_of_two_near
from frameden.frames.subbands import name_coefficients
from frameden.sampling import convergence
from frameden.sampling.chain import Chain
from frameden.sampling.posterior import ParameterSummary
from frameden.spec.sampler import Goal

_FIXED = 1e-12


@dataclass(frozen=True)
class PooledImage:
    mean: Floats
    std: Floats
    psrf: float
    """With the variances within and between half chains summed over the observed pixels."""
    own_variance: Floats
    """The posterior's, without the Monte Carlo error of the mean. In the model's units."""


def _diagnostics(draws: Floats) -> Floats:
    """PSRF, R-hat and ESS. Chains start apart, so only a parameter that the prior fixes is the same in every draw."""
    is_fixed = np.ptp(draws, axis=(0, 1)) < _FIXED * draws.max(axis=(0, 1))
    figures = np.array([convergence.psrf(draws), convergence.rhat(draws), convergence.ess(draws)])
    return np.where(is_fixed, [[1], [1], [draws[:, :, 0].size]], figures)


# Gamma can exceed float64 on enormous values. Its row is then undefined, and counts as unsettled.
@np.errstate(invalid="ignore")
def summarise(groups: Sequence[str], parameter: str, draws: Floats) -> list[ParameterSummary]:
    flat = draws.reshape(-1, draws.shape[2])
    units = np.array([power_of_two_near(column) for column in flat.T])
    columns = [flat.mean(axis=0), units * (flat / units).std(axis=0, ddof=1), *np.quantile(flat, [0.05, 0.95], axis=0)]
    columns += list(_diagnostics(draws))
    return [ParameterSummary(group, parameter, *map(float, row)) for group, *row in zip(groups, *columns, strict=True)]


def summarise_all(groups: Sequence[str], draws: dict[str, Floats]) -> tuple[ParameterSummary, ...]:
    by_parameter = [summarise(groups, name, values) for name, values in draws.items()]
    return tuple(row for rows in zip(*by_parameter, strict=True) for row in rows)


class Pool:
    """A view of chains that have all reached the same check."""

    def __init__(self, chains: Sequence[Chain]) -> None:
        self.chains, self.model = chains, chains[0].model

    @cached_property
    def image(self) -> PooledImage:
        model, sums = self.model, [chain.sums for chain in self.chains]
        mean, variance, own = (one.reshape(model.data.shape) for one in self._moments(sums))
        within, between, *counts = self._halves(sums)
        window, observed = model.window, model.noise.observed
        totals = (one.reshape(observed.shape)[window][observed[window]].sum() for one in (within, between))
        mean, psrf = model.offset + model.unit * (model.data + mean), convergence.psrf_from_variances(*totals, *counts)
        return PooledImage(mean[window], model.unit * np.sqrt(variance[window]), float(psrf), own[window])

    @property
    def regions(self) -> tuple[Floats, Floats]:
        """The variance of each region's sum, and its split PSRF."""
        sums = [chain.region_sums for chain in self.chains]
        return self.model.unit**2 * self._moments(sums)[1], convergence.psrf_from_variances(*self._halves(sums))

    def _moments(self, sums: list[Floats]) -> tuple[Floats, Floats, Floats]:
        """The mean; the variance with that mean's Monte Carlo error, which belongs in an error bar; and without it."""
        kept = self.chains[0].schedule.kept(self.chains[0].iteration)
        means, squares = np.array([one.sum(axis=0, dtype=float) / kept for one in sums]).swapaxes(0, 1)
        within = np.maximum(squares - means**2, 0).mean(axis=0)
        between = means.var(axis=0, ddof=1)
        return means.mean(axis=0), within + between * (1 + 1 / len(sums)), within + between

    def _halves(self, sums: list[Floats]) -> tuple[Floats, Floats, int, int]:
        """What PSRF needs. Each chain counts as two, cut at the segment nearest its middle, so that a drift shows."""
        means, within, halves = [], np.zeros(sums[0].shape[2]), self.chains[0].schedule.halves(self.chains[0].iteration)
        for one, (slots, count) in itertools.product(sums, halves):
            mean, square = one[slots].sum(axis=0, dtype=float) / count
            means.append(mean)
            within += np.maximum(square - mean**2, 0) * count / max(count - 1, 1)
        return within / len(means), np.var(means, axis=0, ddof=1), sum(count for _, count in halves) // 2, len(means)

    @cached_property
    def trace(self) -> Floats:
        return np.array([chain.trace for chain in self.chains])

    @cached_property
    def draws(self) -> dict[str, Floats]:
        log_alpha, beta = np.split(self.trace[:, :, 2:], 2, axis=2)
        return self.model.family.parameters(self.model.unit * np.exp(log_alpha), beta.copy())

    @cached_property
    def log_sd(self) -> Floats:
        """Of each group's law, in the model's units."""
        return np.log(self.draws["alpha"] / self.model.unit) + self.model.family.log_spreads(self.draws["beta"])

    @cached_property
    def sd(self) -> Floats:
        return self.model.unit * np.exp(self.log_sd)

    @cached_property
    def _watched(self) -> Floats:
        """The diagnostics of what has to converge: every hyper-parameter, and the noise level if it is sampled."""
        with np.errstate(invalid="ignore"):
            return _diagnostics(
                np.dstack([*self.draws.values(), self.trace[:, :, 1 : 1 + self.model.level_is_sampled]])
            )

    @property
    def hyper_psrf(self) -> float:
        return float(self._watched[0].max())

    @property
    def hyper_rhat(self) -> float:
        return float(self._watched[1].max())

    @property
    def hyper_ess(self) -> float:
        return float(self._watched[2].min())

    @property
    def acceptance(self) -> dict[str, float]:
        names = dict.fromkeys(turn.name for turn in self.chains[0].sampler.turns)
        totals = {name: np.sum([c.acceptance.get(name, np.zeros(2)) for c in self.chains], axis=0) for name in names}
        return {name: float(rates / count) for name, (rates, count) in totals.items() if count}

    @property
    def coefficients_are_complete(self) -> bool:
        """Not so if the run resumed from a checkpoint that was made without them."""
        chain = self.chains[0]
        return bool(chain.coefficient_counts.sum() == chain.schedule.kept(chain.iteration))

    def coefficients(self) -> dict[str, Floats]:
        model, count = self.model, sum(chain.coefficient_counts.sum() for chain in self.chains)
        if count:
            mean, square = np.sum([chain.coefficient_sums.sum(axis=0) for chain in self.chains], axis=0) / count
        else:
            mean, square = np.mean([(chain.state.x, chain.state.x**2) for chain in self.chains], axis=0)
        sd = np.sqrt(np.maximum(square - mean**2, 0))
        if not (self.coefficients_are_complete or model.blur):
            mean += model.frame.represent((self.image.mean - model.offset) / model.unit - model.frame.synthesise(mean))
        corner = {"corner": np.array([part.start for part in model.window])} if model.blur else {}
        return name_coefficients(model.frame, model.unit * mean, model.unit * sd, model.offset) | corner

    @cached_property
    def summary(self) -> tuple[ParameterSummary, ...]:
        return summarise_all(self.model.frame.groups, self.draws)

    @cached_property
    def sd_summary(self) -> tuple[ParameterSummary, ...]:
        return tuple(summarise(self.model.frame.groups, "sd", self.sd))

    def level_ratios(self, p: float) -> Floats:
        """The sampled noise level over the stated one."""
        return self.trace[:, :, 1] ** (-1 / p)

    def shortfall(self, goal: Goal, limit: float) -> str | None:
        """Why the image, the hyper-parameters or both have not converged."""
        figures = {
            "the worst hyper-parameter's PSRF": lambda: 1.0 if goal == "image" else self.hyper_psrf,
            "the worst hyper-parameter's R-hat": lambda: 1.0 if goal == "image" else self.hyper_rhat,
            "the image's PSRF": lambda: 1.0 if goal == "hyper" else self.image.psrf,
        }
        short = ((name, figure()) for name, figure in figures.items() if not figure() < limit)
        return next((f"{name} is {_told_apart(figure, limit)}, not under {limit:.10g}" for name, figure in short), None)


def _told_apart(figure: float, limit: float) -> str:
    """With at least three decimals, and as many more as it takes."""
    texts = [f"{figure:.{digits}f}" for digits in range(3, 10)] if figure < 100 else [f"{figure:.4g}"]
    return next((text for text in texts if float(text) > limit), texts[0])
