"""A signal in a report: curves with a band, and a table."""

import numpy as np

from frameden.arrays import Floats
from frameden.images import Picture
from frameden.pipeline.result import DenoiseResult, Result
from frameden.report.charts import Chart, Path, labels, points, span_of
from frameden.report.text import csv_text

_SIZE, _MOST_CHANNELS, _Z = (2000, 560), 8, 1.96


def is_signal(picture: Picture) -> bool:
    return len(picture.planes) == 1 and 1 in picture.planes.shape[1:3]


def _columns(result: Result, picture: Picture) -> dict[str, Floats]:
    """Those that exist, each shaped (samples, channels)."""
    denoised = {"result": result.planes, "error": result.error_planes} if isinstance(result, DenoiseResult) else {}
    arrays = {"input": picture.planes, **denoised, "mean": result.mean_planes, "std": result.std_planes}
    missing = picture.missing is not None and picture.missing
    shape = (-1, picture.planes.shape[3])
    return {name: np.where(missing, np.nan, one).reshape(shape) for name, one in arrays.items() if one is not None}


def signal_csv(result: Result, picture: Picture) -> str:
    columns = _columns(result, picture)
    table = np.stack(list(columns.values()), axis=-1)
    rows = (
        [*at, *(None if np.isnan(one) else one for one in table[at].tolist())] for at in np.ndindex(table.shape[:2])
    )
    return csv_text(["sample", "channel", *columns], rows)


def signal_charts(result: Result, picture: Picture) -> list[Chart]:
    columns, charts = _columns(result, picture), []
    names = ("result", "error") if "result" in columns else ("mean", "std")
    for channel, given in enumerate(columns["input"].T[:_MOST_CHANNELS]):
        curve, sds = (columns[name][:, channel] if name in columns else np.nan * given for name in names)
        low, high = curve - _Z * sds, curve + _Z * sds
        if not np.isfinite(given).any():
            continue
        every = np.r_[given, curve, low, high]
        across, up, paths = (0.0, given.size - 1.0), span_of(every[np.isfinite(every)]), []
        for style, bottom, top in (("samples", given, given), ("band", low, high), ("fit", curve, curve)):
            for x, least, most in _envelopes(bottom, top):
                # A band goes out and back. A line visits both extremes of the samples that share a point.
                pair = (
                    (np.r_[x, x[::-1]], np.r_[least, most[::-1]])
                    if style == "band"
                    else (np.repeat(x, 2), np.c_[least, most].ravel())
                )
                paths.append(Path(style, points(pair[0], pair[1], across, up, _SIZE)))
        title = f"Channel {channel}" * (columns["input"].shape[1] > 1)
        charts.append(Chart(title, tuple(paths), ("sample 0", f"{given.size - 1:,}"), labels(up), _SIZE))
    return charts


def _envelopes(bottom: Floats, top: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """Places and extremes, for each stretch between gaps."""
    starts = np.arange(0, bottom.size, -(-bottom.size // _SIZE[0]))
    table = np.array([starts, np.fmin.reduceat(bottom, starts), np.fmax.reduceat(top, starts)])
    known = np.flatnonzero(np.isfinite(table).all(axis=0))
    return [tuple(table[:, run]) for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if run.size]
