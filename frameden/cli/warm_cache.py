"""`frameden warm-cache`."""

import click

from frameden.cli import options as shared
from frameden.cli.console import Console
from frameden.errors import OutputError
from frameden.execution.watching import Progress

_EPILOG = """\b
Examples:
  frameden warm-cache
  NUMBA_CACHE_DIR=/opt/kernels frameden warm-cache --jobs 4
"""


@click.command("warm-cache", epilog=_EPILOG, short_help="Compile the kernels now, so that no later run has to.")
@click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Processes.  [default: every core]")
@shared.quiet_option
def warm_cache(jobs: int | None, quiet: bool) -> None:
    """Compile and cache the kernels of every noise law, estimator and sampler, as for a container image.

    The cache serves this kind of processor only. It may be read-only afterwards.
    """
    from frameden.execution.limits import available_cores
    from frameden.jobs import warming

    try:
        from frameden.kernels.cache import cache_folder

        folder = cache_folder()
    except Exception as error:
        raise OutputError(f"kernels cannot be cached with this release of numba: {error}") from error
    if folder is None:
        raise OutputError("no folder for the kernel cache can be written: set NUMBA_CACHE_DIR")
    trials = warming.trials()
    with Console(quiet) as console:
        for count, _ in enumerate(warming.warm(trials, jobs or available_cores()), start=1):
            console.advance(Progress("compiling", count / len(trials)))
        console.say(f"the kernels are cached under {folder}")
