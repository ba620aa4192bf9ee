"""A law's schedule, made over for a volume. `python -m benchmarks.fitting.volumes` fits the constants."""

from dataclasses import replace
from typing import TYPE_CHECKING

from frameden.estimators.refined.descent import Pass
from frameden.estimators.refined.schedule import Schedule, schedule_named

if TYPE_CHECKING:
    from frameden.noise.stacks.runs import Character


def schedule_across(name: str, character: "Character") -> Schedule:
    """Planes with little in common keep the passes of a single plane, whose search then also visits the neighbours."""
    own = schedule_named(name)
    if character == "loose":
        return own
    fitted = schedule_named(character)

    def across(passes: tuple[Pass, ...]) -> tuple[Pass, ...]:
        """Shorter series keep their own constants, and take only the searches."""
        if len(passes) >= len(schedule_named("gaussian").passes):
            return fitted.passes
        return tuple(replace(step, search=other.search) for step, other in zip(passes, fitted.passes, strict=False))

    rule = own.linearisation
    return replace(
        own,
        opening=fitted.opening,
        over_covariance=fitted.over_covariance,
        passes=across(own.passes),
        rounds=tuple(replace(one, passes=across(one.passes)) for one in own.rounds),
        linearisation=rule and replace(rule, passes=across(rule.passes)),
    )
