"""Which scene meets which degradation."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from benchmarks.quality.harm.degradations import DEGRADATIONS, Degradation, Pair
from benchmarks.quality.harm.scenes import Scene, generator, scenes

# How many degradations of each group a scene gets. Large scenes get few, since they take most of the time.
_QUOTA = {"clean": 1, "jpeg": 2, "white": 4, "processed": 1, "instrument": 1, "weak": 4, "clutter": 1}
_LARGE_QUOTA = {"clean": 1, "jpeg": 1, "white": 1, "processed": 1, "instrument": 0}
# Those that are not 8-bit cannot be JPEGs, and those in colour are the only ones that a camera can shoot.
_EXTRA_IF_DEEP = {"instrument": 2}
_EXTRA_IF_COLOUR = {"processed": 1}
_EXTRA_IF_PHOTOGRAPH = {"clutter": 2}


@dataclass(frozen=True)
class Case:
    """Its pixels are drawn when first asked for."""

    scene: Scene
    degradation: Degradation

    @property
    def name(self) -> str:
        """half/family/scene/degradation"""
        return f"{self.scene.name}/{self.degradation.name}"

    @cached_property
    def pair(self) -> Pair:
        return self.degradation.apply(self.scene, generator(self.name))

    @property
    def clean(self) -> np.ndarray:
        return self.pair.clean

    @property
    def noisy(self) -> np.ndarray:
        return self.pair.noisy

    @property
    def peak(self) -> float:
        return self.pair.peak

    @property
    def told(self) -> dict[str, Any] | None:
        return self.pair.told

    @property
    def jpeg(self) -> bytes | None:
        return self.pair.jpeg


def cases(half: str) -> Iterator[Case]:
    """Each scene takes, from each group, the degradations that suit it and have been used least so far."""
    uses: Counter[str] = Counter()
    for scene in scenes(half):
        shuffled = sorted(DEGRADATIONS, key=lambda entry: generator(f"{scene.name}?{entry.name}").random())
        for group, count in _quota(scene).items():
            suitable = [entry for entry in shuffled if entry.group == group and entry.suits(scene)]
            for entry in sorted(sorted(suitable, key=lambda entry: uses[entry.name])[:count], key=DEGRADATIONS.index):
                uses[entry.name] += 1
                yield Case(scene, entry)


@cache
def cases_by_name(half: str) -> dict[str, Case]:
    return {case.name: case for case in cases(half)}


def _quota(scene: Scene) -> Counter[str]:
    if scene.large:
        return Counter(_LARGE_QUOTA)
    quota = Counter(_QUOTA)
    quota.update(_EXTRA_IF_COLOUR if scene.colour else {})
    quota.update(_EXTRA_IF_DEEP if scene.encoding.dtype != np.uint8 else {})
    quota.update(_EXTRA_IF_PHOTOGRAPH if scene.family == "photograph" else {})
    return quota
