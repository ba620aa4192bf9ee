"""From a picture to a TIFF file."""

import os
from typing import Any, BinaryIO

import numpy as np
from tifffile import COMPRESSION, DATATYPE, EXTRASAMPLE, TIFF, TiffFile, TiffWriter

from frameden.images.layout import Samples
from frameden.images.picture import Metadata, Picture
from frameden.images.tiff import tags

_PHOTOMETRIC = {"rgb": ("rgb", 3), "cmyk": ("separated", 4), "white-is-zero": ("miniswhite", 1)}
_CLASSIC_BYTES = 2**32 - 2**26
_PLACEHOLDER = 8  # The lowest offset that tifffile takes for valid.
_WITH_PREDICTOR = (COMPRESSION.LZW, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.ZSTD, COMPRESSION.LZMA)


def write(file: BinaryIO, picture: Picture, format_name: str) -> None:
    samples = picture.samples()
    stored = picture.layout.from_planes(samples)
    source = (picture.metadata.native or _plain_source(samples)).of_type(samples.dtype)
    if picture.bits:
        source = source.little_endian()  # tifffile would swap the bytes of big-endian samples before it packs them.
    texts, directories = _exif_tags(picture.metadata)
    options = _encoding(picture, source)
    # By name, because tifffile drops pointer tags that are given by number.
    shared = _portable_tags(picture.metadata) + [
        (TIFF.TAGS[code], DATATYPE.LONG, 1, _PLACEHOLDER, True) for code in directories
    ]
    bigtiff = source.bigtiff or stored.nbytes > _CLASSIC_BYTES
    with TiffWriter(file, byteorder=source.byteorder, bigtiff=bigtiff, ome=False) as writer:  # type: ignore[arg-type]
        if picture.metadata.native is None:
            shared += [
                (code, DATATYPE.ASCII, None, text.encode(errors="replace"), True) for code, text in texts.items()
            ]
            axes = {"axes": picture.layout.axes} if len(samples) > 1 or stored.ndim > 3 else None
            resolution = {"resolution": picture.metadata.dpi} if picture.metadata.dpi else {}
            writer.write(np.atleast_2d(stored), metadata=axes, extratags=shared, **resolution, **options)
        else:
            _write_pages(writer, _as_pages(stored, source), source, shared, options)
    if directories:
        _append_directories(file, directories)


def _plain_source(samples: Samples) -> tags.Source:
    return tags.Source(pages=(), dtype=samples.dtype, samples=samples.shape[3], page_size=samples.shape[1:3])


def _as_pages(stored: Samples, source: tags.Source) -> Samples:
    rows, columns = source.page_size
    shape = (source.depth, rows, columns) if source.depth > 1 else (rows, columns)
    if source.samples > 1:
        shape = (source.samples, *shape) if source.planar else (*shape, source.samples)
    return stored.reshape(-1, *shape)


def _write_pages(
    writer: TiffWriter, pages: Samples, source: tags.Source, shared: list[Any], options: dict[str, Any]
) -> None:
    runs = [pages if len(pages) > 1 else pages[0]] if len(source.pages) == 1 else list(pages)
    for index, (run, page) in enumerate(zip(runs, source.pages, strict=True)):
        own = {"colormap": None, "resolution": page.resolution}
        own["resolutionunit"] = page.resolution_unit if page.resolution else None
        copied = [_writable(tag, source.byteorder) for tag in page.tags]
        table = next((tag for tag in copied if tag[0] == tags.COLOUR_MAP), None)
        if table and options["photometric"] == "minisblack" and pages.dtype == np.uint8 and source.samples == 1:
            copied.remove(table)
            own |= {
                "photometric": "palette",
                "colormap": np.frombuffer(table[3], source.byteorder + "u2").reshape(3, -1),
            }
        # EXIF belongs to the first page, and the pointers to it are filled in afterwards.
        extra = [tag for tag in shared if index == 0 or isinstance(tag[0], int)]
        writer.write(run, metadata=None, extratags=copied + extra, truncate=source.truncated, **options | own)


def _writable(tag: tags.Tag, byteorder: str) -> tags.Tag:
    """tifffile miscounts rationals that are given as bytes."""
    if tag[1] not in (DATATYPE.RATIONAL, DATATYPE.SRATIONAL):
        return tag
    return *tag[:3], np.frombuffer(tag[3], byteorder + TIFF.DATA_FORMATS[tag[1]][-1]).tolist(), True


def _encoding(picture: Picture, source: tags.Source) -> dict[str, Any]:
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


def _exif_tags(metadata: Metadata) -> tuple[dict[int, str], dict[int, dict[int, Any]]]:
    if not metadata.exif:
        return {}, {}
    from frameden.images import exif  # Pillow is imported only for files that need it.

    return exif.tags_of(metadata.exif)


def _append_directories(file: BinaryIO, directories: dict[int, dict[int, Any]]) -> None:
    """tifffile writes no EXIF directories, so Pillow's go at the end, and the first page is pointed at them."""
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    file.seek(0)
    with TiffFile(file) as tiff:
        prefix = b"II" if tiff.byteorder == "<" else b"MM"
        # Pillow looks for BigTIFF's mark in the third byte, whatever the byte order.
        header = b"II+\0" + bytes(12) if tiff.is_bigtiff else b"II*\0" + bytes(4)
        for code, entries in directories.items():
            directory = ImageFileDirectory_v2(header, prefix=prefix, group=code)
            directory.update(entries)
            file.write(bytes(file.seek(0, os.SEEK_END) % 2))
            offset = file.tell()
            file.write(directory.tobytes(offset))
            tiff.pages.first.tags[code].overwrite(offset)
