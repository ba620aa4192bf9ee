"""The slabs of a volume as regions of its file. The pipeline's cutter lays them out."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from frameden.errors import OutputError
from frameden.estimators.interface import Effort
from frameden.execution.journal import Execution
from frameden.execution.runners import LocalRunner
from frameden.findings import Finding
from frameden.images.layout import Layout, Samples
from frameden.pipeline.cutter import Span, spans_between, spans_of_planes
from frameden.pipeline.request import Request
from frameden.pipeline.run import run_denoise
from frameden.pipeline.scoring import Rounding
from frameden.sampling.control import Control

Region = tuple[slice, ...]

SLAB_SAMPLES = 1 << 21
_CORES, _OVERLAP = (24, 32), 4
"""In planes. With this overlap no seam shows, and a slab is still too thin to be cut again."""
_NO_FADING = 0.25


class Part(NamedTuple):
    name: str
    span: Span
    axis: int
    outer: Region
    """What is worked on: `span.outer` along that axis, at one place on the other plane axes."""

    def at(self, planes: slice) -> Region:
        return (*self.outer[: self.axis], planes, *self.outer[self.axis + 1 :])


def parts_of(layout: Layout, joins_planes: bool, as_in_0_2: bool = False) -> list[Part]:
    """Along depth, or else along the last plane axis. Release 0.2.0 cut otherwise, and its checkpoints hold that."""
    positions = layout.plane_positions()
    longer = [axis for axis in positions if layout.shape[axis] > 1]
    along = next((axis for axis in longer if layout.axes[axis] == "Z"), longer[-1])
    length, fitting = layout.shape[along], SLAB_SAMPLES * math.prod(layout.shape[one] for one in positions)
    fitting //= math.prod(layout.shape)
    if joins_planes and not as_in_0_2:
        spans = spans_of_planes(length, int(np.clip(fitting, *_CORES)), _OVERLAP)
    else:
        count = math.ceil(length / max(fitting, 16 if joins_planes else 1))
        spans = spans_between([length * part // count for part in range(count + 1)], 8 * joins_planes, _NO_FADING)
    choices: list[list[Any]] = [
        spans if axis == along else [slice(at, at + 1) for at in range(size)] if axis in positions else [slice(0, size)]
        for axis, size in enumerate(layout.shape)
    ]
    return [
        Part(f"{'slab' if as_in_0_2 else 'part'}-{index}", span, along, (*one[:along], span.outer, *one[along + 1 :]))
        for index, one in enumerate(itertools.product(*choices))
        for span in [one[along]]
    ]


def text_in_0_2(parts: list[Part]) -> str:
    """As it entered the fingerprint of that release's checkpoints."""
    return f"[{', '.join(f'Slab(core={part.at(part.span.core)}, outer={part.outer})' for part in parts)}]"


def blended(span: Span, planes: Samples, waiting: Samples | None) -> tuple[Samples, Samples | None]:
    """From the planes in which a slab has a share: those that are now finished, and those that wait for the next."""
    shares = span.shares[span.shares > 0]
    if (shares == 1).all():
        return planes, None
    planes = shares[:, None, None, None] * planes
    if waiting is not None:
        planes[: len(waiting)] += waiting
    finished, waiting = np.split(planes, [len(planes) - 2 * (span.outer.stop - span.core.stop)])
    return finished, waiting


def single_planes(layout: Layout, planes: Iterable[int]) -> Iterator[Region]:
    positions = layout.plane_positions()
    sizes = [layout.shape[axis] for axis in positions]
    for plane in planes:
        places = dict(zip(positions, map(int, np.unravel_index(plane, sizes)), strict=True))
        spans = ((places[axis], places[axis] + 1) if axis in places else (0, n) for axis, n in enumerate(layout.shape))
        yield tuple(itertools.starmap(slice, spans))


def part_of(layout: Layout, region: Region) -> Layout:
    return replace(layout, shape=tuple(part.stop - part.start for part in region))


def planes_in(region: Region, layout: Layout) -> Samples:
    """The numbers that the region's planes have in the whole."""
    positions = layout.plane_positions()
    sizes = [layout.shape[axis] for axis in positions]
    return np.arange(math.prod(sizes)).reshape(sizes)[tuple(region[axis] for axis in positions)].ravel()


def as_stored(planes: Samples, rounding: Rounding | None, dtype: np.dtype[Any]) -> Samples:
    if rounding and not np.isfinite(planes).all():
        raise OutputError(f"{dtype.name} cannot hold the NaN or infinite pixels; keep their type")
    return (rounding.apply(planes) if rounding else planes).astype(dtype)


SlabOutcome = tuple[Samples, Samples | None, tuple[float, ...] | None, str, tuple[Finding, ...]]
"""What a checkpoint can hold: the planes, their error map, the prediction, the doubt on that, the findings."""


@dataclass(frozen=True)
class SlabTask:
    name: str
    request: Request
    span: Span
    dtype: np.dtype[Any]
    has_chains: ClassVar[bool] = False

    def run(self, control: Control, effort: Effort) -> SlabOutcome:
        result, kept = run_denoise(self.request, Execution(LocalRunner(effort.jobs))), self.span.shares > 0
        error = None if result.error_planes is None else result.error_planes[kept]
        # The notes are of this slab alone.
        findings = tuple(finding for finding in result.findings if finding.code != "note")
        predicted = astuple(result.predicted) if result.predicted else None
        planes = as_stored(result.planes[kept], self.request.rounding, self.dtype)
        return planes, error, predicted, result.error_doubt, findings
