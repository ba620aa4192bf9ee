"""Denoising with no spec: on real noise, against knowing the noise, on clean images, and what estimation costs."""

import math
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Literal

import click
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.restoration import estimate_sigma

import frameden
from benchmarks.camera_model import Camera, Scanner, Shoot, shot_and_average
from benchmarks.datasets import PEAK, halve, load_folder, set12_256
from frameden.arrays import Floats
from frameden.cli.main import main as command
from frameden.images import read_image
from frameden.noise.section import NoiseSpec
from frameden.report.text import aligned

SIDE = 256
KNOWN = {
    "uniform": {f"delta {delta}": NoiseSpec(delta=delta) for delta in (10, 30, 60)},
    "Gaussian": {f"sigma {sigma}": NoiseSpec(sigma=sigma) for sigma in (10, 25, 50)},
    "Poisson-Gaussian": {
        f"gain {gain}, sigma {sigma}": NoiseSpec(gain=gain, sigma=sigma) for gain, sigma in ((0.5, 2), (2, 5), (8, 10))
    },
    "quantised": {f"step {step}": NoiseSpec(step=step) for step in (8, 16, 32)},
}
BUNDLED = (
    *("grass", "gravel", "brick", "camera", "coins", "moon", "text", "page", "cell", "astronaut", "chelsea", "coffee"),
    *("rocket", "immunohistochemistry", "hubble_deep_field", "shepp_logan_phantom"),
)
FIELD = ("scan_grey", "text_jpeg", "terrain", "vignette", "upscaled2", "upscaled_nearest")
PARTS = ("real", "whole", "shots", "polyu", "field", "simulated", "known", "clean", "cost")
SIMULATED: dict[str, tuple[str, Shoot]] = {
    "demosaiced": ("astronaut", Camera(600)),
    "sharpened, JPEG 95": ("chelsea", Camera(400, 1.5, 0.5, 95)),
    "low noise, JPEG 90": ("coffee", Camera(1500, 1.0, 0.8, 90)),
    "high noise, JPEG 98": ("immunohistochemistry", Camera(150, 2.0, 0.0, 98)),
    "scanned": ("cell", Scanner(30, 0.6)),
}
Sampler = Literal["none", "gibbs"]
Rows = Iterator[list[str]]


def denoised(noisy: np.ndarray, noise: NoiseSpec | None = None, sampler: Sampler = "none") -> Floats:
    return frameden.denoise(noisy, {"noise": noise or NoiseSpec()}, sampler=sampler, jobs=1, error_bars=False).image


def psnr(image: Floats, clean: Floats) -> float:
    error = float(np.mean((np.asarray(image, float) - clean) ** 2))
    return 10 * math.log10(PEAK**2 / error) if error else math.inf


def middle(image: np.ndarray) -> np.ndarray:
    top, left = (max(length - SIDE, 0) // 2 for length in image.shape[:2])
    return image[top : top + SIDE, left : left + SIDE]


def bundled(name: str) -> np.ndarray:
    image = np.atleast_3d(getattr(data, name)())
    return image if image.dtype == np.uint8 else np.round(image * PEAK).astype(np.uint8)


def peer_gains(noisy: Floats, clean: Floats) -> tuple[float, float]:
    """Of bm3d with scikit-image's sigma, and with the best sigma in steps of 2^(1/3), found by looking at `clean`."""
    import bm3d

    def gain(sigma: float) -> float:
        if noisy.shape[2] == 3:
            image = PEAK * bm3d.bm3d_rgb(noisy / PEAK, sigma / PEAK)
        else:
            image = bm3d.bm3d(noisy[:, :, 0], sigma)[:, :, None]
        return psnr(np.maximum(image, 0), clean) - psnr(noisy, clean)

    at_step = cache(lambda step: gain(2 ** (step / 3) * float(np.std(noisy - clean))))
    step = 4 if noisy.shape[2] == 3 else 2
    for direction in (1, -1):
        while at_step(step + direction) > at_step(step):
            step += direction
    return gain(float(estimate_sigma(noisy, channel_axis=2, average_sigmas=True))), at_step(step)


def against_peer(pairs: dict[str, tuple[np.ndarray, Floats]], sampler: Sampler) -> Rows:
    yield ["gain in dB", "bm3d blind", "bm3d tuned", "frameden", "lead"]
    table = []
    for name, (noisy, clean) in pairs.items():
        blind, tuned = peer_gains(noisy.astype(float), clean)
        ours = psnr(denoised(noisy, sampler=sampler), clean) - psnr(noisy, clean)
        table.append((blind, tuned, ours, ours - tuned))
        yield [name, *(f"{value:.2f}" for value in table[-1])]
    yield ["mean", *(f"{value:.2f}" for value in np.mean(table, axis=0))]


def real_pairs(folder: Path, whole: bool) -> dict[str, tuple[np.ndarray, Floats]]:
    pairs = {}
    for name, paths in shots(folder).items():
        noisy, clean = (image if whole else middle(image) for image in (read_image(one).planes[0] for one in paths))
        pairs[name] = (noisy, clean.astype(float))
    return pairs


def simulated_pairs() -> dict[str, tuple[np.ndarray, Floats]]:
    pairs = {}
    for name, (scene, shoot) in SIMULATED.items():
        through_lens = middle(gaussian_filter(bundled(scene).astype(float), (0.6, 0.6, 0)))
        noisy, clean = shot_and_average(shoot, through_lens, np.random.default_rng(1))
        pairs[name] = (noisy.astype(np.uint8), clean)
    return pairs


def against_knowing(folder: Path, sampler: Sampler) -> Rows:
    yield ["PSNR in dB", "known", "blind", "loss", "worst loss"]
    images, rng = set12_256(folder).values(), np.random.default_rng(0)

    def row(name: str, scores: Floats) -> list[str]:
        losses = scores[:, 0] - scores[:, 1]
        return [name, *(f"{value:.2f}" for value in (*scores.mean(axis=0), losses.mean(), losses.max()))]

    for kind, levels in KNOWN.items():
        scores = []
        for level, noise in levels.items():
            for clean in images:
                noisy = noise.model.simulate(clean, rng)
                scores.append([psnr(denoised(noisy, given, sampler), clean) for given in (noise, None)])
            yield row(f"  {level}", np.array(scores[-len(images) :]))
        yield row(kind, np.array(scores))


def left_alone(folder: Path, sampler: Sampler) -> Rows:
    yield ["clean image", "dB against itself"]
    images = {name: bundled(name) for name in BUNDLED}
    images |= {f"{name}, halved": halve(images[name].astype(float)) for name in ("grass", "gravel", "brick")}
    images |= {f"set12/{name}": image for name, image in load_folder(folder / "set12").items()}
    images |= load_folder(folder / "colour")
    for name, image in images.items():
        yield [name, f"{psnr(denoised(image, sampler=sampler), image.astype(float)):.1f}"]


def gains_of_files(pairs: dict[str, tuple[Path, Path]]) -> Rows:
    """Through the command, which also reads a JPEG's tables."""
    yield ["gain in dB", "frameden"]
    gains = []
    with tempfile.TemporaryDirectory() as folder:
        for name, paths in pairs.items():
            output = Path(folder, f"{name}.tif")
            flags = ["--dtype", "float32", "--sampler", "none", "--no-report", "--quiet", "--jobs", "1"]
            command(["denoise", str(paths[0]), "-o", str(output), *flags], standalone_mode=False)
            noisy, clean, result = (read_image(path).planes[0].astype(float) for path in (*paths, output))
            gains.append(psnr(result, clean) - psnr(noisy, clean))
            yield [name, f"{gains[-1]:.2f}"]
    yield from (["mean", f"{np.mean(gains):.2f}"], ["worst", f"{min(gains):.2f}"])


def shots(folder: Path) -> dict[str, tuple[Path, Path]]:
    paths = sorted(folder.glob("*_real.*"))
    return {path.stem[:-5]: (path, path.with_name(path.name.replace("_real.", "_mean."))) for path in paths}


def field_cases(folder: Path) -> dict[str, tuple[Path, Path]]:
    return {name: (min(folder.glob(f"{name}.???")), folder / f"{name}.clean.tif") for name in FIELD}


def cost(folder: Path) -> Rows:
    yield ["default run", "estimation, s", "the rest, s", "added"]
    for name, (noisy, _) in real_pairs(folder, whole=False).items():
        frameden.denoise(noisy[:64, :64])
        started = time.perf_counter()
        estimation = frameden.denoise(noisy).timings["noise"]
        rest = time.perf_counter() - started - estimation
        yield [name, f"{estimation:.2f}", f"{rest:.2f}", f"{estimation / rest:.1%}"]


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--part", "parts", multiple=True, type=click.Choice(PARTS))
@click.option("--sampler", default="none", type=click.Choice(["none", "gibbs"]), show_default=True)
def main(folder: Path, parts: tuple[str, ...], sampler: Sampler) -> None:
    """FOLDER holds real-noise/ (NAME_real and NAME_mean images, more in polyu/), field/, set12/ and colour/.

    All parts run by default.
    """
    tables: dict[str, Callable[[], Rows]] = {
        "real": lambda: against_peer(real_pairs(folder / "real-noise", whole=False), sampler),
        "whole": lambda: against_peer(real_pairs(folder / "real-noise", whole=True), sampler),
        "shots": lambda: gains_of_files(shots(folder / "real-noise")),
        "polyu": lambda: gains_of_files(shots(folder / "real-noise" / "polyu")),
        "field": lambda: gains_of_files(field_cases(folder / "field")),
        "simulated": lambda: against_peer(simulated_pairs(), sampler),
        "known": lambda: against_knowing(folder / "set12", sampler),
        "clean": lambda: left_alone(folder, sampler),
        "cost": lambda: cost(folder / "real-noise"),
    }
    for part in parts or tables:
        header, *rows = tables[part]()
        click.echo("\n".join([part, *aligned(header, rows), ""]))


if __name__ == "__main__":
    main()
