"""Refinement under skewed noise: counts, speckle, magnitudes. Arrays are shaped (channels, rows, columns).

Stabilising the variance throws information away where the noise is strong: 2 dB of it in single-look speckle. So that
only gives a first estimate, about which the samples are then nearly linearised, as in Fisher scoring and in Azzari and
Foi's iteration. Such noise is also too strong for patches alone, so both steps lean on an estimate at half the size.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.estimators.refined.channel_groups import related_channels
from frameden.estimators.refined.descent import Pass, Workplace, descend
from frameden.estimators.refined.pyramid import doubled, halved
from frameden.estimators.refined.samples import standardised
from frameden.estimators.refined.schedule import Linearisation, Schedule
from frameden.estimators.refined.stabilised import mean_beyond
from frameden.estimators.refined.stack import by_plane
from frameden.estimators.refined.windows import fill_holes
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.statistic import Statistic

_SMALLEST_TO_HALVE = 24
_BALANCE_RADIUS = 48
_MOST_RATIO = 2.0


def refine_skewed(
    observation: Observation, noise: NoiseModel, schedule: Schedule, place: Workplace
) -> dict[str, Floats]:
    """Every channel has noise. Returns the stages. A sample of which the law has nothing to say is left as it is."""
    assert schedule.linearisation is not None
    laws = [law for channel in range(observation.channels) if (law := noise.statistic(channel, observation.integer))]
    values, saturated = np.moveaxis(observation.values, 2, 0), np.moveaxis(noise.censoring(observation) > 0, 2, 0)
    scale = _Scale(laws, noise.strength, schedule, schedule.linearisation, place)
    samples = scale.each("of", values)
    known = ~np.isnan(samples)
    first, last = scale.estimates(scale.filled(samples), saturated)

    def restored(means: Floats) -> Floats:
        image = np.moveaxis(np.where(known, scale.each("clean", means), values), 0, 2)
        return np.clip(image, *observation.limits or (-np.inf, np.inf))

    balanced = by_plane(place.stack, _balanced, last, samples, known & ~saturated)
    return {"pilot": restored(first), "nonlocal": restored(balanced)}


def _balanced(means: Floats, samples: Floats, counted: Mask) -> Floats:
    """Scaled to the samples' sum over wide windows. Matching favours the commoner, darker side of skewed noise."""
    from scipy.ndimage import correlate1d

    # Not running sums, which a single bright sample would spoil for the rest of its line.
    taps = np.bartlett(2 * _BALANCE_RADIUS + 1)
    seen, expected = (
        correlate1d(correlate1d(np.where(counted, one, 0.0), taps, 1), taps, 2) for one in (samples, means)
    )
    return means * np.minimum(np.divide(seen, expected, out=np.ones_like(seen), where=expected > 0), _MOST_RATIO)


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
        middle = np.array(
            [np.median(plane[~hole]) if not hole.all() else 0.0 for plane, hole in zip(scaled, holes, strict=True)]
        )
        centred = (scaled - middle[:, None, None]).astype(np.float32)
        grown = by_plane(self.place.stack, fill_holes, centred) + middle[:, None, None]
        return np.where(holes, self.each("backward", grown), samples)

    def estimates(self, samples: Floats, saturated: Mask | None = None) -> tuple[Floats, Floats]:
        """Of the statistic's mean: the first, and the last."""
        coarse = self._coarse(samples)

        def merged(scaled: Floats, merge: Callable[[Floats, Floats], Floats]) -> Floats:
            return self.each(
                "backward", scaled if coarse is None else by_plane(self.place.stack, merge, scaled, coarse)
            )

        first = merged(self._stabilised(samples), self.rule.first_merge)
        if saturated is not None and saturated.any():
            sds = np.sqrt(self.each("variance", first))
            samples = np.where(saturated, first + sds * mean_beyond((samples - first) / sds), samples)
        return first, merged(self._linearised(samples, first), self.rule.last_merge)

    def _coarse(self, samples: Floats) -> Floats | None:
        """The estimate at half the size, on this level's grid and scale."""
        origin, stack = self.place.origin, self.place.stack
        shape = stack.apart(samples).shape[1:] if stack else samples.shape
        if not self.rule.halvings or min(shape[1:]) < _SMALLEST_TO_HALVE:
            return None
        below = replace(
            self,
            laws=[law.binned() for law in self.laws],
            rule=replace(self.rule, halvings=self.rule.halvings - 1),
            place=self.place.halved(),
        )
        _, small = below.estimates(by_plane(stack, partial(halved, origin=origin), samples))
        return by_plane(stack, partial(doubled, origin=origin, shape=shape), self.each("forward", small))

    def _stabilised(self, samples: Floats) -> Floats:
        responses = [_Response.of(law, 1.0) for law in self.laws]
        sds = np.sqrt([response.variance.max() for response in responses])[:, None, None]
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
        return self._filtered(values, variance, pilot, self.schedule.passes)

    def _filtered(self, scaled: Floats, variance: Floats, pilot: Floats | None, passes: tuple[Pass, ...]) -> Floats:
        """Only the change goes through float32."""
        middle = np.median(scaled[:, ::3, ::3], axis=(1, 2))
        values, start = (
            standardised(np.moveaxis(one, 0, 2), middle, self.strength)
            for one in (scaled, scaled if pilot is None else pilot)
        )
        variances, change = np.broadcast_to(variance, scaled.shape).astype(np.float32), np.empty_like(values)
        groups = related_channels(values, self.place.chroma != 1)
        for group in groups:
            place = self.place if group is groups[-1] else replace(self.place, after_pass=lambda: None)
            noisy, guide = values[group], start[group]
            if pilot is None:
                guide = descend(noisy, variances[group], noisy, self.schedule.opening, place)[0]
            change[group] = descend(noisy, variances[group], guide, passes, place)[0] - noisy
        return scaled + self.strength * change
