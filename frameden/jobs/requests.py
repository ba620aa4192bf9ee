"""From a picture and a command's settings to what the pipeline is asked."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from frameden.arrays import Floats
from frameden.execution.checkpoints import CheckpointSettings, discard_checkpoints
from frameden.execution.journal import Execution
from frameden.execution.locks import FolderClaim
from frameden.execution.runners import Runner
from frameden.execution.watching import Watcher
from frameden.findings import coded
from frameden.images import OutputPlan, Picture, read_image
from frameden.images.atomic import real_path
from frameden.images.companions import file_and_extension, read_companion
from frameden.images.comparable import data_range_of, planes_like
from frameden.images.layout import Samples, steps_to_upright
from frameden.images.picture import History
from frameden.images.reading import reading_from
from frameden.images.storage import Storage
from frameden.jobs.asked import Asked, asked_for
from frameden.jobs.destinations import Job
from frameden.jpeg.compressed import Compressed
from frameden.pipeline.blurring import with_blur
from frameden.pipeline.request import Request, Wants
from frameden.pipeline.scoring import Reference, Rounding
from frameden.samples.axes import Axis
from frameden.samples.maps import regions_of, with_maps
from frameden.samples.observed import Observed
from frameden.spec.loading import dump_spec
from frameden.spec.model import Spec


@dataclass(frozen=True)
class JobSettings:
    """What all the jobs of a command have in common."""

    spec: Spec
    resume: bool
    checkpoint_interval: float
    dtype: str | None = None
    wants: Wants = field(default_factory=Wants)
    regions: Path | None = None
    draws: int = 0

    @cached_property
    def asked(self) -> Asked:
        return asked_for(self.spec, self.dtype)

    def history(self, job: Job) -> History:
        with reading_from(job.input):
            # Paths would make the result's bytes depend on where its files lie.
            return History(job.action, dump_spec(self.spec.with_paths(lambda _: None)), job.origin())

    @contextlib.contextmanager
    def execution(self, runner: Runner, watcher: Watcher, folder: Path) -> Iterator[Execution]:
        """With checkpoints in `folder`, which are removed if the block ends well."""
        if ".." in folder.parts:
            folder = real_path(folder)
        with contextlib.closing(FolderClaim(folder)) as claim:
            checkpoints = CheckpointSettings(folder, self.checkpoint_interval, self.resume, claim.take)
            yield Execution(runner, watcher, checkpoints)
            discard_checkpoints(checkpoints)


def request_for(picture: Picture, settings: JobSettings) -> Request:
    shape, warnings = picture.planes.shape, coded("input", picture.warnings)
    maps, labels = settings.spec.maps, settings.regions
    variance = read_companion(maps.variance, "variance") if maps.variance else None
    observed = with_maps(observed_of(picture), variance, read_companion(maps.mask, "mask") if maps.mask else None)
    request = Request(observed, settings.spec, shape, warnings=warnings, wants=settings.wants, draws=settings.draws)
    request = with_blur(request, read_psf(settings.spec))
    return replace(request, regions=regions_of(observed, read_companion(labels, "regions"))) if labels else request


def read_psf(spec: Spec) -> Samples | None:
    return read_companion(spec.blur.file, "psf") if spec.blur and spec.blur.file else None


def companion_files(spec: Spec, regions: Path | None = None) -> list[Path]:
    return [file_and_extension(name)[0] for name in (*spec.paths.values(), regions) if name]


def observed_of(picture: Picture) -> Observed:
    axes = tuple(Axis(axis.kind, axis.size) for axis in picture.plane_axes)
    return Observed(
        picture.planes,
        picture.missing,
        picture.integer,
        picture.limits,
        picture.magnitude,
        compressed=_compressed(picture),
        axes=axes,
    )


def _compressed(picture: Picture) -> Compressed | None:
    """A JPEG's coefficients, upright as the picture's planes are."""
    if picture.jpeg is None:
        return None
    from frameden.jpeg.codestream import read_compressed

    stored, (_, rows, columns, _) = read_compressed(picture.jpeg.content), picture.planes.shape
    return stored and stored.turned((rows, columns), *steps_to_upright(picture.metadata.orientation))


def reference_for(path: Path, picture: Picture) -> Reference:
    clean = read_image(path)
    planes, changes = planes_like(clean, picture)
    return Reference(planes, data_range_of(picture if changes else clean))


@dataclass(frozen=True)
class _ScaledRounding(Rounding):
    """To the values that a file's own scaling can state."""

    storage: Storage

    @property
    def varies_by_plane(self) -> bool:
        return not self.storage.uniform

    def apply(self, planes: Floats) -> Floats:
        if self.storage.uniform:
            return self._of_plane(planes, 0)
        # Samples that were picked from several planes can no longer be told by theirs.
        whole = planes.ndim == 4
        return np.stack([self._of_plane(plane, index) for index, plane in enumerate(planes)]) if whole else planes

    def _of_plane(self, values: Floats, plane: int) -> Floats:
        low, high = self.storage.limits or (-np.inf, np.inf)
        return self.storage.value_of(np.clip(np.rint(self.storage.number_of(values, plane)), low, high), plane)


def rounding_of(plan: OutputPlan) -> Rounding | None:
    if plan.dtype.kind == "f":
        return None
    if storage := plan.units.storage:
        step = max(abs(slope) for slope, _ in storage.scalings)
        return _ScaledRounding(plan.dtype.name, step, storage.value_limits or (-np.inf, np.inf), storage)
    step = 1 / plan.units.scale
    low, high = plan.units.limits
    return Rounding(plan.dtype.name, step, (low * step, high * step))
