"""Pictures of curves and regions."""

from __future__ import annotations

import os
from typing import Any

from . import _checks, _native
from ._errors import error_with_hint
from ._work import result_of


class Picture:
    """Curves or a region, drawn. A notebook shows it.

    Attributes:
        svg: The picture as SVG.
        data: The values that it shows, as CSV.
    """

    __module__ = "sumrate"

    def __init__(self, drawing: _native.Drawing) -> None:
        self._drawing: _native.Drawing | None = drawing
        self.svg: str = drawing.svg
        self.data: str = drawing.data()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it, whole or not at all, in the format that the name ends in: .svg, .png, .pdf or .tex."""
        name = _checks.path("the path", path)
        if self._drawing is not None:
            result_of(self._drawing.save(name))
        elif name.lower().endswith(".svg"):
            _native.write_file(name, self.svg)
        else:
            raise error_with_hint("a picture from a pickle has only its SVG", "save it as .svg, or draw it again")

    def __repr__(self) -> str:
        return "<sumrate.Picture>"

    def _repr_svg_(self) -> str:
        return self.svg

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_drawing": None}
