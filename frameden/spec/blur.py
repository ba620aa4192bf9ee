"""The `blur` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from frameden.section import Section

Width = Annotated[float, Field(ge=0.0, le=4096.0)]


class BlurSpec(Section):
    kind: Literal["gaussian", "disc", "motion", "airy", "moffat", "file"] = "gaussian"
    width: Width | Annotated[tuple[Width, ...], Field(min_length=1, max_length=3)] | None = None
    """In pixels: one, or one for each axis, ending with the columns. What it measures depends on the kind."""
    angle: float = Field(default=0.0, allow_inf_nan=False)
    """In degrees, anticlockwise."""
    beta: float = Field(default=2.5, gt=1.0, le=100.0)
    """The power of a Moffat profile."""
    file: str | None = Field(default=None, min_length=1)
    border: Literal["open", "periodic"] = "open"
    as_given: bool = False
    """The PSF is only normalised: not cleaned, centred, or checked against the image."""

    @model_validator(mode="before")
    @classmethod
    def _kind_of_a_file(cls, given: Any) -> Any:
        return {"kind": "file", **given} if isinstance(given, dict) and "file" in given else given

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        if self.kind == "file" and (self.width is not None or self.angle):
            raise ValueError("a PSF from a file has its own shape: leave out blur.width and blur.angle")
        if self.kind != "file" and self.file:
            raise ValueError(f"blur.file needs blur.kind: file, not {self.kind}")
        if self.kind != "file" and self.width is None:
            raise ValueError(f"a blur of kind {self.kind} needs blur.width, in pixels; or give a PSF with --psf")
        if self.kind == "motion" and len(self.widths) > 1:
            raise ValueError("blur.width is the length of a motion: give one number, and blur.angle")
        if self.kind == "airy" and len(self.widths) > 2:
            raise ValueError("an Airy pattern is flat: in three dimensions use blur.kind: gaussian, or a PSF file")
        return self

    @property
    def widths(self) -> tuple[float, ...]:
        return self.width if isinstance(self.width, tuple) else (self.width or 0.0,)
