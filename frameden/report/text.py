"""Numbers and tables as plain text or CSV. Nothing heavy is imported here, so commands can use it freely."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from frameden.cells import text_cell

if TYPE_CHECKING:
    from frameden.metrics import Metrics


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Lines of a table whose first columns are text, on the left, and the others numbers, on the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    sides = ["<"] * text_columns + [">"] * (len(header) - text_columns)
    line = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return [line.format(*row) for row in (header, *rows)]


def metric_cells(metrics: "Metrics") -> tuple[str, str, str]:
    return f"{metrics.snr_db:.2f}", f"{metrics.psnr_db:.2f}", f"{metrics.ssim:.4f}"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """For a spreadsheet to open without running any of it."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([text_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return buffer.getvalue()
