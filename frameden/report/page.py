"""report.html: one page that needs nothing beside it."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from frameden.images import Picture
from frameden.metrics import describe_shape
from frameden.pipeline.result import DenoiseResult, Result
from frameden.report import charts, previews, wording
from frameden.report.draws import CHAIN_COLOURS, MAX_PLOTTED_GROUPS, groups_of
from frameden.report.signals import is_signal, signal_charts
from frameden.report.stack_views import stack_view
from frameden.report.table import group_sd_cells, shown_rows
from frameden.report.text import metric_cells
from frameden.report.verdicts import NO_CHAINS, verdicts_on
from frameden.spec.loading import dump_spec
from frameden.version import __version__

_MOST_REGIONS = 500


def report_page(result: Result, picture: Picture, input_path: Path, output_path: Path | None) -> str:
    denoised = result if isinstance(result, DenoiseResult) else None
    unsettled = {(row.group, row.parameter) for row in result.unsettled}
    groups = [group for one in result.posteriors for group in groups_of(one.posterior, one.label)]
    return template("report.html").render(
        result=result,
        name=input_path.name,
        input_path=str(input_path),
        output_path=output_path and str(output_path),
        size=f"{describe_shape(picture.planes.shape)}, {picture.planes.dtype.name}",
        verdicts=verdicts_on(result) or [NO_CHAINS],
        estimate=denoised and wording.describe_estimate(denoised),
        predicted=denoised and denoised.predicted and wording.describe_prediction(denoised.predicted),
        about_error=wording.describe_error(denoised)
        if denoised and (denoised.error_planes is not None or denoised.error_doubt)
        else "",
        calibration=denoised and denoised.error_check and charts.calibration_chart(denoised.error_check),
        about_std=wording.describe_std(result),
        warnings=[finding for finding in result.findings if finding.code not in ("group", "note")],
        metrics=[(name, *metric_cells(one)) for name, one in denoised.metrics.items()] if denoised else [],
        data_range=denoised and next((one.data_range for one in denoised.metrics.values()), None),
        signal=signal_charts(result, picture) if is_signal(picture) else [],
        views=[] if is_signal(picture) else previews.views_of(result, picture),
        maps=previews.maps_of(result, picture),
        stack=stack_view(result, picture),
        selection=previews.describe_selection(picture),
        std_colours=", ".join(f"rgb{colour}" for colour in previews.STD_COLOURS),
        rows=[(cells, (row.group, row.parameter) not in unsettled) for row, cells in shown_rows(result)],
        regions=(denoised.regions or ())[:_MOST_REGIONS] if denoised else (),
        group_sds=group_sd_cells(result),
        acceptance=wording.describe_acceptance(result),
        groups=[
            (group, charts.charts_of(group), all((group.name, name) not in unsettled for name in group.summary))
            for group in groups[:MAX_PLOTTED_GROUPS]
        ],
        group_count=len(groups),
        chain_colours=CHAIN_COLOURS,
        spec=dump_spec(result.spec),
        version=__version__,
    )


@cache
def template(name: str) -> Template:
    loader = PackageLoader("frameden.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.lstrip_blocks = True
    return environment.get_template(name)
