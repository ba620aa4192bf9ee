"""The outcomes of one command, on their way to the summary, to `--json` and to the last line."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self

from frameden.cli.console import Console
from frameden.images.atomic import is_stream
from frameden.jobs.asked import Asked, other_settings
from frameden.jobs.destinations import Job
from frameden.jobs.listing import UNREADABLE, Listing
from frameden.jobs.outcome import Outcome, Row
from frameden.jobs.summary import Summary
from frameden.jobs.tables import json_line


class Ledger:
    def __init__(self, jobs: Sequence[Job], listing: Listing, summary: Path | None, console: Console) -> None:
        self.outcomes: dict[Job, Outcome] = {}
        self._jobs, self._listing, self._console = jobs, listing, console
        self._summary = summary and Summary(summary)
        self._final: list[Row] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Also when the command fails or is interrupted."""
        rows = self._rows()
        self._final = self._summary.save(rows) if self._summary and rows else rows
        for row in self._final:
            if row["status"] == "skipped" or not self._listing.is_batch:
                self._console.print_json(json_line(row))

    @property
    def in_doubt(self) -> int:
        """A result that was skipped counts, if the summary knows of its doubts."""
        return sum(bool(row.get("doubts")) for row in self._final)

    def skip(self, jobs: Iterable[Job], asked: Asked) -> None:
        for job in jobs:
            self.outcomes[job] = Outcome(job, "skipped")
            for warning in other_settings(job, asked):
                self._console.warn(warning)

    def add(self, outcome: Outcome, at_once: bool = False) -> None:
        self.outcomes[outcome.job] = outcome
        if self._summary:
            self._summary.save_meanwhile(self._rows, at_once)
        if self._listing.is_batch:
            self._console.print_json(json_line(outcome.row))

    def conclusion(self, folder: Path | None, with_index: bool) -> list[str]:
        """A batch's last lines. Its index page is written too: in `folder`, or else beside the summary."""
        counts, summary = Counter(row["status"] for row in self._final), self._summary
        tally = f"{counts['done']} done, {counts['skipped']} skipped, {counts['failed']} failed"
        tally += f", {self.in_doubt} in doubt" * bool(self.in_doubt) + (f"; summary: {summary.path}" if summary else "")
        if summary and with_index and not is_stream(summary.path):
            from frameden.jobs.index import write_index

            page = folder / "index.html" if folder else summary.path.with_name(f"{summary.path.stem}.html")
            if write_index(page, summary, self._console.warn):
                return [f"index: {page}", tally]
        return [tally]

    def _rows(self) -> list[Row]:
        left_out: list[Row] = [
            {"input": str(path), "status": "skipped", "warnings": str(UNREADABLE)} for path in self._listing.unreadable
        ]
        return [*(self.outcomes[job].row for job in self._jobs if job in self.outcomes), *left_out]
