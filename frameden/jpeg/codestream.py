"""From the bytes of a JPEG to its tables and coefficients."""

import math
import struct
from dataclasses import dataclass, field

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.jpeg import markers
from frameden.jpeg.blocks import SIDE, Pair
from frameden.jpeg.compressed import Component, Compressed
from frameden.jpeg.huffman import PADDING, Band, decode_scan, lookup_table

_AREA = SIDE * SIDE
_ZIGZAG = sorted(np.ndindex(SIDE, SIDE), key=lambda at: (sum(at), at[1 - sum(at) % 2]))
_PLACES_IN_ZIGZAG = np.argsort([down * SIDE + across for down, across in _ZIGZAG]).reshape(SIDE, SIDE)


def read_compressed(content: bytes) -> Compressed | None:
    """None unless it is a whole, Huffman-coded, 8-bit JPEG in grey, RGB or YCbCr with luminance at full size."""
    try:
        return _Reader().read(content)
    except (ValueError, LookupError, ZeroDivisionError, struct.error):
        return None


@dataclass
class _Plane:
    table: int
    sampling: Pair
    """Blocks to a unit of an interleaved scan."""
    factors: Pair
    places: Ints
    """Of its blocks among those of all planes, with the ones that only fill up a unit."""
    visible: tuple[slice, slice]
    steps: Floats | None = None
    complete: set[int] = field(default_factory=set)
    """The coefficients whose last bit has been read."""


class _Reader:
    def __init__(self) -> None:
        self.steps: dict[int, Floats] = {}
        self.codes: dict[int, Ints] = {}
        self.planes: dict[int, _Plane] = {}
        self.blocks = np.zeros((0, _AREA), np.int16)
        self.interval = 0
        self.declares_chroma: dict[int, bool] = {}

    def read(self, content: bytes) -> Compressed:
        for marker, body, coded in markers.segments(content):
            if marker == markers.SCAN:
                self._scan(body, content[coded])
            else:
                self._segment(marker, body)
        return self._assembled()

    def _segment(self, marker: int, body: bytes) -> None:
        if marker in markers.HUFFMAN_FRAMES:
            self._frame(body)
        elif marker == markers.RESTART_INTERVAL:
            (self.interval,) = struct.unpack(">H", body)
        elif marker == markers.APP0 and body.startswith(b"JFIF\0"):
            self.declares_chroma[marker] = True
        elif marker == markers.ADOBE and body.startswith(b"Adobe"):
            self.declares_chroma[marker] = body[11] != 0
        while marker == markers.STEPS and body:
            steps = np.frombuffer(body, ">u2" if body[0] >> 4 else "u1", _AREA, offset=1)
            self.steps[body[0] & 15], body = steps[_PLACES_IN_ZIGZAG].astype(np.float32), body[1 + steps.nbytes :]
        while marker == markers.CODES and body:
            end = 17 + sum(body[1:17])
            self.codes[body[0]], body = lookup_table(body[1:17], body[17:end]), body[end:]

    def _frame(self, body: bytes) -> None:
        bits, *shape, count = struct.unpack_from(">BHHB", body)
        if bits != 8 or count not in (1, 3) or self.planes:
            raise ValueError
        entries = list(struct.iter_unpack("BBB", body[6:]))
        samplings = [(packed & 15, packed >> 4) if count > 1 else (1, 1) for _, packed, _ in entries]
        units = [math.ceil(length / SIDE / most) for length, most in zip(shape, samplings[0], strict=True)]
        total = 0
        for (name, _, table), sampling in zip(entries, samplings, strict=True):
            (down, rest), (across, other_rest) = map(divmod, samplings[0], sampling)
            if rest or other_rest:
                raise ValueError
            rows, columns = units[0] * sampling[0], units[1] * sampling[1]
            places = total + np.arange(rows * columns).reshape(rows, columns)
            visible = np.s_[: math.ceil(shape[0] / down / SIDE), : math.ceil(shape[1] / across / SIDE)]
            self.planes[name], total = _Plane(table, sampling, (down, across), places, visible), total + places.size
        self.blocks = np.zeros((total, _AREA), np.int16)

    def _scan(self, header: bytes, coded: bytes) -> None:
        members = [(self.planes[name], codes) for name, codes in struct.iter_unpack("BB", header[1:-3])]
        band = Band(header[-3], header[-2], header[-1] >> 4, header[-1] & 15)
        if not members or not band.first <= band.last < _AREA:
            raise ValueError
        tables = np.zeros((len(members), 2, 1 << 16), np.uint16)
        for pair, (plane, codes) in zip(tables, members, strict=True):
            pair[0], pair[1] = self.codes.get(codes >> 4, 0), self.codes.get(16 + (codes & 15), 0)
            # A table may be redefined later, for another plane.
            plane.steps = self.steps[plane.table] if plane.steps is None else plane.steps
            plane.complete.update(() if band.lowest_bit else range(band.first, band.last + 1))
        parts = [_units(plane, interleaved=len(members) > 1) for plane, _ in members]
        order, owners = np.hstack(parts), np.repeat(range(len(parts)), [part.shape[1] for part in parts])
        pieces = [piece.replace(b"\xff\0", b"\xff") for piece in markers.RESTART.split(coded)[::2]]
        data, ends = np.frombuffer(b"".join([*pieces, PADDING]), np.uint8), np.cumsum([len(piece) for piece in pieces])
        interval = self.interval or len(order)
        if len(pieces) * interval < len(order):
            raise ValueError
        if not decode_scan(data, ends, interval, np.ascontiguousarray(order), owners, tables, band, self.blocks):
            raise ValueError

    def _assembled(self) -> Compressed:
        components = []
        for plane in self.planes.values():
            if plane.steps is None or len(plane.complete) < _AREA or not plane.steps.all():
                raise ValueError
            indices = self.blocks[plane.places[plane.visible]].take(_PLACES_IN_ZIGZAG, axis=2)
            components.append(Component(indices, plane.steps, plane.factors))
        # As libjpeg decides it.
        said = self.declares_chroma
        declared = said.get(markers.APP0, said.get(markers.ADOBE, bytes(self.planes) != b"RGB"))
        if components[-1].factors != components[len(components) // 2].factors:
            raise ValueError
        return Compressed.of(components, has_chroma=declared and len(components) == 3)


def _units(plane: _Plane, interleaved: bool) -> Ints:
    """The places of its blocks in the order of a scan, a row per unit."""
    if not interleaved:
        return plane.places[plane.visible].reshape(-1, 1)
    (rows, columns), (down, across) = plane.places.shape, plane.sampling
    return plane.places.reshape(rows // down, down, columns // across, across).swapaxes(1, 2).reshape(-1, down * across)
