"""The keywords of a call: which are options, and which are parameters."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from typing import Any

from . import _checks, _native
from ._checks import Check
from ._errors import Error, abbreviated, error_with_hint, notify
from ._numbers import number_text

FORMATS = ("table", "json", "csv", "latex", "markdown")

READING: dict[str, Check] = {
    "normalize": _checks.boolean,
    "layout": _checks.text,
    "a": _checks.list_of(_checks.column),
    "b": _checks.list_of(_checks.column),
    "weight": _checks.column,
    "marginal": _checks.marginal,
    "totals": _checks.text,
    "decimal": _checks.text,
    "letter_case": _checks.text,
    "sheet": _checks.text,
    "missing": _checks.text,
    "headings": _checks.yes_or_no,
}
STUDY: dict[str, Check] = {
    "function": _checks.text,
    "given": _checks.text,
    "letters": _checks.integer_between(1, 100_000),
    "let": _checks.bindings,
    "scheme": _checks.schemes,
    "unit": _checks.text,
}
PICTURE: dict[str, Check] = {
    "log_x": _checks.boolean,
    "log_y": _checks.boolean,
    "map": _checks.boolean,
    "size": _checks.size,
    "font_size": _checks.font_size,
    "x_limits": _checks.limits,
    "y_limits": _checks.limits,
    "legend": _checks.text,
    "title": _checks.text,
}
COMMON: dict[str, Check] = {
    **READING,
    **STUDY,
    "parameters": _checks.mapping,
    "digits": _checks.integer_between(1, _native.MAX_DIGITS),
    "format": _checks.one_of(*FORMATS),
    "text_width": _checks.text_width,
    "explain": _checks.boolean,
    "engine": _checks.text,
    "budget": _checks.seconds,
    "threads": _checks.integer_between(1, _native.MAX_THREADS),
    "simd": _checks.one_of("avx512", "avx2", "portable"),
    "executor": _checks.executor,
    "progress": _checks.progress,
}
OPTIONS: dict[str, Check] = {
    **COMMON,
    **PICTURE,
    "plot": _checks.path,
    "only": _checks.row_ids,
    "why": _checks.row_ids,
    "all": _checks.boolean,
    "leak": _checks.boolean,
    "formula": _checks.boolean,
    "search": _checks.boolean,
    "seed": _checks.integer_between(0, 2**64 - 1),
    "weights": _checks.list_of(_checks.exact),
    "out": _checks.path,
    "length": _checks.list_of(_checks.integer_between(1, 2**40)),
    "use": _checks.text,
    "error": _checks.probability,
    "trials": _checks.integer_between(0, 2**40),
    "trust_support": _checks.boolean,
    "count": _checks.integer_between(1, 2**40),
    "maximize": _checks.text,
    "minimize": _checks.text,
}


def checked(options: Mapping[str, object]) -> dict[str, Any]:
    """The options that are set, each in the form that the extension module takes."""
    return {name: OPTIONS[name](f"{name}=", value) for name, value in options.items() if value is not None}


def picture(options: Mapping[str, Any]) -> dict[str, Any]:
    """Every option that shapes a picture, with its default where it is not set."""
    return {name: options.get(name, False if check is _checks.boolean else None) for name, check in PICTURE.items()}


def split(keywords: Mapping[str, object], extra_options: Collection[str]) -> tuple[dict[str, Any], dict[str, object]]:
    """Split the keywords of a call into its options, which are the common ones and `extra_options`, and parameters."""
    options = checked({name: value for name, value in keywords.items() if name in COMMON or name in extra_options})
    parameters = {name: value for name, value in keywords.items() if name not in COMMON and name not in extra_options}
    for name, value in options.pop("parameters", {}).items():
        if name in parameters:
            raise error_with_hint(f"{name} is set twice", "give several values as a list")
        parameters[name] = value
    return options, parameters


def unknown(name: str, known: Collection[str], what: str) -> Error:
    """The error for a keyword that is neither an option nor one of the `known` parameters."""
    if name in OPTIONS:
        return Error(f"{name}= is not an option of {what}")
    near = difflib.get_close_matches(name[:60], [*known, *OPTIONS], n=1)
    listed = f"the parameters are {', '.join(known)}" if known else "it takes no parameters"
    return error_with_hint(
        f"unknown parameter or option {abbreviated(name)} for {what}", f"did you mean {near[0]}=?" if near else listed
    )


def settings(
    parameters: Mapping[str, object], options: Collection[str], known: Collection[str], what: str
) -> list[str]:
    """Write each parameter as the command takes it, as `name=values`."""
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
        values = [_checks.exact(name, item) for item in _checks.items(name, value)]
        if not values:
            raise Error(f"{name} has an empty list of values")
        if _checks.is_list(value) and any(".." in item for item in values):
            raise error_with_hint(f"the list for {name} holds a range", f'give a range alone, as in {name}="0..1"')
        words.append(f"{name}={','.join(values)}")
    return words
