"""Whether an integer output throws away what denoising gained."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.pipeline.repairing import Work
from frameden.pipeline.scoring import Rounding

_WORTH_SAYING_DB = 1.0
_WORTH_SAYING_SHIFT = 0.01
_OVERSHOOT = 0.1
_PIXELS_CHECKED = 1 << 18
# No estimate has a squared error below this share of what it removed, so larger noise needs no closer look.
_LEAST_ERROR = 0.01
_PARTS, _PART_SIDE = 2, 96


def rounding_warnings(work: Work, image: Floats, rounding: Rounding | None) -> tuple[str, ...]:
    if rounding is None or not any(work.channels):
        return ()
    observed = work.observed
    plane = max(range(len(image)), key=lambda index: len(work.channels[index]))
    index = plane, slice(None, None, max(observed.whole.pixels // _PIXELS_CHECKED, 1)), slice(None)
    present = np.zeros(image[index].shape, bool)
    present[:, :, work.channels[plane]] = True
    if observed.missing is not None:
        present &= ~observed.missing[index]
    before, after = (np.asarray(planes[index][present], float) / rounding.step for planes in (observed.planes, image))
    if np.array_equal(before, after) or not np.abs(after).max() < 2.0**53:
        return ()
    errors, (low, high) = np.rint(after) - after, np.divide(rounding.limits, rounding.step)
    if observed.blur and (cut := np.count_nonzero(after > high + _OVERSHOOT * (high - low))):
        lost = f"{cut / after.size:.2%} of the result lies well above the range of {rounding.type_name}, and is cut off"
        return (f"{lost}: keep that light with --dtype float32 in a .tif",)
    added, removed = float(np.mean(errors**2)), float(np.mean((before - after) ** 2))
    shift = float(errors.mean() / (np.abs(after).mean() or 1.0))
    effects = [f"shifts its mean by {shift:+.1%}"] if abs(shift) > _WORTH_SAYING_SHIFT else []
    if not observed.blur and _loss_db(added, _LEAST_ERROR * removed) > _WORTH_SAYING_DB:
        loss = _loss_db(added, _squared_error(work, image, rounding.step))
        effects += [f"loses about {loss:.0f} dB"] if loss > _WORTH_SAYING_DB else []
    if not effects:
        return ()
    deeper = "--dtype uint16 in a .png, or " if rounding.type_name == "uint8" == observed.planes.dtype.name else ""
    return (
        f"rounding the result to {rounding.type_name} {' and '.join(effects[::-1])}: "
        f"keep its fractions with {deeper}--dtype float32 in a .tif",
    )


def _loss_db(added: float, error: float) -> float:
    return 10 * math.log10(1 + added / error) if error else math.inf


def _squared_error(work: Work, image: Floats, step: float) -> float:
    """Roughly, in steps. It is infinite if no noise was found, since there is then no gain to lose."""
    from frameden.pipeline.sampled_parts import sample_parts
    from frameden.uncertainty.constants import fitted

    parts = sample_parts(work, image, _PARTS, _PART_SIDE)
    if work.finding.is_inexact and parts.is_only_rounding:
        return math.inf
    typical, left = [], []
    for place in parts.places:
        residuals = parts.residuals(*place)
        variance = np.moveaxis(np.square(residuals.sd / step), 2, 0)
        typical.append(np.nanmean(variance * residuals.typical_errors(fitted()[0])))
        left.append(np.nanmean(variance * (1 - residuals.removed**2)))
    return float(max(np.mean(typical), np.mean(left))) or math.inf
