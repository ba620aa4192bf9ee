"""The posterior to sample, in units that suit float32: the image less its mean, over its spread."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, power_of_two_near
from frameden.errors import InputError
from frameden.frames.frame import Frame
from frameden.noise.likelihood import Blurred, Likelihood
from frameden.noise.terms import BlurTerm, NoiseTerm
from frameden.prior import HyperPrior
from frameden.priors.family import Family
from frameden.priors.generalised_gaussian import FAMILY
from frameden.sampling.lane_layout import LaneLayout, lay_out
from frameden.sampling.moments import moment_estimate
from frameden.spec.prior import PriorSpec

# A group this far below the weakest group of the data would carry a thousandth of that group's variance.
LOWEST_SD_FRACTION = 0.03
HIGHEST_SD_FACTOR = 100.0
_SMALLEST_RELATIVE_NOISE = 1e-11
_VANISHED_ATOM = 1e-9


@dataclass(frozen=True)
class Model:
    frame: Frame
    noise: NoiseTerm
    prior: HyperPrior
    data: Floats
    """Missing pixels hold the value of the nearest observed one, which the likelihood ignores."""
    offset: float = 0.0
    unit: float = 1.0
    level_is_sampled: bool = False
    blur: BlurTerm | None = None
    """With it, `data` and `noise` are those of an auxiliary image, which each chain draws for itself."""
    family: Family = FAMILY

    @property
    def is_general(self) -> bool:
        """Whether only the general sweep serves it."""
        return not (self.frame.bands and self.family.has_fast_moves)

    @property
    def window(self) -> tuple[slice, ...]:
        """The image, within the scene that is sampled."""
        return self.blur.operator.window[2:] if self.blur else np.s_[:, :]

    @cached_property
    def layout(self) -> LaneLayout:
        return lay_out(self.frame, self.noise)

    @cached_property
    def data_sd(self) -> Floats:
        return group_sd_of_data(self.frame, self.data, self.noise.sd)

    @cached_property
    def estimate(self) -> tuple[Floats, Floats]:
        """Log sd and beta, from the data's moments."""
        return self.family.start(*moment_estimate(self.frame, self.data, self.noise))


def fill_missing(values: Floats) -> Floats:
    missing = np.isnan(values)
    if not missing.any():
        return values
    from scipy.ndimage import distance_transform_edt

    return values[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]


def group_sd_of_data(frame: Frame, data: Floats, noise: float) -> Floats:
    """The sd that each group would have if the bases shared the data equally; at least that of pure noise."""
    per_unit_atom = frame.analyse(data) / np.repeat(frame.atom_norms, frame.band_sizes)
    return np.sqrt(np.maximum(frame.group_means(per_unit_atom**2), noise**2) / frame.sharing)


def build_model(likelihood: Likelihood, frame: Frame, prior: PriorSpec, *, level_is_sampled: bool = False) -> Model:
    values = likelihood.values
    if np.isnan(values).all():
        raise InputError("every pixel is missing, so there is nothing to sample")
    if frame.bands and frame.atom_norms.min() < _VANISHED_ATOM:
        size_text = "x".join(map(str, frame.shape))
        raise InputError(f"periodic atoms cancel themselves on a {size_text} image; use frame.boundary: open")
    # A zero-mean prior fits the approximation band only once the mean is gone.
    offset, noise = float(np.nanmean(values)), likelihood.sd
    size = power_of_two_near(values)
    unit = max(size * float(np.nanstd(values / size)), noise)
    if not noise > _SMALLEST_RELATIVE_NOISE * unit:
        raise InputError(f"a noise level of {noise:g} is below the rounding error of values that spread over {unit:g}")
    data = (fill_missing(values) - offset) / unit
    if prior.sd is None:
        spreads = group_sd_of_data(frame, data, noise / unit)
        lowest, highest = LOWEST_SD_FRACTION * spreads.min(), HIGHEST_SD_FACTOR * spreads.max()
    else:
        lowest, highest = prior.sd[0] / unit, prior.sd[1] / unit
    hyper_prior = HyperPrior(*prior.beta, math.log(lowest), math.log(highest), prior.beta_power)
    term = likelihood.term(unit, level_is_sampled)
    blur = likelihood.blur_term(offset, unit) if isinstance(likelihood, Blurred) else None
    return Model(frame, term, hyper_prior, data, offset, unit, level_is_sampled, blur, prior.family)
