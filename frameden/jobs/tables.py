"""The summary's columns, and its file in CSV or JSON."""

import contextlib
import csv
import io
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frameden.cells import text_cell, text_of_cell
from frameden.images.atomic import real_path
from frameden.jobs.outcome import Row
from frameden.report.summary import strict_json

VERSION = 1
# Columns are only ever added at the end.
_TYPES: dict[str, type] = {
    **dict.fromkeys(("input", "output", "status", "noise"), str),
    **{"converged": bool, "iterations": int},
    **dict.fromkeys(("psrf", "seconds", "noisy_psnr_db", "snr_db", "psnr_db", "ssim"), float),
    **{"warnings": str, "error": str, "schema_version": int, "hyper_converged": bool},
    **dict.fromkeys(("predicted_gain_db", "predicted_psnr_db"), float),
    **{"frame": str, "sampler": str, "estimator": str, "seed": int, "noise_kind": str},
    **dict.fromkeys(("noise_sd", "level_ratio", "mmse_snr_db", "mmse_predicted_rmse"), float),
    "doubts": str,
}
COLUMNS = tuple(_TYPES)
_LONGEST_CELL = 1 << 30


@dataclass
class Table:
    """Rows stay as the file has them, with whatever was added by hand. Few of them are ever looked at."""

    is_json: bool
    columns: list[str] = field(default_factory=list)
    stored: list[dict[Any, Any]] = field(default_factory=list)

    def text_in(self, stored: dict[Any, Any], column: str) -> str:
        cell = str(stored.get(column) or "")
        return cell if self.is_json else text_of_cell(cell)

    def typed(self, stored: dict[Any, Any]) -> Row:
        return dict(stored) if self.is_json else {name: _value(name, cell) for name, cell in stored.items() if name}

    def to_store(self, row: Row) -> dict[Any, Any]:
        return _as_json(row) if self.is_json else {name: _cell(value) for name, value in row.items()}

    def content(self) -> bytes:
        if self.is_json:
            return ("[\n" + ",\n".join(map(json.dumps, self.stored)) + "\n]\n").encode()
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerow(self.columns)
        writer.writerows([*map(row.get, self.columns), *row.get(None, ())] for row in self.stored)
        return buffer.getvalue().encode(errors="surrogateescape")


def read_table(path: Path) -> Table | None:
    """Empty if there is no file, or an empty one as `mktemp` leaves it. None if the file is no summary."""
    wants_json, target = path.suffix.lower() == ".json", real_path(path)
    try:
        with target.open("rb") as file:
            start = file.read(4096).removeprefix(b"\xef\xbb\xbf").lstrip()
        if not start:
            return Table(wants_json)
        if not start.startswith((b"input,output,status,", b"[")):
            return None
        table = _parsed(target.read_bytes().decode("utf-8-sig", "surrogateescape"), start.startswith(b"["))
    except (OSError, ValueError, csv.Error, RecursionError):
        return None if os.path.lexists(target) else Table(wants_json)
    if table is None or table.is_json == wants_json:
        return table
    # Releases up to 0.2.0 wrote CSV under any name.
    other = Table(wants_json, table.columns)
    other.stored = [other.to_store(table.typed(row)) for row in table.stored]
    return other


def _parsed(text: str, is_json: bool) -> Table | None:
    if is_json:
        rows = json.loads(text)
        if not all(isinstance(row, dict) for row in rows) or not any("schema_version" in row for row in rows):
            return None
        return Table(True, list(dict.fromkeys(name for row in rows for name in row)), rows)
    csv.field_size_limit(_LONGEST_CELL)
    reader = csv.DictReader(io.StringIO(text, newline=""))
    columns = list(reader.fieldnames or ())
    is_ours = "schema_version" in columns and len(set(columns)) == len(columns)
    return Table(False, columns, list(reader)) if is_ours else None


def json_line(row: Row) -> str:
    return json.dumps(_as_json({name: row.get(name) for name in COLUMNS} | {"schema_version": VERSION}))


def _as_json(row: Row) -> Row:
    return {name: "" if one is None and _TYPES.get(name) is str else one for name, one in strict_json(row).items()}


def _cell(value: object) -> str:
    if isinstance(value, str):
        return text_cell(value)
    return "" if value is None else str(value).lower()


def _value(column: str, cell: str | None) -> object:
    kind = _TYPES.get(column, str)
    if kind is not str and not cell:
        return None
    if kind is bool:
        return {"true": True, "false": False}.get(str(cell).lower(), cell)
    with contextlib.suppress(ValueError):
        return text_of_cell(cell or "") if kind is str else kind(cell)
    return cell
