"""Results to standard output; warnings and progress to standard error."""

import contextlib
import os
import sys
from typing import Any, Self, TextIO

import click

from frameden.errors import OutputError
from frameden.execution.watching import Progress, Watcher
from frameden.findings import Finding

_STAGE_TITLES = {
    "noise": "estimating the noise",
    "chains": "sampling",
    "refined": "refining",
    "wiener": "filtering",
    "probe": "probing the error",
    "error bars": "mapping the error",
}
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}"
_NO_BAR = "{desc}..."


def print_problem(kind: str, message: str) -> None:
    with contextlib.suppress(OSError):
        _print(f"frameden: {kind}: {message}", to_stderr=True)


def print_warning(warning: Finding) -> None:
    print_problem("warning", f"{warning} [{warning.code}]")


def print_result(line: str) -> None:
    """A reader that has gone, as in `| head -1`, wanted no more. Any other failure is an error."""
    try:
        _print(line, to_stderr=False)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise OutputError(f"cannot write to standard output: {error.strerror}") from error


def reopen_closed_streams() -> None:
    """Else the next file to be opened would take the number of a closed stream, and receive its text."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(number)
        except OSError:
            # Standard output is opened for reading, so that results sent there still fail.
            os.set_inheritable(os.open(os.devnull, os.O_WRONLY if name == "stderr" else os.O_RDONLY), True)
            setattr(sys, name, os.fdopen(number, "r" if name == "stdin" else "w", closefd=False))


def silence(stream: TextIO) -> None:
    """After a failed write, which Python would otherwise try again at exit."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Console(Watcher):
    """With `quiet`, only warnings and errors are shown. Progress bars need a terminal."""

    def __init__(self, quiet: bool, as_json: bool = False) -> None:
        self._quiet, self._as_json = quiet, as_json
        self._bars = not quiet and sys.stderr.isatty()
        self._bar: Any = None
        self._stage = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_bar()

    def say(self, *lines: str) -> None:
        if not (self._quiet or self._as_json):
            self._clear_bar()
            try:
                for line in lines:
                    print_result(line)
            except OutputError as error:
                # The files are the result, and lost commentary must not cost the user those.
                self.warn(Finding("stdout", str(error)))

    def print_json(self, line: str) -> None:
        if self._as_json:
            self._clear_bar()
            print_result(line)

    def problem(self, kind: str, message: str) -> None:
        self._clear_bar()
        print_problem(kind, message)

    def found_noise(self, description: str) -> None:
        self.say(f"noise: {description}")

    def warn(self, message: Finding) -> None:
        self._clear_bar()
        print_warning(message)

    def inform(self, message: str) -> None:
        if not self._quiet:
            self.problem("note", message)

    def advance(self, progress: Progress) -> None:
        if not self._bars:
            return
        if progress.stage != self._stage:
            self._open_bar(progress.stage)
        if progress.iteration is not None:
            psrf = "" if progress.psrf is None else f", PSRF {progress.psrf:.3f}"
            self._bar.set_postfix_str(f"iteration {progress.iteration}{psrf}", refresh=False)
        if progress.fraction > 0:
            self._bar.bar_format = _BAR
        self._bar.n = progress.fraction
        self._bar.refresh()

    def _open_bar(self, stage: str) -> None:
        from tqdm import tqdm

        self._close_bar()
        self._stage = stage
        title = _STAGE_TITLES.get(stage, stage)
        self._bar = tqdm(desc=title, total=1.0, bar_format=_NO_BAR, leave=False, dynamic_ncols=True, smoothing=0)

    def _clear_bar(self) -> None:
        if self._bar is not None:
            self._bar.clear()

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar, self._stage = None, ""


def _print(line: str, to_stderr: bool) -> None:
    """File names may hold line breaks, terminal escapes or undecodable bytes; they are shown escaped."""
    text = "".join(character if character.isprintable() else ascii(character)[1:-1] for character in line)
    stream = sys.stderr if to_stderr else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=to_stderr)
    except OSError:
        silence(stream)
        raise
