from dataclasses import replace

import numpy as np
import pydantic
import pytest
import pywt

from frameden.frames.build import build_frame, fitting_levels
from frameden.frames.frame import Frame
from frameden.spec.frame import FrameSpec

PAPER = {"levels": 2, "bases": [{"wavelet": "db4"}, {"wavelet": "db2", "shift": 1}]}
FRAMES = [
    {},
    PAPER,
    {"levels": 4, "bases": [{"wavelet": "haar", "shift": -3}, {"wavelet": "coif2", "shift": 5}]},
    {"kind": "undecimated", "bases": [{"wavelet": "sym4"}]},
]


@pytest.mark.parametrize("shape", [(1, 1), (1, 19), (5, 3), (37, 53), (64, 48)])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("keys", FRAMES)
def test_adjoint_and_tight(keys, boundary, shape):
    spec = FrameSpec(**keys, boundary=boundary)
    frame, rng = build_frame(spec, shape), np.random.default_rng(0)
    image, coefficients = rng.normal(size=shape), rng.normal(size=frame.size)
    assert frame.analyse(image) @ coefficients == pytest.approx(np.vdot(image, frame.synthesise(coefficients)))
    np.testing.assert_allclose(frame.synthesise(frame.analyse(image)), len(spec.bases) * image, atol=1e-9)


@pytest.mark.parametrize("wavelet", ["haar", "db4", "sym5"])
def test_a_periodic_basis_is_pywavelets_on_the_shifted_image(wavelet):
    image = np.random.default_rng(1).normal(size=(48, 64))
    frame = build_frame(FrameSpec(levels=2, bases=[{"wavelet": wavelet, "shift": 3}], boundary="periodic"), image.shape)
    approximation, coarse, fine = pywt.wavedec2(np.roll(image, -3, (0, 1)), wavelet, "periodization", 2)
    assert frame.groups == ("h1", "v1", "d1", "h2", "v2", "d2", "a")
    for group, expected in enumerate([*fine, *coarse, approximation]):
        np.testing.assert_allclose(frame.of_group(frame.analyse(image), group), expected.T.ravel(), atol=1e-10)


def test_an_open_frame_does_not_wrap_around():
    frame = build_frame(FrameSpec(), (60, 60))
    left, right = np.zeros((2, 60, 60))
    left[:, 0] = right[:, -1] = 1
    assert not np.any(frame.analyse(left) * frame.analyse(right))


def test_a_frame_that_is_not_tight_still_represents_an_image():
    bands = list(build_frame(FrameSpec(**PAPER), (21, 18)).bands)
    bands[0] = replace(bands[0], rows=replace(bands[0].rows, taps=3 * bands[0].rows.taps))
    frame, image = Frame(bands, (21, 18), "subband", tight=False), np.random.default_rng(2).normal(size=(21, 18))
    assert not np.allclose(frame.synthesise(frame.analyse(image)), 2 * image)
    np.testing.assert_allclose(frame.synthesise(frame.represent(image)), image, atol=1e-9)


def test_groupings():
    names = {
        key: build_frame(FrameSpec(**PAPER, groups=key), (32, 32)).groups for key in ("subband", "level", "shared")
    }
    assert len(names["subband"]) == 14
    assert names["subband"][5:8] == ("d1_2", "a1", "h2_1")
    assert names["level"] == ("level1", "level2", "a")
    assert names["shared"] == ("h1", "v1", "d1", "h2", "v2", "d2", "a")


def test_small_images_get_fewer_levels():
    assert [fitting_levels(FrameSpec(), shape) for shape in ((2, 256), (8, 8), (37, 53), (1, 256))] == [1, 2, 3, 3]


@pytest.mark.parametrize(("name", "message"), [("db44", "did you mean"), ("morlet", "use haar")])
def test_unusable_wavelets_are_named(name, message):
    with pytest.raises(pydantic.ValidationError, match=message):
        FrameSpec(bases=[{"wavelet": name}])
