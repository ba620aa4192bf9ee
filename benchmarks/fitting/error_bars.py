"""Fit the constants of the error bars, on crops of scikit-image's sample images.

    python -m benchmarks.fitting.error_bars --write

Each crop is denoised under several laws, stated and blind. The networks are fitted to the squared errors by maximum
likelihood, the level's constants to each crop's mean squared error, and the last two to the 95% quantile of the errors,
on images that the network in question has not seen. The figures printed are for images held out from every fit.
"""

import json
import pickle
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from importlib import resources
from pathlib import Path

import click
import numpy as np
from scipy.optimize import minimize
from scipy.stats import spearmanr
from skimage import data

from benchmarks.datasets import halve
from frameden.arrays import Floats
from frameden.estimators import estimator_named
from frameden.estimators.interface import Effort, Problem
from frameden.identify.finding import find_noise
from frameden.noise.section import noise_model
from frameden.samples.observation import Observation
from frameden.samples.observed import observed_from_array
from frameden.uncertainty.constants import Calibration, Network, Networks
from frameden.uncertainty.level import Evidence, corrections, estimates, risks
from frameden.uncertainty.moments import measure_moments
from frameden.uncertainty.probe import probe
from frameden.uncertainty.residuals import Residuals

# Not `camera`, which is in Set12.
PHOTOGRAPHS = ("astronaut", "coffee", "chelsea", "stereo_motorcycle", "rocket", "immunohistochemistry")
OTHERS = ("brick", "coins", "grass", "page", "moon", "text", "gravel", "hubble_deep_field")
NOISES = ({"sigma": 8}, {"sigma": 20}, {"sigma": 45}, {"delta": 12}, {"delta": 35}, {"sigma": 4, "gain": 1.5})
GREY_SIDE, COLOUR_SIDE = 224, 144
SAMPLES_PER_CROP, HIDDEN_UNITS, FOLDS = 2000, 10, 3
FEATURES, GENERAL_FEATURES = 16, 12
# A blind level that is further off than this is a failure of the estimation, which the bars are not fitted to.
LEVEL_WITHIN = 0.08


@dataclass(frozen=True)
class Crop:
    source: str
    blind: bool
    evidence: Evidence
    risk: float
    """The true one."""
    features: Floats
    errors: Floats
    """Squared and in units of the noise, at the samples whose features are kept."""
    typical: Floats | None = None

    def predicted(self, constants: Calibration) -> float:
        return float(risks(self.evidence, constants, self.blind).mean())


def clean_crops(rng: np.random.Generator) -> Iterator[tuple[str, Floats, dict, bool]]:
    """Every image in grey; the photographs also in colour; and most of them blind too."""
    plans = [(name, GREY_SIDE, False) for name in (*PHOTOGRAPHS, *OTHERS)]
    plans += [(name, side, side == GREY_SIDE) for name in PHOTOGRAPHS for side in (GREY_SIDE, COLOUR_SIDE)]
    plans += [(name, GREY_SIDE, True) for name in ("brick", "coins", "moon")]
    plans += [(name, COLOUR_SIDE, blind) for blind in (False, True) for name in PHOTOGRAPHS]
    for name, side, blind in plans:
        whole = getattr(data, name)()
        whole = np.atleast_3d(whole[0] if isinstance(whole, tuple) else whole).astype(float)
        for noise in NOISES:
            image = whole if side == COLOUR_SIDE else whole.mean(axis=2, keepdims=True)
            image = halve(image) if min(image.shape[:2]) >= 1.5 * side and rng.random() < 0.6 else image
            top, left = (rng.integers(max(length - side, 0) + 1) for length in image.shape[:2])
            yield name, image[top : top + side, left : left + side], noise, blind


def denoised(source: str, clean: Floats, keys: dict, blind: bool, rng: np.random.Generator) -> Crop | None:
    noise = noise_model(**keys)
    observed = observed_from_array(noise.simulate(clean, rng))
    problem = Problem(observed, (find_noise(observed, noise_model(kind="auto")).noise if blind else noise).law)
    observation = observed.observation()
    if abs(np.mean(problem.law.sds(observation) / noise.law.sds(observation)) - 1) > LEVEL_WITHIN:
        return None
    image = estimator_named("refined").estimate(problem, Effort()).image
    moments = measure_moments(problem.law, Observation(image[0]), observed.whole, observed.whole.pixels)
    silent = Network(np.zeros((1, FEATURES + 1), np.float32), np.zeros(2, np.float32))
    evidence = probe(problem, image, moments, Networks(silent, silent), Effort())
    residuals = Residuals(problem, 0, image[0], moments)
    errors = np.square(residuals.in_sds(image[0] - clean)).ravel()
    kept = rng.choice(errors.size, SAMPLES_PER_CROP, replace=False)
    features = residuals.features().reshape(FEATURES, -1)[:, kept]
    return Crop(source, blind, evidence, float(errors.mean()), features, errors[kept])


def fit_network(crops: list[Crop], rng: np.random.Generator, inputs_used: int = FEATURES) -> Network:
    features = np.hstack([crop.features[:inputs_used] for crop in crops])
    errors = np.hstack([crop.errors for crop in crops])
    ones = np.ones((1, errors.size), np.float32)
    inputs = np.vstack([features, ones])

    def network_of(weights: Floats) -> Network:
        hidden, output = np.split(weights.astype(np.float32), [HIDDEN_UNITS * (inputs_used + 1)])
        return Network(hidden.reshape(HIDDEN_UNITS, -1), output)

    def loss(weights: Floats) -> tuple[float, Floats]:
        """Twice the negative log-likelihood of Gaussian errors, and its gradient."""
        network = network_of(weights)
        active = network.activations(features)
        logs = network.output[:-1] @ active + network.output[-1]
        ratios = errors * np.exp(-logs)
        slopes = (1 - ratios) / errors.size
        inner = np.outer(network.output[:-1], slopes) * (1 - active**2)
        gradient = np.concatenate([(inner @ inputs.T).ravel(), active @ slopes, [slopes.sum()]])
        return float(np.mean(logs + ratios, dtype=float)), gradient.astype(float)

    start = np.append(rng.normal(0, 0.3, HIDDEN_UNITS * (inputs_used + 2)), np.log(errors.mean()))
    return network_of(minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300}).x)


def misses_db(crops: list[Crop], constants: Calibration) -> Floats:
    return 10 * np.log10([crop.predicted(constants) / crop.risk for crop in crops])


def fit_level(crops: list[Crop]) -> Calibration:
    """Each constant is the mean or the spread of how far one of the two estimates is off."""
    covariance, stein, scatter, tilt = np.transpose([estimates(crop.evidence) for crop in crops])
    risk, blind = np.array([crop.risk for crop in crops]), np.array([crop.blind for crop in crops])
    logs, excess, bounded = np.log(risk / covariance), (stein - risk) ** 2 - scatter**2, tilt > 0.1
    in_colour = np.array([crop.evidence.in_colour for crop in crops])
    grey, colour = logs[~blind & ~in_colour], logs[~blind & in_colour]
    constants = Calibration(
        over_covariance=np.exp(grey.mean()),
        covariance_doubt=grey.std(),
        in_colour=np.exp(colour.mean() - grey.mean()),
        colour_doubt=colour.std(),
        level_doubt=np.sqrt(excess[blind & ~bounded].mean()),
        kernel_doubt=np.sqrt(excess[bounded].sum() / np.sum((tilt * (1 + blind))[bounded] ** 2)),
        when_estimated=1.0,
    )
    return replace(constants, when_estimated=10 ** (-misses_db(crops, constants)[blind].mean() / 10))


def folds(crops: list[Crop]) -> Iterator[tuple[list[Crop], list[Crop]]]:
    """Crops to fit on, and the crops of the other images."""
    for fold in range(FOLDS):
        held = (*PHOTOGRAPHS, *OTHERS)[fold::FOLDS]
        yield [crop for crop in crops if crop.source not in held], [crop for crop in crops if crop.source in held]


def judged(crops: list[Crop], rng: np.random.Generator) -> list[Crop]:
    """Each with the typical errors that a network fitted on other images gives it."""
    done = []
    for seen, held in folds(crops):
        network = fit_network(seen, rng)
        for crop in held:
            typical = np.exp(network(crop.features))
            evidence = crop.evidence._replace(typical=crop.evidence.count * typical.mean())
            done.append(replace(crop, evidence=evidence, typical=typical))
    return done


def in_bars(crops: list[Crop], constants: Calibration) -> tuple[Floats, Floats]:
    """The errors over their predicted sds, a row per crop; and those sds over each crop's true root mean square."""
    sds = []
    for crop in crops:
        pooled = Evidence(*np.sum(crop.evidence, axis=1, keepdims=True))
        factor, floor = corrections(pooled, np.array([crop.predicted(constants)]), constants)
        sds.append(np.sqrt(factor * crop.typical + floor))
    return np.sqrt([crop.errors for crop in crops]) / sds, sds / np.sqrt([[crop.risk] for crop in crops])


def fit_spread(crops: list[Crop], constants: Calibration) -> Calibration:
    def widened(share: float) -> tuple[float, Calibration]:
        """With the quantile loss of the bars, once they cover 95%."""
        ratios, sds = in_bars(crops, replace(constants, even_share=share))
        reach = float(np.quantile(ratios, 0.95))
        loss = float(np.mean(sds * (0.05 * reach + np.maximum(ratios - reach, 0))))
        return loss, replace(constants, even_share=share, width=reach / 1.96)

    return min(map(widened, np.arange(0, 2.01, 0.05)), key=lambda pair: pair[0])[1]


def report_held_out(crops: list[Crop]) -> None:
    scores = []
    for seen, held in folds(crops):
        constants = fit_spread(seen, fit_level(seen))
        covered = np.mean(in_bars(held, constants)[0] < 1.96 * constants.width, axis=1)
        ranks = [spearmanr(crop.typical, crop.errors)[0] for crop in held]
        scores += zip(
            [crop.evidence.in_colour for crop in held], np.abs(misses_db(held, constants)), covered, ranks, strict=True
        )
    for name, in_colour in (("grey", False), ("colour", True)):
        misses, covered, ranks = np.transpose([score[1:] for score in scores if score[0] == in_colour])
        click.echo(
            f"{len(misses)} {name} crops: PSNR within {misses.mean():.2f} dB on average, {misses.max():.2f} at worst; "
            f"coverage {covered.mean():.1%}, from {covered.min():.1%} to {covered.max():.1%}; "
            f"rank correlation {ranks.mean():.3f}"
        )


def as_json(network: Network) -> str:
    rows = ",\n      ".join(json.dumps(row) for row in network.hidden.astype(float).round(4).tolist())
    output = json.dumps(network.output.astype(float).round(4).tolist())
    return f'{{\n    "hidden": [\n      {rows}\n    ],\n    "output": {output}\n  }}'


@click.command(help=__doc__)
@click.option("--seed", default=0, show_default=True)
@click.option("--cache", type=click.Path(path_type=Path), help="Keep the denoised crops in this file between runs.")
@click.option("--write", is_flag=True, help="Replace the package's constants.json.")
def main(seed, cache, write):
    if cache and cache.exists():
        crops = [Crop(*fields) for fields in pickle.loads(cache.read_bytes())]
    else:
        rng = np.random.default_rng(seed)
        crops = [crop for case in list(clean_crops(rng)) if (crop := denoised(*case, rng))]
        if cache:
            cache.write_bytes(pickle.dumps([tuple(vars(crop).values()) for crop in crops]))
    rng = np.random.default_rng(seed)
    networks = Networks(fit_network(crops, rng), fit_network(crops, rng, GENERAL_FEATURES))
    crops = judged(crops, rng)
    constants = fit_spread(crops, fit_level(crops))
    report_held_out(crops)
    if write:
        white, general = as_json(networks.white), as_json(networks.general)
        calibration = json.dumps({name: round(float(value), 4) for name, value in asdict(constants).items()})
        text = f'{{\n  "calibration": {calibration},\n  "white": {white},\n  "general": {general}\n}}\n'
        Path(str(resources.files("frameden.uncertainty") / "constants.json")).write_text(text)


if __name__ == "__main__":
    main()
