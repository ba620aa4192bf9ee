"""Every plane comes back, on the same axes."""

import numpy as np
import pytest
import tifffile

from frameden.errors import InputError
from frameden.images import picture_from_array, read_image, write_std


def plus_one(planes):
    return planes + 1


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("truncate", [False, True])
def test_imagej_hyperstack(tmp_path, rng, rewrite, byteorder, truncate):
    stack = rng.integers(0, 4000, (2, 4, 3, 6, 7), dtype=np.uint16)
    metadata = {"axes": "TZCYX", "spacing": 0.5, "unit": "um", "Labels": [f"slice {n}" for n in range(24)]}
    path = tmp_path / "in.tif"
    tifffile.imwrite(
        path, stack, imagej=True, resolution=(4, 4), metadata=metadata, byteorder=byteorder, truncate=truncate
    )
    assert np.array_equal(read_image(path).planes, np.moveaxis(stack, 2, -1).reshape(8, 6, 7, 3))
    with tifffile.TiffFile(path) as before, tifffile.TiffFile(rewrite(path, change=plus_one).path) as after:
        assert after.series[0].axes == "TZCYX"
        assert after.series[0].dataoffset is not None, "ImageJ reads the planes as one run of bytes"
        assert after.imagej_metadata == before.imagej_metadata
        assert after.pages[0].resolution == (4, 4)
        assert np.array_equal(after.asarray(), stack + 1)


@pytest.mark.parametrize("dtype", [None, "float32"])
def test_ome_with_several_images(tmp_path, rng, rewrite, dtype):
    stacks = rng.integers(0, 4000, (2, 2, 5, 6, 7), dtype=np.uint16)
    path = tmp_path / "in.ome.tif"
    with tifffile.TiffWriter(path) as writer:
        for stack in stacks:
            writer.write(stack, metadata={"axes": "CZYX", "PhysicalSizeX": 0.25, "Channel": {"Name": ["DAPI", "GFP"]}})
    assert read_image(path).planes.shape == (10, 6, 7, 2)
    with tifffile.TiffFile(rewrite(path, change=plus_one, dtype=dtype).path) as tiff:
        assert [(series.kind, series.axes) for series in tiff.series] == [("ome", "CZYX")] * 2
        assert np.array_equal([series.asarray() for series in tiff.series], stacks + 1)
        for text in ('PhysicalSizeX="0.25"', "DAPI", 'Type="float"' if dtype else 'Type="uint16"'):
            assert text in tiff.ome_metadata


def ome_with_files(path, *names):
    planes = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1"><UUID FileName="{name}">urn:uuid:{z}</UUID></TiffData>'
        for z, name in enumerate(names)
    )
    sizes = f'SizeX="7" SizeY="6" SizeZ="{len(names)}" SizeC="1" SizeT="1"'
    pixels = f'<Pixels DimensionOrder="XYZCT" Type="uint8" {sizes}>{planes}</Pixels>'
    description = f'<?xml version="1.0"?><OME UUID="urn:uuid:0"><Image>{pixels}</Image></OME>'
    tifffile.imwrite(path, np.ones((6, 7), np.uint8), description=description, metadata=None, ome=False)
    return path


@pytest.mark.parametrize("names", [["in.tif"], ["in.tif", "other.tif"]])
def test_ome_output_never_points_back_at_the_input(tmp_path, rewrite, names):
    path = ome_with_files(tmp_path / "in.tif", *names)
    written = rewrite(path, change=plus_one).path
    assert b"in.tif" not in written.read_bytes()
    assert np.array_equal(tifffile.imread(written), np.full((6, 7), 2))
    assert bool(rewrite(path).warnings) == (len(names) > 1)


def test_pages_written_one_by_one_keep_their_own_tags(tmp_path, rng, rewrite):
    pages = rng.integers(0, 200, (3, 6, 7, 3), dtype=np.uint8)
    path = tmp_path / "in.tif"
    with tifffile.TiffWriter(path) as writer:
        for number, page in enumerate(pages):
            writer.write(page, description=f"page {number}", metadata=None, compression="lzw" if number else None)
    with tifffile.TiffFile(rewrite(path, change=plus_one).path) as tiff:
        assert [page.description for page in tiff.pages] == ["page 0", "page 1", "page 2"]
        assert np.array_equal([page.asarray() for page in tiff.pages], pages + 1)


@pytest.mark.parametrize(
    ("shape", "options", "planes"),
    [
        ((6, 7, 9), {"planarconfig": "contig"}, (1, 6, 7, 9)),
        ((9, 6, 7), {"planarconfig": "separate"}, (1, 6, 7, 9)),
        ((6, 7, 9), {"metadata": {"axes": "YXC"}}, (1, 6, 7, 9)),
        ((6, 7, 9), {"planarconfig": "contig", "metadata": {"axes": "YXC"}}, (1, 6, 7, 9)),
        ((3, 6, 7), {}, (3, 6, 7, 1)),
        ((6, 7, 1), {}, (1, 6, 7, 1)),
        ((2, 5, 6, 7), {"truncate": True}, (10, 6, 7, 1)),
        ((5, 6, 7), {"volumetric": True}, (5, 6, 7, 1)),
    ],
)
def test_bands_and_stacks(tmp_path, rng, rewrite, shape, options, planes):
    array = rng.integers(0, 200, shape, dtype=np.uint8)
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, array, photometric="minisblack", **options)
    picture = read_image(path)
    assert picture.planes.shape == planes
    assert np.array_equal(tifffile.imread(rewrite(path, change=plus_one).path), array + 1)
    write_std(tmp_path / "std.tif", picture, picture.planes / 2)
    assert np.array_equal(tifffile.imread(tmp_path / "std.tif"), array / 2)


def test_std_of_an_image_with_alpha_has_the_colours_only(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", np.ones((2, 6, 7, 4), np.uint8), photometric="rgb")
    write_std(tmp_path / "std.tif", read_image(tmp_path / "in.tif"), np.ones((2, 6, 7, 3)))
    assert tifffile.imread(tmp_path / "std.tif").shape == (2, 6, 7, 3)


@pytest.mark.parametrize(
    ("shape", "planes"),
    [
        ((9,), (1, 1, 9, 1)),
        ((9, 3), (1, 9, 3, 1)),
        ((9, 8, 3), (1, 9, 8, 3)),
        ((3, 9, 8), (3, 9, 8, 1)),
        ((64, 64, 8), (1, 64, 64, 8)),
        ((500, 16, 16), (500, 16, 16, 1)),
        ((2, 5, 9, 8, 3), (10, 9, 8, 3)),
    ],
)
def test_axes_of_a_bare_array(shape, planes):
    assert picture_from_array(np.zeros(shape)).planes.shape == planes


@pytest.mark.parametrize("thumbnail", [True, False])
def test_a_smaller_page_is_refused_unless_it_is_marked_as_a_thumbnail(tmp_path, rewrite, thumbnail):
    path = tmp_path / "in.tif"
    with tifffile.TiffWriter(path) as writer:
        writer.write(np.ones((8, 8), np.uint8), metadata=None)
        writer.write(np.ones((4, 4), np.uint8), metadata=None, subfiletype=int(thumbnail))
    if thumbnail:
        assert "thumbnails" in rewrite(path).warnings[0]
    else:
        with pytest.raises(InputError, match=r"unequal size.*page 2 is 4x4"):
            read_image(path)
