"""Run whatever is not yet in the output folder, then print the tables. It can be stopped and run again."""

import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.chains.paper import denoising, validation
from frameden.images.atomic import replace_atomically

UNIFORM = {"table1-gibbs": "I", "table2": "II", "table2-uniform": "II, uniform law"}
CALIBRATIONS = {"calibration1-gibbs": "Calibration, Sampler 1", "calibration1-mh": "Calibration, Sampler 2"}


def _cached(item):
    path, job = item
    if not path.exists():
        with threadpool_limits(1):
            text = json.dumps(job())
        with replace_atomically(path) as temporary:
            temporary.write_text(text)
    return json.loads(path.read_text())


@click.command()
@click.argument("set12", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", default="out/paper", show_default=True, type=click.Path(path_type=Path))
@click.option("--table1-runs", default=24, show_default=True, help="Synthetic images with a uniform beta.")
@click.option("--table2-runs", default=30, show_default=True)
@click.option("--runs", default=30, show_default=True, help="Of each calibration, drawn from the chains' hyper-prior.")
@click.option("--default-prior-runs", default=4, show_default=True, help="Of Table I, with the default hyper-prior.")
@click.option("--jobs", default=2, show_default=True)
def main(set12, out, table1_runs, table2_runs, runs, default_prior_runs, jobs):
    """Reproduce the paper's tables. SET12 is a folder that holds Set12's 03.png, 08.png and 10.png."""
    out.mkdir(parents=True, exist_ok=True)
    work = {row: partial(denoising.run, row, set12, out / f"{row}.png") for row in denoising.ROWS}
    counts = dict.fromkeys(CALIBRATIONS, runs)
    counts |= {"table1-gibbs": table1_runs, "table2": table2_runs, "table2-uniform": table2_runs}
    for name, count in counts.items():
        for seed in range(count):
            work[f"{name}.{seed}"] = partial(validation.run, name, seed, None if seed else out / name)
    for seed in range(default_prior_runs):
        work[f"default-prior.{seed}"] = partial(validation.run, "calibration1-gibbs", seed, None, default_prior=True)
    with ProcessPoolExecutor(jobs) as processes:
        finished = processes.map(_cached, [(out / f"{key}.json", job) for key, job in work.items()])
        records = dict(zip(work, tqdm(finished, total=len(work), disable=None), strict=True))

    def records_of(prefix):
        return [record for key, record in records.items() if key.startswith(f"{prefix}.")]

    results = {label: (name, records_of(name)) for name, label in (UNIFORM | CALIBRATIONS).items() if counts[name]}
    tables = [denoising.gain_table({row: records[row] for row in denoising.ROWS})]
    tables += [validation.group_table(label, *results[label]) for label in UNIFORM.values() if label in results]
    if settled := [record for record in records_of("table2-uniform") if record["converged"]]:
        results["II, uniform law, converged runs"] = ("table2-uniform", settled)
    if default_prior_runs:
        results["Calibration, default prior"] = ("calibration1-gibbs", records_of("default-prior"))
    for table in [validation.summary_table(results), *tables]:
        print(*table, sep="\n", end="\n\n")


if __name__ == "__main__":
    main()
