"""`frameden deblur`."""

from pathlib import Path
from typing import Any

import click

from frameden.cli import options as shared
from frameden.cli.denoise import restore_files, restoring_options

_EPILOG = """\b
Examples:
  frameden deblur shaken.png --psf streak.tif
  frameden deblur soft.png --set blur.kind=gaussian --set blur.width=1.5
  frameden deblur stack.tif --psf bead.tif --dtype float32
  frameden deblur stack.tif --set 'blur.width=[2.4, 1.2, 1.2]'
"""


@click.command(epilog=_EPILOG, short_help="Undo a known blur, and remove the noise.")
@click.option("--psf", type=shared.PATH, metavar="FILE", help="The image of a point, in two or three dimensions.")
@restoring_options("deblurred")
@click.pass_context
def deblur(context: click.Context, /, inputs: tuple[Path, ...], psf: Path | None, **options: Any) -> None:
    """Deblur each INPUT with the PSF that --psf or the spec's blur section gives. The rest is as in denoise.

    Under blur the chains are slow, and run only if a flag asks for them.
    """
    restore_files(context, inputs, options, "deblurred", {"blur.kind": "file", "blur.file": str(psf)} if psf else {})
