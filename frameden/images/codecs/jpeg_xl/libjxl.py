"""The libjxl that comes with imagecodecs, called directly.

imagecodecs' own functions give neither the size before decoding, nor the depth, the orientation or the colour space,
and they label every 16-bit image as linear. The declarations follow libjxl's public headers, as of version 0.9.
"""

import ctypes
import importlib
import struct
from contextlib import ExitStack
from ctypes import byref, c_float, c_int, c_size_t, c_uint32, c_void_p
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from frameden.errors import InputError, OutputError
from frameden.images.layout import Samples
from frameden.images.limits import MAX_METADATA_BYTES, check_size
from frameden.images.picture import ANIMATED

_SUCCESS, _MORE_OUTPUT, _NEEDS_BUFFER = 0, 2, 5
_BASIC_INFO, _COLOUR_ENCODING, _FULL_IMAGE = 0x40, 0x100, 0x1000
_AS_MEANT, _AS_DECODED = 0, 1
_TYPES = {"float32": 0, "uint8": 2, "uint16": 3, "float16": 5}
_EXPONENT_BITS = {"float32": 8, "float16": 5}
_DEPTH_OF_THE_CODESTREAM = 1
_EFFORT_SETTING, _EFFORT = 0, 5
_BLACK = 4
# JxlColorEncoding: the space, the white point, the primaries and the transfer function, among their custom values.
_ENCODING = struct.Struct("ii2di6did i4x")
_GREY, _D65, _SRGB_PRIMARIES, _SRGB_TRANSFER = 1, 1, 1, 13
_DCI, _P3, _RELATIVE = 11, 11, 1
_VERSIONS = range(9_000, 1_000_000)
_BYTES_AT_ONCE = 1 << 20


class BasicInfo(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("have_container", "xsize", "ysize", "bits_per_sample", "exponent_bits")),
        *(("intensity_target", c_float), ("tone_mapping", c_uint32 * 3)),
        *((name, c_uint32) for name in ("uses_original_profile", "have_preview", "have_animation", "orientation")),
        *((name, c_uint32) for name in ("num_color_channels", "num_extra_channels", "alpha_bits")),
        *(("alpha_exponent_bits", c_uint32), ("alpha_premultiplied", c_uint32), ("rest", c_uint32 * 33)),
    )


class _PixelFormat(ctypes.Structure):
    _fields_ = (("channels", c_uint32), ("type", c_int), ("endianness", c_int), ("align", c_size_t))


class _ColourManager(ctypes.Structure):
    _fields_ = (("callbacks", c_void_p * 8),)


class Colours(NamedTuple):
    icc: bytes | None
    encoding: bytes | None
    """A JxlColorEncoding, if the file names its space and the profile was only made from that."""

    @property
    def is_srgb(self) -> bool:
        if self.encoding is None:
            return False
        space, white, _, _, primaries, *_, transfer, _, _ = _ENCODING.unpack(self.encoding)
        return white == _D65 and transfer == _SRGB_TRANSFER and (space == _GREY or primaries == _SRGB_PRIMARIES)


def encoding_of(primaries: int, transfer: int, grey: bool) -> bytes:
    """From H.273's numbers. They are libjxl's too, but for P3, which has one number and either white."""
    white = _DCI if primaries == _P3 else _D65
    return _ENCODING.pack(grey, white, 0, 0, min(primaries, _P3), *[0] * 6, transfer, 0, _RELATIVE)


def decode(content: bytes) -> tuple[Samples, BasicInfo, Colours]:
    """The pixels are as stored, not turned upright."""
    library, info = _library(InputError), BasicInfo()
    decoder = c_void_p(library.JxlDecoderCreate(None))

    def call(name: str, *arguments: Any, expect: int = _SUCCESS) -> None:
        if getattr(library, f"JxlDecoder{name}")(decoder, *arguments) != expect:
            raise InputError("the JPEG XL data are truncated or damaged")

    with ExitStack() as stack:
        stack.callback(library.JxlDecoderDestroy, decoder)
        call("SubscribeEvents", _BASIC_INFO | _COLOUR_ENCODING | _FULL_IMAGE)
        call("SetKeepOrientation", 1)
        call("SetUnpremultiplyAlpha", 1)
        call("SetInput", content, c_size_t(len(content)))
        call("ProcessInput", expect=_BASIC_INFO)
        call("GetBasicInfo", byref(info))
        shape = (info.ysize, info.xsize, info.num_color_channels + bool(info.alpha_bits))
        check_size(*shape, within=len(content))
        if info.have_animation:
            raise InputError(ANIMATED)
        for index in range(info.num_extra_channels):
            call("GetExtraChannelInfo", c_size_t(index), channel := (c_int * 16)())
            if channel[0] == _BLACK:
                raise InputError("JPEG XL in CMYK is not supported; convert it to TIFF")
        call("ProcessInput", expect=_COLOUR_ENCODING)
        colours = _colours(library, decoder, _AS_MEANT)
        if colours.icc and not colours.encoding and not info.uses_original_profile:
            # Lossy data come in linear sRGB, unless they are converted back to their profile.
            call("SetCms", library.JxlGetDefaultCms().contents)
            call("SetOutputColorProfile", None, colours.icc, c_size_t(len(colours.icc)))
        else:
            colours = _colours(library, decoder, _AS_DECODED)
        call("ProcessInput", expect=_NEEDS_BUFFER)
        pixels = np.empty(shape, _sample_type(info))
        call("SetImageOutBuffer", *_buffer(pixels))
        if pixels.dtype.kind == "u":
            call("SetImageOutBitDepth", (c_uint32 * 3)(_DEPTH_OF_THE_CODESTREAM))
        call("ProcessInput", expect=_FULL_IMAGE)
    return pixels, info, colours


def encode(
    pixels: Samples, bits: int, orientation: int, colours: Colours, brightest: float, boxes: dict[bytes, bytes]
) -> bytes:
    library, info, pixels = _library(OutputError), BasicInfo(), np.ascontiguousarray(pixels)
    library.JxlEncoderInitBasicInfo(byref(info))
    info.ysize, info.xsize, count = pixels.shape
    info.bits_per_sample, info.exponent_bits = bits, _EXPONENT_BITS.get(pixels.dtype.name, 0)
    info.num_color_channels, info.num_extra_channels = 1 if count < 3 else 3, 1 - count % 2
    info.uses_original_profile, info.orientation, info.intensity_target = 1, orientation, brightest
    if info.num_extra_channels:
        info.alpha_bits, info.alpha_exponent_bits = bits, info.exponent_bits
    encoder = c_void_p(library.JxlEncoderCreate(None))

    def call(name: str, *arguments: Any) -> None:
        if getattr(library, f"JxlEncoder{name}")(*arguments) != _SUCCESS:
            raise OutputError(f"libjxl does not take this image or its metadata (in {name}); write .png or .tif")

    with ExitStack() as stack:
        stack.callback(library.JxlEncoderDestroy, encoder)
        if boxes:
            call("UseBoxes", encoder)
        call("SetBasicInfo", encoder, byref(info))
        if colours.icc and not colours.encoding:
            call("SetICCProfile", encoder, colours.icc, c_size_t(len(colours.icc)))
        else:
            encoding = ctypes.create_string_buffer(colours.encoding or b"", _ENCODING.size)
            if not colours.encoding:
                library.JxlColorEncodingSetToSRGB(encoding, int(count < 3))
            call("SetColorEncoding", encoder, encoding)
        for name, body in boxes.items():
            call("AddBox", encoder, name, body, c_size_t(len(body)), 0)
        settings = c_void_p(library.JxlEncoderFrameSettingsCreate(encoder, None))
        call("SetFrameLossless", settings, 1)
        call("FrameSettingsSetOption", settings, _EFFORT_SETTING, ctypes.c_int64(_EFFORT))
        if pixels.dtype.kind == "u":
            call("SetFrameBitDepth", settings, (c_uint32 * 3)(_DEPTH_OF_THE_CODESTREAM))
        call("AddImageFrame", settings, *_buffer(pixels))
        library.JxlEncoderCloseInput(encoder)
        return _output(library, encoder)


@cache
def _library(failure: type[Exception]) -> Any:
    """Opening imagecodecs' extension gives the symbols of the libraries that it is linked to."""
    try:
        library = ctypes.CDLL(importlib.import_module("imagecodecs._jpegxl").__file__)
        for maker in (library.JxlDecoderCreate, library.JxlEncoderCreate, library.JxlEncoderFrameSettingsCreate):
            maker.restype = c_void_p
        library.JxlGetDefaultCms.restype = ctypes.POINTER(_ColourManager)
        version = library.JxlDecoderVersion()
    except (ImportError, OSError, AttributeError):
        raise failure("JPEG XL needs a build of imagecodecs that has libjxl as a shared library") from None
    if version not in _VERSIONS or not _is_as_declared(library):
        found = f"{version // 1_000_000}.{version // 1000 % 1000}"
        raise failure(f"JPEG XL needs the interface of libjxl 0.9, which imagecodecs' libjxl {found} does not have")
    return library


def _is_as_declared(library: Any) -> bool:
    """Whether the library's defaults land in the fields that are declared here. The buffers leave room if not."""
    room, encoding = (ctypes.create_string_buffer(4096) for _ in range(2))
    library.JxlEncoderInitBasicInfo(room)
    library.JxlColorEncodingSetToSRGB(encoding, 0)
    info, srgb = BasicInfo.from_buffer(room), Colours(None, encoding.raw[: _ENCODING.size]).is_srgb
    return srgb and (info.bits_per_sample, info.orientation, info.num_color_channels) == (8, 1, 3)


def _sample_type(info: BasicInfo) -> str:
    if info.exponent_bits:
        return "float16" if (info.bits_per_sample, info.exponent_bits) == (16, 5) else "float32"
    return "uint8" if info.bits_per_sample <= 8 else "uint16" if info.bits_per_sample <= 16 else "float32"


def _buffer(pixels: Samples) -> tuple[Any, c_void_p, c_size_t]:
    layout = _PixelFormat(pixels.shape[2], _TYPES[pixels.dtype.name])
    return byref(layout), c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes)


def _colours(library: Any, decoder: c_void_p, target: int) -> Colours:
    encoding, size, icc = ctypes.create_string_buffer(_ENCODING.size), c_size_t(), None
    named = library.JxlDecoderGetColorAsEncodedProfile(decoder, target, encoding) == _SUCCESS
    if (
        library.JxlDecoderGetICCProfileSize(decoder, target, byref(size)) == _SUCCESS
        and size.value < MAX_METADATA_BYTES
    ):
        library.JxlDecoderGetColorAsICCProfile(decoder, target, icc := ctypes.create_string_buffer(size.value), size)
    return Colours(icc.raw if icc else None, encoding.raw if named else None)


def _output(library: Any, encoder: c_void_p) -> bytes:
    parts, status, space = [], _MORE_OUTPUT, ctypes.create_string_buffer(_BYTES_AT_ONCE)
    while status == _MORE_OUTPUT:
        position, left = c_void_p(ctypes.addressof(space)), c_size_t(_BYTES_AT_ONCE)
        status = library.JxlEncoderProcessOutput(encoder, byref(position), byref(left))
        parts.append(space.raw[: _BYTES_AT_ONCE - left.value])
    if status != _SUCCESS:
        raise OutputError("libjxl could not encode this image; write .png or .tif")
    return b"".join(parts)
