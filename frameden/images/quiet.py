"""Keeping the libraries' remarks on harmless quirks off the terminal. What matters is raised, or warned of, by us."""

import logging
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

_STANDARD_ERROR = 2
_SILENCE = logging.NullHandler()
_LOGGERS = ("tifffile", "imagecodecs", "PIL", "pydicom", "jpeg_ls", "zarr")
# The warning filters and the descriptors belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    for library in _LOGGERS:
        logging.getLogger(library).addHandler(_SILENCE)
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        yield


@contextmanager
def muted_output() -> Iterator[None]:
    """For a library that prints, from C and through Python."""
    with _ONE_AT_A_TIME, ExitStack() as stack:
        nowhere = stack.enter_context(open(os.devnull, "w"))
        stack.enter_context(redirect_stdout(nowhere))
        with suppress(OSError):
            saved = os.dup(_STANDARD_ERROR)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, _STANDARD_ERROR)
            os.dup2(nowhere.fileno(), _STANDARD_ERROR)
        yield
