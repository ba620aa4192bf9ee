"""Small problems with a proper hyper-prior, from whose joint law independent draws can be made."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve

from frameden.frames.build import build_frames
from frameden.frames.prior_draw import draw_frame_coefficients
from frameden.noise.grain import Grain
from frameden.noise.likelihood import Ball, Box, Gaussian
from frameden.noise.lp_ball import ball_sd, draw_in_ball
from frameden.noise.terms import BlurTerm, BoxTerm
from frameden.operators.convolution import Convolution
from frameden.prior import HyperPrior, draw_coefficients
from frameden.priors import PRIORS, family_named
from frameden.sampling.model import Model
from frameden.sampling.moves.noise_level import LEVEL_RANGE
from frameden.sampling.state import State
from frameden.spec.atoms import Atoms
from frameden.spec.frame import FrameSpec

NOISES = ("p=1", "p=2", "p=3", "p=inf", "gaussian")
MORE_NOISES = ("p=1.5", "one-sided", "faint p=2", "faint p=inf")
"""`one-sided` is a quantiser with open outer bins. Faint noise is so small that the null-space moves do the work."""
ON_COEFFICIENTS = ("white", "grain")
"""For one basis: even Gaussian noise with a hole in the image, and the stand-in for uneven, correlated noise."""
BETA_BOUNDS, SPARSE_BETA_BOUNDS, SD_BOUNDS = (0.4, 3.0), (0.12, 0.4), (0.2, 2.0)
_FAINT_SD = 1e-3
_BIN_EDGES = np.array([-np.inf, -1.0, 1.0, np.inf])
_TWO_BASES = [{"wavelet": "db2"}, {"wavelet": "haar", "shift": 1}]
FRAMES = {
    "union": (FrameSpec(levels=1, bases=_TWO_BASES, boundary="periodic"), (4, 4)),
    "open": (FrameSpec(levels=2, bases=_TWO_BASES), (7, 9)),
    "undecimated": (FrameSpec(kind="undecimated", levels=1, boundary="periodic"), (8, 5)),
    # As the default union, it has shifts of one basis that share their groups. It also fills all sixteen lanes.
    "shared": (FrameSpec(levels=1, bases=[{"shift": shift} for shift in range(3)], groups="shared"), (13, 13)),
    # One basis, with atoms of their own at the borders.
    "interval": (FrameSpec(kind="shifts", levels=2, bases=[{"shift": 1}]), (19, 6)),
}
EVEN_FRAMES = {
    "undecimated even": (FrameSpec(kind="undecimated", levels=1, boundary="periodic"), (8, 6)),
    "undecimated open": (FrameSpec(kind="undecimated", levels=2, bases=[{"wavelet": "haar"}], groups="level"), (5, 6)),
}
"""Undecimated frames that fit on a torus with even sides."""
_RANDOM = np.random.default_rng(0).normal(size=(12, 20)) * (np.random.default_rng(1).random((12, 20)) < 0.5)
OTHER_FRAMES = {
    "matrix": (FrameSpec().with_atoms(Atoms.of(_RANDOM * np.linspace(0.2, 1, 20), np.arange(20) % 2)), (3, 4)),
    "biorthogonal": (FrameSpec(kind="shifts", levels=1, bases=[{"wavelet": "bior2.2"}]), (7, 9)),
    "cosines and taps": (FrameSpec(levels=1, bases=[{"cosine": 3}, {"taps": [1, 3, 3, 1]}], groups="level"), (7, 5)),
    "signal": (FrameSpec(kind="shifts", levels=2, bases=[{}]), (1, 37)),
}


def likelihood_of(noise, values):
    """Noise of about unit variance around `values`. The Gaussian kind has a level of its own for each pixel."""
    if noise in ("white", "blurred"):
        return Gaussian(values, 1.0)
    if noise in ("gaussian", "grain"):
        levels = np.linspace(0.7, 1.3, values.size).reshape(values.shape)
        return Gaussian(values, levels, grain=(Grain(width=0.6),) if noise == "grain" else None)
    p = math.inf if noise == "one-sided" else float(noise.partition("p=")[2])
    delta = (_FAINT_SD if noise.startswith("faint") else 1) / ball_sd(p, 1.0, int(np.isfinite(values).sum()))
    if math.isinf(p):
        return Box(np.nan_to_num(values - delta, nan=-np.inf), np.nan_to_num(values + delta, nan=np.inf))
    return Ball(values, p, delta)


def small_model(frame, noise, *, sparse=False, level_is_sampled=False, uniform_beta=False, prior=PRIORS[0], fixed=""):
    """The moves see the data only through the residual, so one model serves every draw. "open" misses a pixel."""
    spec, shape = (FRAMES | EVEN_FRAMES | OTHER_FRAMES)[frame]
    values = np.zeros(shape)
    if frame == "open":
        values[3, 4] = np.nan
    if noise == "white":
        values[:7] = np.nan
    term = likelihood_of(noise, values).term(level_is_sampled=level_is_sampled)
    family = family_named(prior)
    betas = (SPARSE_BETA_BOUNDS if sparse else BETA_BOUNDS) if family.has_fast_moves else (1.0, 8.0)
    bounds = (1.0, 1.0) if fixed == "beta" else betas, np.log((0.7, 0.7) if fixed == "sd" else SD_BOUNDS)
    prior = HyperPrior(*bounds[0], *bounds[1], float(not uniform_beta))
    # Samplers choose their moves, and moves their steps, by the spread of the data.
    spread = noise.startswith("faint") or frame == "interval"
    data = np.random.default_rng(0).normal(0, 1.4, shape) if spread else np.zeros(shape)
    return Model(build_frames(spec, shape)[0], term, prior, data, level_is_sampled=level_is_sampled, family=family)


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


def draw_noise_on_coefficients(apart, rng, precision):
    """Missing pixels get theirs too. Atoms that lie wholly on them have the same noise as the others."""
    frame, runs = apart.model.frame, apart.runs
    sds = np.full(frame.size, apart.model.noise.sd)
    if not apart.is_exact:
        sds[runs.order[: frame.size]] = np.repeat(runs.sds, np.diff(runs.edges))
    return frame.synthesise(rng.normal(0, sds / np.sqrt(precision)))


def draw_joint(model, rng, apart=None):
    """Hyper-parameters, coefficients and data. The first two are then a draw from the posterior given the third."""
    log_alpha, beta = model.prior.draw(rng, len(model.frame.groups), model.family.log_spreads)
    x = draw_frame_coefficients(model.frame, rng, np.exp(log_alpha), beta, model.family)
    precision = LEVEL_RANGE ** (model.noise.p * rng.uniform(-1, 1)) if model.level_is_sampled else 1.0
    residual = draw_noise_on_coefficients(apart, rng, precision) if apart else draw_noise(model, rng, precision)
    return State(rng, x, model.frame.synthesise(x) + residual, residual, log_alpha, beta, precision)


def quantise(model, state):
    """The model of an observer who learns only each pixel's bin. It also replaces the state's data."""
    image = state.data - state.residual
    bins = np.searchsorted(_BIN_EDGES, image)
    box = Box(_BIN_EDGES[bins - 1], _BIN_EDGES[bins])
    state.data, state.residual = box.values, box.values - image
    return replace(model, noise=box.term())


def blur(model, state):
    """The model of an observer who sees the state's data through a lopsided PSF, unevenly, and not in the first row."""
    shape, psf = model.data.shape, np.array([[0, 0, 0], [0, 0.3, 0.6], [0, 0, 0.1]])
    operator, sds = Convolution(psf[None, None], (1, *shape), (True,) * 3), np.linspace(1, 2, model.data.size)
    matrix = np.array([convolve(one.reshape(shape), psf, mode="wrap").ravel() for one in np.eye(sds.size)]).T
    rest = state.rng.multivariate_normal(np.zeros(sds.size), np.diag(sds**2) - matrix @ matrix.T, method="eigh")
    values, shares = (np.reshape(one, (1, 1, *shape)) for one in (matrix @ state.data.ravel() + rest, sds**-2))
    shares[:, :, 0] = 0
    return replace(model, blur=BlurTerm(operator, values, 1.0, shares))


def censor(model, state, limit=1.0):
    """The noise term and the stored values when the data saturate at ±limit."""
    sides = np.sign(state.data).astype(np.int8) * (np.abs(state.data) > limit)
    return replace(model.noise, censored=sides), np.clip(state.data, -limit, limit)
