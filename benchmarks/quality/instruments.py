"""The noises of instruments, drawn on a folder of grey images: frameden with no spec, beside the usual recipes.

    python -m benchmarks.quality.instruments SET12 --side 256 --cache recipes.json

Each recipe is told the truth. Where it has a setting to choose, it is shown at its best for the folder. The noises are
drawn without frameden, which is told nothing, but for the word `rician`.
"""

import hashlib
import json
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import click
import numpy as np
from scipy import ndimage, special, stats
from skimage.restoration import inpaint_biharmonic
from threadpoolctl import threadpool_limits

import frameden
from benchmarks.datasets import load_folder
from benchmarks.quality.harm.scenes import generator

Recipe = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Noise:
    scene: Callable[[np.ndarray], np.ndarray]
    """The truth, from a brightness between 0 and 1."""
    draw: Callable[[np.ndarray, np.random.Generator], np.ndarray]
    recipes: dict[str, Recipe]
    spec: dict = field(default_factory=dict)


def bm3d(noisy: np.ndarray, sd: float) -> np.ndarray:
    from bm3d import BM3DProfile, bm3d

    profile = BM3DProfile()
    profile.num_threads = 1
    return bm3d(noisy, sd, profile)


def stuck(noisy: np.ndarray, rng: np.random.Generator, dead: float, hot: float, top: int) -> np.ndarray:
    lot = rng.random(noisy.shape)
    values = np.select([lot < dead, lot < dead + hot], [0, top], np.clip(np.round(noisy), 0, top))
    return values.astype(np.min_scalar_type(top))


def inpainted(noisy: np.ndarray, top: int) -> np.ndarray:
    return inpaint_biharmonic(noisy, (noisy == 0) | (noisy == top))


def sensor(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return stuck(200 + 2 * rng.poisson((clean - 200) / 2) + rng.normal(0, 20, clean.shape), rng, 0.001, 0.003, 4095)


def sensor_recipe(noisy: np.ndarray) -> np.ndarray:
    filtered = bm3d(2 * np.sqrt(np.maximum((inpainted(noisy, 4095) - 200) / 2 + 100 + 3 / 8, 0)), 1.0)
    return 200 + 2 * (filtered**2 / 4 - 100 - 1 / 8)


def speckle(clean: np.ndarray, rng: np.random.Generator, looks: int) -> np.ndarray:
    return (clean * rng.gamma(looks, 1 / looks, clean.shape)).astype(np.float32)


def speckle_recipe(noisy: np.ndarray, looks: int) -> np.ndarray:
    return looks * np.exp(bm3d(np.log(noisy), np.sqrt(special.polygamma(1, looks))) - special.digamma(looks))


def fireflies(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    flashes = (rng.random(clean.shape) < 0.002) * rng.uniform(3, 30, clean.shape)
    return speckle(clean, rng, 16) + flashes.astype(np.float32)


def counts(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(clean).astype(np.uint16)


def counts_recipe(noisy: np.ndarray, binning: int) -> np.ndarray:
    """With Makitalo and Foi's exact unbiased inverse."""
    even = np.pad(noisy, [(0, -side % binning) for side in noisy.shape], mode="reflect")
    sums = even.reshape(len(even) // binning, binning, -1, binning).sum(axis=(1, 3))
    rates, each = np.r_[0, np.geomspace(1e-3, 100, 200)], np.arange(200)
    means = stats.poisson.pmf(each, rates[:, None]) @ (2 * np.sqrt(each + 3 / 8))
    small = np.interp(bm3d(2 * np.sqrt(sums + 3 / 8), 1.0), means, rates) / binning**2
    return ndimage.zoom(small, binning, order=1, mode="nearest", grid_mode=True)[: len(noisy), : noisy.shape[1]]


def in_a_head(brightness: np.ndarray) -> np.ndarray:
    down, across = np.ogrid[-1 : 1 : len(brightness) * 1j, -1 : 1 : brightness.shape[1] * 1j]
    return 400 * brightness * (np.hypot(down / 0.92, across / 0.7) < 1)


def rician(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.round(np.hypot(rng.normal(clean, 30), rng.normal(0, 30, clean.shape))).astype(np.uint16)


def rician_recipe(noisy: np.ndarray) -> np.ndarray:
    signals = np.linspace(0, 25, 500)
    return 30 * np.interp(bm3d(noisy / 30, 1.0), stats.rice.mean(signals), signals)


def striped(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.round(rng.normal(clean, 8) + rng.normal(0, 15, clean.shape[1])).astype(np.uint16)


def stripes_recipe(noisy: np.ndarray, width: float) -> np.ndarray:
    """The medians of the steps between columns, summed, less their trend."""
    profile = np.r_[0, np.cumsum(np.median(np.diff(noisy, axis=1), axis=0))]
    return bm3d(noisy - (profile - ndimage.gaussian_filter1d(profile, width)), 8.0)


def _counted(scene: Callable[[np.ndarray], np.ndarray], mean: float) -> Noise:
    recipes = {f"{side}x{side} bins, Anscombe, `bm3d`": partial(counts_recipe, binning=side) for side in (2, 3)}
    return Noise(lambda x: mean * scene(x) / scene(x).mean(), counts, recipes)


def _speckled(looks: int) -> Noise:
    recipes = {"logarithm, `bm3d`": partial(speckle_recipe, looks=looks)}
    return Noise(lambda x: (0.05 + 0.95 * x) ** 2, partial(speckle, looks=looks), recipes)


NOISES = {
    "Hot and dead pixels, 0.4%, on sensor noise": Noise(
        lambda x: 200 + 2040 * x, sensor, {"inpainting, Anscombe, `bm3d`": sensor_recipe}
    ),
    "Salt and pepper, 5%": Noise(
        lambda x: np.round(255 * x),
        partial(stuck, dead=0.025, hot=0.025, top=255),
        {"inpainting": partial(inpainted, top=255)},
    ),
    "Salt and pepper, 2%, on sigma 10": Noise(
        lambda x: 255 * x,
        lambda clean, rng: stuck(rng.normal(clean, 10), rng, 0.01, 0.01, 255),
        {"inpainting, `bm3d`": lambda noisy: bm3d(inpainted(noisy, 255), 10.0)},
    ),
    "Fireflies, 0.2%, on 16 looks": Noise(
        lambda x: 0.01 + x**2.2,
        fireflies,
        {"inpainting, logarithm, `bm3d`": lambda noisy: speckle_recipe(inpaint_biharmonic(noisy, noisy > 3), 16)},
    ),
    "Counts, 0.5 a pixel": _counted(lambda x: 0.01 + x, 0.5),
    "Sparse counts, 0.2 a pixel": _counted(lambda x: 0.02 + x**4, 0.2),
    "Speckle, 1 look": _speckled(1),
    "Speckle, 4 looks": _speckled(4),
    "Rician, sigma 30 in 400": Noise(
        in_a_head, rician, {"`bm3d`, inverse of the mean": rician_recipe}, {"noise": {"kind": "rician"}}
    ),
    "Column stripes of 15 on sigma 8, in 510": Noise(
        lambda x: 7000 + 510 * x,
        striped,
        {f"median steps less their blur of {width}, `bm3d`": partial(stripes_recipe, width=width) for width in (4, 8)},
    ),
}


def measure(method: Recipe, clean: np.ndarray, noisy: np.ndarray) -> list[float]:
    """The gain in dB, the shift of the mean in percent, and the processor seconds."""
    started = time.process_time()
    image = method(noisy)
    seconds = time.process_time() - started
    gain = 10 * np.log10(np.mean((noisy - clean) ** 2) / np.mean((image - clean) ** 2))
    return [float(gain), float(100 * (image.mean() / clean.mean() - 1)), seconds]


def row(name: str, images: dict[str, np.ndarray], cache: dict[str, list[float]]) -> str:
    noise = NOISES[name]
    cleans = {label: noise.scene(image.mean(axis=2) / 255) for label, image in images.items()}
    pairs = [(clean, noise.draw(clean, generator(name + label))) for label, clean in cleans.items()]

    def blind(noisy: np.ndarray) -> np.ndarray:
        return frameden.denoise(noisy, noise.spec, sampler="none", jobs=1).image

    def recalled(title: str, clean: np.ndarray, noisy: np.ndarray) -> list[float]:
        key = hashlib.sha256(title.encode() + noisy.tobytes()).hexdigest()[:16]
        if key not in cache:
            cache[key] = measure(noise.recipes[title], clean, noisy.astype(float))
        return cache[key]

    # Imports and the loading of kernels are not timed.
    blind(pairs[0][1])
    ours = np.array([measure(blind, *pair) for pair in pairs])
    tried = {title: np.array([recalled(title, *pair) for pair in pairs]) for title in noise.recipes}
    title, theirs = max(tried.items(), key=lambda entry: entry[1][:, 0].mean())
    (gain, _, seconds), (their_gain, _, their_seconds), leads = ours.mean(0), theirs.mean(0), ours[:, 0] - theirs[:, 0]
    cells = (
        f"{gain:.2f} | {title} | {their_gain:.2f} | {leads.mean():+.2f} | {leads.min():+.2f}",
        f"{max(ours[:, 1], key=abs):+.1f}% | {seconds:.2f} | {their_seconds:.2f}",
    )
    return f"| {name} | {' | '.join(cells)} |"


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--side", type=int, help="Halve each image until no side is longer.")
@click.option("--only", metavar="REGEX", default="", help="Search for this in the names of the noises.")
@click.option("--cache", type=click.Path(dir_okay=False, path_type=Path), help="Keep the recipes' scores in this file.")
def main(folder: Path, side: int | None, only: str, cache: Path | None) -> None:
    images, scores = load_folder(folder, side), json.loads(cache.read_text()) if cache and cache.exists() else {}
    click.echo("| Noise | Gain, dB | Recipe | Its gain | Lead | Least lead | Worst mean | CPU s | Recipe's |")
    click.echo("|---|--:|---|--:|--:|--:|--:|--:|--:|")
    for name in filter(re.compile(only).search, NOISES):
        with threadpool_limits(1):
            click.echo(row(name, images, scores))
        if cache:
            cache.write_text(json.dumps(scores))


if __name__ == "__main__":
    main()
