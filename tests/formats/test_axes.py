"""Each voxel keeps its place from one format to another, as the formats' own libraries see it."""

from pathlib import Path

import mrcfile
import nibabel
import numpy as np
import pytest
import tifffile
from pydicom.dataset import Dataset

from frameden.errors import OutputError
from tests.formats.converting import convert
from tests.formats.test_dicom import dataset_of, save

ngff = pytest.importorskip("ngff_zarr")
fits = pytest.importorskip("astropy.io.fits")

# Every voxel differs, and so does every side. The rows are few enough for NIfTI to be cut along them.
PHANTOM = np.arange(2 * 9 * 5 * 12, dtype="u2").reshape(2, 9, 5, 12)
STEPS = {"t": 2.5, "z": 0.625, "y": 0.2, "x": 0.3}
"""In seconds and millimetres."""
FACTORS = {"second": 1, "millimeter": 1, "sec": 1, "mm": 1, "s": 1, "µm": 1e-3}


def ome_tiff():
    sizes = {f"PhysicalSize{axis.upper()}": 1000 * STEPS[axis] for axis in "xyz"}
    metadata = {"axes": "ZTYX", "TimeIncrement": 2500, "TimeIncrementUnit": "ms", **sizes}
    tifffile.imwrite("in.ome.tif", PHANTOM.swapaxes(0, 1), metadata=metadata)
    return "in.ome.tif"


def imagej():
    units = {"unit": "microns", "yunit": "\\u00B5m", "zunit": "nm", "tunit": "min"}
    metadata = {"axes": "TZYX", "spacing": 625_000, "finterval": 2.5 / 60, **units}
    tifffile.imwrite("in.tif", PHANTOM, imagej=True, resolution=((1, 300), (1, 200)), metadata=metadata)
    return "in.tif"


def nifti():
    image = nibabel.Nifti1Image(PHANTOM.T, None)
    image.header.set_zooms((300, 200, 625, 2500))
    image.header.set_xyzt_units("micron", "msec")
    image.to_filename("in.nii")
    return "in.nii"


def mrc():
    """Its columns run along z, its rows along x and its sections along y."""
    with mrcfile.new("in.mrc", np.ascontiguousarray(PHANTOM[0].transpose(1, 2, 0))) as file:
        file.header.mapc, file.header.mapr, file.header.maps = 3, 1, 2
        file.header.mx, file.header.my, file.header.mz = 12, 5, 9
        file.voxel_size = tuple(1e7 * STEPS[axis] for axis in "xyz")
    return "in.mrc"


def ome_zarr(array=PHANTOM, origins=None):
    zarr = pytest.importorskip("zarr")
    axes = [{"name": "t", "type": "time", "unit": "millisecond"}]
    axes += [{"name": name, "type": "space", "unit": "picometer"} for name in "xyz"]
    transforms = [{"type": "scale", "scale": [2500, *(1e9 * STEPS[axis] for axis in "xyz")]}]
    transforms += [{"type": "translation", "translation": origins}] if origins else []
    multiscale = {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": transforms}]}
    group = zarr.create_group("in.zarr", attributes={"ome": {"version": "0.5", "multiscales": [multiscale]}})
    group.create_array("0", data=array.transpose(0, 3, 2, 1), dimension_names=list("txyz"))
    return "in.zarr"


def dicom_series():
    for time, depth in np.ndindex(2, 9):
        place = {"ImagePositionPatient": [-0.625 * depth, 0, 0], "PixelSpacing": [0.2, 0.3], "TriggerTime": 2500 * time}
        save(f"in/IM{depth}{time}", dataset_of(PHANTOM[time, depth], **place))
    return "in"


def dicom_frames():
    groups = [Dataset() for _ in range(18)]
    for index, group in enumerate(groups):
        group.PlanePositionSequence = [Dataset()]
        group.PlanePositionSequence[0].ImagePositionPatient = [-0.625 * (index // 2), 0, 0]
    attributes = {"PerFrameFunctionalGroupsSequence": groups, "PixelSpacing": [0.2, 0.3], "FrameTime": 2500}
    save("in.dcm", dataset_of(PHANTOM.swapaxes(0, 1).reshape(18, 5, 12), **attributes))
    return "in.dcm"


def in_order(array, letters):
    return np.asarray(array).transpose([letters.lower().index(axis) for axis in "tzyx" if axis in letters.lower()])


def from_nifti(path):
    image = nibabel.load(path)
    length, time = (FACTORS.get(unit, np.nan) for unit in image.header.get_xyzt_units())
    steps = zip("xyzt", image.header.get_zooms(), (length, length, length, time), strict=False)
    return image.get_fdata().T, {axis: step * factor for axis, step, factor in steps}


def from_mrc(path):
    assert mrcfile.validate(path)
    with mrcfile.open(path) as file:
        assert (file.header.mapc, file.header.mapr, file.header.maps) == (1, 2, 3)
        return file.data.copy(), {axis: file.voxel_size[axis] / 1e7 for axis in "xyz"}


def from_zarr(path):
    image = ngff.from_ngff_zarr(path, validate=True).images[0]
    steps = {axis: step * FACTORS[image.axes_units[axis]] for axis, step in image.scale.items()}
    return in_order(image.data, "".join(image.dims)), steps


def from_tiff(path):
    with tifffile.TiffFile(path) as tiff:
        array, steps = in_order(tiff.asarray(), tiff.series[0].axes), {}
        if ".ome" in path:
            pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
            steps = {axis: pixels[f"PhysicalSize{axis.upper()}"] / 1000 for axis in "xyz"}
            steps |= {"t": pixels["TimeIncrement"]} if array.ndim == 4 else {}
    return array, steps


READERS = {
    "nii": from_nifti,
    "mrc": from_mrc,
    "ome.zarr": from_zarr,
    "ome.tif": from_tiff,
    "tif": from_tiff,
    "fits": lambda path: (fits.getdata(path), {}),
}
# These are given back with their own header, which other tests compare.
UNCONVERTED = {(ome_tiff, "ome.tif"), (ome_tiff, "tif"), (imagej, "tif"), (nifti, "nii"), (mrc, "mrc")}
UNCONVERTED |= {(ome_zarr, "ome.zarr")}
SOURCES = (ome_tiff, imagej, nifti, mrc, ome_zarr, dicom_series, dicom_frames)


@pytest.mark.parametrize(
    ("source", "suffix"), [(one, suffix) for one in SOURCES for suffix in READERS if (one, suffix) not in UNCONVERTED]
)
def test_every_voxel_keeps_its_place_and_each_step_is_kept_or_named(source, suffix):
    warnings = convert(source(), f"out.{suffix}")
    array, steps = READERS[suffix](f"out.{suffix}")
    assert np.array_equal(array, PHANTOM[0] if source is mrc else PHANTOM)
    assert steps == pytest.approx({axis: STEPS[axis] for axis in steps}, rel=1e-5)
    assert ("voxel size" in warnings) == (suffix in ("tif", "fits")) == ("x" not in steps)
    assert ("time step" in warnings) == (source is not mrc and "t" not in steps)
    assert "header" not in warnings


def test_a_conversion_that_loses_nothing_says_nothing():
    assert convert(nifti(), "out.ome.zarr") == convert("out.ome.zarr", "out.ome.tif") == ""


def test_the_origin_is_kept_or_named():
    assert not convert(ome_zarr(origins=[500, 1e9, -2e9, 3e9]), "a.nii")
    assert nibabel.load("a.nii").affine[:3, 3] == pytest.approx([1, -2, 3])
    assert "start time" in convert("a.nii", "b.mrc") and "origin" in convert("b.mrc", "c.ome.tif")
    convert("b.mrc", "d.zarr")
    translation = ngff.from_ngff_zarr("d.zarr").images[0].translation
    assert [translation[axis] for axis in "xyz"] == pytest.approx([1, -2, 3])


def test_the_components_of_a_vector_field_are_channels():
    field = PHANTOM.T[:, :, :, None]
    nibabel.Nifti1Image(field, None).to_filename("in.nii")
    convert("in.nii", "out.zarr")
    image = ngff.from_ngff_zarr("out.zarr", validate=True).images[0]
    assert "".join(image.dims) == "czyx" and np.array_equal(image.data, PHANTOM)
    convert("out.zarr", "back.nii")
    assert np.array_equal(nibabel.load("back.nii").get_fdata(), field)


@pytest.mark.parametrize("suffix", ["zarr", "nii"])
def test_two_axes_of_channels_are_refused(suffix):
    tifffile.imwrite("in.ome.tif", np.ones((2, 8, 9, 3), "u1"), photometric="rgb", metadata={"axes": "CYXS"})
    with pytest.raises(OutputError, match="one more axis, of channels"):
        convert("in.ome.tif", f"out.{suffix}")


def test_an_axis_of_no_known_kind_becomes_time_only_with_a_warning():
    np.save("in.npy", PHANTOM)
    assert "2 planes, which the input does not call time" in convert("in.npy", "out.nii")
    with pytest.raises(OutputError, match="more than one axis"):
        convert("in.npy", "out.gif")


def test_an_unknown_step_is_not_written_as_a_millimetre():
    with mrcfile.new("in.mrcs", PHANTOM[0]) as file:
        file.set_image_stack()
        file.voxel_size = 10
    assert "voxel size" in convert("in.mrcs", "out.nii")
    assert nibabel.load("out.nii").header.get_xyzt_units() == ("unknown", "unknown")
    assert "voxel size" not in convert("in.mrcs", "out.zarr")
    assert ngff.from_ngff_zarr("out.zarr").images[0].axes_units.get("z") is None


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (0.5, 0.5), "metadata": {"unit": "\\u00C5"}},
        {"imagej": True, "resolution": (5000, 5000), "metadata": {"unit": "microns"}},
        {"ome": True, "metadata": {f"PhysicalSize{a}{k}": v for a in "XY" for k, v in (("", 2), ("Unit", "Å"))}},
        {"resolution": (5e7, 5e7), "resolutionunit": "centimeter"},
    ],
)
def test_a_microscopes_units_reach_mrc(options):
    tifffile.imwrite("in.tif", PHANTOM[0, 0], **options)
    assert not convert("in.tif", "out.mrc")
    with mrcfile.open("out.mrc") as file:
        assert file.voxel_size.item()[:2] == pytest.approx((2, 2))


def test_a_printing_resolution_is_no_voxel_size():
    tifffile.imwrite("in.tif", PHANTOM[0, 0], resolution=(72, 72), resolutionunit="inch")
    assert "resolution" in convert("in.tif", "out.nii")
    assert nibabel.load("out.nii").header.get_xyzt_units()[0] == "unknown"


def test_each_level_of_a_pyramid_lies_over_the_finest():
    np.save("ramp.npy", np.broadcast_to(np.arange(1200.0), (8, 1200)))
    convert("ramp.npy", "new.zarr")
    described = Path("new.zarr/zarr.json")
    made = ngff.from_ngff_zarr("new.zarr", validate=True).images
    # As if its levels had been made by leaving samples out.
    described.write_text(described.read_text().replace(" 0.5", " 0.0").replace(" 1.5", " 0.0"))
    assert ngff.from_ngff_zarr("new.zarr").images[2].translation["x"] == 0
    convert("new.zarr", "again.zarr")
    for level in (*made, *ngff.from_ngff_zarr("again.zarr", validate=True).images):
        places = level.translation["x"] + level.scale["x"] * np.arange(level.data.shape[1])
        assert np.array_equal(level.data[0], places)


@pytest.mark.parametrize("channels", [(), (3,), (4,), (5,)])
def test_ome_tiff_from_any_image_is_the_same_bytes_each_time(channels):
    array = np.arange(np.prod((16, 18, *channels))).reshape(16, 18, *channels)
    np.save("in.npy", array)
    for name in "ab":
        convert("in.npy", f"{name}.ome.tif")
    with tifffile.TiffFile("a.ome.tif") as tiff:
        assert tiff.series[0].kind == "ome" and 'Type="double"' in tiff.ome_metadata
        assert np.array_equal(tiff.asarray(), array)
    assert Path("a.ome.tif").read_bytes() == Path("b.ome.tif").read_bytes()


@pytest.mark.parametrize("dtype", ["float16", "int64"])
def test_types_that_ome_lacks_are_refused(dtype):
    with pytest.raises(OutputError, match=f"OME-TIFF holds .*not {dtype}"):
        convert(ome_tiff(), "out.tif", dtype)
