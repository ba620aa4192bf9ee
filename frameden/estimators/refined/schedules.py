"""The constants of the method: one set for all images and noise levels."""

from dataclasses import dataclass

from frameden.estimators.refined.descent import Step
from frameden.estimators.refined.filtering import Filter
from frameden.estimators.refined.matching import Search


@dataclass(frozen=True)
class Round:
    steps: tuple[Step, ...]
    gain: float = 1.3
    """The estimate's derivative in a sample's own value, over that of the first filter, which holds its pilot fixed."""
    spread: float = 1.0
    """Scales the variance of the belief about each clean value."""
    pace: float = 1.0
    """How far the Gaussian stand-ins move to their new values."""


OPENING = (Step(Search(9, 16, 4), Filter("patches", 0.5, 1.5), matches_contrasts=False),)
GAUSSIAN = (
    Step(Search(6, 32, 4, 15, 3e-3, 1), Filter("patches"), 0.49, 0.4),
    Step(Search(5, 32, 4, 15, 3e-3, 2), Filter("pixels"), 0.33),
    Step(Search(6, 32, 4, 15, 3e-3, 3), Filter("patches"), 0.16),
    Step(Search(5, 32, 4, 15, 3e-3, 0), Filter("pixels")),
)
ROUNDS = (Round(GAUSSIAN), Round(GAUSSIAN))
IMPUTATION = (Round(OPENING), Round(OPENING))
