"""Values and formulas as SymPy expressions. This is imported only when SymPy asks for one."""

from __future__ import annotations

import json
from typing import Any

import sympy

from ._errors import error_with_hint


def from_text(text: str) -> Any:
    """Convert the `exact` text of a value or a formula."""
    return sympy.sympify(text)


def _integer(hexadecimal: str) -> Any:
    return sympy.Integer(int(hexadecimal, 16))


def _node(kind: str, content: Any, earlier: list[Any]) -> Any:
    if kind == "ratio":
        return _integer(content[0]) / _integer(content[1])
    if kind == "logs":
        terms, below = content[0], _integer(content[1])
        return sympy.Add(*(_integer(factor) / below * sympy.log(abs(_integer(x))) for x, factor in terms))
    if kind == "between":
        cause = "this value is known only as an enclosure, so it has no exact form"
        raise error_with_hint(cause, "use x.bounds(), or float(x)", "undecided")
    operations = {
        "sum": sympy.Add,
        "product": sympy.Mul,
        "inverse": lambda x: 1 / x,
        "ln": sympy.log,
        "exp": sympy.exp,
        "max": sympy.Max,
    }
    positions = content if isinstance(content, list) else [content]
    return operations[kind](*(earlier[position] for position in positions))


def from_nodes(nodes: str) -> Any:
    """Convert a value from its stored expression nodes, for when its text would be too long."""
    values: list[Any] = []
    for node in json.loads(nodes):
        [(kind, content)] = node.items()
        values.append(_node(kind, content, values))
    return values[-1]
