"""A numba whose internals differ gives the same results. Each case changes numba in a new process."""

import os
import subprocess
import sys

import numpy as np
import pytest

TOY = """
import numpy as np
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import sqrt
from frameden.kernels.simd.memory import load
from frameden.kernels.simd.vectors import total

@inner
def roots(values, start):
    return sqrt(load(values, start))

@kernel
def summed(values):
    return total(roots(values, 0) + roots(values, 16))

print(summed(np.arange(32, dtype=np.float32) ** 2), len(summed.stats.cache_hits))
"""
DENOISE = """
import sys, numpy as np, frameden
noisy = np.random.default_rng(0).normal(100, 10, (32, 32)) + 3 * np.arange(32)
sampler = {"chains": 2, "min_iterations": 40, "max_iterations": 40}
spec = {"noise": {"kind": "gaussian", "sigma": 10}, "estimator": "mmse", "sampler": sampler}
np.save(sys.argv[1], frameden.denoise(noisy, spec, jobs=1).image)
"""
NEXT_RELEASE = "numba.__version__ = '0.999.0'"
# Numba has bound these names by now, so it goes on working without them.
NO_CLASSES = "del codegen.JITCodeLibrary, caching.InTreeCacheLocator"
OTHER_ARGUMENTS = """
finalize = codegen.JITCodeLibrary.finalize
def finalize_only_its_own(library):
    if type(library) is not codegen.JITCodeLibrary:
        raise TypeError("finalize() takes other arguments")
    finalize(library)
codegen.JITCodeLibrary.finalize = finalize_only_its_own
"""


def run(folder, change, script, *arguments, cache="cache"):
    imports = "import numba\nfrom numba.core import caching, codegen, options\n"
    # Made on first use, from classes that a change may take away.
    imports += "numba.core.registry.cpu_target.target_context\n"
    (folder / "script.py").write_text(f"{imports}{change}\n{script}")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    if cache:
        environment["NUMBA_CACHE_DIR"] = str(folder / cache)
    done = subprocess.run(
        [sys.executable, "script.py", *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("change", [NEXT_RELEASE, OTHER_ARGUMENTS], ids=["next release", "other arguments"])
def test_another_compiler_still_caches(tmp_path, change):
    assert [run(tmp_path, change, TOY).stdout.split() for _ in range(2)] == [["496.0", "0"], ["496.0", "1"]]


@pytest.mark.parametrize("change", ["del caching.Cache._index_key", "del options.DefaultOptions._nrt"])
def test_a_kernel_runs_without_a_private_name(tmp_path, change):
    assert run(tmp_path, change, TOY).stdout.split() == ["496.0", "0"]


def test_plain_compiling_gives_the_same_image_and_says_once_that_it_is_slow(tmp_path):
    assert not run(tmp_path, "", DENOISE, "usual.npy", cache=None).stderr
    assert run(tmp_path, NO_CLASSES, DENOISE, "plain.npy").stderr.count("UserWarning") == 1
    assert not list(tmp_path.rglob("*.nbc"))
    np.testing.assert_allclose(np.load(tmp_path / "plain.npy"), np.load(tmp_path / "usual.npy"), rtol=1e-6)
