"""Finding a TIFF file's image pages, checking that all are there, and naming their axes."""

import math
import re
import struct
from collections.abc import Sequence
from functools import partial
from itertools import islice, pairwise

from tifffile import COMPRESSION, PHOTOMETRIC, TiffFile, TiffPage

from frameden.errors import InputError
from frameden.images.codecs.jpeg_scans import check_scans
from frameden.images.codecs.tiff import tags
from frameden.images.layout import Layout
from frameden.images.limits import MAX_PAGES, check_size
from frameden.images.signatures import CAMERA_RAW

_TRUNCATED = "the TIFF data are truncated"
_DNG_VERSION, _OF_KODAK_RAW, _OF_A_SENSOR = 50706, (33424, 65024), (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_JPEG_2000 = (33003, 33004, 33005, 34712)
_MOST_BELOW = 32


def image_pages(tiff: TiffFile) -> list[TiffPage]:
    """All pages but thumbnails, overviews and masks."""
    everything = [page.aspage() for page in islice(tiff.pages, MAX_PAGES + 1)]
    if len(everything) > MAX_PAGES:
        raise InputError(f"it has more than {MAX_PAGES:,} pages, which is the limit")
    if everything:
        _check_primary(everything)
    if not everything or _chain_is_cut(tiff):
        raise InputError(_TRUNCATED)
    pages = [page for page in everything if not (page.is_reduced or page.is_mask)] or everything
    first = pages[0]
    size = tiff.filehandle.size
    check_size(len(pages), *first.shaped, within=None if _may_be_sparse(first) else size)
    for page in pages:
        if (page.shape, page.dtype, page.photometric) != (first.shape, first.dtype, first.photometric):
            raise InputError(
                f"its pages are of unequal size or type (page {first.index + 1} is {_described(first)}, "
                f"page {page.index + 1} is {_described(page)}); split it into one file per size"
            )
        if page.is_tiled:
            check_size(*page.chunks, within=size, what="samples in each tile")
        _check_segments(page)
    return pages


def _check_primary(pages: Sequence[TiffPage]) -> None:
    """Cameras put a thumbnail where TIFF has its image, and the sensor's data in a directory below it."""
    first = pages[0]
    try:
        below = [page.aspage() for page in islice(first.pages or (), _MOST_BELOW)]
    except Exception:  # They are not kept, so they may be damaged.
        below = []
    kodak = "KODAK" in str(first.tags.valueof(271)).upper() and any(code in first.tags for code in _OF_KODAK_RAW)
    if kodak or _DNG_VERSION in first.tags or any(page.photometric in _OF_A_SENSOR for page in (*pages, *below)):
        raise InputError(CAMERA_RAW)
    if any(page.size > first.size for page in below):
        raise InputError(
            "its first image is only a preview of a larger one in a SubIFD; save that as a TIFF of its own"
        )


def _may_be_sparse(page: TiffPage) -> bool:
    """GDAL leaves out the blocks of a map that hold nothing but the no-data value, or zeros if there is none."""
    return any(code in page.tags for code in (tags.NODATA, *tags.GEO))


def _check_segments(page: TiffPage) -> None:
    """tifffile fills in zeros for strips and tiles that are absent, and reads on past those that are short."""
    file = page.parent.filehandle
    segments = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(segments) < math.prod(page.chunked) or max(map(sum, segments)) > file.size:
        raise InputError(_TRUNCATED)
    if not all(offset and size for offset, size in segments):
        if not _may_be_sparse(page):
            raise InputError(_TRUNCATED)
    elif page.compression == COMPRESSION.NONE and not page.is_subsampled and isinstance(page.bitspersample, int):
        if 8 * sum(page.databytecounts) < page.size * page.bitspersample:
            raise InputError(_TRUNCATED)
    elif page.compression == COMPRESSION.JPEG:
        for index, (offset, size) in enumerate(segments):
            file.seek(offset)
            check_scans(file.read(size), partial(_jpeg_segment, page, index))
    elif page.compression in _JPEG_2000:
        from frameden.images.codecs.jpeg_2000 import check_codestream  # It imports Pillow.

        for offset, size in segments:
            file.seek(offset)
            check_codestream(file.read(size))


def _jpeg_segment(page: TiffPage, index: int, content: bytes) -> object:
    return page.decode(content, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0]


def spans_files(tiff: TiffFile) -> bool:
    """Whether the OME description is about planes in other files too."""
    description = tiff.ome_metadata or ""
    return "BinaryOnly" in description or len(set(re.findall(r'FileName="[^"]*"[^>]*>\s*(urn:[^<]*)', description))) > 1


def planes_behind_one_page(tiff: TiffFile, pages: Sequence[TiffPage]) -> int:
    """ImageJ, MetaMorph and tifffile can store a whole stack behind a single directory."""
    if len(pages) > 1 and tiff.is_shaped and any(series.is_truncated for series in tiff.series):
        raise InputError("it holds several stacks behind one page each; split it into one file per stack")
    count = tiff.series[0].size // pages[0].size if len(pages) == 1 and tiff.series[0].is_truncated else 1
    check_size(count, *pages[0].shaped)
    if int((tiff.imagej_metadata or {}).get("images", 1)) > count * len(pages) * pages[0].samplesperpixel:
        raise InputError(_TRUNCATED)
    return count


def runs_of(pages: Sequence[TiffPage]) -> list[tuple[TiffPage, int]]:
    """Each first page and page count of a stack that ImageJ or tifffile would read as one run of bytes."""
    first = pages[0]
    starts = [
        index
        for index, page in enumerate(pages)
        if index == 0 or not (first.is_imagej or (first.is_shaped and not page.description))
    ]
    return [(pages[start], end - start) for start, end in pairwise([*starts, len(pages)])]


def layout_of(tiff: TiffFile, pages: Sequence[TiffPage], count: int) -> Layout:
    """The axes that the file declares if they account for its `count` pages in order, else a plain stack."""
    first = pages[0]
    plain = Layout("I" + first.axes, (count, *first.shape)) if count > 1 else Layout(first.axes, first.shape)
    if (count == 1 and not first.is_shaped) or spans_files(tiff):
        return plain
    series = tiff.series
    declared = Layout(series[0].axes, series[0].shape)
    if len(series) > 1:
        declared = Layout("I" + declared.axes, (len(series), *declared.shape))
    channels = 1 if declared.channel_axis is None else declared.shape[declared.channel_axis]
    order = [page and page.index for one in series for page in one] if tiff.is_ome else None
    fits = (
        len({(one.axes, one.shape) for one in series}) == 1
        and math.prod(declared.shape) == count * first.size
        and declared.axes.count("Y") == declared.axes.count("X") == 1
        and first.samplesperpixel in (1, channels)
        and order in (None, [page.index for page in pages])
    )
    return declared if fits else plain


def _chain_is_cut(tiff: TiffFile) -> bool:
    """tifffile stops quietly at a link that leads past the end of the file."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    return len(link) < tiff.tiff.offsetsize or struct.unpack(tiff.tiff.offsetformat, link)[0] != 0


def _described(page: TiffPage) -> str:
    return f"{page.imagewidth}x{page.imagelength}x{page.samplesperpixel} {page.dtype}"
