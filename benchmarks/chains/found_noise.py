"""Whether the chains of a run with no spec converge, on every noisy file of some folders.

python -m benchmarks.chains.found_noise FOLDER...
"""

import time
from pathlib import Path

import click

from frameden.execution.journal import Execution
from frameden.execution.runners import LocalRunner
from frameden.images import read_image
from frameden.jobs.requests import observed_of
from frameden.pipeline.request import Request, Wants
from frameden.pipeline.run import run_denoise
from frameden.spec.model import Spec


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folders):
    print("| File | Noise | Iterations | Worst R-hat | CPU seconds |\n" + "|---" * 5 + "|")
    for path in (path for folder in folders for path in sorted(folder.iterdir()) if ".clean" not in path.name):
        observed, started = observed_of(read_image(path)), time.process_time()
        request = Request(observed, Spec(), observed.planes.shape, wants=Wants(error_bars=False))
        result = run_denoise(request, Execution(LocalRunner(1)))
        rhat = max((f"{row.rhat:.3f}" for row in result.hyperparameters), key=float, default="no chains")
        cells = path.name, result.spec.noise.kind, result.iterations, rhat, f"{time.process_time() - started:.0f}"
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
