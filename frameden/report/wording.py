"""What a report says in plain words."""

from dataclasses import dataclass
from typing import Literal

from frameden.estimators import estimator_named
from frameden.pipeline.result import DenoiseResult, Result
from frameden.report.table import has_converged


@dataclass(frozen=True)
class Verdict:
    tone: Literal["good", "bad", "neutral"]
    headline: str
    detail: str


def describe_estimate(result: DenoiseResult) -> str:
    return f"The image written is {estimator_named(result.spec.estimator).description}."


def describe_std(result: Result) -> str:
    if result.std_planes is None:
        advice = " Ask for it with --uncertainty." if result.coverage.kind == "sample" else ""
        return f"There is no std.tif, since the chains did not cover the whole image.{advice}"
    text = "std.tif is each pixel's standard deviation under the sampled posterior, in the input's units."
    if isinstance(result, DenoiseResult) and result.spec.estimator != "mmse":
        text += f" It is the spread around the posterior mean, not the error of the {result.spec.estimator} estimate."
    return text


def verdict_on(result: Result) -> Verdict:
    if result.converged is None or result.psrf is None:
        return Verdict("neutral", "No chains were run.", "There are no error bars or hyper-parameters to judge.")
    sampler = result.spec.sampler
    denoised = isinstance(result, DenoiseResult)
    subject, measure = ("the image", "its") if denoised else ("the hyper-parameters", "their worst")
    figures = (
        f"After {result.iterations:,} iterations of {sampler.chains} chains, {measure} PSRF is {result.psrf:.3f} "
        f"(1 is perfect agreement; the limit is {sampler.psrf:g})."
    )
    if result.converged:
        headline = f"Converged: the chains agree on {subject}."
        return Verdict("good", headline, f"{figures} {_on_hyperparameters(result) if denoised else ''}".strip())
    if result.texts("modes"):
        advice = "The figures describe one mode, whose weight is unknown, and more iterations will not change that."
        return Verdict("bad", "Not converged: the posterior has several modes.", f"{figures} {advice} See the warning.")
    if result.psrf < sampler.psrf and not denoised:
        figures += " That is under the limit, but the stricter R-hat is not."
    doubt = (
        "The error bars are rough, and the image may still improve" if denoised else "Do not rely on the marked rows"
    )
    advice = f"{doubt}; raise sampler.max_iterations to go on."
    return Verdict("bad", f"Not converged: the chains have not settled on {subject}.", f"{figures} {advice}")


def _on_hyperparameters(result: Result) -> str:
    rows = result.hyperparameters
    unsettled = sum(not has_converged(row, result.spec.sampler.psrf) for row in rows)
    if not unsettled:
        return "They agree on every hyper-parameter too."
    return (
        f"{unsettled} of the {len(rows)} hyper-parameters have not settled. That is usual when denoising, since the "
        "image settles long before they do; use estimate-hyper if you need their values."
    )
