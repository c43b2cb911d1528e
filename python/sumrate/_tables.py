"""Tables in memory: arrays, dictionaries and distributions. None of their packages is imported here."""

from __future__ import annotations

import array
import contextlib
import io
import itertools
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from . import _checks, _native
from ._errors import Error, error_with_hint
from ._numbers import is_instance_of, is_numpy, number_text
from ._real import Real
from ._work import Work

_MAX_ENTRIES = 2**28
# The limit for an array whose entries are converted to Python strings one by one.
_MAX_OBJECTS = 2**24
_MAX_DIMENSIONS = 32
# The text of a missing value. An empty cell would not do: at the start of a row, that repeats the cell above.
MISSING = "NA"

# A dictionary-encoded column: its heading, its distinct texts, and for each row the position of its text, in 4 bytes.
Column: TypeAlias = tuple[str, list[str], bytes]
Loading: TypeAlias = "_native.Call[_native.LoadedSource]"


def cell(value: Any) -> str:
    """A value as the text of a cell."""
    if isinstance(value, Real):
        if (fraction := value.fraction()) is None:
            raise Error(f"a table holds rational numbers, and {value} is not known to be one")
        value = fraction
    elif is_numpy(value, "bool_"):
        value = bool(value)
    elif isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    elif is_instance_of(value, "sympy", "Basic") and number_text(value) is None:
        value = str(value).replace("**", "^")
    written = MISSING if value is None else number_text(value) or str(value)
    return MISSING if written == "nan" else _checks.text("a cell of a table", written)


def heading_of(value: object) -> str:
    """A name as the text of a cell."""
    return "" if value is None else cell(value)


def symbol(value: object) -> str:
    """Like `cell`, but never empty."""
    written = cell(value)
    return written if written.strip() else MISSING


def encode_column(heading: str, values: Iterable[object]) -> Column:
    positions: dict[str, int] = {}
    firsts: dict[object, object] = {}

    def position(value: object) -> int:
        # Equal tuples and sets may print differently.
        if isinstance(value, tuple | frozenset):
            with contextlib.suppress(TypeError):
                value = firsts.setdefault(value, value)
        return positions.setdefault(symbol(value), len(positions))

    codes = array.array("I", map(position, values))
    return heading, list(positions), codes.tobytes()


def _without_labels(members: list[Any]) -> list[Any]:
    """The members of a list, with the cells of each table of pandas. Those must be labelled alike."""
    is_labelled = [
        is_instance_of(each, "pandas", "DataFrame") or is_instance_of(each, "pandas", "Series") for each in members
    ]
    labels = [[list(axis) for axis in each.axes] for each in itertools.compress(members, is_labelled)]
    if any(axes != labels[0] for axes in labels):
        raise error_with_hint(
            "the tables in the list differ in their labels", "make one table of them with pandas.concat"
        )
    return [each.to_numpy() if has_labels else each for each, has_labels in zip(members, is_labelled, strict=True)]


def flatten(data: Sequence[Any]) -> tuple[list[int], list[Any]]:
    """The shape of nested lists, and their entries with the last index changing fastest."""
    shape, level = [], [data]
    while level and any(map(_checks.is_list, level)):
        level = _without_labels(level)
        lengths = {len(row) if _checks.is_list(row) and hasattr(row, "__len__") else -1 for row in level}
        if len(lengths) > 1 or -1 in lengths:
            raise Error("the rows of the nested lists differ in length")
        shape.append(lengths.pop())
        if len(shape) > _MAX_DIMENSIONS or math.prod(shape) > _MAX_OBJECTS:
            raise Error("the nested lists are too deep, or too long, for a table", "too-large")
        level = [entry for row in level for entry in row]
    return shape, level


def _is_container(value: object) -> bool:
    """Whether a value is a list, an array or a dictionary. A tuple is one symbol."""
    return isinstance(value, Mapping) or (_checks.is_list(value) and not isinstance(value, tuple | frozenset))


def is_record(value: object) -> bool:
    """Whether a value is a row with named fields."""
    return isinstance(value, Mapping) or (isinstance(value, tuple) and hasattr(value, "_asdict"))


class TableReader:
    """Passes each kind of data in memory to the Rust reader, with the name and the options of one source."""

    def __init__(self, name: str, options: Mapping[str, Any], work: Work) -> None:
        self.name, self.options, self.work = name, options, work

    def reader(self, **defaults: object) -> _native.Reader:
        return self.work.reader({**defaults, **self.options})

    def numpy(self, data: Any) -> Loading:
        """Read an array. One of numbers goes over as the bytes of a `.npy` file, which keeps each float's precision."""
        numpy = sys.modules["numpy"]
        limit = _MAX_ENTRIES if data.dtype.kind in "biufc" else _MAX_OBJECTS
        if data.size > limit:
            raise Error(f"an array of this type may have at most {limit} entries", "too-large")
        if hasattr(data, "mask") and numpy.ma.flatten_mask(data.mask).any():
            raise error_with_hint("the array has masked entries", "say what they are, as with array.filled(0)")
        data = numpy.asarray(data)
        if data.dtype.names:
            return self.reader().columns(self.name, [encode_column(name, data[name].flat) for name in data.dtype.names])
        if data.dtype.kind not in "biufc":
            return self.reader().array(self.name, data.shape, [cell(entry) for entry in data.flat])
        file = io.BytesIO()
        numpy.save(file, data, allow_pickle=False)
        return self.reader().table(self.name, file.getvalue())

    def nested(self, data: Sequence[Any]) -> Loading:
        """Read nested lists as an array."""
        shape, entries = flatten(data)
        return self.reader().array(self.name, shape, [cell(entry) for entry in entries])

    def records(self, records: Sequence[Any]) -> Loading:
        """Read dictionaries or named tuples as the rows of a table. A key that a row lacks is a missing value."""
        rows = [record if isinstance(record, Mapping) else record._asdict() for record in records]
        names = dict.fromkeys(name for row in rows for name in row)
        if any(_is_container(value) for row in rows for value in row.values()):
            raise error_with_hint("a record must hold one symbol for each key", "for matrices, use Source.from_samples")
        return self.reader().columns(
            self.name, [encode_column(heading_of(name), (row.get(name) for row in rows)) for name in names]
        )

    def weighted(
        self, outcomes: Sequence[Any], weights: Sequence[Any], names: Sequence[Any] | None, heading: str
    ) -> Loading:
        """Read outcomes with their weights as a list. `heading` names the column of weights."""
        rows = [outcome if isinstance(outcome, tuple) else (outcome,) for outcome in outcomes]
        widths = {len(row) for row in rows}
        if len(widths) != 1 or 0 in widths:
            raise Error(f"{self.name}: there must be some outcomes, each with as many symbols as the others")
        if names is None:
            names = [f"x{position + 1}" for position in range(widths.pop())]
        columns = [encode_column(heading_of(name), (row[place] for row in rows)) for place, name in enumerate(names)]
        while heading.lower() in (str(name).lower() for name in names):
            heading += "_"
        reader = self.reader(weight=heading, layout="list", totals="keep", letter_case="distinct")
        return reader.columns(self.name, [*columns, encode_column(heading, weights)])

    def dictionary(self, data: Mapping[Any, Any]) -> Loading:
        if any(_checks.is_list(value) or isinstance(value, Mapping) for value in data.values()):
            raise error_with_hint(
                "a dictionary must give a weight for each outcome", "for columns, give pandas.DataFrame(data)"
            )
        are_counts = all(cell(weight).isdigit() for weight in data.values())
        return self.weighted(list(data), list(data.values()), None, "count" if are_counts else "probability")

    def dit(self, data: Any) -> Loading:
        if getattr(data, "is_conditional", bool)():
            raise error_with_hint("this dit distribution is conditional", "multiply it by the law of what it is given")
        if data.is_log():
            data = data.copy(base="linear")
        outcomes = [tuple(outcome) if data.outcome_length() > 1 else outcome for outcome in data.outcomes]
        return self.weighted(outcomes, list(data.pmf), data.get_rv_names(), "probability")
