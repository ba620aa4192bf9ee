import numpy as np
import pytest
from skimage import data


@pytest.fixture(scope="session")
def photograph():
    """256 x 256 in colour, with little noise of its own."""
    return data.astronaut().reshape(256, 2, 256, 2, 3).mean(axis=(1, 3))


@pytest.fixture(scope="session")
def grey(photograph):
    return photograph.mean(axis=2, keepdims=True)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
