import json
import shutil

import pytest

from tests.compatibility.stored import RELEASES, runs_of


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """The folder of what a release wrote. The test works in a copy of it."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "work"))
    return request.param


@pytest.fixture
def runs(release):
    """The command lines that wrote the release's files."""
    return runs_of(release)


@pytest.fixture
def promised(release):
    """The release's flags and Python names."""
    return json.loads((release / "interface.json").read_text())
