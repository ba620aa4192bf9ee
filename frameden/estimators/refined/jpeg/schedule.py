"""The constants of the restoration, from schedules/jpeg.yaml, which `python -m benchmarks.fitting.jpeg` fits."""

from dataclasses import astuple, dataclass
from functools import cache
from typing import Any, Literal

from frameden.estimators.refined.schedule import stored_schedule
from frameden.patches.matching import Search


@dataclass(frozen=True)
class Weights:
    """A key that ends in `by_...` is the power of that quantity. `level`, `ridge` and `spread` are logarithms."""

    level: float = 0.0
    """The standard deviation of the noise that the filter is told of."""
    level_by_step: float = 0.0
    level_by_error: float = 0.0
    level_by_subsampling: float = 0.0
    noise_level: float = 0.0
    """The share of any other noise that is added to `level`."""
    push: float = 0.0
    """The filter's input lies beyond the estimate by this share of the way from the last filtered image."""
    pilot: float = 0.0
    """Its pilot lies at this share of that way."""
    ridge: float = 0.0
    removal: float = 1.0
    """Over the ridge."""
    leave_out: float = 0.0
    """The filtered image is carried on by this share of its change, which takes a coefficient's own part out of it."""
    spread: float = 0.0
    """The standard deviation of that belief about a coefficient."""
    spread_by_step: float = 0.0
    spread_by_error: float = 0.0
    spread_by_frequency: float = 0.0
    spread_by_share: float = 0.0
    noise_left: float = 0.0
    """The share of any other noise that is left for the next round."""


@dataclass(frozen=True)
class JpegRound:
    search: Search
    mixes: Literal["patches", "pixels"]
    clean: Weights
    """For compression alone."""
    noisy: Weights
    """For noise that dwarfs the compression."""

    def weights(self, noisiness: float) -> Weights:
        pairs = zip(astuple(self.clean), astuple(self.noisy), strict=True)
        return Weights(*(clean + noisiness * (noisy - clean) for clean, noisy in pairs))


@dataclass(frozen=True)
class JpegSchedule:
    luminance: tuple[JpegRound, ...]
    chroma: tuple[JpegRound, ...]


@cache
def fitted_schedule() -> JpegSchedule:
    return jpeg_schedule_from(stored_schedule("jpeg"))


def jpeg_schedule_from(data: dict[str, Any]) -> JpegSchedule:
    def rounds(part: str) -> tuple[JpegRound, ...]:
        return tuple(
            JpegRound(Search(**one["search"]), one["mixes"], Weights(**one["clean"]), Weights(**one["noisy"]))
            for one in data[part]
        )

    return JpegSchedule(rounds("luminance"), rounds("chroma"))
