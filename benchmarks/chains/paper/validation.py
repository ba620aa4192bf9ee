"""Tables I and II: hyper-parameters of synthetic images, whose true values are drawn within the spec's bounds."""

import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from frameden.frames.build import build_frame
from frameden.frames.prior_draw import draw_image
from frameden.noise.likelihood import Ball
from frameden.noise.lp_ball import draw_in_ball
from frameden.prior import HyperPrior, log_sds_over_alpha
from frameden.report.figures import save_figures
from frameden.sampling.driver import sample_posterior
from frameden.spec.loading import load_spec
from frameden.spec.prior import PriorSpec

CONFIGS = Path(__file__).parents[3] / "configs"
PARAMETERS = ("beta", "alpha")
_PUBLISHED = {"table1-gibbs": (0.034, 0.031), "table1-mh": (0.019, 0.029), "table2": (0.042, 0.026)}
"""The paper's mean NMSE of beta and alpha."""


class Experiment(NamedTuple):
    config: str
    side: int
    iterations: int
    uniform: bool
    """Whether the true beta is uniform, as in the paper. Truths from the chains' own hyper-prior test calibration."""
    beta_law: str = "linear"
    """What the chains assume."""


EXPERIMENTS = {
    "table1-gibbs": Experiment("table1-gibbs", 256, 1024, True),
    "table2": Experiment("table2", 128, 768, True),
    "table2-uniform": Experiment("table2", 64, 3072, True, "uniform"),
    "calibration1-gibbs": Experiment("table1-gibbs", 64, 15000, False),
    "calibration1-mh": Experiment("table1-mh", 64, 15000, False),
}


def spec_of(name):
    return load_spec(CONFIGS / f"paper-{name}.yaml")


def draw_truth(name, rng, groups):
    """Alpha and beta."""
    prior = spec_of(EXPERIMENTS[name].config).prior
    if not EXPERIMENTS[name].uniform:
        log_alpha, beta = HyperPrior(*prior.beta, *np.log(prior.sd)).draw(rng, groups)
        return np.exp(log_alpha), beta
    beta = rng.uniform(*prior.beta, groups)
    return np.exp(rng.uniform(*np.log(prior.sd), groups) - log_sds_over_alpha(beta)), beta


def run(name, seed, figures, default_prior=False):
    """With `default_prior` the chains are not told the bounds within which the truth was drawn."""
    spec, side, rng = spec_of(EXPERIMENTS[name].config), EXPERIMENTS[name].side, np.random.default_rng(seed)
    groups = len(build_frame(spec.frame, (side, side)).groups)
    truth = draw_image(spec.frame, (side, side), rng, *draw_truth(name, rng, groups))
    noisy = truth.image + draw_in_ball(rng, truth.image.shape, spec.noise.p, spec.noise.delta)
    began = time.process_time()
    posterior = sample_posterior(
        Ball(noisy, spec.noise.p, spec.noise.delta),
        spec.frame,
        spec.sampler.model_copy(update={"max_iterations": EXPERIMENTS[name].iterations}),
        stop_on="hyper",
        prior=PriorSpec() if default_prior else spec.prior.model_copy(update={"beta_law": EXPERIMENTS[name].beta_law}),
        stream=(seed,),
    )
    record = {
        "groups": truth.groups,
        "cpu_seconds": time.process_time() - began,
        "iterations": posterior.iterations,
        "converged": posterior.converged,
        "worst_psrf": max(row.psrf for row in posterior.summary),
        "worst_rhat": max(row.rhat for row in posterior.summary),
    }
    for parameter in PARAMETERS:
        rows = [row for row in posterior.summary if row.parameter == parameter]
        record[parameter] = {key: [getattr(row, key) for row in rows] for key in ("mean", "sd", "q05", "q95")}
        record[parameter]["truth"] = getattr(truth, parameter).tolist()
    if figures:
        figures.mkdir(parents=True, exist_ok=True)
        save_figures(figures, posterior, truth={"alpha": truth.alpha, "beta": truth.beta})
    return record


@cache
def _constant_guess(name):
    """The mean of the law that the truth is drawn from, which is the best guess that ignores the image."""
    alpha, beta = draw_truth(name, np.random.default_rng(0), 100_000)
    return {"beta": beta.mean(), "alpha": alpha.mean()}


def scores(name, records, parameter):
    """Per group: NMSE, the NMSE that the posterior's own width predicts, that of a constant, and coverage."""
    mean, sd, low, high, truth = (
        np.array([record[parameter][key] for record in records]) for key in ("mean", "sd", "q05", "q95", "truth")
    )
    power = np.mean(truth**2, axis=0)
    errors = [mean - truth, sd, _constant_guess(name)[parameter] - truth]
    coverage = np.mean((low <= truth) & (truth <= high), axis=0)
    return np.array([*(np.mean(error**2, axis=0) / power for error in errors), coverage])


def standard_errors(name, records, parameter):
    """Of the mean NMSE, and of its lead over the constant guess, by the jackknife over runs."""
    left_out = [scores(name, records[:k] + records[k + 1 :], parameter) for k in range(len(records))]
    nmse, _, constant, _ = np.mean(left_out, axis=2).T
    return np.std([nmse, constant - nmse], axis=1) * np.sqrt(len(records) - 1)


def _converged(records):
    return f"{sum(record['converged'] for record in records)} of {len(records)}"


def summary_table(results):
    """`results` maps a label to an experiment's name and its records."""
    lines = [
        "| Experiment | Converged | Parameter | NMSE | Paper | Posterior width | Constant guess | Lead | Coverage |",
        "|---" * 9 + "|",
    ]
    for label, (name, records) in results.items():
        for parameter, published in zip(PARAMETERS, _PUBLISHED[EXPERIMENTS[name].config], strict=True):
            nmse, width, constant, coverage = scores(name, records, parameter).mean(axis=1)
            error, lead_error = standard_errors(name, records, parameter)
            lines.append(
                f"| {label} | {_converged(records)} | {parameter} | {nmse:.3f} ± {error:.3f} | {published} "
                f"| {width:.3f} | {constant:.3f} "
                f"| {constant - nmse:.3f} ± {lead_error:.3f} | {coverage:.1%} |"
            )
    lines += [
        "",
        "| Experiment | Side | Iterations, median / max | Worst PSRF | Worst R-hat | CPU s, median / max |",
        "|---" * 6 + "|",
    ]
    for label, (name, records) in results.items():
        column = {key: np.array([record[key] for record in records]) for key in records[0] if key not in PARAMETERS}
        iterations, seconds = (
            f"{np.median(column[k]):.0f} / {column[k].max():.0f}" for k in ("iterations", "cpu_seconds")
        )
        worst = f"{column['worst_psrf'].max():.3f} | {column['worst_rhat'].max():.3f}"
        lines.append(f"| {label} | {EXPERIMENTS[name].side} | {iterations} | {worst} | {seconds} |")
    return lines


def group_table(label, name, records):
    """NMSE per group, as the paper lays it out."""
    rows = zip(records[0]["groups"], *(scores(name, records, parameter)[0] for parameter in PARAMETERS), strict=True)
    body = [f"| {group} | {beta:.3f} | {alpha:.3f} |" for group, beta, alpha in rows]
    label += f", {_converged(records)} converged"
    return [f"| Group | {label}: beta | {label}: alpha |", "|---|---|---|", *body]
