"""The answer of `rates`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._errors import error_with_hint
from ._real import Real, floats, optional_real, real
from ._report import ById, Drawable, Parameters, RealColumn, bounds_columns, parameters_of, with_parameters


@dataclass(frozen=True, kw_only=True)
class Rate:
    """The rates of a scheme, or the bounds of a converse, at one point.

    Attributes:
        id: The name of the scheme or converse.
        parameters: The exact value of each parameter.
        status: For a scheme "achievable", "unproven" or "undecodable", and for a converse "valid". Either may be
            "inapplicable" or "skipped". A row may have a sum though it is of no use, so look at this first.
        sum: R1 + R2, or the bound on it.
        is_converse: Whether this is a lower bound.
        corners: (R1, R2) for each order of a scheme's stages, or a converse's bounds on the two.
        gain: The Slepian–Wolf sum rate over this scheme's, where both are known.
        reason: Why the row is inapplicable or skipped, or what else a reader should know.
        bounds: For a skipped row, two floats that its sum lies between.
        leak: With `leak=True`, the entropy of all that the scheme sends, given D.
        confuses: With `why=`, two outcomes that an undecodable scheme cannot tell apart.
    """

    __module__ = "sumrate"
    id: str
    parameters: Parameters
    status: str
    sum: Real | None
    is_converse: bool = field(repr=False)
    corners: tuple[tuple[Real, Real], ...] = field(repr=False)
    gain: Real | None = field(repr=False)
    reason: str | None = field(repr=False)
    bounds: tuple[float, float] | None = field(repr=False)
    leak: Real | None = field(repr=False)
    confuses: tuple[str, str] | None = field(repr=False)

    @property
    def r1(self) -> Real | None:
        """The first encoder's rate at the first corner."""
        return self.corners[0][0] if self.corners else None

    @property
    def r2(self) -> Real | None:
        """The second encoder's rate at the first corner."""
        return self.corners[0][1] if self.corners else None


def rate_of(fields: Mapping[str, Any], parameters: Parameters, digits: int | None) -> Rate:
    """Build a `Rate` from the record that the extension module returns."""
    reals = {name: optional_real(fields[name], digits) for name in ("sum", "gain", "leak")}
    corners = tuple((real(first, digits), real(second, digits)) for first, second in fields["corners"])
    return Rate(**{**fields, **reals, "corners": corners}, parameters=parameters)


def rate_columns(rows: Sequence[Rate]) -> dict[str, list[Any]]:
    """The columns of the DataFrame for some rows."""
    sums = [row.sum for row in rows]
    columns: dict[str, list[Any]] = {
        "id": [row.id for row in rows],
        "status": [row.status for row in rows],
        "value": floats(sums),
        "kind": ["converse" if row.is_converse else "scheme" for row in rows],
        "r1": floats(row.r1 for row in rows),
        "r2": floats(row.r2 for row in rows),
        "gain": floats(row.gain for row in rows),
        **({"leak": floats(row.leak for row in rows)} if any(row.leak is not None for row in rows) else {}),
        **bounds_columns(sums, [row.bounds for row in rows]),
        "reason": [row.reason for row in rows],
        "real": RealColumn(sums),
    }
    return with_parameters([row.parameters for row in rows], columns)


class RateTable(ById[Rate, Rate]):
    """The rows at one point of a sweep, by position or by id.

    Attributes:
        parameters: The exact value of each parameter.
        rows: In the same order at every point.
        best_scheme: The achievable scheme with the least sum rate.
        best_converse: The valid converse with the largest bound on the sum rate.
    """

    __module__ = "sumrate"

    def __init__(self, parameters: Parameters, fields: Mapping[str, Any], digits: int | None) -> None:
        self.parameters = parameters
        self.rows = tuple(rate_of(row, parameters, digits) for row in fields["rows"])
        self.best_scheme: Rate | None = fields["best_scheme"] and self[fields["best_scheme"]]
        self.best_converse: Rate | None = fields["best_converse"] and self[fields["best_converse"]]

    @property
    def gap(self) -> Real | None:
        """The best scheme's sum rate less the best converse's."""
        upper, lower = (None if row is None else row.sum for row in (self.best_scheme, self.best_converse))
        return None if upper is None or lower is None else upper - lower

    def __repr__(self) -> str:
        point = " ".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"<sumrate.RateTable of {len(self)} rows at {point}>"


class Rates(Drawable, ById[Rate, Rate]):
    """Schemes and converses: a sequence with a `Rate` for each point and id.

    `table["km"]` is that row, or over a sweep a tuple with its row at each point.

    Attributes:
        rows: All rows, one point after another.
        points: The table at each point. The last parameter changes fastest.
    """

    __module__ = "sumrate"

    def __init__(self, points: Sequence[Any], answer: _native.Answer, options: Mapping[str, Any]) -> None:
        super().__init__(answer, options)
        self.points = tuple(RateTable(parameters_of(texts), fields, self._digits) for texts, fields in points)
        self.rows = tuple(row for point in self.points for row in point.rows)

    def _only_point(self, name: str) -> RateTable:
        if self._is_sweep:
            raise error_with_hint(
                f"a sweep has a {name} at each point", f"use [point.{name} for point in table.points]"
            )
        return self.points[0]

    @property
    def best_scheme(self) -> Rate | None:
        """At a single point, the achievable scheme with the least sum rate."""
        return self._only_point("best_scheme").best_scheme

    @property
    def best_converse(self) -> Rate | None:
        """At a single point, the valid converse with the largest bound on the sum rate."""
        return self._only_point("best_converse").best_converse

    @property
    def gap(self) -> Real | None:
        """At a single point, the best scheme's sum rate less the best converse's."""
        return self._only_point("gap").gap

    def _columns(self) -> dict[str, list[Any]]:
        return rate_columns(self.rows)
