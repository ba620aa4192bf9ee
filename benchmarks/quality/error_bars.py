"""How true the error bars and the predicted PSNR are, on a folder of clean images, as a Markdown table.

    python -m benchmarks.quality.error_bars SET12 --side 256
    python -m benchmarks.quality.error_bars SET12 --side 256 --noise "speckle 4" --noise "quantized 16" --stated-only
    python -m benchmarks.quality.error_bars REAL_NOISE --pairs

Noise is added in float and not clipped. With --pairs the folder has shots, NAME_real.EXT, and their many-shot
averages, NAME_mean.EXT. Where frameden predicts nothing, the last columns judge the size of error.tif instead.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from scipy.stats import spearmanr

import frameden
from benchmarks.datasets import load_folder
from frameden.arrays import Floats
from frameden.images import read_image
from frameden.noise.section import noise_model
from frameden.uncertainty.constants import fitted

USUAL = {
    **{f"Gaussian {sigma}": {"kind": "gaussian", "sigma": sigma} for sigma in (10, 25, 50)},
    **{f"uniform {delta}": {"kind": "ball", "delta": delta} for delta in (10, 30)},
    "Poisson-Gaussian": {"kind": "gaussian", "sigma": 5, "gain": 2},
}
OTHERS = {
    **{f"quantized {step}": {"kind": "quantized", "step": step} for step in (8, 16, 32)},
    **{f"speckle {looks}": {"kind": "speckle", "looks": looks} for looks in (1, 4)},
    **{f"JPEG {quality}": {"kind": "jpeg", "quality": quality} for quality in (10, 50)},
    "Poisson": {"kind": "poisson", "gain": 25},
    "Rician": {"kind": "rician", "sigma": 20},
    "grain": {"kind": "gaussian", "sigma": 12, "grain": [{"width": 0.8, "share": 1.0}]},
    "impulses": {"kind": "gaussian", "sigma": 10, "impulses": 0.05},
    "stripes": {"kind": "gaussian", "sigma": 10, "stripes": "columns", "stripe_sd": 8},
}
NOISES = USUAL | OTHERS
HEADER = (
    "| Noise | Told | Covered, % | Least and most in an image | Worst tenth by gradient | Rank correlation "
    "| Predicted | PSNR off by, dB | At worst |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
)


@dataclass(frozen=True)
class Score:
    covered: Floats
    gradient: Floats
    rank_correlation: float
    predicted: bool
    miss_db: float


def scored(clean: Floats, noisy: Floats, spec: dict) -> Score:
    result = frameden.denoise(noisy, spec, sampler="none" if spec["estimator"] in ("refined", "wiener") else None)
    errors, bars = np.abs(result.image - clean).ravel(), result.error.ravel()
    rmse = result.predicted.rmse if result.predicted else np.sqrt(np.mean(np.square(bars))) / fitted()[1].width
    with np.errstate(divide="ignore"):
        miss_db = 10 * np.log10(np.mean(errors**2) / rmse**2)
    gradient = np.hypot(*np.gradient(clean, axis=(0, 1))).ravel()
    return Score(errors <= 1.96 * bars, gradient, spearmanr(bars, errors)[0], bool(result.predicted), miss_db)


def row(name: str, told: str, scores: Iterable[Score]) -> str:
    scores = list(scores)
    covered, each = np.concatenate([one.covered for one in scores]), [100 * one.covered.mean() for one in scores]
    by_gradient = covered[np.argsort(np.concatenate([one.gradient for one in scores]), kind="stable")]
    misses = np.array([one.miss_db for one in scores])
    cells = (
        f"{100 * covered.mean():.1f}",
        f"{min(each):.1f} to {max(each):.1f}",
        f"{100 * min(tenth.mean() for tenth in np.array_split(by_gradient, 10)):.1f}",
        f"{np.mean([one.rank_correlation for one in scores]):.2f}",
        f"{sum(one.predicted for one in scores)} of {len(scores)}",
        f"{np.abs(misses).mean():.2f}",
        f"{misses[np.abs(misses).argmax()]:+.2f}",
    )
    return f"| {' | '.join((name, told, *cells))} |"


def pairs_in(folder: Path) -> Iterable[tuple[Floats, Floats]]:
    for shot in sorted(folder.glob("*_real.*")):
        mean = shot.with_name(shot.name.replace("_real.", "_mean."))
        yield read_image(mean).planes[0].astype(float), read_image(shot).planes[0]


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--side", type=int, help="Halve each image until no side is longer than this.")
@click.option("--noise", "names", multiple=True, type=click.Choice(list(NOISES)), default=list(USUAL))
@click.option("--stated-only", is_flag=True)
@click.option("--pairs", is_flag=True)
@click.option("--estimator", default="refined", show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(folder, side, names, stated_only, pairs, estimator, seed):
    click.echo(HEADER)
    if pairs:
        click.echo(row(folder.name, "no", (scored(*pair, {"estimator": estimator}) for pair in pairs_in(folder))))
        return
    images = list(load_folder(folder, side).values())
    for name in names:
        rng = np.random.default_rng([seed, list(NOISES).index(name)])
        cases = [(clean, noise_model(**NOISES[name]).simulate(clean, rng)) for clean in images]
        for told, noise in {"yes": NOISES[name], **({} if stated_only else {"no": {}})}.items():
            click.echo(row(name, told, (scored(*case, {"noise": noise, "estimator": estimator}) for case in cases)))


if __name__ == "__main__":
    main()
