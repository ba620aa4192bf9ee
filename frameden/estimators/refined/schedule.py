"""The constants of the method: a file in schedules/ for each family of noise, whatever the image and the level.

`python -m benchmarks.fitting.schedule` fits them on scikit-image's sample images, which no quality table uses.
"""

from dataclasses import dataclass, replace
from functools import cache
from importlib import resources
from typing import Any

import yaml

from frameden.patches.denoiser import Pass
from frameden.patches.filtering import Filter
from frameden.patches.matching import Search
from frameden.patches.pyramid import Merge
from frameden.samples.stack import Character

OPENING = (Pass(Search(patch=9, count=16, stride=4), Filter("patches", ridge=0.5, removal=1.5), contrasts=False),)


@dataclass(frozen=True)
class Round:
    """Filter passes, and how to take a sample's own share out of their result."""

    passes: tuple[Pass, ...]
    leverage: float = 1.0
    least_leverage: float = 0.0
    """That share is `leverage` times the first filter's, which holds its pilot fixed, plus this."""
    spread: float = 1.0
    least_variance: float = 0.0
    """What is left has `spread` times the variance that a linear Bayes estimate would have, plus this."""


@dataclass(frozen=True)
class Linearisation:
    """How skewed noise is made as good as Gaussian."""

    passes: tuple[Pass, ...]
    """For the first estimate, from stabilised samples."""
    halvings: int
    share: float
    """Of a sample in its blend with that estimate. At 1 the blend is only stabilised again, and at 0 it is linear."""
    quietest: float
    """The least variance that the filter is told, where the law's is lower still."""
    first_merge: Merge
    last_merge: Merge


@dataclass(frozen=True)
class UnderBlur:
    """The constants of `blur_step.py`."""

    least: float
    detail: float
    """The first variance is `least`, plus `detail` times that of the samples about their local mean."""
    beyond: float
    """Outside the image, this many times that is added in every round."""
    calming: float
    """Out there, detail is smoothed away unless it is stronger than this many times the variance of a pixel."""
    firmness: float
    haze: float
    """A value's sd is under its height above the floor over `firmness`. The blurred scene adds `haze` of its own."""
    shortening: float
    """The power of the PSF's sharpness by which a step stops short of the samples."""
    follows: float
    """At 1 a round's least variance follows the photons of the sharp estimate, and at 0 those of the blurred one."""


@dataclass(frozen=True)
class Schedule:
    passes: tuple[Pass, ...] = ()
    """For noise that is as good as Gaussian."""
    rounds: tuple[Round, ...] = ()
    """Of expectation propagation, for any other."""
    terraces: bool = False
    linearisation: Linearisation | None = None
    under_blur: UnderBlur | None = None
    opening: tuple[Pass, ...] = OPENING
    """For the first pilot."""
    over_covariance: float | None = None
    """For the error bars, if not as on single planes: the squared error over the covariance of noise and result."""

    def __len__(self) -> int:
        parts = (*self.rounds, self.linearisation)
        return len(self.opening) + len(self.passes) + sum(len(one.passes) for one in parts if one)


def schedule_for(name: str, character: Character) -> Schedule:
    """Planes with little in common keep the passes of a single plane, whose search then also visits the neighbours.

    `python -m benchmarks.fitting.volumes` fits those for the others.
    """
    own = schedule_named(name)
    if character == "loose":
        return own
    fitted = schedule_named(character)

    def across(passes: tuple[Pass, ...], turn: int = 0) -> tuple[Pass, ...]:
        """Shorter series keep their own constants, and take only the searches. Single passes take them in turn."""
        if len(passes) >= len(schedule_named("gaussian").passes):
            return fitted.passes
        others = fitted.passes[turn % len(fitted.passes) * (len(passes) == 1) :]
        return tuple(replace(step, search=other.search) for step, other in zip(passes, others, strict=False))

    rule = own.linearisation
    return replace(
        own,
        opening=fitted.opening,
        over_covariance=fitted.over_covariance,
        passes=across(own.passes),
        rounds=tuple(replace(one, passes=across(one.passes, turn)) for turn, one in enumerate(own.rounds)),
        linearisation=rule and replace(rule, passes=across(rule.passes)),
    )


@cache
def schedule_named(name: str) -> Schedule:
    return schedule_from(stored_schedule(name))


def stored_schedule(name: str) -> dict[str, Any]:
    text = resources.files(__package__).joinpath(f"schedules/{name}.yaml").read_text()
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def schedule_from(data: dict[str, Any]) -> Schedule:
    def passes(part: dict[str, Any], key: str = "passes") -> tuple[Pass, ...]:
        entries = part.get(key, ())
        return tuple(
            Pass(**{**one, "search": Search(**one["search"]), "filter": Filter(**one["filter"])}) for one in entries
        )

    rounds = tuple(Round(**{**one, "passes": passes(one)}) for one in data.get("rounds", ()))
    if linearisation := data.get("linearisation"):
        merges = {key: Merge(**linearisation[key]) for key in ("first_merge", "last_merge")}
        linearisation = Linearisation(**{**linearisation, **merges, "passes": passes(linearisation)})
    parts = {"passes": passes(data), "opening": passes(data, "opening") or OPENING}
    under_blur = UnderBlur(**data["under_blur"]) if "under_blur" in data else None
    return Schedule(**{**data, **parts, "rounds": rounds, "linearisation": linearisation, "under_blur": under_blur})
