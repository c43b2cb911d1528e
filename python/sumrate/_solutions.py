"""The answer of `solve`."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import _native
from ._errors import error_with_hint
from ._real import Real, floats, optional_real, real
from ._report import ById, Parameters, RealColumn, Report, parameters_of, with_parameters


@dataclass(frozen=True, kw_only=True, repr=False)
class Interval:
    """An interval of a range, or one point. It unpacks as `low, high = interval`.

    Attributes:
        low: The lower end: a fraction, or a root that is enclosed to over a hundred digits.
        high: The upper end, in the same form.
        includes: Whether each end belongs to it.
    """

    __module__ = "sumrate"
    low: Real
    high: Real
    includes: tuple[bool, bool]

    def __getitem__(self, end: int) -> Real:
        return (self.low, self.high)[end]

    def __len__(self) -> int:
        return 2

    def __contains__(self, value: Any) -> bool:
        is_above = self.low <= value if self.includes[0] else self.low < value
        return bool(is_above and (self.high >= value if self.includes[1] else self.high > value))

    def __repr__(self) -> str:
        return f"{'[' if self.includes[0] else '('}{self.low}, {self.high}{']' if self.includes[1] else ')'}"


@dataclass(frozen=True, kw_only=True)
class Solution:
    """Where a claim is true. Wherever none of its lists says otherwise, it is false.

    Attributes:
        id: The claim as it was given.
        parameter: The name of the parameter that has the range.
        parameters: The exact value of each other parameter.
        intervals: Where the claim is true, from left to right. For a size, only the sizes that the model allows count.
        undecided: Where it is not known to be true or false.
        reason: Why it is undecided there.
        undefined: Where a side has no value.
    """

    __module__ = "sumrate"
    id: str
    parameter: str
    parameters: Parameters
    intervals: tuple[Interval, ...]
    undecided: tuple[Interval, ...]
    reason: str | None
    undefined: tuple[Interval, ...]


@dataclass(frozen=True, kw_only=True)
class Extremum:
    """The largest or the least value of an expression.

    Attributes:
        id: The expression as it was given.
        parameter: The name of the parameter that has the range.
        parameters: The exact value of each other parameter.
        value: None if the expression has no bound.
        is_reached: False if the expression only tends to it.
        places: Where the value is reached or approached, from left to right.
        is_placed: False if it is only known to lie somewhere among `places`.
    """

    __module__ = "sumrate"
    id: str
    parameter: str
    parameters: Parameters
    value: Real | None
    is_reached: bool
    places: tuple[Interval, ...]
    is_placed: bool

    @property
    def at(self) -> Real | None:
        """The start of the first place. None unless `is_placed`."""
        return self.places[0].low if self.is_placed else None


class Solutions(Report, ById[Solution | Extremum, Solution | Extremum]):
    """A sequence with a `Solution`, or an `Extremum`, for each point of the other parameters.

    Attributes:
        rows: The solutions or extrema, as a tuple.
    """

    __module__ = "sumrate"

    def __init__(self, points: Sequence[Any], answer: _native.Answer, options: Mapping[str, Any]) -> None:
        super().__init__(answer, options)

        def interval(ends: Any, includes: Any) -> Interval:
            return Interval(low=real(ends[0], self._digits), high=real(ends[1], self._digits), includes=tuple(includes))

        def row(point: Any, given: Mapping[str, Any]) -> Solution | Extremum:
            fields = dict(given)
            for name in fields.keys() & {"intervals", "undecided", "undefined", "places"}:
                fields[name] = tuple(interval(*ends) for ends in fields[name])
            if "intervals" in fields:
                return Solution(**fields, parameters=parameters_of(point))
            fields["value"] = optional_real(fields["value"], self._digits)
            return Extremum(**fields, parameters=parameters_of(point))

        self.rows = tuple(row(*point) for point in points)

    def __contains__(self, item: object) -> bool:
        if isinstance(item, Real | numbers.Number):
            raise error_with_hint(
                "a Solutions holds rows, and not numbers", "use any(x in each for each in solutions.intervals)"
            )
        return super().__contains__(item)

    def _of_single_row(self, name: str) -> Any:
        if not hasattr(self.rows[0], name):
            raise AttributeError(f"a {type(self.rows[0]).__name__} has no attribute {name!r}")
        if self._is_sweep:
            raise error_with_hint(f"a sweep has `{name}` at each point", f"use [row.{name} for row in solutions]")
        return getattr(self.rows[0], name)

    @property
    def intervals(self) -> tuple[Interval, ...]:
        """Unless another parameter has a list: where the claim is true."""
        return tuple(self._of_single_row("intervals"))

    @property
    def undecided(self) -> tuple[Interval, ...]:
        """Unless another parameter has a list: where the claim is not known to be true or false."""
        return tuple(self._of_single_row("undecided"))

    @property
    def value(self) -> Real | None:
        """Unless another parameter has a list: the largest or the least value."""
        value: Real | None = self._of_single_row("value")
        return value

    @property
    def at(self) -> Real | None:
        """Unless another parameter has a list: the first place of that value."""
        at: Real | None = self._of_single_row("at")
        return at

    def _caveats(self) -> list[str]:
        """What a program that reads only `intervals` or `value` would miss."""
        caveats = []
        for row in self.rows:
            if isinstance(row, Solution) and row.undecided:
                caveats.append(f"{row.id} is undecided for {row.parameter} in {', '.join(map(repr, row.undecided))}")
            elif isinstance(row, Extremum) and row.value is not None and not row.is_reached:
                caveats.append(f"{row.id} only tends to {row.value}, and does not reach it")
        return caveats

    def _columns(self) -> dict[str, list[Any]]:
        lines: list[tuple[Solution | Extremum, str, Interval | None]] = []
        for row in self.rows:
            if isinstance(row, Extremum):
                status = "unbounded" if row.value is None else "reached" if row.is_reached else "approached"
                lines += [(row, status if row.is_placed else "possible", place) for place in row.places]
                continue
            kinds = {"true": row.intervals, "undecided": row.undecided, "undefined": row.undefined}
            lines += [(row, kind, each) for kind, found in kinds.items() for each in found] or [(row, "nowhere", None)]
        columns: dict[str, list[Any]] = {"id": [row.id for row, _, _ in lines], "status": [line[1] for line in lines]}
        if values := [row.value for row, _, _ in lines if isinstance(row, Extremum)]:
            columns |= {"value": floats(values), "real": RealColumn(values)}
        for side, name in enumerate(["from", "to"]):
            columns[name] = floats(None if each is None else each[side] for _, _, each in lines)
            columns[f"{name}_included"] = [each is not None and each.includes[side] for _, _, each in lines]
        return with_parameters([row.parameters for row, _, _ in lines], columns)
