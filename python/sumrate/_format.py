"""Format specifications such as `.30f`, without a digit that is not certain."""

from __future__ import annotations

import re
from collections.abc import Callable
from decimal import ROUND_HALF_EVEN, Decimal, localcontext

from . import _native
from ._errors import Error, abbreviated

_SPECIFICATION = re.compile(r"((?:.?[<>=^])?[-+ ]?\d{0,6},?)(?:\.(\d{1,6}))?([eEfFgG%]?)", re.DOTALL)
# So that rounding twice hardly ever differs from rounding once.
_GUARD_DIGITS = 10


def formatted(decimal: Callable[[int], str], specification: str, usual_digits: int) -> str:
    """Write the value whose certain digits `decimal` gives. The precision is cut to those."""
    match = _SPECIFICATION.fullmatch(specification)
    if match is None:
        raise Error(f"{abbreviated(specification)} is not a format for a Real")
    layout, style = match[1], match[3] or "g"
    precision = int(match[2] or (6 if match[3] else usual_digits))
    has_fixed_point, shift = style in "fF%", 2 if style == "%" else 0
    wanted = precision + 1 + (Decimal(decimal(1)).adjusted() + shift if has_fixed_point else 0)
    text = decimal(min(max(wanted, 1) + _GUARD_DIGITS, _native.MAX_DIGITS))
    if text == "0":
        return format(0.0, f"{layout}.{precision}{style}")
    value = Decimal(text)
    _, digits, exponent = value.as_tuple()
    places = -int(exponent) - shift
    if has_fixed_point and places >= 0:
        precision = min(precision, places)
    elif style in "gG":
        precision = min(precision, len(digits))
    else:
        precision, style = min(precision, len(digits) - 1), "E" if style == "E" else "e"
    with localcontext() as context:
        context.rounding = ROUND_HALF_EVEN
        return format(value, f"{layout}.{precision}{style}")
