"""An entry of `frame.bases`, and its filters."""

from functools import cache
from typing import Annotated, Any, Self

import numpy as np
import pywt
from pydantic import Field, field_validator, model_validator

from frameden.arrays import Floats
from frameden.section import Section
from frameden.spec.fields import nearest

_EXACT, _ROUNDED, _SPANNING = 1e-9, 2e-3, 1e-3
"""Taps that miss being orthonormal by under the second were only rounded, and are mended."""
Tap = Annotated[float, Field(ge=-1e12, le=1e12)]


class BasisSpec(Section):
    wavelet: str | None = "db2"
    shift: int = Field(default=0, ge=-(2**20), le=2**20)
    taps: Annotated[tuple[Tap, ...], Field(min_length=2, max_length=128)] | None = None
    """A low-pass synthesis filter, at any scale."""
    cosine: int | None = Field(default=None, ge=2, le=32)
    """The side of a block."""

    @model_validator(mode="before")
    @classmethod
    def _of_one_kind(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not (others := [key for key in ("taps", "cosine") if given.get(key)]):
            return given
        # An entry that --set changes starts as one of the default list.
        if len(others) > 1 or given.get("wavelet") not in (None, "db2"):
            raise ValueError("a basis has a wavelet, taps or a cosine: give one of them")
        return given | {"wavelet": None}

    @field_validator("wavelet")
    @classmethod
    def _known(cls, given: str | None) -> str | None:
        known = pywt.wavelist(kind="discrete")
        if given is not None and (given := given.strip()).lower() not in known:
            match = nearest(given.lower(), known)
            hint = f"did you mean {match}?" if match else "use haar, dbN, symN, coifN, biorN.M or rbioN.M"
            raise ValueError(f"unknown wavelet {given!r}; {hint}")
        return given and given.lower()

    @model_validator(mode="after")
    def _spans(self) -> Self:
        if self.taps:
            gains = np.abs(np.fft.fft(self.taps, 1024)) ** 2
            if gains[0] <= gains[512]:
                raise ValueError("the taps must be those of a low-pass filter, such as [1, 1] or [1, 3, 3, 1]")
            if (gains[:512] + gains[512:]).min() < _SPANNING * gains[0]:
                raise ValueError("these taps and their mirror both miss some frequency, so they do not span an image")
        return self

    @property
    def filters(self) -> Floats:
        """Of a wavelet's synthesis: the low-pass and the high-pass."""
        return _from_taps(self.taps) if self.taps else np.array(pywt.Wavelet(self.wavelet).filter_bank[2:])

    @property
    def is_orthonormal(self) -> bool:
        # PyWavelets flags dmey as orthogonal, but its truncated filter misses by 2e-3.
        return bool(self.cosine or all(np.abs(_misses(taps)).max() < _EXACT for taps in self.filters))


def _misses(taps: Floats) -> Floats:
    """Of the products with its even shifts, from those of an orthonormal filter."""
    products = np.correlate(taps, taps, "full")[taps.size - 1 :: 2]
    return products - np.eye(1, products.size)[0]


@cache
def _from_taps(taps: tuple[float, ...]) -> Floats:
    low = np.pad(taps, (0, len(taps) % 2))
    if np.abs(_misses(low)).max() >= _EXACT:
        low = low / np.linalg.norm(low)
    for _ in range(4 * (_EXACT <= np.abs(_misses(low)).max() < _ROUNDED)):
        wide = np.pad(low, low.size)
        slopes = [(np.roll(wide, lag) + np.roll(wide, -lag))[low.size : -low.size] for lag in range(0, low.size, 2)]
        low = low - np.linalg.lstsq(slopes, _misses(low))[0]
    return np.array([low, low[::-1] * (-1) ** np.arange(low.size)])
