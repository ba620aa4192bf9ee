"""The benchmark's command."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click

from benchmarks.quality.blind import files
from benchmarks.quality.blind.clean import against_knowing, left_alone
from benchmarks.quality.blind.clutter import in_clutter
from benchmarks.quality.blind.pairs import against_blur, field_cases, gains_of_files, shots, with_truth
from benchmarks.quality.blind.peer import against_peer, cost, real_pairs, simulated_pairs
from benchmarks.quality.blind.runs import Map, Rows, Sampler
from benchmarks.quality.blind.sheet import write_sheet
from frameden.report.text import aligned

PARTS = (
    *("real", "whole", "shots", "polyu", "phone", "field", "clutter", "files"),
    *("simulated", "known", "clean", "cost"),
)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--part", "parts", multiple=True, type=click.Choice(PARTS))
@click.option("--sampler", default="none", type=click.Choice(["none", "gibbs"]), show_default=True)
@click.option("--processes", type=click.IntRange(min=1), default=1, show_default=True)
@click.option(
    "--sheet",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw before, after and difference for the part `files` in this PNG file.",
)
def main(folder: Path, parts: tuple[str, ...], sampler: Sampler, processes: int, sheet: Path | None) -> None:
    """FOLDER holds real-noise/ (NAME_real and NAME_mean images, more in polyu/), phone/ and field/ (NAME and
    NAME.clean images), real-files/, set12/ and colour/.

    All parts run by default.
    """
    if sheet and parts and "files" not in parts:
        raise click.BadParameter("it needs --part files", param_hint="--sheet")

    def real_files(each: Map) -> Rows:
        outcomes = files.outcomes(folder / "real-files", each)
        if sheet:
            write_sheet(sheet, outcomes)
        return files.table(outcomes)

    tables: dict[str, Callable[[Map], Rows]] = {
        "real": lambda each: against_peer(real_pairs(folder / "real-noise", whole=False), sampler, each),
        "whole": lambda each: against_peer(real_pairs(folder / "real-noise", whole=True), sampler, each),
        "shots": lambda each: gains_of_files(shots(folder / "real-noise"), each),
        "polyu": lambda each: gains_of_files(shots(folder / "real-noise" / "polyu"), each),
        "phone": lambda each: against_blur(with_truth(folder / "phone"), each),
        "field": lambda each: gains_of_files(field_cases(folder / "field"), each),
        "clutter": lambda each: in_clutter(folder / "phone", sampler, each),
        "files": real_files,
        "simulated": lambda each: against_peer(simulated_pairs(), sampler, each),
        "known": lambda each: against_knowing(folder / "set12", sampler, each),
        "clean": lambda each: left_alone(folder, sampler, each),
        "cost": lambda each: cost(folder / "real-noise"),
    }
    with _mapping(processes) as each:
        for part in parts or PARTS:
            click.echo("\n".join([part, *_lines(list(tables[part](each))), ""]))


@contextlib.contextmanager
def _mapping(processes: int) -> Iterator[Map]:
    if processes == 1:
        yield map
        return
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        yield pool.map


def _lines(table: list[list[str]]) -> list[str]:
    """The noise's description is long, so it is not padded."""
    header, *rows = (row[:-1] for row in table)
    return [f"{line}  {row[-1]}".rstrip() for line, row in zip(aligned(header, rows), table, strict=True)]


if __name__ == "__main__":
    main()
