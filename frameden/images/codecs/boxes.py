"""The boxes that AVIF, JPEG 2000 and JPEG XL files are made of."""

import struct
from collections.abc import Iterable, Iterator

from frameden.errors import InputError
from frameden.images.picture import listed

Box = tuple[bytes, bytes]


def boxes_in(content: bytes) -> Iterator[Box]:
    """Each box's type and body. A length of 1 is followed by a long one, and 0 means "to the end"."""
    position = 0
    while position + 8 <= len(content):
        length, name = struct.unpack_from(">I4s", content, position)
        start = position + (16 if length == 1 else 8)
        if length == 1:
            length = int.from_bytes(content[position + 8 : start])
        end = position + length if length else len(content)
        if not start <= end <= len(content):
            raise InputError("it is truncated or damaged: one of its boxes ends early")
        yield name, content[start:end]
        position = end


def other_boxes(boxes: Iterable[Box], known: Iterable[bytes]) -> tuple[str, ...]:
    """A name for those that are not `known`, nor padding."""
    return listed("boxes", (name for name, _ in boxes if name not in (*known, b"ftyp", b"free", b"skip")))


def joined(boxes: Iterable[Box]) -> bytes:
    return b"".join(_header(name, len(body)) + body for name, body in boxes)


def _header(name: bytes, length: int) -> bytes:
    return struct.pack(">I4s", length + 8, name) if length + 8 < 2**32 else struct.pack(">I4sQ", 1, name, length + 16)
