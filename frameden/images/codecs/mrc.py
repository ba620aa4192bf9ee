"""MRC and CCP4 maps, through mrcfile. The header is given back with new statistics and one more label."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from mrcfile import utils
from mrcfile.mrcinterpreter import MrcInterpreter
from mrcfile.mrcobject import MrcObject

from frameden.errors import InputError
from frameden.images.layout import Layout, Samples
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, picture_from_stored
from frameden.images.spacing import Scale, Spacing
from frameden.images.streams import check_length, opened, read_array, surplus, write_array

_HEADER_BYTES = 1024
_EXTENSION_LENGTH = slice(92, 96)
_OTHER_MODES = {3: "complex integers", 16: "RGB samples", 101: "4-bit samples"}
_MILLIMETRES_PER_ANGSTROM = 1e-7
_IMOD_STAMP_AT, _IMOD_STAMP, _IMOD_SIGNED = 152, 1146047817, 1
_MOST_LABELS = 10
_STACK_OF_VOLUMES = 401


class _Source(NamedTuple):
    header: Any
    extension: bytes


class _HeaderReader(MrcInterpreter):
    def __init__(self, file: BinaryIO) -> None:
        # Much software leaves out the map's mark or the machine stamp, which only this mode forgives.
        super().__init__(file, permissive=True, header_only=True)

    def flush(self) -> None:
        """mrcfile would write the header back on closing."""


def read(path: Path) -> Picture:
    with opened(path) as file:
        length = file.read(_HEADER_BYTES)[_EXTENSION_LENGTH]
        check_length(path, _HEADER_BYTES + min(int.from_bytes(length, "little"), int.from_bytes(length, "big")))
        file.seek(0)
        mrc = _HeaderReader(file)
        header, extension = mrc.header.copy(), mrc.extended_header.tobytes()
    if int(header.mode) in _OTHER_MODES:
        raise InputError(f"MRC with {_OTHER_MODES[int(header.mode)]} (mode {header.mode}) is not supported")
    shape, dtype = tuple(map(int, utils.data_shape_from_header(header))), utils.data_dtype_from_header(header)
    check_size(*shape)
    if math.prod(shape[:-2]) != header.nz:
        raise InputError("it is damaged: its sections do not make up whole volumes")
    stored, rest = read_array(path, _HEADER_BYTES + len(extension), shape, dtype)
    if stored.dtype == np.int8 and _has_unsigned_bytes(header):
        stored = stored.view(np.uint8)
    letters = ("QZYX" if header.ispg else "IYX")[-len(shape) :]
    parts = {
        "MRC labels": header.nlabl > 0,
        "MRC extended header": extension,
        "space group": header.ispg not in (0, 1, _STACK_OF_VOLUMES),
    }
    metadata = Metadata(
        format="MRC",
        native=_Source(header, extension),
        native_names=tuple(name for name, present in parts.items() if present),
        unkept=surplus(rest, shape[-2:], dtype.itemsize),
    )
    return replace(picture_from_stored(stored, Layout(letters, shape), metadata), spacing=_spacing(header, letters))


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    stored = picture.planes[..., 0]
    header, extension = picture.metadata.native or _Source(_new_header(picture), b"")
    header = header.copy()
    as_bytes = stored.dtype == np.uint8 and header.mode == 0 and _has_unsigned_bytes(header)
    if stored.dtype == np.int8 and _has_unsigned_bytes(header):
        _imod_fields(header)[1] |= _IMOD_SIGNED
    header.mode = 0 if as_bytes else utils.mode_from_dtype(stored.dtype)
    header.map, header.nsymbt = b"MAP ", len(extension)
    header.machst = utils.machine_stamp_from_byte_order(header.mode.dtype.byteorder)
    header.dmin, header.dmax, header.dmean, header.rms = _statistics(stored)
    if 0 <= header.nlabl < _MOST_LABELS:
        header.label[header.nlabl] = picture.metadata.history.text.encode()
        header.nlabl += 1
    file.write(header.tobytes() + extension)
    write_array(file, stored, np.dtype(np.uint8) if as_bytes else utils.data_dtype_from_header(header))


def geometry_only(native: _Source) -> _Source:
    """With the extended header, which holds a tilt series' angles and a crystal's symmetry."""
    return native


def _imod_fields(header: Any) -> Samples:
    """A view of the stamp and the flags, which lie in the standard's spare bytes."""
    return header.reshape(1).view(np.ndarray).view(np.uint8)[_IMOD_STAMP_AT:][:8].view(header.mode.dtype)


def _has_unsigned_bytes(header: Any) -> bool:
    """The standard's bytes are signed. IMOD's are not, unless it flags them so."""
    stamp, flags = _imod_fields(header)
    return bool(stamp == _IMOD_STAMP and not flags & _IMOD_SIGNED)


def _spacing(header: Any, letters: str) -> Spacing:
    """The cell and the origin are along x, y and z, while the starts count columns, rows and sections."""
    with np.errstate(all="ignore"):
        steps = np.array(header.cella.item()) / [header.mx, header.my, header.mz]
    order = [int(axis) - 1 for axis in (header.mapc, header.mapr, header.maps)]
    order = order if sorted(order) == [0, 1, 2] else [0, 1, 2]
    origin, starts, scales = header.origin.item(), (header.nxstart, header.nystart, header.nzstart), {}
    # Many tomograms call themselves a stack of images, but sample their cell once for each section.
    stack = "I" in letters and not (header.mz == header.nz or order[2] != 2)
    kinds = ["XYZ"[sorted(order[: len(letters)]).index(axis)] for axis in order[: len(letters)]]
    for letter, axis, start, kind in zip(letters[::-1][: 2 if stack else 3], order, starts, kinds, strict=False):
        scales[letter] = Scale.of(steps[axis], "angstrom", origin[axis] if any(origin) else start * steps[axis], kind)
    skewed = any(angle > 0 and abs(angle - 90) > 0.01 for angle in header.cellb.item())
    return Spacing.of(scales, "the input's cell is skewed" if skewed else "")


def _statistics(stored: Samples) -> tuple[float, ...]:
    """mrcfile's own are summed in single precision, and spoilt by one NaN. The last values say "unknown"."""
    finite = stored if np.isfinite(stored).all() else stored[np.isfinite(stored)]
    if not finite.size:
        return 0, -1, -2, -1
    return finite.min(), finite.max(), finite.mean(dtype=np.float64), finite.std(dtype=np.float64)


class _Blank(MrcObject):
    def __init__(self) -> None:
        super().__init__()
        self._create_default_attributes()


def _new_header(picture: Picture) -> Any:
    mrc, spacing = _Blank(), picture.spacing
    header, (planes, rows, columns, _) = mrc.header, picture.planes.shape
    sizes = dict(picture.layout.plane_sizes())
    header.nx, header.ny, header.nz = columns, rows, planes
    header.mx, header.my, header.mz = columns, rows, sizes.get("Z", 1)
    header.ispg = 0 if "Z" not in sizes else _STACK_OF_VOLUMES if "I" in sizes else 1
    # mrcfile's first label has the time of day.
    header.label[0], header.nlabl = b"", 0
    mrc.voxel_size = tuple(spacing.steps.get(axis, 0.0) / _MILLIMETRES_PER_ANGSTROM for axis in "XYZ")
    header.origin = tuple(spacing.along(axis).origin / _MILLIMETRES_PER_ANGSTROM for axis in "XYZ")
    return header
