"""Where a spec's levels came from, which says how far to trust them and what their units are."""

from typing import Any

from frameden.noise.keys import Finite
from frameden.section import Section

_IN_UNITS = ("sigma", "gain", "offset", "delta", "step", "impulse_values", "stripe_sd", "brightness")
_USUAL_WHITES, _OVERSHOOT = (1.0, 255.0), 1.6
_AS_SCENES_DIFFER = 3.5


class Source(Section):
    estimated: bool | None = None
    """The levels were measured on images, and so are not exact."""
    range: tuple[Finite, Finite] | None = None
    """Of those images' values: the limits of an integer type, or else the least and the greatest."""

    def check_keys(self) -> None:
        if self.range and self.range[0] > self.range[1]:
            raise ValueError("noise.range is the least value and then the greatest, such as [0, 255]")


def are_alike(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two ranges differ no more than those of two scenes in the same units do."""
    narrow, wide = sorted(high - low for low, high in (first, second))
    return wide <= _AS_SCENES_DIFFER * narrow or white_of(*first) == white_of(*second)


def white_of(low: float, high: float) -> float | None:
    """Full intensity, if this is the range of a bit depth or of a usual copy in floats."""
    span = high - low
    if span >= 1 and span == int(span) and (int(span) + 1).bit_count() == 1:
        return span
    return next((white for white in _USUAL_WHITES if max(high, -low) <= _OVERSHOOT * white), None)


def in_other_units(keys: Any, factor: float, applies: bool = False) -> Any:
    """The spec's noise section, for the same image with its values multiplied by `factor`."""
    if isinstance(keys, dict):
        return {key: in_other_units(value, factor, key in _IN_UNITS) for key, value in keys.items()}
    if isinstance(keys, tuple):
        return tuple(in_other_units(value, factor, applies) for value in keys)
    return float(f"{keys * factor:.9g}") if applies and keys is not None else keys
