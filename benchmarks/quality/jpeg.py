"""The restoration of JPEG files, through the command and to 8-bit PNG.

python -m benchmarks.quality.jpeg quality CLEAN_FOLDER -q 10 -q 30
python -m benchmarks.quality.jpeg pairs FOLDER
python -m benchmarks.quality.jpeg speed CLEAN_IMAGE
python -m benchmarks.quality.jpeg large
"""

import statistics
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner
from PIL import Image
from skimage import data

from benchmarks.datasets import PEAK, load_folder
from benchmarks.processes import measure
from frameden.cli.main import main as frameden
from frameden.images import read_image
from frameden.metrics import compare

QUICK = ["--sampler", "none", "--no-report", "--quiet"]
BM3D = """
import sys, bm3d, numpy, PIL.Image
result = bm3d.bm3d(numpy.array(PIL.Image.open(sys.argv[1])), 8)
PIL.Image.fromarray(result.clip(0, 255).astype("uint8")).save(sys.argv[2])
"""
EXISTING = click.Path(exists=True, path_type=Path)


def pixels(path: Path) -> np.ndarray:
    return read_image(path).planes[0].astype(float)


def denoised(source: Path, output: Path, *flags: str) -> np.ndarray:
    run = CliRunner().invoke(frameden, ["denoise", str(source), "-o", str(output), "--jobs", "1", *QUICK, *flags])
    if run.exit_code:
        raise click.ClickException(run.output or repr(run.exception))
    return pixels(output)


def psnr(clean: np.ndarray, image: np.ndarray) -> float:
    return compare(clean, image, PEAK).psnr_db


@click.group(help=__doc__)
def main():
    pass


@main.command()
@click.argument("folder", type=EXISTING)
@click.option("-q", "--quality", "qualities", multiple=True, default=(5, 10, 30, 50, 75, 90, 95, 100))
@click.option("--kind", type=click.Choice(["auto", "jpeg"]), default="auto", show_default=True)
@click.option("--given", type=click.Choice(["jpg", "png"]), default="jpg", help="`png` hides the tables.")
@click.option("--written", type=click.Choice(["jpg", "png"]), default="png", show_default=True)
def quality(folder, qualities, kind, given, written):
    """Compress clean images with Pillow, at 4:2:0 if they are in colour. PSNR is over all channels."""
    click.echo("| Quality | JPEG, dB | Restored, dB | Gain | Least gain | JPEG, SSIM | Restored, SSIM |")
    click.echo("|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as work:
        for level in qualities:
            scores = []
            for name, clean in load_folder(folder).items():
                jpeg, source = Path(work, f"{name}.jpg"), Path(work, f"{name}.{given}")
                Image.fromarray(clean.squeeze().astype(np.uint8)).save(jpeg, quality=level)
                if source != jpeg:
                    Image.open(jpeg).save(source)
                result = denoised(source, Path(work, f"{name}-{level}.{written}"), "--set", f"noise.kind={kind}")
                both = [compare(clean, image, PEAK) for image in (pixels(jpeg), result)]
                scores.append([one.psnr_db for one in both] + [one.ssim for one in both])
            before, after, *similarities = np.array(scores).T
            decibels = (before.mean(), after.mean(), np.mean(after - before), np.min(after - before))
            cells = [*(f"{value:.2f}" for value in decibels), *(f"{values.mean():.4f}" for values in similarities)]
            click.echo(f"| {level} | {' | '.join(cells)} |")


@main.command()
@click.argument("folder", type=EXISTING)
def pairs(folder):
    """With no spec: NAME.jpg against NAME.clean.tif, or NAME_real.JPG against NAME_mean.JPG."""
    truths = {path: path.with_suffix(".clean.tif") for path in folder.glob("*.jpg")}
    truths |= {path: path.with_name(path.name.replace("_real", "_mean")) for path in folder.glob("*_real.JPG")}
    if not truths:
        raise click.ClickException(f"there are no such pairs in {folder}")
    click.echo("| Image | Gain, dB |\n|---|--:|")
    gains = []
    with tempfile.TemporaryDirectory() as work:
        for source, truth in sorted(truths.items()):
            clean, result = pixels(truth), denoised(source, Path(work, f"{source.stem}.png"))
            gains.append(psnr(clean, result) - psnr(clean, pixels(source)))
            click.echo(f"| {source.stem} | {gains[-1]:.2f} |")
    click.echo(f"| Mean | {np.mean(gains):.2f} |\n| Least | {min(gains):.2f} |")


def command(source: str, output: str, *flags: str) -> list[str]:
    return [sys.executable, "-m", "frameden", "denoise", source, "-o", output, *QUICK, *flags]


@main.command()
@click.argument("image", type=EXISTING)
@click.option("--rounds", default=3, show_default=True, help="After one run that compiles the kernels.")
def speed(image, rounds):
    """Whole processes on a grey image at quality 30, in turn."""
    with tempfile.TemporaryDirectory() as work:
        source, output = f"{work}/in.jpg", f"{work}/out.png"
        Image.open(image).convert("L").save(source, quality=30)
        ours, theirs = command(source, output), [sys.executable, "-c", BM3D, source, f"{work}/bm3d.png"]
        measure(ours)
        turns = [(measure(theirs), measure(ours)) for _ in range(rounds)]
    click.echo("| | `bm3d` | frameden | Ratio |\n|---|--:|--:|--:|")
    for key in ("seconds", "cpu_seconds", "peak_mib"):
        figures = zip(*((peer[key], own[key], own[key] / peer[key]) for peer, own in turns), strict=True)
        click.echo(f"| {key} | {' | '.join(f'{statistics.median(values):.2f}' for values in figures)} |")


@main.command()
@click.option("--jobs", default=2, show_default=True)
def large(jobs):
    """One process on a 4000x3000 colour JPEG of quality 75, tiled from a photograph."""
    with tempfile.TemporaryDirectory() as work:
        photo = np.pad(data.stereo_motorcycle()[0], ((0, 2500), (0, 3259), (0, 0)), mode="symmetric")
        Image.fromarray(photo).save(f"{work}/in.jpg", quality=75)
        figures = measure(command(f"{work}/in.jpg", f"{work}/out.tif", "--jobs", str(jobs)))
        figures["gain_db"] = np.diff([psnr(photo, pixels(Path(work, name))) for name in ("in.jpg", "out.tif")])[0]
    click.echo(", ".join(f"{key} {value:.2f}" for key, value in figures.items()))


if __name__ == "__main__":
    main()
