"""Against `bm3d`, on real and simulated shots, and what the estimate adds to a run's time."""

import time
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.restoration import estimate_sigma

import frameden
from benchmarks.datasets import PEAK
from benchmarks.quality.blind.clean import bundled
from benchmarks.quality.blind.pairs import shots
from benchmarks.quality.blind.runs import FOUND, Map, Rows, Sampler, denoised, gain, middle, with_mean_and_least
from benchmarks.quality.camera_model import Camera, Scanner, Shoot, shot_and_average
from frameden.images import read_image

SIMULATED: dict[str, tuple[str, Shoot]] = {
    "demosaiced": ("astronaut", Camera(600)),
    "sharpened, JPEG 95": ("chelsea", Camera(400, 1.5, 0.5, 95)),
    "low noise, JPEG 90": ("coffee", Camera(1500, 1.0, 0.8, 90)),
    "high noise, JPEG 98": ("immunohistochemistry", Camera(150, 2.0, 0.0, 98)),
    "scanned": ("cell", Scanner(30, 0.6)),
}
Pair = tuple[np.ndarray, np.ndarray]


def peer_gains(noisy: np.ndarray, clean: np.ndarray) -> tuple[float, float]:
    """Of bm3d with scikit-image's sigma, and with the best sigma in steps of 2^(1/3), found by looking at `clean`."""
    import bm3d

    def gain_at(sigma: float) -> float:
        if noisy.shape[2] == 3:
            image = PEAK * bm3d.bm3d_rgb(noisy / PEAK, sigma / PEAK)
        else:
            image = bm3d.bm3d(noisy[:, :, 0], sigma)[:, :, None]
        return gain(np.maximum(image, 0), noisy, clean)

    at_step = cache(lambda step: gain_at(2 ** (step / 3) * float(np.std(noisy - clean))))
    step = 4 if noisy.shape[2] == 3 else 2
    for direction in (1, -1):
        while at_step(step + direction) > at_step(step):
            step += direction
    return gain_at(float(estimate_sigma(noisy, channel_axis=2, average_sigmas=True))), at_step(step)


def against_peer(pairs: dict[str, Pair], sampler: Sampler, each: Map) -> Rows:
    yield ["gain in dB", "bm3d blind", "bm3d tuned", "frameden", "lead", FOUND]
    yield from with_mean_and_least(pairs, each(partial(_gains, sampler), pairs.values()))


def _gains(sampler: Sampler, pair: Pair) -> tuple[tuple[float, ...], str]:
    noisy, clean = pair
    blind, tuned = peer_gains(noisy.astype(float), clean)
    image, noise = denoised(noisy, sampler=sampler)
    ours = gain(image, noisy, clean)
    return (blind, tuned, ours, ours - tuned), noise


def real_pairs(folder: Path, whole: bool) -> dict[str, Pair]:
    pairs = {}
    for name, paths in shots(folder).items():
        noisy, clean = (image if whole else middle(image) for image in (read_image(one).planes[0] for one in paths))
        pairs[name] = (noisy, clean.astype(float))
    return pairs


def simulated_pairs() -> dict[str, Pair]:
    pairs = {}
    for name, (scene, shoot) in SIMULATED.items():
        through_lens = middle(gaussian_filter(bundled(scene).astype(float), (0.6, 0.6, 0)))
        noisy, clean = shot_and_average(shoot, through_lens, np.random.default_rng(1))
        pairs[name] = (noisy.astype(np.uint8), clean)
    return pairs


def cost(folder: Path) -> Rows:
    yield ["default run", "estimation, s", "the rest, s", "added", FOUND]
    for name, (noisy, _) in real_pairs(folder, whole=False).items():
        frameden.denoise(noisy[:64, :64])
        started = time.perf_counter()
        result = frameden.denoise(noisy)
        estimation = result.timings["noise"]
        rest = time.perf_counter() - started - estimation
        yield [name, f"{estimation:.2f}", f"{rest:.2f}", f"{estimation / rest:.1%}", result.noise_description]
