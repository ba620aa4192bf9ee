"""Writing results. The same values always give the same bytes."""

import io
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from frameden.arrays import Floats
from frameden.images.atomic import flush_to_disk, replace_atomically, replace_folder_atomically
from frameden.images.conversion import finished_picture
from frameden.images.formats import TIFF, Format
from frameden.images.layout import Layout, swaps_sides
from frameden.images.marks import is_intact
from frameden.images.picture import Metadata, Picture
from frameden.images.planning import OutputPlan
from frameden.images.quiet import quietly
from frameden.images.recognition import image_suffix
from frameden.images.streams import GZIP_SUFFIX, gzipping
from frameden.metrics import finite_range


def write_image(
    plan: OutputPlan, picture: Picture, planes: Floats, *, before_rename: Callable[[Path], object] | None = None
) -> None:
    """Write `planes`, which are in the shape and units of `picture.planes`, with the picture's alpha and metadata.

    `before_rename` is given the file's temporary name, once it is safely on disk.
    """
    with replacing(plan) as temporary:
        encode(temporary, plan.format, finished_picture(plan, picture, planes), image_suffix(plan.path).lower())
        if before_rename:
            flush_to_disk(temporary)
            before_rename(temporary)


def replacing(plan: OutputPlan) -> AbstractContextManager[Path]:
    if plan.format.folder:
        return replace_folder_atomically(plan.path, is_intact)
    return replace_atomically(plan.path)


def write_std(path: Path, picture: Picture, planes: Floats) -> None:
    """A float32 TIFF with the picture's axes, resolution and place on the map, and nothing that speaks of colour.

    Values that float32 cannot hold are written as float64.
    """
    given = picture.metadata
    layout = picture.layout
    if given.format == TIFF.name:
        source = replace(given.native.geometry_only(), compression=1, tile=None)
        if picture.alpha:
            source = replace(source.without_axes(), samples=planes.shape[3])
        metadata = Metadata(orientation=given.orientation, format=TIFF.name, native=source)
    else:
        metadata = Metadata(dpi=given.dpi[::-1] if given.dpi and swaps_sides(given.orientation) else given.dpi)
        if picture.alpha and planes.shape[3] == 1:
            layout = Layout("YX", planes.shape[1:3])
    largest, narrow = max(map(abs, finite_range(planes))), np.finfo(np.float32)
    fits = largest == 0 or float(narrow.tiny / narrow.eps) <= largest <= float(narrow.max)
    std = planes.astype(np.float32 if fits else np.float64, copy=False)
    with replace_atomically(path) as temporary:
        encode(temporary, TIFF, Picture(std, layout, "rgb" if picture.colour == "rgb" else "bands", metadata=metadata))


def write_draws(path: Path, picture: Picture, draws: Floats) -> None:
    """Images like the picture's planes, upright, along a first axis. Any channels come last."""
    import tifffile

    _, _, rows, columns, channels = draws.shape
    sizes = [size for _, size in picture.layout.plane_sizes()]
    shaped = draws.reshape(len(draws), *sizes, rows, columns, *[channels] * (channels > 1))
    options = {"planarconfig": "contig"} if channels > 1 else {}
    with replace_atomically(path) as temporary, _CheckedFile(io.FileIO(temporary, "w+")) as file:
        tifffile.imwrite(file, shaped, photometric="minisblack", **options)  # type: ignore[arg-type]


def write_planes(path: Path, layout: Layout, shape: tuple[int, ...], planes: Iterable[Floats]) -> None:
    """As `write_std`, for a stack of this shape that comes a plane at a time."""
    import tifffile

    axes = [*layout.plane_sizes(), *([("C", shape[3])] if shape[3] > 1 else []), ("Y", shape[1]), ("X", shape[2])]
    letters, sizes = zip(*axes, strict=True)
    pages = (page for plane in planes for page in np.moveaxis(plane, -1, 0))
    options = {"photometric": "minisblack", "bigtiff": True, "metadata": {"axes": "".join(letters)}}
    with replace_atomically(path) as temporary, _CheckedFile(io.FileIO(temporary, "w+")) as file:
        tifffile.imwrite(file, pages, shape=sizes, dtype=np.float32, **options)  # type: ignore[arg-type]


class _CheckedFile(io.BufferedRandom):
    """Hides its descriptor: NumPy would write through that, and miss a disk that fills up in its last block."""

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


def encode(path: Path, format: Format, picture: Picture, suffix: str = "") -> None:
    """Into a new file, or an empty folder. `suffix` is that of the name that it will have."""
    codec = format.codec()
    with quietly():
        if format.folder:
            codec.write_folder(path, picture)
            return
        packing = gzipping if suffix.endswith(GZIP_SUFFIX) else nullcontext
        with _CheckedFile(io.FileIO(path, "w+")) as file, packing(file) as stream:
            codec.write(stream, picture, suffix)
