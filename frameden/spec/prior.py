"""The `prior` section: the law of each group, and the hyper-prior."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from frameden.priors import PRIORS, family_named
from frameden.priors.family import Family
from frameden.section import Section

if TYPE_CHECKING:
    PriorName = str
else:
    PriorName = Literal[PRIORS]
Shape = Annotated[float, Field(ge=0.1, allow_inf_nan=False)]
Spread = Annotated[float, Field(gt=0.0, allow_inf_nan=False)]


class PriorSpec(Section):
    kind: PriorName = PRIORS[0]
    beta: tuple[Shape, Shape] = (0.1, 3.0)
    # Bounds on each group's standard deviation. Left out, they follow the data.
    sd: tuple[Spread, Spread] | None = None
    beta_law: Literal["linear", "uniform"] = "linear"

    @property
    def family(self) -> Family:
        return family_named(self.kind)

    @property
    def beta_power(self) -> float:
        return 0.0 if self.beta_law == "uniform" else 1.0

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_kind(cls, given: Any) -> Any:
        """Only the paper's prior has a reason to favour a large beta."""
        if isinstance(given, dict) and given.get("kind") in PRIORS[1:]:
            return {"beta": family_named(given["kind"]).betas, "beta_law": "uniform"} | given
        return given

    @field_validator("beta", "sd")
    @classmethod
    def _ascending(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds is not None and bounds[0] > bounds[1]:
            raise ValueError(f"the lower bound {bounds[0]:g} must be below the upper bound {bounds[1]:g}, or equal it")
        return bounds

    @model_validator(mode="after")
    def _within_the_family(self) -> Self:
        if "beta" in self.model_fields_set and self.beta[1] > self.family.most_beta:
            raise ValueError(f"prior.beta[1] must be at most {self.family.most_beta:g}, not {self.beta[1]:g}")
        return self
