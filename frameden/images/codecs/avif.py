"""AVIF. imagecodecs codes the pixels at their depth but takes no metadata, so that is put into its container here."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import imagecodecs
from PIL import AvifImagePlugin

from frameden.errors import InputError
from frameden.images import exif
from frameden.images.codecs.boxes import Box, boxes_in, joined, other_boxes
from frameden.images.limits import check_size
from frameden.images.picture import ANIMATED, Metadata, Picture, notable_cicp, picture_from_pixels

# In the order in which a viewer applies them. Each must be understood, or the image not shown.
_TRANSFORMS = (b"clap", b"irot", b"imir")
_CARRIED = (b"pasp", b"clli", b"mdcv", *_TRANSFORMS)
_NAMES = {b"clap": "AVIF crop", b"pasp": "pixel aspect ratio", b"clli": "HDR levels", b"mdcv": "HDR levels"}
_OF_THE_PIXELS = (b"meta", b"mdat", b"ispe", b"pixi", b"av1C", b"colr")
_ESSENTIAL = 0x80
_VERSION_AND_FLAGS = 4
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20
_PRIMARY = 1
_SPEED = 6


def read(path: Path) -> Picture:
    content = path.read_bytes()
    every, own = _properties(content)
    for columns, rows in (struct.unpack_from(">II", body, 4) for name, body in every if name == b"ispe"):
        check_size(rows, columns, 3, within=len(content))
    header = AvifImagePlugin.AvifImageFile(io.BytesIO(content))
    if header.n_frames > 1:
        raise InputError(ANIMATED)
    colours = next((body for name, body in own if name == b"colr" and body.startswith(b"nclx")), None)
    carried = tuple(box for name in _CARRIED for box in own if box[0] == name)
    metadata = Metadata(
        icc=header.info.get("icc_profile"),
        xmp=header.info.get("xmp"),
        cicp=notable_cicp(*struct.unpack_from(">HH", colours, 4)) if colours else None,
        format="AVIF",
        native=carried,
        native_names=tuple(_NAMES[name] for name, _ in carried if name in _NAMES),
        unkept=(
            *(["gain map"] if b"tmap" in content[:64] else []),
            *other_boxes([*boxes_in(content), *own], (*_CARRIED, *_OF_THE_PIXELS)),
        ),
    )
    # Pillow restates the container's rotation and mirroring as EXIF's orientation.
    metadata = exif.with_exif(metadata, header.info.get("exif"))
    flags = next(body[2] for name, body in (*own, *every) if name == b"av1C")
    bits = 12 if flags & _TWELVE_BITS else 10 if flags & _HIGH_DEPTH else 8
    pixels = imagecodecs.avif_decode(content, numthreads=1)
    return picture_from_pixels(pixels, metadata, bits=bits)


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    encoded = imagecodecs.avif_encode(
        picture.pixels(), imagecodecs.AVIF.QUALITY.LOSSLESS, speed=_SPEED, bitspersample=picture.bits, numthreads=1
    )
    top = dict(boxes_in(bytes(encoded)))
    meta = dict(boxes_in(top[b"meta"][_VERSION_AND_FLAGS:]))
    places = _places(meta[b"iloc"])
    items = {item: bytes(encoded[start : start + length]) for item, (start, length) in places.items()}
    meta[b"iprp"] = _with_properties(meta[b"iprp"], picture.metadata)
    for kind, body in _metadata_items(picture.metadata):
        item = max(items) + 1
        items[item] = body
        entry = joined([(b"infe", struct.pack(">B3xHH", 2, item, 0) + kind)])
        meta[b"iinf"] = struct.pack(">4xH", len(items)) + meta[b"iinf"][6:] + entry
        describes = joined([(b"cdsc", struct.pack(">HHH", item, 1, _PRIMARY))])
        meta[b"iref"] = meta.get(b"iref", bytes(_VERSION_AND_FLAGS)) + describes

    def head(start: int) -> bytes:
        boxes = (meta | {b"iloc": _locations(items, start)}).items()
        return joined([(b"ftyp", top[b"ftyp"]), (b"meta", bytes(_VERSION_AND_FLAGS) + joined(boxes))])

    file.write(head(len(head(0)) + 8) + joined([(b"mdat", b"".join(items.values()))]))


def _properties(content: bytes) -> tuple[list[Box], list[Box]]:
    """Those of all items, and those of the primary one."""
    top = dict(boxes_in(content))
    if b"meta" not in top and b"moov" in top:
        raise InputError(ANIMATED)
    meta = dict(boxes_in(top[b"meta"][_VERSION_AND_FLAGS:]))
    tables = dict(boxes_in(meta[b"iprp"]))
    every = list(boxes_in(tables[b"ipco"]))
    mask = 0x7FFF if tables[b"ipma"][3] & 1 else 0x7F
    entries = _associations(tables[b"ipma"])[int.from_bytes(meta[b"pitm"][_VERSION_AND_FLAGS:])]
    return every, [every[(entry & mask) - 1] for entry in entries if entry & mask]


def _associations(table: bytes) -> dict[int, list[int]]:
    """For each item, the numbers of its properties; their top bit marks the essential ones."""
    stream, found = io.BytesIO(table[8:]), {}
    item_bytes, entry_bytes = 4 if table[0] else 2, 2 if table[3] & 1 else 1
    while item := stream.read(item_bytes):
        found[int.from_bytes(item)] = [int.from_bytes(stream.read(entry_bytes)) for _ in range(stream.read(1)[0])]
    return found


def _with_properties(tables: bytes, metadata: Metadata) -> bytes:
    named = dict(boxes_in(tables))
    properties, associations = list(boxes_in(named[b"ipco"])), _associations(named[b"ipma"])
    if metadata.cicp:
        stated = b"nclx" + struct.pack(">HH", *metadata.cicp)
        properties = [(name, stated + body[8:] if name == b"colr" else body) for name, body in properties]
    for box in (*([(b"colr", b"prof" + metadata.icc)] if metadata.icc else []), *(metadata.native or ())):
        properties.append(box)
        # The alpha channel turns with the colours.
        for item in associations if box[0] in _TRANSFORMS else [_PRIMARY]:
            associations[item].append(len(properties) | (_ESSENTIAL if box[0] in _TRANSFORMS else 0))
    rows = (struct.pack(">HB", item, len(entries)) + bytes(entries) for item, entries in associations.items())
    return joined([(b"ipco", joined(properties)), (b"ipma", struct.pack(">4xI", len(associations)) + b"".join(rows))])


def _metadata_items(metadata: Metadata) -> Iterator[tuple[bytes, bytes]]:
    """The type and name of each, and its content."""
    if metadata.exif:
        yield b"ExifExif\0", bytes(4) + metadata.exif
    if metadata.xmp:
        yield b"mimeXMP\0application/rdf+xml\0", metadata.xmp


def _places(table: bytes) -> dict[int, tuple[int, int]]:
    """Each item's offset and length, from a table as libavif writes it: one extent each, in four-byte numbers."""
    return {item: (start, length) for item, start, length in struct.iter_unpack(">H4xII", table[8:])}


def _locations(items: dict[int, bytes], start: int) -> bytes:
    table = struct.pack(">4xBxH", 0x44, len(items))
    for item, body in items.items():
        table += struct.pack(">HHHII", item, 0, 1, start, len(body))
        start += len(body)
    return table
