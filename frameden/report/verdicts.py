"""Whether the chains converged: one verdict on the image, and one on the hyper-parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from frameden.pipeline.result import HyperResult, Result

_ON_MODES = (
    "The posterior has several modes. The figures describe one, whose weight is unknown, and more iterations will not "
    "change that. See the warning."
)
_GO_ON = "raise sampler.max_iterations to go on."


@dataclass(frozen=True)
class Verdict:
    tone: Literal["good", "warning", "bad", "neutral"]
    headline: str
    detail: str
    line: str = ""
    """For a terminal."""


NO_CHAINS = Verdict("neutral", "No chains were run.", "There is no sampled posterior to judge.")


def verdicts_on(result: Result) -> list[Verdict]:
    """What the run stopped on comes first. There are none if no chains ran."""
    if result.converged is None:
        return []
    verdicts = [_on_image(result), _on_hyperparameters(result)]
    return verdicts[::-1] if isinstance(result, HyperResult) else verdicts


def _on_image(result: Result) -> Verdict:
    sampler, psrf = result.spec.sampler, result.image_psrf
    detail = (
        f"After {result.iterations:,} iterations of {sampler.chains} chains, its PSRF is {psrf:.3f} "
        f"(1 is perfect agreement; the limit is {sampler.psrf:g})."
    )
    figures = f"after {result.iterations} iterations (PSRF {psrf:.3f})"
    if result.image_converged:
        return Verdict("good", "The chains have converged on the image.", detail, f"chains, image: converged {figures}")
    advice = _ON_MODES if result.texts("modes") else f"The posterior's mean and std.tif are rough; {_GO_ON}"
    headline, line = "The chains have not converged on the image.", f"chains, image: NOT converged {figures}"
    return Verdict("bad", headline, f"{detail} {advice}", line)


def _on_hyperparameters(result: Result) -> Verdict:
    rows, unsettled, sampler = (*result.hyperparameters, *result.noise_levels), result.unsettled, result.spec.sampler
    psrf, rhat, ess = np.array([(row.psrf, row.rhat, row.ess) for row in rows]).T
    figures = f"worst PSRF {psrf.max():.3f}, worst R-hat {rhat.max():.3f}, least ESS {ess.min():.0f}"
    if result.hyper_converged:
        few = f" That is fewer than {sampler.min_ess:g} effective draws, so intervals are rough."
        detail = f"All {len(rows)} are under the limit: {figures}.{few if ess.min() < sampler.min_ess else ''}"
        line = f"chains, hyper-parameters: converged ({figures})"
        return Verdict("good", "The hyper-parameters have converged.", detail, line)
    asked_for = isinstance(result, HyperResult)
    if result.texts("modes"):
        advice = _ON_MODES
    elif not asked_for and result.spec.frame.kind != "shifts":
        advice = "Denoising does not wait for them; use estimate-hyper if you need their values."
    else:
        advice = f"{'Do not rely on the marked rows' if unsettled else 'Some runs of chains fell short'}; {_GO_ON}"
    count = f"{len(unsettled)} of {len(rows)} unsettled"
    line = f"chains, hyper-parameters: NOT converged ({count}; {figures})"
    headline = "The hyper-parameters have not converged."
    return Verdict("bad" if asked_for else "warning", headline, f"{count} ({figures}). {advice}", line)
