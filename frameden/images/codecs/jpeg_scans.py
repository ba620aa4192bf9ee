"""Whether a JPEG's scans hold all of its pixels. Where one ends early, libjpeg fills in grey and only warns.

Neither Pillow nor imagecodecs passes that warning on. But a decoder ignores what follows a complete scan, and reads on
into what follows a short one: so a JPEG is whole if stray bytes after its scans leave the pixels as they were.
"""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from frameden.errors import InputError
from frameden.images.limits import check_size
from frameden.jpeg import markers

_TRUNCATED = "the JPEG data are truncated or damaged (a scan ends early)"
# Arithmetic coding may leave out its last bytes, so that stray ones would change a whole image too.
_HUFFMAN_FRAMES = (*markers.HUFFMAN_FRAMES, markers.LOSSLESS_FRAME)
_FIRST_RESTART = 0xD0
_STRAY = bytes(151 * index % 251 for index in range(1, 49))


def frame_shape(content: bytes) -> tuple[int, ...]:
    """The rows, columns and components that any JPEG or JPEG-LS data declare, with 1 for those that they leave open."""
    frame = next((body for marker, body, _ in markers.segments(content) if marker in markers.FRAMES), b"")
    return tuple(size or 1 for size in struct.unpack_from(">xHHB", frame.ljust(6, b"\0")))


def check_scans(content: bytes, *decoders: Callable[[bytes], Any]) -> None:
    """Each decoder gives pixels. List a quick, coarse one first."""
    pieces, copied, coded_bytes = [], 0, 0
    blocks, unscanned = 0, set[int]()
    for marker, header, coded in markers.segments(content):
        if marker in _HUFFMAN_FRAMES:
            rows, columns = struct.unpack_from(">HH", header, 1)
            blocks, unscanned = rows * columns // 64, set(header[6::3])
        elif marker == markers.SCAN and blocks:
            unscanned -= set(header[1:-3:2])
            coded_bytes += coded.stop - coded.start
            pieces += [content[copied : coded.start], _with_stray_bytes(content[coded])]
            copied = coded.stop
    # No block takes less than a bit, which settles a grossly false size without decoding.
    if blocks and (8 * coded_bytes < blocks or unscanned):
        raise InputError(_TRUNCATED)
    check_size(*frame_shape(content), within=len(content))
    probe = b"".join([*pieces, content[copied:]])
    if pieces and not all(np.array_equal(decode(content), decode(probe)) for decode in decoders):
        raise InputError(_TRUNCATED)


def _with_stray_bytes(scan: bytes) -> bytes:
    """After each restart interval, and as one more interval, which a scan that lacks some would take up."""
    parts = markers.RESTART.split(scan)
    # Any marker may be padded with 0xFF, which in coded data never comes last.
    intervals, numbers = [part.rstrip(b"\xff") for part in parts[::2]], parts[1::2]
    if any(number[0] != _FIRST_RESTART + index % 8 for index, number in enumerate(numbers)):
        raise InputError(_TRUNCATED)
    restarted = (part + _STRAY + bytes([0xFF, _FIRST_RESTART + index % 8]) for index, part in enumerate(intervals))
    return b"".join(restarted) + _STRAY
