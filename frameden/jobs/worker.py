"""A child process that denoises the files its parent names. If a decoder crashes it, only that file is lost."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from typing import Any

from frameden.errors import InputError
from frameden.execution import interrupts
from frameden.execution.runners import LocalRunner
from frameden.jobs.destinations import Job
from frameden.jobs.outcome import Outcome
from frameden.jobs.processes import start_module
from frameden.jobs.requests import JobSettings
from frameden.jobs.single import attempt

# Shorter than the parent's own limit, so that it finds its children gone.
_SECONDS_TO_STOP = 1.0


class Worker:
    """The parent's end. The process starts on first use, and again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False

    def denoise(self, job: Job, settings: JobSettings, threads: int) -> Outcome:
        if self._process is None and not self._stopped:
            self._process = _start()
        process = self._process
        if self._stopped or not (process and process.stdin and process.stdout):
            raise InputError("the batch was stopped")
        try:
            pickle.dump((job, settings, threads), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            self._process = None
            process.communicate()
            raise InputError(
                f"its process died with status {process.returncode}, perhaps for lack of memory"
            ) from error

    def stop(self) -> None:
        self._stopped = True
        if (process := self._process) and process.stdin:
            with contextlib.suppress(OSError):
                process.stdin.close()

    def wait(self) -> None:
        if process := self._process:
            try:
                process.wait(_SECONDS_TO_STOP + 0.2)
            except subprocess.TimeoutExpired:
                process.kill()


def _start() -> subprocess.Popen[bytes]:
    if hasattr(signal, "pthread_sigmask"):
        # The child inherits this thread's mask, so Ctrl-C cannot make it print a traceback while it starts.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    return start_module(__name__, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _serve() -> None:
    """Work until standard input closes, as it also does when the parent is killed."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    orders: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        os.kill(os.getpid(), signal.SIGTERM)

    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError), interrupts.stopping_within(_SECONDS_TO_STOP):
        threading.Thread(target=listen, daemon=True).start()
        while True:
            job, settings, threads = orders.get()
            pickle.dump(attempt(job, settings, LocalRunner(threads)), answers)
            answers.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
