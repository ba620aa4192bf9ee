"""A noise spec as it applies to some of an image's channels."""

from collections.abc import Sequence
from typing import Any

from frameden.errors import SpecError
from frameden.spec.noise import Grain, NoiseSpec, of_channel


def check_channels(noise: NoiseSpec, count: int) -> None:
    for name, length in noise.per_channel_lists():
        if length != count:
            channels = "1 channel" if count == 1 else f"{count} channels"
            raise SpecError(f"{name} lists {length}, but the image has {channels}: give one value, or one per channel")
    for layer in noise.grain or ():
        if not isinstance(layer.channel_correlation, tuple) and layer.channel_correlation * (count - 1) < -1:
            raise SpecError(f"{count} channels cannot all have a channel_correlation below {-1 / (count - 1):.3g}")


def select_channels(noise: NoiseSpec, channels: Sequence[int]) -> NoiseSpec:
    """The spec for an image made of these channels, which may repeat."""
    update = {key: _pick(getattr(noise, key), channels) for key in ("delta", "sigma", "step", "gain", "offset")}
    if noise.curve and len(noise.curve) > 1:
        update["curve"] = _pick(noise.curve, channels)
    if noise.grain:
        update["grain"] = tuple(_select_layer(layer, channels) for layer in noise.grain)
    return noise.model_copy(update=update)


def is_noiseless(noise: NoiseSpec, channel: int) -> bool:
    return noise.level is not None and not any(of_channel(size or 0.0, channel) for size in (noise.level, noise.gain))


def _pick(value: Any, channels: Sequence[int]) -> Any:
    return tuple(value[channel] for channel in channels) if isinstance(value, tuple) else value


def _select_layer(layer: Grain, channels: Sequence[int]) -> Grain:
    correlation = layer.channel_correlation
    if isinstance(correlation, tuple):
        correlation = tuple(_pick(row, channels) for row in _pick(correlation, channels))
    return layer.model_copy(update={"share": _pick(layer.share, channels), "channel_correlation": correlation})
