"""Options that several commands share."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from frameden.cli.completion import complete_setting
from frameden.cli.console import print_warning
from frameden.findings import Finding

if TYPE_CHECKING:
    from frameden.spec.model import Spec

NOT_CONVERGED, IN_DOUBT = 3, 4

# Click's own checks would call a missing or unreadable file a usage error.
PATH = click.Path(path_type=Path, readable=False)

_USUAL_TYPES = ("uint8", "uint16", "uint32", "int8", "int16", "int32", "float32", "float64")

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _last_config(_context: click.Context, _parameter: click.Parameter, paths: Sequence[Path]) -> Path | None:
    for path in paths[:-1]:
        advice = "specs are not merged, but --set and --noise add to one"
        print_warning(Finding("spec-dropped", f"-c {path} is dropped, since only the last -c counts: {advice}"))
    return paths[-1] if paths else None


spec_options = together(
    click.option(
        "-c",
        "--config",
        type=PATH,
        multiple=True,
        callback=_last_config,
        metavar="SPEC.yaml",
        help="Read the spec from this file.",
    ),
    click.option(
        "--noise", type=PATH, metavar="SPEC.yaml", help="Take the noise section, and no other, from this spec."
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        shell_complete=complete_setting,
        help="Set one key of the spec, such as noise.sigma=25. Overrides -c and --noise; flags override all.",
    ),
    click.option("--seed", type=int, metavar="N", help="Seed of the random numbers.  [default: 0]"),
)

sampling_options = together(
    click.option("--chains", type=int, metavar="N", help="Number of chains.  [default: 4]"),
    click.option(
        "--uncertainty",
        flag_value="everywhere",
        default=None,
        help="Run the chains on all of a large image, so that mean.tif and std.tif are written. Slow.",
    ),
    click.option(
        "--coefficients",
        is_flag=True,
        help="Also write the posterior mean and sd of the frame coefficients. The chains then cover all of the image.",
    ),
    click.option("--strict", is_flag=True, help="Exit with status 3 if the chains have not converged."),
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(min=1),
        metavar="N",
        help="Threads in all; with --scheduler, per task. The result does not depend on it.  "
        "[default: every core; with --scheduler, 1]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
    click.option(
        "--wait-for-workers",
        type=click.FloatRange(min=0),
        metavar="SECONDS",
        help="Give up when the cluster has had no worker for so long.  [default: 60, once it has had one]",
    ),
    click.option("--resume", is_flag=True, help="Continue from the checkpoints of an interrupted run, if any."),
    click.option(
        "--checkpoint-every",
        type=click.FloatRange(min=0),
        default=20.0,
        metavar="SECONDS",
        help="Time between checkpoints.  [default: 20]",
    ),
)

map_options = together(
    click.option(
        "--variance", type=PATH, metavar="FILE", help="Each sample's noise variance. FILE[ERR] names a FITS HDU."
    ),
    click.option(
        "--mask", type=PATH, metavar="FILE", help="Ignore the samples where this is 0, and leave them as they are."
    ),
)

dtype_option = click.option(
    "--dtype",
    metavar="TYPE",
    shell_complete=lambda _context, _parameter, typed: [name for name in _USUAL_TYPES if name.startswith(typed)],
    help="Sample type of the output, such as uint16 or float32. "
    "TIFF and .npy keep the input's units; in PNG, white stays white.",
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
doubt_option = click.option(
    "--fail-on-doubt", is_flag=True, help="Exit with status 4 if a result is in doubt. It is still written."
)


def spec_from(options: Mapping[str, Any], flags: Mapping[str, object]) -> "Spec":
    from frameden.spec.loading import load_spec

    return load_spec(options["config"], options["settings"], flags, options["noise"])


def spec_files(options: Mapping[str, Any]) -> tuple[Path | None, ...]:
    """Those that `spec_from` reads, which no output may overwrite."""
    return options["config"], options["noise"]


def sampling_flags(options: Mapping[str, Any]) -> dict[str, object]:
    """The spec keys that the flags of both sampling commands stand for."""
    return {
        "sampler.method": options["sampler"],
        "sampler.seed": options["seed"],
        "sampler.chains": options["chains"],
        "tiles.uncertainty": options["uncertainty"],
        **{f"maps.{key}": str(options[key]) for key in ("variance", "mask") if options[key]},
    }
