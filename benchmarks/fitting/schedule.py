"""Fit the constants of one of the refinement's schedules, on crops of scikit-image's sample images.

    python -m benchmarks.fitting.schedule gaussian --trials 2000 --write

A seeded stochastic search: each trial moves a few constants, and is kept if the mean PSNR rises. The sizes of patches,
groups and searches set the run time, and stay as they are. Crops of other images say whether the fit carries over.
"""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from unittest import mock

import click
import numpy as np
import yaml
from skimage import data

from benchmarks.datasets import PEAK, halve
from benchmarks.refining import refine
from frameden.estimators.refined import schedule as schedules
from frameden.estimators.refined.schedule import schedule_from
from frameden.noise.section import noise_model
from frameden.samples.observation import Observation

# Not `camera`, which is in Set12.
FITTED = ("astronaut", "coffee", "rocket", "brick", "coins", "immunohistochemistry", "grass", "page")
HELD_OUT = ("chelsea", "moon", "text", "gravel")
NOISES = {
    "gaussian": [{"sigma": 12}, {"sigma": 25}, {"sigma": 50}],
    "independent": [{"delta": 12}, {"delta": 30}, {"delta": 60}],
    "quantized": [{"step": 8}, {"step": 16}, {"step": 32}],
    "skewed": [
        {"kind": "poisson", "gain": 250},
        {"looks": 1},
        {"kind": "poisson", "gain": 25},
        {"looks": 4},
        {"kind": "rician", "sigma": 25},
        {"looks": 40},
        {"kind": "poisson", "gain": 1},
    ],
}


@dataclass(frozen=True)
class Constant:
    neutral: float
    step: float
    """A share of the value if `relative`."""
    low: float
    high: float
    relative: bool = False


CONSTANTS = {
    "nearness": Constant(0.001, 1.0, 1e-5, 1.0, relative=True),
    "ridge": Constant(1.0, 0.15, 0.05, 10.0, relative=True),
    "removal": Constant(1.0, 0.04, 0.05, 10.0, relative=True),
    "leaves": Constant(0.3, 0.08, 0.0, 0.9),
    "guide_noise": Constant(0.5, 0.3, 0.0, 2.0),
    "trust": Constant(1.0, 0.1, 0.5, 1.5),
    "leverage": Constant(1.0, 0.12, 0.2, 3.0, relative=True),
    "least_leverage": Constant(0.0, 0.015, -0.1, 0.3),
    "spread": Constant(1.0, 0.2, 0.2, 5.0, relative=True),
    "least_variance": Constant(0.0, 0.02, -0.1, 0.3),
    "share": Constant(0.5, 0.15, 0.05, 1.0),
    "quietest": Constant(0.5, 0.15, 0.1, 1.0),
    "smooth_doubt": Constant(0.01, 0.6, 1e-5, 1.0, relative=True),
    "sharp_doubt": Constant(0.01, 0.6, 1e-5, 1.0, relative=True),
}


def places(tree: object, constants: dict[str, Constant]) -> Iterator[tuple[dict, str]]:
    if isinstance(tree, dict):
        yield from ((tree, key) for key in tree if key in constants)
    for branch in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from places(branch, constants)


def moved(tree: dict, rng: np.random.Generator, constants: dict[str, Constant]) -> dict:
    tree = copy.deepcopy(tree)
    every = list(places(tree, constants))
    for index in rng.choice(len(every), min(3, len(every)), replace=False):
        parent, key = every[index]
        rule, old, step = constants[key], parent[key], constants[key].step * rng.standard_normal()
        parent[key] = float(
            f"{np.clip(old * math.exp(step) if rule.relative else old + step, rule.low, rule.high):.4g}"
        )
        if key == "ridge" and "removal" in parent:
            # Their ratio sets how much is removed where the pilot is flat, and is far more critical than either.
            parent["removal"] = float(f"{parent['removal'] * parent[key] / old:.4g}")
    return tree


def search(
    tree: dict, score: Callable[[dict], float], trials: int, rng: np.random.Generator, constants=CONSTANTS
) -> dict:
    best = score(tree)
    for trial in range(trials):
        candidate = moved(tree, rng, constants)
        if (value := score(candidate)) > best:
            tree, best = candidate, value
            click.echo(f"trial {trial}: {best:.3f} dB", err=True)
    return tree


def grey_crops(names: tuple[str, ...], side: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Large images are halved, which leaves them little noise of their own."""
    crops = []
    for name in names:
        image = np.atleast_3d(getattr(data, name)()).mean(axis=2, keepdims=True)
        image = halve(image) if min(image.shape[:2]) >= 2 * side else image
        top, left = (rng.integers(max(length - side, 0) + 1) for length in image.shape[:2])
        crops.append(image[top : top + side, left : left + side])
    return crops


def scorer(name: str, images: tuple[str, ...], side: int, rng: np.random.Generator) -> Callable[[dict], float]:
    # Each law and level should meet more than one crop.
    crops = grey_crops(images * math.ceil(2 * len(NOISES[name]) / len(images)), side, rng)
    noises = [noise_model(**NOISES[name][index % len(NOISES[name])]) for index in range(len(crops))]
    cases = [
        (clean, Observation(noise.simulate(clean, rng)), noise) for clean, noise in zip(crops, noises, strict=True)
    ]

    def score(tree: dict) -> float:
        with mock.patch.object(schedules, "schedule_named", return_value=schedule_from(tree)):
            errors = [np.mean((refine(noisy, noise).image - clean) ** 2) for clean, noisy, noise in cases]
        return float(np.mean(10 * np.log10(PEAK**2 / np.array(errors))))

    return score


def schedule_path(name: str) -> Path:
    return Path(str(resources.files("frameden.estimators.refined") / "schedules" / f"{name}.yaml"))


def write_schedule(name: str, tree: dict) -> None:
    schedule_path(name).write_text(yaml.dump(tree, sort_keys=False, default_flow_style=None, width=120))


@click.command(help=__doc__)
@click.argument("name", type=click.Choice(list(NOISES)))
@click.option("--trials", default=300, show_default=True)
@click.option("--side", default=96, show_default=True, help="Of the crops.")
@click.option("--seed", default=0, show_default=True)
@click.option("--afresh", is_flag=True, help="Start from neutral values, and not from the stored ones.")
@click.option("--write", is_flag=True, help="Store the result, if it is better on the held-out crops.")
def main(name, trials, side, seed, afresh, write):
    rng = np.random.default_rng(seed)
    stored = yaml.safe_load(schedule_path(name).read_text())
    fitted_on, held_out = (scorer(name, images, side, rng) for images in (FITTED, HELD_OUT))
    start = copy.deepcopy(stored)
    for parent, key in places(start, CONSTANTS) if afresh else ():
        parent[key] = CONSTANTS[key].neutral
    found = search(start, fitted_on, trials, rng)
    click.echo("| Constants | Fitted crops, dB | Held-out crops, dB |\n|---|--:|--:|")
    for title, tree in {"stored": stored, "start": start, "found": found}.items():
        click.echo(f"| {title} | {fitted_on(tree):.3f} | {held_out(tree):.3f} |")
    if write and held_out(found) > held_out(stored):
        write_schedule(name, found)
        click.echo(f"wrote schedules/{name}.yaml")


if __name__ == "__main__":
    main()
