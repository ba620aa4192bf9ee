"""What any kind of JPEG file holds beside its pixels."""

import re
import struct
from collections.abc import Iterator

from frameden.images import exif, marks
from frameden.images.picture import Metadata, trailing
from frameden.jpeg import markers
from frameden.jpeg.markers import ADOBE, APP0, APP1, APP2, COMMENT

ICC_PREFIX = b"ICC_PROFILE\0"
_JFIF, _EXTENDED_XMP = b"JFIF\0", b"http://ns.adobe.com/xmp/extension/\0"
_APP8 = APP0 + 8
_UNITS_PER_INCH = {1: 1.0, 2: 2.54}
_SECONDARY = "secondary images (previews, depth or gain maps)"
_BETTER_NAMES = {"MPF": _SECONDARY, "Photoshop": "IPTC captions and keywords", "FLIR": "radiometric data (FLIR)"}


def metadata_of(content: bytes, format_name: str) -> Metadata:
    """`native` is the segments to copy, packed."""
    found, end = [], 0
    for marker, body, coded in markers.segments(content):
        found.append((marker, body))
        end = coded.stop
        # JPEG-LS stuffs bits and not bytes, so its coded data seem full of markers.
        if marker == markers.SCAN and format_name == "JPEG-LS":
            end = content.find(markers.END, coded.start)
            break
    unread = [(marker, body) for marker, body in found if APP0 <= marker < APP0 + 16 or marker == COMMENT]

    def take(wanted: int, prefix: bytes, most: int | None = None) -> list[bytes]:
        taken = [body for marker, body in unread if marker == wanted and body.startswith(prefix)][:most]
        unread[:] = [(marker, body) for marker, body in unread if marker != wanted or body not in taken]
        return [body.removeprefix(prefix) for body in taken]

    # These only describe the old encoding.
    for encoding in ((ADOBE, b"Adobe"), (_APP8, b"SPIFF"), (_APP8, b"\0\0\0\1\xff\xd8"), (_APP8, b"mrfx")):
        take(*encoding)
    take(APP0 + 15, marks.PREFIX)
    unit, across, down = struct.unpack_from(">2xBHH", b"".join(take(APP0, _JFIF)).ljust(7, b"\0"))
    per_inch, block = _UNITS_PER_INCH.get(unit, 0), b"".join(take(APP1, exif.PREFIX))
    icc = b"".join(part[2:] for part in sorted(take(APP2, ICC_PREFIX)))
    xmp = b"".join(take(APP1, exif.XMP_PREFIX, 1))
    copied = {
        "JPEG comment": [markers.packed(COMMENT, body) for body in take(COMMENT, b"")],
        "extended XMP": [markers.packed(APP1, _EXTENDED_XMP + body) for body in take(APP1, _EXTENDED_XMP)],
    }
    aspect = ["pixel aspect ratio"] if not per_inch and across != down else []
    metadata = Metadata(
        icc=icc or None,
        xmp=xmp or None,
        dpi=(across * per_inch, down * per_inch) if per_inch and across and down else exif.dpi_of(block),
        format=format_name,
        native=b"".join(segment for segments in copied.values() for segment in segments),
        native_names=tuple(name for name, segments in copied.items() if segments),
        unkept=(*map(_name_of, unread), *aspect, *_attachments(content[end + len(markers.END) :])),
    )
    return exif.with_exif(metadata, block)


def _name_of(segment: tuple[int, bytes]) -> str:
    """Each begins with its owner's name."""
    owner = re.split(rb"[^\w.:/-]", segment[1][:40])[0].decode()
    return _BETTER_NAMES.get(owner) or f"JPEG segment APP{segment[0] - APP0} {owner}".strip()


def _attachments(rest: bytes) -> Iterator[str]:
    kinds = {_SECONDARY: rest.lstrip(b"\0").startswith(markers.START), "video": b"ftyp" in rest and b"moov" in rest}
    yield from [name for name, present in kinds.items() if present] or trailing(rest)
