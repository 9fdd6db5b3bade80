"""Errors and warnings whose messages are written for the user."""

import errno
from collections.abc import Iterable
from difflib import get_close_matches


class FirmfinError(Exception):
    """A failure that the command line shows as a message, with no traceback."""


class InputError(FirmfinError, ValueError):
    """Data, options or config that cannot be used. The message names the remedy."""


class ConvergenceError(FirmfinError, RuntimeError):
    """An iteration ended with no usable result."""


class FirmfinWarning(UserWarning):
    """A result was returned, but should be read with care."""


class ConvergenceWarning(FirmfinWarning):
    """An optimum was not reached, lies on a bound, or is not identified."""


def unknown_name(kind: str, name: object, valid: Iterable[object]) -> str:
    """Say that `name` is unknown, and offer the nearest valid one or the choices."""
    choices = [str(choice) for choice in valid]
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f"Unknown {kind} {name!r}. Did you mean {by_lower_case[nearest[0]]!r}?"
    shown = ", ".join(choices[:20]) + (", …" if len(choices) > 20 else "")
    return f"Unknown {kind} {name!r}. Choose from: {shown or '(none)'}."


def require_choice(kind: str, name: object, valid: Iterable[object]) -> None:
    """Refuse an option value that is not among `valid`."""
    choices = list(valid)
    if name not in choices:
        raise InputError(unknown_name(kind, name, choices))


def describe_failure(error: BaseException) -> str:
    if isinstance(error, FirmfinError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "The disk is full. Free some space and run again; finished results are kept."
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions."
    if isinstance(error, MemoryError):
        return "Out of memory. Close other programs, or use fewer --cores."
    return f"{type(error).__name__}: {error}"
