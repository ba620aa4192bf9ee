"""Odd names work; damaged files and unusable outputs get one line, and nothing is lost."""

import os
import struct
import threading
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from frameden.errors import OutputError
from frameden.images import output_suffix, read_image
from frameden.images.atomic import check_writable, leftovers, replace_atomically
from tests.images.damage import refusal, refusals_after_damage

PIXELS = np.random.default_rng(0).integers(0, 256, (40, 40), dtype=np.uint8)
STACK = np.stack([PIXELS] * 5)
WRITERS = {
    "a.png": lambda path: Image.fromarray(PIXELS).save(path),
    "a.jpg": lambda path: Image.fromarray(PIXELS).save(path),
    "a.bmp": lambda path: Image.fromarray(PIXELS).save(path),
    "a.npy": lambda path: np.save(path, PIXELS),
    "a.tif": lambda path: tifffile.imwrite(path, PIXELS),
    "lzw.tif": lambda path: tifffile.imwrite(path, PIXELS, compression="lzw"),
    "jpeg.tif": lambda path: tifffile.imwrite(path, PIXELS, compression="jpeg"),
    "pages.tif": lambda path: tifffile.imwrite(path, STACK, metadata=None),
    "imagej.tif": lambda path: tifffile.imwrite(path, STACK, imagej=True),
    "one-directory.tif": lambda path: tifffile.imwrite(path, STACK, imagej=True, truncate=True),
    "shaped.tif": lambda path: tifffile.imwrite(path, STACK, truncate=True),
}


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("A.PNG", ".PNG"), ("wrong.jpg", ".png"), ("wrong.npy", ".png"), ("bare", ".png"), ("été à [1] 写真.png", ".png")],
)
def test_a_file_is_known_by_its_content(tmp_path, rewrite, name, suffix):
    Image.fromarray(PIXELS).save(tmp_path / name, "PNG")
    assert output_suffix(tmp_path / name) == suffix
    assert np.array_equal(Image.open(rewrite(tmp_path / name, " é.TIFF").path), PIXELS)


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused_wherever_it_is_cut(tmp_path, capfd, name):
    path = tmp_path / name
    WRITERS[name](path)
    content = path.read_bytes()
    assert read_image(path).planes.size in (PIXELS.size, STACK.size)
    for length in np.linspace(20, len(content) - 60, 12).astype(int):
        path.write_bytes(content[:length])
        assert "truncated" in refusal(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", WRITERS)
def test_random_damage_gives_a_picture_or_a_refusal(tmp_path, rng, name):
    path = tmp_path / name
    WRITERS[name](path)
    assert refusals_after_damage(path, rng, tries=25, within=140, count=4, below=8)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<html>Not found</html>", "not an image"),
        (b"BMW parts list, spring", "not an image"),
        (b"P5 1 1 1000\n\7\2", "above its maximum value of 1000"),
        (b"NRRD0004\n", "NRRD, which frameden does not read"),
    ],
)
def test_what_is_not_a_usable_image(tmp_path, content, cause):
    (tmp_path / "a.png").write_bytes(content)
    assert cause in refusal(tmp_path / "a.png")


def test_missing_file_and_folder(tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.png")
    assert "folder" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}]), "objects"),
        (np.ones((3, 3), complex), "complex"),
        (np.ones((0, 3)), "no pixels"),
        (np.array(1), "single"),
    ],
)
def test_arrays_that_are_not_images(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    assert cause in refusal(tmp_path / "a.npy")


@pytest.mark.parametrize("name", ["a.png", "a.webp"])
def test_an_animation_is_not_cut_to_its_first_frame(tmp_path, name):
    Image.fromarray(PIXELS).save(tmp_path / name, save_all=True, append_images=[Image.fromarray(PIXELS.T)])
    assert "animation" in refusal(tmp_path / name)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "a.npy"])
def test_a_header_that_claims_billions_of_pixels(tmp_path, name):
    path, side = tmp_path / name, 60_000
    WRITERS[name](path)
    content = bytearray(path.read_bytes())
    if name == "a.png":
        content[16:24] = struct.pack(">II", side, side)
        content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    content = content.replace(b"\x08\0(\0(", struct.pack(">BHH", 8, side, side))
    path.write_bytes(content.replace(b"(40, 40), }      ", b"(60000, 60000), }"))
    if name == "a.tif":
        with tifffile.TiffFile(path, mode="r+") as tiff:
            for tag in ("ImageWidth", "ImageLength"):
                tiff.pages[0].tags[tag].overwrite(side)
    assert "claims 60000 x 60000 samples" in refusal(path)


def test_pillows_own_size_limit_does_not_apply_and_is_left_alone(tmp_path, monkeypatch):
    WRITERS["a.jpg"](tmp_path / "a.jpg")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert read_image(tmp_path / "a.jpg").planes.size == PIXELS.size
    assert Image.MAX_IMAGE_PIXELS == 10


def test_an_output_that_cannot_be_written_is_refused_early(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "folder.png").mkdir()
    for name, cause in (
        ("file/out.png", "not a folder"),
        ("folder.png", "is a folder"),
        ("x" * 300 + ".png", "too long"),
    ):
        with pytest.raises(OutputError, match=cause):
            check_writable(tmp_path / name)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".npy", ".jpg"])
def test_running_out_of_space_leaves_the_earlier_output_whole(tmp_path, rewrite, suffix):
    resource = pytest.importorskip("resource")
    WRITERS["a.png"](tmp_path / "a.png")
    output = rewrite(tmp_path / "a.png", suffix).path
    earlier, usual = output.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, usual[1]))
    try:
        with pytest.raises(OutputError, match=f"cannot write {output}"):
            rewrite(tmp_path / "a.png", suffix, lambda planes: 255 - planes)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert output.read_bytes() == earlier
    assert sorted(tmp_path.iterdir()) == [tmp_path / "a.png", output]


def test_replacing_follows_a_link_and_keeps_the_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    with replace_atomically(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink() and target.read_text() == "new" and target.stat().st_mode & 0o777 == 0o600


def test_leftovers_of_long_names_are_told_apart(tmp_path):
    first, second = (tmp_path / f"[{'x' * 240}]{number}.png" for number in (1, 2))
    with replace_atomically(first) as temporary:
        temporary.touch()
        assert (leftovers(first), leftovers(second)) == ([temporary], [])


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    with replace_atomically(pipe) as temporary:
        temporary.write_text("new")
    reader.join(5)
    assert received == ["new"] and pipe.is_fifo()
