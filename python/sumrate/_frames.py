"""Reading pandas objects. Their index and columns settle what they can, and the Rust reader decides the rest."""

from __future__ import annotations

import sys
from typing import Any

from ._checks import Labelled
from ._errors import Error, abbreviated, error_with_hint, notify
from ._numbers import is_instance_of, is_numpy
from ._tables import MISSING, Column, Loading, TableReader, heading_of, symbol

# What pandas calls the results of counting.
_WEIGHTS = (None, "count", "proportion")
# The usual headings of a frame's only column if that holds weights. `to_frame()` calls an unnamed one 0.
_WEIGHT_HEADINGS = ("0", "count", "counts", "freq", "frequency", "n", "p", "prob", "probability", "size", "weight")
# A table of counts with fewer rows may well repeat some by chance.
_MIN_SAMPLES = 30


def _column(heading: str, values: Any) -> Column:
    try:
        codes, distinct = sys.modules["pandas"].factorize(values.array)
    except (TypeError, NotImplementedError) as cause:
        raise Error(f"the column {abbreviated(heading)} does not hold symbols or numbers: {cause}") from None
    # A float32 has its own shortest decimal, which it would lose as a float of Python's.
    narrow = getattr(values.dtype, "numpy_dtype", values.dtype)
    if getattr(narrow, "kind", "") == "f":
        distinct = distinct.to_numpy(narrow)
    return heading, [MISSING, *map(symbol, distinct)], (codes + 1).astype("uint32").tobytes()


def _is_unnamed_integer_index(axis: Any) -> bool:
    """Whether an index holds only numbers, with no name to make them a variable."""
    return bool(axis.nlevels == 1 and axis.name is None and axis.dtype.kind in "iu")


def _is_default_index(axis: Any) -> bool:
    """Whether an index is 0, 1, 2, ..., as it is when none was given."""
    return _is_unnamed_integer_index(axis) and bool((axis == sys.modules["pandas"].RangeIndex(len(axis))).all())


def _levels(index: Any) -> list[Column]:
    """A column for each level of an index."""
    names = index.names
    if index.nlevels > 1:
        names = [f"x{level + 1}" if name is None else name for level, name in enumerate(names)]
    return [_column(heading_of(name), index.get_level_values(level)) for level, name in enumerate(names)]


def _is_like_samples(data: Any) -> bool:
    """Whether a frame has many rows that repeat, and that do not hold probabilities."""
    start = data.head(1000)
    if len(start) < _MIN_SAMPLES or len(start.drop_duplicates()) * 4 > len(start):
        return False
    values = start.to_numpy()
    return values.dtype.kind != "f" or bool(values.sum() > 1.2 and (values == values.round()).all())


def in_the_order_of(data: Any, marginal: Labelled) -> list[str]:
    """The values of a Series in the order of a channel's inputs, which its labels name."""
    axes: list[Any] = []
    if is_instance_of(data, "pandas", "DataFrame"):
        axes = data.axes
    elif is_numpy(data, "ndarray") or isinstance(data, list | tuple):
        axes = [range(len(marginal.labels))]
    by_label = dict(zip(marginal.labels, marginal.values, strict=True))
    for axis in axes:
        if len(axis) == len(marginal.labels) and set(axis) == set(by_label) and len(axis) == len(by_label):
            return [by_label[label] for label in axis]
    notify("the labels of marginal= were not used; its values were taken in their order, for the table's inputs")
    return marginal.values


def _without_row_numbers(data: Any, options: Any) -> Any:
    """Drop the unnamed levels of a MultiIndex, such as those from `concat(keys=…)`, which only say where a row is from.

    They stay where the frame has no variables without them: if its columns are those of a grid, or only the weights.
    """
    index, columns = data.index, data.columns
    unnamed = [level for level, name in enumerate(index.names) if name is None]
    if index.nlevels == 1 or not unnamed or columns.name is not None:
        return data
    if len(columns) == 1 and options.get("layout") != "samples":
        is_weight = (
            "weight" in options or str(columns[0]).lower() in _WEIGHT_HEADINGS or data.dtypes.iloc[0].kind == "f"
        )
        if is_weight:
            return data
    return data.reset_index(level=unnamed, drop=True)


def frame(reading: TableReader, data: Any) -> Loading:
    """Read a DataFrame, which may be a list of outcomes, samples, a grid or a crosstab."""
    data = _without_row_numbers(data, reading.options)
    index, columns, layout = data.index, data.columns, reading.options.get("layout")
    if data.empty:
        raise Error(f"{reading.name}: the table is empty")
    if columns.nlevels > 1:
        raise error_with_hint("the DataFrame has several rows of headings", "make a list of it with stack()")
    is_list = layout in ("list", "samples") or "weight" in reading.options
    is_unnamed = index.nlevels == 1 and index.name is None
    has_labels = not (_is_default_index(index) or (is_unnamed and (is_list or index.dtype.kind == "M")))
    has_numbers = all(kind.kind in "biuf" for kind in data.dtypes)
    if layout == "grid" or (_is_default_index(columns) and not has_labels and has_numbers):
        return reading.numpy(data.to_numpy())
    has_counts = all(kind.kind in "biu" for kind in data.dtypes)
    if _is_default_index(columns) and _is_unnamed_integer_index(index) and has_counts and layout is None:
        hint = 'give layout="samples" if each row is one observation, or else layout="labelled-grid"'
        raise error_with_hint("the DataFrame has no headings, and can be read in more than one way", hint)
    if columns.name is not None and index.nlevels > 1:
        return series(reading, data.stack())
    names = (
        [f"x{place + 1}" for place in columns]
        if _is_default_index(columns) and not has_labels
        else map(heading_of, columns)
    )
    body = [_column(name, data.iloc[:, place]) for place, name in enumerate(names)]
    if columns.name is not None and index.name is not None:
        side = [_column(f"{heading_of(index.name)}\\{heading_of(columns.name)}", index)]
    elif index.nlevels == 1 and _is_unnamed_integer_index(columns) and not _is_default_index(columns) and not is_list:
        side = _levels(index)
    else:
        return reading.reader().columns(reading.name, [*(_levels(index) if has_labels else []), *body])
    if layout is None and _is_like_samples(data):
        notify(
            f'{reading.name}: its rows repeat as samples do, but it was read as a grid; if not, give layout="samples"'
        )
    return reading.reader(layout="labelled-grid").columns(reading.name, [*side, *body])


def series(reading: TableReader, data: Any) -> Loading:
    """Read a Series: weights by outcome, as `value_counts` gives them, or else one column of samples."""
    index, layout = data.index, reading.options.get("layout")
    if layout == "samples":
        return reading.reader().columns(reading.name, [_column(heading_of(data.name) or "x", data)])
    if data.name is None and _is_default_index(index) and layout != "list":
        return reading.numpy(data.to_numpy()) if data.dtype.kind in "iuf" else frame(reading, data.to_frame("x"))
    if data.name not in _WEIGHTS and layout != "list":
        if index.dtype.kind == "M":
            return frame(reading, data.reset_index(drop=True).to_frame())
        is_law = data.dtype.kind == "f" and index.nlevels == 1 and index.name is None
        return frame(reading, (data.rename_axis("x") if is_law else data).to_frame())
    if data.name is None and layout is None:
        has_whole_numbers = data.dtype.kind != "f" and _is_unnamed_integer_index(index)
        if has_whole_numbers or (
            (_is_unnamed_integer_index(index) or index.dtype.kind == "M") and _is_like_samples(data)
        ):
            raise error_with_hint("the Series may hold counts, or samples", 'give layout="list" or layout="samples"')
    variables = [(heading or "x", texts, codes) for heading, texts, codes in _levels(index)]
    heading = "count" if data.dtype.kind in "iu" else "probability"
    while heading in (name.lower() for name, _, _ in variables):
        heading += "_"
    return reading.reader(weight=heading).columns(reading.name, [*variables, _column(heading, data)])
