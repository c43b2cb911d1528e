"""The answer of `search`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._rates import Rate, rate_columns, rate_of
from ._real import Real, floats, real
from ._report import RealColumn, Report


@dataclass(frozen=True, kw_only=True)
class Found:
    """A scheme with its stages in their best order. Any question takes it as `scheme=`.

    Attributes:
        id: The name of its row.
        value: W1·R1 + W2·R2.
        rate: Its row, with one corner.
        is_builtin: Whether it is the best of the schemes that were there already.
        origin: What it was made from.
        stages: Each stage in words and formulas.
        file: The text of its scheme file.
    """

    __module__ = "sumrate"
    id: str
    value: Real
    rate: Rate = field(repr=False)
    is_builtin: bool
    origin: str
    stages: tuple[str, ...]
    file: str = field(repr=False)


class Search(Report):
    """What a search found.

    Attributes:
        schemes: The best first. One of them is the best built-in.
        bound: The least weighted rate that the converses allow.
        converses: The converses that give the bound.
        is_optimal: Whether the best scheme meets the bound exactly.
        is_complete: Whether every re-labelling and mixture was tried.
        candidates: The number of distinct schemes that were tried.
    """

    __module__ = "sumrate"

    def __init__(self, fields: Mapping[str, Any], answer: _native.Answer, options: Mapping[str, Any]) -> None:
        super().__init__(answer, options)

        def found(scheme: Mapping[str, Any]) -> Found:
            rate, value = rate_of(scheme["rate"], {}, self._digits), real(scheme["value"], self._digits)
            return Found(**{**scheme, "id": rate.id, "rate": rate, "value": value, "stages": tuple(scheme["stages"])})

        self.schemes: tuple[Found, ...] = tuple(map(found, fields["schemes"]))
        self.bound: Real = real(fields["bound"], self._digits)
        self.converses: tuple[str, ...] = tuple(fields["converses"])
        self.is_optimal: bool = fields["is_optimal"]
        self.is_complete: bool = fields["is_complete"]
        self.candidates: int = fields["candidates"]

    @property
    def best(self) -> Found:
        """The scheme with the least weighted rate."""
        return self.schemes[0]

    def _columns(self) -> dict[str, list[Any]]:
        rates, values = rate_columns([found.rate for found in self.schemes]), [found.value for found in self.schemes]
        return {
            "id": rates["id"],
            "status": rates["status"],
            "value": floats(values),
            "r1": rates["r1"],
            "r2": rates["r2"],
            "builtin": [found.is_builtin for found in self.schemes],
            "origin": [found.origin for found in self.schemes],
            "real": RealColumn(values),
        }
