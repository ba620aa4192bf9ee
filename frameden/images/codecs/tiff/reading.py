"""From a TIFF file to a picture."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, RESUNIT, TiffFile, TiffPage, TiffTag

from frameden.errors import InputError
from frameden.images.codecs.tiff import tags
from frameden.images.codecs.tiff.descriptions import SIGNED_SHIFT, is_signed, other_contents, spacing_of
from frameden.images.codecs.tiff.pages import image_pages, layout_of, planes_behind_one_page, runs_of, spans_files
from frameden.images.layout import Layout, Samples, valid_orientation
from frameden.images.picture import Alpha, Colour, Metadata, Picture, listed, split_samples, stretched_to_bytes
from frameden.images.storage import Storage

_COLOURS: dict[int, Colour] = {
    PHOTOMETRIC.MINISWHITE: "white-is-zero",
    PHOTOMETRIC.MINISBLACK: "grey",
    PHOTOMETRIC.PALETTE: "grey",
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
}
_LOSSLESS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD, COMPRESSION.LZMA)
_UNITS_PER_INCH: dict[int, float] = {RESUNIT.INCH: 1.0, RESUNIT.CENTIMETER: 2.54}
_EXIF_POINTERS = (34665, 34853)
_CREDITS = (271, 272, 315, 33432)  # Make, model, artist and copyright, which other formats keep in EXIF.
_DATE = 306
# With the name of the program that wrote the old file, which is not true of a new one.
_NAMED_OR_CARRIED = {tags.DESCRIPTION, tags.ORIENTATION, tags.COLOUR_MAP, 305, 33723, 42112, 50838, 50839}
_LARGEST_RAMP_STEP = 8


def read(path: Path) -> Picture:
    # Readers of vendors' formats rearrange pages and open other files; here each page is taken as it stands.
    with TiffFile(path, is_lsm=False, is_scanimage=False, is_mmstack=False, is_ndtiff=False) as tiff:
        pages = image_pages(tiff)
        first = pages[0]
        colour = _colour(first)
        behind = 1 if spans_files(tiff) else planes_behind_one_page(tiff, pages)
        layout = layout_of(tiff, pages, len(pages) * behind)
        metadata = _metadata(tiff, pages, behind)
        metadata = replace(metadata, unkept=_unkept(tiff, pages, metadata))
        stored = tiff.series[0].asarray() if behind > 1 else _decoded(pages)
        if first.photometric == PHOTOMETRIC.PALETTE and not _shows_intensities(first):
            picture = _from_palette(stored, pages, layout, metadata)
        else:
            picture = _from_samples(stored, first, layout, colour, metadata)
        if metadata.native.signed:
            storage = Storage.of(picture.planes.dtype, (1.0, SIGNED_SHIFT))
            picture = replace(picture, planes=storage.values(picture.planes), storage=storage)
        return replace(picture, spacing=spacing_of(tiff))


def _colour(page: TiffPage) -> Colour:
    if page.dtype is None or isinstance(page.bitspersample, tuple):
        raise InputError(f"TIFF samples of {page.bitspersample} bits in this format are not supported")
    jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG) and page.planarconfig == PLANARCONFIG.CONTIG
    if page.photometric == PHOTOMETRIC.YCBCR and jpeg:
        return "rgb"  # The JPEG decoder converts it.
    if 262 not in page.tags:
        return "grey"
    if page.photometric not in _COLOURS:
        name = getattr(page.photometric, "name", page.photometric)
        raise InputError(f"the TIFF colour model {name} is not supported; convert it to grey, RGB or CMYK")
    return _COLOURS[page.photometric]


def _decoded(pages: Sequence[TiffPage]) -> Samples:
    stored = np.empty((len(pages), *pages[0].shape), pages[0].dtype)
    for index, page in enumerate(pages):
        stored[index] = page.asarray(maxworkers=1)
    return stored


def _alpha_positions(page: TiffPage) -> tuple[int, ...]:
    start = page.samplesperpixel - len(page.extrasamples)
    return tuple(start + index for index, kind in enumerate(page.extrasamples) if kind and start + index > 0)


def _from_samples(stored: Samples, page: TiffPage, layout: Layout, colour: Colour, metadata: Metadata) -> Picture:
    bits = page.bitspersample
    if bits < 8:
        stretch = 255 / (2**bits - 1)
        stored = stretched_to_bytes(stored.view(np.uint8), 2**bits - 1)
        nodata = None if metadata.nodata is None else round(metadata.nodata * stretch)
        metadata = replace(metadata, nodata=nodata, native=metadata.native.in_other_units().of_type(stored.dtype))
    positions = _alpha_positions(page)
    planes, opacity = split_samples(stored, layout, metadata.orientation, positions)
    alpha = None if opacity is None else Alpha(opacity, positions, EXTRASAMPLE.ASSOCALPHA in page.extrasamples)
    packed = planes.dtype.kind == "u" and 8 < bits < 8 * planes.dtype.itemsize
    if colour == "grey" and planes.shape[3] > 1:
        colour = "bands"
    return Picture(planes, layout, colour, alpha, bits if packed else None, metadata)


def _palette(page: TiffPage) -> Samples:
    """Shaped (entries, 3), at 8 bits. Some writers put 8-bit values in the 16-bit table."""
    table = np.asarray(page.colormap).T
    return (table >> 8 if table.max() > 255 else table).astype(np.uint8)


def _shows_intensities(page: TiffPage) -> bool:
    """ImageJ stores measurements with a smooth look-up table for display; those are not colour indices."""
    steps = np.abs(np.diff(_palette(page).astype(int), axis=0))
    return page.is_imagej and page.bitspersample == 8 and bool(np.percentile(steps, 98) <= _LARGEST_RAMP_STEP)


def _from_palette(stored: Samples, pages: Sequence[TiffPage], layout: Layout, metadata: Metadata) -> Picture:
    stored = stored.view(np.uint8) if stored.dtype == bool else stored
    count = stored.size // pages[0].size
    page_layout = Layout("I" + pages[0].axes, (count, *pages[0].shape))
    indices, opacity = split_samples(stored, page_layout, metadata.orientation, _alpha_positions(pages[0]))
    planes = np.stack([_palette(pages[i % len(pages)])[plane[..., 0]] for i, plane in enumerate(indices)])
    if opacity is not None:
        opacity = np.rint(opacity[..., :1] * (255 / (2 ** pages[0].bitspersample - 1))).astype(np.uint8)
    elif metadata.nodata is not None:
        opacity = np.where(indices == metadata.nodata, 0, 255).astype(np.uint8)
    shape = (*planes.shape[:3], 3 if opacity is None else 4)
    layout = Layout("IYXS", shape) if len(planes) > 1 else Layout("YXS", shape[1:])
    source = replace(metadata.native.in_other_units().without_axes(), samples=shape[3], planar=False, depth=1)
    metadata = replace(metadata, nodata=None, native=source.of_type(planes.dtype))
    return Picture(planes, layout, "rgb", None if opacity is None else Alpha(opacity, (3,)), metadata=metadata)


def _metadata(tiff: TiffFile, pages: Sequence[TiffPage], behind: int) -> Metadata:
    first = pages[0]
    source = _source(tiff, pages, behind)
    codes = set(first.tags.keys())
    names = {
        "GeoTIFF tags": codes & tags.GEO,
        "GDAL metadata": 42112 in codes,
        "IPTC": 33723 in codes,
        "colour look-up table": first.is_imagej and tags.COLOUR_MAP in codes,
        "TIFF description": any(tag[0] == tags.DESCRIPTION for tag in source.without_axes().pages[0].tags),
        "pixel aspect ratio": not (first.is_imagej or _dpi(source.pages[0])) and len(set(first.resolution)) > 1,
    }
    has_exif = codes & {*_EXIF_POINTERS, *_CREDITS}
    named = tags.GEO | _NAMED_OR_CARRIED | ({*_CREDITS, _DATE} if has_exif else set())
    others = (tag.name for page in pages for tag in page.tags if tag.code in tags.COPIED and tag.code not in named)
    return Metadata(
        icc=_raw(first, first.tags.get(tags.ICC)) or None,
        exif=_exif(tiff, first) if has_exif else None,
        xmp=_raw(first, first.tags.get(tags.XMP)) or None,
        dpi=_dpi(source.pages[0]),
        nodata=_nodata(first),
        orientation=valid_orientation(first.tags.valueof(tags.ORIENTATION)),
        format="TIFF",
        native=source,
        native_names=(
            *(name for name, present in names.items() if present),
            *(() if _ome_is_lost(tiff, pages) else other_contents(tiff)),
            *listed("TIFF tags", others),
        ),
    )


def _source(tiff: TiffFile, pages: Sequence[TiffPage], behind: int) -> tags.SourceTags:
    first = pages[0]
    source = tags.SourceTags(
        pages=tuple(_page(page, count * behind) for page, count in runs_of(pages)),
        dtype=np.dtype(first.dtype),
        samples=first.samplesperpixel,
        page_size=(first.imagelength, first.imagewidth),
        byteorder=tiff.byteorder,
        bigtiff=tiff.is_bigtiff,
        planar=first.planarconfig == PLANARCONFIG.SEPARATE,
        depth=first.imagedepth,
        tile=first.tile if first.tile and not any(side % 16 for side in first.tile[-2:]) else None,
        compression=first.compression if first.compression in _LOSSLESS else COMPRESSION.ADOBE_DEFLATE,
        predictor=first.predictor != 1,
        truncated=behind > 1 and (first.is_imagej or first.is_shaped),
        signed=is_signed(tiff),
    )
    return source.without_axes() if _ome_is_lost(tiff, pages) else source.self_contained()


def _ome_is_lost(tiff: TiffFile, pages: Sequence[TiffPage]) -> bool:
    renumbered = tiff.is_ome and [page.index for page in pages] != list(range(len(pages)))
    return renumbered or spans_files(tiff)


def _page(page: TiffPage, count: int) -> tags.Page:
    copied = tuple(
        (tag.code, tag.dtype, tag.count, _raw(page, tag), tag.code in tags.FIRST_OF_RUN_ONLY)
        for tag in page.tags
        if tag.code in tags.COPIED
    )
    across, down = page.tags.valueof(282), page.tags.valueof(283)
    valid = all(isinstance(ratio, tuple) and len(ratio) == 2 and min(ratio) > 0 for ratio in (across, down))
    unit = page.tags.valueof(296, RESUNIT.INCH)
    return tags.Page(count, copied, (across, down) if valid else None, unit if unit in list(RESUNIT) else RESUNIT.NONE)


def _raw(page: TiffPage, tag: TiffTag | None) -> bytes:
    """The value as it is stored; tifffile's own is decoded and trimmed."""
    if tag is None:
        return b""
    page.parent.filehandle.seek(tag.valueoffset)
    return page.parent.filehandle.read(tag.valuebytecount)


def _exif(tiff: TiffFile, page: TiffPage) -> bytes | None:
    from frameden.images import exif  # Pillow is imported only for files that need it.

    with open(tiff.filehandle.path, "rb") as file:
        return exif.block_of_tiff(file, page.offset, tiff.byteorder, tiff.is_bigtiff)


def _dpi(page: tags.Page) -> tuple[float, float] | None:
    if page.resolution is None or page.resolution_unit not in _UNITS_PER_INCH:
        return None
    across, down = (_UNITS_PER_INCH[page.resolution_unit] * top / bottom for top, bottom in page.resolution)
    return across, down


def _nodata(page: TiffPage) -> float | None:
    """As the file's type rounds it, so that comparing for equality finds it."""
    try:
        value = float(str(page.tags.valueof(tags.NODATA)).replace(",", "."))
    except ValueError:
        return None
    dtype = np.dtype(page.dtype)
    if dtype.kind != "f":
        return value if value.is_integer() else None
    largest = float(np.finfo(dtype).max)
    return float(dtype.type(min(max(value, -largest), largest))) if math.isfinite(value) else value


def _unkept(tiff: TiffFile, pages: Sequence[TiffPage], metadata: Metadata) -> tuple[str, ...]:
    known = tags.COPIED | tags.REWRITTEN
    private = (tag.name for page in pages for tag in page.tags if tag.code not in known)
    parts = {
        "thumbnails, overviews and masks": len(pages) < len(tiff.pages) or pages[0].subifds,
        "OME description (it does not match this file's pages one for one)": _ome_is_lost(tiff, pages),
        "EXIF (it cannot be read)": _EXIF_POINTERS[0] in pages[0].tags and not metadata.exif,
    }
    return *(name for name, present in parts.items() if present), *listed("private TIFF tags", private)
