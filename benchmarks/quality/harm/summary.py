"""Scores as Markdown and CSV."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from statistics import fmean

from benchmarks.quality.harm.degradations import DEGRADATIONS
from benchmarks.quality.harm.scoring import HIGHEST_PSNR_DB, LEAST_CLEAN_DB, MOST_LOSS_DB, MOST_SHORTFALL_DB, Score

_FIGURES = ("Cases", "Gain", "Worst", "Shortfall", "Worst", "Clean PSNR", "Worst", "Worst mean shift %", "Breaches")


def markdown(scores: Sequence[Score]) -> str:
    counts = Counter(breach for score in scores for breach in score.breaches)
    broken = [score for score in scores if score.breaches]
    in_order = [entry.name for entry in DEGRADATIONS]
    by_degradation = sorted(scores, key=lambda score: in_order.index(score.degradation))
    parts = [
        f"Means and worst cases in dB. PSNR is capped at {HIGHEST_PSNR_DB:g}.",
        _grouped("family", scores),
        _grouped("group", by_degradation),
        _grouped("degradation", by_degradation),
        _table(("Case", "Breach", "Gain", "Shortfall", "PSNR", "Noise found"), map(_breach, broken)) if broken else "",
        f"{len(broken)} of {len(scores)} cases break a rule: {counts['loses']} lose over {MOST_LOSS_DB:g} dB, "
        f"{counts['short']} are over {MOST_SHORTFALL_DB:g} dB short of the run that is told the noise, "
        f"{counts['alters clean']} clean ones come back under {LEAST_CLEAN_DB:g} dB, and {counts['failed']} failed. "
        f"The blind runs took {sum(score.cpu_seconds or 0 for score in scores):.0f} CPU seconds.",
    ]
    return "\n\n".join(filter(None, parts))


def write_csv(path: Path, scores: Sequence[Score]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*(field.name for field in fields(Score)), "breaches"])
        for score in scores:
            cells = [round(cell, 3) if isinstance(cell, float) else cell for cell in asdict(score).values()]
            writer.writerow([*cells, ", ".join(score.breaches)])


def _grouped(field: str, scores: Sequence[Score]) -> str:
    groups: dict[str, list[Score]] = {}
    for score in scores:
        groups.setdefault(getattr(score, field), []).append(score)
    rows = ([label, *_figures(members)] for label, members in {**groups, "all": scores}.items())
    return _table((field.capitalize(), *_FIGURES), rows)


def _figures(scores: Sequence[Score]) -> list[str]:
    shifts = [score.mean_shift_percent for score in scores if not score.error]
    return [
        str(len(scores)),
        *_mean_and_worst([score.gain_db for score in scores], min),
        *_mean_and_worst([score.shortfall_db for score in scores], max),
        *_mean_and_worst([score.result_db for score in scores if score.group == "clean"], min),
        _number(max(shifts, key=abs, default=None)),
        str(sum(bool(score.breaches) for score in scores)),
    ]


def _mean_and_worst(values: list[float | None], worst: Callable[[list[float]], float]) -> list[str]:
    known = [value for value in values if value is not None]
    return [_number(fmean(known)), _number(worst(known))] if known else ["", ""]


def _breach(score: Score) -> list[str]:
    figures = map(_number, (score.gain_db, score.shortfall_db, score.result_db))
    remark = " ".join((score.error or score.noise).replace("|", r"\|").split())
    return [score.name, ", ".join(score.breaches), *figures, remark]


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:z.2f}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
