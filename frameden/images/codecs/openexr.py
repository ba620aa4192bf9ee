"""OpenEXR, through its own binding. The colours of one part are denoised; other channels and parts are given back."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import OpenEXR

from frameden.errors import InputError
from frameden.images.layout import Layout, Samples
from frameden.images.limits import check_size
from frameden.images.picture import LINEAR, Metadata, Picture, listed, picture_from_stored
from frameden.images.quiet import muted_output

_LOSSLESS = ("NO", "RLE", "ZIPS", "ZIP", "PIZ", "HTJ2K256", "HTJ2K32", "ZSTD")
_OF_THE_OLD_ENCODING = ("channels", "chunkCount", "preview")
_OF_THE_ENCODING = ("compression", "lineOrder", "type", "tiles", "version", "displayWindow")
_DEFAULTS = {"pixelAspectRatio": 1, "screenWindowCenter": 0, "screenWindowWidth": 1}
_REC_709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)
_FINISHED_PASS = re.compile(r"combined|beauty|^(rgba?|c)?\.?$", re.IGNORECASE)
_FLAT = (OpenEXR.scanlineimage, OpenEXR.tiledimage)


class _Part(NamedTuple):
    header: dict[str, Any]
    channels: dict[str, Samples]


class _Source(NamedTuple):
    parts: tuple[_Part, ...]
    """Without the channels that the picture has."""
    denoised: int
    names: tuple[str, ...]
    """Of the picture's channels, and then of its alpha."""


def read(path: Path) -> Picture:
    # The library prints its complaints, and leaves out a part that it could not read.
    with muted_output(), path.open("rb") as file:
        headers = [part.header for part in OpenEXR.File(file, header_only=True).parts]
        _check(headers, path.stat().st_size)
        file.seek(0)
        parts = [_part(part) for part in OpenEXR.File(file, separate_channels=True).parts]
    if len(parts) < len(headers) or not all(part.channels for part in parts):
        raise InputError("the OpenEXR data are truncated or damaged")
    index, colours = _colours(parts)
    channels = parts[index].channels
    colours = colours or [name for name, pixels in channels.items() if pixels.dtype.kind == "f" and name != "A"]
    if not colours:
        raise InputError("it holds only identifiers or opacity, and no intensities")
    opacity = colours[0].rpartition(".")[0] + ".A" if "." in colours[0] else "A"
    alpha = opacity in channels and channels[opacity].dtype == channels[colours[0]].dtype and opacity not in colours
    names = (*colours, *([opacity] if alpha else []))
    stored = np.stack([channels.pop(name) for name in names], axis=-1)
    others = len(parts) > 1 or bool(channels)
    header = parts[index].header
    # Only the usual primaries have a number; others are among the attributes.
    usual = np.allclose(header.get("chromaticities", _REC_709), _REC_709, atol=1e-3)
    metadata = Metadata(
        cicp=(1 if usual else 2, LINEAR),
        format="OpenEXR",
        native=_Source(tuple(parts), index, names),
        native_names=(
            *listed(
                "OpenEXR attributes", (name for name, value in header.items() if _says_something(name, value, header))
            ),
            *(("other channels and parts",) if others else ()),
        ),
        unkept=listed("OpenEXR attributes", ("preview" for header in headers if "preview" in header)),
    )
    layout = Layout("YXS", stored.shape) if len(names) > 1 else Layout("YX", stored.shape[:2])
    picture = picture_from_stored(stored, layout, metadata, alpha_at=(len(colours),) if alpha else ())
    only = f"only the channels {', '.join(colours)} are denoised; the others are copied"
    premultiplied = picture.alpha and replace(picture.alpha, premultiplied=True)
    return replace(picture, alpha=premultiplied).warned({only: others})


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    if picture.alpha and not picture.alpha.premultiplied:
        picture = replace(picture, planes=picture.planes * picture.alpha.planes[..., :1])
    samples = picture.samples()[0]
    source = picture.metadata.native or _afresh(picture)
    own = {name: np.ascontiguousarray(samples[..., index]) for index, name in enumerate(source.names)}
    parts = [
        OpenEXR.Part(dict(part.header), part.channels | (own if index == source.denoised else {}))
        for index, part in enumerate(source.parts)
    ]
    encoded = io.BytesIO()
    OpenEXR.File(parts).write(encoded)
    file.write(encoded.getbuffer())


def _check(headers: list[dict[str, Any]], size: int) -> None:
    total = 0
    for header in headers:
        (left, top), (right, bottom) = (map(int, corner) for corner in header["dataWindow"])
        shape = bottom - top + 1, right - left + 1, len(header["channels"])
        check_size(*shape, within=size)
        check_size(total := total + shape[0] * shape[1] * shape[2])
        if header.get("type", _FLAT[0]) not in _FLAT:
            raise InputError("it is a deep image, with a list of samples in each pixel; flatten it first")
        if any(channel.xSampling != 1 or channel.ySampling != 1 for channel in header["channels"]):
            raise InputError("OpenEXR with subsampled channels is not supported; convert it to RGB")


def _part(part: Any) -> _Part:
    header = {name: value for name, value in part.header.items() if name not in _OF_THE_OLD_ENCODING}
    if header["compression"].name.removesuffix("_COMPRESSION") not in _LOSSLESS:
        header["compression"] = OpenEXR.ZIP_COMPRESSION
    if "tiles" in header:
        # The binding reads and writes only the finest level.
        header["tiles"].mode = OpenEXR.ONE_LEVEL
    return _Part(header, {name: channel.pixels for name, channel in part.channels.items()})


def _says_something(name: str, value: Any, header: dict[str, Any]) -> bool:
    defaults = {**_DEFAULTS, "dataWindow": header["displayWindow"]}
    return not np.all(np.equal(value, defaults[name])) if name in defaults else name not in _OF_THE_ENCODING


def _colours(parts: list[_Part]) -> tuple[int, list[str]]:
    """The part and the channels of the unnamed layer, or else of the combined pass, or else of the first with any."""
    layers = {(index, name[: name.rfind(".") + 1]) for index, part in enumerate(parts) for name in part.channels}

    def rank(place: tuple[int, str]) -> tuple[object, ...]:
        index, layer = place
        name = layer or (parts[index].header.get("name", "") if len(parts) > 1 else "")
        return not _FINISHED_PASS.search(name), layer != "", place

    for index, layer in sorted(layers, key=rank):
        channels = parts[index].channels
        for letters in ("RGB", "Y"):
            names = [layer + letter for letter in letters]
            vector = letters == "Y" and layer + "X" in channels
            if not vector and all(name in channels and channels[name].dtype.kind == "f" for name in names):
                return index, names
    return 0, []


def _afresh(picture: Picture) -> _Source:
    count = picture.planes.shape[3]
    names = list({1: "Y", 3: "RGB"}.get(count, [f"band{index:04}" for index in range(count)]))
    for position in picture.alpha.positions if picture.alpha else ():
        names.insert(position, "A")
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    return _Source((_Part(header, {}),), 0, tuple(names))
