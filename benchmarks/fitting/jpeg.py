"""Fit the constants of the JPEG restoration, on crops of scikit-image's sample images.

    python -m benchmarks.fitting.jpeg --afresh --write

Four fits in turn: luminance and chroma, each without and with noise. Each takes damped Gauss-Newton steps on the mean
PSNR, along a few smooth directions over the rounds. The groups of patches are held while slopes are measured, which
makes the error a smooth function. Crops of other images say whether the fit carries over.
"""

import copy
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import click
import numpy as np
import yaml
from skimage import data

from benchmarks.datasets import halve
from benchmarks.fitting.schedule import schedule_path, write_schedule
from frameden.estimators.refined.jpeg.evidence import Evidence
from frameden.estimators.refined.jpeg.rounds import Rounds
from frameden.estimators.refined.jpeg.schedule import jpeg_schedule_from
from frameden.jpeg import blocks
from frameden.jpeg.coding import Coding, components_of
from frameden.patches.matching import match_patches
from frameden.patches.workplace import Workplace

SIDE = 96
# Not `camera`, which is in Set12, nor those that are JPEGs themselves. A word after the name says how it is printed.
COLOUR = ("astronaut", "coffee", "stereo_motorcycle", "immunohistochemistry", "astronaut", "stereo_motorcycle")
FITTED = {
    "luminance": (*COLOUR, "coffee", "brick", "coins", "grass", "page", "page ink", "astronaut halftone"),
    "chroma": (*COLOUR, "coffee", "stereo_motorcycle", "astronaut poster"),
}
HELD_OUT = {
    "luminance": ("chelsea", "moon", "text", "gravel", "text ink", "chelsea halftone"),
    "chroma": ("chelsea", "chelsea", "logo", "chelsea poster"),
}
QUALITIES = (10, 30, 75, 20, 90, 5, 50)
NOISY_QUALITIES, SIGMAS = (50, 75, 90, 30, 95, 75, 85), (10, 5, 20, 12, 3)
SUBSAMPLINGS = ((2, 2), (2, 2), (1, 1), (2, 2), (1, 2))

# For each constant: where a fresh fit starts, in the first round and the last, and the size of a fair step.
COMMON = {
    "level": (0.3, -0.8, 0.15),
    "level_by_step": (0, 0, 0.1),
    "level_by_error": (0.5, 0.5, 0.15),
    "push": (0.5, 0.5, 0.15),
    "pilot": (0.2, 0.2, 0.15),
    "ridge": (0, 0, 0.2),
    "removal": (1, 1, 0.04),
    "leave_out": (0.5, 0.5, 0.15),
    "spread": (-0.5, -1.5, 0.2),
    "spread_by_step": (0, 0, 0.1),
    "spread_by_error": (0.5, 0.5, 0.15),
    "spread_by_frequency": (0.2, 0.2, 0.15),
    "spread_by_share": (0.2, 0.2, 0.15),
}
OF_CHROMA = {"level_by_subsampling": (0.5, 0.5, 0.1)}
OF_NOISE = {"noise_level": (1, 0.3, 0.1), "noise_left": (0.7, 0, 0.1), "push": (0, 0, 0.15), "leave_out": (0, 0, 0.15)}
PROBE, DAMPINGS = 0.3, (1e-3, 5e-3, 3e-2)


def printed(name: str, rng: np.random.Generator) -> np.ndarray:
    """A crop, in whole numbers. Most are from an image at half size, which has little noise of its own."""
    source, _, style = name.partition(" ")
    loaded = getattr(data, source)()
    image = np.atleast_3d(loaded[0] if isinstance(loaded, tuple) else loaded)[:, :, :3].astype(float)
    if style == "ink":
        image = np.clip(128 + 6 * (image - 0.8 * np.median(image, axis=0)), 0, 255)
    if style == "poster":
        image = 85 * np.rint(image / 85)
    if style == "halftone":
        down, across = np.indices(image.shape[:2])[..., None]
        image = 255.0 * (image > 128 + 64 * (np.cos(0.5 * down + 0.3 * across) + np.cos(0.3 * down - 0.5 * across)))
    if min(image.shape[:2]) >= 2 * SIDE and (style or rng.random() < 0.6):
        image = halve(image)
    top, left = (rng.integers(length - SIDE + 1) for length in image.shape[:2])
    return np.rint(image[top : top + SIDE, left : left + SIDE])


@dataclass(frozen=True)
class Case:
    clean: np.ndarray
    """The planes that are being fitted."""
    evidence: list[Evidence]
    luminance: np.ndarray | None

    def errors(self, rounds, match=match_patches) -> np.ndarray:
        work = Rounds(rounds, Workplace(), match)
        if self.luminance is None:
            return (np.clip(work.luminance(self.evidence[0]), -128, 127) - self.clean).ravel()
        return (work.chroma(self.evidence, self.luminance) - self.clean).ravel()


def cases(names: tuple[str, ...], part: str, kind: str, tree: dict, rng: np.random.Generator) -> Iterator[Case]:
    qualities, sigmas = (QUALITIES, (0,)) if kind == "clean" else (NOISY_QUALITIES, SIGMAS)
    settings = (itertools.cycle(values) for values in (qualities, sigmas, SUBSAMPLINGS))
    for name, quality, sigma, factors in zip(names * 2, *settings, strict=False):
        clean = printed(name, rng)
        clean = np.rint(clean.mean(axis=2, keepdims=True)) if part == "luminance" else clean
        noisy = np.clip(np.rint(clean + sigma * rng.standard_normal(clean.shape)), 0, 255)
        compressed = Coding.standard(quality, clean.shape[2], factors).compress(noisy)
        sds = sigma * np.linalg.norm(blocks.YCC_FROM_RGB, axis=1) if part == "chroma" else [sigma]
        first, *others = (Evidence(one, float(sd)) for one, sd in zip(compressed.components, sds, strict=True))
        if others:
            luminance = Rounds(jpeg_schedule_from(tree).luminance, Workplace()).luminance(first)
            yield Case(components_of(clean)[1:], others, luminance)
        else:
            yield Case(components_of(clean)[0], [first], None)


def constants(part: str, kind: str) -> dict[str, tuple[float, float, float]]:
    return COMMON | (OF_CHROMA if part == "chroma" else {}) | (OF_NOISE if kind == "noisy" else {})


def restart(tree: dict, part: str, kind: str) -> None:
    for one, share in zip(tree[part], np.linspace(0, 1, len(tree[part])), strict=True):
        fresh = {key: float(first + share * (last - first)) for key, (first, last, _) in constants(part, kind).items()}
        one[kind] = fresh if kind == "clean" else one["clean"] | {key: fresh[key] for key in OF_NOISE}


def directions(rounds: list[dict], part: str, kind: str) -> Iterator[tuple[str, np.ndarray]]:
    ramp, (first, *_, last) = np.linspace(-1, 1, len(rounds)), np.eye(len(rounds))
    pixels = np.array([1.0 if one["mixes"] == "pixels" else -1.0 for one in rounds])
    for key, (_, _, step) in constants(part, kind).items():
        shapes = [np.ones(len(rounds))] + [ramp] * (not key.startswith("spread_by"))
        shapes += [pixels] * bool(key in ("level", "removal", "pilot", "ridge", "noise_level") and np.ptp(pixels))
        shapes += [last] * (key in ("level", "spread", "leave_out", "noise_left"))
        shapes += [first] * (key in ("level", "pilot", "noise_level"))
        yield from ((key, step * shape) for shape in shapes)


def held_groups() -> Callable:
    """Matches on the first run, and then gives the same groups round by round."""
    found = {}

    def match(guide, search, **options):
        if id(search) not in found:
            found[id(search)] = match_patches(guide, search, **options)
        return found[id(search)]

    return match


def mean_psnr(tree: dict, part: str, on: list[Case]) -> float:
    rounds = getattr(jpeg_schedule_from(tree), part)
    return float(np.mean([10 * np.log10(255**2 / np.mean(case.errors(rounds) ** 2)) for case in on]))


def improved(tree: dict, part: str, kind: str, on: list[Case]) -> dict:
    ways = list(directions(tree[part], part, kind))

    def moved(amounts: np.ndarray) -> dict:
        other = copy.deepcopy(tree)
        for (key, shape), amount in zip(ways, amounts, strict=True):
            for one, change in zip(other[part], amount * shape, strict=True):
                one[kind][key] = round(float(one[kind][key] + change), 3)
        return other

    start = getattr(jpeg_schedule_from(tree), part)
    probes = [getattr(jpeg_schedule_from(moved(PROBE * way)), part) for way in np.eye(len(ways))]
    probes = [[replace(one, search=own.search) for one, own in zip(probe, start, strict=True)] for probe in probes]
    curvature, slope = np.zeros((len(ways), len(ways))), np.zeros(len(ways))
    for case in on:
        match = held_groups()
        errors = case.errors(start, match)
        changes = np.array([case.errors(probe, match) - errors for probe in probes]) / PROBE
        # The log of each case's squared error, to first order.
        curvature += changes @ changes.T / (errors @ errors)
        slope += changes @ errors / (errors @ errors)
    steps = (np.linalg.solve(curvature + damping * np.eye(len(ways)), -slope) for damping in DAMPINGS)
    return max([tree, *map(moved, steps)], key=lambda candidate: mean_psnr(candidate, part, on))


@click.command(help=__doc__)
@click.option("--only", default="", help="Run the fits whose name has this in it, such as `chroma noisy`.")
@click.option("--steps", default=4, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--afresh", is_flag=True, help="Start from plain values, and not from the stored ones.")
@click.option("--write", is_flag=True, help="Store the result.")
def main(only, steps, seed, afresh, write):
    tree = yaml.safe_load(schedule_path("jpeg").read_text())
    click.echo("| Fit | Step | Fitted crops, dB | Held-out crops, dB |\n|---|--:|--:|--:|")
    for part, kind in itertools.product(FITTED, ("clean", "noisy")):
        if only not in f"{part} {kind}":
            continue
        rng = np.random.default_rng(seed)
        both = [list(cases(names[part], part, kind, tree, rng)) for names in (FITTED, HELD_OUT)]
        if afresh:
            restart(tree, part, kind)
        for step in range(steps + 1):
            tree = improved(tree, part, kind, both[0]) if step else tree
            click.echo(f"| {part} {kind} | {step} | {' | '.join(f'{mean_psnr(tree, part, on):.3f}' for on in both)} |")
    if write:
        write_schedule("jpeg", tree)


if __name__ == "__main__":
    main()
