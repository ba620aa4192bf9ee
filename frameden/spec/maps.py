"""The `maps` section."""

from pydantic import Field

from frameden.section import Section


class MapsSpec(Section):
    """Files that say something of each sample."""

    variance: str | None = Field(default=None, min_length=1)
    mask: str | None = Field(default=None, min_length=1)
