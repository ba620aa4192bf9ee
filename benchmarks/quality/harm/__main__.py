"""The benchmark's command."""

import json
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import click
from tqdm import tqdm

from benchmarks.quality.harm import HALVES, cases
from benchmarks.quality.harm.scoring import Score, score_by_name, told_key
from benchmarks.quality.harm.sheet import write_sheet
from benchmarks.quality.harm.summary import markdown, write_csv

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option("--half", type=click.Choice(HALVES), default="tune", show_default=True)
@click.option("--only", metavar="REGEX", default="", help="Search for this in half/family/scene/degradation.")
@click.option("--processes", type=click.IntRange(min=1), default=1, show_default=True)
@click.option("--csv", "table", type=_FILE, help="Write a row per case.")
@click.option("--told-cache", type=_FILE, help="Keep the told runs in this file. Delete it when the filter changes.")
@click.option("--sheet", type=_FILE, help="Draw the inputs in this PNG file, and denoise nothing.")
def main(half: str, only: str, processes: int, table: Path | None, told_cache: Path | None, sheet: Path | None) -> None:
    """Denoise generated scenes with no spec, and list those that were harmed or left noisy."""
    try:
        chosen = [case for case in cases(half) if re.search(only, case.name)]
    except re.error as error:
        raise click.BadParameter(str(error), param_hint="--only") from error
    if not chosen:
        raise click.BadParameter(f"no case of the {half} half matches", param_hint="--only")
    for path in filter(None, (table, told_cache, sheet)):
        path.parent.mkdir(parents=True, exist_ok=True)
    if sheet:
        write_sheet(sheet, chosen)
        return
    told_runs = json.loads(told_cache.read_text()) if told_cache and told_cache.exists() else {}
    running = _scores(half, [case.name for case in chosen], told_runs, processes)
    scores = list(tqdm(running, total=len(chosen), disable=None, leave=False))
    click.echo(markdown(scores))
    if table:
        write_csv(table, scores)
    if told_cache:
        measured = zip(chosen, scores, strict=True)
        told_runs |= {told_key(case): found.told_db for case, found in measured if found.told_db is not None}
        told_cache.write_text(json.dumps(told_runs, indent=0))


def _scores(half: str, names: list[str], told_runs: dict[str, float], processes: int) -> Iterator[Score]:
    run = partial(score_by_name, half, told_runs)
    if processes == 1:
        yield from map(run, names)
        return
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        yield from pool.map(run, names)


if __name__ == "__main__":
    main()
