"""Clean images: as they are, and under noise that a second run is told."""

from functools import partial
from pathlib import Path

import numpy as np
from skimage import data

import frameden
from benchmarks.datasets import PEAK, halve, load_folder, set12_256
from benchmarks.quality.blind.runs import FOUND, Map, Rows, Sampler, decibels, denoised, psnr

KNOWN: dict[str, list[dict[str, float]]] = {
    "uniform": [{"delta": delta} for delta in (10, 30, 60)],
    "Gaussian": [{"sigma": sigma} for sigma in (10, 25, 50)],
    "Poisson-Gaussian": [{"gain": gain, "sigma": sigma} for gain, sigma in ((0.5, 2), (2, 5), (8, 10))],
    "quantised": [{"step": step} for step in (8, 16, 32)],
}
BUNDLED = (
    *("grass", "gravel", "brick", "camera", "coins", "moon", "text", "page", "cell", "astronaut", "chelsea", "coffee"),
    *("rocket", "immunohistochemistry", "hubble_deep_field", "shepp_logan_phantom"),
)


def bundled(name: str) -> np.ndarray:
    image = np.atleast_3d(getattr(data, name)())
    return image if image.dtype == np.uint8 else np.round(image * PEAK).astype(np.uint8)


def against_knowing(folder: Path, sampler: Sampler, each: Map) -> Rows:
    yield ["PSNR in dB", "known", "blind", "loss", "worst loss", f"{FOUND} at the worst"]
    images, rng = list(set12_256(folder).values()), np.random.default_rng(0)

    def row(name: str, runs: list[tuple[float, float, str]]) -> list[str]:
        scores = np.array([run[:2] for run in runs])
        losses = scores[:, 0] - scores[:, 1]
        return [name, *decibels(*scores.mean(axis=0), losses.mean(), losses.max()), runs[losses.argmax()][2]]

    for kind, levels in KNOWN.items():
        runs = []
        for noise in levels:
            law = frameden.Spec.model_validate({"noise": noise}).noise.model
            noisy = [law.simulate(clean, rng) for clean in images]
            runs += each(partial(_told_and_blind, noise, sampler), noisy, images)
            yield row("  " + ", ".join(f"{key} {value}" for key, value in noise.items()), runs[-len(images) :])
        yield row(kind, runs)


def _told_and_blind(noise: dict, sampler: Sampler, noisy: np.ndarray, clean: np.ndarray) -> tuple[float, float, str]:
    told, blind = (denoised(noisy, spec, sampler) for spec in ({"noise": noise}, None))
    return psnr(told.image, clean), psnr(blind.image, clean), blind.noise


def left_alone(folder: Path, sampler: Sampler, each: Map) -> Rows:
    yield ["clean image", "dB against itself", FOUND]
    images = {name: bundled(name) for name in BUNDLED}
    images |= {f"{name}, halved": halve(images[name].astype(float)) for name in ("grass", "gravel", "brick")}
    images |= {f"set12/{name}": image for name, image in load_folder(folder / "set12").items()}
    images |= load_folder(folder / "colour")
    runs = each(partial(denoised, sampler=sampler), images.values())
    for (name, image), run in zip(images.items(), runs, strict=True):
        yield [name, f"{psnr(run.image, image.astype(float)):.1f}", run.noise]
