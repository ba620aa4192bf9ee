"""Does denoising with no spec ever do harm? Generated scenes under many degradations, in two halves.

Fit to the `tune` half only, and publish the `report` half. Run it with `python -m benchmarks.quality.harm`.
"""

from benchmarks.quality.harm.plan import Case, cases
from benchmarks.quality.harm.scenes import HALVES

__all__ = ["HALVES", "Case", "cases"]
