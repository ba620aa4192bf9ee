"""What holds for all formats alike."""

import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

from frameden.errors import InputError, OutputError
from frameden.images import picture_from_array, plan_output, read_image, write_image
from frameden.images.formats import FORMATS
from frameden.images.quiet import quietly
from tests.images.damage import refusal, refusals_after_damage

FILES = [
    "avif",
    "jxl",
    "jp2",
    "j2k",
    "jls",
    "pgm",
    "gif",
    "exr",
    "fits",
    "fits.gz",
    "fits.fz",
    "mrc",
    "map.gz",
    "nii",
    "nii.gz",
]
PIXELS = np.random.default_rng(0).integers(0, 256, (72, 80), dtype=np.uint8)


def write(array, name):
    picture = picture_from_array(array)
    try:
        write_image(plan_output(picture, Path(name)), picture, picture.planes.astype(float))
    except OutputError as error:
        if "`formats` extra" not in str(error):
            raise
        pytest.skip(str(error))
    return Path(name)


@pytest.mark.parametrize("suffix", FILES)
def test_the_same_values_give_the_same_bytes_and_are_known_by_their_content(suffix):
    first, second = (write(PIXELS, f"{name}.{suffix}") for name in "ab")
    assert first.read_bytes() == second.read_bytes()
    assert np.array_equal(read_image(first.rename("bare")).planes.squeeze(), PIXELS)


@pytest.mark.parametrize("suffix", FILES)
def test_a_truncated_file_is_refused_wherever_it_is_cut(capfd, suffix):
    path = write(PIXELS, f"a.{suffix}")
    content = path.read_bytes()
    for length in np.linspace(400, len(content.rstrip(b"\0")) - 12, 12).astype(int):
        path.write_bytes(content[:length])
        assert "truncated" in refusal(path), length
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", FILES)
def test_random_damage_gives_a_picture_or_a_refusal(capfd, suffix):
    path, rng = write(PIXELS, f"a.{suffix}"), np.random.default_rng(1)
    assert refusals_after_damage(path, rng, tries=15, within=360, count=12, below=4)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("suffix", "before", "after"),
    [
        *((one, struct.pack(">II", 80, 72), struct.pack(">II", 60_000, 60_000)) for one in ("avif", "jp2", "j2k")),
        ("jls", struct.pack(">HH", 72, 80), struct.pack(">HH", 60_000, 60_000)),
        ("gif", struct.pack("<HH", 80, 72), struct.pack("<HH", 60_000, 60_000)),
        ("pgm", b"80 72", b"60000 60000"),
        ("exr", struct.pack("<ii", 79, 71), struct.pack("<ii", 59_999, 59_999)),
        ("mrc", struct.pack("<ii", 80, 72), struct.pack("<ii", 60_000, 60_000)),
        ("nii", struct.pack("<4h", 2, 80, 72, 1), struct.pack("<4h", 3, 30_000, 30_000, 9)),
        ("fits", b"        80", b"  60000000"),
    ],
)
def test_a_header_that_claims_billions_of_samples(suffix, before, after):
    path = write(PIXELS, f"a.{suffix}")
    path.write_bytes(path.read_bytes().replace(before, after))
    assert "it claims" in refusal(path)


@pytest.mark.parametrize("suffix", ["tif", "npy", "nii", "fits", "mrc", "ome.zarr"])
def test_a_stack_passes_between_formats(cli, suffix):
    stack = np.random.default_rng(0).integers(0, 4000, (5, 12, 40), dtype="u2")
    calibration = {"axes": "ZYX", "unit": "um", "spacing": 2.0}
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(2, 2), metadata=calibration)
    write(stack, f"probe.{suffix}")
    nothing = "--set noise.kind=gaussian --set noise.sigma=0.0001"
    cli(f"simulate a.tif -o b.{suffix} {nothing}")
    cli(f"simulate b.{suffix} -o c.tif {nothing}")
    assert np.array_equal(tifffile.imread("c.tif"), stack) and " inf " in cli(f"evaluate a.tif b.{suffix}").stdout
    if suffix not in ("npy", "fits"):
        picture = read_image(Path(f"b.{suffix}"))
        assert picture.plane_axes[0].kind == "depth" and picture.spacing.metric
        assert picture.spacing.steps == pytest.approx({"X": 0.0005, "Y": 0.0005, "Z": 0.002})


@pytest.mark.parametrize("suffix", ["nii", "fits", "exr", "ome.zarr", "jp2", "jxl"])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_colour_passes_into_other_formats(suffix, dtype):
    colours = np.stack([PIXELS, PIXELS // 2, PIXELS // 3], axis=-1).astype(dtype)
    planes = read_image(write(colours, f"a.{suffix}")).planes
    assert np.array_equal(planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1), colours)


@pytest.mark.parametrize(
    ("name", "library", "content"),
    [
        ("a.fits", "astropy", b"SIMPLE  = T"),
        ("a.exr", "OpenEXR", b"v/1\1"),
        ("a.heic", "pi_heif", b"\0\0\0\x0cftypheic"),
    ],
)
def test_without_the_extra_one_line_names_it(cli, monkeypatch, name, library, content):
    for module in list(sys.modules):
        if module.partition(".")[0] == library or module.endswith((".codecs.fits", ".codecs.openexr", ".codecs.heic")):
            monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(sys.modules, library, None)
    Path(name).write_bytes(content)
    (line,) = cli(f"denoise {name}", status=1).stderr.splitlines()
    assert 'pip install ".[formats]"' in line


def test_a_png_imports_no_other_formats_library():
    script = "import sys, frameden.jobs.single as s, frameden.jobs.listing; s.read_image('a.png'); print(*sys.modules)"
    write(PIXELS, "a.png")
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"nibabel", "pydicom", "mrcfile", "astropy", "zarr", "OpenEXR", "pi_heif", "jpeg_ls"} & set(modules)


@pytest.mark.parametrize("format", FORMATS, ids=lambda format: format.name)
def test_each_codec_has_what_its_format_promises(format):
    try:
        with quietly():
            codec = format.codec()
    except InputError as error:
        pytest.skip(str(error))
    needed = ["read", *(["write_folder", "may_replace"] if format.folder else [] if format.written_as else ["write"])]
    assert all(callable(getattr(codec, name)) for name in needed + ["geometry_only"] * bool(format.map_suffix))
