"""Files for experiments: a noisy copy of an image, or an image drawn from the prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from frameden.arrays import Floats
from frameden.errors import InputError, SpecError
from frameden.execution.watching import Watcher
from frameden.findings import coded
from frameden.images import OutputPlan, Picture, picture_from_array, plan_output, read_image, write_image
from frameden.images.atomic import replace_atomically
from frameden.images.folders import series_of_folder
from frameden.images.limits import check_size
from frameden.images.marks import origin_of
from frameden.images.picture import History
from frameden.images.recognition import image_stem, image_suffix
from frameden.jobs.claims import Claim
from frameden.jobs.ownership import Write, check_writes
from frameden.jobs.requests import companion_files, observed_of, read_psf
from frameden.noise.source import are_alike, white_of
from frameden.pipeline.blurring import blur_of, deep_lines
from frameden.report.text import csv_text
from frameden.spec.loading import dump_spec
from frameden.spec.model import Spec

_ACTION = "simulated"
_TRUTH_COLUMNS = ("group", "parameter", "value")


@dataclass(frozen=True)
class Target:
    path: Path
    dtype: str | None
    specs: Sequence[Path | None]
    """The spec's files, which must not be overwritten either."""


def write_noisy_copy(clean: Path, spec: Spec, target: Target, watcher: Watcher) -> list[Path]:
    series = series_of_folder(clean)
    check_writes([clean, *series, *target.specs, *companion_files(spec)], [Write(target.path, "the image")])
    picture = read_image(clean, series)
    _check_depth(spec, picture)
    history = History(_ACTION, dump_spec(spec), origin_of(_ACTION, series or [clean]))
    plan = plan_output(picture, target.path, target.dtype, history)
    claim = Claim(target.path, history.origin, True, watcher.warn)
    claim.check(plan)
    for warning in (*coded("input", picture.warnings), *plan.warnings):
        watcher.warn(warning)
    _write(claim, plan, picture, _degraded(picture, spec, np.random.default_rng(spec.sampler.seed)))
    return [target.path]


def write_prior_draw(
    shape: tuple[int, int],
    alpha: Sequence[float] | None,
    beta: Sequence[float] | None,
    spec: Spec,
    target: Target,
    watcher: Watcher,
) -> list[Path]:
    from frameden.frames.prior_draw import draw_image

    try:
        check_size(*shape)
    except InputError as error:
        raise SpecError(f"--size is too large: {error}") from None
    truth_path = target.path.parent / f"{image_stem(target.path)}.truth.csv"
    clean_path = target.path.parent / f"{image_stem(target.path)}.clean{image_suffix(target.path)}"
    writes = [Write(target.path, "the image"), Write(truth_path, "the true values")]
    if spec.noise.model.is_stated or spec.blur:
        writes.append(Write(clean_path, "the clean image"))
    check_writes(target.specs, writes)
    # Draws have no input, so each may replace the files of an earlier one.
    history = History(_ACTION, origin=origin_of(_ACTION, []))
    claims = {one.path: Claim(one.path, history.origin, one.path == target.path, watcher.warn) for one in writes}
    claims[truth_path].check()
    rng = np.random.default_rng(spec.sampler.seed)
    draw = draw_image(spec.frame, shape, rng, alpha, beta, spec.prior)
    if not np.isfinite(draw.image).all():
        raise SpecError("the drawn values overflow: use a larger --beta or a smaller --alpha")
    picture = picture_from_array(draw.image.astype(np.float64))
    images = {target.path: picture.planes}
    if spec.noise.model.is_stated or spec.blur:
        images = {clean_path: picture.planes, target.path: _degraded(picture, spec, rng)}
    plans = [plan_output(picture, path, target.dtype, history) for path in images]
    for plan in plans:
        claims[plan.path].check(plan)
    for warning in plans[-1].warnings:
        watcher.warn(warning)
    rows = [
        (group, name, float(value))
        for group, a, b in zip(draw.groups, draw.alpha, draw.beta, strict=True)
        for name, value in spec.prior.family.parameters(a, b).items()
    ]
    claims[truth_path].unlink_from_others()
    with replace_atomically(truth_path) as temporary:
        temporary.write_bytes(csv_text(_TRUTH_COLUMNS, rows).encode())
        claims[truth_path].take(temporary, "CSV")
    for plan, planes in zip(plans, images.values(), strict=True):
        _write(claims[plan.path], plan, picture, planes)
    return [truth_path, *images]


def _check_depth(spec: Spec, clean: Picture) -> None:
    """A clean image has no noise that could confirm a conversion."""
    if not (learnt := spec.noise.model.source.range):
        return
    own = observed_of(clean).range
    if not are_alike(learnt, own) and white_of(*learnt) and white_of(*own):
        raise InputError(
            f"the noise was learnt in values of {learnt[0]:g} to {learnt[1]:g}, but this image has {own[0]:g} to "
            f"{own[1]:g}: convert the image, or use the levels as they stand with --set noise.range="
        )


def _write(claim: Claim, plan: OutputPlan, picture: Picture, planes: Floats) -> None:
    claim.unlink_from_others()
    write_image(plan, picture, planes, before_rename=lambda image: claim.take(image, plan.format.name))


def _degraded(picture: Picture, spec: Spec, rng: np.random.Generator) -> Floats:
    """The values at missing samples do not matter: writing puts the original ones back."""
    planes = picture.planes if picture.missing is None else np.where(picture.missing, 0, picture.planes)
    if spec.blur:
        observed = observed_of(picture)
        blur, _ = blur_of(spec.blur, read_psf(spec), observed)
        planes = planes.astype(np.float64)
        for line in map(list, deep_lines(observed)):
            planes[line] = blur.applied_to(planes[line])
    return np.stack([spec.noise.model.simulate(plane.astype(np.float64), rng) for plane in planes])
