"""Exceptions as one line."""

import sysconfig
import traceback
from pathlib import Path

_NOT_THE_USERS = (Path(__file__).parents[1], *(Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib")))


def one_line(error: Exception) -> str:
    """The message, and the place if it was raised in a user's file: there is no traceback to tell."""
    message = " ".join(str(error).split())
    if not message or not isinstance(error, ValueError | TypeError | OSError | ImportError):
        message = f"{type(error).__name__}: {message}".rstrip(": ")
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_absolute() and not any(map(path.is_relative_to, _NOT_THE_USERS)):
            return f"{message} ({path.name}, line {frame.lineno})"
    return message
