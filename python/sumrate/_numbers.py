"""Python's numbers as exact text, and back."""

from __future__ import annotations

import numbers
import sys
from decimal import Decimal
from fractions import Fraction

from ._errors import Error

# A limit on integers that is beyond any number that sumrate reads, and short enough to be written out at once.
_MAX_BITS = 20_000


def _integer_text(number: int) -> str:
    if number.bit_length() > _MAX_BITS:
        raise Error(f"a number of {number.bit_length()} bits is too long", "too-large")
    # `str` refuses long integers.
    return format(Decimal(number), "f")


def is_instance_of(value: object, package: str, class_name: str) -> bool:
    """Like `isinstance`, without importing the package. If that is not loaded, no value can be of its class."""
    kind = getattr(sys.modules.get(package), class_name, None)
    return kind is not None and isinstance(value, kind)


def is_numpy(value: object, class_name: str) -> bool:
    """Whether a value is of a class of NumPy's."""
    return is_instance_of(value, "numpy", class_name)


def number_text(value: object) -> str | None:
    """The exact text of a number, where a float is its shortest decimal. None for anything else."""
    if isinstance(value, float):
        return float.__repr__(value)
    if isinstance(value, numbers.Integral):
        return _integer_text(int(value))
    if isinstance(value, numbers.Rational):
        return f"{_integer_text(int(value.numerator))}/{_integer_text(int(value.denominator))}"
    if isinstance(value, Decimal):
        return str(value)
    if is_numpy(value, "floating"):
        # `str` would follow the user's print options.
        return str(sys.modules["numpy"].format_float_scientific(value, trim="-"))
    if getattr(value, "is_Float", False) is True:
        return str(value)
    return None


def rational_of(text: str) -> int | Fraction:
    """The value of a text such as `-3/4` or `2`."""
    numerator, _, denominator = text.partition("/")
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator))) if denominator else int(Decimal(numerator))
