"""Filling the kernel cache by short runs of every noise law, estimator and sampler."""

import contextlib
import itertools
import multiprocessing
import signal
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np
from scipy import ndimage

from frameden import api
from frameden.errors import FramedenError
from frameden.noise.section import NoiseSpec
from frameden.spec.model import Spec

Trial = tuple[str, str, dict[str, Any]]
"""A function of the API, a kind of image, and a spec."""

_BRIEF = {"chains": 2, "min_iterations": 72, "max_iterations": 72}
_SIDE = 48


def trials() -> list[Trial]:
    estimators = get_args(Spec.model_fields["estimator"].annotation)
    noises: list[dict[str, Any]] = [{"kind": kind} for kind in get_args(NoiseSpec.model_fields["kind"].annotation)]
    noises += [{"kind": "ball", "p": p, "delta": 400} for p in (2, 3)]
    noises += [{"kind": "quantized", "step": 16}, {"kind": "gaussian", "sigma": 0.5}]
    noises += [{"kind": "gaussian", "sigma": 10, "grain": [{"width": 1.0, "share": 1.0}]}]
    found: list[Trial] = []
    for image, noise in itertools.product(("grey", "colour", "grainy", "stack"), noises):
        found.append(("denoise", image, {"noise": noise, "sampler": {"method": "none"}}))
    for noise, method, moves in itertools.product(noises, ("gibbs", "mh"), ("local", "published")):
        sampler = _BRIEF | {"method": method, "moves": moves}
        found.append(("estimate_hyper", "grey", {"noise": noise, "sampler": sampler, "frame": {"levels": 1}}))
    for estimator, kind in itertools.product(estimators, ("gaussian", "ball")):
        found.append(("denoise", "grey", {"noise": {"kind": kind}, "estimator": estimator, "sampler": _BRIEF}))
    frame = {"levels": 1, "bases": [{"wavelet": "db2"}, {"wavelet": "db4"}]}
    noise = {"kind": "ball", "delta": 0.5}
    return [*found, ("estimate_hyper", "grey", {"noise": noise, "sampler": _BRIEF, "frame": frame})]


def warm(chosen: list[Trial], processes: int) -> Iterator[None]:
    """Yields after each trial."""
    if processes == 1:
        yield from map(_run, chosen)
        return
    ignoring_ctrl_c = (signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("spawn").Pool(processes, signal.signal, ignoring_ctrl_c) as pool:
        yield from pool.imap_unordered(_run, chosen, chunksize=max(len(chosen) // (3 * processes), 1))


def _run(trial: Trial) -> None:
    function, image, spec = trial
    # Not every law goes with every sampler.
    with contextlib.suppress(FramedenError):
        getattr(api, function)(_image(image), spec, jobs=1)


def _image(kind: str) -> np.ndarray:
    shape = {"colour": (1, _SIDE, _SIDE, 3), "stack": (4, _SIDE, _SIDE, 1)}.get(kind, (1, _SIDE, _SIDE, 1))
    noise = np.random.default_rng(0).uniform(-20, 20, shape)
    if kind == "grainy":
        noise = 3 * ndimage.gaussian_filter(noise, (0, 1, 1, 0))
    # The bright half saturates here and there.
    steps = 90 + 150 * (np.arange(_SIDE)[:, None] > _SIDE // 2)
    return (steps + noise).round().clip(0, 255).astype(np.uint8)
