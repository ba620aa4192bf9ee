"""Running frameden as a user does, so that any release can be measured, and scoring what comes back."""

import csv
import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from click.testing import CliRunner

import frameden
from benchmarks.datasets import PEAK
from frameden.cli.main import main
from frameden.images import read_image

SIDE = 256
Sampler = Literal["none", "gibbs"]
Rows = Iterator[list[str]]
"""A header and its rows. The last column is the noise that was found."""
Map = Callable[..., Iterable[Any]]
"""The built-in `map`, or that of a pool of processes."""
FOUND = "noise found"


class Run(NamedTuple):
    image: np.ndarray
    noise: str


def denoised(noisy: np.ndarray, spec: dict[str, Any] | None = None, sampler: Sampler = "none") -> Run:
    result = frameden.denoise(noisy, spec, sampler=sampler, jobs=1, error_bars=False)
    return Run(result.image, result.noise_description)


def command(*arguments: object) -> None:
    run = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    if run.exit_code:
        raise RuntimeError(run.output.strip())


def denoise_file(path: Path, output: Path, *flags: str) -> Run:
    """Through the command, which also reads a JPEG's tables and a stack's axes. The image has four axes."""
    summary = output.with_suffix(".csv")
    fixed = ("--dtype", "float32", "--sampler", "none", "--quiet", "--jobs", "1")
    command("denoise", path, "-o", output, "--summary", summary, *fixed, *flags)
    with summary.open(newline="", encoding="utf-8") as rows:
        return Run(planes_of(output), next(csv.DictReader(rows))["noise"])


def denoised_file(path: Path) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        return denoise_file(path, Path(folder, "out.tif"), "--no-report")


def planes_of(path: Path) -> np.ndarray:
    return read_image(path).planes.astype(float)


def truth_of(path: Path) -> Path | None:
    """NAME.clean.* beside NAME.*."""
    return min(path.parent.glob(f"{name_of(path)}.clean.*"), default=None)


def name_of(path: Path) -> str:
    return path.name.partition(".")[0]


def psnr(image: np.ndarray, clean: np.ndarray) -> float:
    error = float(np.mean((np.asarray(image, float) - clean) ** 2))
    return 10 * math.log10(PEAK**2 / error) if error else math.inf


def gain(image: np.ndarray, noisy: np.ndarray, clean: np.ndarray) -> float:
    return psnr(image, clean) - psnr(noisy, clean)


def middle(image: np.ndarray) -> np.ndarray:
    top, left = (max(length - SIDE, 0) // 2 for length in image.shape[:2])
    return image[top : top + SIDE, left : left + SIDE]


def decibels(*values: float) -> list[str]:
    return [f"{value:z.2f}" for value in values]


def with_mean_and_least(names: Iterable[str], scores: Iterable[tuple[tuple[float, ...], str]]) -> Rows:
    """Each score is a row's figures and its noise."""
    table = []
    for name, (figures, noise) in zip(names, scores, strict=True):
        table.append(figures)
        yield [name, *decibels(*figures), noise]
    yield ["mean", *decibels(*np.mean(table, axis=0)), ""]
    yield ["least", *decibels(*np.min(table, axis=0)), ""]
