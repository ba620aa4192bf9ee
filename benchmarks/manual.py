"""Runs the examples on a page of the manual, as a reader would. The manual's tests and its pictures both use this."""

import contextlib
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
_BLOCK = re.compile(r"^(<!-- not run: [^\n]+ -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_DASK_PORT = "8786"
_SECONDS_AT_MOST = 900


def examples(page: Path) -> list[tuple[str, str]]:
    """The language and code of each `sh` and `python` block that does not follow a line `<!-- not run: WHY -->`."""
    blocks = _BLOCK.findall(page.read_text("utf-8"))
    return [(language, code) for excused, language, code in blocks if language in ("sh", "python") and not excused]


def run_page(page: Path, folder: Path) -> str:
    """Runs the page's examples in order in `folder`, stops at the first command that fails, and returns the output."""
    for name in ("sample_images", "examples"):
        (folder / name).symlink_to(ROOT / name)
    with tempfile.TemporaryDirectory() as commands:
        _write_commands(Path(commands))
        environment = os.environ | {"PATH": commands + os.pathsep + os.environ["PATH"], "PYTHONPATH": str(ROOT)}
        return "".join(_run(language, code, folder, environment) for language, code in examples(page))


def _write_commands(folder: Path) -> None:
    """The pages' commands lead to this interpreter and this source tree, whatever else is installed."""
    for name, arguments in {"python": "", "frameden": "-m frameden", "dask": "-m dask"}.items():
        (folder / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (folder / name).chmod(0o700)


def _run(language: str, code: str, folder: Path, environment: dict[str, str]) -> str:
    if _DASK_PORT in code:
        # Somebody's real scheduler may be listening on the usual port.
        code = code.replace(_DASK_PORT, str(_free_port()))
    command = ["bash", "-e", "-o", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
    # A pipe would be held open by anything that the example left running.
    with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True)
        try:
            status = process.wait(_SECONDS_AT_MOST)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        log.seek(0)
        output = log.read()
    if status:
        raise RuntimeError(f"this example ended with status {status}:\n{code}\n{output}")
    return output


def _free_port() -> int:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]
