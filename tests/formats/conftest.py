import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image, ImageCms

from frameden.cli.main import main


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli():
    """Runs a command line in this process, and checks its exit status."""

    def run(line, status=0):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def denoise(cli):
    """Without chains, and told the noise in the file's physical units."""

    def run(line, sigma, status=0):
        noise = f"--set noise.kind=gaussian --set noise.sigma={sigma}"
        return cli(f"denoise {line} --sampler none --jobs 1 {noise}", status)

    return run


@pytest.fixture
def scene():
    """Makes waves and edges between a fifth and four fifths of `white`, and a copy with noise of sd `white` / 20."""

    def make(white, dtype, planes=(), channels=(), size=(32, 40)):
        shape = (*planes, *size, *channels)
        index = np.indices(shape)
        y, x = index[len(planes) : len(planes) + 2]
        shift = (index.sum(axis=0) - x - y) / 3
        clean = white * (0.4 + 0.2 * np.sin(x / 7 + shift) * np.cos(y / 9) + 0.2 * ((x + 2 * y) % 47 > 23))
        noisy = clean + np.random.default_rng(0).normal(0, white / 20, shape)
        return clean, (noisy if np.dtype(dtype).kind == "f" else noisy.round().clip(0, white)).astype(dtype)

    return make


@pytest.fixture
def gain():
    """In decibels."""

    def of(clean, noisy, result):
        assert np.shape(result) == np.shape(clean)
        before, after = (np.nanmean((np.asarray(one, float) - clean) ** 2) for one in (noisy, result))
        return 10 * np.log10(before / after)

    return of


@pytest.fixture
def icc():
    """A valid profile that no library takes for its own sRGB."""
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    red = int.from_bytes(profile[profile.index(b"rXYZ") + 4 :][:4]) + 10
    return profile[:red] + b"\x78" + profile[red + 1 :]


@pytest.fixture
def exif():
    tags = Image.Exif()
    tags.update({271: "A maker", 274: 6})
    return tags
