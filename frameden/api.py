"""`frameden.denoise`, `frameden.deblur` and `frameden.estimate_hyper`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from frameden.errors import SpecError
from frameden.execution.journal import Execution
from frameden.execution.runners import LocalRunner, available_cores
from frameden.execution.watching import Watcher
from frameden.findings import coded
from frameden.images.companions import read_companion
from frameden.images.fills import describe_fills, untagged_fills
from frameden.pipeline.blurring import with_blur
from frameden.pipeline.request import Request, Wants
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.run import run_denoise, run_estimate_hyper
from frameden.pipeline.scoring import Reference
from frameden.samples.maps import regions_of, with_maps
from frameden.samples.observed import Observed, observed_from_array
from frameden.spec.atoms import Atoms
from frameden.spec.loading import load_spec, spec_from_mapping, spec_to_mapping
from frameden.spec.model import Spec

SpecLike = Spec | Mapping[str, Any] | str | os.PathLike[str] | None


def denoise(
    image: ArrayLike,
    spec: SpecLike = None,
    *,
    sampler: Literal["gibbs", "mh", "none"] | None = None,
    estimator: str | None = None,
    seed: int | None = None,
    chains: int | None = None,
    strength: float | None = None,
    chroma_strength: float | None = None,
    psf: ArrayLike | None = None,
    frame: Any = None,
    groups: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    variance: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    regions: ArrayLike | None = None,
    draws: int = 0,
    error_bars: bool = True,
    coefficients: bool = False,
    stack: bool = False,
    limits: tuple[float, float] | None = None,
    jobs: int | None = None,
    watcher: Watcher | None = None,
) -> DenoiseResult:
    """Denoise an array, as `frameden denoise` does a file.

    Args:
        image: (samples,), (rows, columns), (rows, columns, channels) or (planes, rows, columns, channels).
            NaN, infinite and masked samples are missing, and so are fills such as -9999. The array is not changed.
        spec: A `Spec`, a nested mapping of its keys, or the path of a YAML file.
        sampler, estimator, seed, chains, strength, chroma_strength: Override the spec, as their flags do.
        psf: The image of a point: see `deblur`.
        frame, groups: Your own frame, dense or scipy.sparse, as samples by atoms; and a whole number for each atom.
        reference: The clean image, for `result.metrics`.
        variance: Each sample's noise variance. Like the next two, it may lack the image's channels or planes.
        mask: Samples where it is 0 are ignored, and come back unchanged.
        regions: Whole numbers that label regions, with 0 for none. `result.regions` has their sums, with intervals.
        draws: How many plausible clean images `result.draws` is to hold.
        error_bars: Find `result.error` and `result.predicted`, at the cost of about one more refinement.
        coefficients: Keep the posterior of the frame coefficients, as `result.coefficients`.
        stack: Read a 3-D array as (planes, rows, columns).
        limits: The values at which the samples saturate. For integers it defaults to the ends of their type.
        jobs: Threads to use; by default one per core. The result does not depend on it.
        watcher: Is told of progress and warnings as they come.

    Raises:
        SpecError: The spec is wrong.
        InputError: The array cannot be an image, or the reference has another shape.
    """
    overrides = {
        "sampler.method": sampler,
        "estimator": estimator,
        "sampler.seed": seed,
        "sampler.chains": chains,
        "noise.strength": strength,
        "noise.chroma_strength": chroma_strength,
        "blur.kind": None if psf is None else "file",
    }
    wants = Wants(error_bars=error_bars, coefficients=coefficients)
    request = _request(image, stack, limits, _spec(spec, overrides, frame, groups), wants, variance, mask, psf)
    request = replace(request, draws=draws, regions=None if regions is None else regions_of(request.observed, regions))
    if reference is not None:
        clean, _ = _without_fills(observed_from_array(reference, stack))
        request = replace(request, reference=Reference(clean.with_nan(clean.planes)))
    return run_denoise(request, _execution(jobs, watcher))


def deblur(image: ArrayLike, psf: ArrayLike | None = None, spec: SpecLike = None, **options: Any) -> DenoiseResult:
    """Undo a known blur and remove the noise, as `frameden deblur` does. The `options` are those of `denoise`.

    Args:
        psf: The image of a point, with axes as `image` has them. It may lack the channels or the planes.
            Without it, the spec's `blur` section says what the blur is.
    """
    if psf is None and not _spec(spec, {}).blur:
        raise SpecError("deblur needs a psf, or a spec with a blur section")
    return denoise(image, spec, psf=psf, **options)


def estimate_hyper(
    image: ArrayLike,
    spec: SpecLike = None,
    *,
    sampler: Literal["gibbs", "mh"] | None = None,
    seed: int | None = None,
    chains: int | None = None,
    frame: Any = None,
    groups: ArrayLike | None = None,
    coefficients: bool = False,
    stack: bool = False,
    limits: tuple[float, float] | None = None,
    jobs: int | None = None,
    watcher: Watcher | None = None,
) -> HyperResult:
    """Sample the hyper-parameters until the worst of them meets the PSRF threshold. Arguments are as in `denoise`."""
    overrides = {"sampler.method": sampler, "sampler.seed": seed, "sampler.chains": chains}
    request = _request(image, stack, limits, _spec(spec, overrides, frame, groups), Wants(coefficients=coefficients))
    return run_estimate_hyper(request, _execution(jobs, watcher))


def _request(
    image: ArrayLike,
    stack: bool,
    limits: tuple[float, float] | None,
    spec: Spec,
    wants: Wants,
    variance: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    psf: ArrayLike | None = None,
) -> Request:
    observed, warnings = _without_fills(observed_from_array(image, stack, limits))
    if variance is None and spec.maps.variance:
        variance = read_companion(spec.maps.variance, "variance")
    if mask is None and spec.maps.mask:
        mask = read_companion(spec.maps.mask, "mask")
    observed = with_maps(observed, variance, mask)
    if psf is not None:
        psf = observed_from_array(psf, stack or np.ndim(image) != 3, name="PSF").planes
    elif spec.blur and spec.blur.file:
        psf = read_companion(spec.blur.file, "psf")
    return with_blur(Request(observed, spec, np.shape(image), warnings=coded("input", warnings), wants=wants), psf)


def _without_fills(observed: Observed) -> tuple[Observed, tuple[str, ...]]:
    if (fills := untagged_fills(observed.planes, observed.missing)) is None:
        return observed, ()
    missing = fills if observed.missing is None else fills | observed.missing
    return replace(observed, missing=missing), (describe_fills(observed.planes, fills),)


def _spec(spec: SpecLike, overrides: Mapping[str, object], frame: Any = None, groups: ArrayLike | None = None) -> Spec:
    if groups is not None and frame is None:
        raise SpecError("groups belong to a frame that is given as an array")
    atoms = Atoms.of(frame, groups) if frame is not None else spec.frame.atoms if isinstance(spec, Spec) else None
    if spec is None or isinstance(spec, str | os.PathLike):
        made = load_spec(None if spec is None else Path(spec), flags=overrides)
    else:
        made = spec_from_mapping(spec_to_mapping(spec, given=True) if isinstance(spec, Spec) else spec, overrides)
    return made.model_copy(update={"frame": made.frame.with_atoms(atoms)}) if atoms else made


def _execution(jobs: int | None, watcher: Watcher | None) -> Execution:
    if jobs is not None and jobs < 1:
        raise SpecError(f"jobs must be at least 1, not {jobs}")
    return Execution(LocalRunner(jobs or available_cores()), watcher or Watcher())
