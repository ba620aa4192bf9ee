"""A batch's index page: every row of its summary, with those that need a look first."""

import os
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from frameden.errors import OutputError
from frameden.findings import Finding
from frameden.images.atomic import check_writable, real_path, replace_atomically
from frameden.images.marks import is_intact, origin_of, seal, unsealed
from frameden.jobs.destinations import report_beside
from frameden.jobs.outcome import Row
from frameden.jobs.summary import Summary
from frameden.report.folder import THUMBNAILS
from frameden.report.page import template
from frameden.version import __version__


def write_index(path: Path, summary: Summary, warn: Callable[[Finding], None]) -> bool:
    """The page is a convenience, so nothing gives way to it, and failing to write it is no error."""
    origin, folder = origin_of("index", []), real_path(path.parent)
    try:
        with summary.everything() as rows:
            if os.path.lexists(path) and not is_intact(path):
                raise OutputError(f"{path} is not a page as frameden wrote it, so it was left alone")
            check_writable(path)
            entries = sorted(
                (row | _links(row, place, folder) for row, place in rows if row.get("status")), key=_urgency
            )
            page = template("index.html").render(entries=entries, version=__version__, mark=unsealed(origin).decode())
            with replace_atomically(path) as temporary:
                temporary.write_bytes(page.encode(errors="backslashreplace"))
                seal(temporary, temporary, origin)
    except OutputError as error:
        warn(Finding("no-index", f"there is no new index page: {error}"))
        return False
    return True


def _urgency(entry: Row) -> tuple[bool, bool]:
    return not entry.get("doubts"), entry["status"] != "failed"


def _links(row: Row, output: Path, folder: Path) -> Row:
    """To those of the report's files that exist. A failed input may still have the report of an earlier run."""
    report = real_path(report_beside(output))
    names = ("report.html", *THUMBNAILS) if row.get("output") and row["status"] != "failed" else ()
    start = quote(os.fsencode(Path(os.path.relpath(report, folder)).as_posix()))
    return {"links": {name: f"{start}/{name}" for name in names if os.path.exists(report / name)}}
