"""Errors that a user can cause. Each message is one line that names the cause."""


class FramedenError(Exception):
    """Base of every error that is shown without a traceback."""

    exit_status = 1


class InputError(FramedenError):
    """An input could not be read or handled."""


class OutputError(FramedenError):
    """An output could not be written."""


class SpecError(FramedenError, ValueError):
    """The spec or the usage is wrong."""

    exit_status = 2
