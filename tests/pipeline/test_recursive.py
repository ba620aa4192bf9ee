"""`--recursive`, and DICOM discs."""

import os
import shutil
from pathlib import Path

import pydicom
import pytest
from pydicom import uid

FAST = "-c quick.yaml --estimator wiener --no-report --jobs 1"
ON_THE_DISC = {"ST1/SE1/IM0": "1", "ST2/SE1/IM0": "2", "ST2/SE2/SE2-series3/A0": "3", "ST2/SE2/SE2-series4/B0": "4"}


def names(folder, pattern):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob(pattern)}


def copy(*targets):
    for target in targets:
        Path(target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("noisy.png", target)


@pytest.fixture
def disc(folder, series):
    series("disc/PA1/ST1/SE1", 1)
    series("disc/PA1/ST2/SE1", 2)
    series("disc/PA1/ST2/SE2", 3, number=3, prefix="A")
    series("disc/PA1/ST2/SE2", 4, number=4, prefix="B")
    index = pydicom.Dataset()
    index.update({"FileSetID": "DISC", "DirectoryRecordSequence": []})
    index.ensure_file_meta()
    index.file_meta.update({"MediaStorageSOPClassUID": uid.MediaStorageDirectoryStorage})
    index.file_meta.update({"MediaStorageSOPInstanceUID": "1.2.3", "TransferSyntaxUID": uid.ExplicitVRLittleEndian})
    index.save_as("disc/DICOMDIR", enforce_file_format=True)
    copy("disc/viewer/logo.png")


@pytest.mark.parametrize(
    ("inputs", "branch", "pictures"),
    [
        ("disc --recursive", "PA1/", {"viewer/logo.png"}),
        ("disc/DICOMDIR", "PA1/", set()),
        ("disc/PA1 --recursive", "", set()),
        ("disc/PA1/ST1/SE1 disc/PA1/ST2 --recursive", "", set()),
    ],
)
def test_a_disc_is_one_command(cli, disc, inputs, branch, pictures):
    cli(f"denoise {inputs} --out-dir out {FAST}")
    patients = {name: pydicom.dcmread(f"out/{name}").PatientID for name in names("out", "*0")}
    assert patients == {branch + name: patient for name, patient in ON_THE_DISC.items()}
    assert names("out", "*.png") == pictures
    assert "0 done" in cli(f"denoise {inputs} --out-dir out {FAST} --skip-existing").stdout


def test_a_folder_of_folders_says_what_to_type(cli, disc):
    assert "--recursive" in cli(f"denoise disc --out-dir out {FAST}", status=1).stderr


@pytest.mark.parametrize("options", ["", "--out-dir in/out"])
def test_results_and_reports_in_the_tree_are_not_taken_as_inputs(cli, series, options):
    copy("in/a.png", "in/day/a.png", "in/.trash/a.png")
    series("in/day/ct")
    for _ in range(2):
        result = cli(f"denoise in --recursive -c quick.yaml --estimator wiener --jobs 1 {options}")
        assert "3 done" in result.stdout and "kept" not in result.stderr


def test_a_series_that_has_subfolders_leaves_room_for_them(cli, series):
    series("in/ct")
    copy("in/ct/key/a.png")
    cli(f"denoise in --recursive --out-dir out {FAST}")
    assert names("out/ct", "*[0g]") == {"ct-series1/IM0", "key/a.png"}


def test_links_lead_into_each_folder_once(cli):
    copy("in/z/a.png", "elsewhere/b.png")
    for link, target in {"in/again": "z", "in/z/up": "../..", "in/far": "../elsewhere", "elsewhere/self": "."}.items():
        os.symlink(target, link)
    cli(f"denoise in --recursive --out-dir out {FAST}")
    assert names("out", "*.png") == {"z/a.png", "far/b.png"}


def test_references_are_mirrored_too(cli):
    copy("in/day/a.png", "truth/day/a.png")
    assert "PSNR inf" in cli(f"denoise in --recursive --out-dir out --reference truth {FAST}").stdout


def test_a_subfolder_that_cannot_be_listed_does_not_stop_the_rest(cli, monkeypatch):
    copy("in/a.png", "in/closed/b.png")
    listed = Path.iterdir

    def iterdir(path):
        if path.name == "closed":
            raise PermissionError(13, "Permission denied")
        return listed(path)

    monkeypatch.setattr(Path, "iterdir", iterdir)
    assert "cannot list in/closed" in cli(f"denoise in --recursive --out-dir out {FAST}", status=1).stderr
    assert names("out", "*.png") == {"a.png"}
