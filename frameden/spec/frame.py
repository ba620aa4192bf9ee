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
    kind: Literal["auto", "shifts", "union", "undecimated"] = "auto"
    """`auto` is `shifts` when denoising, and otherwise `union`."""
    levels: int = Field(default=3, ge=1, le=12)
    bases: tuple[BasisSpec, ...] = Field(default=(), min_length=1, max_length=64)
    groups: Literal["subband", "level", "shared", "tied"] = "subband"
    boundary: Literal["open", "periodic"] = "open"

    @model_validator(mode="before")
    @classmethod
    def _default_bases(cls, given: Any) -> Any:
        """Without `bases`, it is db2 at four shifts, and these copies of one basis share their groups."""
        if not isinstance(given, dict):
            return given
        kind = str(given.get("kind", "union" if {"bases", "groups"} & given.keys() else "auto")).strip().lower()
        defaults: dict[str, Any] = {"kind": kind}
        if "bases" not in given:
            shifts = range(1 if kind == "undecimated" else 4)
            defaults["bases"] = tuple(BasisSpec(shift=shift) for shift in shifts)
        if kind == "shifts" or ("bases" not in given and kind != "undecimated"):
            defaults["groups"] = "tied" if kind == "shifts" else "shared"
        return defaults | given

    def or_else(self, kind: Literal["shifts", "union"]) -> Self:
        """With this kind in place of `auto`."""
        groups = "tied" if kind == "shifts" and self.groups == "shared" else self.groups
        return self.model_copy(update={"kind": kind, "groups": groups}) if self.kind == "auto" else self

    @model_validator(mode="after")
    def _one_undecimated_wavelet(self) -> Self:
        if self.kind == "undecimated" and len(self.bases) != 1:
            raise ValueError(f"an undecimated frame takes one entry in bases, not {len(self.bases)}")
        return self
