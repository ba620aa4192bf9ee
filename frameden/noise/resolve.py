"""Completing a noise spec from the image."""

from dataclasses import dataclass

from frameden.noise.channels import check_channels
from frameden.noise.describe import describe_noise
from frameden.noise.estimation.choice import choose_noise
from frameden.noise.estimation.given_kind import complete_level
from frameden.noise.estimation.plausibility import doubts
from frameden.noise.observation import Observation
from frameden.spec.noise import NoiseSpec


@dataclass(frozen=True)
class NoiseFinding:
    noise: NoiseSpec
    """Resolved: given again, it is used as it stands."""
    description: str
    estimated: bool
    warnings: tuple[str, ...] = ()


def resolve_noise(observation: Observation, noise: NoiseSpec) -> NoiseFinding:
    """Estimate what the spec leaves out, and check what it states. `strength` has no part in either."""
    channels = observation.values.shape[2]
    check_channels(noise, channels)
    if noise.level is not None:
        return NoiseFinding(noise, describe_noise(noise, channels), False, doubts(observation, noise))
    if noise.kind == "auto":
        resolved, warnings = choose_noise(observation, noise.strength), tuple[str, ...]()
    else:
        resolved, warnings = complete_level(observation, noise)
    return NoiseFinding(resolved, f"{describe_noise(resolved, channels)} (estimated)", True, warnings)
