"""The constants of the method: one set for all images and noise levels.

They were fitted by stochastic search on scikit-image's sample images, none of which is in the quality tables.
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
    Step(Search(7, 64, 6, 23, 0.0006, 2), Filter("patches", 0.47, 0.474), leaves=0.56, grain=0.0),
    Step(Search(6, 64, 6, 23, 0.001, 4), Filter("pixels", 1.04, 1.152), leaves=0.70, grain=0.9, trust=1.19),
    Step(Search(6, 64, 5, 23, 0.02, 1), Filter("patches", 0.83, 0.829), leaves=0.28, grain=1.3, trust=0.93),
    Step(Search(5, 64, 5, 23, 0.0004, 3), Filter("pixels", 0.85, 1.004), leaves=0.40, grain=1.3),
    Step(Search(5, 48, 5, 23, 0.0006, 0), Filter("patches", 1.11, 1.064), leaves=0.18, grain=0.5, trust=1.17),
    Step(Search(4, 48, 4, 23, 0.1, 0), Filter("pixels", 1.07, 1.114), leaves=0.00, grain=1.3, trust=0.94),
)
INDEPENDENT = (
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.002, 2), Filter("patches", 0.91, 0.884), leaves=0.38, grain=0.0),
            Step(Search(6, 48, 5, 15, 0.002, 4), Filter("pixels", 0.71, 0.855), leaves=0.00, grain=1.0),
        ),
        gain=0.94,
        least_gain=0.002,
        spread=0.79,
        least_variance=0.017,
    ),
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.002, 3), Filter("patches", 0.90, 0.930), leaves=0.26, grain=0.1),
            Step(Search(6, 48, 5, 15, 0.0004, 0), Filter("pixels", 1.02, 1.132), leaves=0.00, grain=0.9),
        ),
        gain=1.07,
        least_gain=0.018,
        spread=1.25,
        least_variance=0.019,
    ),
    Round(
        (
            Step(Search(7, 64, 6, 23, 0.0007, 2), Filter("patches", 0.48, 0.474), leaves=0.39, grain=0.0),
            Step(Search(6, 64, 6, 23, 0.001, 4), Filter("pixels", 0.86, 0.924), leaves=0.63, grain=1.1, trust=1.19),
            Step(Search(6, 64, 5, 23, 0.07, 1), Filter("patches", 0.75, 0.731), leaves=0.32, grain=1.2, trust=0.93),
            Step(Search(5, 64, 5, 23, 0.0002, 3), Filter("pixels", 0.87, 1.065), leaves=0.47, grain=1.4),
            Step(Search(5, 48, 5, 23, 0.0007, 0), Filter("patches", 1.10, 1.107), leaves=0.22, grain=0.6, trust=1.17),
            Step(Search(4, 48, 4, 23, 0.3, 0), Filter("pixels", 0.92, 0.941), leaves=0.00, grain=1.2, trust=0.94),
        ),
        gain=0.86,
        least_gain=0.000,
        spread=1.32,
        least_variance=-0.005,
    ),
)
QUANTISED = (
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.002, 2), Filter("patches", 0.71, 0.644), leaves=0.47, grain=0.0),
            Step(Search(6, 48, 5, 15, 0.002, 4), Filter("pixels", 1.94, 2.121), leaves=0.00, grain=0.5),
        ),
        gain=0.70,
        least_gain=0.048,
        spread=1.39,
        least_variance=-0.028,
    ),
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.001, 3), Filter("patches", 3.38, 3.770), leaves=0.09, grain=0.0),
            Step(Search(6, 48, 5, 15, 0.003, 0), Filter("pixels", 0.91, 1.023), leaves=0.00, grain=0.0),
        ),
        gain=1.37,
        least_gain=-0.008,
        spread=1.00,
        least_variance=0.070,
    ),
    Round(
        (
            Step(Search(7, 48, 6, 15, 0.001, 5), Filter("patches", 1.56, 1.695), leaves=0.02, grain=0.0),
            Step(Search(6, 48, 5, 15, 0.002, 2), Filter("pixels", 0.93, 1.016), leaves=0.00, grain=1.5),
        ),
        gain=1.06,
        least_gain=0.060,
        spread=1.50,
        least_variance=0.093,
    ),
    Round(
        (
            Step(Search(6, 48, 5, 15, 0.002, 2), Filter("patches", 1.12, 1.096), leaves=0.43, grain=0.0),
            Step(Search(5, 48, 4, 15, 0.0004, 0), Filter("pixels", 1.27, 1.527), leaves=0.00, grain=0.7),
        ),
        gain=0.98,
        least_gain=-0.018,
        spread=1.80,
        least_variance=0.031,
    ),
)


def rounds_for(law: Law) -> tuple[Round, ...]:
    """None for noise so nearly Gaussian that the time is better spent on the longer filter."""
    if 1.2 < law.p < 2.8:
        return ()
    return QUANTISED if law.rounded else INDEPENDENT


def count_steps(law: Law) -> int:
    return len(OPENING) + (sum(len(one.steps) for one in rounds_for(law)) or len(GAUSSIAN))
