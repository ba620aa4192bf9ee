"""The `sampler` section."""

from typing import Literal

from pydantic import Field

from frameden.spec.section import Section


class SamplerSpec(Section):
    method: Literal["gibbs", "mh", "none"] = "gibbs"
    moves: Literal["local", "published"] = "local"
    chains: int = Field(default=4, ge=2, le=64)
    psrf: float = Field(default=1.1, gt=1.0, allow_inf_nan=False)
    # Denoising also waits for this many effective draws per pixel. At 60, sampling error costs the mean 0.07 dB.
    image_ess: float = Field(default=60.0, ge=0.0, allow_inf_nan=False)
    min_iterations: int = Field(default=0, ge=0)
    max_iterations: int = Field(default=20000, ge=8)
    seed: int = Field(default=0, ge=0)
    # Left out, it resolves to "sampled" when the spec names a noise kind whose level the chains can carry but no level.
    noise_level: Literal["fixed", "sampled"] | None = None
