"""The `frame` section."""

from collections import Counter
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from frameden.section import Section
from frameden.spec.atoms import Atoms
from frameden.spec.basis import BasisSpec

_COARSEST_OF_A_SIGNAL, _MOST_LEVELS_OF_A_SIGNAL = 32, 8


class FrameSpec(Section):
    kind: Literal["auto", "shifts", "union", "undecimated", "matrix"] = "auto"
    """`auto` is `shifts` when denoising, and otherwise `union`."""
    levels: int = Field(default=3, ge=1, le=12)
    bases: tuple[BasisSpec, ...] = Field(default=(), min_length=1, max_length=64)
    groups: Literal["subband", "level", "shared", "tied"] = "subband"
    boundary: Literal["open", "periodic"] = "open"
    file: str | None = Field(default=None, min_length=1)
    group_file: str | None = Field(default=None, min_length=1)
    _atoms: Atoms | None = PrivateAttr(default=None)

    @property
    def atoms(self) -> Atoms | None:
        """Of a matrix, once it has been read or given."""
        return self._atoms

    def with_atoms(self, atoms: Atoms) -> Self:
        copy = self.model_copy(update={"kind": "matrix"})
        copy._atoms = atoms
        return copy

    @property
    def is_tight(self) -> bool:
        return self.kind != "matrix" and all(basis.is_orthonormal for basis in self.bases)

    @property
    def name(self) -> str:
        """Short, for a table: `shifts: 4 x db2; 3 levels`."""
        counts = Counter(
            basis.wavelet or (f"cosine {basis.cosine}" if basis.cosine else "taps") for basis in self.bases
        )
        bases = " + ".join(f"{count} x {name}" if count > 1 else name for name, count in counts.items())
        return (
            self.kind
            if self.kind == "matrix"
            else f"{self.kind}: {bases}; {self.levels} level{'s' * (self.levels > 1)}"
        )

    def for_a_signal(self, length: int) -> Self:
        """A level only halves a signal, so it needs more of them than an image, unless they are given."""
        if "levels" in self.model_fields_set:
            return self
        levels = max(min((length // _COARSEST_OF_A_SIGNAL).bit_length() - 1, _MOST_LEVELS_OF_A_SIGNAL), 3)
        # Shifts by a few samples would leave the coarse atoms nearly where they are. Thirds move those of every level.
        is_usual = self.bases == tuple(BasisSpec(shift=shift) for shift in range(4))
        spread = tuple(BasisSpec(shift=shift * (2**levels // 3 | 1)) for shift in range(4))
        return self.model_copy(update={"levels": levels, "bases": spread if is_usual else self.bases})

    @model_validator(mode="before")
    @classmethod
    def _default_bases(cls, given: Any) -> Any:
        """Without `bases`, it is db2 at four shifts, and these copies of one basis share their groups."""
        if not isinstance(given, dict):
            return given
        usual = "matrix" if given.get("file") else "union" if {"bases", "groups"} & given.keys() else "auto"
        kind = str(given.get("kind", usual)).strip().lower()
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
    def _has_its_keys(self) -> Self:
        if self.kind == "undecimated" and len(self.bases) != 1:
            raise ValueError(f"an undecimated frame takes one entry in bases, not {len(self.bases)}")
        if self.kind == "undecimated" and self.bases[0].cosine:
            raise ValueError("an undecimated frame is of a wavelet: for cosines, list their shifts in a union")
        if self.kind != "matrix" and (self.file or self.group_file):
            raise ValueError(f"frame.file and frame.group_file need frame.kind: matrix, not {self.kind}")
        return self
