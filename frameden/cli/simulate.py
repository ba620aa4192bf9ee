"""`frameden simulate`."""

import re
from pathlib import Path
from typing import Any

import click

from frameden.cli import options as shared
from frameden.cli.console import Console

_EPILOG = """\b
Examples:
  frameden simulate clean.png -o noisy.png --set noise.kind=gaussian --set noise.sigma=20
  frameden simulate clean.png -o noisy.tif --dtype float32 --set noise.kind=ball --set noise.delta=30
  frameden simulate --size 128x128 --alpha 10 --beta 1.5 -o drawn.tif
"""


def _size(_context: click.Context, _parameter: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([1-9][0-9]{0,8})(?:x([1-9][0-9]{0,8}))?", text.lower())):
        raise click.BadParameter(f"{text!r} is not a size such as 128 or 128x256.")
    return int(match[1]), int(match[2] or match[1])


def _positive_numbers(_context: click.Context, _parameter: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if not numbers or not all(0 < number < float("inf") for number in numbers):
        raise click.BadParameter(f"{text!r} is not a positive number, or a list of them such as 1.2,1.5.")
    return numbers


@click.command(epilog=_EPILOG, short_help="Add noise to an image, or draw one from the prior.")
@click.argument("clean", type=shared.PATH, required=False)
@click.option("-o", "--output", type=shared.PATH, required=True, metavar="FILE", help="The simulated image.")
@shared.dtype_option
@shared.spec_options
@click.option("--size", callback=_size, metavar="ROWSxCOLUMNS", help="Draw an image of this size from the prior.")
@click.option("--alpha", callback=_positive_numbers, metavar="A[,A...]", help="Scales: one, or one per group.")
@click.option("--beta", callback=_positive_numbers, metavar="B[,B...]", help="Shapes: one, or one per group.")
@shared.quiet_option
def simulate(clean: Path | None, output: Path, size: tuple[int, int] | None, **options: Any) -> None:
    """Add the spec's noise to CLEAN, or draw an image of --size from the prior on the spec's frame.

    A draw takes random values for --alpha and --beta if they are left out, and writes the true ones to
    NAME.truth.csv. If the spec states a noise it is added, and the image without it goes to NAME.clean.EXT.
    """
    if (clean is None) == (size is None):
        raise click.UsageError("Give either a clean image or --size.")
    if clean and (options["alpha"] or options["beta"]):
        raise click.UsageError("--alpha and --beta apply to an image drawn with --size.")
    spec = shared.spec_from(options, {"sampler.seed": options["seed"]})

    from frameden.jobs.simulation import Target, write_noisy_copy, write_prior_draw

    console = Console(options["quiet"])
    target = Target(output, options["dtype"], shared.spec_files(options))
    if size:
        written = write_prior_draw(size, options["alpha"], options["beta"], spec, target, console)
    elif clean:
        written = write_noisy_copy(clean, spec, target, console)
    console.say(*(f"wrote {path}" for path in written))
