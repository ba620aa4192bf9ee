"""A pydicom plugin on imagecodecs, for what pydicom otherwise decodes only through GDCM or a library under the GPL."""

from contextlib import suppress
from typing import Any

import imagecodecs
from pydicom import uid
from pydicom.pixels import get_decoder

JPEG_SYNTAXES = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLossless, uid.JPEGLosslessSV1)
DECODER_DEPENDENCIES = dict.fromkeys(
    (*JPEG_SYNTAXES, uid.JPEG2000Lossless, uid.JPEG2000, uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K),
    ("imagecodecs",),
)


def is_available(syntax: str) -> bool:
    return syntax in DECODER_DEPENDENCIES


def decode_frame(content: bytes, runner: Any) -> bytearray:
    if runner.transfer_syntax in JPEG_SYNTAXES:
        # Naming the same space twice leaves the colours as stored; pydicom converts them.
        space = "YCbCr" if runner.samples_per_pixel == 3 else None
        pixels = imagecodecs.jpeg8_decode(content, colorspace=space, outcolorspace=space)
    else:
        pixels = imagecodecs.jpeg2k_decode(content, planar=False)
        if runner.photometric_interpretation in ("YBR_ICT", "YBR_RCT"):
            runner.set_option("photometric_interpretation", "RGB")
    runner.set_option("planar_configuration", 0)
    runner.set_option("bits_allocated", 8 * pixels.itemsize)
    return bytearray(pixels.tobytes())


def register() -> None:
    for syntax in DECODER_DEPENDENCIES:
        with suppress(ValueError):  # It is there already.
            get_decoder(syntax).add_plugin("frameden", (__name__, decode_frame.__name__))
