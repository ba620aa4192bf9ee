"""The `tiles` section."""

from typing import Literal

from pydantic import Field

from frameden.section import Section


class TilesSpec(Section):
    """How a large image is divided. These keys change the result, which `--jobs` and `--scheduler` never do."""

    size: int = Field(default=1024, ge=64)
    """A plane of more than size x size pixels is cut into overlapping tiles of at most this side."""
    budget: int = Field(default=512 * 512, ge=1)
    """Above this many samples (pixels x channels x planes) the chains run on a sample of tiles."""
    sample: int = Field(default=4, ge=1)
    """The most tiles in that sample."""
    uncertainty: Literal["auto", "everywhere"] = "auto"
    """`everywhere` runs the chains on every tile whatever the budget, so that there is an uncertainty map."""
