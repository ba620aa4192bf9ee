"""The order of work on a JPEG."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.interface import Effort
from frameden.estimators.refined.descent import Workplace
from frameden.estimators.refined.jpeg.restoration import passes_for, restore
from frameden.noise.model import Compression, NoiseModel
from frameden.noise.observation import Observation

Refine = Callable[[Observation, NoiseModel, Effort], Floats]


def refine_compressed(
    observation: Observation, compression: Compression, refine: Refine, effort: Effort, origin: tuple[int, int]
) -> dict[str, Floats]:
    """White noise is removed with the compression. Any other is left to `refine`, afterwards. Returns the stages."""
    compressed, white_sds, strength, chroma_strength, rest = compression
    share, passes, done = 0.5 if rest else 1.0, passes_for(compressed), itertools.count(1)
    place = Workplace(effort.jobs, origin, lambda: effort.progress(share * next(done) / passes))
    values = observation.values
    factors = np.array([1.0] + [chroma_strength if compressed.has_chroma else 1.0] * (len(white_sds) - 1))
    # Missing samples stay NaN.
    image = (
        restore(compressed, (values.shape[0], values.shape[1]), factors * white_sds, factors * strength, place)
        + 0 * values
    )
    if rest is None:
        return {"intervals": image}
    later = Effort(effort.jobs, lambda part: effort.progress(share + (1 - share) * part))
    restored = replace(observation, values=image, integer=False, compressed=None)
    return {"intervals": image, "nonlocal": refine(restored, rest, later)}
