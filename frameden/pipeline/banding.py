"""Bands that are stored as planes are turned into channels for the run, and back for its result."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import evenly_spaced
from frameden.errors import SpecError
from frameden.execution.journal import Journal
from frameden.findings import Finding
from frameden.pipeline.request import Request
from frameden.pipeline.result import DenoiseResult
from frameden.pipeline.stamps import fingerprint
from frameden.samples.axes import Axis
from frameden.samples.components import FEWEST_CHANNELS
from frameden.spec.stack import StackSpec

_SAMPLES_SEEN = 1 << 21


class Banding(NamedTuple):
    """The counts of planes along the axes before that of the bands, along it, and after it."""

    before: int
    bands: int
    after: int

    def forward(self, planes: Any) -> Any:
        if planes is None:
            return None
        grid = planes.reshape(*self, *planes.shape[1:3])
        return np.ascontiguousarray(np.moveaxis(grid, 1, -1)).reshape(-1, *planes.shape[1:3], self.bands)

    def back(self, planes: Any) -> Any:
        """Further axes may come first."""
        if planes is None:
            return None
        leading, sides = planes.shape[:-4], planes.shape[-3:-1]
        grid = planes.reshape(*leading, self.before, self.after, *sides, self.bands)
        return np.moveaxis(grid, -1, -4).reshape(*leading, -1, *sides, 1)


def banded(request: Request, journal: Journal) -> tuple[Request, Banding | None]:
    observed, mode = request.observed, request.spec.stack.mode
    axes, (count, *_, channels) = list(observed.axes), observed.planes.shape
    axes = axes if math.prod(axis.size for axis in axes) == count else [Axis("unknown", count)]
    sizes, fewest = [axis.size for axis in axes], 2 if mode == "bands" else FEWEST_CHANNELS
    places = [place for place, axis in enumerate(axes) if axis.kind != "depth" and axis.size >= fewest]
    is_possible = channels == 1 and places and not (request.rounding and request.rounding.varies_by_plane)
    if mode == "bands" and channels == 1 and count > 1 and not is_possible:
        raise SpecError("stack.mode: bands needs planes along an axis other than depth, all with one scaling")
    for place in places if is_possible and mode in ("auto", "bands") and not (request.is_part or observed.blur) else ():
        banding = Banding(math.prod(sizes[:place]), sizes[place], math.prod(sizes[place + 1 :]))
        if mode == "bands" or _holds_bands(request, banding):
            turned = _turned(request, banding, tuple(axes[:place] + axes[place + 1 :]))
            # A run that an earlier release began on the planes is finished on them.
            stamps, own = (
                journal.stored_stamps(),
                fingerprint(turned.spec.with_frame("shifts"), turned.observed.digest()),
            )
            if mode == "bands" or not stamps or f"2:{own}" in stamps:
                return turned, banding
    return request, None


def _holds_bands(request: Request, banding: Banding) -> bool:
    from frameden.identify.bands import are_bands

    observed = request.observed
    lines = np.arange(len(observed.planes)).reshape(banding).transpose(0, 2, 1).reshape(-1, banding.bands)
    picked = np.array(evenly_spaced(list(lines), max(_SAMPLES_SEEN // (banding.bands * observed.whole.pixels), 1)))
    rows = np.s_[:: -(-banding.bands * observed.whole.pixels // _SAMPLES_SEEN)]
    values = observed.planes[:, rows, :, 0][picked].astype(float)
    if observed.missing is not None:
        values[observed.missing[:, rows, :, 0][picked]] = np.nan
    return are_bands(np.concatenate(np.moveaxis(values, 1, -1)))


def _turned(request: Request, banding: Banding, axes: tuple[Axis, ...]) -> Request:
    old, reference, regions = request.observed, request.reference, request.regions
    arrays = {name: banding.forward(getattr(old, name)) for name in ("planes", "missing", "sds")}
    return replace(
        request,
        observed=replace(old, **arrays, axes=axes),
        spec=request.spec.model_copy(update={"stack": StackSpec(mode="bands")}),
        reference=reference and replace(reference, planes=banding.forward(reference.planes)),
        regions=regions and regions._replace(places=banding.forward(regions.places)),
    )


def unbanded(result: DenoiseResult, banding: Banding | None) -> DenoiseResult:
    if banding is None:
        return result
    names = ("planes", "error_planes", "mean_planes", "std_planes", "replaced_planes", "draw_planes")
    coefficients: dict[str, NDArray[Any]] | None = result.coefficients and result.coefficients | {
        "banding": np.array(banding)
    }
    note = f"The planes hold {banding.bands} bands of one scene, which were denoised together and count as channels."
    return replace(
        result,
        **{name: banding.back(getattr(result, name)) for name in names},
        coefficients=coefficients,
        findings=(*result.findings, Finding("note", note)),
    )
