"""A new OME-Zarr image, filled in part by part, whose coarser levels are then rebuilt from the finest."""

import copy
import itertools
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from frameden.images.codecs.ome_zarr.store import Region, Source
from frameden.images.layout import Samples
from frameden.images.picture import Picture

_LOSSLESS = ("blosc", "zstd", "gzip", "zlib", "lz4", "bz2", "lzma", "crc32c")
_KINDS = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_UNITS = {"mm": "millimeter", "s": "second"}
_CHUNK_SIDE = 512


class NewStore:
    def __init__(self, folder: Path, picture: Picture) -> None:
        """`picture` may be any part of the image; it gives the type and the metadata."""
        source = picture.metadata.native or _afresh(picture)
        _copy_the_rest(source, folder)
        source = Source(None, source.inner, copy.deepcopy(source.attributes), source.levels)
        del source.ome["multiscales"][1:]
        _centre_levels(source)
        source.multiscale.update(type="mean", metadata={"description": picture.metadata.history.text})
        place, version = str((folder / source.inner).absolute()), source.levels[0].metadata.zarr_format
        group = zarr.open_group(place, mode="a", zarr_format=version, use_consolidated=False)
        group.attrs.put(source.attributes)
        paths = (dataset["path"] for dataset in source.multiscale["datasets"])
        self._levels = [
            _like(old, group, path, picture.planes.dtype) for old, path in zip(source.levels, paths, strict=True)
        ]
        self._source = source

    def put(self, picture: Picture, region: Region = ()) -> None:
        self._levels[0][region] = picture.layout.from_planes(picture.planes)

    def finish(self) -> None:
        for index, (fine, coarse) in enumerate(itertools.pairwise(self._levels)):
            ratios = np.divide(self._source.scale(index + 1), self._source.scale(index))
            _reduce(fine, coarse, [_edges(*sizes) for sizes in zip(fine.shape, coarse.shape, ratios, strict=True)])


def _centre_levels(source: Source) -> None:
    """A block's mean lies at its middle, wherever the sample that it replaces lay."""
    for level, dataset in enumerate(source.multiscale["datasets"]):
        wanted = np.subtract(source.scale(level), source.scale(0)) / 2 + source.translation(0)
        if "coordinateTransformations" in dataset and not np.allclose(wanted, source.translation(level), 1e-9, 0):
            dataset["coordinateTransformations"] = _transforms(source.scale(level), wanted.tolist())


def _transforms(scale: list[float], translation: list[float]) -> list[dict[str, Any]]:
    return [{"type": "scale", "scale": scale}, {"type": "translation", "translation": translation}]


def _copy_the_rest(source: Source, folder: Path) -> None:
    for path in source.files_beside_the_pixels():
        # Consolidated metadata would describe the old arrays.
        if source.root and path.name != ".zmetadata":
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            if os.path.isfile(source.root / path):
                shutil.copyfile(source.root / path, folder / path)
            else:
                (folder / path).symlink_to(os.path.realpath(source.root / path))


def _like(old: Any, group: Any, path: str, dtype: np.dtype[Any]) -> Any:
    """With the same chunks, and the same compression if that is lossless."""
    lossless = all(any(name in type(codec).__name__.lower() for name in _LOSSLESS) for codec in old.compressors)
    options: dict[str, Any] = (
        {"chunk_key_encoding": {"name": "v2", "separator": old.metadata.dimension_separator}}
        if old.metadata.zarr_format == 2
        else {"dimension_names": old.metadata.dimension_names, "shards": old.shards}
    )
    return group.create_array(
        path,
        shape=old.shape,
        dtype=dtype,
        chunks=old.chunks,
        compressors=(old.compressors or None) if lossless else "auto",
        fill_value=old.fill_value if dtype == old.dtype else 0,
        attributes=old.attrs.asdict(),
        # So that a chunk that is absent is one that was lost.
        config={"write_empty_chunks": True},
        **options,
    )


def _edges(fine: int, coarse: int, ratio: float) -> Samples:
    """Where each coarse sample's fine ones begin, and the last one's end."""
    step = ratio if ratio >= 1 and abs(fine / ratio - coarse) < 1 else fine / coarse
    return np.minimum(np.floor(np.arange(coarse + 1) * step + 1e-6).astype(int), [fine - 1] * coarse + [fine])


def _reduce(fine: Any, coarse: Any, edges: list[Samples]) -> None:
    """Means over blocks, a chunk at a time."""
    for starts in itertools.product(*map(range, [0] * coarse.ndim, coarse.shape, coarse.chunks)):
        own = [axis[start : start + step + 1] for axis, start, step in zip(edges, starts, coarse.chunks, strict=True)]
        block = fine[tuple(slice(axis[0], max(axis[-1], axis[-2] + 1)) for axis in own)]
        for index, axis in enumerate(own):
            if block.shape[index] != len(axis) - 1:
                block = np.add.reduceat(block, axis[:-1] - axis[0], axis=index, dtype=np.float64)
                block /= np.maximum(np.diff(axis), 1).reshape(-1, *[1] * (coarse.ndim - index - 1))
        place = tuple(slice(start, start + size) for start, size in zip(starts, block.shape, strict=True))
        coarse[place] = (block if coarse.dtype.kind == "f" else np.rint(block)).astype(coarse.dtype)


def _afresh(picture: Picture) -> Source:
    """Version 0.5, with levels of half the size until one chunk holds a plane."""
    letters, stored = picture.layout.axes, picture.layout.from_planes(picture.planes)
    scales = [picture.spacing.along(letter) for letter in letters]
    axes = [
        {"name": letter.lower(), "type": _KINDS[letter], **({"unit": _UNITS[scale.unit]} if scale.unit else {})}
        for letter, scale in zip(letters, scales, strict=True)
    ]
    names, datasets, levels = list(letters.lower()), list[dict[str, Any]](), list[Any]()
    while not levels or max(levels[-1].shape[-2:]) > _CHUNK_SIDE:
        factors = [2 ** len(levels) if axis in "YX" else 1 for axis in letters]
        shape = [-(-size // factor) for size, factor in zip(stored.shape, factors, strict=True)]
        chunks = [min(size, _CHUNK_SIDE) if axis in "YX" else 1 for axis, size in zip(letters, shape, strict=True)]
        steps = [(scale.step or 1.0) * factor for scale, factor in zip(scales, factors, strict=True)]
        transforms = _transforms(steps, [scale.origin for scale in scales])
        datasets.append({"path": str(len(levels)), "coordinateTransformations": transforms})
        levels.append(
            zarr.create_array({}, shape=shape, chunks=tuple(chunks), dtype=stored.dtype, dimension_names=names)
        )
    ome = {"version": "0.5", "multiscales": [{"name": "image", "axes": axes, "datasets": datasets}]}
    return Source(None, "", {"ome": ome}, tuple(levels))
