"""Errors, notices, and what was done before an exception."""

from __future__ import annotations

import os
import re
import reprlib
import sys
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Any

_PACKAGE = os.path.dirname(__file__) + os.sep
# A parameter's range, list or fraction as the command takes it, which in Python needs quotes.
_SETTING = re.compile(r"(?<=as in )(\w+)=(-?\d[\w./]*(?:\.\.|[,/])[\w./:,]*\w)")


class Error(ValueError):
    """Bad input, or work that could not be done. The message gives the cause, and how to fix it.

    Attributes:
        kind: One of "input", "undefined", "undecided", "undecoded", "too-large", "io", "executor", "cancelled" and
            "internal". Later versions may add kinds.
    """

    __module__ = "sumrate"

    def __init__(self, message: str, kind: str = "input") -> None:
        cause, mark, hint = message.partition("\n  = help: ")
        super().__init__(cause + mark + _SETTING.sub(r'\1="\2"', hint))
        self.kind = kind

    def __str__(self) -> str:
        return str(self.args[0])


class UnknownIdError(Error, KeyError):
    """A result has no row with this id."""


class Notice(UserWarning):
    """Something that was assumed, changed or left out on the way to a result."""

    __module__ = "sumrate"


def error_with_hint(cause: str, hint: str, kind: str = "input") -> Error:
    """An error with its cause and a hint on how to fix it, in the form of those from the extension module."""
    return Error(f"{cause}\n  = help: {hint}", kind)


def abbreviated(value: object) -> str:
    """A user's value, cut to a length that fits in a message."""
    try:
        return reprlib.repr(value)
    except ValueError:
        return f"a very long {type(value).__name__}"


def notify(text: str) -> None:
    """Issue a `Notice` that points at the user's line, however deep in the package this is called."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, Notice, stacklevel=level)


class _LazyPartialResult:
    """Makes a partial result when it is first wanted, so that Ctrl-C need not wait for it."""

    def __init__(self, make: Callable[[], object]) -> None:
        self.make: Callable[[], object] | None = make
        self.result: object = None

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        # The exception that holds this must pickle, and a running call cannot. So this unpickles as None.
        return type(None), ()


def attach_partial(stop: BaseException, make: Callable[[], object]) -> None:
    """Store in an exception the function that builds its partial result, for `partial` to call."""
    vars(stop)["_sumrate_partial"] = _LazyPartialResult(make)


def partial(stop: BaseException | None = None) -> Any:
    """The results that were done when Ctrl-C or an `Error` ended a call, or None if there are none.

    Args:
        stop: The exception. By default it is the last one that a notebook or the prompt has shown.

    Returns:
        A `Report` of the kind that the call gives. Its `unfinished` says what is missing.
    """
    lazy_result = getattr(stop if stop is not None else getattr(sys, "last_value", None), "_sumrate_partial", None)
    if lazy_result is None:
        return None
    if lazy_result.make is not None:
        try:
            lazy_result.result = lazy_result.make()
        except Error:
            lazy_result.result = None
        lazy_result.make = None
    return lazy_result.result
