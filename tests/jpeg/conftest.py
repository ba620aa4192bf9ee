import io

import numpy as np
import pytest
from PIL import Image
from skimage import data


@pytest.fixture(scope="session")
def photo():
    """Of odd size, so that blocks reach over two borders."""
    return data.chelsea()[90:197, 120:243]


@pytest.fixture(scope="session")
def encode():
    """Gives a JPEG's bytes, and its pixels as (rows, columns, channels)."""

    def run(pixels, **options):
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, "JPEG", **options)
        return file.getvalue(), np.atleast_3d(Image.open(file))

    return run
