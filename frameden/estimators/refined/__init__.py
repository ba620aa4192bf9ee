"""The refined estimate: a non-local model of similar patches, held to the noise law."""

from frameden.estimators.refined.estimator import HALO, Refinement, refine

__all__ = ["HALO", "Refinement", "refine"]
