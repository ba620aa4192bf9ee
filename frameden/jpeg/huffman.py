"""Decoding one Huffman-coded scan, sequential or progressive: annexes F and G of ITU-T T.81.

Decoders such as Pillow's give only pixels, which have been rounded and clipped. Coefficients are in zigzag order.
"""

from typing import Any, NamedTuple

import numpy as np

from frameden.arrays import Ints
from frameden.kernels.compiling import inner, kernel

_LONGEST_CODE = 16
_DAMAGED = 1 << 60
"""As a place in the bits: beyond the end of any scan."""
PADDING = bytes(3)
_WINDOW = len(PADDING)


class Band(NamedTuple):
    """What a scan holds of each block."""

    first: int
    last: int
    refines: int
    """Not 0 if an earlier scan gave the higher bits."""
    lowest_bit: int


def lookup_table(counts: bytes, symbols: bytes) -> Ints:
    """For any next 16 bits: the code's length times 256, plus its symbol. 0 where no code starts so."""
    lengths = np.repeat(np.arange(1, _LONGEST_CODE + 1), list(counts))
    entries = np.repeat(lengths << 8 | np.frombuffer(symbols, np.uint8), 1 << _LONGEST_CODE - lengths)
    return np.pad(entries, (0, (1 << _LONGEST_CODE) - len(entries))).astype(np.uint16)


@inner
def _bits(data: Ints, at: int, count: int) -> int:
    byte = min(at >> 3, data.size - _WINDOW)
    window: Any = np.int64(data[byte]) << 16 | np.int64(data[byte + 1]) << 8 | np.int64(data[byte + 2])
    return window >> 24 - count - (at & 7) & (1 << count) - 1


@inner
def _symbol(data: Ints, at: int, table: Ints) -> tuple:
    entry = np.int64(table[_bits(data, at, _LONGEST_CODE)])
    return entry & 255, at + (entry >> 8) if entry else _DAMAGED


@inner
def _signed(data: Ints, at: int, size: int) -> int:
    value = _bits(data, at, size)
    return value - (1 << size) + 1 if 2 * value < 1 << size else value


@inner
def _first_bits(data: Ints, at: int, table: Ints, block: Ints, band: Band) -> tuple:
    """Returns the place, and how many of the following blocks have nothing in this band."""
    index = max(band.first, 1)
    while index <= band.last:
        symbol, at = _symbol(data, at, table)
        run, size = symbol >> 4, symbol & 15
        if size == 0 and run < 15:
            return at + run, (1 << run) + _bits(data, at, run) - 1
        index += run
        if size and index > band.last:
            return _DAMAGED, 0
        if size:
            block[index] = _signed(data, at, size) << band.lowest_bit
        at, index = at + size, index + 1
    return at, 0


@inner
def _pass_zeros(data: Ints, at: int, block: Ints, band: Band, index: int, zeros: int) -> tuple:
    """Go to the zero after so many others. Each coefficient on the way that is not zero gets its next bit."""
    while index <= band.last and (block[index] or zeros):
        if block[index]:
            block[index] += (_bits(data, at, 1) << band.lowest_bit) * (1 if block[index] > 0 else -1)
            at += 1
        else:
            zeros -= 1
        index += 1
    return at, index


@inner
def _next_bits(data: Ints, at: int, table: Ints, block: Ints, band: Band) -> tuple:
    """As `_first_bits`, in a scan that refines."""
    index = band.first
    while index <= band.last:
        symbol, at = _symbol(data, at, table)
        run, size = symbol >> 4, symbol & 15
        if size == 0 and run < 15:
            return _pass_zeros(data, at + run, block, band, index, 64)[0], (1 << run) + _bits(data, at, run) - 1
        sign = 2 * _bits(data, at, 1) - 1
        at, index = _pass_zeros(data, at + size, block, band, index, run)
        if size > 1 or (size and index > band.last):
            return _DAMAGED, 0
        if size:
            block[index] = sign << band.lowest_bit
        index += 1
    return at, 0


@kernel
def decode_scan(
    data: Ints, ends: Ints, interval: int, order: Ints, owners: Ints, tables: Ints, band: Band, blocks: Ints
) -> bool:
    """Add a scan to `blocks`. False if it is damaged.

    `data` is without its markers and stuffed bytes, and ends in `PADDING`. Its pieces, of `interval` units each, stop
    at `ends`. `order` has a row of blocks per unit, whose components are `owners`. Each has a DC and an AC table.
    """
    for piece in range(ends.size):
        at, idle, levels = 8 * ends[piece - 1] if piece else 0, 0, np.zeros(len(tables), np.int64)
        for unit in order[piece * interval : (piece + 1) * interval]:
            for member, owner in enumerate(owners):
                block = blocks[unit[member]]
                if band.first == 0 and band.refines:
                    block[0] |= _bits(data, at, 1) << band.lowest_bit
                    at += 1
                elif band.first == 0:
                    size, at = _symbol(data, at, tables[owner, 0])
                    levels[owner] += _signed(data, at, size & 15)
                    block[0], at = levels[owner] << band.lowest_bit, at + size
                if idle:
                    idle -= 1
                    at = _pass_zeros(data, at, block, band, band.first, 64)[0] if band.refines else at
                elif band.refines and band.last:
                    at, idle = _next_bits(data, at, tables[owner, 1], block, band)
                elif band.last:
                    at, idle = _first_bits(data, at, tables[owner, 1], block, band)
                if at > 8 * ends[piece]:
                    return False
    return True
