"""Checking the keywords of a call, and telling options from parameters."""

from __future__ import annotations

import difflib
import itertools
import numbers
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from . import _native
from ._errors import Error, notify, refusal, shown
from ._numbers import is_numpy, number_text
from ._real import Real

# One more than any list that sumrate takes, so that an endless one is refused and not read.
_LONGEST_LIST = 100_001

FORMATS = ("table", "json", "csv", "latex", "markdown")

Check = Callable[[str, Any], Any]


def _wrong(name: str, expected: str, value: object) -> Error:
    cause = f"{name} must be {expected}, but it is {shown(value)}"
    if name.endswith("=") and name[:-1] in OPTIONS and not isinstance(value, bool) and number_text(value) is not None:
        return refusal(cause, f'for a parameter of that name, write parameters={{"{name[:-1]}": ...}}')
    return Error(cause)


def text(name: str, value: object) -> str:
    """A string that has a UTF-8 form."""
    if not isinstance(value, str):
        raise _wrong(name, "a string", value)
    try:
        value.encode()
    except UnicodeError:
        raise _wrong(name, "valid Unicode", value) from None
    return value


def path(name: str, value: object) -> str:
    """The name of a file."""
    if not isinstance(value, str | os.PathLike):
        raise _wrong(name, "a path", value)
    try:
        return os.fsdecode(os.fsencode(value))
    except (TypeError, UnicodeError):
        raise _wrong(name, "a path", value) from None


def is_list(value: object) -> bool:
    """Whether a value holds several, in some order."""
    is_collection = isinstance(value, Iterable) and not isinstance(value, str | bytes | bytearray | Mapping)
    return is_collection and getattr(value, "ndim", 1) > 0


def items(name: str, value: Any) -> list[Any]:
    """The members of a list, or the value alone."""
    if not is_list(value):
        return [value]
    if getattr(value, "ndim", 1) > 1:
        raise _wrong(name, "one value or a flat list", value)
    members = list(itertools.islice(value, _LONGEST_LIST))
    if len(members) == _LONGEST_LIST:
        raise Error(f"{name} may have at most {_LONGEST_LIST - 1} values", "too-large")
    return members


def _switch(name: str, value: object) -> bool:
    if not isinstance(value, bool) and not is_numpy(value, "bool_"):
        raise _wrong(name, "True or False", value)
    return bool(value)


def _whole(least: int, most: int) -> Check:
    def check(name: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
            raise _wrong(name, f"a whole number from {least} to {most}", value)
        return int(value)

    return check


def _seconds(name: str, value: Any) -> float:
    written = None if isinstance(value, bool) else number_text(value)
    if written is None or "nan" in written.lower() or not value > 0:
        raise _wrong(name, "a positive number of seconds", value)
    return float(min(value, 10**18))


def _among(*choices: str) -> Check:
    def check(name: str, value: object) -> str:
        if text(name, value) not in choices:
            raise _wrong(name, "one of " + ", ".join(f'"{choice}"' for choice in choices), value)
        return str(value)

    return check


def _column(name: str, value: object) -> str:
    """A heading, or a number from 1."""
    is_number = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return str(number_text(value)) if is_number else text(name, value)


def _value(name: str, value: Any) -> str:
    """A number or an expression, as sumrate reads it."""
    if isinstance(value, str):
        return text(name, value)
    if is_numpy(value, "ndarray") and value.ndim == 0:
        value = value[()]
    elif isinstance(value, Real):
        if (fraction := value.fraction()) is None:
            raise refusal(f"{name} must be rational, and {value} is not known to be", "give x.decimal(30)")
        value = fraction
    written = None if isinstance(value, bool) else number_text(value)
    if written is None:
        raise _wrong(name, "a number, a string, or a list of those", value)
    return written


def _list_of(member: Check) -> Check:
    """A list, or one string with commas as the command takes it."""

    def check(name: str, value: object) -> list[Any]:
        members = text(name, value).split(",") if isinstance(value, str) else items(name, value)
        return [member(name, item) for item in members]

    return check


def _ids(name: str, value: object) -> list[str]:
    ids = [item.strip() for item in _list_of(text)(name, value)]
    if not ids and name == "only=":
        raise refusal("only= is empty", "leave it out for all rows")
    return ids


def _bindings(name: str, value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{text(name, variable)} = {text(name, expression)}" for variable, expression in value.items()]
    return [text(name, binding) for binding in items(name, value)]


def _schemes(name: str, value: object) -> list[tuple[str, str | None]]:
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
        raise _wrong(name, expected, value)
    return members


def _size(name: str, value: object) -> str:
    if isinstance(value, str):
        return text(name, value)
    return "x".join(f"{_value(name, side)}in" for side in _pair(name, value, 'like "3.5inx2.6in", or a pair of inches'))


def _font_size(name: str, value: object) -> str:
    return text(name, value) if isinstance(value, str) else f"{_value(name, value)}pt"


def _text_width(name: str, value: object) -> str:
    width = text(name, value)
    _native.check_text_width(width)
    return width


def _limits(name: str, value: object) -> str:
    if isinstance(value, str):
        return text(name, value)
    return "..".join("" if end is None else _value(name, end) for end in _pair(name, value, 'like "0..1", or a pair'))


def _executor(name: str, value: object) -> object:
    if isinstance(value, type) or not callable(getattr(value, "submit", None)):
        error = _wrong(name, "a Dask Client or a concurrent.futures.Executor", value)
        raise refusal(str(error), "give Client(cluster)") if hasattr(value, "get_client") else error
    if getattr(value, "asynchronous", False) is True:
        raise Error("executor= cannot be an asynchronous Dask client")
    return value


def _progress(name: str, value: object) -> object:
    return value if callable(value) else _switch(name, value)


def _mapping(name: str, value: object) -> dict[str, object]:
    if not isinstance(value, Mapping):
        raise _wrong(name, "a dictionary", value)
    return {text(f"a name in {name}", key): item for key, item in value.items()}


READING: dict[str, Check] = {
    "normalize": _switch,
    "layout": text,
    "a": _list_of(_column),
    "b": _list_of(_column),
    "weight": _column,
    "marginal": _list_of(_value),
    "totals": text,
    "decimal": text,
    "letter_case": text,
    "sheet": text,
}
STUDY: dict[str, Check] = {"function": text, "given": text, "let": _bindings, "scheme": _schemes, "unit": text}
PICTURE: dict[str, Check] = {
    "log_x": _switch,
    "log_y": _switch,
    "map": _switch,
    "size": _size,
    "font_size": _font_size,
    "x_limits": _limits,
    "y_limits": _limits,
    "legend": text,
    "title": text,
}
COMMON: dict[str, Check] = {
    **READING,
    **STUDY,
    "parameters": _mapping,
    "digits": _whole(1, _native.MOST_DIGITS),
    "format": _among(*FORMATS),
    "text_width": _text_width,
    "explain": _switch,
    "engine": text,
    "budget": _seconds,
    "threads": _whole(1, _native.MOST_THREADS),
    "simd": _among("avx512", "avx2", "portable"),
    "executor": _executor,
    "progress": _progress,
}
OPTIONS: dict[str, Check] = {
    **COMMON,
    **PICTURE,
    "plot": path,
    "only": _ids,
    "why": _ids,
    "all": _switch,
    "leak": _switch,
    "formula": _switch,
    "search": _switch,
    "seed": _whole(0, 2**64 - 1),
    "weights": _list_of(_value),
    "out": path,
    "maximize": text,
    "minimize": text,
}


def checked(options: Mapping[str, object]) -> dict[str, Any]:
    """The options that are set, each in the form that the compiled part takes."""
    return {name: OPTIONS[name](f"{name}=", value) for name, value in options.items() if value is not None}


def picture(options: Mapping[str, Any]) -> dict[str, Any]:
    """Every option that shapes a picture, with its default where it is not set."""
    return {name: options.get(name, False if check is _switch else None) for name, check in PICTURE.items()}


def split(keywords: Mapping[str, object], own: Collection[str]) -> tuple[dict[str, Any], dict[str, object]]:
    """The options of a call, with those that only this question has, and its parameters."""
    options = checked({name: value for name, value in keywords.items() if name in COMMON or name in own})
    parameters = {name: value for name, value in keywords.items() if name not in COMMON and name not in own}
    for name, value in options.pop("parameters", {}).items():
        if name in parameters:
            raise refusal(f"{name} is set twice", "give several values as a list")
        parameters[name] = value
    return options, parameters


def unknown(name: str, known: Collection[str], what: str) -> Error:
    """The error for a keyword that is neither an option nor one of the `known` parameters."""
    if name in OPTIONS:
        return Error(f"{name}= is not an option of {what}")
    near = difflib.get_close_matches(name[:60], [*known, *OPTIONS], n=1)
    listed = f"the parameters are {', '.join(known)}" if known else "it takes no parameters"
    return refusal(
        f"unknown parameter or option {shown(name)} for {what}", f"did you mean {near[0]}=?" if near else listed
    )


def settings(
    parameters: Mapping[str, object], options: Collection[str], known: Collection[str], what: str
) -> list[str]:
    """Each parameter as `name=values`."""
    for name in known:
        if name in options and name not in parameters:
            notify(f'{name}= was taken as the option; for the parameter, write parameters={{"{name}": ...}}')
    words = []
    for name, value in parameters.items():
        if name not in known:
            raise unknown(name, known, what)
        if isinstance(value, range) and name in ("q", "m", "l") and value.step == 1 and value.stop > value.start + 1:
            # As a range, it passes over the sizes that the source does not have.
            words.append(f"{name}={number_text(value.start)}..{number_text(value.stop - 1)}")
            continue
        values = [_value(name, item) for item in items(name, value)]
        if not values:
            raise Error(f"{name} has an empty list of values")
        if is_list(value) and any(".." in item for item in values):
            raise refusal(f"the list for {name} holds a range", f'give a range alone, as in {name}="0..1"')
        words.append(f"{name}={','.join(values)}")
    return words
