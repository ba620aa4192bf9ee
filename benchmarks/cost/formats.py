"""Which sample files are denoised, which are refused and why; and a volume that does not fit in memory.

    python -m benchmarks.cost.formats samples WORK_FOLDER [FOLDER...]
    python -m benchmarks.cost.formats volume WORK_FOLDER

Both need the `dev` extra.
"""

import json
import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import click
import numpy as np

from benchmarks.processes import measure

SIGMA = 200
PLANE = (256, 256)


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("work", type=click.Path(path_type=Path))
@click.argument("folders", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--options", default="", help="For `frameden denoise`.")
@click.option("--over", type=(int, str), multiple=True, help="A number of samples, and more options for larger images.")
def samples(work: Path, folders: tuple[Path, ...], options: str, over: tuple[tuple[int, str], ...]) -> None:
    """Every file in FOLDERS, or else every data file that comes with nibabel and pydicom."""
    from click.testing import CliRunner

    from frameden.cli.main import main as frameden
    from frameden.errors import InputError
    from frameden.images import read_image

    for name, paths in ({folder.name: _files(folder, "*") for folder in folders} or _bundled()).items():
        tally = Counter[str]()
        for index, path in enumerate(paths):
            try:
                size = read_image(path).planes.size
            except InputError as error:
                tally[f"refused: {str(error).removeprefix(f'cannot read {path}: ')[:100]}"] += 1
                continue
            more = " ".join(quicker for least, quicker in over if size > least)
            line = ["denoise", str(path), "--out-dir", str(work / name / str(index)), *f"{options} {more}".split()]
            result = CliRunner().invoke(frameden, line)
            failure = f"FAILED: {path.name}: {result.stderr.strip()[-200:]} {result.exception!r}"
            tally[failure if result.exit_code else f"denoised {more}".strip()] += 1
        click.echo(f"{name}: {len(paths)} files")
        for outcome, count in sorted(tally.items()):
            click.echo(f"{count:5} {outcome}")


def _bundled() -> dict[str, list[Path]]:
    specs = (find_spec(name) for name in ("nibabel", "pydicom"))
    return {spec.name: _files(Path(str(spec.origin)).parent, "**/data/**/*") for spec in specs if spec}


def _files(folder: Path, pattern: str) -> list[Path]:
    return sorted(path for path in folder.glob(pattern) if path.is_file() and path.suffix not in (".py", ".pyc"))


@main.command()
@click.argument("work", type=click.Path(path_type=Path))
@click.option("--planes", default=896)
@click.option("--cap", default=0.9, help="The limit on memory, as a share of the samples' size in float64.")
@click.option("--options", default="--estimator wiener --no-report", help="For `frameden denoise`.")
def volume(work: Path, planes: int, cap: float, options: str) -> None:
    """Denoise an OME-Zarr volume under a limit on its data segment, and again on two Dask workers."""
    import resource

    source, as_floats = work / "volume.ome.zarr", 8 * planes * PLANE[0] * PLANE[1]
    _write_volume(source, planes)
    command = [sys.executable, "-m", "frameden", "denoise", str(source), "--quiet", "--jobs", "1", *options.split()]
    usual = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (int(cap * as_floats), usual[1]))
    here = measure([*command, "-o", str(work / "here.ome.zarr")])
    resource.setrlimit(resource.RLIMIT_DATA, usual)

    import zarr
    from distributed import LocalCluster

    from frameden.images.atomic import sha256_of

    with LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        there = [*command, "-o", str(work / "there.ome.zarr"), "--no-report", "--scheduler", cluster.scheduler_address]
        subprocess.run(there, check=True)
    result = zarr.open_array(str(work / "here.ome.zarr/0"), mode="r")
    error = np.sqrt(np.mean([np.mean((result[plane] - _clean(plane)) ** 2) for plane in range(0, planes, 37)]))
    figures = {"float64_mib": as_floats / 2**20, "cap_mib": cap * as_floats / 2**20, **here}
    same = sha256_of(work / "here.ome.zarr") == sha256_of(work / "there.ome.zarr")
    click.echo(json.dumps({**figures, "gain_db": 20 * np.log10(SIGMA / error), "same_bytes_on_dask": same}, indent=2))


def _clean(plane: int) -> np.ndarray:
    y, x = np.ogrid[: PLANE[0], : PLANE[1]]
    return 2000 + 800 * np.sin(x / 17 + plane / 23) * np.cos(y / 29) + 700 * ((x + 2 * y + plane) % 97 > 48)


def _write_volume(path: Path, planes: int) -> None:
    import zarr

    datasets = [
        {"path": str(level), "coordinateTransformations": [{"type": "scale", "scale": [2.0**level] * 3}]}
        for level in range(2)
    ]
    multiscale = {"axes": [{"name": name, "type": "space"} for name in "zyx"], "datasets": datasets}
    group = zarr.create_group(
        str(path), overwrite=True, attributes={"ome": {"version": "0.5", "multiscales": [multiscale]}}
    )
    levels = [
        group.create_array(
            str(level),
            shape=[n >> level for n in (planes, *PLANE)],
            chunks=(32, 128, 128),
            dtype="u2",
            dimension_names=list("zyx"),
        )
        for level in range(2)
    ]
    rng = np.random.default_rng(0)
    for start in range(0, planes, 32):
        levels[0][start : start + 32] = [
            rng.normal(_clean(plane), SIGMA) for plane in range(start, min(start + 32, planes))
        ]


if __name__ == "__main__":
    main()
