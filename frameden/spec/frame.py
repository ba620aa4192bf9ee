"""The `frame` section."""

from typing import Literal

from pydantic import Field

from frameden.spec.section import Section


class BasisSpec(Section):
    wavelet: str = "db2"
    shift: int = 0


class FrameSpec(Section):
    kind: Literal["union", "undecimated"] = "union"
    levels: int = Field(default=3, ge=1, le=12)
    bases: tuple[BasisSpec, ...] = tuple(BasisSpec(shift=shift) for shift in range(4))
    groups: Literal["subband", "level", "shared"] = "shared"
    boundary: Literal["open", "periodic"] = "open"
