"""The constants of the method: one set for all images and noise levels.

They were fitted by stochastic search on crops of scikit-image's sample images, none of which is in a benchmark.
"""

from dataclasses import dataclass

from frameden.estimators.refined.descent import Step
from frameden.estimators.refined.filtering import Filter
from frameden.estimators.refined.laws import Law
from frameden.estimators.refined.matching import Search


@dataclass(frozen=True)
class Round:
    """Filtering steps, and how to take a sample's own share out of their result."""

    steps: tuple[Step, ...]
    gain: float = 1.0
    least_gain: float = 0.0
    """That share is `gain` times the first filter's, which holds its pilot fixed, plus this."""
    spread: float = 1.0
    least_variance: float = 0.0
    """What is left has `spread` times the variance that a linear Bayes estimate would have, plus this."""


POSTERIOR_DISCOUNT = 4.0
"""The posterior mean enters the first pilot as if its variance were this much larger."""
LEAST_PILOT_VARIANCE = 0.01
OPENING = (Step(Search(9, 16, 4), Filter("patches", 0.5, 1.5), matches_contrasts=False),)
IMPUTATION = (Round(OPENING), Round(OPENING))
GAUSSIAN = (
    Step(Search(7, 64, 6, 23, 0.0006, 2), Filter("patches", 0.47, 0.474), 0.56, 0.0),
    Step(Search(6, 64, 6, 23, 0.001, 4), Filter("pixels", 1.04, 1.152), 0.70, 0.9, trust=1.19),
    Step(Search(6, 64, 5, 23, 0.02, 1), Filter("patches", 0.83, 0.829), 0.28, 1.3, trust=0.93),
    Step(Search(5, 64, 5, 23, 0.0004, 3), Filter("pixels", 0.85, 1.004), 0.40, 1.3, trust=1.00),
    Step(Search(5, 48, 5, 23, 0.0006, 0), Filter("patches", 1.11, 1.064), 0.18, 0.5, trust=1.17),
    Step(Search(4, 48, 4, 23, 0.1, 0), Filter("pixels", 1.07, 1.114), 0.00, 1.3, trust=0.94),
)
INDEPENDENT = (
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.002, 2), Filter("patches", 0.81, 0.774), 0.39, 0.0),
            Step(Search(6, 48, 5, 15, 0.002, 4), Filter("pixels", 0.77, 0.910), 0.00, 1.1),
        ),
        1.00,
        0.010,
        0.81,
        0.009,
    ),
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.002, 3), Filter("patches", 0.87, 0.926), 0.28, 0.0),
            Step(Search(6, 48, 5, 15, 0.002, 0), Filter("pixels", 1.00, 1.122), 0.00, 0.7),
        ),
        1.21,
        0.015,
        1.17,
        0.023,
    ),
    Round(
        (
            Step(Search(7, 64, 6, 15, 0.002, 4), Filter("patches", 0.85, 0.877), 0.33, 0.0),
            Step(Search(6, 64, 6, 15, 0.002, 0), Filter("pixels", 0.71, 0.752), 0.39, 0.8),
            Step(Search(5, 48, 5, 15, 0.002, 3), Filter("patches", 1.13, 1.088), 0.15, 0.8),
            Step(Search(5, 48, 4, 15, 0.002, 2), Filter("pixels", 0.74, 0.851), 0.00, 0.8),
        ),
        1.10,
        -0.001,
        1.37,
        0.017,
    ),
)
QUANTISED = (
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.002, 2), Filter("patches", 0.88, 0.802), 0.54, 0.0),
            Step(Search(6, 48, 5, 15, 0.002, 4), Filter("pixels", 1.54, 1.752), 0.00, 0.9),
        ),
        0.73,
        0.042,
        1.27,
        -0.021,
    ),
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.002, 3), Filter("patches", 3.31, 3.818), 0.03, 0.0),
            Step(Search(6, 48, 5, 15, 0.002, 0), Filter("pixels", 1.09, 1.213), 0.00, 0.0),
        ),
        1.24,
        0.003,
        0.98,
        0.057,
    ),
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.002, 5), Filter("patches", 1.51, 1.693), 0.04, 0.0),
            Step(Search(6, 48, 5, 15, 0.002, 2), Filter("pixels", 0.96, 1.054), 0.00, 1.0),
        ),
        1.05,
        0.029,
        1.28,
        0.089,
    ),
    Round(
        (
            Step(Search(6, 48, 5, 15, 0.002, 2), Filter("patches", 1.34, 1.327), 0.46, 0.0),
            Step(Search(5, 48, 4, 15, 0.002, 0), Filter("pixels", 1.15, 1.395), 0.00, 0.9),
        ),
        1.08,
        -0.019,
        1.85,
        0.038,
    ),
)


def rounds_for(law: Law) -> tuple[Round, ...]:
    """None for noise so nearly Gaussian that the time is better spent on the longer filter."""
    if 1.2 < law.p < 2.8:
        return ()
    return QUANTISED if law.rounded else INDEPENDENT


def count_steps(law: Law) -> int:
    return len(OPENING) + (sum(len(one.steps) for one in rounds_for(law)) or len(GAUSSIAN))
