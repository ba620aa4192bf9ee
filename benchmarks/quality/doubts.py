"""Whether the doubts fall on the right results, and what a noise model that is learnt from several files is worth."""

import json
import math
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click
import imageio.v3 as iio
import numpy as np
from click.testing import CliRunner

import frameden
from benchmarks.datasets import set12_256
from benchmarks.quality.blind.pairs import as_scored, shots, with_truth
from benchmarks.quality.blind.runs import command, gain, planes_of, psnr
from benchmarks.quality.harm.plan import cases
from benchmarks.quality.harm.scenes import HALVES
from frameden.cli.main import main as frameden_command
from frameden.noise.section import NoiseSpec
from frameden.report.text import aligned

FACTORS = (1 / 1.6, 1 / 1.1, 1.0, 1.1, 1.6)
LAWS = {
    **{f"sigma {sigma}": lambda factor, sigma=sigma: {"sigma": sigma * factor} for sigma in (5, 10, 25, 50)},
    "uniform 30": lambda factor: {"delta": 30 * factor},
    "sigma 3, gain 2": lambda factor: {"sigma": 3 * factor, "gain": 2 * factor**2},
    "Rician 15": lambda factor: {"kind": "rician", "sigma": 15 * factor},
    "Poisson, gain 2": lambda factor: {"kind": "poisson", "gain": 2 * factor**2},
    "speckle, 8 looks": lambda factor: {"kind": "speckle", "looks": 8 / factor**2},
}
"""Each at so many times its standard deviation."""
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
CLEAR_GAIN_DB = 3.0


@click.group()
def main() -> None:
    """DATA holds set12/, phone/, field/ and real-noise/."""


@main.command()
@click.argument("data", type=FOLDER)
@click.option("--law", "names", multiple=True, type=click.Choice(list(LAWS)))
@click.option("--factor", "factors", multiple=True, type=float)
@click.option("--clip", is_flag=True, help="Store the noisy images in 8 bits.")
def levels(data: Path, names: tuple[str, ...], factors: tuple[float, ...], clip: bool) -> None:
    """On Set12-256, with the level stated so many times too high: the doubts, and the worst prediction of the gain."""
    factors = factors or FACTORS
    click.echo("\t".join(["doubts / predictions / worst error in dB", *(f"{factor:.3g}" for factor in factors)]))
    for name in names or LAWS:
        found: dict[float, list[tuple[bool, float]]] = {factor: [] for factor in factors}
        for seed, clean in enumerate(set12_256(data / "set12").values()):
            truth = NoiseSpec(**LAWS[name](1.0)).model
            noisy = truth.simulate(clean, np.random.default_rng(seed))
            noisy = np.rint(noisy).clip(0, 255).astype(np.uint8) if clip else noisy
            for factor in factors:
                result = frameden.denoise(noisy, {"noise": LAWS[name](factor)}, sampler="none", jobs=1)
                miss = result.predicted.gain_db - gain(result.image, noisy, clean) if result.predicted else math.nan
                found[factor].append((bool(result.doubts), miss))
        click.echo("\t".join([name, *map(_cell, found.values())]))


def _cell(runs: list[tuple[bool, float]]) -> str:
    misses = [miss for _, miss in runs if not math.isnan(miss)]
    return f"{sum(doubt for doubt, _ in runs)} / {len(misses)} / {max(misses, key=abs, default=math.nan):+.2f}"


@main.command()
@click.argument("data", type=FOLDER)
@click.option("--format", "suffix", help="Of the results. By default that of each input, as for a user.")
def real(data: Path, suffix: str | None) -> None:
    """Each file that has a truth, with no spec."""
    pairs = with_truth(data / "phone") | with_truth(data / "field")
    pairs |= shots(data / "real-noise") | shots(data / "real-noise" / "polyu")
    runs = []
    for name, (noisy, clean) in pairs.items():
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, f"out.{suffix or noisy.suffix[1:]}")
            line = ["denoise", str(noisy), "-o", str(output), "--no-report", "--json", "--jobs", "1"]
            row = json.loads(CliRunner().invoke(frameden_command, line, catch_exceptions=False).stdout)
            images = [as_scored(name, planes_of(path).squeeze()) for path in (output, noisy, clean)]
        runs.append((gain(*images), row["doubts"]))
        click.echo(f"{name:42}{runs[-1][0]:7.2f}  {row['doubts']:18}{row['noise']}")
    for title, doubts in {
        "worse than the input": [doubts for one, doubts in runs if one < 0],
        f"gaining over {CLEAR_GAIN_DB:g} dB": [doubts for one, doubts in runs if one > CLEAR_GAIN_DB],
    }.items():
        click.echo(f"{title}: {len(doubts)} of {len(runs)}, of which {sum(map(bool, doubts))} are in doubt")


@main.command()
@click.option("--half", type=click.Choice(HALVES), default="report")
def scenes(half: str) -> None:
    """The harm benchmark's scenes: doubts on the true noise, and with no spec on those that have none."""
    counts: Counter[tuple[str, str]] = Counter()
    for case in cases(half):
        is_clean = np.array_equal(case.noisy, case.clean)
        if (case.told or is_clean) and not case.jpeg:
            spec = None if is_clean else case.told
            doubts = frameden.denoise(case.noisy, spec, estimator="wiener", error_bars=False, jobs=1).doubts
            counts["clean" if is_clean else "told", "|".join(doubts) or "no doubt"] += 1
            if doubts:
                click.echo(f"{case.name}: {doubts}")
    click.echo("\n".join(f"{kind}, {doubts}: {count}" for (kind, doubts), count in sorted(counts.items())))


@main.command()
@click.argument("data", type=FOLDER)
def learning(data: Path) -> None:
    """Each micrograph is cut into squares. The black ones of a chessboard teach the white ones, and the reverse."""
    pairs = {name: pair for name, pair in shots(data / "real-noise").items() if not name.startswith("cc_")}
    rows = []
    for name, paths in pairs.items():
        noisy, clean = map(iio.imread, paths)
        for side in (64, 128, 256):
            with tempfile.TemporaryDirectory() as folder:
                leads = np.array(list(_leads(noisy, clean, side, Path(folder))))
            rows.append([name, str(side), str(len(leads)), *(f"{one(leads):+.2f}" for one in (np.mean, min, max))])
    click.echo("\n".join(aligned(("lead in dB over each alone", "side", "crops", "mean", "least", "most"), rows)))


def _leads(noisy: np.ndarray, clean: np.ndarray, side: int, folder: Path) -> Iterator[float]:
    squares = list(np.ndindex(noisy.shape[0] // side, noisy.shape[1] // side))
    places = {(row, column): np.s_[row * side :, column * side :] for row, column in squares}
    for colour in (0, 1):
        for square, place in places.items():
            if sum(square) % 2 == colour:
                (folder / str(colour)).mkdir(exist_ok=True)
                iio.imwrite(folder / str(colour) / f"{square}.png", noisy[place][:side, :side])
        command("estimate-noise", folder / str(colour), "-o", folder / "model.yaml")
        for square, place in places.items():
            if sum(square) % 2 != colour:
                crop, truth = (image[place][:side, :side] for image in (noisy, clean))
                learnt, alone = (
                    psnr(frameden.denoise(crop, spec, sampler="none", error_bars=False, jobs=1).image, truth)
                    for spec in (folder / "model.yaml", None)
                )
                yield learnt - alone


if __name__ == "__main__":
    main()
