"""An OME-Zarr volume that is never whole in memory: it is read, denoised and written a slab at a time."""

import contextlib
import hashlib
import itertools
import math
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from frameden.arrays import evenly_spaced
from frameden.errors import InputError
from frameden.estimators import estimator_named
from frameden.execution.journal import Execution, Journal
from frameden.execution.packing import unpack
from frameden.execution.runners import Runner
from frameden.execution.watching import Progress
from frameden.findings import Finding, coded
from frameden.identify.finding import NoiseFinding, find_noise
from frameden.images import OutputPlan, Picture, plan_output, read_image
from frameden.images.atomic import hidden_sibling, real_path
from frameden.images.comparable import data_range_of
from frameden.images.formats import OME_ZARR
from frameden.images.maps import map_name, map_picture
from frameden.images.quiet import quietly
from frameden.images.reading import decoding, reading_from, with_fills
from frameden.images.recognition import image_suffix, is_zarr
from frameden.images.writing import replacing, write_planes
from frameden.jobs.destinations import Job
from frameden.jobs.publishing import Publisher
from frameden.jobs.requests import JobSettings, companion_files, observed_of, rounding_of
from frameden.jobs.slab_scores import Predictions, Scores
from frameden.jobs.slabs import (
    Part,
    Region,
    SlabTask,
    as_stored,
    blended,
    part_of,
    parts_of,
    planes_in,
    single_planes,
    text_in_0_2,
)
from frameden.metrics import describe_shape
from frameden.pipeline.identifying import resolved_spec
from frameden.pipeline.request import Request, Wants
from frameden.pipeline.result import DenoiseResult, Prediction
from frameden.pipeline.run import run_denoise
from frameden.pipeline.stamps import fingerprint, without_source
from frameden.report.folder import Whole
from frameden.samples.axes import Axis
from frameden.spec.model import Spec

MOST_SAMPLES_AT_ONCE = 1 << 23
_SAMPLED_SAMPLES = 1 << 21
_SAMPLED_PLANES = (3, 15)
_IN_A_ROW = 3


def large_volume(job: Job) -> "Volume | None":
    """The job's input, if it goes from OME-Zarr to OME-Zarr and is too large to be taken whole."""
    if not is_zarr(job.input) or image_suffix(job.output).lower() not in OME_ZARR.suffixes:
        return None
    volume = Volume(job.input)
    return volume if volume.shape[0] > 1 and math.prod(volume.shape) > MOST_SAMPLES_AT_ONCE else None


class Volume:
    """A store whose failures to be read are each one line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading_from(path):
            OME_ZARR.codec()
            from frameden.images.codecs.ome_zarr import Store

            with decoding(OME_ZARR):
                self._store: Store = Store(path)
        self.layout = layout = self._store.layout
        channels = 1 if layout.channel_axis is None else layout.shape[layout.channel_axis]
        self.shape = (math.prod(size for _, size in layout.plane_sizes()), *layout.shape[-2:], channels)

    def part(self, region: Region) -> Picture:
        with reading_from(self.path), decoding(OME_ZARR):
            return with_fills(self._store.picture(region))

    def planes(self, numbers: Iterable[int]) -> Iterator[Picture]:
        return map(self.part, single_planes(self.layout, numbers))

    def sample(self) -> Picture:
        """Runs of neighbours from all over it, without blank ones if there are others. Its layout is a plane's."""
        count = int(np.clip(_SAMPLED_SAMPLES // math.prod(self.shape[1:]), *_SAMPLED_PLANES)) // _IN_A_ROW
        firsts = range(0, max(self.shape[0] - _IN_A_ROW + 1, 1), _IN_A_ROW)
        tried = dict.fromkeys([*evenly_spaced(firsts, count), *firsts])
        runs = (list(self.planes(range(first, self.shape[0])[:_IN_A_ROW])) for first in tried)
        varied = (run for run in runs if any(any(observed_of(one).originals) for one in run))
        planes = [one for run in itertools.islice(varied, count) for one in run] or list(self.planes([0]))
        warnings = tuple(warning for warning in planes[0].warnings if planes[0].fills is None)
        joined = np.concatenate([one.planes for one in planes])
        return with_fills(replace(planes[0], planes=joined, fills=None, warnings=warnings))

    def digest(self) -> str:
        """Of its files' sizes and times, since their content would take a pass of its own."""
        hashed = hashlib.sha256()
        for path in sorted(Path(parent, name) for parent, _, names in os.walk(self.path) for name in names):
            status = path.lstat()
            hashed.update(repr((path.relative_to(self.path).parts, status.st_size, status.st_mtime_ns)).encode())
        return hashed.hexdigest()


def denoise_in_slabs(publisher: Publisher, volume: Volume, settings: JobSettings, runner: Runner) -> None:
    job, watcher = publisher.job, publisher.watcher
    sample = volume.sample()
    plan = plan_output(sample, job.output, settings.dtype, settings.history(job))
    publisher.claim(plan)
    if settings.wants.coefficients:
        raise InputError(f"{job.input} is denoised in slabs, which have no coefficients in common: omit --coefficients")
    if settings.draws or companion_files(settings.spec, settings.regions):
        raise InputError(
            f"{job.input} is denoised in slabs, which take no regions, draws, variance or mask: write .tif instead"
        )
    scores = Scores(*_reference(job.reference, volume)) if job.reference else None
    with (
        publisher.writing(),
        # Slabs that waited to be saved would fill the memory.
        replace(settings, checkpoint_interval=0).execution(runner, watcher, job.checkpoints) as execution,
        replacing(plan) as folder,
        _scratch_folder(job.output) as error_folder,
    ):
        run = _Run(volume, plan, settings, execution, scores)
        run.begin(sample)
        run.write(folder, error_folder)
        result, shown = run.result_on_one_plane(folder, error_folder)
        publisher.finish(folder, result, shown, Whole(volume.shape, partial(run.add_error_maps, error_folder, shown)))


class _Run:
    def __init__(
        self, volume: Volume, plan: OutputPlan, settings: JobSettings, execution: Execution, scores: Scores | None
    ) -> None:
        self._volume, self._plan, self._settings, self._scores = volume, plan, settings, scores
        self._execution, self._journal = execution, Journal(execution)
        self._joins_planes = estimator_named(settings.spec.estimator).joins_planes
        self._slabs = parts_of(volume.layout, self._joins_planes)
        self._spec: Spec = settings.spec
        self._finding: NoiseFinding
        self._has_errors, self._predictions = False, Predictions()

    def begin(self, sample: Picture) -> None:
        """Find one noise model for all slabs."""
        # To compare planes, each run of the sample is a line of its own.
        runs = (Axis("channels", len(sample.planes) // _IN_A_ROW), Axis("unknown", _IN_A_ROW))
        journal, observed = self._journal, replace(observed_of(sample), axes=runs)
        journal.warn(*coded("input", sample.warnings), *self._plan.warnings)
        journal.watcher.advance(Progress("noise", 0.0))
        with journal.timed("noise"), threadpool_limits(1):
            self._finding = find_noise(observed, self._spec.noise.model, self._spec.stack.mode != "planes")
        self._spec = resolved_spec(self._spec, self._finding)
        journal.watcher.found_noise(self._finding.description)
        journal.warn(*self._finding.warnings)
        if self._finding.is_in_doubt:
            self._predictions.doubt = "the noise model is in doubt (see the warning)"
        made = f"{self._volume.digest()!r}, {self._plan.dtype!r}, {self._settings.wants}"
        journal.open_checkpoints(lambda: fingerprint(without_source(self._spec), made))
        if journal.store:
            earlier = parts_of(self._volume.layout, self._joins_planes, as_in_0_2=True)
            journal.store.resume(
                {f"2:{fingerprint(without_source(self._spec), f'({made}, {text_in_0_2(earlier)})')}": unpack}
            )
            if any(journal.store.is_finished(part.name) for part in earlier):
                self._slabs, self._spec = earlier, self._spec.with_frame("union")

    def write(self, folder: Path, error_folder: Path) -> None:
        from frameden.images.codecs.ome_zarr import NewStore

        stores: dict[Path, NewStore] = {}

        def put(place: Path, picture: Picture, region: Region) -> None:
            with quietly():
                if place not in stores:
                    stores[place] = NewStore(place, picture)
                stores[place].put(picture, region)

        makers = {slab.name: partial(self._task, slab) for slab in self._slabs}
        waiting = errors_waiting = None
        with self._journal.timed(self._spec.estimator):
            outcomes = self._journal.outcomes("slabs", makers)
            for slab, (planes, error, predicted, doubt, findings) in zip(self._slabs, outcomes, strict=True):
                planes, waiting = blended(slab.span, planes, waiting)
                first = slab.span.outer.start + int(np.argmax(slab.span.shares > 0))
                region = slab.at(slice(first, first + len(planes)))
                planes = as_stored(planes, rounding_of(self._plan), self._plan.dtype)
                done = Picture(planes, part_of(self._volume.layout, region), "bands", metadata=self._plan.metadata)
                put(folder, done, region)
                if error is not None:
                    error, errors_waiting = blended(slab.span, error, errors_waiting)
                    put(error_folder, map_picture(done, error.astype(np.float32)), region)
                    self._has_errors = True
                    self._predictions.add(error, Prediction(*predicted) if predicted else None, doubt)
                if self._scores:
                    self._scores.add(region, self._volume.part(region), planes)
                # Each slab would say much the same, with figures of its own.
                said = {finding.code for finding in self._journal.findings}
                for finding in findings:
                    if finding.code not in said:
                        self._journal.warn(finding)
        self._journal.watcher.advance(Progress("writing", 0.0))
        with quietly():
            for store in stores.values():
                store.finish()

    def result_on_one_plane(self, folder: Path, error_folder: Path) -> tuple[DenoiseResult, Picture]:
        """The report's pictures and chains are of the middle plane, and the rest of it is of the whole."""
        plane, count = self._volume.shape[0] // 2, self._volume.shape[0]
        (region,) = single_planes(self._volume.layout, [plane])
        shown, journal = self._volume.part(region), self._journal
        wants = replace(self._settings.wants, error_bars=False)
        result = run_denoise(self._request(shown, wants), Execution(self._execution.runner))
        note = (
            f"The volume was denoised in {len(self._slabs):,} slabs, with one noise model. "
            f"The pictures and the chains are of plane {plane:,} of {count:,}."
        )
        coverage = result.coverage
        if coverage.kind != "none":
            described = f"The chains ran on plane {plane:,} of {count:,}."
            coverage = replace(coverage, kind="sample", fraction=coverage.fraction / count, description=described)
        for finding in result.findings:
            if finding.code in ("unconverged", "modes"):
                journal.warn(finding)
        metrics = self._scores.metrics() if self._scores else {}
        groups = (finding for finding in result.findings if finding.code == "group")
        return replace(
            result,
            planes=Volume(folder).part(region).planes.astype(np.float64),
            error_planes=Volume(error_folder).part(region).planes if self._has_errors else None,
            predicted=self._predictions.of_the_whole(metrics["result"].data_range if metrics else None),
            error_doubt=self._predictions.doubt,
            replaced_planes=None,
            level_factors=None,
            std_planes=None,
            mean_planes=None,
            coverage=coverage,
            metrics=metrics,
            findings=(*journal.findings, *groups, Finding("note", note)),
            timings=journal.timings,
        ), shown

    def add_error_maps(self, error_folder: Path, shown: Picture, stage: Path) -> None:
        if self._has_errors:
            errors = Volume(error_folder)
            planes = (picture.planes[0] for picture in errors.planes(range(errors.shape[0])))
            write_planes(stage / "error.tif", errors.layout, errors.shape, planes)
            shutil.move(error_folder, stage / str(map_name(shown)))

    def _task(self, slab: Part, name: str) -> SlabTask:
        picture = self._volume.part(slab.outer)
        wants = replace(self._settings.wants, chains=False)
        request = replace(self._request(picture, wants), rounding=rounding_of(self._plan), is_part=True)
        return SlabTask(name, request, slab.span, self._plan.dtype)

    def _request(self, part: Picture, wants: Wants) -> Request:
        # A map of the level is read from each part.
        finding = None if self._finding.noise.is_open else replace(self._finding, level_map=None)
        return Request(observed_of(part), self._spec, part.planes.shape, wants=wants, finding=finding)


def _reference(path: Path, volume: Volume) -> tuple[Callable[[Region], Picture], float]:
    """Gives any region of the reference, and its data range."""
    if is_zarr(path) and (clean := Volume(path)).layout == volume.layout:
        return clean.part, data_range_of(clean.sample())
    whole = read_image(path)
    if whole.planes.shape != volume.shape:
        raise InputError(
            f"the reference is {describe_shape(whole.planes.shape)}, but the image is {describe_shape(volume.shape)}"
        )

    def part(region: Region) -> Picture:
        return with_fills(replace(whole, planes=whole.planes[planes_in(region, volume.layout)], alpha=None, fills=None))

    return part, data_range_of(whole)


@contextlib.contextmanager
def _scratch_folder(output: Path) -> Iterator[Path]:
    folder = hidden_sibling(real_path(output))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
