"""PNG. libpng codes the pixels, at all 16 bits; the chunks that describe them are carried across here."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from frameden.errors import InputError
from frameden.images.limits import MAX_METADATA_BYTES, check_size
from frameden.images.marks import PNG_CHUNK
from frameden.images.picture import (
    ANIMATED,
    LINEAR,
    Metadata,
    Picture,
    listed,
    notable_cicp,
    picture_from_pixels,
    trailing,
)

Chunk = tuple[bytes, bytes]

_SIGNATURE_BYTES = 8
_HEADER_END = 33
_PALETTE = 3
_SAMPLES = {0: 1, 2: 3, _PALETTE: 3, 4: 2, 6: 4}
_INCHES_PER_METRE = 1 / 0.0254
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_GAMMA = {b"gAMA", b"cHRM"}
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
# Or true only of the old file, as its time is.
_READ = (*b"IHDR PLTE tRNS IEND iCCP eXIf pHYs sRGB cICP iDOT tIME".split(), PNG_CHUNK, *_TEXT_CHUNKS)


def read(path: Path) -> Picture:
    content = path.read_bytes()
    columns, rows, depth, colour_type = struct.unpack_from(">IIBB", content, _SIGNATURE_BYTES + 8)
    check_size(rows, columns, _SAMPLES.get(colour_type, 1), within=len(content) * 8 // min(depth or 8, 8))
    chunks = list(_descriptive_chunks(content))
    named = dict(chunks)
    if b"acTL" in named:
        raise InputError(ANIMATED)
    picture = picture_from_pixels(imagecodecs.png_decode(content), _metadata(chunks))
    if picture.alpha and b"tRNS" in named and colour_type in (0, 2):
        stretch = int(picture.white) // (2**depth - 1)
        key = tuple(stretch * (int(value) % 2**depth) for value in np.frombuffer(named[b"tRNS"], ">u2"))
        picture = replace(picture, alpha=replace(picture.alpha, key=key))
    return picture


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    samples = picture.samples()[0]
    chunks = list(_chunks_for(picture.metadata))
    if picture.alpha and picture.alpha.key:
        samples = samples[..., :-1]
        chunks.append((b"tRNS", np.array(picture.alpha.key, ">u2").tobytes()))
    encoded = memoryview(imagecodecs.png_encode(samples.copy(), level=4))
    file.write(encoded[:_HEADER_END])
    for name, body in chunks:
        file.write(struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body)))
    file.write(encoded[_HEADER_END:])


def _descriptive_chunks(content: bytes) -> Iterator[Chunk]:
    """The last is given what follows it as its body."""
    position = _SIGNATURE_BYTES
    while position + 12 <= len(content):
        length, name = struct.unpack_from(">I4s", content, position)
        if name == b"IEND":
            yield name, content[position + 12 :]
            return
        if name != b"IDAT":
            yield name, content[position + 8 : position + 8 + length]
        position += length + 12
    raise InputError("the PNG data are truncated")


def _metadata(chunks: list[Chunk]) -> Metadata:
    named = dict(chunks)
    # A lower-case last letter marks a chunk that stays valid when the pixels change.
    kept = tuple((name, body) for name, body in chunks if name[3:].islower() or name in (*_COLOUR_CHUNKS, b"iCCP"))
    kept = tuple((name, body) for name, body in kept if name != b"eXIf")
    texts = [body for name, body in chunks if name in _TEXT_CHUNKS]
    xmp = next((body for name, body in chunks if name == b"iTXt" and body.startswith(_XMP_KEYWORD)), None)
    cicp, density = named.get(b"cICP", b""), named.get(b"pHYs", b"")
    narrow = cicp[3:] == b"\0"
    names = {
        "PNG gamma and colour space": not named.keys() & {b"iCCP", b"sRGB", b"cICP"} and named.keys() & _GAMMA,
        "PNG text": any(body is not xmp for body in texts),
        "pixel aspect ratio": not _dpi(density) and density[:4] != density[4:8],
        "narrow range": narrow,
    }
    others = [name for name in named if name not in (*_READ, *_GAMMA)]
    copied = dict(kept)
    metadata = Metadata(
        icc=_inflated(named[b"iCCP"].partition(b"\0")[2][1:]) if b"iCCP" in named else None,
        xmp=xmp and _international_text(xmp.removeprefix(_XMP_KEYWORD)),
        dpi=_dpi(density),
        cicp=notable_cicp(*cicp[:2]) if len(cicp) == 4 else None,
        narrow_range=narrow,
        format="PNG",
        native=kept,
        native_names=(
            *(name for name, present in names.items() if present),
            *listed("PNG chunks", (name for name in others if name in copied)),
        ),
        unkept=(*listed("PNG chunks", (name for name in others if name not in copied)), *trailing(named[b"IEND"])),
    )
    if b"eXIf" not in named:
        return metadata
    from frameden.images import exif  # Pillow is imported only for files that need it.

    return exif.with_exif(metadata, named[b"eXIf"])


def _inflated(compressed: bytes) -> bytes | None:
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(compressed, MAX_METADATA_BYTES)
    except zlib.error:
        return None
    return content if stream.eof else None


def _international_text(body: bytes) -> bytes | None:
    text = body[2:].split(b"\0", 2)[-1]
    return _inflated(text) if body[:1] == b"\1" else text


def _dpi(body: bytes) -> tuple[float, float] | None:
    across, down, metric = struct.unpack(">IIB", body) if len(body) == 9 else (0, 0, 0)
    return (across / _INCHES_PER_METRE, down / _INCHES_PER_METRE) if across and down and metric else None


def _chunks_for(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.native is not None:
        yield from metadata.native
        return
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    if metadata.cicp:
        # The last two say RGB, and the full range.
        yield b"cICP", bytes([*metadata.cicp, 0, 1])
        if metadata.cicp[1] == LINEAR and not metadata.icc:
            yield b"gAMA", (100_000).to_bytes(4)  # For viewers that know no cICP.
    if metadata.dpi:
        per_metre = (min(round(value * _INCHES_PER_METRE), 2**31 - 1) for value in metadata.dpi)
        yield b"pHYs", struct.pack(">IIB", *per_metre, 1)
    if metadata.xmp:
        yield b"iTXt", _XMP_KEYWORD + b"\0\0\0\0" + metadata.xmp
