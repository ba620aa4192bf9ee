"""Signals as text: a row for each sample and a column for each channel, or one row of samples.

All else in the file is given back: comments, a header, a column of times, and columns of text.
"""

import csv
import io
import json
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from frameden.cells import text_cell
from frameden.errors import InputError
from frameden.images.layout import Layout
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE | re.ASCII)
_GAP = re.compile(r"|[+-]?nan|#?n/?a|null|none|[-?.]", re.IGNORECASE)
_TIMES = re.compile(r"(t|id|time\w*|date\w*|index|seconds?|wave(length|number))\b.*", re.I)
_TOTALS = re.compile(r"(grand )?total|sum|mean|average", re.IGNORECASE)
_PASTED = str.maketrans({"\u2212": "-", "\u200b": None, "\x1a": None})
_NO_NUMBERS = "it has no column of samples, such as 1.5 or 1,5; units and thousands' separators are not read"
_MOST_STRAYS, _UNEVEN, _MOST_BYTES = 0.5, 0.25, 1 << 30


@dataclass(frozen=True)
class _Table:
    lines: tuple[str | list[str], ...] = ()
    """Comments and blank lines as they stand, and the cells of the others."""
    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()
    """Where the samples are."""
    delimiter: str = ","
    decimal: str = "."
    encoding: str = "utf-8"
    ending: str = "\n"


def read(path: Path) -> Picture:
    if path.stat().st_size > _MOST_BYTES:
        raise InputError("it is over 1 GiB; save the signal as .npy")
    content = path.read_bytes()
    encoding: str = json.detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeError:
        text = content.decode(encoding := "latin-1")
    if "\0" in text:
        raise InputError("it is not a text file")
    raw = re.split(r"\r*\n|\r", text.rstrip("\r\n\x1a"))
    used = {index for index, line in enumerate(raw) if not re.match(r"\s*(#(?!N/A)|sep=.\s*$|$)", line)}
    delimiter = _delimiter([raw[index] for index in sorted(used)])
    lines = [_cells(line, delimiter) if index in used else line for index, line in enumerate(raw)]
    rows = [index for index in sorted(used) if len(lines[index]) == 1 or any(map(str.strip, lines[index]))]
    first = _first_sample([list(lines[index]) for index in rows])
    # Names may have a line of units below them.
    above = [lines[index] for index in rows[max(first - 2, 0) : first] if len(lines[index]) == len(lines[rows[first]])]
    header, rows = [" ".join(cells).strip() for cells in zip(*above, strict=True)], rows[first:]
    rows = rows[:-1] if len(rows) > 1 and _TOTALS.fullmatch(_plain(lines[rows[-1]][0])) else rows
    width = max(len(lines[index]) for index in rows)
    check_size(len(rows), width)
    cells = [[_plain(cell) for cell in lines[index]] + [""] * (width - len(lines[index])) for index in rows]
    values = np.array([[_value(cell) for cell in row] for row in cells])
    columns, warnings = _signals(cells, values, header + [""] * width * bool(header), rows)
    decimal = "," if any("," in row[column] for row in cells for column in columns) else "."
    ending = next(iter(re.findall(r"\r?\n|\r", text[:65536])), "\n")
    table = _Table(tuple(lines), tuple(rows), tuple(columns), delimiter, decimal, encoding, ending)
    samples = values[:, columns].reshape(-1, 1 if len(rows) == 1 else len(columns))
    layout = Layout("XC", samples.shape) if samples.shape[1] > 1 else Layout("X", samples.shape[:1])
    others = ("header",) * bool(header) + ("other columns",) * (len(columns) < width)
    metadata = Metadata(format="CSV", native=table, native_names=others)
    return Picture(
        samples[None, None], layout, "bands" if samples.shape[1] > 1 else "grey", None, None, metadata, warnings
    )


def _delimiter(lines: list[str]) -> str:
    """Judged on the last lines, which are past any header."""
    lines = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines[-200:]]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter
    commas = Counter(line.count(",") for line in lines[1:] or lines)
    if 2 * commas[0] > commas.total() or all(
        re.fullmatch(r"([^\s,]+(,\d\S*)? +)+[^\s,]+,\d\S*", one) for one in lines[1:] or lines
    ):
        return " " if 2 * sum(bool(re.search(r"\d +[-+.\d]", line)) for line in lines) > len(lines) else ";"
    # One column with decimal commas, unless a header or a count of the rows shows that there are two.
    if not all(re.fullmatch(r"[+-]?\d+(,\d+(e[+-]?\d+)?)?|[^\d,]*", line, re.IGNORECASE) for line in lines[1:]):
        return ","
    firsts = [int(line.split(",")[0]) for line in lines if re.match(r"[+-]?\d+,", line)]
    is_named = len(lines) < 200 and re.search(r"[^\W\d].*,|,.*[^\W\de]", lines[0])
    return "," if len(lines) < 3 or is_named or (len(firsts) >= len(lines) - 1 and np.all(np.diff(firsts) > 0)) else ";"


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_PASTED).strip()


def _value(cell: str) -> float:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan


def _first_sample(rows: list[list[str]]) -> int:
    """Lines before it are a header: they have text in a column that mostly has numbers."""
    numbers = Counter(place for row in rows[-200:] for place, cell in enumerate(row) if _NUMBER.fullmatch(_plain(cell)))
    if not numbers:
        raise InputError(_NO_NUMBERS)
    places = [place for place, count in sorted(numbers.items()) if 2 * count >= max(numbers.values())]

    def cells_of(row: list[str]) -> list[str]:
        return [_plain(row[place]) if place < len(row) else "" for place in places]

    def is_sample(cells: list[str]) -> bool:
        # pandas heads its index with nothing, and its columns with their numbers.
        is_numbered = cells == ["", *map(str, range(len(cells) - 1))]
        is_blank = not any(re.search(r"\w", cell) for cell in cells)
        return all(_NUMBER.fullmatch(cell) or _GAP.fullmatch(cell) for cell in cells) and not (is_numbered or is_blank)

    return next((index for index, row in enumerate(rows) if is_sample(cells_of(row))), 0)


def _signals(
    cells: list[list[str]], values: np.ndarray, header: list[str], rows: list[int]
) -> tuple[list[int], tuple[str, ...]]:
    """Their columns, and warnings."""
    columns, warnings = [], []
    for column, known in enumerate(~np.isnan(values.T)):
        strays = [row for row in np.flatnonzero(~known) if not _GAP.fullmatch(cells[row][column])]
        if strays and len(strays) < _MOST_STRAYS * (len(strays) + known.sum()):
            shown = ascii(cells[strays[0]][column][:40])
            raise InputError(f"line {rows[strays[0]] + 1} has {shown} in column {column + 1}, which is no number")
        columns += [column] * (not strays and (len(rows) == 1 or bool(known.any())))
    for column in columns[: len(columns) * (len(rows) > 1)]:
        steps, name = np.diff(values[:, column]), _plain(header[column]) if header else ""
        is_ordered = np.all(steps > 0) or np.all(steps < 0)
        # A lone column is a signal, unless it is both named and ordered as times are.
        signs = bool(name and _TIMES.fullmatch(name)), is_ordered and (column == columns[0] or len(columns) == 1)
        if not (any(signs) if len(columns) > 1 else all(signs) and len(values.T) > 1):
            continue
        usual = np.median(np.nan_to_num(steps))
        if (uneven := np.flatnonzero(np.abs(steps - usual) > _UNEVEN * abs(usual))).size:
            warnings.append(
                f"its times are uneven, first at line {rows[uneven[0] + 1] + 1}, but the samples are taken as evenly "
                "spaced: give a missing one a row with an empty cell"
            )
        columns.remove(column)
    if not columns:
        raise InputError(_NO_NUMBERS)
    if header and header[0] and any(re.search(r"\d[.,]\d|^#", header[column]) for column in columns):
        warnings.append("the line before the samples is partly numbers, but was taken for a header and left as it is")
    return columns, tuple(warnings)


def obstacle(picture: Picture) -> str | None:
    return None if 1 in picture.planes.shape[1:3] else "an image, only signals"


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    samples, table = picture.planes.reshape(-1, picture.planes.shape[3]), picture.metadata.native
    if table is None:
        lines = tuple([""] * samples.shape[1] for _ in samples)
        table = _Table(
            lines, tuple(range(len(lines))), tuple(range(samples.shape[1])), "\t" if suffix == ".tsv" else ","
        )
    new, text = dict(zip(table.rows, samples.reshape(len(table.rows), -1), strict=True)), io.StringIO()
    writer = csv.writer(text, delimiter=table.delimiter, lineterminator=table.ending)
    for index, line in enumerate(table.lines):
        if isinstance(line, str):
            text.write(line + table.ending)
            continue
        cells = [cell if _NUMBER.fullmatch(_plain(cell)) or _GAP.fullmatch(cell) else text_cell(cell) for cell in line]
        for column, value in zip(table.columns, new.get(index, ()), strict=False):
            if not np.isnan(value):
                cells[column] = str(value).replace(".", table.decimal)
        writer.writerow(cells)
    file.write(text.getvalue().encode(table.encoding))
