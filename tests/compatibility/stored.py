"""The stored releases, and which runs each of them has."""

import json
from pathlib import Path

import pytest

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())


def runs_of(release):
    return json.loads((release / "runs.json").read_text())


def for_each_stored(section, wanted=lambda name: True):
    """Runs a test with each `name` in a section of runs.json, for each `release` that has it."""
    pairs = [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in runs_of(release).get(section, ())
        if wanted(name)
    ]
    return pytest.mark.parametrize(("release", "name"), pairs, indirect=["release"])
