"""Telling formats apart where a pattern for the first bytes is not enough, and naming those that are not read."""

import re
from itertools import islice
from typing import BinaryIO

from frameden.images.limits import MAX_METADATA_BYTES
from frameden.jpeg import markers

_USUAL_HEADER_BYTES = 1 << 17
_MOST_SEGMENTS = 10_000
_TO_NIFTI, _TO_TIFF = "convert it to NIfTI", "convert it to TIFF"
CAMERA_RAW = (
    "it is camera raw, which frameden does not read; develop it first, as with darktable, RawTherapee or "
    "`dcraw_emu -6 -T FILE`, and denoise the 16-bit TIFF"
)
_RAW_START = rb"II\*\0.{4}CR\x02|.{4}ftypcrx |FUJIFILMCCD-RAW|II(U\0|R[OS]|\x1a\0\0\0HEAPCCDR)|MMOR|\0MRM|FOVb"
_RAW_NAME = r"\.(dng|cr[23w]|nef|nrw|arw|sr[2fw]|orf|raf|rw[2l]|pef|k25|kdc|dcr|erf|m[eo][fs]|mrw|3fr|fff|iiq|x3f)$"
_UNREAD = (
    (rb".{344}ni1\0|.{4}ni2\0", "half of a NIfTI pair (.hdr and .img)", "convert the pair to one .nii file"),
    (rb"(\x5c\x01\0\0|\0\0\x01\x5c).{344}", "an Analyze header", _TO_NIFTI),
    (rb"CDF[\1\2]", "netCDF or MINC 1", _TO_NIFTI + " or TIFF"),
    (rb"\x89HDF\r\n", "HDF5 (MINC 2 or Imaris, perhaps)", _TO_NIFTI + " or TIFF"),
    (rb"# === DATA DESCRIPTION FILE", "a Philips PAR header", _TO_NIFTI),
    (rb"\s*type\s*= \w+-attribute", "an AFNI header", _TO_NIFTI),
    (rb"MATRIX7", "ECAT", _TO_NIFTI),
    (rb"NRRD000", "NRRD", _TO_NIFTI),
    (rb"<\?xml.*<(!DOCTYPE )?GIFTI", "a GIFTI surface", "denoise the volume that they came from"),
    (rb"TRACK\0|mrtrix tracks", "a file of fibre tracks", "denoise the volume that they came from"),
    (rb"ZISRAWFILE", "Zeiss CZI", "convert it to OME-TIFF or OME-Zarr"),
    (rb"\xda\xce\xbe\x0a", "Nikon ND2", "convert it to OME-TIFF or OME-Zarr"),
    (rb"8BPS", "a Photoshop document", _TO_TIFF),
    (rb"#\?(RADIANCE|RGBE)", "Radiance HDR", "convert it to OpenEXR"),
    (rb"P[147Ff]\s", "PBM, PAM or PFM", _TO_TIFF),
)
_UNREAD_BY_NAME = (
    (r"\.mg[hz]", "FreeSurfer's MGH", _TO_NIFTI),
    (r"\.brik(\.gz)?", "an AFNI brick", _TO_NIFTI),
    (r"\.rec", "Philips REC, or MRC with a damaged header", _TO_NIFTI + " if it is the former"),
    (r"\.img(\.gz)?", "bare samples, as in an Analyze or NIfTI pair", "convert the pair to one .nii file"),
)


def is_jpeg_ls(file: BinaryIO) -> bool:
    return _jpeg_frame(file)[0] == markers.JPEG_LS_FRAME


def is_deep_jpeg(file: BinaryIO) -> bool:
    marker, bits = _jpeg_frame(file)
    return marker not in (0, markers.JPEG_LS_FRAME) and bits != 8


def is_heif(file: BinaryIO, brands: tuple[bytes, ...]) -> bool:
    start = file.read(256)
    listed = start[8 : int.from_bytes(start[:4])]
    return start[4:8] == b"ftyp" and any(listed[at : at + 4] in brands for at in range(0, len(listed), 4))


def is_camera_raw(start: bytes, name: str, could_be: bool) -> bool:
    """Most raw files begin as a TIFF of their thumbnail. The name counts if the content `could_be` one."""
    return bool(re.match(_RAW_START, start, re.DOTALL) or (could_be and re.search(_RAW_NAME, name.lower())))


def unread_kind(start: bytes, name: str) -> str | None:
    """Why a file is refused, if it is of a kind that is known but not read."""
    by_content = (entry[1:] for entry in _UNREAD if re.match(entry[0], start, re.DOTALL))
    by_name = (entry[1:] for entry in _UNREAD_BY_NAME if re.search(entry[0] + "$", name.lower()))
    found = next(by_content, None) or next(by_name, None)
    return found and f"it is {found[0]}, which frameden does not read; {found[1]}"


def _jpeg_frame(file: BinaryIO) -> tuple[int, int]:
    """The marker of the frame header and its precision, or zeros."""
    if (start := file.read(2)) == markers.START:
        for more in (_USUAL_HEADER_BYTES, MAX_METADATA_BYTES):
            start += file.read(more)
            for marker, body, _ in islice(markers.segments(start), _MOST_SEGMENTS):
                if marker in markers.FRAMES and body:
                    return marker, body[0]
    return 0, 0
