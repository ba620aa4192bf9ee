"""The table that says what became of each input. Any number of processes add their rows to it."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from frameden.errors import OutputError
from frameden.execution.locks import sole_writer
from frameden.images.atomic import is_stream, leftovers, real_path, replace_atomically
from frameden.jobs.outcome import Row
from frameden.jobs.tables import COLUMNS, VERSION, Table, read_table

_SECONDS_BETWEEN_SAVES = 5.0


def is_summary(path: Path) -> bool:
    return read_table(path) is not None


class Summary:
    """A row belongs to its output, or to its input if it has none. A rerun replaces it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._home, self._here = real_path(path).parent, real_path(Path())
        self._saved: tuple[list[Row], list[Row]] = ([], [])
        self._saved_at = time.monotonic()
        # Calls from several folders may use the same relative names, and a further column then tells them apart.
        is_outside = not (is_stream(path) or self._home.is_relative_to(self._here))
        self._folder = os.path.relpath(self._here, self._home) if is_outside else ""

    def save_meanwhile(self, rows: Callable[[], Sequence[Row]], at_once: bool = False) -> None:
        """So that a process that is killed loses little. A failure is left for the last save to report."""
        if not is_stream(self.path) and (at_once or time.monotonic() > self._saved_at + _SECONDS_BETWEEN_SAVES):
            with contextlib.suppress(OutputError):
                self.save(rows())

    def save(self, rows: Sequence[Row]) -> list[Row]:
        """Gives the rows as they now stand: a skipped input keeps the figures that it had."""
        if list(rows) != self._saved[0]:
            with self._opened() as table:
                merged = self._merge(table, rows)
                with replace_atomically(self.path) as temporary:
                    temporary.write_bytes(table.content())
            self._saved, self._saved_at = (list(rows), merged), time.monotonic()
        return self._saved[1]

    @contextlib.contextmanager
    def everything(self) -> Iterator[list[tuple[Row, Path]]]:
        """All processes' rows, each with its output's place. No one adds to them meanwhile."""
        with self._opened() as table:
            yield [(table.typed(stored), Path(self._place(table, stored))) for stored in table.stored]

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Table]:
        if is_stream(self.path):
            yield Table(self.path.suffix.lower() == ".json")
            return
        with sole_writer([self.path], lambda _: None):
            if (table := read_table(self.path)) is None:
                raise OutputError(f"cannot add to {self.path}: it is no longer a summary")
            for leftover in leftovers(real_path(self.path)):
                leftover.unlink(missing_ok=True)
            yield table

    def _merge(self, table: Table, rows: Sequence[Row]) -> list[Row]:
        if "doubts" not in table.columns:
            # An earlier release wrote it, in one call, which is taken to have been made from here.
            for stored in table.stored:
                stored |= table.to_store(self._whence(table.typed(stored)))
        slots = {self._place(table, stored): index for index, stored in enumerate(table.stored)}
        blank = table.to_store(dict.fromkeys(COLUMNS) | {"schema_version": VERSION})
        merged, taken = [], []
        for row in rows:
            own = table.to_store({name: _printable(one) for name, one in (row | self._whence(row)).items()})
            taken.append(slots.setdefault(self._place(table, own), len(table.stored)))
            if taken[-1] == len(table.stored):
                table.stored.append({})
            earlier = table.stored[taken[-1]]
            merged.append((blank | earlier if row["status"] == "skipped" else earlier | blank) | own)
        # Rows that were saved as they finished end in the order of the inputs.
        for slot, stored in zip(sorted(taken), merged, strict=True):
            table.stored[slot] = stored
        added = ["folder"] * any(stored.get("folder") for stored in table.stored)
        table.columns = list(dict.fromkeys([*table.columns, *COLUMNS, *added]))
        return list(map(table.typed, merged))

    def _whence(self, row: Row) -> Row:
        is_relative = not os.path.isabs(str(row.get("output") or row.get("input")))
        return {"folder": _printable(self._folder)} if self._folder and is_relative else {}

    def _place(self, table: Table, stored: dict[Any, Any]) -> str:
        name = table.text_in(stored, "output") or table.text_in(stored, "input")
        folder = table.text_in(stored, "folder")
        # A row with no folder was written from that of the summary, or from one above it.
        start = os.path.join(self._home, folder) if folder or self._folder else str(self._here)
        return os.path.normpath(os.path.join(start, name))


def _printable(value: object) -> object:
    """A file name that is not valid UTF-8 arrives with lone surrogates."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
