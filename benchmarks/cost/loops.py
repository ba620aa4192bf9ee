"""Many calls and one summary: what a large table costs, and what an interrupted `make -j4` leaves."""

import csv
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import click
import imageio.v3 as iio
import numpy as np
from skimage import data

from benchmarks.processes import measure
from frameden.jobs.summary import Summary
from frameden.jobs.tables import read_table

FRAMEDEN = [sys.executable, "-m", "frameden"]
MAKEFILE = Path(__file__).parents[2] / "examples" / "Makefile"
ROWS, REPEATS, FILES = 10_000, 7, 50


@click.command()
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
def main(work: Path) -> None:
    """WORK is an empty folder."""
    (work / "noisy").mkdir(parents=True)
    os.chdir(work)
    rng = np.random.default_rng(0)
    iio.imwrite("one.png", rng.normal(data.camera()[::2, ::2], 15).clip(0, 255).astype(np.uint8))
    for suffix in ("csv", "json"):
        _time_a_call(suffix)
    for number in range(FILES):
        crop = rng.normal(data.camera()[8 * number :][:64, 200:264], 15).clip(0, 255).astype(np.uint8)
        content = iio.imwrite("<bytes>", crop, extension=".png")
        Path(f"noisy/{number}.{'PNG' if number % 2 else 'png'}").write_bytes(
            content[: 99 if number in (3, 40) else None]
        )
    _interrupt_make()


def _time_a_call(suffix: str) -> None:
    small, large = Path(f"small.{suffix}"), Path(f"large.{suffix}")
    call = [*FRAMEDEN, "denoise", "one.png", "--sampler", "none", "--jobs", "1", "--summary"]
    measure([*call, str(small)])
    table = read_table(small)
    row = table.typed(table.stored[0])
    Summary(large).save([row | {"input": f"in/{one}.png", "output": f"out/{one}.png"} for one in range(ROWS)])
    seconds = np.median([[measure([*call, str(one)])["seconds"] for one in (small, large)] for _ in range(REPEATS)], 0)
    click.echo(f"{suffix}: {seconds[0]:.2f} s with one row, and {seconds[1] / seconds[0]:.2f} times that with {ROWS:,}")


def _interrupt_make() -> None:
    make = ["make", "-s", "-j4", "-f", str(MAKEFILE), f"FRAMEDEN={' '.join(FRAMEDEN)}", "FLAGS=--sampler none"]
    for done, ending in ((FILES // 3, signal.SIGINT), (2 * FILES // 3, signal.SIGKILL)):
        with subprocess.Popen(make, start_new_session=True, stderr=subprocess.DEVNULL) as process:
            while len(list(Path().glob("denoised/*.report"))) < done and process.poll() is None:
                time.sleep(0.01)
            os.killpg(process.pid, ending)
    subprocess.run(make, stderr=subprocess.DEVNULL, check=False)
    with open("denoised/summary.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    click.echo(
        f"make: {len({row['input'] for row in rows})} inputs in rows: {dict(Counter(row['status'] for row in rows))}"
    )


if __name__ == "__main__":
    main()
