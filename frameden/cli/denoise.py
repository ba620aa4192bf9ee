"""`frameden denoise`."""

import contextlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from frameden.cli import options as shared
from frameden.cli.console import Console
from frameden.cli.printing import describe_outcome, print_batch_outcome, print_left_out
from frameden.estimator_names import ESTIMATORS
from frameden.execution.watching import Progress

if TYPE_CHECKING:
    from frameden.cli.ledger import Ledger
    from frameden.jobs.destinations import Job
    from frameden.jobs.listing import Listing
    from frameden.jobs.machines import Machines
    from frameden.jobs.requests import JobSettings

_EPILOG = """\b
Examples:
  frameden denoise photo.png
  frameden denoise noisy.tif -o out/clean.tif --reference truth.tif
  frameden denoise noisy.png --set noise.kind=gaussian --set noise.sigma=25
  frameden denoise photo.png --no-report     # fastest, and the same image
  frameden denoise scans/ --out-dir clean --skip-existing
  frameden denoise a.tif --noise camera.yaml --summary all.csv --fail-on-doubt
  frameden denoise /media/disc --recursive --out-dir clean
"""


def restoring_options(action: str) -> shared.Decorator:
    return shared.together(
        click.argument("inputs", nargs=-1, required=True, type=shared.PATH, metavar="INPUT..."),
        click.option(
            "-o", "--output", type=shared.PATH, metavar="FILE", help=f"The result.  [default: NAME.{action}.EXT]"
        ),
        click.option(
            "--out-dir", type=shared.PATH, metavar="DIR", help="Write the results here, under their inputs' names."
        ),
        click.option("-r", "--recursive", is_flag=True, help="Search subfolders too, and mirror them under --out-dir."),
        click.option(
            "--format", "extension", metavar="EXT", help="Give the results this extension, such as png or tif."
        ),
        shared.dtype_option,
        shared.spec_options,
        click.option(
            "--sampler", type=click.Choice(["gibbs", "mh", "none"]), help="none skips the chains.  [default: gibbs]"
        ),
        click.option(
            "--estimator",
            type=click.Choice(list(ESTIMATORS)),
            help="Which estimate is written; mmse is the posterior mean.  [default: refined]",
        ),
        click.option("--strength", type=float, metavar="FACTOR", help="Scale the noise level: above 1 smooths more."),
        click.option("--chroma-strength", type=float, metavar="FACTOR", help="As --strength, for colour alone."),
        click.option(
            "--reference",
            type=shared.PATH,
            metavar="CLEAN",
            help="Measure each stage against this image, or against the file of the same name in this folder.",
        ),
        shared.map_options,
        click.option(
            "--regions", type=shared.PATH, metavar="LABELS", help="Write each labelled region's sum to regions.csv."
        ),
        click.option(
            "--draws", type=click.IntRange(min=1), metavar="N", help="Write N plausible clean images to draws.tif."
        ),
        shared.sampling_options,
        click.option("--skip-existing", is_flag=True, help="Leave out inputs whose own result exists."),
        click.option(
            "--summary",
            type=shared.PATH,
            metavar="FILE",
            help="Add a row per input to this CSV or JSON table.  [default, for a batch: DIR/summary.csv]",
        ),
        click.option("--json", "as_json", is_flag=True, help="Print each input's row, as a line of JSON, and no more."),
        shared.doubt_option,
        click.option(
            "--no-report", is_flag=True, help="Write the image alone, and skip the work that only a report needs."
        ),
        shared.quiet_option,
    )


@click.command(epilog=_EPILOG, short_help="Denoise images, and report how sure the result is.")
@restoring_options("denoised")
@click.pass_context
def denoise(context: click.Context, /, inputs: tuple[Path, ...], **options: Any) -> None:
    """Denoise each INPUT, an image or a folder of images, and write a report folder beside each result.

    An OME-Zarr folder, or a folder that holds one DICOM series, is one image.
    The noise is estimated from the image unless the spec states it.
    """
    restore_files(context, inputs, options, "denoised", {})


def restore_files(
    context: click.Context, inputs: tuple[Path, ...], options: dict[str, Any], action: str, flags: dict[str, object]
) -> None:
    """`flags` are the spec keys that the command's own flags stand for."""
    flags = {**flags, **shared.sampling_flags(options), "estimator": options["estimator"]}
    flags |= {f"noise.{key}": options[key] for key in ("strength", "chroma_strength")}
    spec = shared.spec_from(options, flags)
    if action == "deblurred" and not spec.blur:
        raise click.UsageError("Give the blur: --psf FILE, or --set blur.kind=gaussian --set blur.width=1.5.")

    from frameden.cli.ledger import Ledger
    from frameden.jobs.machines import machines_for
    from frameden.jobs.requests import JobSettings, companion_files
    from frameden.pipeline.request import Wants, check_for_denoising, unused_model

    reported = not options["no_report"]
    for flag in ("coefficients", "regions", "draws"):
        if options[flag] and not reported:
            raise click.UsageError(f"--{flag} writes into the report folder, which --no-report leaves out")
    wants = Wants(chains=reported or options["strict"], error_bars=reported, coefficients=options["coefficients"])
    regions, draws = options["regions"], options["draws"] or 0
    check_for_denoising(spec, wants.coefficients, draws)
    jobs, skipped, listing, summary = _plan(inputs, options, action, companion_files(spec, regions))
    settings = JobSettings(
        spec, options["resume"], options["checkpoint_every"], options["dtype"], wants, regions, draws
    )
    waiting = [job for job in jobs if job not in skipped]
    scheduler = options["scheduler"] if waiting else None
    with Console(options["quiet"], options["as_json"]) as console:
        if waiting and (unused := unused_model(spec)):
            console.say(unused)
        print_left_out(listing, [job.output for job in skipped if skipped[job] == "unmarked"], console)
        with Ledger(jobs, listing, summary, console) as ledger:
            ledger.skip(skipped, settings.asked)
            with machines_for(scheduler, options["jobs"], console, options["wait_for_workers"]) as machines:
                if listing.is_batch:
                    _run_batch(waiting, settings, machines, console, ledger)
                elif waiting:
                    _run_one(jobs[0], settings, machines, console, ledger)
        if listing.is_batch:
            console.say(*ledger.conclusion(options["out_dir"], reported))
        else:
            console.say(*describe_outcome(ledger.outcomes[jobs[0]]))
    outcomes = ledger.outcomes.values()
    if listing.errors or any(outcome.status == "failed" for outcome in outcomes):
        context.exit(1)
    if options["strict"] and any(outcome.figures.get("converged") is False for outcome in outcomes):
        context.exit(shared.NOT_CONVERGED)
    if options["fail_on_doubt"] and ledger.in_doubt:
        context.exit(shared.IN_DOUBT)


def _plan(
    inputs: tuple[Path, ...], options: dict[str, Any], action: str, companions: list[Path]
) -> tuple[list["Job"], dict["Job", str], "Listing", Path | None]:
    """The jobs, those to skip, the folders' entries and the summary's path, once it is sure that no harm is done."""
    from frameden.images.atomic import check_writable, real_path
    from frameden.jobs.destinations import Naming, check_folder, plan_jobs, writes_of
    from frameden.jobs.ownership import Write, check_writes
    from frameden.jobs.summary import is_summary

    folder, extension, specs = options["out_dir"], options["extension"], shared.spec_files(options)
    suffix = "." + extension.lstrip(".") if extension else None
    naming = Naming(options["output"], folder, suffix, not options["no_report"], options["reference"], action)
    jobs, listing = plan_jobs(inputs, naming, options["recursive"])
    if listing.is_batch:
        # A PSF or a mask often lies among the images.
        jobs = [job for job in jobs if real_path(job.input) not in map(real_path, companions)] or jobs
    skipped: dict[Job, str] = {job: kind for job in jobs if options["skip_existing"] and (kind := job.earlier_result())}
    summary = options["summary"] or (folder / "summary.csv" if folder and listing.is_batch else None)
    writes = [write for job in jobs for write in writes_of(replace(job, report=None) if job in skipped else job, specs)]
    if summary:
        writes.append(Write(summary, "the summary", is_summary))
    check_writes([*specs, *companions, *(path for job in jobs for path in job.reads)], writes)
    if folder:
        check_folder(folder)
    if summary:
        check_writable(summary)
    return jobs, skipped, listing, summary


def _run_one(job: "Job", settings: "JobSettings", machines: "Machines", console: Console, ledger: "Ledger") -> None:
    from frameden.jobs.outcome import failure
    from frameden.jobs.single import denoise_file

    try:
        # The row is saved first: make would not run this again if it were killed after the image took its name.
        denoise_file(job, settings, machines.runner, console, when_ready=partial(ledger.add, at_once=True))
    except Exception as error:
        ledger.add(failure(job, error))
        raise


def _run_batch(
    jobs: list["Job"], settings: "JobSettings", machines: "Machines", console: Console, ledger: "Ledger"
) -> None:
    stage = f"denoising {len(jobs)} images"
    console.advance(Progress(stage, 0.0))
    with contextlib.closing(machines.denoise_all(jobs, settings)) as finished:
        for count, outcome in enumerate(finished, start=1):
            ledger.add(outcome)
            print_batch_outcome(outcome, console)
            console.advance(Progress(stage, count / len(jobs)))
