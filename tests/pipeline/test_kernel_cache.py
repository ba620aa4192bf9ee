import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from frameden.kernels.cache import _FilePerKey

OUTER = """
from frameden.kernels.compiling import kernel
from toy.factor import factor

@kernel
def scaled(value):
    return factor() * value
"""
READ_ONLY = """
import os, tempfile
access, temporary_file = os.access, tempfile.TemporaryFile
os.access = lambda path, mode: "__pycache__" not in str(path) and access(path, mode)
tempfile.TemporaryFile = lambda dir: temporary_file(dir=dir.replace("__pycache__", "absent"))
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


def test_damaged_machine_code_is_compiled_again(toy):
    assert call(toy) == ["6", "0"]
    (path,) = toy.rglob("*.nbc")
    content = bytearray(path.read_bytes())
    code = max(content.find(magic) for magic in (b"\x7fELF", b"\xcf\xfa\xed\xfe")) + 64
    content[code : code + 400] = b"\xcc" * 400
    path.write_bytes(content)
    assert (call(toy), call(toy)) == (["6", "0"], ["6", "1"])


def test_a_warm_cache_that_cannot_be_written_is_read(toy, tmp_path):
    assert call(toy) == ["6", "0"]
    # Permissions would not stop root.
    (toy / "__init__.py").write_text(READ_ONLY)
    assert call(toy, XDG_CACHE_HOME=str(tmp_path / "home")) == ["6", "1"]
    assert call(toy, NUMBA_CACHE_DIR=str(tmp_path / "empty")) == ["6", "1"]


def test_processes_that_start_together_compile_once(toy):
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(call, [toy] * 2)) == [["6", "0"], ["6", "1"]]


def test_a_cold_cache_starts_a_rehearsal_that_runs_to_its_end(cli, monkeypatch):
    from frameden.jobs import rehearsal, single
    from frameden.kernels.misses import announce_miss

    start, statuses = rehearsal.start_module, []

    def start_and_wait(*arguments, **streams):
        process = start(*arguments, **streams)
        statuses.append(process.wait())
        return process

    def missing_twice(*arguments):
        announce_miss()
        announce_miss()
        return single.run_denoise(*arguments)

    monkeypatch.setattr(rehearsal, "start_module", start_and_wait)
    monkeypatch.setattr(single.denoise_file, "__defaults__", (missing_twice,))
    for jobs in (1, 2):
        cli(f"denoise noisy.png -c quick.yaml --no-report --strict --jobs {jobs}")
        assert statuses == [0] * (jobs - 1)


def test_warm_cache_runs_every_law_and_names_the_folder(cli, monkeypatch):
    """The runs themselves would take a minute."""
    from frameden import api
    from frameden.noise.laws import LAWS
    from frameden.spec.loading import spec_from_mapping

    specs = []
    for name in ("denoise", "estimate_hyper"):
        monkeypatch.setattr(api, name, lambda _image, spec, jobs: specs.append(spec_from_mapping(spec)))
    folder = Path(cli("warm-cache --jobs 1").stdout.strip().partition(" under ")[2])
    assert folder.is_absolute() and folder.is_dir()
    assert {spec.noise.kind for spec in specs} == set(LAWS)
    assert {spec.estimator for spec in specs} >= {"refined", "mmse", "map", "wiener"}
