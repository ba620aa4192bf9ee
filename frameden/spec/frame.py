"""The `frame` section."""

from typing import Any, Literal, Self

import numpy as np
import pywt
from pydantic import Field, field_validator, model_validator

from frameden.section import Section
from frameden.spec.fields import nearest

_ORTHOGONALITY_TOLERANCE = 1e-9


def _is_orthonormal(name: str) -> bool:
    # PyWavelets flags dmey as orthogonal, but its truncated filter misses by 2e-3.
    wavelet = pywt.Wavelet(name)
    even_lags = np.correlate(wavelet.rec_lo, wavelet.rec_lo, "full")[wavelet.rec_len - 1 :: 2]
    return wavelet.orthogonal and np.abs(even_lags - np.eye(1, even_lags.size)).max() < _ORTHOGONALITY_TOLERANCE


class BasisSpec(Section):
    wavelet: str = "db2"
    shift: int = Field(default=0, ge=-(2**20), le=2**20)

    @field_validator("wavelet")
    @classmethod
    def _known_and_orthogonal(cls, given: str) -> str:
        name, known = given.strip().lower(), pywt.wavelist(kind="discrete")
        if name not in known:
            match = nearest(name, known)
            hint = f"did you mean {match}?" if match else "use haar, dbN, symN or coifN"
            raise ValueError(f"unknown wavelet {given!r}; {hint}")
        if not _is_orthonormal(name):
            raise ValueError(f"wavelet {given!r} is not orthogonal; use haar, dbN, symN or coifN")
        return name


class FrameSpec(Section):
    kind: Literal["union", "undecimated"] = "union"
    levels: int = Field(default=3, ge=1, le=12)
    bases: tuple[BasisSpec, ...] = Field(default=(), min_length=1, max_length=64)
    groups: Literal["subband", "level", "shared"] = "subband"
    boundary: Literal["open", "periodic"] = "open"

    @model_validator(mode="before")
    @classmethod
    def _default_bases(cls, given: Any) -> Any:
        """Without `bases`, a union is db2 at four shifts, and these copies of one basis share their groups."""
        if not isinstance(given, dict) or "bases" in given:
            return given
        if str(given.get("kind")).strip().lower() == "undecimated":
            return {"bases": (BasisSpec(),), **given}
        return {"bases": tuple(BasisSpec(shift=shift) for shift in range(4)), "groups": "shared", **given}

    @model_validator(mode="after")
    def _one_undecimated_wavelet(self) -> Self:
        if self.kind == "undecimated" and len(self.bases) != 1:
            raise ValueError(f"an undecimated frame takes one entry in bases, not {len(self.bases)}")
        return self
