"""The values of the noise's keys, most of which are given once or per channel."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import Field

Finite = Annotated[float, Field(allow_inf_nan=False)]
Size = Annotated[float, Field(ge=0.0, allow_inf_nan=False)]
PerChannel = float | tuple[float, ...]
Levels = Size | Annotated[tuple[Size, ...], Field(min_length=1)]
Offsets = Finite | Annotated[tuple[Finite, ...], Field(min_length=1)]

_MOST_LISTED = 4


def of_channel(value: PerChannel | None, channel: int) -> float:
    """0 where the key is left out."""
    return value[channel] if isinstance(value, tuple) else value or 0.0


def of_channels(value: Any, channels: Sequence[int]) -> Any:
    return tuple(value[channel] for channel in channels) if isinstance(value, tuple) else value


def per_channel(values: Iterable[float], digits: int = 4) -> PerChannel:
    """Rounded, and given once if all are equal."""
    rounded = tuple(float(f"{value:.{digits}g}") for value in values)
    return rounded[0] if len(set(rounded)) == 1 else rounded


def listed(values: PerChannel | Iterable[float] | None) -> str:
    """As text: one value, a value per channel, or their range if there are many."""
    numbers = [values or 0.0] if isinstance(values, int | float | None) else list(values)
    texts = [f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}" for value in numbers]
    if len(set(texts)) == 1:
        return texts[0]
    return "/".join(texts) if len(texts) <= _MOST_LISTED else f"{listed(min(numbers))} to {listed(max(numbers))}"
