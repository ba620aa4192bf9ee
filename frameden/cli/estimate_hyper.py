"""`frameden estimate-hyper`."""

from pathlib import Path
from typing import Any

import click

from frameden.cli import options as shared
from frameden.cli.console import Console
from frameden.cli.printing import describe_hyper

_EPILOG = """\b
Examples:
  frameden estimate-hyper noisy.png -o hyper
  frameden estimate-hyper noisy.tif -o hyper --sampler mh -c spec.yaml
  frameden estimate-hyper noisy.tif -o hyper --resume --strict
"""


@click.command("estimate-hyper", epilog=_EPILOG, short_help="Sample the posterior of the hyper-parameters.")
@click.argument("path", type=shared.PATH, metavar="INPUT")
@click.option("-o", "--output", "folder", type=shared.PATH, required=True, metavar="DIR", help="The report folder.")
@shared.spec_options
@click.option(
    "--sampler",
    type=click.Choice(["gibbs", "mh"]),
    help="With sampler.moves=published, the paper's Algorithm 1 or 2 as printed; "
    "otherwise faster moves for the same posterior.  [default: gibbs]",
)
@shared.map_options
@shared.sampling_options
@shared.doubt_option
@shared.quiet_option
@click.pass_context
def estimate_hyper(context: click.Context, /, path: Path, folder: Path, **options: Any) -> None:
    """Sample the scale and shape of each group of INPUT's frame coefficients, until all of them have converged.

    This takes far more iterations than denoising does.
    """
    spec = shared.spec_from(options, shared.sampling_flags(options))

    from frameden.images.folders import series_of_folder
    from frameden.jobs.destinations import hyper_writes
    from frameden.jobs.machines import machines_for
    from frameden.jobs.ownership import check_writes
    from frameden.jobs.requests import JobSettings, companion_files
    from frameden.jobs.single import estimate_hyper_of_file
    from frameden.pipeline.request import Wants, check_for_sampling

    check_for_sampling(spec)
    reads = [path, *series_of_folder(path), *shared.spec_files(options), *companion_files(spec)]
    check_writes(reads, hyper_writes(folder, shared.spec_files(options)))
    wants = Wants(coefficients=options["coefficients"])
    settings = JobSettings(spec, options["resume"], options["checkpoint_every"], wants=wants)
    with (
        Console(options["quiet"]) as console,
        machines_for(options["scheduler"], options["jobs"], console, options["wait_for_workers"]) as machines,
    ):
        result = estimate_hyper_of_file(path, folder, settings, machines.runner, console)
        console.say(*describe_hyper(result, folder))
    if options["strict"] and not result.converged:
        context.exit(shared.NOT_CONVERGED)
    if options["fail_on_doubt"] and result.doubts:
        context.exit(shared.IN_DOUBT)
