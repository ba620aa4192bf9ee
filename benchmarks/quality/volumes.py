"""Stacks: quality against the same run plane by plane, time against bm4d, and how both grow with the planes.

    python -m benchmarks.quality.volumes quality VOLUME.tif...   clean 8-bit stacks, under noise of 10, 20 and 40
    python -m benchmarks.quality.volumes peer VOLUME.tif...      whole processes at 20, beside bm4d
    python -m benchmarks.quality.volumes pair NOISY.tif CLEAN.tif
    python -m benchmarks.quality.volumes pages SET12
    python -m benchmarks.quality.volumes situations | spots | growth

The noise is never stated, except in `situations` where a row says so.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import tifffile
from scipy import ndimage

import frameden
from benchmarks import stacks
from benchmarks.datasets import PEAK, set12_256
from benchmarks.processes import measure
from frameden.noise.section import noise_model

BM4D = """
import sys, bm4d, tifffile
tifffile.imwrite(sys.argv[2], bm4d.bm4d(tifffile.imread(sys.argv[1]), 20).astype("float32"))
"""
FRAMEDEN = [sys.executable, "-m", "frameden", "denoise", "--quiet"]
LAWS = {
    "uniform, 30": {"delta": 30},
    "quantized, step 32": {"step": 32},
    "Poisson, gain 25": {"kind": "poisson", "gain": 25},
    "speckle, 4 looks": {"looks": 4},
    "Rician, 25": {"kind": "rician", "sigma": 25},
    "Poisson-Gaussian": {"sigma": 5, "gain": 3},
    "correlated": {"sigma": 15, "grain": [{"width": 0.8}]},
    "enlarged twice": {"sigma": 15, "enlarged": 2},
    "varying over the field": {"sigma": 15, "field": [[0.5, 1.0], [1.0, 2.0]]},
    "impulses and stripes": {"sigma": 15, "impulses": 0.02, "stripes": "columns", "stripe_sd": 8},
}
files = click.Path(exists=True, path_type=Path)


def psnr(image: np.ndarray, clean: np.ndarray) -> float:
    return float(10 * np.log10(PEAK**2 / np.mean((image - clean) ** 2)))


def with_noise(clean: np.ndarray, sigma: float, seed: int = 0) -> np.ndarray:
    return (clean + np.random.default_rng(seed).normal(0, sigma, clean.shape)).astype(np.float32)


def denoised(noisy: np.ndarray, mode: str, noise: dict | None = None, bars: bool = False) -> frameden.DenoiseResult:
    spec = {"stack": {"mode": mode}, "noise": noise or {}}
    return frameden.denoise(noisy, spec, sampler="none", stack=True, error_bars=bars, jobs=1)


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def header(*titles: str) -> None:
    row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def compare(name: str, noisy: np.ndarray, clean: np.ndarray, noise: dict | None = None, bars: bool = False) -> None:
    joint = denoised(noisy, "auto", noise, bars)
    cells: list[object] = [psnr(image, clean) for image in (noisy, denoised(noisy, "planes", noise).image, joint.image)]
    if bars:
        cells.append(float(20 * np.log10(PEAK / joint.predicted.rmse)) if joint.predicted else "none")
        cells.append(f"{np.mean(np.abs(joint.image - clean) <= 1.96 * joint.error):.1%}")
    row(name, *cells)


COLUMNS = ("Input", "Plane by plane", "Default")
WITH_BARS = (*COLUMNS, "Predicted", "Within 1.96 error bars")


@click.group(help=__doc__)
def main():
    pass


@main.command()
@click.argument("volumes", nargs=-1, type=files)
def quality(volumes):
    header("PSNR, dB", *WITH_BARS)
    for path in volumes:
        clean = tifffile.imread(path).astype(float)
        for sigma in (10, 20, 40):
            compare(f"{path.stem}, {sigma}", with_noise(clean, sigma), clean, bars=True)


@main.command()
@click.argument("noisy", type=files)
@click.argument("clean", type=files)
def pair(noisy, clean):
    header("PSNR, dB", *WITH_BARS)
    compare(noisy.stem, tifffile.imread(noisy), tifffile.imread(clean), bars=True)


@main.command()
@click.argument("set12", type=files)
def pages(set12):
    clean = np.stack([image[:, :, 0] for image in set12_256(set12).values()])
    noisy = with_noise(clean, 20)
    alone = [psnr(denoised(page[None], "auto").image, truth) for page, truth in zip(noisy, clean, strict=True)]
    together = denoised(noisy, "auto")
    stacked = [psnr(page, truth) for page, truth in zip(together.image, clean, strict=True)]
    header("PSNR, dB", "One by one", "As pages", "Worst difference")
    row("Set12-256", float(np.mean(alone)), float(np.mean(stacked)), float(np.min(np.subtract(stacked, alone))))
    print(*together.notes)


@main.command()
@click.argument("volumes", nargs=-1, type=files)
def peer(volumes):
    header("Process", "PSNR, dB", "Seconds", "Ratio", "CPU seconds", "Ratio", "Peak MiB")
    with tempfile.TemporaryDirectory() as folder:
        noisy, result = f"{folder}/noisy.tif", f"{folder}/result.tif"
        for path in volumes:
            with tifffile.TiffFile(path) as file:
                clean, axes = file.asarray().astype(float), file.series[0].axes
            tifffile.imwrite(noisy, with_noise(clean, 20), metadata={"axes": axes})
            ours = [*FRAMEDEN, noisy, "-o", result]
            # Compiles the kernels.
            measure(ours)
            commands = {"`bm4d`, told the noise": [sys.executable, "-c", BM4D, noisy, result], "`frameden`": ours}
            theirs = None
            for name, command in commands.items():
                cost = measure(command)
                theirs = theirs or cost
                times = [one for key in ("seconds", "cpu_seconds") for one in (cost[key], cost[key] / theirs[key])]
                row(f"{path.stem}, {name}", psnr(tifffile.imread(result), clean), *times, round(cost["peak_mib"]))


def awkward_stacks(rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    """From images that no constant was fitted on."""
    shape = (12, 80, 80)
    clip, frames = stacks.clip("chelsea", shape, rng), np.arange(shape[0])[:, None, None]
    yield "a clip", clip
    yield "two of its frames", clip[:2]
    yield "three of them", clip[:3]
    yield "with flicker of 20%", clip * rng.uniform(0.8, 1.2, frames.shape)
    yield "bleached to a third", clip * 3.0 ** (-frames / shape[0])
    yield "cut to another scene", np.concatenate([clip[:6], stacks.clip("rocket", shape, rng)[6:]])
    yield "fast motion", stacks.clip("chelsea", shape, rng, speed=2.0)
    yield "a pan of 9 pixels a frame", stacks.still("chelsea", shape, rng, (3, 9))
    yield "a still texture", stacks.still("gravel", shape, rng)
    for thickness in (1, 2, 3, 5):
        yield f"slices {thickness} thick", stacks.solid("chelsea", shape, rng, thickness=thickness)


@main.command()
def situations():
    rng = np.random.default_rng(0)
    header("PSNR, dB", *COLUMNS)
    for name, clean in awkward_stacks(rng):
        compare(name, with_noise(clean, 20), clean)
    for kind, scene in {"clip": stacks.clip, "solid": stacks.solid}.items():
        clean = np.maximum(scene("chelsea", (12, 64, 64), rng), 1.0)
        for name, keys in LAWS.items():
            noisy = np.stack([noise_model(**keys).simulate(plane[:, :, None], rng)[:, :, 0] for plane in clean])
            compare(f"{kind}: {name} (stated)", noisy, clean, keys)


@main.command()
def spots():
    """What is left of the peak of spots that are in one frame only, against the same noise without them."""
    rng, shape = np.random.default_rng(0), (16, 96, 96)
    header("Share of the peak that is kept", "Plane by plane", "Default", "Ratio")
    places = (rng.integers(shape[0], size=36), *(8 + 16 * np.indices((6, 6)).reshape(2, -1)))
    points = np.zeros(shape)
    points[places] = 1
    for kind, scene in {"still": stacks.still, "solid": stacks.solid}.items():
        noisy = with_noise(scene("chelsea", shape, rng), 20)
        without = {mode: denoised(noisy, mode).image for mode in ("planes", "auto")}
        for width, height in ((1, 3), (1, 5), (1, 10), (2, 2), (2, 3), (2, 6)):
            flashes = ndimage.gaussian_filter(points, (0, width, width))
            flashes *= 20 * height / flashes.max()
            kept = [
                float(np.mean((denoised(noisy + flashes, mode).image - image)[places])) / (20 * height)
                for mode, image in without.items()
            ]
            row(f"{kind}: sd {width} px, peak {height} sigma", *kept, kept[1] / kept[0])


@main.command()
@click.option("--planes", default=40, show_default=True)
@click.option("--side", default=96, show_default=True)
def growth(planes, side):
    """The input, the result and its error are held whole: 16 bytes a sample. The rest is working memory."""
    header("Planes", "Seconds", "CPU seconds", "Peak MiB", "Less the arrays")
    clip = stacks.clip("chelsea", (planes, side, side), np.random.default_rng(0)).astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        # The first run compiles the kernels.
        for run, repeats in enumerate((1, 1, 10)):
            with tifffile.TiffWriter(path := f"{folder}/{run}.tif") as file:
                for seed in range(repeats):
                    for frame in with_noise(clip[:: (-1) ** seed], 20, seed):
                        file.write(frame, contiguous=True)
            cost = measure([*FRAMEDEN, path])
            if run:
                peak, arrays = cost["peak_mib"], 16 * repeats * clip.size / 2**20
                row(repeats * planes, cost["seconds"], cost["cpu_seconds"], round(peak), round(peak - arrays))


if __name__ == "__main__":
    main()
