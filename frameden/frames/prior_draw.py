"""Synthetic images with known hyper-parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.frames.build import build_frame
from frameden.frames.frame import Frame
from frameden.prior import draw_coefficients
from frameden.spec.frame import FrameSpec

# Both ranges enclose the values in the paper's figures: beta from 1.35 to 2.3 and alpha from 6.7 to 15.4.
BETA_RANGE = (1.0, 2.8)
ALPHA_RANGE = (5.0, 20.0)

PerGroup = float | Sequence[float] | Floats


@dataclass(frozen=True)
class PriorDraw:
    image: Floats
    groups: tuple[str, ...]
    alpha: Floats
    beta: Floats


def draw_frame_coefficients(frame: Frame, rng: np.random.Generator, alpha: Floats, beta: Floats) -> Floats:
    bands = [draw_coefficients(rng, stop - start, alpha[group], beta[group]) for start, stop, group in frame.spans]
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
) -> PriorDraw:
    """Where they are not given, beta is uniform on `BETA_RANGE` and alpha log-uniform on `ALPHA_RANGE`."""
    frame = build_frame(spec, shape)
    count = len(frame.groups)
    betas = _per_group("beta", rng.uniform(*BETA_RANGE, count) if beta is None else beta, frame.groups)
    random_alphas = np.exp(rng.uniform(np.log(ALPHA_RANGE[0]), np.log(ALPHA_RANGE[1]), count))
    alphas = _per_group("alpha", random_alphas if alpha is None else alpha, frame.groups)
    return PriorDraw(frame.synthesise(draw_frame_coefficients(frame, rng, alphas, betas)), frame.groups, alphas, betas)
