import io
from pathlib import Path

import mrcfile
import numpy as np
import pytest

from frameden.images import read_image

fits = pytest.importorskip("astropy.io.fits")
WCS = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 83.6, "CRVAL2": 22.0, "CDELT1": -1e-4, "CDELT2": 1e-4}


@pytest.mark.parametrize(("volume", "dtype", "name"), [(True, "f4", "a.mrc"), (False, ">i2", "a.map.gz")])
def test_mrc_keeps_its_geometry_and_gets_new_statistics(scene, denoise, gain, volume, dtype, name):
    clean, noisy = scene(1000, dtype, planes=(3,))
    with mrcfile.new(name, noisy, compression="gzip" if name.endswith("gz") else None) as mrc:
        if not volume:
            mrc.set_image_stack()
        mrc.voxel_size, mrc.header.origin = (1.5, 1.5, 4.0), (10, 20, 30)
        mrc.set_extended_header(np.frombuffer(b"angles" * 8, "V1"))
        mrc.header.exttyp = b"SERI"
    (axis,) = read_image(Path(name)).plane_axes
    assert (axis.kind, axis.step) == (("depth", pytest.approx(4e-7)) if volume else ("unknown", None))
    denoise(f"{name} --no-report", 50)
    output = name.replace("a.", "a.denoised.", 1)
    assert mrcfile.validate(output, io.StringIO())
    with mrcfile.open(output) as mrc:
        assert gain(clean, noisy, mrc.data) > 5 and mrc.data.dtype == noisy.dtype and mrc.is_volume() == volume
        assert mrc.voxel_size.item() == (1.5, 1.5, 4.0) and mrc.header.origin.item() == (10, 20, 30)
        assert mrc.extended_header.tobytes() == b"angles" * 8 and "frameden" in mrc.get_labels()[-1]
        assert mrc.header.rms == pytest.approx(mrc.data.std(), rel=1e-4) and mrc.header.dmax == mrc.data.max()


def test_imods_unsigned_bytes_without_the_maps_mark(scene, denoise, gain):
    clean, noisy = scene(255, "u1")
    mrcfile.write("a.mrc", noisy.view("i1"))
    content = bytearray(Path("a.mrc").read_bytes())
    content[152:156], content[208:216] = b"IMOD", bytes(8)
    Path("a.mrc").write_bytes(content)
    denoise("a.mrc --no-report", 13)
    assert gain(clean, noisy, mrcfile.read("a.denoised.mrc").view("u1")) > 5


def verified(name, **options):
    with fits.open(name, disable_image_compression=True) as units:
        assert [unit.verify_checksum() for unit in units] == [1] * len(units)
    return fits.open(name, **options)


@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz"])
def test_fits_keeps_its_scaling_its_blanks_and_its_other_units(scene, denoise, gain, name):
    clean, noisy = scene(4000, "i2")
    noisy[3, :5] = -99
    image = fits.PrimaryHDU(noisy, fits.Header(WCS))
    image.header.update(BSCALE=0.01, BZERO=-7.0, BLANK=-99, DATAMAX=1e9)
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.0, 2.0])], name="STARS")
    fits.HDUList([image, table, fits.ImageHDU(noisy, name="DQ")]).writeto(name, checksum=True)
    assert "first of 2 images" in denoise(f"{name} --no-report", 200 * 0.01).stderr
    output = name.replace("a.", "a.denoised.", 1)
    with verified(output, do_not_scale_image_data=True) as units:
        header, stored = units[0].header, units[0].data
        assert [header[key] for key in ("BITPIX", "BSCALE", "BZERO", "BLANK")] == [16, 0.01, -7, -99]
        assert {key: header[key] for key in WCS} == WCS and "frameden" in str(header["HISTORY"])
        assert np.array_equal(stored == -99, noisy == -99) and gain(clean[4:], noisy[4:], stored[4:]) > 5
        assert header["DATAMAX"] == pytest.approx(stored.max() * 0.01 - 7)
        assert units["STARS"].data["flux"].tolist() == [1, 2] and np.array_equal(units["DQ"].data, noisy)
    denoise(f"{name} --no-report -o floats.fits --dtype float32", 2)
    floats = fits.getdata("floats.fits")
    assert np.isnan(floats[3, :5]).all() and np.allclose(floats, fits.getdata(output), atol=0.006, equal_nan=True)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i4", "f4"])
def test_fits_in_an_extension_comes_back_exactly(scene, denoise, gain, dtype, compressed):
    white = 60_000 if dtype == "u2" else 120
    clean, noisy = scene(white, dtype, planes=(2,))
    unit = (fits.CompImageHDU if compressed else fits.ImageHDU)(noisy, fits.Header(WCS), name="SCI")
    fits.HDUList([fits.PrimaryHDU(header=fits.Header({"OBJECT": "M1"})), unit]).writeto("a.fits", checksum=True)
    denoise("a.fits --no-report", white / 20)
    denoise("a.fits --no-report -o exact.npy", white / 20)
    with verified("a.denoised.fits") as units:
        assert type(units["SCI"]) is type(unit) and units[0].header["OBJECT"] == "M1"
        assert units["SCI"].header["CRVAL1"] == 83.6 and gain(clean, noisy, units["SCI"].data) > 5
        assert np.array_equal(units["SCI"].data, np.load("exact.npy")) and np.load("exact.npy").dtype == dtype


def test_compressed_fits_keeps_its_scaling(scene, denoise, gain):
    clean, noisy = scene(4000, "i2")
    unit = fits.CompImageHDU(noisy)
    unit.header.update(BSCALE=0.5, BZERO=10.0)
    unit.writeto("a.fits.fz")
    denoise("a.fits.fz --no-report", 100)
    assert gain(clean / 2 + 10, noisy / 2 + 10, fits.getdata("a.denoised.fits.fz")) > 5


def test_fits_without_an_image():
    fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.0])]).writeto("a.fits")
    with pytest.raises(Exception, match="no image of two or more axes"):
        read_image(Path("a.fits"))
