"""What all results share: text, HTML, a picture, and rows by position or by id."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar, overload

from . import _checks, _html, _keywords, _native
from ._errors import Error, UnknownIdError, abbreviated, error_with_hint
from ._numbers import rational_of
from ._picture import Picture
from ._real import Real
from ._work import result_of

if TYPE_CHECKING:
    import pandas

Parameters: TypeAlias = "dict[str, int | Fraction]"
Draw: TypeAlias = Callable[[Mapping[str, Any], bool], Picture]

_MAX_LINES = 200


def parameters_of(pairs: Sequence[tuple[str, str]]) -> Parameters:
    """Parse the names and values of parameters that the extension module returns."""
    return {name: rational_of(text) for name, text in pairs}


class RealColumn(list[Any]):
    """The column of a DataFrame that holds exact values, which no file format can store."""


class Report:
    """The answer to a question. `print` gives what the command prints, and a notebook shows it as a table.

    It pickles with its values and its text, but can then no longer be drawn, or written with other digits.

    Attributes:
        unfinished: Why parts of it are missing, such as a point that was too large. Each was also a warning.
    """

    __module__ = "sumrate"

    def __init__(self, answer: _native.Answer, options: Mapping[str, Any]) -> None:
        self.unfinished: tuple[Error, ...] = tuple(Error(**failure) for failure in answer.unfinished)
        self._answer: _native.Answer | None = answer
        self._format: str = options.get("format", "table")
        self._digits: int | None = options.get("digits")
        self._text_width: str | None = options.get("text_width")
        self._shows_all: bool = options.get("all", False)
        self._texts: dict[str, str] = {}

    def write(self, format: str | None = None, *, digits: int | None = None, text_width: str | None = None) -> str:
        """The text that the command prints, as "table", "json", "csv", "latex" or "markdown".

        `text_width`, as in "3.5in", is what a LaTeX table must fit. The defaults are the options of the question.
        """
        asked = _keywords.checked({"format": format, "digits": digits, "text_width": text_width})
        format, digits = asked.get("format", self._format), asked.get("digits", self._digits)
        text_width = asked.get("text_width", self._text_width)
        if self._answer is not None:
            return result_of(self._answer.write(format, digits, self._shows_all, text_width))
        if (digits, text_width) != (self._digits, self._text_width):
            cause = "a result from a pickle is written with the options of its question"
            raise error_with_hint(cause, "its values give any digits, with decimal()")
        return self._texts[format]

    def to_pandas(self, *, exact: bool = True) -> pandas.DataFrame:
        """A row for each result. Numbers are floats, and the column `real` has each value as a `Real`.

        Args:
            exact: With False, the frame holds only numbers and text, so that it can be saved as Parquet, Feather, JSON
                or a workbook. The column `real` is left out, and lists become text.
        """
        try:
            import pandas
        except ImportError as cause:
            raise ImportError("to_pandas() needs pandas: pip install pandas", name="pandas") from cause
        columns = self._columns()
        if not _checks.boolean("exact=", exact):
            plain = {name: column for name, column in columns.items() if not isinstance(column, RealColumn)}
            columns = {name: [_storable(value) for value in column] for name, column in plain.items()}
        return pandas.DataFrame(columns)

    def _columns(self) -> dict[str, list[Any]]:
        raise NotImplementedError

    def _caveats(self) -> list[str]:
        return []

    def _html(self) -> str:
        return _html.from_markdown(self.write("markdown"))

    def __str__(self) -> str:
        return self.write().rstrip("\n")

    def __repr__(self) -> str:
        lines = self.write("table").rstrip("\n").split("\n")
        if len(lines) > _MAX_LINES:
            lines[30:-30] = [f"... {len(lines) - 60} more lines, which print() shows"]
        return "\n".join([_html.with_short_lists(lines[0]), *lines[1:], *self._missing()])

    def _missing(self) -> list[str]:
        return [f"Unfinished: {str(error).splitlines()[0]}" for error in self.unfinished[:10]]

    def _repr_html_(self) -> str:
        return _html.page(self._html() + (_html.paragraph(self._missing()) if self.unfinished else ""))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_answer": None, "_texts": {format: self.write(format) for format in _keywords.FORMATS}}

    def __copy__(self) -> Report:
        return self

    def __deepcopy__(self, _: object) -> Report:
        return self


class Drawable(Report):
    """A report that has a picture."""

    _draw: Draw | None = None
    _picture: Picture | None = None
    # Drawing computes the values again, and a notebook must not start long work unasked.
    _is_quick_to_draw = False

    def plot(self, path: str | os.PathLike[str] | None = None, **options: object) -> Picture:
        """Draw it.

        Args:
            path: A file to write the picture to: .svg, .png, .pdf or .tex.
            **options: Beside those that the question was given: `log_x`, `log_y`; `size`, as in "3.5inx2.6in" or
                (3.5, 2.6); `font_size`; `x_limits` and `y_limits`, as in (0, 0.5) or (0, None); `legend`, its place;
                `title`; and `map=True`, for the best scheme or a heat map over two parameters.
        """
        for name in options:
            if name not in _keywords.PICTURE:
                raise _keywords.unknown(name, (), "plot")
        asked, file = _keywords.checked(options), None if path is None else _checks.path("the path", path)
        _native.check_picture(_keywords.picture(asked), file)
        if self._draw is None:
            raise error_with_hint(
                "this result is from a pickle, or was cut short, and cannot be drawn", "ask for it again"
            )
        picture = self._draw(asked, True)
        if file is not None:
            picture.save(file)
        return picture

    def _repr_svg_(self) -> str | None:
        if self._picture is None and self._draw is not None and self._is_quick_to_draw:
            self._is_quick_to_draw = False
            # Not every sweep has a picture, and the table serves then.
            with contextlib.suppress(Error):
                self._picture = self._draw({}, False)
        return None if self._picture is None else self._picture.svg

    def _html(self) -> str:
        if (svg := self._repr_svg_()) is None:
            return super()._html()
        return f"{_html.image(svg)}\n<details><summary>Table</summary>\n{super()._html()}\n</details>"

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_draw": None}


class _HasId(Protocol):
    @property
    def id(self) -> str: ...


Row = TypeVar("Row", bound=_HasId)
Item = TypeVar("Item")


class ById(Sequence[Item], Generic[Row, Item]):
    """Rows as a sequence that also takes an id. Over a sweep, an id gives a tuple with an item for each point."""

    rows: tuple[Row, ...]
    _is_sweep = False

    def _item(self, row: Row) -> Item:
        return row  # type: ignore[return-value]

    @property
    def ids(self) -> tuple[str, ...]:
        """The id of each row, once."""
        return tuple(dict.fromkeys(row.id for row in self.rows))

    @overload
    def __getitem__(self, key: int) -> Item: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Item, ...]: ...
    @overload
    def __getitem__(self, key: str) -> Any: ...
    def __getitem__(self, key: int | slice | str) -> Any:
        if isinstance(key, slice):
            return tuple(map(self._item, self.rows[key]))
        if not isinstance(key, str):
            return self._item(self.rows[key])
        found = tuple(self._item(row) for row in self.rows if row.id == key)
        if not found:
            raise UnknownIdError(
                f"there is no row {abbreviated(key)}\n  = help: choose from: {', '.join(self.ids[:40])}"
            )
        return found if self._is_sweep else found[0]

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Item]:
        return map(self._item, self.rows)

    def __contains__(self, item: object) -> bool:
        return item in self.ids if isinstance(item, str) else super().__contains__(item)

    def _ipython_key_completions_(self) -> tuple[str, ...]:
        return self.ids


def _storable(value: object) -> object:
    """A cell of a DataFrame as a number or text that every file format takes."""
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    if isinstance(value, int) and abs(value) >= 2**63:
        return _plain(Fraction(value))
    return value


def _plain(value: int | Fraction | None) -> int | float | None:
    if not isinstance(value, Fraction):
        return value
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def with_parameters(points: Sequence[Mapping[str, Any]], columns: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """A column for each parameter, and then the others. A user's name wins, and the other gets an underscore."""
    names = dict.fromkeys(name for point in points for name in point)
    table: dict[str, list[Any]] = {name: [_plain(point.get(name)) for point in points] for name in names}
    for name, column in columns.items():
        while name in table:
            name += "_"
        table[name] = column
    return table


def bounds_columns(values: Sequence[Real | None], others: Sequence[tuple[float, float] | None]) -> dict[str, list[Any]]:
    """The columns `lower` and `upper`, if some value is only known to lie between two floats."""
    ends = [
        value.bounds() if value is not None and value.is_enclosure else other
        for value, other in zip(values, others, strict=True)
    ]
    if not any(ends):
        return {}
    return {name: [pair[side] if pair else math.nan for pair in ends] for side, name in enumerate(["lower", "upper"])}
