"""Deblurring, with the noise not told: against `bm3d_deblurring` and Richardson-Lucy, and with wrong PSFs.

    python -m benchmarks.quality.blur DATA six|borders|shots|counts|wrong|chains|speed

DATA holds set12/ and blur/. `six` keeps the peer's figures in a file, since they take ten minutes.
"""

import itertools
import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import numpy as np
import tifffile
from PIL import Image
from scipy import ndimage, optimize, signal

import frameden
from benchmarks import blurs
from benchmarks.datasets import PEAK, set12_256
from benchmarks.processes import measure
from frameden.operators.shapes import draw_psf

_SQUARES, _BINOMIAL = np.sum((np.indices((25, 25)) - 12) ** 2, axis=0), np.array([1, 4, 6, 4, 1])
EXPERIMENTS = {
    1: (1 / (1 + _SQUARES[5:-5, 5:-5]), 2),
    2: (1 / (1 + _SQUARES[5:-5, 5:-5]), 8),
    3: (np.ones((9, 9)), 0.3),
    4: (np.outer(_BINOMIAL, _BINOMIAL), 49),
    5: (np.exp(-_SQUARES / 2 / 1.6**2), 4),
    6: (np.exp(-_SQUARES / 2 / 0.4**2), 64),
}
"""The usual six: a PSF, and the noise's variance."""
_INSIDE = np.s_[15:-15, 15:-15]
_QUICK = {"sampler": "none", "error_bars": False}
_PERIODIC = {"blur": {"kind": "file", "border": "periodic"}}
_PEER = (
    "import bm3d, numpy as np, sys; np.trapz = np.trapezoid; a = np.load(sys.argv[1]); "
    "bm3d.bm3d_deblurring(a[:, :, None] / 255, 2 / 255, np.load(sys.argv[2]))"
)


def psnr(truth: np.ndarray, image: np.ndarray) -> float:
    return float(10 * np.log10(PEAK**2 / np.mean((truth - image) ** 2)))


def scenes(data: Path) -> dict[str, np.ndarray]:
    return {name: image[:, :, 0] for name, image in set12_256(data / "set12").items()}


def shot(clean: np.ndarray, name: str, experiment: int, periodic: bool = True) -> tuple[np.ndarray, ...]:
    """The truth, the samples and the PSF."""
    psf, variance = blurs.unit_sum(EXPERIMENTS[experiment][0]), EXPERIMENTS[experiment][1]
    noise = variance**0.5 * np.random.default_rng([experiment, int(name)]).standard_normal(clean.shape)
    cut = np.s_[:, :] if periodic else (slice(psf.shape[1] // 2, -(psf.shape[1] // 2)),) * 2
    return clean[cut], (blurs.seen_through(clean[None], psf, True)[1][0] + noise)[cut], psf[0]


def row(*cells: object) -> None:
    click.echo("| " + " | ".join(f"{one:.2f}" if isinstance(one, float) else str(one) for one in cells) + " |")


def bm3d_psnr(clean: np.ndarray, noisy: np.ndarray, psf: np.ndarray, sd: float) -> float:
    import bm3d

    np.trapz = np.trapezoid
    return psnr(clean, PEAK * np.squeeze(bm3d.bm3d_deblurring(noisy[:, :, None] / PEAK, sd / PEAK, psf)))


def richardson_lucy(samples: np.ndarray, psf: np.ndarray) -> Iterator[np.ndarray]:
    """With the scene going on past the borders, which spares it the usual ringing."""
    weights = signal.fftconvolve(np.ones(samples.shape), np.flip(psf))
    scene = np.full(weights.shape, samples.mean())
    window = tuple(slice(size // 2, size // 2 + length) for size, length in zip(psf.shape, samples.shape, strict=True))
    while True:
        ratios = samples / np.maximum(signal.fftconvolve(scene, psf, "valid"), 1e-12)
        scene *= np.where(weights > 1e-6, signal.fftconvolve(ratios, np.flip(psf)) / np.maximum(weights, 1e-6), 0)
        yield scene[window]


def at_the_best_shift(truth: np.ndarray, image: np.ndarray) -> float:
    def loss(shift: Sequence[float]) -> float:
        return -psnr(truth[_INSIDE], ndimage.shift(image, shift, order=1, mode="nearest")[_INSIDE])

    whole = np.array(min(itertools.product(range(-5, 6), repeat=2), key=loss))
    simplex = whole + np.array([[0, 0], [0.4, 0], [0, 0.4]])
    return -float(optimize.minimize(loss, whole, method="Nelder-Mead", options={"initial_simplex": simplex}).fun)


@click.group(help=__doc__)
@click.argument("data", type=Path)
@click.pass_context
def main(context, data):
    context.obj = data


@main.command()
@click.option("--peer", type=Path, default="bm3d_deblurring.json", show_default=True)
@click.pass_obj
def six(data, peer):
    known, leads = json.loads(peer.read_text()) if peer.exists() else {}, []
    row("Experiment", "Gain", "`bm3d`", "Lead", "Least lead", "Covered, %", "Least", "Warnings")
    for experiment, (_, variance) in EXPERIMENTS.items():
        figures = []
        for name, clean in scenes(data).items():
            _, noisy, psf = shot(clean, name, experiment)
            if (key := f"{experiment}-{name}") not in known:
                known[key] = bm3d_psnr(clean, noisy, psf, variance**0.5)
                peer.write_text(json.dumps(known))
            result, before = frameden.deblur(noisy, psf, _PERIODIC, sampler="none"), psnr(clean, noisy)
            covered = 100 * np.mean(np.abs(result.image - clean) < 1.96 * result.error)
            figures.append((psnr(clean, result.image) - before, known[key] - before, covered, len(result.warnings)))
        ours, theirs, covered, warnings = np.transpose(figures)
        leads.append(ours - theirs)
        means = (one.mean() for one in (ours, theirs, leads[-1]))
        row(experiment, *means, leads[-1].min(), covered.mean(), covered.min(), int(warnings.sum()))
    row("All", "", "", np.mean(leads), np.min(leads), "", "", "")


@main.command()
@click.pass_obj
def borders(data):
    """The samples are cropped, so that the scene goes on. Both runs are scored 15 pixels inside that crop."""
    row("Experiment", "Open less periodic", "Worst")
    for experiment in EXPERIMENTS:
        changes = []
        for name, clean in list(scenes(data).items())[::2]:
            truth, noisy, psf = shot(clean, name, experiment, periodic=False)
            whole = frameden.deblur(shot(clean, name, experiment)[1], psf, _PERIODIC, **_QUICK).image
            images = frameden.deblur(noisy, psf, **_QUICK).image, whole[(slice(len(psf) // 2, -(len(psf) // 2)),) * 2]
            changes.append(np.subtract(*(psnr(truth[_INSIDE], image[_INSIDE]) for image in images)))
        row(experiment, np.mean(changes), np.min(changes))


@main.command()
@click.pass_obj
def shots(data):
    row("Shot", "Input", "Richardson-Lucy, 30 iterations", "frameden", "Lead")
    for path in sorted((data / "blur").glob("*.psf.tif")):
        name, psf = path.name.removesuffix(".psf.tif"), tifffile.imread(path).astype(float)
        samples, truth = (np.array(Image.open(path.with_name(name + end))) for end in (".png", ".clean.png"))
        peer = next(itertools.islice(richardson_lucy(samples, psf), 29, None))
        images = samples, peer, frameden.deblur(samples, psf, **_QUICK).image
        figures = [at_the_best_shift(truth / 257, image / 257) for image in images]
        row(name, *figures, figures[2] - figures[1])


@main.command()
@click.pass_obj
def counts(data):
    """Stacks of 24x80x80. Richardson-Lucy is stopped at its best, by looking at the truth."""
    row(
        "Specimen", "PSF", "Peak", "Richardson-Lucy's gain", "Lead", "Flux", "With a PSF 20% too wide, gain", "Warnings"
    )
    rng, shape = np.random.default_rng(10**7), np.array([24, 80, 80])
    psfs = {
        "Gaussian": lambda s: blurs.gaussian(2 * s, 1.3 * s, 1.3 * s),
        "widefield": lambda s: blurs.widefield((8, 12), 1.2 * s, 2.5 * s),
    }
    for kind, (name, make), peak in itertools.product(("beads", "fibres", "cells", "brain"), psfs.items(), (30, 300)):
        psf = make(1.0)
        size = tuple(shape + psf.shape - 1)
        if kind == "brain":
            brain = np.pad(tifffile.imread(data / "volumes/t1.tif"), [(0, 0), (16, 16), (16, 16)], "reflect")
            scene = (
                np.pad(brain, [(0, size[0]), (0, 0), (0, 0)], "reflect")[: size[0], : size[1], : size[2]] / brain.max()
            )
        else:
            scene = blurs.specimen(kind, size, rng)
        truth, sharp = blurs.seen_through(scene + 0.005, psf)
        truth, samples = truth * peak / sharp.max(), rng.poisson(sharp * peak / sharp.max()).astype(np.uint16)
        peer = max(psnr(truth, image) for image in itertools.islice(richardson_lucy(samples, psf), 200))
        result, wide = (frameden.deblur(samples, one, stack=True, **_QUICK) for one in (psf, make(1.2)))
        before, flux = psnr(truth, samples), f"{result.image.sum() / truth.sum():.3f}"
        lead, harm = psnr(truth, result.image) - peer, psnr(truth, wide.image) - before
        row(kind, name, peak, peer - before, lead, flux, harm, len(result.warnings))


@main.command()
@click.pass_obj
def wrong(data):
    """The gain with the PSF 20% too wide: checked against the image, and as given."""
    row("Blur", "Noise", "Right", "Too wide", "Worst", "Too wide, as given", "Worst", "Warned")
    for (kind, width), sd in itertools.product((("gaussian", 1), ("gaussian", 2), ("disc", 7), ("motion", 9)), (1, 4)):
        figures = []
        for name, clean in list(scenes(data).items())[1::2]:
            truth, sharp = blurs.seen_through(clean[None], blurs.unit_sum(draw_psf(kind, [width], 30, 0, (1, 99, 99))))
            truth, noisy = truth[0], np.random.default_rng(int(name)).normal(sharp[0], sd)
            keys = ({"width": width}, {"width": 1.2 * width}, {"width": 1.2 * width, "as_given": True})
            results = [
                frameden.deblur(noisy, spec={"blur": {"kind": kind, "angle": 30, **one}}, **_QUICK) for one in keys
            ]
            figures.append(
                [*(psnr(truth, one.image) - psnr(truth, noisy) for one in results), bool(results[1].warnings)]
            )
        right, wide, given, warned = np.transpose(figures)
        row(f"{kind}, {width}", sd, right.mean(), wide.mean(), wide.min(), given.mean(), given.min(), int(warned.sum()))


@main.command()
@click.pass_obj
def chains(data):
    """On the middle 128x128 of Boat, with `--estimator mmse`."""
    row(
        "Gaussian width",
        "Sharpness",
        "Noise",
        "Iterations",
        "Image's PSRF",
        "Converged",
        "Gain",
        "Covered, %",
        "Seconds",
    )
    for width, sd in itertools.product((0.4, 0.8, 1.6), (6,)):
        psf = blurs.gaussian(width, width)
        truth, sharp = (one[0, 60:188, 60:188] for one in blurs.seen_through(scenes(data)["10"][None], psf))
        noisy = np.random.default_rng(0).normal(sharp, sd)
        result = frameden.deblur(noisy, psf[0], estimator="mmse", error_bars=False)
        gain, covered = psnr(truth, result.image) - psnr(truth, noisy), np.abs(result.image - truth) < 1.96 * result.std
        figures = result.iterations, result.psrf, result.converged, gain, 100 * covered.mean(), result.timings["total"]
        row(width, np.sum(psf**2), sd, *figures)


@main.command()
@click.pass_obj
def speed(data):
    """Whole processes, in turn, on experiment 5. Ours has open borders and writes its report."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{name}.npy" for name in ("noisy", "psf")]
        for path, array in zip(paths, shot(scenes(data)["10"], "10", 5)[1:], strict=True):
            np.save(path, array)
        ours = [sys.executable, "-m", "frameden", "deblur", paths[0], "--psf", paths[1], "--sampler", "none"]
        commands = ours, [sys.executable, "-c", _PEER, *paths]
        seconds = np.array([[measure(command)["seconds"] for command in commands] for _ in range(6)])[1:]
    row("frameden", "`bm3d`", "Ratio", "Worst")
    row(*np.median(seconds, axis=0), *np.quantile(seconds[:, 0] / seconds[:, 1], (0.5, 1)))


if __name__ == "__main__":
    main()
