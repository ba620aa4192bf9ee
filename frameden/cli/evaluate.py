"""`frameden evaluate`."""

import functools
import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from frameden.cli.console import Console, print_problem, print_result, print_warning
from frameden.cli.options import PATH
from frameden.cli.printing import print_left_out
from frameden.errors import InputError, SpecError
from frameden.findings import coded

if TYPE_CHECKING:
    from frameden.jobs.listing import Input
    from frameden.metrics import Metrics

_EPILOG = """\b
Examples:
  frameden evaluate clean.png noisy.png noisy.denoised.png
  frameden evaluate clean.tif result.tif --data-range 4095 --json
  frameden evaluate clean.png out/*.png -o scores.csv
  frameden evaluate truth/ results/ -o scores.csv
"""

Scores = Sequence[tuple[Path, "Metrics"]]


@click.command(epilog=_EPILOG, short_help="Measure images against a clean one: SNR, PSNR and SSIM.")
@click.argument("reference", type=PATH)
@click.argument("candidates", type=PATH, nargs=-1, required=True, metavar="CANDIDATE...")
@click.option("-r", "--recursive", is_flag=True, help="Search subfolders too.")
@click.option("--json", "as_json", is_flag=True, help="Give a JSON list, with one object per candidate.")
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Write the scores here too: .json, .csv or text.")
@click.option(
    "--data-range",
    type=float,
    metavar="R",
    help="The peak for PSNR and SSIM.  [default: the range of the reference's integer type; for floats 1 or 255 "
    "if the values suit it, else their spread]",
)
@click.pass_context
def evaluate(
    context: click.Context,
    reference: Path,
    candidates: tuple[Path, ...],
    recursive: bool,
    as_json: bool,
    output: Path | None,
    data_range: float | None,
) -> None:
    """Measure each CANDIDATE against REFERENCE, as a viewer shows them, without alpha and missing pixels.

    A folder stands for its images. If REFERENCE is one, each candidate is measured against the image of its name there.
    Identical images have infinite SNR and PSNR, which JSON gives as null.
    """
    if data_range is not None and not 0 < data_range < math.inf:
        raise SpecError(f"--data-range must be a positive number, not {data_range:g}")
    from frameden.jobs.ownership import check_text_output
    from frameden.jobs.pairing import Pairing

    pairing, scores = Pairing(reference, candidates, recursive), []
    if output:
        check_text_output(output, "the scores", pairing.files)
    print_left_out(pairing.candidates, [], Console(quiet=True))
    scorer = functools.lru_cache(1)(functools.partial(_scorer, data_range=data_range))
    if pairing.only_reference:
        # If it cannot be read, that is said once.
        scorer(pairing.only_reference)
    for candidate in pairing.candidates.images:
        try:
            scores.append((candidate.path, scorer(pairing.reference_of(candidate))(candidate)))
        except InputError as error:
            print_problem("error", str(error))
    if scores and output:
        _save(output, scores, as_json)
    if scores or as_json:
        for line in _json_lines(scores) if as_json else _table_lines(scores):
            print_result(line)
    if len(scores) < len(pairing.candidates.images) or pairing.candidates.errors:
        context.exit(InputError.exit_status)


def _scorer(clean: "Input", data_range: float | None) -> Callable[["Input"], "Metrics"]:
    from frameden.images import read_image
    from frameden.images.comparable import data_range_of, planes_like
    from frameden.metrics import compare

    reference = read_image(clean.path, clean.series)
    truth, _ = planes_like(reference, reference)
    peak = data_range or data_range_of(reference)

    def score(candidate: "Input") -> "Metrics":
        planes, changes = planes_like(read_image(candidate.path, candidate.series), reference)
        try:
            metrics = compare(truth, planes, peak)
        except InputError as error:
            raise InputError(f"cannot compare {clean.path} and {candidate.path}: {error}") from None
        for change in coded("rescaled", changes):
            print_warning(change.about(candidate.path))
        return metrics

    return score


def _json_lines(scores: Scores) -> list[str]:
    objects = [{"path": str(path), **metrics.as_json()} for path, metrics in scores]
    return json.dumps(objects, indent=2, allow_nan=False).splitlines()


def _table_lines(scores: Scores) -> list[str]:
    from frameden.report.text import aligned, metric_cells

    rows = [(str(path), *metric_cells(metrics), f"{metrics.data_range:.10g}") for path, metrics in scores]
    return aligned(("image", "SNR dB", "PSNR dB", "SSIM", "data range"), rows)


def _save(output: Path, scores: Scores, as_json: bool) -> None:
    from frameden.images.atomic import replace_atomically
    from frameden.report.text import csv_text

    suffix = output.suffix.lower()
    if as_json or suffix == ".json":
        text = "\n".join(_json_lines(scores)) + "\n"
    elif suffix == ".csv":
        text = csv_text(("path", *vars(scores[0][1])), [(str(path), *vars(one).values()) for path, one in scores])
    else:
        text = "\n".join(_table_lines(scores)) + "\n"
    with replace_atomically(output) as temporary:
        temporary.write_bytes(text.encode(errors="backslashreplace"))
