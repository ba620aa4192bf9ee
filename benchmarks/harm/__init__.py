"""Does denoising with no spec ever do harm? Generated scenes under many degradations, in two halves.

Fit to the `tune` half only, and publish the `report` half. Run it with `python -m benchmarks.harm`.
"""

from benchmarks.harm.plan import Case, cases
from benchmarks.harm.scenes import HALVES

__all__ = ["HALVES", "Case", "cases"]
