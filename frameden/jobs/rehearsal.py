"""Compiling ahead of need, by runs on small images whose results are thrown away.

A rehearsal calls what a real run would, so no list of kernels has to be kept.
"""

import contextlib
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace

from frameden.arrays import Window
from frameden.execution.journal import Execution
from frameden.execution.runners import LocalRunner, Runner
from frameden.jobs.processes import start_module
from frameden.kernels.misses import on_first_miss
from frameden.pipeline.request import Request, Wants, requires_chains
from frameden.pipeline.run import run_denoise
from frameden.spec.loading import spec_from_mapping, spec_to_mapping

_SIDE = 128
_PLANES = 4


@contextlib.contextmanager
def compiling_ahead(request: Request, runner: Runner) -> Iterator[None]:
    """If the cache proves cold, another process compiles the estimator while this one compiles and runs the chains."""
    spare_thread = isinstance(runner, LocalRunner) and runner.jobs > 1
    with contextlib.ExitStack() as stack:

        def begin() -> None:
            with contextlib.suppress(OSError), tempfile.TemporaryFile() as order:
                pickle.dump(_without_chains(request), order)
                order.seek(0)
                silent = subprocess.DEVNULL
                process = start_module(__name__, stdin=order, stdout=silent, stderr=silent)
                stack.callback(process.wait)
                stack.callback(process.kill)

        if spare_thread and request.runs_chains and not requires_chains(request.spec):
            stack.enter_context(on_first_miss(begin))
        yield


def _without_chains(request: Request) -> Request:
    whole, spec = request.observed, request.spec
    top, left = (max(side - _SIDE, 0) // 2 for side in whole.planes.shape[1:3])
    window = Window(top, top + _SIDE, left, left + _SIDE)
    middle = (slice(_PLANES), *window.slices)
    missing = None if whole.missing is None else whole.missing[middle]
    compressed = whole.compressed and whole.compressed.cut(window)
    observed = replace(whole, planes=whole.planes[middle], missing=missing, sds=None, compressed=compressed)
    spec = spec_from_mapping(spec_to_mapping(spec), {"sampler.method": "none", "tiles.uncertainty": "auto"})
    return Request(observed, spec, observed.planes.shape, wants=Wants(error_bars=False))


if __name__ == "__main__":
    run_denoise(pickle.load(sys.stdin.buffer), Execution(LocalRunner(1)))
