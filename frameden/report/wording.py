"""What a report says in plain words."""

from frameden.estimators import estimator_named
from frameden.pipeline.result import DenoiseResult, Result


def describe_estimate(result: DenoiseResult) -> str:
    return f"The image written is {estimator_named(result.spec.estimator).description}."


def describe_std(result: Result) -> str:
    if result.std_planes is None:
        advice = " Ask for it with --uncertainty." if result.coverage.kind == "sample" else ""
        return f"There is no mean.tif or std.tif, since the chains did not cover the whole image.{advice}"
    text = "std.tif is each pixel's standard deviation under the sampled posterior, whose mean is mean.tif."
    if isinstance(result, DenoiseResult) and result.spec.estimator != "mmse":
        text += f" It is the spread around the posterior mean, not the error of the {result.spec.estimator} estimate."
    return text


def describe_acceptance(result: Result) -> str:
    return ", ".join(f"{move} {share:.0%}" for move, share in result.acceptance.items())
