"""Estimates as the keys of a spec, to as few digits as matter."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from frameden.arrays import Floats
from frameden.noise.brightness import Curve
from frameden.noise.estimation.candidate import Candidate
from frameden.noise.estimation.dependence import Dependence
from frameden.noise.estimation.layers import WIDTHS
from frameden.noise.grain import WHITE, Grain
from frameden.noise.keys import per_channel


def gaussian_keys(candidates: Sequence[Candidate], unit: float) -> dict[str, Any]:
    """`candidates` cover the channels in order, and were measured in `unit`."""
    keys = _brightness_keys([channel for candidate in candidates for channel in candidate.channels], unit)
    pitches = {candidate.pitch for candidate in candidates if candidate.typical.any()}
    grain, fields = _grain(candidates), [one.variation.log_variance for one in candidates if one.variation]
    if len(fields) == len(candidates):
        keys["field"] = tuple(
            tuple(float(f"{factor:.3g}") for factor in row) for row in _factors(np.mean(fields, axis=0))
        )
    if grain:
        return {**keys, "grain": grain, "margin": max(candidate.margin for candidate in candidates)}
    return {**keys, "enlarged": min(pitches, default=1)}


def _factors(log_variance: Floats) -> Floats:
    return np.clip(np.exp(log_variance / 2), 1e-3, 1e3)


def _brightness_keys(channels: list[Dependence], unit: float) -> dict[str, Any]:
    forms = {channel.form for channel in channels}
    if "curve" in forms:
        sds = [math.sqrt(np.median(channel.variance)) for channel in channels]
        return {
            "sigma": per_channel(unit * sd for sd in sds),
            "curve": tuple(map(partial(_curve, unit=unit), channels, sds)),
        }
    keys: dict[str, Any] = {"sigma": per_channel(unit * math.sqrt(channel.variance[0]) for channel in channels)}
    if "linear" in forms:
        keys["gain"] = per_channel(unit * _slope(channel) for channel in channels)
        keys["offset"] = per_channel((unit * _knots(channel)[0] for channel in channels), digits=17)
    return keys


def _slope(channel: Dependence) -> float:
    return 0.0 if channel.form == "constant" else float(np.ptp(channel.variance) / np.ptp(channel.brightness))


def _knots(channel: Dependence) -> list[float]:
    """Rounded against their spread, which may be far smaller than their size."""
    decimals = 3 - math.floor(math.log10(np.ptp(channel.brightness) or 1.0))
    return [round(float(knot), decimals) for knot in channel.brightness]


def _curve(channel: Dependence, sd: float, unit: float) -> Curve:
    if channel.form == "constant":
        return Curve(brightness=(0.0,), factor=(1.0,))
    if channel.form == "linear":
        # A curve is linear in the standard deviation, so a line in the variance needs more knots.
        brightness = channel.brightness[0] + np.ptp(channel.brightness) * np.linspace(0, 1, 8) ** 2
        channel = Dependence("curve", brightness, channel.variance_at(brightness))
    factors = dict(zip(_knots(channel), np.sqrt(channel.variance) / sd, strict=True))
    return Curve(
        brightness=tuple(unit * knot for knot in factors),
        factor=tuple(float(f"{factor:.3g}") for factor in factors.values()),
    )


def _grain(candidates: Sequence[Candidate]) -> tuple[Grain, ...] | None:
    if all(candidate.layers is None for candidate in candidates):
        return None
    count = sum(len(candidate.channels) for candidate in candidates)
    covariances = np.zeros((len(WIDTHS), count, count))
    start = 0
    for candidate in candidates:
        block = slice(start, start + len(candidate.channels))
        if candidate.layers is None:
            covariances[WIDTHS.index((0.0, 0.0)), block, block] = np.eye(len(candidate.channels))
        else:
            covariances[:, block, block] = candidate.layers
        start = block.stop
    layers = tuple(_layer(*pair) for pair in zip(WIDTHS, covariances, strict=True) if pair[1].any())
    return None if layers == WHITE else layers


def _layer(widths: tuple[float, float], covariance: Floats) -> Grain:
    shares = covariance.diagonal()
    sds = np.where(shares > 1e-12 * shares.max(), np.sqrt(shares), np.inf)
    upper = np.triu(np.clip(np.round(covariance / np.outer(sds, sds), 3), -1, 1), 1)
    pairs = set(upper[np.triu_indices(len(shares), 1)].tolist()) or {0.0}
    matrix = upper + upper.T + np.eye(len(shares))
    return Grain(
        width=widths[0] if widths[0] == widths[1] else widths,
        share=per_channel(np.where(np.isinf(sds), 0.0, shares), 3),
        channel_correlation=pairs.pop() + 0.0 if len(pairs) == 1 else tuple(map(tuple, matrix.tolist())),
    )
