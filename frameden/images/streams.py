"""Bytes of files that may be gzipped as a whole, as NIfTI, FITS, MRC and DICOM files often are."""

import gzip
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np

from frameden.errors import InputError
from frameden.images.layout import Samples
from frameden.images.picture import trailing

GZIP_SUFFIX = ".gz"
_GZIP_SIGNATURE = b"\x1f\x8b\x08"
_DEFLATES_BEST_RATIO = 1032
_BYTES_AT_ONCE = 1 << 24


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP_SIGNATURE)) == _GZIP_SIGNATURE


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
        yield cast(BinaryIO, file)


@contextmanager
def gzipping(file: BinaryIO) -> Iterator[BinaryIO]:
    """Without a name or a time, so that the same content gives the same bytes."""
    with gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0) as stream:
        yield cast(BinaryIO, stream)


def check_length(path: Path, needed: int) -> None:
    """Refuse a file too short for what its header promises, before memory is set aside for that."""
    if needed > path.stat().st_size * (_DEFLATES_BEST_RATIO if is_gzipped(path) else 1):
        raise InputError(f"it is truncated or damaged: its header promises {needed:,} bytes")


def read_array(path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[Samples, bytes]:
    """With the beginning of what follows it."""
    check_length(path, offset + math.prod(shape) * dtype.itemsize)
    content = np.empty(math.prod(shape) * dtype.itemsize, np.uint8)
    with opened(path) as file:
        file.seek(offset)
        for start in range(0, content.size, _BYTES_AT_ONCE):
            part = content[start : start + _BYTES_AT_ONCE]
            if file.readinto(part) < part.size:  # type: ignore[attr-defined]
                raise InputError("it is truncated: its pixels end early")
        # gzip checks its sum only on reaching the end.
        rest = file.read(_BYTES_AT_ONCE)
    return content.view(dtype).reshape(shape), rest


def surplus(rest: bytes, plane: tuple[int, ...], itemsize: int) -> tuple[str, ...]:
    """A name for what follows raw samples. If it could be one more plane, the header has the wrong shape."""
    if trailing(rest) and len(rest) >= min(math.prod(plane) * itemsize, _BYTES_AT_ONCE):
        raise InputError("it holds more planes or images than its header declares; split it, or mend the header")
    return trailing(rest)


def write_array(file: BinaryIO, array: Samples, dtype: np.dtype[Any]) -> None:
    file.write(np.ascontiguousarray(array, dtype).reshape(-1).view(np.uint8).data)
