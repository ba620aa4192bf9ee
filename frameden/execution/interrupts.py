"""Stopping promptly on Ctrl-C or SIGTERM, even inside a compiler or a kernel that Python cannot interrupt."""

import contextlib
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

EXIT_STATUS = 130
_SIGNALS = (signal.SIGINT, signal.SIGTERM)

requested = threading.Event()
"""Set from the moment a signal arrives."""
_deferring = threading.Event()
_unwinding = threading.Event()


@contextlib.contextmanager
def stopping_within(seconds: float, last_words: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Turn both signals into KeyboardInterrupt, and end the process if it has not done so itself in time.

    Python runs handlers only between the main thread's bytecodes, but writes to the wake-up socket at once.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)

    def watch() -> None:
        with listener:
            while number := listener.recv(1):
                if number[0] in _SIGNALS:
                    requested.set()
                    time.sleep(seconds)
                    last_words()
                    os._exit(EXIT_STATUS)

    threading.Thread(target=watch, name="interrupt watcher", daemon=True).start()
    previous_socket = signal.set_wakeup_fd(alarm.fileno(), warn_on_full_buffer=False)
    previous_handlers = {number: signal.signal(number, _on_signal) for number in _SIGNALS}
    try:
        yield
    finally:
        # After a signal the watcher stays on duty, since Python waits for busy threads before it exits.
        if not requested.is_set():
            for number, handler in previous_handlers.items():
                signal.signal(number, handler)
            signal.set_wakeup_fd(previous_socket)
            alarm.close()
        else:
            alarm.detach()


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Inside, a signal only sets `requested`, which lets the chains reach a state that can be saved."""
    _deferring.set()
    try:
        yield
    finally:
        _deferring.clear()


def stop_if_requested() -> None:
    if requested.is_set():
        _unwinding.set()
        raise KeyboardInterrupt


def _on_signal(_number: int, _frame: FrameType | None) -> None:
    requested.set()
    if not (_deferring.is_set() or _unwinding.is_set()):
        stop_if_requested()
