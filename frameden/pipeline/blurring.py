"""What a blur adds to a run: its PSF, the planes that it spans, and a check of both against the image."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from frameden.errors import InputError, SpecError
from frameden.execution.journal import Journal
from frameden.findings import coded
from frameden.noise.law import Law
from frameden.operators.blur import Blur
from frameden.operators.preparing import prepared
from frameden.operators.shapes import draw_psf
from frameden.pipeline.request import Request
from frameden.samples.axes import Line, lines_by_axis
from frameden.samples.observed import Observed
from frameden.spec.blur import BlurSpec


def with_blur(request: Request, points: ArrayLike | None) -> Request:
    """`points` is the image of a point, shaped (planes, rows, columns, channels), if the spec names no formula."""
    if (spec := request.spec.blur) is None:
        return request
    blur, description = blur_of(spec, points, request.observed)
    if blur.reach[0] and request.spec.stack.mode in ("planes", "bands"):
        raise SpecError(f"a PSF with several planes joins the image's: leave out stack.mode: {request.spec.stack.mode}")
    if not any(blur.reach):
        return replace(request, blur_description=f"{description}; it does not blur, so the image was only denoised")
    return replace(request, observed=replace(request.observed, blur=blur), blur_description=description)


def blur_of(spec: BlurSpec, points: ArrayLike | None, observed: Observed) -> tuple[Blur, str]:
    """With what the report says of it."""
    image, channels = (len(deep_lines(observed)[0]), *observed.whole.shape), observed.planes.shape[3]
    if spec.kind != "file":
        sizes = (0,) * (3 - len(spec.widths)) + spec.widths if len(spec.widths) > 1 else (0, 0, max(spec.widths))
        _check_size([math.ceil(size) + (axis == 0 and size > 0) for axis, size in enumerate(sizes)], image)
        psf, done = prepared(draw_psf(spec.kind, spec.widths, spec.angle, spec.beta, image)[None], as_given=True)
        name = f"{spec.kind} of width {' x '.join(f'{width:g}' for width in spec.widths)}"
    elif points is None:
        raise SpecError("blur.kind: file needs the PSF: give --psf or blur.file")
    else:
        given = np.moveaxis(np.asarray(points, float), 3, 0)
        _check_size(list(given.shape[1:]), image)
        if len(given) not in (1, channels):
            raise InputError(f"the PSF has {len(given)} channels and the image {channels}: give it one, or as many")
        (psf, done), name = prepared(given, spec.as_given), "a PSF" + " for each channel" * (len(given) > 1)
    blur = Blur(np.broadcast_to(psf, (channels, *psf.shape[1:])), (spec.border == "periodic",) * 3)
    return blur, "; ".join([f"{name}, over {_shape(list(psf.shape[1:]))} pixels", *done, f"{spec.border} border"])


def _check_size(psf: list[int], image: tuple[int, ...]) -> None:
    if psf[0] > 1 == image[0]:
        raise InputError("the PSF has a depth, but the image is no stack: give a PSF of one plane")
    if np.any(np.greater(psf, image)):
        sizes = [psf[0], *[max(psf[1:])] * 2] if 0 in psf[1:] else psf
        raise InputError(f"the PSF, of {_shape(sizes)} pixels, is larger than the image, of {_shape(list(image))}")


def _shape(sizes: list[int]) -> str:
    return "x".join(map(str, sizes[sizes[0] <= 1 :]))


def deep_lines(observed: Observed) -> list[Line]:
    """The planes along depth, or else along the last axis of a stack."""
    found = sorted(lines_by_axis(observed.axes, len(observed.planes)), key=lambda pair: pair[0].kind == "depth")
    return found[-1][1] if found else _single_planes(observed)


def _single_planes(observed: Observed) -> list[Line]:
    return [(plane,) for plane in range(len(observed.planes))]


def with_blur_checked(repaired: Observed, law: Law, spec: BlurSpec, journal: Journal) -> Observed:
    # The edges of a JPEG's blocks would pass for a sharper image.
    if repaired.blur is None or spec.as_given or law.traits.is_compressed or not any(repaired.originals):
        return repaired
    from frameden.identify.psf_check import checked

    lines = deep_lines(repaired) if repaired.blur.reach[0] else _single_planes(repaired)
    with journal.timed("blur"):
        blur, warnings = checked(repaired, law, lines)
    journal.warn(*coded("psf-mismatch", warnings))
    return replace(repaired, blur=blur)
