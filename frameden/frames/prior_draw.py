"""Synthetic images with known hyper-parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.frames.build import build_frames
from frameden.frames.frame import Frame
from frameden.prior import HyperPrior
from frameden.priors.family import Family
from frameden.priors.generalised_gaussian import FAMILY
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec

DEFAULT_SD_BOUNDS = (4.0, 20.0)
DEFAULT_BETA_BOUNDS = (0.5, 3.0)
"""These enclose the values in the paper's figures, which have beta from 1.35 to 2.3 and sd from 6 to 12."""

PerGroup = float | Sequence[float] | Floats


@dataclass(frozen=True)
class PriorDraw:
    image: Floats
    groups: tuple[str, ...]
    alpha: Floats
    beta: Floats


def draw_frame_coefficients(
    frame: Frame, rng: np.random.Generator, alpha: Floats, beta: Floats, family: Family = FAMILY
) -> Floats:
    bands = [family.draw(rng, stop - start, alpha[group], beta[group]) for start, stop, group in frame.spans]
    return np.concatenate(bands)


def _per_group(name: str, given: PerGroup, groups: tuple[str, ...]) -> Floats:
    values = np.atleast_1d(np.asarray(given, dtype=float))
    if values.size not in (1, len(groups)):
        raise SpecError(f"{name} needs one value or {len(groups)} ({', '.join(groups)}), not {values.size}")
    if not np.all((values > 0) & np.isfinite(values)):
        raise SpecError(f"{name} must be positive and finite")
    return np.broadcast_to(values, len(groups)).copy()


def draw_image(
    spec: FrameSpec,
    shape: tuple[int, int],
    rng: np.random.Generator,
    alpha: PerGroup | None = None,
    beta: PerGroup | None = None,
    prior: PriorSpec | None = None,
) -> PriorDraw:
    """Values that are not given are drawn from the hyper-prior, within the bounds of `prior` or the default ones.

    Of several models, the first is taken.
    """
    frame = build_frames(spec, shape)[0]
    prior = prior or PriorSpec()
    betas = prior.beta if prior.sd or prior.beta != PriorSpec().beta else DEFAULT_BETA_BOUNDS
    spreads = prior.sd or DEFAULT_SD_BOUNDS
    lowest, highest = np.log(spreads)
    log_alphas, shapes = HyperPrior(*betas, lowest, highest, prior.beta_power).draw(
        rng, len(frame.groups), prior.family.log_spreads
    )
    shapes = _per_group("beta", shapes if beta is None else beta, frame.groups)
    scales = _per_group("alpha", np.exp(log_alphas) if alpha is None else alpha, frame.groups)
    return PriorDraw(
        frame.synthesise(draw_frame_coefficients(frame, rng, scales, shapes, prior.family)),
        frame.groups,
        scales,
        shapes,
    )
