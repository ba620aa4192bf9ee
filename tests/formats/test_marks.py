"""Every format's results bear a mark, and are still what their readers expect."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from frameden.images import picture_from_array, plan_output, read_image, write_image
from frameden.images.atomic import sha256_of
from frameden.images.formats import FORMATS
from frameden.images.marks import is_intact, read_mark

WRITTEN = [one for one in FORMATS if one.suffixes and not (one.written_as or one.only_from_itself)]
SUFFIXES = sorted({*(one.suffixes[0] for one in WRITTEN), ".ome.tif", ".nii.gz", ".fits.gz", ".fz"} - {".csv"})
PIXELS = np.random.default_rng(0).integers(100, 256, (24, 32), dtype=np.uint8)
COPY = "--set noise.kind=gaussian --set noise.sigma=1e-6"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_mark_changes_no_pixel_and_depends_on_no_path(cli, suffix):
    for name in ("a.png", "elsewhere.png"):
        Image.fromarray(PIXELS).save(name)
    cli(f"simulate a.png {COPY} -o one/a{suffix}")
    cli(f"simulate elsewhere.png {COPY} -o two/a{suffix}")
    marked = Path(f"one/a{suffix}")
    assert sha256_of(Path("one")) == sha256_of(Path("two")) and is_intact(marked)
    assert len(os.listdir("one")) == 1 + (suffix in (".npy", ".bmp"))

    picture = picture_from_array(PIXELS)
    write_image(plan_output(picture, plain := Path(f"plain{suffix}")), picture, picture.planes.astype(float))
    assert np.array_equal(read_image(marked).planes, read_image(plain).planes) and not read_mark(plain)
    assert read_image(marked).metadata.names == read_image(plain).metadata.names
    if suffix in (".png", ".jpg", ".gif", ".webp", ".pnm", ".tif", ".avif", ".jp2", ".j2k"):
        with Image.open(marked) as first, Image.open(plain) as second:
            assert np.array_equal(first, second)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_result_of_a_result_has_its_own_mark_and_loses_nothing(cli, suffix):
    Image.fromarray(PIXELS).save("a.png")
    cli(f"simulate a.png {COPY} -o b{suffix}")
    assert "keep the input's" not in cli(f"simulate b{suffix} {COPY} -o c{suffix}").stderr
    assert is_intact(Path(f"c{suffix}"))
    assert read_mark(Path(f"b{suffix}")).origin != read_mark(Path(f"c{suffix}")).origin


@pytest.mark.parametrize("suffix", [".png", ".tif", ".npy", ".nii.gz"])
def test_any_changed_byte_breaks_the_seal(cli, suffix):
    Image.fromarray(PIXELS[:4, :4]).save("a.png")
    cli(f"simulate a.png {COPY} -o b{suffix}")
    content = (path := Path(f"b{suffix}")).read_bytes()
    for index, byte in enumerate(content):
        path.write_bytes(content[:index] + bytes([byte ^ 1]) + content[index + 1 :])
        assert not is_intact(path), index


def test_an_mrc_file_whose_labels_are_used_up_gets_a_side_file(cli):
    Image.fromarray(PIXELS).save("in", "PNG")
    for count in range(1, 7):
        cli(f"simulate in {COPY} -o out.mrc")
        assert is_intact(Path("out.mrc")) and Path(".out.mrc.frameden").exists() == (count == 6)
        shutil.copy("out.mrc", "in")
