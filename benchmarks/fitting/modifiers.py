"""Fit the constants with which stripes are measured or impulses replaced, on crops of scikit-image's sample images.

    python -m benchmarks.fitting.modifiers stripes

It uses the search and the images of `benchmarks.fitting.schedule`, and prints the constants.
"""

import click
import numpy as np

from benchmarks.datasets import PEAK
from benchmarks.fitting.schedule import FITTED, HELD_OUT, Constant, grey_crops, search
from frameden.noise.modifiers.column_offsets import Weighting, column_offsets
from frameden.noise.modifiers.prediction import Regression, predicted


def stripes_case(clean: np.ndarray, rng: np.random.Generator):
    sd, noise = rng.uniform(3, 12), rng.uniform(2, 10)
    offsets = rng.normal(0, sd, clean.shape[1])
    noisy = clean[:, :, 0] + offsets + rng.normal(0, noise, clean.shape[:2])
    return lambda rule: np.var(column_offsets(noisy, sd, rule) - offsets)


def prediction_case(clean: np.ndarray, rng: np.random.Generator):
    holes = rng.random(clean.shape) < rng.choice([0.02, 0.05, 0.15])
    noisy = clean + rng.normal(0, rng.choice([0, 0, 5]), clean.shape)
    return lambda rule: np.mean((predicted(noisy, holes, rule) - clean)[holes] ** 2)


TASKS = {"stripes": (Weighting, stripes_case, 192), "prediction": (Regression, prediction_case, 96)}


@click.command(help=__doc__)
@click.argument("name", type=click.Choice(list(TASKS)))
@click.option("--trials", default=150, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(name, trials, seed):
    rng = np.random.default_rng(seed)
    rule, make_case, side = TASKS[name]

    def scorer(images):
        cases = [make_case(turned, rng) for crop in grey_crops(images, side, rng) for turned in (crop, np.rot90(crop))]
        return lambda keys: float(np.mean([10 * np.log10(PEAK**2 / case(rule(**keys))) for case in cases]))

    fitted_on, held_out, stored = scorer(FITTED), scorer(HELD_OUT), rule()._asdict()
    constants = {key: Constant(value, 0.6, 1e-3, 100.0, relative=True) for key, value in stored.items()}
    found = search(stored, fitted_on, trials, rng, constants)
    for title, keys in {"stored": stored, "found": found}.items():
        click.echo(f"{title}: {fitted_on(keys):.2f} dB, held out {held_out(keys):.2f} dB, with {rule(**keys)}")


if __name__ == "__main__":
    main()
