import json
from pathlib import Path

import nibabel
import numpy as np
import pytest

from frameden.errors import InputError
from frameden.images import read_image

OBLIQUE = np.array([[-2, 0, 0, 30], [0, 1.9, -1.2, -40], [0, 0.6, 3.8, 7], [0, 0, 0, 1]])


def save(name, stored, kind=nibabel.Nifti1Image, **fields):
    image = kind(stored.T, OBLIQUE)
    image.header.set_xyzt_units("mm", "msec")
    for field, value in fields.items():
        image.header[field] = value
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"Roe^Jane"))
    image.to_filename(name)


@pytest.mark.parametrize(("name", "kind"), [("a.nii.gz", nibabel.Nifti1Image), ("a.nii", nibabel.Nifti2Image)])
def test_the_header_stays_and_the_spec_is_in_physical_units(scene, denoise, gain, name, kind):
    clean, noisy = scene(4000, "i2", planes=(2, 3))
    save(name, noisy, kind, scl_slope=0.01, scl_inter=-5, descrip="a scan")
    before = nibabel.load(name)
    denoise(f"{name} --no-report", 200 * 0.01)
    after = nibabel.load(name.replace("a.", "a.denoised.", 1))
    assert type(after) is kind and after.header.binaryblock == before.header.binaryblock
    assert after.dataobj.slope == pytest.approx(0.01) and after.dataobj.inter == -5 and after.shape == (40, 32, 3, 2)
    assert after.header.extensions == before.header.extensions and len(after.header.extensions) == 1
    assert gain(clean.T * 0.01 - 5, before.get_fdata(), after.get_fdata()) > 5
    denoise(f"{name} --no-report -o floats.nii --dtype float32", 2)
    assert np.allclose(nibabel.load("floats.nii").get_fdata(), after.get_fdata(), atol=0.0051)


def test_axes_and_spacing(scene):
    save("a.nii", scene(255, "u1", planes=(2, 3))[1])
    picture = read_image(Path("a.nii"))
    assert [(axis.kind, axis.size) for axis in picture.plane_axes] == [("time", 2), ("depth", 3)]
    assert picture.spacing.steps == pytest.approx({"X": 2, "Y": 1.992, "Z": 3.985, "T": 0.001}, abs=1e-3)
    assert not picture.magnitude


def test_a_thin_slab_is_cut_into_its_large_faces(scene, denoise, gain):
    clean, noisy = (one.transpose(1, 2, 0) for one in scene(255, "u1", planes=(2,)))
    save("a.nii", noisy)
    assert read_image(Path("a.nii")).planes.shape == (2, 32, 40, 1)
    denoise("a.nii --no-report", 13)
    assert gain(clean, noisy, nibabel.load("a.denoised.nii").get_fdata().T) > 5


def test_the_report_scores_what_was_stored_overlays_its_error_and_names_no_one(scene, cli, denoise):
    clean, noisy = scene(255, "u1", planes=(3,))
    Path("Roe").mkdir()
    save("Roe/Roe_T1.nii.gz", noisy, scl_slope=0.3, scl_inter=0.1, descrip="Roe^Jane", aux_file="Roe")
    save("clean.nii", (clean * 0.3 + 0.1).astype("f4"))
    denoise("Roe/Roe_T1.nii.gz --reference clean.nii", 13 * 0.3)
    report, result = Path("Roe/Roe_T1.denoised.report"), nibabel.load("Roe/Roe_T1.denoised.nii.gz")
    (measured,) = json.loads(cli("evaluate clean.nii Roe/Roe_T1.denoised.nii.gz --json").stdout)
    assert json.loads((report / "report.json").read_text())["metrics"]["result"]["snr_db"] == pytest.approx(
        measured["snr_db"]
    )
    error = nibabel.load(report / "error.nii.gz")
    assert np.array_equal(error.affine, result.affine) and error.shape == result.shape
    true_error = np.sqrt(np.mean((result.get_fdata() - (clean.T * 0.3 + 0.1)) ** 2))
    assert 0.5 < np.sqrt(np.mean(error.get_fdata() ** 2)) / true_error < 2
    assert not error.header.extensions and b"Roe" not in error.header.binaryblock
    assert not any("Roe_T1" in (report / name).read_text() for name in ("report.json", "report.html", "spec.yaml"))
    assert "describes an earlier" in denoise("Roe/Roe_T1.nii.gz --no-report", 4).stderr


def test_labels_are_not_denoised():
    save("a.nii", np.ones((3, 9, 9), "u1"), intent_code=1002)
    with pytest.raises(InputError, match="labels"):
        read_image(Path("a.nii"))
