"""From a picture to a TIFF file."""

import os
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from tifffile import COMPRESSION, DATATYPE, EXTRASAMPLE, TIFF, TiffFile, TiffWriter

from frameden.images.codecs.tiff import tags
from frameden.images.codecs.tiff.descriptions import ome_description
from frameden.images.layout import Samples
from frameden.images.picture import Metadata, Picture

Options = dict[str, Any]

_PHOTOMETRIC = {"rgb": ("rgb", 3), "cmyk": ("separated", 4), "white-is-zero": ("miniswhite", 1)}
_CLASSIC_BYTES = 2**32 - 2**26
_LOWEST_VALID_OFFSET = 8
_WITH_PREDICTOR = (COMPRESSION.LZW, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.ZSTD, COMPRESSION.LZMA)


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    samples = picture.samples()
    stored = picture.layout.from_planes(samples)
    source = _source(picture, samples)
    texts, directories = _exif_tags(picture.metadata)
    container: Options = {"byteorder": source.byteorder, "bigtiff": source.bigtiff or stored.nbytes > _CLASSIC_BYTES}
    offset_type = DATATYPE.LONG8 if container["bigtiff"] else DATATYPE.LONG
    # By name, because tifffile drops pointer tags that are given by number.
    pointers: list[Any] = [(TIFF.TAGS[code], offset_type, 1, _LOWEST_VALID_OFFSET, True) for code in directories]
    with TiffWriter(file, ome=False, **container) as writer:
        if source.pages:
            _write_pages(writer, stored, picture, source, pointers)
        else:
            _write_afresh(writer, stored, picture, source, texts + pointers)
    if directories:
        _append_directories(file, directories)


def _source(picture: Picture, samples: Samples) -> tags.SourceTags:
    if picture.metadata.native is None:
        return tags.SourceTags(pages=(), dtype=samples.dtype, samples=samples.shape[3], page_size=samples.shape[1:3])
    source = picture.metadata.native.of_type(samples.dtype)
    if source.signed and not picture.storage:
        source = source.uncalibrated()
    # Some versions of tifffile would swap the bytes of big-endian samples before it packs them.
    return source.little_endian() if picture.bits else source


def _write_afresh(
    writer: TiffWriter, stored: Samples, picture: Picture, source: tags.SourceTags, extra: list[Any]
) -> None:
    """For a picture from another format. Only a stack needs a description of its axes."""
    axes, ome = picture.layout.axes, picture.metadata.format == "OME-TIFF"
    if ome:
        source = replace(source, samples=stored.shape[-1] if "S" in axes else 1)
    elif axes[-3:].removesuffix("S")[-2:] not in ("YX", "X") or "C" in axes:
        stored, axes = picture.stacked(), "".join(axis.letter for axis in picture.plane_axes) + "YXS"
        stored, axes = (stored, axes) if stored.shape[-1] > 1 else (stored[..., 0], axes[:-1])
    writer.write(
        np.atleast_2d(stored),
        description=ome_description(picture, stored.shape) if ome else None,
        metadata={"axes": axes} if axes.strip("YXS") and not ome else None,
        resolution=picture.metadata.dpi,
        extratags=_portable_tags(picture.metadata) + extra,
        **_encoding(picture, source),
    )


def _write_pages(
    writer: TiffWriter, stored: Samples, picture: Picture, source: tags.SourceTags, pointers: list[Any]
) -> None:
    pages = stored.reshape(-1, *source.page_shape)
    runs = np.split(pages, np.cumsum([page.count for page in source.pages])[:-1])
    for index, (run, page) in enumerate(zip(runs, source.pages, strict=True)):
        options = _encoding(picture, source)
        copied = [_writable(tag, source.byteorder) for tag in page.tags]
        table = next((tag for tag in copied if tag[0] == tags.COLOUR_MAP), None)
        if table and picture.colour in ("grey", "bands") and source.dtype == np.uint8 and source.samples == 1:
            copied.remove(table)
            options.update(
                photometric="palette", colormap=np.frombuffer(table[3], source.byteorder + "u2").reshape(3, -1)
            )
        if page.resolution:
            options.update(resolution=page.resolution, resolutionunit=page.resolution_unit)
        extra = copied + _portable_tags(picture.metadata) + (pointers if index == 0 else [])
        writer.write(run, metadata=None, extratags=extra, truncate=source.truncated, **options)


def _writable(tag: tags.Tag, byteorder: str) -> tags.Tag:
    """tifffile miscounts rationals that are given as bytes."""
    if tag[1] not in (DATATYPE.RATIONAL, DATATYPE.SRATIONAL):
        return tag
    return *tag[:3], np.frombuffer(tag[3], byteorder + TIFF.DATA_FORMATS[tag[1]][-1]).tolist(), tag[4]


def _encoding(picture: Picture, source: tags.SourceTags) -> Options:
    photometric, colours = _PHOTOMETRIC.get(picture.colour, ("minisblack", 1))
    if source.samples < colours:
        photometric, colours = "minisblack", 1
    alpha_at = picture.alpha.positions if picture.alpha else ()
    alpha = EXTRASAMPLE.ASSOCALPHA if picture.alpha and picture.alpha.premultiplied else EXTRASAMPLE.UNASSALPHA
    extra = [alpha if index in alpha_at else EXTRASAMPLE.UNSPECIFIED for index in range(colours, source.samples)]
    # tifffile cannot compress samples that are packed to fewer bits than their type.
    compression = COMPRESSION.NONE if picture.bits else source.compression
    predictable = source.dtype.kind == "f" or source.dtype.itemsize < 8
    return {
        "photometric": photometric,
        "extrasamples": extra or None,
        "planarconfig": None if source.samples == 1 else "separate" if source.planar else "contig",
        "volumetric": source.depth > 1,
        "tile": source.tile,
        "bitspersample": picture.bits,
        "compression": compression,
        "predictor": source.predictor and predictable and compression in _WITH_PREDICTOR,
        "software": False,
        "maxworkers": 1,
    }


def _portable_tags(metadata: Metadata) -> list[Any]:
    nodata = None if metadata.nodata is None else f"{metadata.nodata:.17g}".encode()
    values = [(tags.ICC, DATATYPE.UNDEFINED, metadata.icc), (tags.XMP, DATATYPE.BYTE, metadata.xmp)]
    values.append((tags.NODATA, DATATYPE.ASCII, nodata))
    return [(code, datatype, None, value, False) for code, datatype, value in values if value]


def _exif_tags(metadata: Metadata) -> tuple[list[tags.Tag], dict[int, dict[int, Any]]]:
    if not metadata.exif:
        return [], {}
    from frameden.images import exif  # Pillow is imported only for files that need it.

    texts, directories = exif.tags_of(metadata.exif)
    # Pillow reads text as Latin-1, so this gives back the bytes that were stored.
    stored = {code: text.encode("latin-1", "replace") for code, text in texts.items()}
    return [(code, DATATYPE.ASCII, None, text, True) for code, text in stored.items()], directories


def _append_directories(file: BinaryIO, directories: dict[int, dict[int, Any]]) -> None:
    """tifffile writes no EXIF directories, so Pillow's go at the end, and the first page is pointed at them."""
    from frameden.images.exif import new_directory

    file.seek(0)
    with TiffFile(file) as tiff:
        for code, entries in directories.items():
            directory = new_directory(tiff.byteorder, tiff.is_bigtiff, code)
            directory.update(entries)
            file.write(bytes(file.seek(0, os.SEEK_END) % 2))
            offset = file.tell()
            file.write(directory.tobytes(offset))
            # Newer versions of tifffile would erase what the placeholder points at, which is the first page.
            tiff.pages.first.tags[code].overwrite(offset, erase=False)
