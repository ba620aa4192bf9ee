"""Small problems with a proper hyper-prior, from whose joint law independent draws can be made."""

import math
from dataclasses import replace

import numpy as np

from frameden.frames.build import build_frame
from frameden.frames.prior_draw import draw_frame_coefficients
from frameden.noise.likelihood import Ball, Box, Gaussian
from frameden.noise.lp_ball import ball_sd, draw_in_ball
from frameden.noise.terms import BoxTerm
from frameden.prior import HyperPrior, draw_coefficients
from frameden.sampling.model import Model
from frameden.sampling.moves.noise_level import LEVEL_RANGE
from frameden.sampling.state import State
from frameden.spec.frame import FrameSpec

NOISES = ("p=1", "p=2", "p=3", "p=inf", "gaussian")
MORE_NOISES = ("p=1.5",)
BETA_BOUNDS, SD_BOUNDS = (0.4, 3.0), (0.2, 2.0)
_TWO_BASES = [{"wavelet": "db2"}, {"wavelet": "haar", "shift": 1}]
FRAMES = {
    "union": (FrameSpec(levels=1, bases=_TWO_BASES, boundary="periodic"), (4, 4)),
    "open": (FrameSpec(levels=2, bases=_TWO_BASES), (7, 9)),
    "undecimated": (FrameSpec(kind="undecimated", levels=1, boundary="periodic"), (8, 5)),
}


def likelihood_of(noise, values):
    """Noise of about unit variance around `values`. The Gaussian kind has a level of its own for each pixel."""
    if noise == "gaussian":
        return Gaussian(values, np.linspace(0.7, 1.3, values.size).reshape(values.shape))
    p = float(noise.removeprefix("p="))
    delta = 1 / ball_sd(p, 1.0, int(np.isfinite(values).sum()))
    if math.isinf(p):
        return Box(np.nan_to_num(values - delta, nan=-np.inf), np.nan_to_num(values + delta, nan=np.inf))
    return Ball(values, p, delta)


def small_model(frame_name, noise, *, level_is_sampled=False):
    """The moves see the data only through the residual, so one model serves every draw. "open" misses a pixel."""
    spec, shape = FRAMES[frame_name]
    values = np.zeros(shape)
    if frame_name == "open":
        values[3, 4] = np.nan
    term = likelihood_of(noise, values).term(level_is_sampled=level_is_sampled)
    prior = HyperPrior(*BETA_BOUNDS, *np.log(SD_BOUNDS))
    return Model(build_frame(spec, shape), term, prior, np.zeros(shape), level_is_sampled=level_is_sampled)


def draw_noise(model, rng, precision):
    noise, residual = model.noise, np.zeros(model.data.shape)
    seen = noise.observed
    if isinstance(noise, BoxTerm):
        residual[seen] = rng.uniform(noise.lower[seen], noise.upper[seen])
    elif noise.budget is None:
        residual[seen] = draw_coefficients(rng, noise.count, precision ** (-1 / noise.p), noise.p) / noise.weight[seen]
    else:
        residual[seen] = draw_in_ball(rng, (noise.count,), noise.p, noise.budget ** (1 / noise.p)) / noise.weight[seen]
    return residual


def draw_joint(model, rng):
    """Hyper-parameters, coefficients and data. The first two are then a draw from the posterior given the third."""
    log_alpha, beta = model.prior.draw(rng, len(model.frame.groups))
    x = draw_frame_coefficients(model.frame, rng, np.exp(log_alpha), beta)
    precision = LEVEL_RANGE ** (model.noise.p * rng.uniform(-1, 1)) if model.level_is_sampled else 1.0
    residual = draw_noise(model, rng, precision)
    return State(rng, x, model.frame.synthesise(x) + residual, residual, log_alpha, beta, precision)


def censor(model, state, limit=1.0):
    """The noise term and the stored values when the data saturate at ±limit."""
    sides = np.sign(state.data).astype(np.int8) * (np.abs(state.data) > limit)
    return replace(model.noise, censored=sides), np.clip(state.data, -limit, limit)
