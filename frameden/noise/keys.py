"""The values of the noise's keys, most of which are given once or per channel."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.section import Section

Finite = Annotated[float, Field(allow_inf_nan=False)]
Size = Annotated[float, Field(ge=0.0, allow_inf_nan=False)]
PerChannel = float | tuple[float, ...]
Levels = Size | Annotated[tuple[Size, ...], Field(min_length=1)]
Offsets = Finite | Annotated[tuple[Finite, ...], Field(min_length=1)]
Enlargement = Annotated[int, Field(ge=1, le=8)]

_MOST_LISTED = 4


class Keys(Section):
    """Some keys of the spec's `noise` section. A list of numbers has an entry for each channel."""

    def changed(self, **keys: object) -> Self:
        return self.model_copy(update=keys)

    def per_channel_lists(self) -> Iterator[tuple[str, tuple]]:
        return ((key, value) for key, value in self if isinstance(value, tuple) and isinstance(value[0], int | float))

    def check_keys(self) -> None:
        lengths = {key: len(value) for key, value in self.per_channel_lists()}
        if len(set(lengths.values())) > 1:
            each = ", ".join(f"noise.{key} has {length}" for key, length in lengths.items())
            raise ValueError(f"lists must have one entry per channel, but {each}")

    def check_channels(self, count: int) -> None:
        for key, value in self.per_channel_lists():
            if len(value) != count:
                has = f"the image has {count} channel{'s' * (count != 1)}"
                raise SpecError(f"noise.{key} lists {len(value)}, but {has}: give one value, or one per channel")

    def select(self, channels: Sequence[int]) -> Self:
        """For an image made of these channels, which may repeat."""
        lists = dict(self.per_channel_lists())
        return self.changed(**{key: of_channels(value, channels) for key, value in self if key in lists})


def of_channel(value: PerChannel | None, channel: int) -> float:
    """0 where the key is left out."""
    return value[channel] if isinstance(value, tuple) else value or 0.0


def each_channel(value: PerChannel | None, count: int) -> Floats:
    return np.array([of_channel(value, channel) for channel in range(count)])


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
