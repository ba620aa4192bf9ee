"""The `prior` section: the hyper-prior."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from frameden.section import Section

Shape = Annotated[float, Field(ge=0.1, le=10.0)]
Spread = Annotated[float, Field(gt=0.0, allow_inf_nan=False)]


class PriorSpec(Section):
    beta: tuple[Shape, Shape] = (0.1, 3.0)
    # Bounds on each group's standard deviation. Left out, they follow the data.
    sd: tuple[Spread, Spread] | None = None
    beta_law: Literal["linear", "uniform"] = "linear"

    @property
    def beta_power(self) -> float:
        return 0.0 if self.beta_law == "uniform" else 1.0

    @field_validator("beta", "sd")
    @classmethod
    def _ascending(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds is not None and bounds[0] >= bounds[1]:
            raise ValueError(f"the lower bound {bounds[0]:g} must be below the upper bound {bounds[1]:g}")
        return bounds
