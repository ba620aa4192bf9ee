"""`frameden estimate-noise`."""

from pathlib import Path
from typing import Any

import click

from frameden.cli import options as shared
from frameden.cli.console import Console
from frameden.cli.printing import print_left_out
from frameden.errors import InputError, SpecError

_EPILOG = """\b
Examples:
  frameden estimate-noise scans/ -o scanner.yaml
  frameden estimate-noise a.tif b.tif c.tif -o mri.yaml --set noise.kind=rician
  frameden denoise new.tif --noise scanner.yaml
"""


@click.command("estimate-noise", epilog=_EPILOG, short_help="Learn one noise model from several images.")
@click.argument("inputs", nargs=-1, required=True, type=shared.PATH, metavar="INPUT...")
@click.option(
    "-o", "--output", type=shared.PATH, required=True, metavar="FILE", help="The model, as a spec for --noise."
)
@click.option("-r", "--recursive", is_flag=True, help="Search subfolders too.")
@shared.spec_options
@shared.doubt_option
@shared.quiet_option
@click.pass_context
def estimate_noise(context: click.Context, /, inputs: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Learn the noise that the INPUTs, images or folders, have in common, and name those that disagree with it.

    They should come from one instrument at one setting.
    """
    spec = shared.spec_from(options, {})
    if spec.paths:
        raise SpecError(f"estimate-noise reads the images alone: leave out {'.'.join(next(iter(spec.paths)))}")

    from frameden.findings import doubts_among
    from frameden.jobs.learning import learn_from, save_noise, verdicts
    from frameden.jobs.listing import list_inputs
    from frameden.jobs.ownership import check_text_output

    listing, console, errors = list_inputs(inputs, None, options["recursive"]), Console(options["quiet"]), []
    check_text_output(output, "the noise model", [*shared.spec_files(options), *listing.files])
    print_left_out(listing, [], console)
    learnt = learn_from(listing.images, spec)
    console.found_noise(learnt.description)
    for warning in learnt.warnings:
        console.warn(warning)

    def fail(error: InputError) -> None:
        errors.append(error)
        console.problem("error", str(error))

    is_in_doubt = bool(doubts_among(learnt.warnings))
    for path, ratio, disagreement in verdicts(listing.images, learnt, spec, fail):
        if disagreement:
            console.warn(disagreement)
            is_in_doubt = True
        elif ratio is not None:
            console.say(f"{path}: {ratio:.2f} times that level")
    save_noise(output, learnt)
    console.say(f"wrote {output}")
    if errors or listing.errors:
        context.exit(InputError.exit_status)
    if is_in_doubt and options["fail_on_doubt"]:
        context.exit(shared.IN_DOUBT)
