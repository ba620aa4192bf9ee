"""What a run is asked for, and what cannot be asked."""

from dataclasses import dataclass, field

from frameden.errors import SpecError
from frameden.estimators import estimator_named
from frameden.findings import Finding
from frameden.identify.finding import NoiseFinding
from frameden.pipeline.scoring import Reference, Rounding
from frameden.samples.maps import Regions
from frameden.samples.observed import Observed
from frameden.spec.model import Spec


@dataclass(frozen=True)
class Wants:
    """What the caller has a use for, besides the image. None of it changes the image."""

    chains: bool = True
    """Without it, they still run for an estimator that is made from them."""
    error_bars: bool = True
    coefficients: bool = False


@dataclass(frozen=True)
class Request:
    observed: Observed
    spec: Spec
    shape: tuple[int, ...]
    """The shape in which the caller wants arrays back."""
    reference: Reference | None = None
    rounding: Rounding | None = None
    """If the image will be written as integers."""
    warnings: tuple[Finding, ...] = ()
    """Known before the run, such as those from reading the file."""
    wants: Wants = field(default_factory=Wants)
    regions: Regions | None = None
    draws: int = 0
    blur_description: str = ""
    is_part: bool = False
    """Of a larger volume, all of which must be treated alike."""
    finding: NoiseFinding | None = None
    """The noise, if it was found on that volume."""

    @property
    def needs_chains_everywhere(self) -> bool:
        # The samples' own sums will not do for regions, if light was blurred out of them.
        measures = bool(self.draws or (self.regions and self.observed.blur))
        return self.wants.coefficients or measures or requires_chains(self.spec)

    @property
    def why_no_chains(self) -> str:
        """If a blur is the reason."""
        blur, spec = self.observed.blur, self.spec
        if blur and blur.reach[0]:
            return "they are two-dimensional, and this PSF is not"
        is_asked = "method" in spec.sampler.model_fields_set or spec.tiles.uncertainty == "everywhere"
        if not blur or is_asked or self.needs_chains_everywhere:
            return ""
        return "they are slow under blur; --sampler gibbs or --estimator mmse runs them"

    @property
    def runs_chains(self) -> bool:
        """When denoising."""
        wanted = self.wants.chains and runs_chains(self.spec) and not self.why_no_chains
        return wanted or self.needs_chains_everywhere


def requires_chains(spec: Spec) -> bool:
    return estimator_named(spec.estimator).chains == "required"


def runs_chains(spec: Spec) -> bool:
    """Whether `denoise` samples."""
    wanted = estimator_named(spec.estimator).chains != "unused" or spec.tiles.uncertainty == "everywhere"
    return wanted and spec.sampler.method != "none"


def unused_model(spec: Spec) -> str:
    """What to say if keys were given that cannot change the image."""
    given = " and ".join(name for name in ("frame", "prior") if name in spec.model_fields_set)
    if not given or requires_chains(spec):
        return ""
    return f"The {spec.estimator} image does not depend on the keys of {given}; --estimator mmse writes one that does."


def check_for_denoising(spec: Spec, coefficients: bool = False, draws: int = 0) -> None:
    """Refuse what cannot work on any image."""
    if spec.sampler.method == "none" and requires_chains(spec):
        raise SpecError(
            f"estimator {spec.estimator} needs the chains, which sampler none leaves out: "
            "use sampler gibbs or mh, or estimator refined or wiener"
        )
    if spec.sampler.method == "none" and spec.tiles.uncertainty == "everywhere":
        raise SpecError("std.tif needs the chains, which sampler none leaves out: use sampler gibbs or mh")
    if spec.sampler.method == "none" and coefficients:
        raise SpecError("the coefficients come from the chains, which sampler none leaves out: use sampler gibbs or mh")
    if spec.blur and not estimator_named(spec.estimator).deblurs:
        raise SpecError(f"estimator {spec.estimator} cannot deblur: use refined or mmse")
    if spec.estimator == "map" and not (spec.frame.is_tight and spec.prior.family.has_fast_moves):
        raise SpecError("estimator map needs orthonormal bases and the generalised Gaussian prior: use mmse")
    if draws < 0:
        raise SpecError(f"draws must not be negative, as {draws} is")
    if spec.sampler.method == "none" and draws:
        raise SpecError("draws come from the chains, which sampler none leaves out: use sampler gibbs or mh")
    if runs_chains(spec) or coefficients or draws:
        check_for_sampling(spec)


def check_for_sampling(spec: Spec) -> None:
    """Refuse chains that cannot work. With `noise.kind: auto`, part of this has to wait for the noise to be known."""
    if spec.sampler.method == "none":
        raise SpecError("sampler none draws no hyper-parameters: use sampler gibbs or mh")
    from frameden.sampling.samplers import check_combination

    check_combination(spec.frame, spec.sampler, spec.prior)
    noise = spec.noise.model
    if spec.sampler.noise_level == "sampled" and noise.is_stated and not noise.law.traits.level_can_be_sampled:
        raise SpecError("sampler.noise_level: sampled needs Gaussian noise or a ball with a finite p: use fixed")
    if spec.sampler.noise_level == "sampled" and spec.blur:
        raise SpecError("the chains cannot sample the noise's level under blur: use sampler.noise_level: fixed")


def check_blur(request: Request, is_sampling: bool = False) -> None:
    """Refuse what cannot work with this PSF."""
    if (blur := request.observed.blur) is None:
        return
    if request.regions and request.spec.sampler.method == "none":
        raise SpecError("under blur, regions need the chains, which sampler none leaves out: use sampler gibbs or mh")
    if blur.reach[0] and (is_sampling or request.needs_chains_everywhere or request.spec.tiles.uncertainty != "auto"):
        raise SpecError("the chains are two-dimensional, and this PSF is not: only the refined image can be made")
