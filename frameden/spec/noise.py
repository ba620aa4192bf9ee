"""The `noise` section."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from frameden.spec.section import Section

Finite = Annotated[float, Field(allow_inf_nan=False)]
Size = Annotated[float, Field(ge=0.0, allow_inf_nan=False)]
Width = Annotated[float, Field(ge=0.0, le=16.0)]
Correlation = Annotated[float, Field(ge=-1.0, le=1.0)]
PerChannel = float | tuple[float, ...]
Levels = Size | Annotated[tuple[Size, ...], Field(min_length=1)]

LEVEL_KEYS = {"ball": "delta", "gaussian": "sigma", "quantized": "step"}
_KEYS_OF_KIND = {
    "ball": ("delta", "p"),
    "gaussian": ("sigma", "gain", "offset", "curve", "grain"),
    "quantized": ("step", "rounding"),
}
# Correlations are written to a few digits, which can push an eigenvalue of 0 a little below it.
_ROUNDING_OF_CORRELATIONS = 5e-3


def of_channel(value: PerChannel, channel: int) -> float:
    """One channel's entry of a value given once or per channel."""
    return value[channel] if isinstance(value, tuple) else value


class Curve(Section):
    """The standard deviation is `sigma` times `factor` at each brightness, linear between them and level beyond."""

    brightness: tuple[Finite, ...] = Field(min_length=1, max_length=256)
    factor: tuple[Annotated[float, Field(gt=0.0, allow_inf_nan=False)], ...]

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.factor) != len(self.brightness):
            raise ValueError(f"give one factor per brightness, not {len(self.factor)} for {len(self.brightness)}")
        if any(left >= right for left, right in pairwise(self.brightness)):
            raise ValueError("the brightnesses must increase")
        return self


class Grain(Section):
    """One layer of correlated noise: white noise blurred by a Gaussian."""

    width: Width | tuple[Width, Width] = 0.0
    """The blur's standard deviation in pixels: one number, or [down, across]. 0 is white."""
    share: Levels = 1.0
    """This layer's part of the variance, relative to the other layers."""
    channel_correlation: Correlation | tuple[tuple[Correlation, ...], ...] = 0.0
    """One number for all pairs of channels, or the whole matrix."""

    @property
    def widths(self) -> tuple[float, float]:
        return self.width if isinstance(self.width, tuple) else (self.width, self.width)

    @model_validator(mode="after")
    def _is_a_correlation_matrix(self) -> Self:
        rows = self.channel_correlation
        if isinstance(rows, tuple):
            import numpy as np

            if not rows or any(len(row) != len(rows) for row in rows):
                raise ValueError("channel_correlation must be one number, or a square matrix with a row per channel")
            matrix = np.array(rows)
            if (matrix != matrix.T).any() or (matrix.diagonal() != 1).any():
                raise ValueError("channel_correlation must be symmetric, with ones on its diagonal")
            if np.linalg.eigvalsh(matrix)[0] < -_ROUNDING_OF_CORRELATIONS:
                raise ValueError("no noise has this channel_correlation: the matrix has a negative eigenvalue")
        return self


class NoiseSpec(Section):
    """Resolved when `kind` is not auto and its level is set. A ball spans one channel of one plane."""

    kind: Literal["auto", "ball", "gaussian", "quantized"] = "auto"
    p: float = Field(default=math.inf, ge=1.0)
    delta: Levels | None = None
    sigma: Levels | None = None
    step: Levels | None = None
    rounding: Literal["nearest", "down"] = "nearest"
    gain: Levels | None = None
    """Poisson-Gaussian noise: the variance is sigma^2 + gain * (brightness - offset) above `offset`."""
    offset: Finite | Annotated[tuple[Finite, ...], Field(min_length=1)] | None = None
    curve: Annotated[tuple[Curve, ...], Field(min_length=1)] | None = None
    """Any other dependence on brightness: one curve for all channels, or one each."""
    grain: Annotated[tuple[Grain, ...], Field(min_length=1, max_length=64)] | None = None
    """Correlation in space and between channels, as a sum of independent layers."""
    strength: float = Field(default=1.0, gt=0.0, allow_inf_nan=False)

    @property
    def level(self) -> PerChannel | None:
        """`delta`, `sigma` or `step`, as the kind has it."""
        return None if self.kind == "auto" else getattr(self, LEVEL_KEYS[self.kind])

    @property
    def depends_on_brightness(self) -> bool:
        return self.gain is not None or self.curve is not None

    @property
    def is_white(self) -> bool:
        """The same level everywhere in a channel, and no correlation."""
        return not self.depends_on_brightness and self.grain is None

    def per_channel_lists(self) -> Iterator[tuple[str, int]]:
        """The name and length of each key that is given per channel."""
        keys: dict[str, Any] = {key: getattr(self, key) for key in ("delta", "sigma", "step", "gain", "offset")}
        keys["curve"] = self.curve if self.curve and len(self.curve) > 1 else None
        for index, layer in enumerate(self.grain or ()):
            keys[f"grain[{index}].share"] = layer.share
            keys[f"grain[{index}].channel_correlation"] = layer.channel_correlation
        return ((f"noise.{key}", len(value)) for key, value in keys.items() if isinstance(value, tuple))

    @model_validator(mode="before")
    @classmethod
    def _kind_from_level(cls, given: Any) -> Any:
        """A level belongs to one kind only, so it names the kind where that is left out."""
        if isinstance(given, dict) and "kind" not in given:
            kinds = [kind for kind, key in LEVEL_KEYS.items() if given.get(key) is not None]
            if len(kinds) > 1:
                raise ValueError(f"{' and '.join(LEVEL_KEYS[kind] for kind in kinds)} are levels of different kinds")
            if kinds:
                return {**given, "kind": kinds[0]}
        return given

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for kind, keys in _KEYS_OF_KIND.items():
            for key in keys:
                if kind != self.kind and getattr(self, key) != type(self).model_fields[key].default:
                    instead = "leave it out" if self.kind == "auto" else f"give noise.{LEVEL_KEYS[self.kind]} instead"
                    raise ValueError(
                        f"noise.{key} belongs to kind {kind}, not {self.kind}: set noise.kind to {kind}, or {instead}"
                    )
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.gain is not None and self.curve is not None:
            raise ValueError("noise.gain and noise.curve both say how the noise depends on brightness: keep one")
        if self.offset is not None and self.gain is None:
            raise ValueError("noise.offset is the brightness from which noise.gain counts: give the gain too")
        lengths = dict(self.per_channel_lists())
        if len(set(lengths.values())) > 1:
            listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise ValueError(f"lists must have one entry per channel, but {listed}")
        for channel in range(max(lengths.values(), default=1)):
            if self.grain and not any(of_channel(layer.share, channel) for layer in self.grain):
                raise ValueError("noise.grain needs a layer with a share above 0 in every channel")
        return self
