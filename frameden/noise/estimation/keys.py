"""Estimates as the keys of a spec, to as few digits as matter."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from frameden.arrays import Floats
from frameden.noise.brightness import Curve
from frameden.noise.estimation.dependence import Dependence
from frameden.noise.estimation.gaussian import Estimate
from frameden.noise.estimation.layers import WIDTHS
from frameden.noise.grain import WHITE, Grain
from frameden.noise.keys import per_channel


def gaussian_keys(estimates: Sequence[Estimate]) -> dict[str, Any]:
    """`estimates` cover the channels in order."""
    channels = [channel for estimate in estimates for channel in estimate.channels]
    return {**_brightness_keys(channels), "grain": _grain(estimates)}


def _brightness_keys(channels: list[Dependence]) -> dict[str, Any]:
    forms = {channel.form for channel in channels}
    if "curve" in forms:
        sds = [math.sqrt(np.median(channel.variance)) for channel in channels]
        return {"sigma": per_channel(sds), "curve": tuple(map(_curve, channels, sds))}
    keys: dict[str, Any] = {"sigma": per_channel(math.sqrt(channel.variance[0]) for channel in channels)}
    if "linear" in forms:
        keys["gain"] = per_channel(_slope(channel) for channel in channels)
        keys["offset"] = per_channel((_knots(channel)[0] for channel in channels), digits=17)
    return keys


def _slope(channel: Dependence) -> float:
    return 0.0 if channel.form == "constant" else float(np.ptp(channel.variance) / np.ptp(channel.brightness))


def _knots(channel: Dependence) -> list[float]:
    """Rounded against their spread, which may be far smaller than their size."""
    decimals = 3 - math.floor(math.log10(np.ptp(channel.brightness) or 1.0))
    return [round(float(knot), decimals) for knot in channel.brightness]


def _curve(channel: Dependence, sd: float) -> Curve:
    if channel.form == "constant":
        return Curve(brightness=(0.0,), factor=(1.0,))
    if channel.form == "linear":
        # A curve is linear in the standard deviation, so a line in the variance needs more knots.
        brightness = channel.brightness[0] + np.ptp(channel.brightness) * np.linspace(0, 1, 8) ** 2
        channel = Dependence("curve", brightness, channel.variance_at(brightness))
    factors = dict(zip(_knots(channel), np.sqrt(channel.variance) / sd, strict=True))
    return Curve(brightness=tuple(factors), factor=tuple(float(f"{factor:.3g}") for factor in factors.values()))


def _grain(estimates: Sequence[Estimate]) -> tuple[Grain, ...] | None:
    if all(estimate.layers is None for estimate in estimates):
        return None
    count = sum(len(estimate.channels) for estimate in estimates)
    covariances = np.zeros((len(WIDTHS), count, count))
    start = 0
    for estimate in estimates:
        block = slice(start, start + len(estimate.channels))
        if estimate.layers is None:
            covariances[WIDTHS.index((0.0, 0.0)), block, block] = np.eye(len(estimate.channels))
        else:
            covariances[:, block, block] = estimate.layers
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
