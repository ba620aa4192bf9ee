"""Coefficients out of a file, and a JPEG written from a JPEG."""

import numpy as np
import pytest
from PIL import Image

from frameden.arrays import Window
from frameden.images import plan_output, read_image, write_image
from frameden.jobs.requests import observed_of
from frameden.jpeg.codestream import read_compressed

OPTIONS = [
    {},
    {"progressive": True},
    {"subsampling": "4:4:4", "quality": 100, "optimize": True},
    {"subsampling": "4:2:2", "quality": 97, "progressive": True, "restart_marker_blocks": 3},
    {"restart_marker_rows": 1, "quality": 5},
    {"keep_rgb": True},
    {"qtables": [list(range(3, 67)), list(range(300, 364))]},
]


def assert_decodes_to(compressed, pixels):
    """But for libjpeg's rounding, and the last row and column, beyond which it repeats chroma."""
    decoded = compressed.decoded(pixels.shape[:2])
    assert np.abs(decoded - pixels)[1:-1, 1:-1].max() < (1 if pixels.shape[2] == 1 else 3.5)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("grey", [False, True])
def test_the_coefficients_decode_to_pillows_pixels(photo, encode, options, grey):
    content, pixels = encode(photo[:, :, 1] if grey else photo, **options)
    assert_decodes_to(read_compressed(content), pixels)


def test_a_progressive_file_has_the_same_coefficients(photo, encode):
    plain, progressive = (read_compressed(encode(photo, quality=90, progressive=flag)[0]) for flag in (False, True))
    for one, other in zip(plain.components, progressive.components, strict=True):
        np.testing.assert_array_equal(one.indices, other.indices)


def test_what_cannot_be_read_whole_gives_nothing(photo, encode, tmp_path):
    plain, progressive = (encode(photo, progressive=flag)[0] for flag in (False, True))
    Image.fromarray(photo).convert("CMYK").save(tmp_path / "cmyk.jpg")
    without_last_scan = progressive[: progressive.rindex(b"\xff\xda")] + b"\xff\xd9"
    for content in (b"", plain[:-200], without_last_scan, (tmp_path / "cmyk.jpg").read_bytes()):
        assert read_compressed(content) is None


@pytest.mark.parametrize("progressive", [False, True])
def test_damage_to_the_coded_data_never_raises(photo, encode, progressive):
    content, rng = encode(photo, progressive=progressive)[0], np.random.default_rng(0)
    refused = 0
    for _ in range(100):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(content.index(b"\xff\xc4"), len(content), 3)] = rng.integers(256, size=3)
        refused += read_compressed(damaged.tobytes()) is None
    assert refused > 10


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_coefficients_are_turned_and_cut_with_the_pixels(photo, encode, tmp_path, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    (tmp_path / "in.jpg").write_bytes(encode(photo, subsampling="4:2:2", exif=exif)[0])
    observed = observed_of(read_image(tmp_path / "in.jpg"))
    for part in (observed, observed.cut([0], Window(24, 91, 40, 100), [2, 0])):
        observation = part.observation()
        assert_decodes_to(observation.compressed, observation.values)


@pytest.mark.parametrize(("given", "written", "undone"), [(30, 95, False), (75, 98, False), (95, 100, True)])
def test_a_jpeg_is_written_far_finer_than_it_came(photo, encode, tmp_path, given, written, undone):
    (tmp_path / "in.jpg").write_bytes(encode(photo, quality=given)[0])
    picture = read_image(tmp_path / "in.jpg")
    plan = plan_output(picture, tmp_path / "out.jpg")
    write_image(plan, picture, picture.planes.astype(float))
    expected = read_compressed(encode(photo, quality=written)[0]).components[0].steps
    np.testing.assert_array_equal(read_compressed(plan.path.read_bytes()).components[0].steps, expected)
    assert any("undoes" in warning for warning in plan.warnings) == undone
    assert not plan_output(picture, tmp_path / "out.png").warnings
