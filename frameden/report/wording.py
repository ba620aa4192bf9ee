"""What a report says in plain words."""

from frameden.estimators import estimator_named
from frameden.pipeline.result import DenoiseResult, Prediction, Result
from frameden.report.verdicts import verdicts_on


def describe_estimate(result: DenoiseResult) -> str:
    if result.spec.estimator == "refined" and 1 in result.planes.shape[1:3]:
        return "The signal written is the refined estimate: shrinkage in several wavelets, held to the noise law."
    return f"The image written is {estimator_named(result.spec.estimator).description}."


def lines_on(result: DenoiseResult) -> tuple[str, ...]:
    """For a terminal: the verdicts, whether the chains ran on only a sample, and the prediction."""
    lines = [verdict.line for verdict in verdicts_on(result)]
    if result.blur_description:
        lines.insert(0, f"blur: {result.blur_description}")
    if result.coverage.kind == "sample" or (result.blur_description and result.coverage.kind == "none"):
        lines.append(result.coverage.description)
    lines += describe_mean(result)
    if result.predicted or result.error_doubt:
        bars = "there are no error bars" if result.error_planes is None else "the error bars are rough"
        doubt = f"nothing, and {bars}: {result.error_doubt}"
        lines.append(f"predicted: {describe_prediction(result.predicted) if result.predicted else doubt}")
    return tuple(lines)


def describe_mean(result: Result) -> list[str]:
    rmse = result.mmse_predicted_rmse
    return [] if rmse is None else [f"posterior mean: predicted RMS error {rmse:.4g}"]


def describe_prediction(predicted: Prediction) -> str:
    return f"gain {predicted.gain_db:.1f} dB, PSNR {predicted.psnr_db:.1f} dB, RMS error {predicted.rmse:.3g}"


def describe_error(result: DenoiseResult) -> str:
    if result.error_planes is None:
        return f"There is no error.tif{f', since {result.error_doubt}' * bool(result.error_doubt)}."
    text = "error.tif is the standard deviation of each sample's error in the image written, in the input's units."
    if result.error_doubt:
        return f"{text} It is only rough, since {result.error_doubt}."
    return f"{text} About 95% of true values lie within 1.96 times it."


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
