"""NIfTI-1 and NIfTI-2, through nibabel. The header is given back as it came, but for the samples' type."""

from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nibabel.nifti1 import Nifti1Header
from nibabel.nifti2 import Nifti2Header

from frameden.errors import InputError
from frameden.images.layout import Layout, Samples
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, Spacing, picture_from_stored
from frameden.images.storage import Storage
from frameden.images.streams import opened, read_array, write_array

_NOT_INTENSITIES = {
    range(1002, 1004): "it holds the labels of regions, not intensities",
    range(3000, 3100): "it is CIFTI, a matrix over brain surfaces and not an image",
}
_MILLIMETRES = {1: 1e3, 2: 1.0, 3: 1e-3}
_SECONDS = {16: 1e-3, 24: 1e-6}
_SPACE_BITS, _TIME_BITS = 0x07, 0x38
_GEOMETRY = (
    *("dim", "pixdim", "xyzt_units", "toffset", "qform_code", "sform_code", "srow_x", "srow_y", "srow_z"),
    *("quatern_b", "quatern_c", "quatern_d", "qoffset_x", "qoffset_y", "qoffset_z"),
)
_THINNEST_PLANE = 8
_LONGEST_SIDE_OF_VERSION_1 = 32_767
_MOST_AXES = 7


def read(path: Path) -> Picture:
    with opened(path) as file:
        kind = Nifti2Header if file.read(8)[4:] == b"n+2\0" else Nifti1Header
        file.seek(0)
        # The checks would mend harmless fields, and print that they did.
        header: Any = kind.from_fileobj(file, check=False)
    for codes, cause in _NOT_INTENSITIES.items():
        if int(header["intent_code"]) in codes:
            raise InputError(cause)
    shape, dtype = header.get_data_shape(), header.get_data_dtype()
    if dtype.itemsize == 0:
        raise InputError(f"its samples are of the type {header.get_value_label('datatype')}, which is not supported")
    check_size(*shape)
    letters = _letters(shape)
    stored = read_array(path, header.get_data_offset() or header.single_vox_offset, shape[::-1], dtype)
    names = ("NIfTI affine and header", *(("NIfTI extensions",) if header.extensions else ()))
    metadata = Metadata(format="NIfTI", native=header, native_names=names)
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
    header, stored = _as_it_came(picture) if picture.metadata.native else _afresh(picture)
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
    header.set_data_offset(0)
    header.write_to(file)
    file.write(bytes(header.get_data_offset() - file.tell()))
    write_array(file, stored, header.get_data_dtype())


def obstacle(picture: Picture) -> str | None:
    return f"more than {_MOST_AXES} axes" if len(picture.layout.axes) > _MOST_AXES else None


def geometry_only(native: Any) -> Any:
    header = type(native)()
    for field in _GEOMETRY:
        header[field] = native[field]
    return header


def _letters(shape: tuple[int, ...]) -> str:
    """From the first axis on. A slab a few voxels thick is cut into its large faces, whichever way it lies."""
    space = "XYZ"
    if len(shape) >= 3 and min(shape[:2]) < min(_THINNEST_PLANE, shape[2]):
        space = "ZXY" if shape[0] < shape[1] else "XZY"
    return (space + "TQQQ")[: len(shape)]


def _spacing(header: Any, letters: str) -> Spacing:
    units = int(header["xyzt_units"])
    length, time = _MILLIMETRES.get(units & _SPACE_BITS), _SECONDS.get(units & _TIME_BITS, 1.0)
    steps = zip(letters[:4], np.abs(header["pixdim"][1:]), strict=False)
    return Spacing.of({axis: step * (time if axis == "T" else length or 1.0) for axis, step in steps}, bool(length))


def _as_it_came(picture: Picture) -> tuple[Any, Samples]:
    """The samples have the header's axes in reverse, and then one of channels."""
    stored = picture.layout.from_planes(picture.samples())
    return picture.metadata.native.copy(), stored if "S" in picture.layout.axes else stored[..., None]


def _afresh(picture: Picture) -> tuple[Any, Samples]:
    """The voxels' size is known at best, so the header claims no orientation."""
    stored, axes = picture.stacked(), [axis.letter for axis in picture.plane_axes]
    header: Any = Nifti1Header() if max(stored.shape) <= _LONGEST_SIDE_OF_VERSION_1 else Nifti2Header()
    if axes == ["T"]:
        stored, axes = stored[:, None], ["T", "Z"]
    header.set_data_shape(stored.shape[-2::-1])
    header.set_zooms([picture.spacing.steps.get(axis, 1.0) for axis in ("X", "Y", *axes[::-1])])
    header.set_xyzt_units("mm" if picture.spacing.metric else None)
    return header, stored
