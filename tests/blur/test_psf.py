import numpy as np
import pytest

from benchmarks import blurs
from benchmarks.quality.blur import EXPERIMENTS
from frameden.errors import InputError
from frameden.operators.preparing import prepared, resampled
from frameden.operators.shapes import draw_psf

ROOM = (99, 99, 99)


def moments(psf):
    """The centre and the sd along each axis."""
    places, psf = np.indices(psf.shape) - (np.array(psf.shape) // 2)[:, None, None, None], psf / psf.sum()
    centre = np.sum(places * psf, axis=(1, 2, 3))
    return centre, np.sqrt(np.abs(np.sum(places**2 * psf, axis=(1, 2, 3)) - centre**2))


def bead(shape, centre, widths):
    squares = sum(((axis - at) / width) ** 2 for axis, at, width in zip(np.indices(shape), centre, widths, strict=True))
    return np.exp(-squares / 2)


@pytest.mark.parametrize(
    ("kind", "widths", "angle", "sds"),
    [
        ("gaussian", [1.5], 0, (0, 1.5, 1.5)),
        ("gaussian", [1, 2], 0, (0, 1, 2)),
        ("gaussian", [1, 2], 90, (0, 2, 1)),
        ("gaussian", [3, 1, 2], 0, (3, 1, 2)),
        ("disc", [12], 0, (0, 3, 3)),
        ("motion", [15], 0, (0, 0, 15 / 12**0.5)),
    ],
)
def test_a_formula_has_its_stated_widths(kind, widths, angle, sds):
    centre, found = moments(draw_psf(kind, widths, angle, 2.5, ROOM))
    assert centre == pytest.approx(np.zeros(3), abs=1e-9)
    assert found == pytest.approx(sds, abs=0.02)


def test_the_other_widths_are_those_of_half_the_peak_and_of_the_dark_ring():
    moffat, airy = (draw_psf(kind, [6], 0, 3, ROOM)[0] for kind in ("moffat", "airy"))
    assert moffat[48, 51] / moffat.max() == pytest.approx(0.5)
    assert airy[48, 51] / airy.max() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("kind", "widths"), [("motion", [9]), ("gaussian", [0.5, 3])])
def test_angles_run_anticlockwise(kind, widths):
    psf = draw_psf(kind, widths, 45, 2.5, ROOM)[0]
    middle = len(psf) // 2
    assert psf[middle - 2, middle + 2] > 100 * psf[middle + 2, middle + 2]


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_an_exact_psf_is_left_as_it_is(experiment):
    given = blurs.unit_sum(EXPERIMENTS[experiment][0])
    (psf,), done = prepared(given[None])
    margin = (given.shape[1] - psf.shape[1]) // 2
    assert not done
    assert np.pad(psf[0], margin) == pytest.approx(given[0], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_shake_is_moved_only_if_it_lies_far_off(seed):
    given = blurs.shake(np.random.default_rng(seed), 9)
    assert not [text for text in prepared(given[None])[1] if "background" in text]
    for margins in ((0, 0), (0, 40)):
        (psf,), _ = prepared(np.pad(given, [(0, 0), (0, 0), margins])[None])
        assert np.abs(moments(psf)[0]).max() < 0.6


@pytest.mark.parametrize("noise", [0, 0.003, 0.02])
@pytest.mark.parametrize(
    ("shape", "centre", "widths"),
    [((1, 32, 32), (0, 12.3, 18.6), (1e-9, 1.6, 1.6)), ((20, 24, 24), (11.4, 10.5, 13), (2, 1.4, 1.4))],
)
def test_a_measured_bead_is_cleaned_and_centred(shape, centre, widths, noise):
    (psf,), done = prepared(np.random.default_rng(0).normal(bead(shape, centre, widths) + 0.1, noise)[None])
    true = bead(psf.shape, np.array(psf.shape) // 2, widths)
    assert "background of" in done[0] and "centred" in done[1]
    assert moments(psf)[0] == pytest.approx(np.zeros(3), abs=0.02 + 10 * noise)
    assert np.linalg.norm(psf - true / true.sum()) < (0.01 + 7 * noise) * np.linalg.norm(psf)


def test_channels_keep_their_offsets():
    (first, second), _ = prepared(np.array([bead((1, 21, 21), (0, 7, at), (1, 2, 2)) for at in (9.8, 10.2)]))
    assert moments(second)[0] - moments(first)[0] == pytest.approx((0, 0, 0.4), abs=0.01)


def test_resampling_scales_the_widths():
    assert moments(resampled(blurs.gaussian(2, 3, 2), 0.8))[1] == pytest.approx((1.6, 2.4, 1.6), rel=0.01)


@pytest.mark.parametrize(
    ("psf", "cause"),
    [
        (np.zeros((1, 9, 9)), "empty"),
        (-bead((1, 15, 15), (0, 7, 7), (1, 2, 2)), "mostly negative"),
        (np.array([[[-1, 3, -1.0]]]), "mostly negative"),
        (np.array([[[1, np.nan, 1]]]), "missing"),
    ],
)
def test_what_is_no_psf_is_refused(psf, cause):
    with pytest.raises(InputError, match=cause):
        prepared(psf[None])
