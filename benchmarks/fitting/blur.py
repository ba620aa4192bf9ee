"""Fit the constants for blur, on simulated shots of SCENES and of drawn specimens, with random PSFs.

    python -m benchmarks.fitting.blur SCENES schedule blurred|specimens --steps 80 --write
    python -m benchmarks.fitting.blur SCENES bars|check

A schedule has too many constants to move a few at a time. Each step draws new cases, tries each with all the constants
nudged one way and the other, and follows the differences in PSNR. Nearby rounds are nudged alike.
"""

import copy
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from unittest import mock

import click
import numpy as np
from scipy.optimize import minimize

from benchmarks import blurs
from benchmarks.datasets import PEAK, halve, load_folder
from benchmarks.fitting.schedule import CONSTANTS, Constant, places, write_schedule
from benchmarks.stacks import solid
from frameden.estimators.interface import Problem
from frameden.estimators.refined import blurred
from frameden.estimators.refined import schedule as schedules
from frameden.identify.periodogram import periodogram_of
from frameden.identify.psf_check import judged
from frameden.noise.section import noise_model
from frameden.operators.blur import Blur
from frameden.patches.workplace import Workplace
from frameden.samples.observed import Observed
from frameden.samples.stack import Stack
from frameden.uncertainty.blurred import WEIGHTS, features

FITTED = CONSTANTS | {
    "leverage": Constant(0.2, 0.3, 0.02, 2.0, relative=True),
    "least_leverage": Constant(0.0, 0.006, -0.05, 0.2),
    "spread": Constant(20.0, 0.2, 0.01, 300.0, relative=True),
    "least_variance": Constant(1.0, 0.25, 0.001, 100.0, relative=True),
    "least": Constant(4.0, 0.4, 0.1, 100.0, relative=True),
    "detail": Constant(4.0, 0.5, 0.1, 100.0, relative=True),
    "beyond": Constant(30.0, 0.6, 1.0, 60.0, relative=True),
    "shortening": Constant(1.0, 0.3, 0.2, 5.0, relative=True),
    "calming": Constant(0.1, 0.8, 1e-4, 1e3, relative=True),
    "firmness": Constant(1.0, 0.3, 0.05, 10.0, relative=True),
    "haze": Constant(0.2, 0.6, 0.02, 2.0, relative=True),
    "follows": Constant(0.5, 0.2, 0.0, 1.5),
}
_SIDE, _CASES_A_STEP, _NUDGE, _HELD_OUT = 80, 16, 0.35, range(10**6, 10**6 + 48)
_MOST_DIFFERENCE = 0.3
"""In dB. A sparse scene can answer far more strongly than a photograph, and would decide alone."""
_NAMES = ("blurred", "specimens")
_load = cache(load_folder)


def random_psf(rng: np.random.Generator) -> np.ndarray:
    kind, size = rng.integers(5), np.exp(rng.uniform(np.log(0.35), np.log(2.5)))
    squares = np.sum((np.indices((19, 19)) - 9) ** 2, axis=0)
    if kind == 0:
        return blurs.shake(rng, int(rng.integers(4, 12)))
    if kind == 1:
        return blurs.unit_sum(np.clip(2 * size + 0.5 - np.sqrt(squares), 0, 1))
    if kind == 2:
        return blurs.unit_sum((1 + squares / size**2) ** -rng.uniform(1, 3))
    return blurs.gaussian(size * rng.uniform(0.8, 1.25), size)


def draw_case(scenes: Path, name: str, seed: int) -> tuple[np.ndarray, Problem]:
    """For one of the two schedules. The truth is (channels, planes, rows, columns)."""
    rng, turn, counts = np.random.default_rng(seed), seed % 8, name == "specimens"
    psf, shape = random_psf(rng), np.array([1, _SIDE, _SIDE])
    if counts and turn < 3:
        depth, focus = rng.uniform((1.2, 0.9), (2.5, 1.6))
        psf, shape = (
            blurs.gaussian(depth, focus, focus) if turn else blurs.widefield((5, 7), focus, depth),
            (14, 30, 30),
        )
    shape = tuple(np.add(shape, psf.shape) - 1)
    if counts and turn < 7:
        kind = rng.choice(["beads", "fibres", "cells", "tissue"])
        scene = solid("coffee", shape, rng).clip(0) / PEAK if kind == "tissue" else blurs.specimen(kind, shape, rng)
        scene = scene[None] + 10 ** rng.uniform(-3, -1)
    else:
        image = list(_load(scenes).values())[rng.integers(len(_load(scenes)))]
        image = halve(image) if rng.random() < 0.75 else image
        top, left = rng.integers(np.array(image.shape[:2]) - shape[1:] + 1)
        scene = np.moveaxis(image[top : top + shape[1], left : left + shape[2]], 2, 0)[:, None] / PEAK
        scene = scene if seed % 16 == 3 else scene.mean(axis=0, keepdims=True)
    truth, sharp = np.array([blurs.seen_through(channel, psf) for channel in scene]).swapaxes(0, 1)
    gain, sigma = sharp.max() / 10 ** rng.uniform(1, 3), 10 ** rng.uniform(-2.8, -1.3)
    noise = noise_model(kind="poisson", gain=gain) if counts else noise_model(sigma=sigma)
    planes = np.array([noise.simulate(plane, rng) for plane in np.moveaxis(sharp, 0, 3)])
    observed = Observed(planes, None, False, None, blur=Blur(np.array([psf] * len(scene))))
    stack = Stack(np.zeros((len(planes), 2), int), "solid" if len(planes) > 1 else "loose")
    return truth, Problem(observed, noise.law, stack=stack)


def decibels(tree: dict, truth: np.ndarray, problem: Problem) -> float:
    stored = schedules.schedule_named

    def named(name: str) -> schedules.Schedule:
        return schedules.schedule_from(tree) if name in _NAMES else stored(name)

    with mock.patch.object(schedules, "schedule_named", named):
        image = blurred.refine_blurred(problem, Workplace(problem.stack))
    # A crop is mostly border, and an image is not.
    return -10 * np.log10(np.mean((image - truth)[..., 3:-3, 3:-3] ** 2))


def moved(tree: dict, steps: np.ndarray) -> dict:
    tree = copy.deepcopy(tree)
    for (parent, key), size in zip(list(places(tree, FITTED)), steps, strict=True):
        rule, old = FITTED[key], parent[key]
        new = old * np.exp(rule.step * size) if rule.relative else old + rule.step * size
        parent[key] = float(f"{np.clip(new, rule.low, rule.high):.4g}")
        if key == "ridge":
            parent["removal"] *= parent[key] / old
    for one in tree["rounds"]:
        one["passes"][-1]["leaves"] = 0.0
    return tree


def nudge(tree: dict, rng: np.random.Generator) -> np.ndarray:
    keys = np.array([key for _, key in places(tree, FITTED)])
    steps = np.zeros(keys.size)
    for key in dict.fromkeys(keys):
        along = np.linspace(0, 1, np.count_nonzero(keys == key))
        steps[keys == key] += np.interp(along, (0, 0.5, 1), rng.standard_normal(3))
    return steps


def slope(scenes: Path, name: str, tree: dict, seed: int) -> np.ndarray:
    case, steps = draw_case(scenes, name, seed), nudge(tree, np.random.default_rng([seed, 1]))
    difference = decibels(moved(tree, _NUDGE * steps), *case) - decibels(moved(tree, -_NUDGE * steps), *case)
    return np.tanh(difference / _MOST_DIFFERENCE) * steps


def held_out(scenes: Path, name: str, tree: dict, seed: int) -> float:
    return decibels(tree, *draw_case(scenes, name, seed))


def bar_samples(scenes: Path, seed: int) -> tuple[np.ndarray, np.ndarray]:
    truth, problem = draw_case(scenes, _NAMES[seed // 8 % 2], seed)
    image = blurred.refine_blurred(problem, Workplace(problem.stack))
    columns, sds = features(problem, image)
    picked = np.random.default_rng(seed).choice(truth.size, 2000)
    return columns.reshape(truth.size, -1)[picked], ((image - truth) / sds).ravel()[picked]


def false_alarms(scenes: Path, seed: int) -> tuple[bool, bool]:
    """Whether a right PSF is scaled on a whole photograph, and whether a misfit is found."""
    rng, images = np.random.default_rng(seed), list(_load(scenes).values())
    psf, sigma = random_psf(rng), PEAK * 10 ** rng.uniform(-2.8, -1.3)
    sharp = blurs.seen_through(np.moveaxis(halve(images[seed % len(images)]), 2, 0).mean(axis=0, keepdims=True), psf)[1]
    observed = Observed(rng.normal(sharp, sigma)[..., None], None, False, None)
    periodogram, _ = periodogram_of(observed, noise_model(sigma=sigma).law, [(0,)], [0])
    scale, misfit = judged(periodogram, psf)
    return scale != 1, misfit.any()


@click.group(help=__doc__)
@click.argument("scenes", type=Path)
@click.pass_context
def main(context, scenes):
    context.obj = scenes


@main.command()
@click.pass_obj
def bars(scenes):
    """The weights in frameden/uncertainty/blurred.py: by Laplace's likelihood, then scaled to cover 95%."""
    with ProcessPoolExecutor() as pool:
        columns, errors = map(np.concatenate, zip(*pool.map(partial(bar_samples, scenes), range(160)), strict=True))
    weights = minimize(lambda w: np.mean(columns @ w / 2 + np.abs(errors) * np.exp(-columns @ w / 2)), WEIGHTS).x
    weights[0] += 2 * np.log(np.quantile(np.abs(errors) * np.exp(-columns @ weights / 2), 0.95) / 1.96)
    click.echo(weights.round(3).tolist())


@main.command()
@click.pass_obj
def check(scenes):
    """How often a right PSF passes the thresholds in frameden/identify/psf_check.py."""
    with ProcessPoolExecutor() as pool:
        scaled, misfit = np.mean(list(pool.map(partial(false_alarms, scenes), range(210))), axis=0)
    click.echo(f"{scaled:.1%} are scaled, and {misfit:.1%} get a misfit")


@main.command()
@click.argument("name", type=click.Choice(_NAMES))
@click.option("--steps", default=200, show_default=True)
@click.option("--rate", default=0.5, show_default=True, help="The first step's length. It falls to a fifth.")
@click.option("--seed", default=0, show_default=True)
@click.option("--write", is_flag=True, help="Store the result, if it is better on held-out cases.")
@click.pass_obj
def schedule(scenes, name, steps, rate, seed, write):
    tree = schedules.stored_schedule(name)
    with ProcessPoolExecutor() as pool:
        before = np.array(list(pool.map(partial(held_out, scenes, name, tree), _HELD_OUT)))
        for step, length in enumerate(rate * np.geomspace(1, 0.2, steps), seed * steps):
            seeds = range(step * _CASES_A_STEP, (step + 1) * _CASES_A_STEP)
            tree = moved(tree, length * np.mean(list(pool.map(partial(slope, scenes, name, tree), seeds)), axis=0))
        gains = np.array(list(pool.map(partial(held_out, scenes, name, tree), _HELD_OUT))) - before
    click.echo(f"held-out cases gain {gains.mean():.3f} dB on average, from {gains.min():.2f} to {gains.max():.2f}")
    if write and gains.mean() > 0:
        write_schedule(name, tree)


if __name__ == "__main__":
    main()
