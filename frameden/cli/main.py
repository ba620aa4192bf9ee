"""The `frameden` command. Commands import the numerical code only when they run, so that help is instant."""

import atexit
import contextlib
import functools
import gc
import os
import sys
from collections.abc import Iterator
from typing import Any

import click

from frameden.cli.completion import completion
from frameden.cli.console import print_problem, reopen_closed_streams, silence
from frameden.cli.deblur import deblur
from frameden.cli.denoise import denoise
from frameden.cli.estimate_hyper import estimate_hyper
from frameden.cli.estimate_noise import estimate_noise
from frameden.cli.evaluate import evaluate
from frameden.cli.simulate import simulate
from frameden.cli.warm_cache import warm_cache
from frameden.errors import FramedenError
from frameden.execution import interrupts
from frameden.version import __version__

_SECONDS_TO_STOP = 1.4
_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_EPILOG = """\b
Examples:
  frameden denoise photo.png
  frameden denoise scans/ --out-dir clean
  frameden deblur stack.tif --psf bead.tif
  frameden estimate-noise scans/ -o scanner.yaml
  frameden estimate-hyper noisy.tif -o hyper
  frameden evaluate clean.png photo.denoised.png
\b
Exit status:
    0  done
    1  an input or output could not be handled
    2  wrong usage or spec
    3  not converged, under --strict (outputs are still written)
    4  a result is in doubt, under --fail-on-doubt (the same)
  130  interrupted
"""


class Frameden(click.Group):
    """Gives every failure that a user can cause one line and its exit status."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        reopen_closed_streams()
        return super().main(*arguments, **keywords)

    def make_context(self, *arguments: Any, **keywords: Any) -> click.Context:
        with _in_one_line():
            return super().make_context(*arguments, **keywords)

    def invoke(self, ctx: click.Context) -> Any:
        # --jobs is the only source of threads. BLAS reads these when it is loaded.
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
        # Libraries make objects by the million as they load, and searching those for garbage finds none.
        gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        with interrupts.stopping_within(_SECONDS_TO_STOP, _say_interrupted), _in_one_line():
            return super().invoke(ctx)


@contextlib.contextmanager
def _in_one_line() -> Iterator[None]:
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "frameden"
        _fail(f"{' '.join(error.format_message().split())} See '{command} --help'.", error.exit_code)
    except FramedenError as error:
        _fail(str(error), error.exit_status)
    except BrokenPipeError:
        raise
    except OSError as error:
        silence(sys.stdout)
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error), 1)
    except MemoryError:
        _fail("out of memory: lower --jobs or tiles.size", 1)
    except KeyboardInterrupt:
        _say_interrupted()
        sys.exit(interrupts.EXIT_STATUS)


def _fail(message: str, status: int) -> None:
    print_problem("error", message)
    sys.exit(status)


@functools.cache
def _say_interrupted() -> None:
    print_problem("interrupted", "no partial image was written; denoise, deblur and estimate-hyper go on with --resume")


@click.group("frameden", cls=Frameden, epilog=_EPILOG, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="frameden", message="%(prog)s %(version)s")
def main() -> None:
    """Denoise images with a hierarchical Bayesian frame model, and say how sure the result is."""


for _command in (denoise, deblur, estimate_noise, estimate_hyper, evaluate, simulate, warm_cache, completion):
    main.add_command(_command)
