"""What all sections of the spec have in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """An immutable group of keys that refuses unknown ones."""

    model_config = ConfigDict(extra="forbid", frozen=True)
