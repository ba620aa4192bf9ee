"""The `sampler` section."""

from typing import Literal

from pydantic import Field

from frameden.section import Section

Goal = Literal["image", "hyper", "both"]
"""What has to converge."""


class SamplerSpec(Section):
    method: Literal["gibbs", "mh", "none"] = "gibbs"
    moves: Literal["local", "published"] = "local"
    chains: int = Field(default=4, ge=2, le=64)
    psrf: float = Field(default=1.1, gt=1.0, allow_inf_nan=False)
    # A run that stops on the hyper-parameters also waits until each has this many effective draws.
    min_ess: float = Field(default=100.0, ge=0.0, allow_inf_nan=False)
    # Left out, these two depend on the command: see `iteration_limits`.
    min_iterations: int | None = Field(default=None, ge=0)
    max_iterations: int | None = Field(default=None, ge=8)
    # Chains that settle in different modes of the hyper-parameters are restarted in one of them, and the run says so.
    regroup: bool = True
    seed: int = Field(default=0, ge=0)
    # Left out, it resolves to "sampled" when the spec names a noise kind whose level the chains can carry but no level.
    noise_level: Literal["fixed", "sampled"] | None = None

    def iteration_limits(self, goal: Goal) -> tuple[int, int]:
        """The fewest and the most iterations.

        An image's PSRF passes well before its mean has stopped improving, hence the floor when denoising.
        """
        fewest, most = {"image": (200, 1000), "hyper": (0, 20000), "both": (0, 1024)}[goal]
        if self.method == "mh":
            fewest, most = 2 * fewest, max(most, 2000)
        if self.moves == "published":
            most = 20000
        most = self.max_iterations or max(most, self.min_iterations or 0)
        return min(fewest if self.min_iterations is None else self.min_iterations, most), most

    def on_a_sample(self) -> "SamplerSpec":
        """For denoising with a union on a sample of tiles. Their mean is not kept, so the floor is half as high."""
        if self.min_iterations is not None:
            return self
        return self.model_copy(update={"min_iterations": self.iteration_limits("image")[0] // 2})
