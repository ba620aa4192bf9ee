"""The one walk over a JPEG's segments, and what reading an image needs of it."""

import subprocess
import sys

import imagecodecs
import numpy as np
import pytest

from frameden.errors import InputError
from frameden.images import read_image
from frameden.jpeg import markers

DEEP = np.arange(4000, dtype=np.uint16).reshape(50, 80)


def deep_jpeg(after_the_start):
    content = bytes(imagecodecs.jpeg8_encode(DEEP, lossless=True, bitspersample=12))
    return markers.START + after_the_start + content.removeprefix(markers.START)


def test_only_the_first_images_own_markers_count():
    thumbnail, coded = markers.START + b"\xff\xda" + markers.END, b"a\xff\0b\xff\xd0c"
    image = markers.packed(markers.APP1, thumbnail) + b"\xff\xff" + markers.packed(markers.SCAN, b"header") + coded
    content = (markers.START + image + markers.END) * 2
    found = [(marker, body, content[span]) for marker, body, span in markers.segments(content)]
    assert found == [(markers.APP1, thumbnail, b"\xff\xff"), (markers.SCAN, b"header", coded)]


def test_a_deep_jpeg_is_recognised_behind_long_metadata(tmp_path):
    (tmp_path / "a.jpg").write_bytes(deep_jpeg(markers.packed(markers.COMMENT, bytes(60_000)) * 4))
    np.testing.assert_array_equal(read_image(tmp_path / "a.jpg").pixels(), DEEP)


def test_a_deep_jpeg_with_stray_bytes_in_its_header_is_refused(tmp_path):
    (tmp_path / "a.jpg").write_bytes(deep_jpeg(markers.packed(markers.COMMENT, b"note") + b"stray"))
    with pytest.raises(InputError, match="damaged before its pixels begin"):
        read_image(tmp_path / "a.jpg")


def test_reading_a_jpeg_does_not_import_numba(photo, encode, tmp_path):
    (tmp_path / "a.jpg").write_bytes(encode(photo)[0])
    code = "import sys, frameden.images as images; images.read_image(sys.argv[1]); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.jpg"], text=True).strip() == "False"
