"""A law with impulses or stripes on top. To the pipeline it is one more noise; the law never hears of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from frameden.arrays import Floats, Mask, Window
from frameden.errors import SpecError
from frameden.noise.flaws import Flaws
from frameden.noise.keys import PerChannel
from frameden.noise.likelihood import Gaussian, Likelihood
from frameden.noise.model import NoiseModel, Repaired
from frameden.noise.modifiers.impulses import Impulses, InSds
from frameden.noise.modifiers.stripes import Stripes
from frameden.noise.observation import Observation
from frameden.noise.observed import Observed

# The chains need some noise. Where there is none but impulses or stripes, it is this share of the image's spread.
_TOKEN_NOISE = 0.01
_MUCH = 0.25
_ON_IMPULSES = "The chains take the samples that were judged to be impulses as missing, and that judgement as certain."
_ON_STRIPES = "The chains see the image less its estimated stripes, so their error bars leave out the error in those."
_ON_NO_NOISE = (
    "There is no other noise, which the chains need. They take the repaired image to have Gaussian noise of "
    f"{_TOKEN_NOISE:.0%} of its standard deviation."
)


def with_modifiers(law: NoiseModel, impulses: Impulses, stripes: Stripes) -> NoiseModel:
    return ModifiedNoise.model_construct(law=law, impulses=impulses, stripes=stripes) if impulses or stripes else law


def parts_of(noise: NoiseModel) -> tuple[NoiseModel, Impulses, Stripes]:
    if isinstance(noise, ModifiedNoise):
        return noise.law, noise.impulses, noise.stripes
    return noise, Impulses(), Stripes()


class ModifiedNoise(NoiseModel):
    law: NoiseModel
    impulses: Impulses
    stripes: Stripes

    # Keys

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self.law.kind

    @property
    def level(self) -> PerChannel | None:
        return None if self._is_open else self.law.level

    @property
    def _is_open(self) -> bool:
        return self.impulses.is_open or self.stripes.is_open

    @property
    def is_stated(self) -> bool:
        return self.law.is_stated

    def changed(self, **keys: object) -> Self:
        return self._over(self.law.changed(**keys))

    def _over(self, law: NoiseModel, **modifiers: object) -> Self:
        return self.model_copy(update={"law": law, **modifiers})

    def spec_keys(self) -> dict[str, Any]:
        return {**self.law.spec_keys(), **dict(self.impulses), **dict(self.stripes)}

    def check_channels(self, count: int) -> None:
        self.law.check_channels(count)
        if isinstance(sds := self.stripes.stripe_sd, tuple) and len(sds) != count:
            raise SpecError(f"noise.stripe_sd lists {len(sds)}, not {count}: give one value, or one per channel")

    def select(self, channels: Sequence[int]) -> Self:
        return self._over(self.law.select(channels), stripes=self.stripes.select(channels))

    def restrict(self, window: Window, whole: Window) -> Self:
        return self._over(self.law.restrict(window, whole))

    def is_noiseless(self, channel: int) -> bool:
        return self.law.is_noiseless(channel) and not (self.impulses or self.stripes.sd_of(channel))

    def describe(self, channels: int) -> str:
        law = [] if all(map(self.law.is_noiseless, range(channels))) else [self.law.describe(channels)]
        return (
            "; ".join(law + [one.describe() for one in (self.impulses, self.stripes) if one and not one.is_open])
            or "none"
        )

    # Simulation

    def simulate(self, clean: Floats, rng: np.random.Generator) -> Floats:
        """Impulses or stripes alone are drawn too. What is left to be found is not."""
        self.check_channels(clean.shape[2])
        alone = not self.law.is_stated and (self.impulses.share or self.stripes.directions)
        noisy = np.array(clean, float) if alone else self.law.simulate(clean, rng)
        if self.stripes.directions:
            noisy = self.stripes.draw(noisy, clean, rng)
        return self.impulses.draw(noisy, clean, rng) if self.impulses.share else noisy

    # Levels

    @property
    def spans_the_plane(self) -> bool:
        return self.law.spans_the_plane

    def sds(self, observation: Observation) -> Floats:
        return self.law.sds(observation)

    def roughly_repaired(self, observation: Observation) -> Observation:
        """For measuring the law: outliers give way to values that are as noisy as their neighbours."""
        from frameden.noise.modifiers.prediction import noisily_filled

        planes = []
        for plane in observation.planes():
            flaws = self._flaws_of(plane)
            values = _less_stripes(plane, flaws)
            for channel in range(plane.channels if flaws.outliers is not None else 0):
                assert flaws.outliers is not None
                values[:, :, channel] = noisily_filled(
                    values[:, :, channel], flaws.outliers[0, :, :, channel], plane.integer
                )
            planes.append(values)
        return replace(observation, values=np.concatenate(planes))

    # Impulses and stripes

    def surveyed(self, observed: Observed, striped: bool = False) -> Observed:
        observed = self.law.surveyed(observed, bool(self.stripes))
        if self._is_open:
            return observed
        flaws = Flaws.stacked([self._flaws_of(observed.observation(plane)) for plane in range(len(observed.planes))])
        if observed.drawn is not None and flaws.outliers is not None:
            observed = replace(observed, drawn=observed.drawn & ~flaws.outliers.any(axis=3))
        return replace(observed, flaws=flaws)

    def repair(self, observation: Observation) -> Repaired:
        flaws = observation.flaws or self._flaws_of(observation)
        values, outliers = _less_stripes(observation, flaws), None if flaws.outliers is None else flaws.outliers[0]
        if outliers is not None and outliers.any():
            from frameden.noise.modifiers.prediction import predicted

            values = np.clip(predicted(values, outliers), *observation.limits or (-np.inf, np.inf))
        return Repaired(replace(observation, values=values, flaws=None), self.law, outliers, flaws.notes)

    def _flaws_of(self, observation: Observation) -> Flaws:
        """Of one plane."""
        rows, columns, channels = observation.values.shape
        outliers = np.zeros((1, rows, columns, channels), bool) if self.impulses else None
        flaws = Flaws(outliers, np.zeros((1, rows, 1, channels)), np.zeros((1, 1, columns, channels)))
        for channel in np.flatnonzero(observation.counts).tolist():
            one = observation.select([channel])
            # Where much is saturated, as white paper is, the samples that are not would be a biased few.
            saturated = _saturated(one)
            telling = np.where(saturated & (saturated.mean() < _MUCH), np.nan, one.values)[:, :, 0]
            if observation.drawn is not None:
                telling[observation.drawn] = np.nan
            if outliers is not None:
                in_sds = _in_sds(one, self.law.select([channel]))
                outliers[0, :, :, channel] = self.impulses.locate(one.values[:, :, 0], in_sds, float(one.integer))
                telling[outliers[0, :, :, channel]] = np.nan
            offsets = self.stripes.offsets(telling, channel)
            flaws.row_offsets[0, :, 0, channel], flaws.column_offsets[0, 0, :, channel] = offsets
        return flaws.counted()

    # The chains

    @property
    def level_can_be_sampled(self) -> bool:
        # A level that is given stays fixed, although something else is estimated.
        return self.law.level_can_be_sampled and (self.law.level is None or not self._is_open)

    def likelihood(self, observation: Observation) -> Likelihood:
        if self.law.is_noiseless(0):
            values = self.repair(observation).observation.values[:, :, 0]
            return Gaussian(values, _TOKEN_NOISE * float(np.nanstd(observation.values)) or 1.0)
        flaws = observation.flaws or self._flaws_of(observation)
        values = _less_stripes(observation, flaws)
        if flaws.outliers is not None:
            values[flaws.outliers[0]] = np.nan
        return self.law.likelihood(replace(observation, values=values, flaws=None))

    def approximations(self) -> tuple[str, ...]:
        if not np.any(self.law.level) and self.law.is_noiseless(0):
            return (_ON_NO_NOISE,)
        return self.law.approximations() + (_ON_IMPULSES,) * bool(self.impulses) + (_ON_STRIPES,) * bool(self.stripes)


def _saturated(observation: Observation) -> Mask:
    lower, upper = observation.limits or (-np.inf, np.inf)
    return (observation.values <= lower) | (observation.values >= upper)


def _less_stripes(observation: Observation, flaws: Flaws) -> Floats:
    """A sample that its own stripe pushed to a limit is only a bound. Left there, it would stand out as a dot."""
    stored, (lower, upper) = observation.values, observation.limits or (-np.inf, np.inf)
    values = np.clip(stored - flaws.row_offsets[0] - flaws.column_offsets[0], lower, upper)
    pushed = _saturated(observation) & (values != stored)
    for channel in np.flatnonzero(pushed.any(axis=(0, 1))):
        from frameden.noise.modifiers.prediction import roughly_filled

        holes, bounds = pushed[:, :, channel], values[:, :, channel]
        around = roughly_filled(np.where(holes, stored[:, :, channel], bounds), holes)
        values[:, :, channel] = np.where(
            stored[:, :, channel] >= upper, np.fmax(around, bounds), np.fmin(around, bounds)
        )
    return values


def _in_sds(observation: Observation, law: NoiseModel) -> InSds:
    """For one channel."""
    if law.level is None or law.is_noiseless(0):
        return lambda values: np.full(values.shape, np.nan)
    if statistic := law.statistic(0, observation.integer):
        return lambda values: statistic.forward(statistic.of(values[None])[0])
    if stabiliser := law.stabiliser(0):
        return stabiliser.forward
    sd = float(law.sds(observation)[0])
    return lambda values: values / sd
