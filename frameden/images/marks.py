"""The mark on a result: a digest of its input, which names no one, and a seal over its own bytes, which an edit breaks.

It is put into the finished file, where its format has room for a remark, or else into a hidden file beside it.
"""

import hashlib
import json
import mmap
import os
import re
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from frameden.images.atomic import real_path, short_name

PREFIX = b"frameden-mark1:"
ZARR_KEY, WEBP_CHUNK = "frameden", b"FRMK"
PNG_CHUNK = b"frMK"
"""Private, and not to be copied by a program that changes the pixels."""
_DIGITS = 16
MARK = re.compile(PREFIX + rb"([0-9a-f]{%d}):[0-9]{%d}" % (_DIGITS, 2 * _DIGITS))
_JXL_CONTAINER = b"\0\0\0\x0cJXL \r\n\x87\n\0\0\0\x14ftypjxl \0\0\0\0jxl "
_LABEL_COUNT, _LABELS, _LABEL_BYTES, _MOST_LABELS = 220, 224, 80, 10

Edit = tuple[int, int, bytes]
"""Where, how many bytes go, and what comes instead."""


class Mark(NamedTuple):
    origin: str
    carrier: Path
    """The file that it is written in."""
    position: int


def origin_of(action: str, inputs: Sequence[Path]) -> str:
    """From content alone, so that a result's bytes do not depend on where its input lies."""
    return hashlib.sha256(" ".join([action, *sorted(map(digest_of, inputs))]).encode()).hexdigest()[:_DIGITS]


def digest_of(path: Path, without: Path | None = None, within: tuple[Path, ...] = ()) -> str:
    """Of a file, or of every name and file in a folder. Links are followed, since some stores consist of them."""
    if os.path.isfile(path):
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    hashed, within = hashlib.sha256(), (*within, real_path(path))
    if os.path.isdir(path) and within[-1] not in within[:-1]:
        for entry in sorted(set(path.iterdir()) - {without}):
            hashed.update(os.fsencode(f"{digest_of(entry, None, within)} {entry.name}\0"))
    return hashed.hexdigest()


def unsealed(origin: str) -> bytes:
    return _text(origin, 0)


def _text(origin: str, seal: int) -> bytes:
    """The seal is followed by its nines' complement, so that filling it in leaves a FITS checksum true."""
    return PREFIX + f"{origin}:{seal:0{_DIGITS}}{10**_DIGITS - 1 - seal:0{_DIGITS}}".encode()


def side_file(path: Path) -> Path:
    target = real_path(path)
    return target.with_name(f".{short_name(target)}.frameden")


def read_mark(path: Path) -> Mark | None:
    """A file's last one counts: a header may have brought along those of earlier steps."""
    with suppress(OSError):
        for carrier in sorted(path.iterdir()) if os.path.isdir(path) else (path, side_file(path)):
            if os.path.isfile(carrier) and os.path.getsize(carrier):
                with _mapped(carrier) as content:
                    position = content.rfind(PREFIX)
                    if found := MARK.match(content[position : position + len(PREFIX) + 1 + 3 * _DIGITS]):
                        return Mark(found[1].decode(), carrier, position)
    return None


def is_intact(path: Path) -> bool:
    """Whether frameden wrote all of it, and nothing has been changed or added since."""
    with suppress(OSError):
        if mark := read_mark(path):
            with _mapped(mark.carrier) as content:
                expected = _sealed(content, mark, path)
                return content[mark.position : mark.position + len(expected)] == expected
    return False


def put_mark(path: Path, format_name: str, origin: str) -> bytes | None:
    """Mark a file or folder that no one sees yet. If it has no room, return the content of its side file."""
    text, carrier = unsealed(origin), path
    if os.path.isfile(path / "zarr.json") or os.path.isfile(path / ".zgroup"):
        carrier = _into_zarr(path, text)
    else:
        carrier = min(path.iterdir()) if path.is_dir() else path
        with _mapped(carrier) as content:
            place = _in_gzip if content[:3] == b"\x1f\x8b\x08" else _PLACES.get(format_name)
            edits = place(content, text) if place else []
        if not edits:
            return _with_seal(origin, hashlib.sha256(text).hexdigest(), digest_of(path))
        _edit(carrier, edits)
    seal(path, carrier, origin)
    return None


def seal(path: Path, carrier: Path, origin: str) -> None:
    """Complete the unsealed mark that `carrier` holds for `path`."""
    with _mapped(carrier) as content:
        mark = Mark(origin, carrier, content.rfind(unsealed(origin)))
        text = _sealed(content, mark, path)
    _edit(carrier, [(mark.position, len(text), text)])


def _sealed(content: mmap.mmap, mark: Mark, path: Path) -> bytes:
    """What must stand at the mark's place. The seal covers the carrier as it was unsealed, and the rest of `path`."""
    in_png = content[mark.position - len(PNG_CHUNK) : mark.position] == PNG_CHUNK
    framed, text = _with_crc if in_png else bytes, unsealed(mark.origin)
    with memoryview(content) as view:
        hashed = hashlib.sha256(view[: mark.position])
        hashed.update(framed(text))
        hashed.update(view[mark.position + len(framed(text)) :])
    rest = "" if mark.carrier == path else digest_of(path, mark.carrier)
    return framed(_with_seal(mark.origin, hashed.hexdigest(), rest))


def _with_seal(origin: str, *digests: str) -> bytes:
    return _text(origin, int.from_bytes(hashlib.sha256("".join(digests).encode()).digest()) % 10**_DIGITS)


def _with_crc(text: bytes) -> bytes:
    return text + struct.pack(">I", zlib.crc32(PNG_CHUNK + text))


@contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) as content:
        yield content


def _edit(path: Path, edits: Sequence[Edit]) -> None:
    with path.open("rb+") as file:
        for position, length, new in sorted(edits, reverse=True):
            file.seek(position + length)
            rest = b"" if length == len(new) else file.read()
            file.seek(position)
            file.writelines((new, rest))


def _into_zarr(folder: Path, text: bytes) -> Path:
    """As an attribute of the root group."""
    carrier = folder / ("zarr.json" if (folder / "zarr.json").exists() else ".zattrs")
    metadata = json.loads(carrier.read_bytes()) if carrier.exists() else {}
    attributes = metadata.setdefault("attributes", {}) if carrier.name == "zarr.json" else metadata
    attributes[ZARR_KEY] = text.decode()
    carrier.write_text(json.dumps(metadata, indent=2))
    return carrier


def _in_gzip(content: mmap.mmap, text: bytes) -> list[Edit]:
    """The header's comment, and the flag for it."""
    return [(3, 1, b"\x10"), (10, 0, text + b"\0")]


def _in_jpeg(content: mmap.mmap, text: bytes) -> list[Edit]:
    """An APP15 segment after the other application segments, some of which must come first."""
    position = 2
    while content[position + 1] >> 4 == 0xE:
        position += 2 + int.from_bytes(content[position + 2 : position + 4])
    return [(position, 0, struct.pack(">HH", 0xFFEF, len(text) + 2) + text)]


def _in_j2k(content: mmap.mmap, text: bytes) -> list[Edit]:
    """A comment after the segment of sizes."""
    return [(4 + int.from_bytes(content[4:6]), 0, struct.pack(">HHH", 0xFF64, len(text) + 4, 1) + text)]


def _in_a_box(content: mmap.mmap, text: bytes) -> list[Edit]:
    """A bare JPEG XL codestream gets a container first."""
    container = [(0, 0, _JXL_CONTAINER + struct.pack(">I4s", len(content) + 8, b"jxlc"))]
    box = (len(content), 0, struct.pack(">I4s", len(text) + 8, b"free") + text)
    return [*container, box] if content[:2] == b"\xff\x0a" else [box]


def _in_webp(content: mmap.mmap, text: bytes) -> list[Edit]:
    chunk = struct.pack("<4sI", WEBP_CHUNK, len(text)) + text
    return [(4, 4, struct.pack("<I", len(content) + len(chunk) - 8)), (len(content), 0, chunk)]


def _in_mrc(content: mmap.mmap, text: bytes) -> list[Edit]:
    """One more label, if one is free. Their count may be in either byte order."""
    count = content[_LABEL_COUNT:_LABELS]
    if not 0 < (used := sum(count)) < _MOST_LABELS:
        return []
    return [(_LABEL_COUNT + count.index(used), 1, bytes([used + 1])), (_LABELS + used * _LABEL_BYTES, len(text), text)]


_PLACES: dict[str, Callable[[mmap.mmap, bytes], list[Edit]]] = {
    "PNG": lambda content, text: [(len(content) - 12, 0, struct.pack(">I", len(text)) + PNG_CHUNK + _with_crc(text))],
    "GIF": lambda content, text: [(3, 3, b"89a"), (len(content) - 1, 0, b"!\xfe%c%b\0" % (len(text), text))],
    "PNM": lambda _, text: [(3, 0, b"# %b\n" % text)],
    "WebP": _in_webp,
    "J2K": _in_j2k,
    "MRC": _in_mrc,
    **dict.fromkeys(("JPEG", "deep JPEG", "JPEG-LS"), _in_jpeg),
    **dict.fromkeys(("AVIF", "JPEG 2000", "JPEG XL"), _in_a_box),
    # Its codec has written it, under the header's checksum.
    "FITS": lambda content, text: [(content.rfind(text), len(text), text)] if content.rfind(text) > 0 else [],
    # The preamble is the application's to use.
    **dict.fromkeys(("DICOM", "DICOM series"), lambda _, text: [(0, len(text), text)]),
    # Their readers go by the header's offsets, and never look past the data.
    **dict.fromkeys(("TIFF", "OME-TIFF", "NIfTI", "OpenEXR"), lambda content, text: [(len(content), 0, text)]),
}
