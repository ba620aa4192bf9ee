"""Numbers and tables as plain text. Nothing heavy is imported here, so commands can use it freely."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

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
