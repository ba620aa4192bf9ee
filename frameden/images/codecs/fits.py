"""FITS, through astropy. The first image is denoised, and every other HDU is given back byte for byte."""

import io
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from frameden.errors import InputError
from frameden.images.layout import Layout, Samples
from frameden.images.limits import MAX_PAGES, check_size
from frameden.images.marks import unsealed
from frameden.images.picture import Metadata, Picture, listed, picture_from_stored
from frameden.images.streams import check_length, opened

_BLOCK_BYTES = 2880
_RAW = {"do_not_scale_image_data": True, "uint": False, "memmap": False}
_OF_STORED_VALUES = ("BSCALE", "BZERO", "BLANK", "ZBLANK", "CHECKSUM", "DATASUM", "ZHECKSUM", "ZDATASUM")
# Lookup tables of distortion are left out, since they refer to other HDUs.
_GEOMETRY = re.compile(
    r"(WCSAXES|WCSNAME|(CTYPE|CRVAL|CRPIX|CDELT|CUNIT|CROTA)\d|(CD|PC|PV|PS)\d+_\d+|RADESYS|EQUINOX|L(ON|AT)POLE"
    r"|SPECSYS|RESTFRQ|RESTWAV)[A-Z]?|[AB]P?_(ORDER|\d+_\d+)|RADECSYS|EPOCH|(MJD|DATE)-OBS|MJDREF|TIMESYS|BUNIT"
    # The forms that came before the standard, IRAF's, and the Digitized Sky Survey's.
    r"|(CD|PC)\d{6}|PROJP\d+|LONGPOLE|WAT\d_\d+|LT[VM][\d_]+|PLT(RA|DEC)\w+|PLTSCALE|AMD[XY]\d+|PPO\d|CNPIX\d|[XY]PIXELSZ"
)
_STRUCTURE = re.compile(r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT|")
_UNPRINTABLE = re.compile(r"[^ -~]")
_RICE_BYTES = 4
_ROLES: dict[str, tuple[str, Callable[[Samples], Samples]]] = {
    **dict.fromkeys(("VAR", "VARIANCE", "STAT"), ("variance", np.asarray)),
    **dict.fromkeys(("ERR", "ERROR", "SIGMA", "UNCERT", "RMS"), ("variance", np.square)),
    **dict.fromkeys(("IVAR", "INVVAR", "WHT", "WEIGHT"), ("variance", np.reciprocal)),
    # These flag the samples that are bad.
    **dict.fromkeys(("DQ", "MASK", "BPM", "FLAGS", "QUALITY"), ("mask", np.logical_not)),
}


@dataclass(frozen=True)
class _Source:
    header: Any
    before: bytes = b""
    after: bytes = b""
    compression: str | None = None
    tile: tuple[int, ...] | None = None


def read(path: Path) -> Picture:
    with opened(path) as file, fits.open(file, **_RAW) as units:
        images = _images(units, path)
        _check_whole(path, units[-1].fileinfo())
        if not images:
            raise InputError("it holds no image of two or more axes, only tables, spectra or headers")
        unit = units[images[0]]
        (header, mended), stored = _mended(unit.header), np.asarray(unit.data)
        source = _Source(header, *_surroundings(path, unit.fileinfo()))
        if isinstance(unit, fits.CompImageHDU):
            source = replace(source, compression=unit.compression_type, tile=tuple(map(int, unit.tile_shape)))
        companions = [units[index].name for index in images[1:] if units[index].name in _ROLES]
        several = len(units) > 2 or (len(units) == 2 and images[0] == 0)
    letters = "".join(_letter(header, axis) for axis in range(stored.ndim, 2, -1)) + "YX"
    blank = header.get("BLANK") if stored.dtype.kind != "f" else None
    cards = (key for key in header if key not in _OF_STORED_VALUES and not _STRUCTURE.fullmatch(key))
    names = (*listed("FITS cards", cards), *(("other HDUs",) if several else ()))
    metadata = Metadata(nodata=blank if isinstance(blank, int) else None, format="FITS", native=source)
    scaling = (float(header.get("BSCALE", 1)), float(header.get("BZERO", 0)))
    layout = Layout(letters, stored.shape)
    picture = picture_from_stored(stored, layout, replace(metadata, native_names=names), scalings=[scaling])
    if picture.storage and not picture.storage.is_needed:
        # The standard's way to say "unsigned", which `_stored` takes again without a detour through floats.
        picture = replace(picture, storage=None)
    others = f"HDU {images[0]} is the first of {len(images)} images, and the only one that is denoised"
    others += "".join(f"; --{_ROLES[name][0]} 'FILE[{name}]' would use its {name}" for name in companions)
    illegal = (f"its {cards} break the standard, and were mended" for cards in listed("cards", mended))
    return picture.warned({others: len(images) > 1, **dict.fromkeys(illegal, True)})


def read_extension(path: Path, name: str, role: str) -> Samples:
    """By name or number. The usual names say how their values become a variance or a mask."""
    with opened(path) as file, fits.open(file, memmap=False) as units:
        images = _images(units, path)
        found = [units[index] for index in images if name.upper() in (units[index].name, str(index))]
        if not found:
            raise InputError(f"it has no image HDU {name}, only {', '.join(units[index].name for index in images)}")
        usual_role, convert = _ROLES.get(found[0].name, ("", np.asarray))
        with np.errstate(all="ignore"):
            return (convert if usual_role == role else np.asarray)(np.array(found[0].data, float))


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    source = picture.metadata.native or _Source(fits.Header())
    stored, cards = _stored(picture)
    header = source.header.copy()
    for keyword in _OF_STORED_VALUES:
        header.remove(keyword, ignore_missing=True, remove_all=True)
    if source.compression or suffix.endswith(".fz"):
        unit = fits.CompImageHDU(stored, header, tile_shape=source.tile, **_lossless(stored, source.compression))
    else:
        unit = (fits.ImageHDU if source.before else fits.PrimaryHDU)(stored, header)
    # Only now, or astropy would take the stored numbers for values.
    unit.header.update(cards)
    if source.after and isinstance(unit, fits.PrimaryHDU):
        unit.header.set("EXTEND", True, after=f"NAXIS{stored.ndim}")
    if (present := picture.present()).size:
        ends = [float(end) for end in (present.min(), present.max())]
        values = sorted(map(picture.storage.value_of, ends)) if picture.storage else ends
        unit.header.update({key: end for key, end in zip(("DATAMIN", "DATAMAX"), values, strict=True) if key in header})
    unit.header.add_history(picture.metadata.history.text)
    if picture.metadata.history.origin and not suffix.endswith(".gz"):
        unit.header.add_history(unsealed(picture.metadata.history.origin).decode())
    primary, encoded = _encoded(unit)
    for part in (source.before or primary, encoded, source.after):
        file.write(part)


def geometry_only(native: _Source) -> _Source:
    return _Source(fits.Header([card for card in native.header.cards if _GEOMETRY.fullmatch(card.keyword)]))


def _mended(header: Any) -> tuple[Any, list[str]]:
    """With spaces for the characters that FITS forbids, which astropy reads but will not write."""
    cards, mended = [], []
    for card in header.cards:
        # The public `image` is what fails on such a card.
        if _UNPRINTABLE.search(text := card._image or ""):
            card = fits.Card.fromstring(_UNPRINTABLE.sub(" ", text))
            mended.append(card.keyword)
        cards.append(card)
    return (fits.Header(cards) if mended else header).copy(), mended


def _images(units: Any, path: Path) -> list[int]:
    images: list[int] = []
    for index, unit in enumerate(units):
        if index > MAX_PAGES:
            raise InputError(f"it has more than {MAX_PAGES:,} HDUs")
        if unit.is_image and not isinstance(unit, fits.GroupsHDU) and len(unit.shape) > 1 and all(unit.shape):
            if not images:
                check_size(*unit.shape)
                check_length(path, unit.fileinfo()["datLoc"] + unit.fileinfo()["datSpan"] - _BLOCK_BYTES)
            images.append(index)
    return images


def _check_whole(path: Path, last: dict[str, Any]) -> None:
    """astropy only warns of a file that ends early. The padding of the last block is often left out, and may be."""
    with opened(path) as file:
        file.seek(last["datLoc"] + last["datSpan"] - _BLOCK_BYTES)
        rest = file.read(2 * _BLOCK_BYTES)
    if not rest or rest[_BLOCK_BYTES:].startswith(b"XTENSION"):
        raise InputError("the FITS data are truncated: the last HDU ends early")


def _surroundings(path: Path, place: dict[str, Any]) -> tuple[bytes, bytes]:
    """The bytes before and after an HDU."""
    with opened(path) as file:
        before = file.read(place["hdrLoc"])
        file.seek(place["datLoc"] + place["datSpan"])
        return before, file.read()


def _letter(header: Any, axis: int) -> str:
    return "T" if str(header.get(f"CTYPE{axis}", "")).upper() in ("TIME", "UTC", "TAI", "TT", "MJD") else "Q"


def _stored(picture: Picture) -> tuple[Samples, dict[str, float]]:
    """The numbers in one of FITS's six types, and the cards that lead from them to the values."""
    stored, blank = picture.layout.from_planes(picture.planes), picture.metadata.nodata
    slope, intercept = picture.storage.scalings[0] if picture.storage else (1.0, 0.0)
    if stored.dtype.kind == "f" and blank is not None:
        stored, blank = np.where(stored == blank, np.nan, stored), None
    elif stored.dtype.kind == ("i" if stored.itemsize == 1 else "u"):
        half = 2 ** (8 * stored.itemsize - 1)
        shift, twin = (-half, "u1") if stored.itemsize == 1 else (half, f"i{stored.itemsize}")
        stored = (stored.view(f"u{stored.itemsize}") ^ half).view(twin)
        intercept, blank = intercept + slope * shift, None if blank is None else int(blank) - shift
    cards = {} if blank is None else {"BLANK": int(blank)}
    if (slope, intercept) == (1, 0):
        return stored, dict(cards)
    return stored, {"BSCALE": _plainly(slope), "BZERO": _plainly(intercept), **cards}


def _plainly(number: float) -> float:
    """Readers know unsigned samples by a whole BZERO."""
    return int(number) if number == math.floor(number) and abs(number) <= 2**63 else number


def _lossless(stored: Samples, compression: str | None) -> dict[str, Any]:
    """Rice coding would quantise floats, and HCOMPRESS and PLIO do not take every image."""
    rice = stored.dtype.kind != "f" and stored.itemsize <= _RICE_BYTES
    kept = compression if compression in ("GZIP_1", "GZIP_2") else "RICE_1" if rice else "GZIP_2"
    return {"compression_type": kept, "quantize_level": 0.0}


def _encoded(unit: Any) -> tuple[bytes, bytes]:
    """The empty primary HDU that it needs before it, if any, and the HDU with its checksums.

    Those are added to the written bytes, since astropy's own would carry the time of day.
    """
    written = io.BytesIO()
    whole = [unit] if isinstance(unit, fits.PrimaryHDU) else [fits.PrimaryHDU(), unit]
    fits.HDUList(whole).writeto(written, output_verify="silentfix+ignore")
    content, parts = written.getvalue(), [b""]
    with fits.open(io.BytesIO(content), disable_image_compression=True, **_RAW) as units:
        for one in units:
            start, length = one.fileinfo()["datLoc"], one.fileinfo()["datSpan"]
            one.add_checksum(when="checksum")
            parts.append(one.header.tostring().encode() + content[start : start + length])
    return parts[-2], parts[-1]
