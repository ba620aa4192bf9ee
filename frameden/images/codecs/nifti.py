"""NIfTI-1 and NIfTI-2, through nibabel. The header is given back as it came, but for the samples' type."""

from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from nibabel.nifti1 import Nifti1Header
from nibabel.nifti2 import Nifti2Header
from nibabel.spatialimages import HeaderDataError

from frameden.errors import InputError
from frameden.images.layout import Layout, Samples
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, listed, picture_from_stored
from frameden.images.spacing import Scale, Spacing
from frameden.images.storage import Storage
from frameden.images.streams import opened, read_array, surplus, write_array

_NOT_INTENSITIES = {
    range(1002, 1004): "it holds the labels of regions, not intensities",
    range(3000, 3100): "it is CIFTI, a matrix over brain surfaces and not an image",
}
_UNITS = {1: "m", 2: "mm", 3: "um", 8: "s", 16: "ms", 24: "us"}
_SPACE_BITS, _TIME_BITS = 0x07, 0x38
_GEOMETRY = (
    *("dim", "pixdim", "xyzt_units", "toffset", "qform_code", "sform_code", "srow_x", "srow_y", "srow_z"),
    *("quatern_b", "quatern_c", "quatern_d", "qoffset_x", "qoffset_y", "qoffset_z"),
)
_THINNEST_PLANE = 8
_LONGEST_SIDE_OF_VERSION_1 = 32_767
_OF_THE_SAMPLES = (
    *("sizeof_hdr", "magic", "eol_check", "regular", "extents", "datatype", "bitpix", "vox_offset"),
    *("scl_slope", "scl_inter", "glmax", "glmin"),
)
_NO_EXTENSIONS = bytes(4)


class _Source(NamedTuple):
    header: Any
    extensions: bytes = _NO_EXTENSIONS
    """All that lies between the header and the samples. nibabel would strip their last zeros."""


def read(path: Path) -> Picture:
    with opened(path) as file:
        kind = Nifti2Header if file.read(8)[4:] == b"n+2\0" else Nifti1Header
        file.seek(0)
        # The checks would mend harmless fields, and print that they did.
        header: Any = kind(file.read(kind.sizeof_hdr), check=False)
    for codes, cause in _NOT_INTENSITIES.items():
        if int(header["intent_code"]) in codes:
            raise InputError(cause)
    shape, dtype = header.get_data_shape(), header.get_data_dtype()
    if dtype.itemsize == 0:
        raise InputError(f"its samples are of the type {header.get_value_label('datatype')}, which is not supported")
    check_size(*shape)
    letters = _letters(shape)
    offset = header.get_data_offset() or header.single_vox_offset
    stored, rest = read_array(path, offset, shape[::-1], dtype)
    with opened(path) as file:
        source = _Source(header, file.read(offset)[kind.sizeof_hdr :].ljust(len(_NO_EXTENSIONS), b"\0"))
    unkept = surplus(rest, shape[:2], dtype.itemsize)
    metadata = Metadata(format="NIfTI", native=source, native_names=_contents(source), unkept=unkept)
    if dtype.names:
        stored = stored[..., None].view(np.uint8)
        layout = Layout(letters[::-1] + "S", stored.shape)
        picture = picture_from_stored(stored, layout, metadata, alpha_at=(3,) if dtype.itemsize == 4 else ())
    else:
        slope, intercept = header.get_slope_inter()
        scaling = (slope or 1.0, intercept or 0.0)
        picture = picture_from_stored(stored, Layout(letters[::-1], stored.shape), metadata, scalings=[scaling])
    return replace(picture, spacing=_spacing(header, letters), privacy="patient")


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    native = picture.metadata.native
    header, stored = _as_it_came(picture) if native else _afresh(picture)
    if picture.colour == "rgb" and stored.dtype == np.uint8:
        fields = [(name, np.uint8) for name in "RGBA"[: stored.shape[-1]]]
        stored = np.ascontiguousarray(stored).view(fields)[..., 0]
    elif stored.shape[-1] > 1:
        # The standard's place for several values in a voxel is the fifth axis.
        stored = np.moveaxis(stored.reshape((1,) * (5 - stored.ndim) + stored.shape), -1, 0)
    else:
        stored = stored[..., 0]
    if stored.shape[::-1] != header.get_data_shape():
        header.set_data_shape(stored.shape[::-1])
    header.set_data_dtype(stored.dtype)
    header.set_slope_inter(*(picture.storage or Storage(stored.dtype, None)).scalings[0])
    if not native:
        _state_spacing(header, picture.spacing)
    extensions = native.extensions if native else _NO_EXTENSIONS
    header.set_data_offset(header.sizeof_hdr + len(extensions))
    file.write(header.binaryblock + extensions)
    write_array(file, stored, header.get_data_dtype())


def geometry_only(native: _Source) -> _Source:
    header = type(native.header)()
    for field in _GEOMETRY:
        header[field] = native.header[field]
    return _Source(header)


def _letters(shape: tuple[int, ...]) -> str:
    """From the first axis on. A slab a few voxels thick is cut into its large faces, whichever way it lies."""
    space = "XYZ"
    if len(shape) >= 3 and min(shape[:2]) < min(_THINNEST_PLANE, shape[2]):
        space = "ZXY" if shape[0] < shape[1] else "XZY"
    return (space + "TVQQ")[: len(shape)]


def _corner(header: Any) -> Samples | None:
    """Where the first voxel is, or None if the affine also turns, mirrors or stretches the grid."""
    if not (header["sform_code"] or header["qform_code"]):
        return np.zeros(3)
    try:
        affine = header.get_best_affine()
    except (ValueError, HeaderDataError):
        return None
    plain = np.allclose(affine[:3, :3], np.diag(np.abs(header["pixdim"][1:4])), rtol=1e-4, atol=0)
    return affine[:3, 3] if plain else None


def _spacing(header: Any, letters: str) -> Spacing:
    """The fourth axis is time unless its unit is a spectrum's, and the fifth counts the values in a voxel."""
    length, time = (int(header["xyzt_units"]) & bits for bits in (_SPACE_BITS, _TIME_BITS))
    corner = _corner(header)
    origins = (*(np.zeros(3) if corner is None else corner), float(header["toffset"]))
    kinds, units = "XYZQ" if time and time not in _UNITS else "XYZT", (length, length, length, time)
    axes = zip(letters, np.abs(header["pixdim"][1:]), units, origins, kinds, strict=False)
    scales = {letter: Scale.of(step, _UNITS.get(unit), origin, kind) for letter, step, unit, origin, kind in axes}
    return Spacing.of({**scales, "V": Scale(kind="C")})


def _contents(source: _Source) -> tuple[str, ...]:
    header = source.header
    fields = (key for key in header if key not in (*_GEOMETRY, *_OF_THE_SAMPLES) and any(header[key].tobytes()))
    parts = {"orientation and position": _corner(header) is None, "NIfTI extensions": any(source.extensions)}
    return *(name for name, present in parts.items() if present), *listed("NIfTI fields", fields)


def _as_it_came(picture: Picture) -> tuple[Any, Samples]:
    """The samples have the header's axes in reverse, and then one of channels."""
    stored = picture.layout.from_planes(picture.samples())
    return picture.metadata.native.header.copy(), stored if "S" in picture.layout.axes else stored[..., None]


def _afresh(picture: Picture) -> tuple[Any, Samples]:
    sizes, samples = dict(picture.layout.plane_sizes()), picture.samples()
    letters = "TZ" if "T" in sizes else sizes
    stored = samples.reshape(*(sizes.get(letter, 1) for letter in letters), *samples.shape[1:])
    return Nifti1Header() if max(stored.shape) <= _LONGEST_SIDE_OF_VERSION_1 else Nifti2Header(), stored


def _state_spacing(header: Any, spacing: Spacing) -> None:
    """With no affine, and so no orientation, unless there is an origin to state."""
    space, time = [spacing.along(letter) for letter in "XYZ"], spacing.along("T")
    # Beside a unit, 1 would be a length. Only the depth of a single slice can be unknown here.
    unknown = 0.0 if spacing.metric and header["dim"][0] > 2 else 1.0
    header["pixdim"][1:5] = [*(scale.step or unknown for scale in space), time.step or 1.0]
    header["toffset"] = time.origin
    header.set_xyzt_units("mm" if spacing.metric else None, "sec" if time.unit else None)
    if any(scale.origin for scale in space):
        affine = np.diag([*(scale.step or space[0].step for scale in space), 1.0])
        affine[:3, 3] = [scale.origin for scale in space]
        header.set_sform(affine, "aligned")
