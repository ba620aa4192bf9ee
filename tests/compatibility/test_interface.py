"""The commands, flags and Python names of a release."""

from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest

import frameden
from frameden.report.figures import save_figures
from tests.compatibility import interface
from tests.compatibility.interface import departures, outline, run

SPEC = "specs/sampled-level.yaml"


def test_every_flag_takes_what_it_took(promised):
    commands = interface.flags()
    for command, old_flags in promised["flags"].items():
        flags = commands[command]
        assert set(old_flags) <= set(flags), command
        for spelling, old in old_flags.items():
            new = flags[spelling]
            assert new["values"] == old["values"] and new["repeats"] >= old["repeats"], (command, spelling)
            if new["choices"]:
                assert old["choices"] and set(old["choices"]) <= set(new["choices"]), (command, spelling)
        required = {spelling for spelling, new in flags.items() if new["required"]}
        assert required <= {spelling for spelling, old in old_flags.items() if old["required"]}, command


@pytest.mark.parametrize(
    ("line", "status", "written"),
    [
        ("denoise noisy/gaussian.png --sampler none", 0, ["noisy/gaussian.denoised.png"]),
        ("denoise absent.png", 1, []),
        ("denoise noisy/gaussian.png --set noise.detla=1", 2, []),
        ("denoise noisy/gaussian.png -o noisy/gaussian.png", 2, []),
        (f"denoise noisy/gaussian.png -c {SPEC} --set sampler.psrf=1.00001 --strict -o out.png", 3, ["out.png"]),
        ("simulate --size 16x16 --set noise.sigma=1 -o a.tif", 0, ["a.tif", "a.clean.tif", "a.truth.csv"]),
    ],
)
def test_exit_statuses_and_the_names_of_outputs(release, line, status, written):
    run(line, status)
    assert [name for name in written if not Path(name).is_file()] == []


def test_every_name_is_exported(promised):
    assert set(promised["names"]) <= set(frameden.__all__)
    assert [name for name in promised["names"] if not hasattr(frameden, name)] == []


def test_errors_are_caught_by_the_same_clauses(promised):
    errors = interface.errors()
    for name, old in promised["errors"].items():
        assert set(old["bases"]) <= set(errors[name]["bases"])
        assert errors[name]["exit_status"] == old["exit_status"]


def test_every_call_still_fits(promised):
    signatures = interface.signatures()
    for name, old in promised["signatures"].items():
        new = signatures[name]
        positional = [one for one in old if one["kind"] != "KEYWORD_ONLY"]
        assert new[: len(positional)] == positional, name
        defaults = {one["name"]: one["default"] for one in new}
        assert {one["name"]: one["default"] for one in old}.items() <= defaults.items(), name
        added = [one for one in new if one["name"] not in {one["name"] for one in old}]
        assert all(one["default"] is not None or one["kind"].startswith("VAR_") for one in added), name


def test_results_have_every_attribute_with_its_type(promised):
    objects = interface.objects(iio.imread("noisy/gaussian.png"), iio.imread("clean/grey.png"), SPEC)
    for name, old in promised["objects"].items():
        assert isinstance(objects[name], getattr(frameden, name))
        assert departures(objects[name], old, name) == []


def test_a_result_s_spec_and_posterior_can_be_passed_on(release):
    noisy = iio.imread("noisy/gaussian.png")
    result = frameden.denoise(noisy, SPEC, jobs=1)
    assert np.array_equal(frameden.denoise(noisy, result.spec, jobs=1).image, result.image)
    posterior = result.posteriors[0].posterior
    ones = np.ones(len(posterior.groups))
    save_figures(Path("figures"), posterior, truth={"alpha": ones, "beta": ones})
    assert {path.name for path in Path("figures").iterdir()} >= {"traces.png", "posteriors.png", "densities.png"}


@pytest.mark.parametrize(
    ("changed", "found"),
    [
        ({"rows": [{"mean": 2.5, "more": 1}], "more": None}, []),
        ({}, [".rows is gone"]),
        ({"rows": []}, [".rows is empty"]),
        ({"rows": None}, [".rows is NoneType, not a sequence"]),
        ({"rows": [1.5]}, [".rows[0] is float, not a mapping"]),
        ({"rows": [{"mean": "1.5"}]}, [".rows[0].mean is str, not float"]),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(changed, found):
    assert departures(changed, outline({"rows": [{"mean": 1.5}]})) == found
