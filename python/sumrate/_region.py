"""The answer of `region`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from . import _html, _native
from ._errors import error_with_hint
from ._rates import Rate, rate_of
from ._real import Real, floats, real
from ._report import Drawable, Parameters, RealColumn, Report, parameters_of, with_parameters


@dataclass(frozen=True, kw_only=True)
class Corner:
    """A corner of a region. It unpacks as `r1, r2 = corner`.

    Attributes:
        r1: The first encoder's rate.
        r2: The second encoder's rate.
        ids: The schemes that reach it, or the converses that make it.
    """

    __module__ = "sumrate"
    r1: Real
    r2: Real
    ids: tuple[str, ...]

    def __getitem__(self, encoder: int) -> Real:
        return (self.r1, self.r2)[encoder]

    def __len__(self) -> int:
        return 2


@dataclass(frozen=True, kw_only=True)
class Region:
    """The inner and the outer region at one point. Each lies above and right of the line through its corners.

    Attributes:
        parameters: The exact value of each parameter.
        inner: The hull of the achievable corners, by rising R1.
        outer: The corners of what the valid converses leave.
        meets: Whether the two are one region. None if enclosures leave that open.
        rows: The schemes and converses that they are made of.
    """

    __module__ = "sumrate"
    parameters: Parameters
    inner: tuple[Corner, ...]
    outer: tuple[Corner, ...]
    meets: bool | None
    rows: tuple[Rate, ...] = field(repr=False)


class Regions(Drawable):
    """The rate regions, which a notebook shows as a picture.

    Attributes:
        points: The `Region` at each point.
    """

    __module__ = "sumrate"
    _is_sweep = False

    def __init__(self, points: Sequence[Any], answer: _native.Answer, options: Mapping[str, Any]) -> None:
        super().__init__(answer, options)

        def corner(rates: Any, ids: list[str]) -> Corner:
            return Corner(r1=real(rates[0], self._digits), r2=real(rates[1], self._digits), ids=tuple(ids))

        def region(parameters: Parameters, fields: Mapping[str, Any]) -> Region:
            inner, outer = (tuple(corner(*pair) for pair in fields[side]) for side in ("inner", "outer"))
            rows = tuple(rate_of(row, parameters, self._digits) for row in fields["rows"])
            return Region(parameters=parameters, inner=inner, outer=outer, meets=fields["meets"], rows=rows)

        self.points = tuple(region(parameters_of(texts), fields) for texts, fields in points)

    def _only_point(self, name: str) -> Region:
        if self._is_sweep:
            raise error_with_hint(
                f"a sweep has `{name}` at each point", f"use [point.{name} for point in regions.points]"
            )
        return self.points[0]

    @property
    def inner(self) -> tuple[Corner, ...]:
        """At a single point, the hull of the achievable corners, by rising R1."""
        return self._only_point("inner").inner

    @property
    def outer(self) -> tuple[Corner, ...]:
        """At a single point, the corners of what the valid converses leave."""
        return self._only_point("outer").outer

    @property
    def meets(self) -> bool | None:
        """At a single point, whether the two are one region. None if enclosures leave that open."""
        return self._only_point("meets").meets

    def _html(self) -> str:
        svg = self._repr_svg_()
        return (_html.image(svg) if svg else "") + Report._html(self)

    def _columns(self) -> dict[str, list[Any]]:
        lines = [
            (point, side, corner)
            for point in self.points
            for side, corners in [("inner", point.inner), ("outer", point.outer)]
            for corner in corners
        ]
        columns: dict[str, list[Any]] = {
            "region": [side for _, side, _ in lines],
            "r1": floats(corner.r1 for _, _, corner in lines),
            "r2": floats(corner.r2 for _, _, corner in lines),
            "ids": [corner.ids for _, _, corner in lines],
            "real": RealColumn((corner.r1, corner.r2) for _, _, corner in lines),
        }
        return with_parameters([point.parameters for point, _, _ in lines], columns)
