"""Validators for the values of keywords.

Each takes the name by which messages call the value, and the value. It returns the value in the form that the extension
module takes, or raises `Error`. Its docstring says what it accepts.
"""

from __future__ import annotations

import itertools
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from . import _native
from ._errors import Error, abbreviated, error_with_hint
from ._numbers import is_instance_of, is_numpy, number_text
from ._real import Real

# One more than any list that sumrate takes, so that an endless one is refused and not read.
_MAX_LIST_LENGTH = 100_001

Check = Callable[[str, Any], Any]


def _type_error(name: str, expected: str, value: object) -> Error:
    cause = f"{name} must be {expected}, but it is {abbreviated(value)}"
    if name.endswith("=") and not isinstance(value, bool) and number_text(value) is not None:
        return error_with_hint(cause, f'for a parameter of that name, write parameters={{"{name[:-1]}": ...}}')
    return Error(cause)


def text(name: str, value: object) -> str:
    """A string that has a UTF-8 form."""
    if not isinstance(value, str):
        raise _type_error(name, "a string", value)
    try:
        value.encode()
    except UnicodeError:
        raise _type_error(name, "valid Unicode", value) from None
    return value


def path(name: str, value: object) -> str:
    """The name of a file."""
    if not isinstance(value, str | os.PathLike):
        raise _type_error(name, "a path", value)
    try:
        return os.fsdecode(os.fsencode(value))
    except (TypeError, UnicodeError):
        raise _type_error(name, "a path", value) from None


def is_list(value: object) -> bool:
    """Whether a value is a sequence or another iterable of values, and not a string or a mapping."""
    is_collection = isinstance(value, Iterable) and not isinstance(value, str | bytes | bytearray | Mapping)
    return is_collection and getattr(value, "ndim", 1) > 0


def items(name: str, value: Any) -> list[Any]:
    """The members of a list, or the value alone."""
    if not is_list(value):
        return [value]
    if getattr(value, "ndim", 1) > 1:
        raise _type_error(name, "one value or a flat list", value)
    if is_instance_of(value, "pandas", "Series") and value.dtype.kind == "f":
        # Iterating over a Series would widen a float32, and so change its shortest decimal.
        value = value.to_numpy()
    members = list(itertools.islice(value, _MAX_LIST_LENGTH))
    if len(members) == _MAX_LIST_LENGTH:
        raise Error(f"{name} may have at most {_MAX_LIST_LENGTH - 1} values", "too-large")
    return members


def boolean(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool) and not is_numpy(value, "bool_"):
        raise _type_error(name, "True or False", value)
    return bool(value)


def yes_or_no(name: str, value: object) -> str:
    """A word such as "yes", for which True or False may stand."""
    if isinstance(value, str):
        return text(name, value)
    return "yes" if boolean(name, value) else "no"


def integer_between(least: int, greatest: int) -> Check:
    """The validator for an integer in a closed range."""

    def check(name: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= greatest:
            raise _type_error(name, f"a whole number from {least} to {greatest}", value)
        return int(value)

    return check


def seconds(name: str, value: Any) -> float:
    """A positive number, which may be infinite."""
    written = None if isinstance(value, bool) else number_text(value)
    if written is None or "nan" in written.lower() or not value > 0:
        raise _type_error(name, "a positive number of seconds", value)
    return float(min(value, 10**18))


def probability(name: str, value: Any) -> float:
    """A number from 0 to 1, which may be written as "1/100"."""
    try:
        number = Fraction(exact(name, value))
    except (ValueError, ZeroDivisionError):
        raise _type_error(name, "a number from 0 to 1", value) from None
    if not 0 <= number <= 1:
        raise Error(f"{name} must be a number from 0 to 1")
    return float(number)


def one_of(*choices: str) -> Check:
    """The validator for one of the given words."""

    def check(name: str, value: object) -> str:
        if text(name, value) not in choices:
            raise _type_error(name, "one of " + ", ".join(f'"{choice}"' for choice in choices), value)
        return str(value)

    return check


def column(name: str, value: object) -> str:
    """A heading, or a number from 1."""
    is_number = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return str(number_text(value)) if is_number else text(name, value)


def exact(name: str, value: Any) -> str:
    """A number or an expression, as sumrate reads it."""
    if isinstance(value, str):
        return text(name, value)
    if is_numpy(value, "ndarray") and value.ndim == 0:
        value = value[()]
    elif isinstance(value, Real):
        if (fraction := value.fraction()) is None:
            raise error_with_hint(f"{name} must be rational, and {value} is not known to be", "give x.decimal(30)")
        value = fraction
    written = None if isinstance(value, bool) else number_text(value)
    if written is None:
        raise _type_error(name, "a number, a string, or a list of those", value)
    return written


def list_of(member: Check) -> Check:
    """A list, or one string with commas as the command takes it."""

    def check(name: str, value: object) -> list[Any]:
        members = text(name, value).split(",") if isinstance(value, str) else items(name, value)
        return [member(name, item) for item in members]

    return check


def row_ids(name: str, value: object) -> list[str]:
    """The ids of rows or claims."""
    ids = [item.strip() for item in list_of(text)(name, value)]
    if not ids and name == "only=":
        raise error_with_hint("only= is empty", "leave it out for all rows")
    return ids


def bindings(name: str, value: object) -> list[str]:
    """Each name with its expression, as `Z = A - B`."""
    if isinstance(value, Mapping):
        return [f"{text(name, variable)} = {text(name, expression)}" for variable, expression in value.items()]
    return [text(name, binding) for binding in items(name, value)]


def schemes(name: str, value: object) -> list[tuple[str, str | None]]:
    """The name of each scheme file, and its text unless it is to be read."""
    from ._search import Found

    def scheme(item: object) -> tuple[str, str | None]:
        if isinstance(item, Found):
            return f"{item.id}.toml", item.file
        written = text(name, path(name, item))
        return ("scheme.toml", written) if "\n" in written else (written, None)

    return [scheme(item) for item in items(name, value)]


def _pair(name: str, value: object, expected: str) -> list[Any]:
    members = items(name, value)
    if len(members) != 2:
        raise _type_error(name, expected, value)
    return members


def size(name: str, value: object) -> str:
    """The printed size of a picture."""
    if isinstance(value, str):
        return text(name, value)
    return "x".join(f"{exact(name, side)}in" for side in _pair(name, value, 'like "3.5inx2.6in", or a pair of inches'))


def font_size(name: str, value: object) -> str:
    """A length, or a number of points."""
    return text(name, value) if isinstance(value, str) else f"{exact(name, value)}pt"


def text_width(name: str, value: object) -> str:
    """A length."""
    width = text(name, value)
    _native.check_text_width(width)
    return width


def limits(name: str, value: object) -> str:
    """The ends of an axis, either of which may be None."""
    if isinstance(value, str):
        return text(name, value)
    return "..".join("" if end is None else exact(name, end) for end in _pair(name, value, 'like "0..1", or a pair'))


def executor(name: str, value: object) -> object:
    """Anything that can submit a task, but for a client that must be awaited."""
    if isinstance(value, type) or not callable(getattr(value, "submit", None)):
        error = _type_error(name, "a Dask Client or a concurrent.futures.Executor", value)
        raise error_with_hint(str(error), "give Client(cluster)") if hasattr(value, "get_client") else error
    if getattr(value, "asynchronous", False) is True:
        raise Error("executor= cannot be an asynchronous Dask client")
    return value


def progress(name: str, value: object) -> object:
    """True, False, or a function."""
    return value if callable(value) else boolean(name, value)


def mapping(name: str, value: object) -> dict[str, object]:
    """A dictionary by name."""
    if not isinstance(value, Mapping):
        raise _type_error(name, "a dictionary", value)
    return {text(f"a name in {name}", key): item for key, item in value.items()}


@dataclass(frozen=True)
class Labelled:
    """The values of a Series, with their index labels."""

    labels: list[Any]
    values: list[str]


def marginal(name: str, value: Any) -> list[str] | Labelled:
    """A probability for each input of a channel."""
    values: list[str] = list_of(exact)(name, value)
    if not is_instance_of(value, "pandas", "Series") or (
        value.name is None and list(value.index) == list(range(len(values)))
    ):
        return values
    return Labelled(list(value.index), values)
