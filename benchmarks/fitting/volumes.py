"""Fit a schedule for volumes, on solids or clips that are made from scikit-image's sample images.

    python -m benchmarks.fitting.volumes solid --trials 800 --write

The search is that of schedule.py. Here it also moves the sizes of patches, groups and searches, within bounds that
limit the run time. Stacks made from other images say whether the fit carries over.
"""

import copy
from functools import partial

import click
import numpy as np
import yaml

from benchmarks import stacks
from benchmarks.datasets import PEAK
from benchmarks.fitting.schedule import CONSTANTS, Constant, schedule_path, search, write_schedule
from frameden.estimators.refined.schedule import schedule_from
from frameden.patches.denoiser import denoise
from frameden.patches.matrices import LARGEST
from frameden.patches.workplace import Workplace
from frameden.samples.stack import Stack

# Not `camera`, which is in Set12.
FITTED = ("astronaut", "coins", "immunohistochemistry", "coffee")
HELD_OUT = ("chelsea", "rocket", "moon", "gravel")
SCENES = {
    "solid": [(partial(stacks.solid, size=size), sigma) for size, sigma in ((1, 20), (1.5, 10), (1.5, 25), (2, 40))],
    "moving": [
        (stacks.clip, 20),
        (partial(stacks.clip, speed=0.3), 10),
        (stacks.time_lapse, 30),
        (partial(stacks.clip, speed=1.0), 40),
    ],
}
SIZES = {
    "patch": Constant(5, 1.0, 3, 10),
    "depth": Constant(2, 0.8, 1, 4),
    "count": Constant(32, 0.35, 8, 96, relative=True),
    "reach": Constant(4, 2.0, 1, 8),
}
_WIDEST_STRIDE = 6
_PROBE = 0.1


def with_whole_sizes(tree: dict) -> dict:
    tree = copy.deepcopy(tree)
    for step in tree["opening"] + tree["passes"]:
        sizes = step["search"]
        sizes |= {key: round(sizes[key]) for key in SIZES} | {"count": 8 * round(sizes["count"] / 8)}
        sizes["depth"] = min(sizes["depth"], LARGEST // sizes["patch"] ** 2)
        sizes["stride"] = min(sizes["patch"], _WIDEST_STRIDE)
    return tree


class Cases:
    """Volumes as the denoiser takes them, in units of the noise."""

    def __init__(self, name: str, images: tuple[str, ...], shape: stacks.Shape, rng: np.random.Generator) -> None:
        self.place, self.cases = Workplace(stack=Stack(np.zeros((shape[0], 2), int))), []
        for (scene, sigma), image in zip(SCENES[name], images, strict=True):
            clean = (scene(image, shape, rng)[None] - PEAK / 2) / sigma
            self.cases.append((clean, clean + rng.standard_normal(clean.shape), PEAK / sigma))

    def estimate(self, tree: dict, noisy: np.ndarray) -> np.ndarray:
        schedule, noisy = schedule_from(with_whole_sizes(tree)), noisy.astype(np.float32)
        pilot, _ = denoise(noisy, np.ones_like(noisy), noisy, schedule.opening, self.place)
        return denoise(noisy, np.ones_like(noisy), pilot, schedule.passes, self.place)[0]

    def psnr(self, tree: dict) -> float:
        ratios = [peak**2 / np.mean((self.estimate(tree, noisy) - clean) ** 2) for clean, noisy, peak in self.cases]
        return float(np.mean(10 * np.log10(ratios)))

    def over_covariance(self, tree: dict) -> float:
        """What the error bars need: the squared error, over the covariance of the noise and the result."""
        ratios = []
        for clean, noisy, _ in self.cases:
            estimate, probe = self.estimate(tree, noisy), np.random.default_rng(0).standard_normal(clean.shape)
            response = (self.estimate(tree, noisy + _PROBE * probe) - estimate) / _PROBE
            ratios.append(np.mean((estimate - clean) ** 2) / np.mean(probe * response))
        return round(float(np.exp(np.mean(np.log(ratios)))), 3)


@click.command(help=__doc__)
@click.argument("name", type=click.Choice(list(SCENES)))
@click.option("--trials", default=300, show_default=True)
@click.option("--planes", default=16, show_default=True)
@click.option("--side", default=36, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--write", is_flag=True, help="Store the result, unless it is worse on the held-out stacks.")
def main(name, trials, planes, side, seed, write):
    rng = np.random.default_rng(seed)
    stored = yaml.safe_load(schedule_path(name).read_text())
    fitted_on, held_out = (Cases(name, images, (planes, side, side), rng) for images in (FITTED, HELD_OUT))
    found = with_whole_sizes(search(stored, fitted_on.psnr, trials, rng, CONSTANTS | SIZES))
    found["over_covariance"] = fitted_on.over_covariance(found)
    click.echo("| Constants | Fitted stacks, dB | Held-out stacks, dB |\n|---|--:|--:|")
    for title, tree in {"stored": stored, "found": found}.items():
        click.echo(f"| {title} | {fitted_on.psnr(tree):.3f} | {held_out.psnr(tree):.3f} |")
    click.echo(f"over_covariance: {found['over_covariance']}, and {held_out.over_covariance(found)} when held out")
    if write and held_out.psnr(found) >= held_out.psnr(stored):
        write_schedule(name, found)
        click.echo(f"wrote schedules/{name}.yaml")


if __name__ == "__main__":
    main()
