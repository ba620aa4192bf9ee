"""How good the posterior is, and how long the samplers take to reach it. Each command prints a Markdown table."""

import itertools
import math
import os
import time
from pathlib import Path

import click
import numpy as np
from scipy import stats

import frameden
from benchmarks.datasets import PEAK, boat_256
from frameden.frames.build import build_frame
from frameden.frames.prior_draw import draw_image
from frameden.metrics import compare
from frameden.noise.lp_ball import ball_sd, draw_in_ball
from frameden.spec.frame import FrameSpec

SET12 = click.argument("set12", type=click.Path(exists=True, file_okay=False, path_type=Path))
FRAMES = {
    "default": FrameSpec(),
    "undecimated": FrameSpec(kind="undecimated", levels=2),
}
NOISE_SD = 30 / math.sqrt(3)
# Long enough for every move to have had a turn, so that no compiling is timed.
_WARM_UP = 40


def run(job, clean, frame, p=math.inf, sd=NOISE_SD, seed=0, **sampler):
    """The result, and its wall and CPU seconds."""
    delta = sd / ball_sd(p, 1.0, clean.size)
    noisy = clean + draw_in_ball(np.random.default_rng(seed), clean.shape, p, delta)
    spec = frameden.Spec(frame=frame, noise={"kind": "ball", "p": p, "delta": delta}, sampler=sampler, estimator="mmse")
    wall, cpu = time.perf_counter(), time.process_time()
    result = job(noisy, spec, jobs=os.cpu_count())
    return result, time.perf_counter() - wall, time.process_time() - cpu


def header(*names):
    print(f"| {' | '.join(names)} |\n{'|---' * len(names)}|")


@click.group(help=__doc__)
def main():
    pass


@main.command()
@SET12
def both(set12):
    """`mh` beside `gibbs` on the central 128x128 of Boat-256."""
    header("Frame", "p", "gibbs PSNR", "mh PSNR", "gibbs s", "mh s")
    clean = boat_256(set12)[64:192, 64:192, 0]
    for frame, p in itertools.product(("default", "undecimated"), (1, 2, 3, math.inf)):
        for method in ("gibbs", "mh"):
            run(frameden.denoise, clean, FRAMES[frame], p, method=method, max_iterations=_WARM_UP)
        runs = [run(frameden.denoise, clean, FRAMES[frame], p, method=method) for method in ("gibbs", "mh")]
        quality = [
            f"{compare(clean, r.image, PEAK).psnr_db:.2f}{'' if r.converged else ', not converged'}" for r, *_ in runs
        ]
        print(f"| {frame} | {p} | {' | '.join(quality)} | {runs[0][1]:.1f} | {runs[1][1]:.1f} |", flush=True)


@main.command()
@click.option("--images", default=10, show_default=True)
def one_basis(images):
    """Known laws on one orthonormal basis, beside maximum likelihood from the true coefficients."""
    header("Image", "gibbs: worst beta error", "worst PSRF", "mh: worst beta error", "worst PSRF", "True coefficients")
    spec, alpha = FrameSpec(levels=2, bases=[{"wavelet": "db4"}], boundary="periodic"), 40.0
    beta, frame = np.array([0.7, 1.0, 1.3, 0.8, 1.5, 1.8, 2.0]), build_frame(spec, (128, 128))
    for seed in range(images):
        clean, cells = draw_image(spec, (128, 128), np.random.default_rng([1, seed]), alpha, beta).image, []
        for method in ("gibbs", "mh"):
            result = run(frameden.estimate_hyper, clean, spec, sd=alpha / 8 / math.sqrt(3), seed=seed, method=method)[0]
            found = [row.mean for row in result.hyperparameters if row.parameter == "beta"]
            cells += [f"{np.abs(found / beta - 1).max():.1%}", f"{max(row.psrf for row in result.hyperparameters):.3f}"]
        ideal = [
            stats.gennorm.fit(frame.of_group(frame.analyse(clean), group), floc=0)[0] for group in range(beta.size)
        ]
        print(f"| {seed} | {' | '.join(cells)} | {np.abs(ideal / beta - 1).max():.1%} |", flush=True)


if __name__ == "__main__":
    main()
