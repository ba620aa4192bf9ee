"""Telling formats apart where a pattern for the first bytes is not enough, and naming those that are not read."""

import re
from typing import BinaryIO

_JPEG_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_JPEG_LS_FRAME = 0xF7
_MOST_SEGMENTS = 10_000
_TO_NIFTI, _TO_TIFF = "convert it to NIfTI", "convert it to TIFF"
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
    return _jpeg_frame(file)[0] == _JPEG_LS_FRAME


def is_deep_jpeg(file: BinaryIO) -> bool:
    marker, bits = _jpeg_frame(file)
    return marker in _JPEG_FRAMES and bits != 8


def is_heif(file: BinaryIO, brands: tuple[bytes, ...]) -> bool:
    start = file.read(256)
    listed = start[8 : int.from_bytes(start[:4])]
    return start[4:8] == b"ftyp" and any(listed[at : at + 4] in brands for at in range(0, len(listed), 4))


def unread_kind(start: bytes, name: str) -> str | None:
    """Why a file is refused, if it is of a kind that is known but not read."""
    by_content = (entry[1:] for entry in _UNREAD if re.match(entry[0], start, re.DOTALL))
    by_name = (entry[1:] for entry in _UNREAD_BY_NAME if re.search(entry[0] + "$", name.lower()))
    found = next(by_content, None) or next(by_name, None)
    return found and f"it is {found[0]}, which frameden does not read; {found[1]}"


def _jpeg_frame(file: BinaryIO) -> tuple[int, int]:
    """The marker of the frame header and its precision, or zeros."""
    position = 2 if file.read(2) == b"\xff\xd8" else None
    for _ in range(_MOST_SEGMENTS):
        if position is None or file.seek(position) < 0 or len(start := file.read(5)) < 5 or start[0] != 0xFF:
            break
        if start[1] in _JPEG_FRAMES or start[1] == _JPEG_LS_FRAME:
            return start[1], start[4]
        position += 1 if start[1] == 0xFF else 2 + int.from_bytes(start[2:4])
    return 0, 0
