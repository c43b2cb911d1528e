"""Exact real numbers."""

from __future__ import annotations

import inspect
import math
import numbers
import operator
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, overload

from . import _native
from ._errors import Error, abbreviated, error_with_hint
from ._format import formatted
from ._numbers import number_text, rational_of
from ._work import result_of

Operand: TypeAlias = "Real | int | float | Fraction | Decimal"

_DIGITS = 12
_ZERO, _MINUS_ONE = _native.Number("0"), _native.Number("-1")


def _number(value: object) -> _native.Number | None:
    if isinstance(value, Real):
        return value._number
    text = number_text(value)
    return None if text is None else _native.Number(text)


def _minus(x: _native.Number, y: _native.Number) -> _native.Number:
    return _ZERO if x is y else x.plus(y.times(_MINUS_ONE))


def _operators(
    operation: Callable[[_native.Number, _native.Number], _native.Number],
) -> tuple[Callable[[Real, Operand], Real], Callable[[Real, Operand], Real]]:
    """An operator and its reflection."""

    def forward(self: Real, other: Operand) -> Any:
        number = _number(other)
        return NotImplemented if number is None else real(operation(self._number, number))

    def backward(self: Real, other: Operand) -> Any:
        number = _number(other)
        return NotImplemented if number is None else real(operation(number, self._number))

    return forward, backward


def _comparison(test: Callable[[Any, Any], bool]) -> Callable[[Real, object], bool]:
    def compare(self: Real, other: object) -> Any:
        text = number_text(other)
        if text is not None and text.lower().lstrip("+-").startswith(("inf", "nan", "snan")):
            return test(0.0, float(text.replace("s", "")))
        number = _number(other)
        if number is None:
            if isinstance(other, numbers.Real):
                raise error_with_hint(
                    f"{abbreviated(other)} is no number that sumrate reads exactly", "give its text, or a Fraction"
                )
            return NotImplemented
        order = result_of(self._number.compare(number))
        if order is None:
            cause = f"it is not known how {self} compares with {other}: no digit tells them apart"
            raise error_with_hint(cause, "x.compare(y) gives None for this, and x.bounds() what is known", "undecided")
        return test(order, 0)

    return compare


class Real:
    """A real number, held exactly, or as a certified enclosure where only that is known.

    It has `+ - * / **` and the comparisons, with other reals and with Python's numbers, where a float stands for its
    shortest decimal. A comparison is never a guess: if enclosures, or powers that are not whole, cannot decide it, it
    raises `Error`. It pickles, and converts with `float` and `sympy.sympify`.

    >>> x = sumrate.eval("elementwise", "H(A|B)", m=1, p="1/4")
    >>> x.exact(), x.decimal(20), f"{x:.3f}"
    ('2 - 3/4*log(3, 2)', '0.81127812445913286391', '0.811')
    >>> 2 * x == sumrate.eval("elementwise", "H(A|B)", m=2, p=0.75)
    True
    """

    __module__ = "sumrate"
    __slots__ = ("_digits", "_number")
    _number: _native.Number
    _digits: int

    def __init__(self, value: Operand | str = 0) -> None:
        number = _native.Number(value.encode(errors="replace").decode()) if isinstance(value, str) else _number(value)
        if number is None:
            raise Error(f"a Real is made from a number or its text, and not from {abbreviated(value)}")
        self._number, self._digits = number, _DIGITS

    def decimal(self, digits: int = _DIGITS) -> str:
        """This many significant digits, or fewer where fewer are certain. Each is right to one unit in its place."""
        if not isinstance(digits, numbers.Integral) or not 1 <= digits <= _native.MAX_DIGITS:
            raise Error(
                f"digits must be a whole number from 1 to {_native.MAX_DIGITS}, but it is {abbreviated(digits)}"
            )
        text = result_of(self._number.decimal(int(digits)))
        if text is None:
            raise error_with_hint("no digit of this value is certain", "x.bounds() gives what is known", "undecided")
        return text

    def exact(self) -> str | None:
        """Text that SymPy reads. None where only an enclosure is known, or where it would be too long to read."""
        return result_of(self._number.exact())

    def fraction(self) -> Fraction | None:
        """The value as a fraction, if it is found to be rational."""
        text = result_of(self._number.fraction())
        return None if text is None else Fraction(rational_of(text))

    def bounds(self) -> tuple[float, float]:
        """Two floats that the value lies between."""
        return result_of(self._number.bounds()) or (-math.inf, math.inf)

    @property
    def is_enclosure(self) -> bool:
        """Whether the value is only known to lie in an interval, as a graph entropy may be."""
        return self._number.is_enclosure()

    def compare(self, other: Operand) -> int | None:
        """-1, 0 or 1 as the value is below, at or above the other. None if enclosures leave that open."""
        return result_of(self._number.compare(Real(other)._number))

    __add__, __radd__ = _operators(_native.Number.plus)
    __sub__, __rsub__ = _operators(_minus)
    __mul__, __rmul__ = _operators(_native.Number.times)
    __truediv__, __rtruediv__ = _operators(lambda x, y: result_of(x.over(y)))
    __pow__, _as_exponent_of = _operators(lambda x, y: result_of(x.power(y)))
    __eq__ = _comparison(operator.eq)
    __ne__ = _comparison(operator.ne)
    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)

    def __rpow__(self, base: Operand) -> Real:
        # In older versions of Python, a Fraction rounds itself to a float for an exponent that it does not know.
        frame = inspect.currentframe()
        caller = frame.f_back if frame is not None else None
        if caller is not None and caller.f_code is Fraction.__pow__.__code__:
            base = caller.f_locals[caller.f_code.co_varnames[0]]
        return self._as_exponent_of(base)

    def __neg__(self) -> Real:
        return real(self._number.times(_MINUS_ONE))

    def __pos__(self) -> Real:
        return self

    def __abs__(self) -> Real:
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return self != 0

    def __hash__(self) -> int:
        # Equal irrational values round alike, since neither lies on the boundary between two roundings.
        fraction = self.fraction()
        return hash(fraction if fraction is not None else result_of(self._number.decimal(6)))

    def __float__(self) -> float:
        return floats([self])[0]

    def __floor__(self) -> int:
        places = max(Decimal(self.decimal(1)).adjusted(), 0)
        near = math.floor(Decimal(self.decimal(min(places + 3, _native.MAX_DIGITS))))
        for whole in (near, near - 1, near + 1):
            if whole <= self < whole + 1:
                return whole
        raise Error(f"the whole part of {self} is not known", "undecided")

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __trunc__(self) -> int:
        if self > -1 and self < 1:
            return 0
        return math.floor(self) if self > 0 else math.ceil(self)

    __int__ = __trunc__

    @overload
    def __round__(self, places: None = None) -> int: ...
    @overload
    def __round__(self, places: int) -> Real: ...
    def __round__(self, places: int | None = None) -> int | Real:
        if places is not None:
            scale = Real(f"1e{operator.index(places)}")
            return round(self * scale) / scale
        raised = self + Fraction(1, 2)
        whole = math.floor(raised)
        return whole - 1 if whole % 2 and raised == whole else whole

    def __floordiv__(self, other: Operand) -> int:
        return math.floor(self / other)

    def __rfloordiv__(self, other: Operand) -> int:
        return math.floor(other / self)

    def __mod__(self, other: Operand) -> Real:
        return self - Real(other) * (self // other)

    def __rmod__(self, other: Operand) -> Real:
        return Real(other) % self

    @property
    def real(self) -> Real:
        """The value itself, as for Python's numbers."""
        return self

    @property
    def imag(self) -> int:
        """0, as for Python's numbers."""
        return 0

    def conjugate(self) -> Real:
        """The value itself, as for Python's numbers."""
        return self

    def __repr__(self) -> str:
        return result_of(self._number.decimal(self._digits)) or "unknown"

    def __format__(self, specification: str) -> str:
        return formatted(self.decimal, specification, self._digits) if specification else repr(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (result_of(self._number.to_json()), self._number.depth, self._digits)

    def __copy__(self) -> Real:
        return self

    def __deepcopy__(self, _: object) -> Real:
        return self

    def __array__(self, dtype: Any = None, copy: object = None) -> Any:
        import numpy

        # An array of reals has the dtype `object`, so that its sums stay exact. NumPy's tests of closeness cannot take
        # that dtype, and do not say that they want floats, so they are recognised by their module and their name.
        caller = sys._getframe(1)
        if caller.f_code.co_name == "<genexpr>" and caller.f_back is not None:
            caller = caller.f_back
        module, function = caller.f_globals.get("__name__", ""), caller.f_code.co_name
        is_tolerant = module.startswith("numpy.") and function in ("assert_allclose", "isclose")
        if is_tolerant or (dtype is not None and numpy.dtype(dtype) != "O"):
            return numpy.array(float(self), dtype)
        scalar = numpy.empty((), object)
        scalar[()] = self
        return scalar

    def _sympy_(self) -> Any:
        from . import _sympy

        if (text := self.exact()) is not None:
            return _sympy.from_text(text)
        return _sympy.from_nodes(result_of(self._number.to_json()))


numbers.Real.register(Real)


def real(number: _native.Number, digits: int | None = None) -> Real:
    """Wrap a value from the extension module. Its `repr` has `digits` significant digits."""
    value = Real.__new__(Real)
    value._number, value._digits = number, digits or _DIGITS
    return value


def optional_real(number: _native.Number | None, digits: int | None = None) -> Real | None:
    """Like `real`, for a value that may be missing."""
    return None if number is None else real(number, digits)


def restore(nodes: str, depth: int, digits: int) -> Real:
    """Pickles name this function, so it must keep its name, its module and its arguments."""
    return real(result_of(_native.Number.from_json(nodes, depth)), digits)


def floats(values: Iterable[Real | None]) -> list[float]:
    """The nearest float to each value, and NaN for one that is missing."""
    values = list(values)
    known = iter(result_of(_native.floats([value._number for value in values if value is not None])))
    return [math.nan if value is None else next(known) for value in values]
