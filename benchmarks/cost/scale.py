"""Time per pixel and peak memory of the default command at 1.2 and 12 megapixels, and tiled against whole.

    python -m benchmarks.cost.scale WORK_FOLDER [CASE...]

Each finished case is kept in WORK_FOLDER and not run again; delete its .json file to repeat it.
"""

import json
import sys
from pathlib import Path

import click
import imageio.v3 as iio
import numpy as np
from numpy.typing import NDArray
from skimage import data

import frameden
from benchmarks.processes import measure
from frameden.arrays import Window
from frameden.metrics import compare
from frameden.pipeline.cutter import FEATHER, split

SIZES = {"1.2": (950, 1264), "12": (3000, 4000)}
COLOURS = ("grey", "rgb")
SEAM_CASES = {"seams-refined": "refined", "seams-mmse": "mmse"}
CASES = (*(f"{colour}-{size}" for colour in COLOURS for size in SIZES), *SEAM_CASES)
SIGMA = 15.0
SEAM_TILE = 256

Figures = dict[str, float]


def photograph(colour: str, shape: tuple[int, int]) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Scikit-image's astronaut (NASA, public domain), mirrored out to `shape`, without and with Gaussian noise."""
    tile = data.astronaut() if colour == "rgb" else data.astronaut()[:, :, 1]
    padding = [(0, max(wanted - have, 0)) for wanted, have in zip(shape, tile.shape, strict=False)]
    clean = np.pad(tile, padding + [(0, 0)] * (tile.ndim - 2), "symmetric")[: shape[0], : shape[1]]
    rng = np.random.default_rng(0)
    # Row by row: a child's peak memory is never reported as less than this process's own.
    noisy = np.stack([np.rint(rng.normal(row, SIGMA)).clip(0, 255).astype(np.uint8) for row in clean])
    return clean, noisy


def measure_size(case: str, folder: Path) -> Figures:
    colour, size = case.split("-")
    # The small image is only there to get the kernels compiled.
    for name, shape in (("warm-up", (96, 96)), (case, SIZES[size])):
        clean, noisy = photograph(colour, shape)
        iio.imwrite(folder / f"{name}.png", noisy, compress_level=1)
        figures = measure([sys.executable, "-m", "frameden", "denoise", str(folder / f"{name}.png"), "--quiet"])
    gain = compare(clean, iio.imread(folder / f"{case}.denoised.png")).psnr_db - compare(clean, noisy).psnr_db
    megapixels = shape[0] * shape[1] / 1e6
    per_megapixel = {f"{name}_per_megapixel": figures[name] / megapixels for name in ("seconds", "cpu_seconds")}
    return {**figures, **per_megapixel, "gain_db": gain}


def measure_seams(case: str, folder: Path) -> Figures:
    """A seam would show as a larger error, or a larger difference, where tiles meet."""
    clean, noisy = photograph("grey", (512, 512))
    whole, tiled = (
        frameden.denoise(noisy, {"tiles": {"size": size}, "estimator": SEAM_CASES[case]}).image
        for size in (max(clean.shape), SEAM_TILE)
    )
    seams = np.zeros(clean.shape, bool)
    for tile in split(Window(0, 512, 0, 512), SEAM_TILE, FEATHER)[1:]:
        for start, view in ((tile.core.top, seams), (tile.core.left, seams.T)):
            view[max(start - FEATHER, 0) : start + FEATHER if start else 0] = True
    difference = tiled - whole
    iio.imwrite(folder / f"{case}-difference-x16.png", np.clip(128 + 16 * difference, 0, 255).astype(np.uint8))
    return {
        "whole_psnr_db": compare(clean, whole).psnr_db,
        "tiled_minus_whole_db": compare(clean, tiled).psnr_db - compare(clean, whole).psnr_db,
        "tiled_minus_whole_db_on_seams": 10 * np.log10(np.sum((whole - clean)[seams] ** 2))
        - 10 * np.log10(np.sum((tiled - clean)[seams] ** 2)),
        "rms_difference_on_seams": np.sqrt(np.mean(difference[seams] ** 2)),
        "rms_difference_elsewhere": np.sqrt(np.mean(difference[~seams] ** 2)),
    }


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path, file_okay=False))
@click.argument("cases", nargs=-1, type=click.Choice(CASES))
def main(folder: Path, cases: tuple[str, ...]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    results: dict[str, Figures] = {}
    for case in CASES:
        record = folder / f"{case}.json"
        if case in (cases or CASES) and not record.exists():
            record.write_text(json.dumps((measure_seams if case in SEAM_CASES else measure_size)(case, folder)))
        if record.exists():
            results[case] = json.loads(record.read_text())
            click.echo(f"{case}: " + ", ".join(f"{name} {value:.3f}" for name, value in results[case].items()))
    for colour in COLOURS:
        if (small := results.get(f"{colour}-1.2")) and (large := results.get(f"{colour}-12")):
            wall, cpu = (large[key] / small[key] for key in ("seconds_per_megapixel", "cpu_seconds_per_megapixel"))
            click.echo(f"{colour}: time per pixel at 12 over that at 1.2 megapixels: {wall:.2f} (CPU time: {cpu:.2f})")


if __name__ == "__main__":
    main()
