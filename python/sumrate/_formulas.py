"""The answer of `formula`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import _native
from ._errors import Error
from ._real import Real, optional_real, real
from ._report import ById, Drawable, Parameters, parameters_of, with_parameters


@dataclass(frozen=True, kw_only=True, repr=False)
class Formula:
    """A value as a function of the parameter that has a range. `sympy.sympify` converts it.

    Attributes:
        id: The expression as it was given, or the id of a scheme or converse.
        parameters: The exact value of each other parameter.
        text: In sumrate's own language, as in `4*h(p) + 1 - (1 - p)^4`. None if there is no formula.
        exact: Text that SymPy reads, with `h` written out.
        latex: The formula for LaTeX's math mode.
        status: The status of a scheme or converse inside the range.
        reason: Why there is no formula.
        exceptions: For each point at which the formula does not hold: the parameter's value, the true value if there
            is one, and a row's status if that differs there.
        exceptions_complete: False if there may be more, such as irrational ones.
    """

    __module__ = "sumrate"
    id: str
    parameters: Parameters
    text: str | None
    exact: str | None
    latex: str | None
    status: str | None
    reason: str | None
    exceptions: tuple[tuple[Real, Real | None, str | None], ...]
    exceptions_complete: bool

    def __str__(self) -> str:
        return self.text or f"no formula: {self.reason}"

    def _caveats(self) -> list[str]:
        caveats = [] if self.status in (None, "achievable", "valid") else [str(self.status)]
        if self.exceptions:
            caveats.append("except at " + ", ".join(str(at.fraction()) for at, _, _ in self.exceptions))
        if not self.exceptions_complete:
            caveats.append("it may fail at unlisted points")
        return caveats

    def __repr__(self) -> str:
        return str(self) + "".join(f"; {caveat}" for caveat in self._caveats())

    def _repr_latex_(self) -> str | None:
        return self.latex and f"${self.latex}$" + "".join(f"; {caveat}" for caveat in self._caveats())

    def _sympy_(self) -> Any:
        from . import _sympy

        if self.exact is None:
            raise Error(f"{self.id} has no formula: {self.reason}")
        return _sympy.from_text(self.exact)


class Formulas(Drawable, ById[Formula, Formula]):
    """A sequence with a `Formula` for each point of the other parameters, and each id.

    Attributes:
        rows: The formulas, as a tuple.
    """

    __module__ = "sumrate"

    def __init__(self, points: Sequence[Any], answer: _native.Answer, options: Mapping[str, Any]) -> None:
        super().__init__(answer, options)

        def formula(fields: Mapping[str, Any], parameters: Parameters) -> Formula:
            exceptions = tuple((real(at), optional_real(value), status) for at, value, status in fields["exceptions"])
            return Formula(**{**fields, "exceptions": exceptions}, parameters=parameters)

        self.rows = tuple(formula(row, parameters_of(texts)) for texts, rows in points for row in rows)

    def _columns(self) -> dict[str, list[Any]]:
        names = ("id", "status", "text", "exact", "latex", "exceptions", "reason")
        columns = {name: [getattr(row, name) for row in self.rows] for name in names}
        return with_parameters([row.parameters for row in self.rows], columns)
