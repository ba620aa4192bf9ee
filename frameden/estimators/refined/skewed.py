"""Refinement under skewed noise: counts, speckle, magnitudes.

Stabilising the variance throws information away where the noise is strong: 2 dB of it in single-look speckle. So that
only gives a first estimate, about which the samples are then nearly linearised, as in Fisher scoring and in Azzari and
Foi's iteration. Such noise is also too strong for patches alone, so both steps lean on an estimate at half the size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.estimators.refined.channel_groups import related_channels
from frameden.estimators.refined.many_channels import by_components
from frameden.estimators.refined.planes import Planes, Stages, flux_ratio, middle_of, per_plane, standardised
from frameden.estimators.refined.saturation import desaturated
from frameden.estimators.refined.schedule import Linearisation, Schedule, schedule_for
from frameden.noise.filtering import Skewed
from frameden.noise.statistic import Statistic
from frameden.patches.denoiser import Pass, denoise
from frameden.patches.pyramid import Merge, doubled, halved
from frameden.patches.transients import with_transients
from frameden.patches.windows import local_mean
from frameden.patches.workplace import Workplace
from frameden.samples.components import FEWEST_CHANNELS

_SMALLEST_TO_HALVE = 24
_AMONG_SAMPLES = 0.7


def refine_skewed(planes: Planes, noise: Skewed, place: Workplace) -> Stages:
    """A sample of which the law has nothing to say is left as it is."""
    schedule, saturated = schedule_for("skewed", place.stack.character), planes.values >= planes.limits[1]
    assert schedule.linearisation is not None
    scale = _Scale(noise.statistics, noise.strength, schedule, schedule.linearisation, place.counting(len(schedule)))
    samples = scale.each("of", planes.values)
    known = ~np.isnan(samples)
    first, last = scale.estimates(scale.filled(samples), saturated)
    # Matching favours the commoner, darker side of skewed noise.
    stages = {"pilot": first, "nonlocal": last * flux_ratio(samples, last, known & ~saturated)}
    # A lone 0 is a sample too dark to record, and no blank.
    known |= (planes.values == 0) & (local_mean(known.astype(np.float32), 1) > _AMONG_SAMPLES)
    return {
        name: np.clip(np.where(known, scale.each("clean", means), planes.values), *planes.limits)
        for name, means in stages.items()
    }


@dataclass(frozen=True)
class _Response:
    """How the noise acts on `forward` of a blend of the sample with its mean, at knots of `forward` of that mean."""

    knots: Floats
    bias: Floats
    slope: Floats
    variance: Floats

    @classmethod
    def of(cls, law: Statistic, share: float) -> "_Response":
        means, values, chances = law.outcomes()
        knots, errors = law.forward(means), values - means[:, None]
        steps = (law.forward(means[:, None] + share * errors) - knots[:, None]) / share
        bias = np.sum(chances * steps, axis=1)
        # The covariance with the score is the derivative in the mean.
        tangent = (law.forward(1.001 * means) - knots) / (0.001 * means)
        slope = np.sum(chances * steps * errors, axis=1) / np.sum(chances * errors**2, axis=1) / tangent
        return cls(knots, bias, slope, np.sum(chances * (steps - bias[:, None]) ** 2, axis=1))


@dataclass(frozen=True)
class _Scale:
    """One level of the pyramid."""

    laws: Sequence[Statistic]
    strength: float
    schedule: Schedule
    rule: Linearisation
    place: Workplace

    def each(self, method: str, planes: Floats) -> Floats:
        return np.stack([getattr(law, method)(plane) for law, plane in zip(self.laws, planes, strict=True)])

    def filled(self, samples: Floats) -> Floats:
        holes = np.isnan(samples)
        if not holes.any():
            return samples
        scaled = self.each("forward", samples)
        middle = per_plane(np.array([np.nanmedian(one) if np.isfinite(one).any() else 0.0 for one in scaled]))
        return np.where(holes, self.each("backward", standardised(scaled, middle, 1.0) + middle), samples)

    def estimates(self, samples: Floats, saturated: Mask | None = None) -> tuple[Floats, Floats]:
        """Of the statistic's mean: the first, and the last."""
        coarse = self._coarse(samples)

        def merged(scaled: Floats, merge: Merge) -> Floats:
            return self.each("backward", scaled if coarse is None else merge(scaled, coarse))

        first = merged(self._stabilised(samples), self.rule.first_merge)
        if saturated is not None:
            sides = saturated.view(np.int8)
            samples = desaturated(samples, sides, lambda _: (first, np.sqrt(self.each("variance", first))), rounds=1)
        return first, merged(self._linearised(samples, first), self.rule.last_merge)

    def _coarse(self, samples: Floats) -> Floats | None:
        """The estimate at half the size, on this level's grid and scale."""
        if not self.rule.halvings or min(samples.shape[2:]) < _SMALLEST_TO_HALVE:
            return None
        below = replace(
            self,
            laws=[law.binned() for law in self.laws],
            rule=replace(self.rule, halvings=self.rule.halvings - 1),
            place=self.place.reduced(2),
        )
        _, small = below.estimates(halved(samples, self.place.origin))
        return doubled(self.each("forward", small), self.place.origin, samples.shape)

    def _stabilised(self, samples: Floats) -> Floats:
        responses = [_Response.of(law, 1.0) for law in self.laws]
        sds = per_plane(np.sqrt([response.variance.max() for response in responses]))
        filtered = self._filtered(self.each("forward", samples), sds**2, None, self.rule.passes)
        pairs = zip(filtered, responses, strict=True)
        return np.stack([plane - np.interp(plane, one.knots + one.bias, one.bias) for plane, one in pairs])

    def _linearised(self, samples: Floats, means: Floats) -> Floats:
        share, pilot = self.rule.share, self.each("forward", means)
        steps = (self.each("forward", means + share * (samples - means)) - pilot) / share
        values, variance = np.empty_like(pilot), np.empty_like(pilot)
        for channel, (law, at) in enumerate(zip(self.laws, pilot, strict=True)):
            one = _Response.of(law, share)
            bias, slope, spread = (np.interp(at, one.knots, table) for table in (one.bias, one.slope, one.variance))
            values[channel] = at + (steps[channel] - bias) / slope
            variance[channel] = np.maximum(spread / slope**2, self.rule.quietest)
        filtered = self._filtered(values, variance, pilot, self.schedule.passes)
        return self._with_spots(filtered, samples) if len(self.place.stack) > 1 else filtered

    def _with_spots(self, estimate: Floats, samples: Floats) -> Floats:
        """They are sought among the stabilised samples, since the linearised ones have long tails."""
        responses = [_Response.of(law, 1.0) for law in self.laws]
        bias = np.stack([np.interp(plane, one.knots, one.bias) for plane, one in zip(estimate, responses, strict=True)])
        variance = per_plane(np.array([one.variance.max() for one in responses])) * self.strength**2
        return with_transients(estimate, self.each("forward", samples) - bias, variance, self.place.stack)

    def _filtered(self, scaled: Floats, variance: Floats, pilot: Floats | None, passes: tuple[Pass, ...]) -> Floats:
        """Only the change goes through float32."""
        middle = middle_of(scaled[..., ::3, ::3])
        values, start = (
            standardised(one, middle, self.strength) for one in (scaled, scaled if pilot is None else pilot)
        )
        variances, change = np.broadcast_to(variance, scaled.shape).astype(np.float32), np.empty_like(values)
        groups = related_channels(values, self.place.chroma != 1)

        def filtered(place: Workplace, noisy: Floats, variance: Floats, guide: Floats) -> Floats:
            if pilot is None:
                guide = denoise(noisy, variance, noisy, self.schedule.opening, place)[0]
            return denoise(noisy, variance, guide, passes, place, spots=pilot is None)[0]

        for group in groups:
            parts = values[group], variances[group], start[group]
            if len(group) >= FEWEST_CHANNELS:
                change[group] = by_components(*parts, partial(filtered, self.place.quiet())) - parts[0]
            else:
                change[group] = filtered(self.place if group is groups[-1] else self.place.quiet(), *parts) - parts[0]
        return scaled + self.strength * change
