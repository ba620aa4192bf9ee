import os
import subprocess
import sys

import pytest

from frameden.kernels.cache import _FilePerKey

OUTER = """
from frameden.kernels.compiling import kernel
from toy.factor import factor

@kernel
def scaled(value):
    return factor() * value
"""
FACTOR = "from frameden.kernels.compiling import inner\n@inner\ndef factor():\n    return {}\n"


@pytest.fixture
def toy(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    (package / "outer.py").write_text(OUTER)
    (package / "factor.py").write_text(FACTOR.format(2))
    return package


def call(toy, **variables):
    """The kernel's answer and its number of cache hits, in a new process."""
    code = "from toy.outer import scaled; print(scaled(3), len(scaled.stats.cache_hits))"
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", **variables}
    return subprocess.check_output(
        [sys.executable, "-B", "-c", code], cwd=toy.parent, env=environment, text=True
    ).split()


def test_a_read_only_install_caches_in_a_private_folder_and_notices_changes(toy, tmp_path):
    # Files in the folders' places stop root too, which permissions would not.
    (toy / "__pycache__").touch()
    nowhere = {"HOME": str(toy / "outer.py"), "XDG_CACHE_HOME": str(toy / "outer.py"), "TMPDIR": str(tmp_path)}
    assert call(toy, **nowhere) == ["6", "0"]
    assert call(toy, **nowhere) == ["6", "1"]
    (toy / "factor.py").write_text(FACTOR.format(5))
    assert call(toy, **nowhere) == ["15", "0"]
    (root,) = tmp_path.glob("frameden-kernels-*")
    assert len(list(root.rglob("*.nbc"))) == 1
    root.chmod(0o777)
    assert call(toy, **nowhere) == ["15", "0"]


def test_each_signature_has_its_own_file_and_a_damaged_one_is_a_miss(tmp_path):
    first, second = (_FilePerKey(str(tmp_path), "kernel", "source") for _ in range(2))
    first.save("float32", "single")
    second.save("float64", "double")
    assert (second.load("float32"), first.load("float64"), first.load("int8")) == ("single", "double", None)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:9])
    assert first.load("float32") is None
