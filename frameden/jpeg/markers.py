"""The segments that a JPEG or JPEG-LS file is made of: annex B of ITU-T T.81."""

import re
from collections.abc import Iterator
from typing import NamedTuple

START, END = b"\xff\xd8", b"\xff\xd9"
CODES, SCAN, STEPS, RESTART_INTERVAL = 0xC4, 0xDA, 0xDB, 0xDD
APP0, APP1, APP2, ADOBE, COMMENT = 0xE0, 0xE1, 0xE2, 0xEE, 0xFE
HUFFMAN_FRAMES, LOSSLESS_FRAME, JPEG_LS_FRAME = (0xC0, 0xC1, 0xC2), 0xC3, 0xF7
FRAMES = {*range(0xC0, 0xD0), JPEG_LS_FRAME} - {CODES, 0xC8, 0xCC}
RESTART = re.compile(rb"\xff([\xd0-\xd7])")
# Not a stuffed byte, padding, or a marker that has no length.
_MARKER = re.compile(rb"\xff([^\x00\xff\x01\xd0-\xd8])")


class Segment(NamedTuple):
    marker: int
    body: bytes
    coded: slice
    """Of the file, from the body's end to the next segment. After a scan's header, these are its coded data."""


def segments(content: bytes) -> Iterator[Segment]:
    """Those of the first image. As libjpeg does, this passes over stray bytes. The last body may be cut short."""
    found = _MARKER.search(content)
    while found and found[0] != END:
        marker, at = found[1][0], found.end()
        end = at + int.from_bytes(content[at : at + 2])
        found = _MARKER.search(content, end)
        yield Segment(marker, content[at + 2 : end], slice(end, found.start() if found else len(content)))


def packed(marker: int, body: bytes) -> bytes:
    return bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body
