"""An OME-Zarr image on disk: its axes, its levels, and any part of its finest one."""

import filecmp
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from frameden.errors import InputError
from frameden.images.layout import Layout
from frameden.images.limits import MAX_SAMPLES, check_size
from frameden.images.marks import ZARR_KEY
from frameden.images.picture import Metadata, Picture, listed, picture_from_stored
from frameden.images.spacing import Scale, Spacing

Region = tuple[slice, ...]

_NAMED_AXES = {"t": "T", "c": "C", "z": "Z", "y": "Y", "x": "X"}
_ZARR_METADATA = re.compile(r"zarr\.json|\.z(group|array|attrs|metadata)")
_CHUNK = re.compile(r"(c|\d+)(\.\d+)*")
_LEAST_SHARE_STORED = 1e-3
_DEEPEST_LABELS = 3


@dataclass(frozen=True)
class Source:
    root: Path | None
    """Where the files to be copied are, such as labels; None if there are none."""
    inner: str
    """The image's group within the root."""
    attributes: dict[str, Any]
    levels: tuple[Any, ...]
    """zarr's arrays, finest first."""

    @property
    def ome(self) -> dict[str, Any]:
        """Version 0.5 put everything under one key."""
        return self.attributes.get("ome", self.attributes)

    @property
    def multiscale(self) -> dict[str, Any]:
        return self.ome["multiscales"][0]

    def scale(self, level: int) -> list[float]:
        return _transform(self.multiscale["datasets"][level], "scale", self.levels[level].ndim)

    def translation(self, level: int) -> list[float]:
        return _transform(self.multiscale["datasets"][level], "translation", self.levels[level].ndim)

    def files_beside_the_pixels(self) -> Iterator[Path]:
        """Relative to the root. A link to a folder counts as a file."""
        if self.root is None:
            return
        datasets = (one for multiscale in self.ome["multiscales"] for one in multiscale["datasets"])
        levels = {self.root / self.inner / dataset["path"] for dataset in datasets}
        for parent, folders, names in os.walk(self.root):
            folders[:] = [name for name in folders if Path(parent, name) not in levels]
            links = (name for name in folders if os.path.islink(Path(parent, name)))
            yield from (Path(parent, name).relative_to(self.root) for name in (*names, *links))


class Store:
    def __init__(self, path: Path) -> None:
        group, inner = _image_group(path)
        source = Source(path, inner, group.attrs.asdict(), ())
        levels = tuple(group[dataset["path"]] for dataset in source.multiscale["datasets"])
        self.source = replace(source, levels=levels)
        self.layout = Layout(_letters(source.multiscale, levels[0].ndim), levels[0].shape)
        self._warnings = _check_chunks(levels[0])
        attributes = {*source.attributes, *source.ome} - {"ome", "version", "multiscales"}
        own = {dataset["path"].split("/")[0] for dataset in source.multiscale["datasets"]}
        entries = (name for name in os.listdir(path / inner) if name not in own and not _is_of_an_array(name))
        self._contents = listed("OME-Zarr entries", sorted({*attributes, *entries} - {ZARR_KEY}))
        if len(source.ome["multiscales"]) > 1:
            self._warnings += ("only the first of the OME-Zarr's multiscale images is denoised and kept",)

    def picture(self, region: Region = ()) -> Picture:
        finest = self.source.levels[0]
        lengths = (len(range(size)[part]) for size, part in zip(finest.shape, region, strict=False))
        check_size(*(lengths if region else finest.shape))
        stored = finest[region]
        metadata = Metadata(format="OME-Zarr", native=self.source, native_names=self._contents)
        picture = picture_from_stored(stored, Layout(self.layout.axes, stored.shape), metadata)
        return replace(picture, spacing=self._spacing(), warnings=self._warnings)

    def _spacing(self) -> Spacing:
        multiscale, letters = self.source.multiscale, self.layout.axes
        axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in multiscale.get("axes") or letters]
        # The standard advises z, y, x, but allows any order.
        names = {letter: str(axis.get("name")).upper() for letter, axis in zip(letters, axes, strict=True)}
        space = {letter: name for letter, name in names.items() if letter in "ZYX"}
        kinds = space if set(space) == set(space.values()) else {}
        factor, shift = (np.array(_transform(multiscale, key, len(letters))) for key in ("scale", "translation"))
        steps, origins = factor * self.source.scale(0), factor * self.source.translation(0) + shift
        scales = {
            letter: Scale.of(step, axis.get("unit"), origin, kinds.get(letter, ""))
            for letter, axis, step, origin in zip(letters, axes, steps, origins, strict=True)
            if letter in "TZYX"
        }
        return Spacing.of(scales)


def geometry_only(native: Source) -> Source:
    ome = {key: value for key, value in native.ome.items() if key in ("version", "multiscales")}
    return Source(None, "", {"ome": ome} if "ome" in native.attributes else ome, native.levels)


def may_replace(folder: Path, native: Source | None) -> bool:
    """An image whose levels hold only chunks, and whose other files, such as labels, the input has too."""
    try:
        old = Store(folder).source
        own = {Path(), Path(old.inner)}
        for dataset in old.multiscale["datasets"]:
            own |= set(Path(old.inner, dataset["path"]).parents)
            if not all(_is_of_an_array(path.name) for path in (folder / old.inner / dataset["path"]).rglob("*")):
                return False
        return len(old.ome["multiscales"]) == 1 and all(
            (path.parent in own and _ZARR_METADATA.fullmatch(path.name))
            or os.path.islink(folder / path)
            or (native and native.root and filecmp.cmp(folder / path, native.root / path, shallow=False))
            for path in old.files_beside_the_pixels()
        )
    except Exception:  # Whatever cannot be read is not plainly an image.
        return False


def _is_of_an_array(name: str) -> bool:
    return bool(_CHUNK.fullmatch(name) or _ZARR_METADATA.fullmatch(name))


def _image_group(path: Path) -> tuple[Any, str]:
    root: Any = zarr.open(str(path.absolute()), mode="r", use_consolidated=False)
    ome = {} if isinstance(root, zarr.Array) else root.attrs.get("ome", root.attrs)
    if "image-label" in ome or _is_listed_as_labels(path.resolve()):
        raise InputError("it holds the labels of regions, not intensities")
    if "multiscales" in ome:
        return root, ""
    if "plate" in ome or "well" in ome or ("bioformats2raw.layout" in ome and "1" in root):
        raise InputError("it holds several images; name one of the folders inside it")
    if "bioformats2raw.layout" in ome:
        return _image_group(path / "0")[0], "0"
    raise InputError("it is Zarr without OME's `multiscales`, so that its axes are not known")


def _is_listed_as_labels(path: Path) -> bool:
    """The group above lists its label images, which need not say so themselves."""
    for parent in path.parents[:_DEEPEST_LABELS]:
        with suppress(Exception):  # It is no group, or not one that says anything of this image.
            attributes: Any = zarr.open_group(str(parent), mode="r", use_consolidated=False).attrs
            if path.relative_to(parent).as_posix() in list(attributes.get("ome", attributes)["labels"]):
                return True
    return False


def _letters(multiscale: dict[str, Any], count: int) -> str:
    """The last two axes are rows and columns. Before version 0.3 there were always the same five."""
    letters = ""
    for axis in multiscale.get("axes") or list(_NAMED_AXES)[-count:]:
        name, kind = (axis, None) if isinstance(axis, str) else (axis.get("name", ""), axis.get("type"))
        letter = {"time": "T", "channel": "C", "space": "Z"}.get(kind or "") or _NAMED_AXES.get(name.lower(), "Q")
        if len(letters) >= count - 2 and letter in "TC":
            raise InputError("its last two axes are not of space, as OME-Zarr requires; transpose it")
        letters += "Q" if letter in letters + "YX" else letter
    if len(letters) != count:
        raise InputError("it is damaged: its axes do not match its array")
    return letters[:-2] + "YX"


def _transform(described: dict[str, Any], kind: str, count: int) -> list[float]:
    found = (one.get(kind) for one in described.get("coordinateTransformations") or ())
    return [float(number) for number in next(filter(None, found), [kind == "scale"] * count)]


def _check_chunks(finest: Any) -> tuple[str, ...]:
    """Writers leave out chunks that hold only the fill value, so an absent one cannot be told from a lost one."""
    check_size(*(finest.shards or finest.chunks))
    check_size(*finest.shape[-2:])
    pieces = math.prod(
        -(-size // step) for size, step in zip(finest.shape, finest.shards or finest.chunks, strict=True)
    )
    folder = Path(finest.store.root, finest.path)
    stored = sum(bool(_CHUNK.fullmatch(name)) for _, _, names in os.walk(folder, followlinks=True) for name in names)
    if math.prod(finest.shape) > MAX_SAMPLES and stored < _LEAST_SHARE_STORED * pieces:
        size = " x ".join(str(side) for side in finest.shape if side != 1)
        raise InputError(f"it claims {size} samples, but only {stored:,} of its {pieces:,} chunks are there")
    if not stored:
        raise InputError("it has no pixels: none of its chunks is there")
    absent = f"{pieces - stored:,} of its {pieces:,} chunks are absent, and are read as {finest.fill_value}"
    return (absent,) if stored < pieces else ()
