import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import frameden
from frameden.arrays import Window
from frameden.pipeline.chain_plan import plan_chains
from frameden.pipeline.cutter import split
from frameden.samples.observed import observed_from_array
from frameden.spec.loading import spec_from_mapping


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 400), st.integers(1, 400), st.integers(64, 200), st.integers(0, 70))
def test_blending_the_tiles_of_an_image_gives_the_image(rows, columns, size, overlap):
    image = np.random.default_rng(0).normal(size=(rows, columns))
    total, cores = np.zeros_like(image), np.zeros_like(image)
    for tile in split(Window(0, rows, 0, columns), size, overlap):
        tile.blend_into(total, image[tile.outer.slices])
        cores[tile.core.slices] += 1
    np.testing.assert_allclose(total, image, atol=1e-12)
    assert (cores == 1).all()


def test_tiles_that_disagree_meet_in_a_ramp():
    total = np.zeros((64, 128))
    for tile in split(Window(0, 64, 0, 128), 64, 16):
        tile.blend_into(total, np.full(tile.outer.shape, float(tile.index)))
    assert (total[:, 0] == 0).all() and (total[:, -1] == 1).all()
    assert np.abs(np.diff(total)).max() == pytest.approx(1 / 16)


def test_tiled_and_whole_agree_without_a_seam(scene, quick):
    clean, noisy = scene(48, 320)
    whole, tiled = (
        frameden.denoise(noisy, quick(tiles={"size": size}), sampler="none", reference=clean) for size in (1024, 112)
    )
    assert tiled.metrics["result"].psnr_db == pytest.approx(whole.metrics["result"].psnr_db, abs=0.05)
    error = np.sqrt(np.mean((whole.image - clean) ** 2))
    assert np.sqrt(np.mean((tiled.image - whole.image) ** 2, axis=0)).max() < error / 4


def test_the_sample_spans_flat_and_busy_regions_and_avoids_empty_ones():
    image = np.random.default_rng(0).normal(size=(128, 128 * 12)) * np.repeat([0, 1, 10], 128 * 4)
    image[:, :256] = np.nan
    spec = spec_from_mapping({"tiles": {"budget": 8 * 128**2, "sample": 2}})
    plan = plan_chains(observed_from_array(image), [(0,)], spec, needed_everywhere=False)
    assert [site.tile.outer.left // 512 for site in plan.sites] == [1, 2]
    assert (plan.coverage.kind, plan.coverage.fraction) == ("sample", pytest.approx(2 / 12))


@pytest.mark.parametrize(
    ("estimator", "uncertainty", "kind"),
    [("refined", "auto", "sample"), ("refined", "everywhere", "tiles"), ("mmse", "auto", "tiles")],
)
def test_above_the_budget_chains_run_everywhere_only_when_needed(scene, quick, estimator, uncertainty, kind):
    clean, noisy = scene(40, 130)
    spec = quick(tiles={"size": 64, "budget": 2000, "sample": 2, "uncertainty": uncertainty})
    result = frameden.denoise(noisy, spec, estimator=estimator, reference=clean)
    assert result.coverage.kind == kind
    assert 1 <= len(result.posteriors) <= 2
    assert result.std is None if kind == "sample" else (result.std > 0).all()
    assert result.metrics["result"].psnr_db > result.metrics["noisy"].psnr_db + 1


@pytest.mark.parametrize(
    ("uncertainty", "floor", "iterations"), [("auto", None, 108), ("auto", 150, 152), ("everywhere", None, 215)]
)
def test_chains_on_a_sample_have_half_the_floor_unless_one_is_set(scene, quick, uncertainty, floor, iterations):
    spec = quick(
        tiles={"budget": 1000, "sample": 1, "uncertainty": uncertainty},
        sampler={"min_iterations": floor, "max_iterations": None},
    )
    result = frameden.denoise(scene(40, 48)[1], spec)
    assert (result.iterations, result.spec.sampler.min_iterations) == (iterations, floor)


def test_a_tile_gets_its_share_of_a_ball(scene, quick):
    clean, noisy = scene(64, 192)
    spec = quick(tiles={"size": 64}) | {"noise": {"kind": "ball", "p": 2, "delta": np.linalg.norm(noisy - clean)}}
    result = frameden.denoise(noisy, spec, estimator="wiener")
    whole = frameden.denoise(noisy, spec | {"tiles": {}}, estimator="wiener")
    np.testing.assert_allclose(result.image, whole.image, atol=0.5)


def test_a_tile_with_no_samples_is_passed_over(scene, quick):
    noisy = scene(32, 320)[1]
    noisy[:, :200] = np.nan
    result = frameden.denoise(noisy, quick(tiles={"size": 64}))
    assert np.array_equal(np.isnan(result.image), np.isnan(noisy))
