"""Signals, choosing among frames, and the general sweep.

python -m benchmarks.chains.generality signals|scaling
python -m benchmarks.chains.generality choice SET12 --noise gaussian|uniform
"""

import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np
import pywt
from scipy import sparse

import frameden
from benchmarks.datasets import set12_256
from benchmarks.processes import measure
from benchmarks.quality.blur import psnr, row
from frameden.frames.build import build_frame
from frameden.noise.likelihood import Gaussian
from frameden.sampling.model import build_model
from frameden.sampling.moves.general import GeneralSweep
from frameden.sampling.start import dispersed_start
from frameden.spec.atoms import Atoms
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec

SIGNALS = ("Blocks", "Bumps", "HeaviSine", "Doppler", "Piece-Regular", "Piece-Polynomial", "Ramp")
BASES = ({"wavelet": "haar"}, {"wavelet": "db2"}, {"wavelet": "sym4"}, {"wavelet": "sym8"}, {"cosine": 8})
_DRAWS = 8


def noisy_signal(name: str, seed: int, length: int = 2048) -> tuple[np.ndarray, np.ndarray]:
    """With an sd of 7, and under noise of 1."""
    clean = pywt.data.demo_signal(name, length)
    return 7 * clean / clean.std(), np.random.default_rng(seed).normal(7 * clean / clean.std(), 1)


@click.group(help=__doc__)
def main():
    pass


@main.command()
def signals():
    """With no spec. The time is that of a whole process with its report."""
    row("Signal", "`mmse` gain", "Least", "`refined` gain", "Least", "Converged", "Covered, %", "Seconds")
    for name in SIGNALS:
        figures = []
        for clean, noisy in (noisy_signal(name, seed) for seed in range(_DRAWS)):
            result = frameden.denoise(noisy)
            gains = (psnr(clean, one) - psnr(clean, noisy) for one in (result.mean, result.image))
            covered = 100 * np.mean(np.abs(result.image - clean) < 1.96 * result.error)
            figures.append((*gains, result.converged and result.hyper_converged, covered))
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := f"{folder}/signal.npy", noisy)
            seconds = measure([sys.executable, "-m", "frameden", "denoise", path, "--estimator", "mmse"])["seconds"]
        mean, refined, converged, covered = np.transpose(figures)
        row(name, mean.mean(), mean.min(), refined.mean(), refined.min(), int(converged.sum()), covered.mean(), seconds)


@main.command()
@click.argument("folder", type=Path)
@click.option("--noise", type=click.Choice(["gaussian", "uniform"]), default="gaussian")
def choice(folder, noise):
    """Each basis at four shifts, with the noise stated: sigma 20, or within 30."""
    row("Image", "Best", "Picked", "Loss", "Worst frame's loss", "Largest error of a prediction")
    for name, clean in set12_256(folder).items():
        rng, keys = np.random.default_rng(int(name)), {"sigma": 20} if noise == "gaussian" else {"delta": 30}
        noisy, figures = frameden.Spec(noise=keys).noise.model.simulate(clean, rng), []
        for basis in BASES:
            frame = {"kind": "shifts", "bases": [basis | {"shift": shift} for shift in range(4)]}
            result = frameden.denoise(noisy, {"noise": keys, "frame": frame}, estimator="mmse", error_bars=False)
            figures.append((psnr(clean, result.image), psnr(np.zeros(1), result.mmse_predicted_rmse)))
        true, predicted = np.transpose(figures)
        best, picked = (str(*BASES[one.argmax()].values()) for one in (true, predicted))
        row(name, best, picked, true.max() - true[predicted.argmax()], np.ptp(true), np.abs(true - predicted).max())


@main.command()
def scaling():
    """Atoms of 16 samples within 64 of each other, twice as many as there are samples."""
    row("Samples", "Entries", "Nanoseconds an entry")
    for size in (5_000, 50_000, 500_000):
        rng, atoms = np.random.default_rng(0), np.repeat(np.arange(2 * size), 16)
        places = (atoms // 2 + rng.integers(64, size=atoms.size)) % size
        matrix = sparse.csc_array((rng.normal(size=atoms.size), (places, atoms)))
        frame = build_frame(FrameSpec().with_atoms(Atoms.of(matrix)), (1, size))
        model = build_model(Gaussian(rng.normal(0, 5, (1, size)), 1.0), frame, PriorSpec())
        sweep, state, seconds = GeneralSweep(model), dispersed_start(model, rng), []
        for _ in range(8):
            began = time.perf_counter()
            sweep(state, 0.0)
            seconds.append(time.perf_counter() - began)
        row(f"{size:,}", f"{matrix.nnz:,}", 1e9 * np.median(seconds) / matrix.nnz)


if __name__ == "__main__":
    main()
