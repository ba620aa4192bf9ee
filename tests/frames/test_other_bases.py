import numpy as np
import pytest
import pywt

import frameden
from frameden.frames.build import build_frames
from frameden.frames.subbands import name_coefficients, synthesise_coefficients
from frameden.spec.frame import FrameSpec

BASES = [
    {"wavelet": "bior4.4"},
    {"wavelet": "rbio3.1"},
    {"taps": [1, 2, 1]},
    {"cosine": 8, "shift": 3},
    {"cosine": 6},
    {},
]


@pytest.mark.parametrize("shape", [(24, 24), (19, 27), (1, 45), (45, 1)])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("kind", ["shifts", "union"])
@pytest.mark.parametrize("basis", BASES, ids=str)
def test_a_basis_spans_and_is_tight_if_it_says_so(basis, kind, boundary, shape):
    spec = FrameSpec(kind=kind, boundary=boundary, levels=2, bases=[basis, *[{"wavelet": "haar"}] * (kind == "union")])
    (frame,), rng = build_frames(spec, shape), np.random.default_rng(0)
    image, x = rng.normal(size=shape), rng.normal(size=frame.size)
    assert frame.synthesise(frame.represent(image)) == pytest.approx(image, abs=1e-8)
    assert frame.matrix @ x == pytest.approx(frame.synthesise(x).ravel())
    assert frame.matrix.T @ image.ravel() == pytest.approx(frame.analyse(image))
    assert synthesise_coefficients(name_coefficients(frame, x, x, 0.0), spec) == pytest.approx(frame.synthesise(x))
    if frame.tight and (kind, boundary) == ("shifts", "open"):
        assert frame.size == image.size


def test_a_periodic_biorthogonal_basis_is_that_of_pywavelets():
    spec = FrameSpec(levels=2, bases=[{"wavelet": "bior4.4"}], boundary="periodic")
    signal = np.random.default_rng(0).normal(size=64)
    expected = np.concatenate(pywt.wavedec(signal, "bior4.4", "periodization", 2))
    assert np.sort(build_frames(spec, (1, 64))[0].represent(signal[None])) == pytest.approx(np.sort(expected))


def test_rounded_taps_at_any_scale_give_the_wavelet_back():
    taps = 10 * np.round(pywt.Wavelet("sym4").rec_lo, 4)
    (own,), (named,) = (FrameSpec(bases=[one]).bases for one in ({"taps": taps.tolist()}, {"wavelet": "sym4"}))
    assert own.is_orthonormal and own.filters == pytest.approx(named.filters, abs=2e-4)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ({"bases": [{"taps": [1, -1]}]}, "low-pass"),
        ({"bases": [{"taps": [0, 0]}]}, "low-pass"),
        ({"bases": [{"taps": [1, 1, 1, 1]}]}, "do not span"),
        ({"bases": [{"cosine": 8, "wavelet": "haar"}]}, "one of them"),
        ({"kind": "undecimated", "bases": [{"cosine": 8}]}, "of a wavelet"),
        ({"kind": "shifts", "bases": [{"cosine": 4}, {}]}, "different levels"),
        ({"kind": "matrix"}, "frame.file"),
    ],
)
def test_a_frame_that_cannot_be_made_names_the_cause(frame, cause):
    with pytest.raises(frameden.SpecError, match=cause):
        frameden.denoise(np.random.default_rng(0).normal(size=(32, 32)), {"frame": frame, "noise": {"sigma": 1}})
