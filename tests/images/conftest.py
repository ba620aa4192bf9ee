import numpy as np
import pytest

from frameden.images import plan_output, read_image, write_image


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.fixture
def rewrite(tmp_path):
    """Read a file, let `change` stand in for the denoiser, and write the result. Gives the plan."""

    def run(path, suffix=None, change=lambda planes: planes, dtype=None):
        picture = read_image(path)
        plan = plan_output(picture, tmp_path / f"result{suffix or path.suffix}", dtype)
        write_image(plan, picture, change(picture.planes.astype(np.float64)))
        return plan

    return run
