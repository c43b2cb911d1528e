"""The answer of `eval`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import _native
from ._errors import Error
from ._real import Real, floats, optional_real
from ._report import ById, Drawable, Parameters, RealColumn, bounds_columns, parameters_of, with_parameters


@dataclass(frozen=True, kw_only=True)
class Value:
    """An expression at one point.

    Attributes:
        id: The expression as it was given.
        parameters: The exact value of each parameter.
        value: None if it is undefined there, or too large.
        error: Why there is no value.
    """

    __module__ = "sumrate"
    id: str
    parameters: Parameters
    value: Real | None
    error: Error | None

    @property
    def status(self) -> str:
        """One of "exact", "enclosed", "undefined" and "skipped"."""
        if self.value is not None:
            return "enclosed" if self.value.is_enclosure else "exact"
        return "undefined" if self.error is not None and self.error.kind == "undefined" else "skipped"


class Values(Drawable, ById[Value, Real | None]):
    """Several expressions, or a sweep: a sequence of `Real`, with None where there is no value.

    The expressions change fastest, and then the last parameter. `values["H(A)"]` picks one expression.

    Attributes:
        rows: Each value with its expression and its point.
    """

    __module__ = "sumrate"

    def __init__(self, points: Sequence[Any], answer: _native.Answer, options: Mapping[str, Any]) -> None:
        super().__init__(answer, options)
        self.rows = tuple(
            Value(
                id=row["id"],
                parameters=parameters,
                value=optional_real(row["value"], self._digits),
                error=row["failure"] and Error(**row["failure"]),
            )
            for texts, rows in points
            for parameters in [parameters_of(texts)]
            for row in rows
        )

    def _item(self, row: Value) -> Real | None:
        return row.value

    def __array__(self, dtype: Any = None, copy: object = None) -> Any:
        """Floats, with NaN for a missing value. `dtype=object` keeps the reals."""
        import numpy

        return numpy.array(list(self) if dtype is not None and numpy.dtype(dtype) == "O" else floats(self), dtype)

    def _columns(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {
            "id": [row.id for row in self.rows],
            "status": [row.status for row in self.rows],
            "value": floats(self),
            **bounds_columns(self, [None] * len(self)),
            "reason": [row.error and str(row.error).splitlines()[0] for row in self.rows],
            "real": RealColumn(self),
        }
        return with_parameters([row.parameters for row in self.rows], columns)
