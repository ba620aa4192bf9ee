"""The paper's result: the mean of the sampled posterior."""

from frameden.estimators.interface import Effort, Estimate, Estimator, Problem


def _estimate(problem: Problem, effort: Effort) -> Estimate:
    assert problem.posterior is not None
    return Estimate(problem.posterior.mean[None, :, :, None])


ESTIMATOR = Estimator(_estimate, "the mean of the sampled posterior (MMSE)", "required")
