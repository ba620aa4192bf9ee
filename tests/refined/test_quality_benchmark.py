import imageio.v3 as iio
import numpy as np
import pytest

from benchmarks.datasets import load_folder
from benchmarks.quality import refined as quality


def test_images_are_halved_by_means_and_put_on_one_scale(tmp_path):
    iio.imwrite(tmp_path / "deep.png", 257 * np.arange(16, dtype=np.uint16).reshape(4, 4))
    np.testing.assert_allclose(load_folder(tmp_path, 2)["deep"][:, :, 0], [[2.5, 4.5], [10.5, 12.5]])


def test_the_table_has_every_method(tmp_path, clean, capsys):
    pytest.importorskip("bm3d")
    iio.imwrite(tmp_path / "crop.png", clean[:, :, 0].astype(np.uint8))
    quality.main([str(tmp_path), "--noise", "uniform:30"])
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("| ")][1:]
    psnrs = {row[0][2:].partition(" (")[0]: float(row[1]) for row in rows}
    assert {"scikit-image wavelet", "scikit-image TV", "scikit-image NL-means"} < psnrs.keys()
    assert psnrs["noisy"] < psnrs["`bm3d`"] < psnrs[quality.ALONE]
