"""Samples given as two arrays: what the first encoder sees, and what the second one does."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import Any

from . import _checks
from ._errors import Error, abbreviated, error_with_hint, notify
from ._numbers import is_instance_of, is_numpy
from ._tables import Column, Loading, TableReader, encode_column, flatten, symbol

# Two rows up to this length may well be a small grid of counts, even if their values repeat.
_MAX_GRID_WIDTH = 4


def _is_pandas(data: object) -> bool:
    return is_instance_of(data, "pandas", "Series") or is_instance_of(data, "pandas", "DataFrame")


def _headings(letter: str, shape: Sequence[int]) -> list[str]:
    """The heading of each entry of a sample, by rows: `a` for a symbol, `a1` in a vector, and `a1_1` in a matrix."""
    if len(shape) == 2:
        return [f"{letter}{row + 1}_{column + 1}" for row in range(shape[0]) for column in range(shape[1])]
    return [f"{letter}{row + 1}" for row in range(shape[0])] if shape else [letter]


def _numeric_column(heading: str, values: Any) -> Column:
    """Like `encode_column`, but fast, for a NumPy array of numbers."""
    distinct, codes = sys.modules["numpy"].unique(values, return_inverse=True)
    return heading, [symbol(value) for value in distinct], codes.astype("uint32").tobytes()


def _columns(letter: str, data: Any) -> tuple[int, list[Column]]:
    """The number of samples in one encoder's array, and a column for each entry of a sample."""
    if _is_pandas(data):
        data = (
            data.astype(object).where(data.notna(), None).to_numpy()
            if data.isna().to_numpy().any()
            else data.to_numpy()
        )
    elif hasattr(data, "mask") and is_numpy(data, "ndarray"):
        data = data.tolist()
    elif hasattr(data, "__array__") and "numpy" in sys.modules:
        data = sys.modules["numpy"].asarray(data)
    if not _checks.is_list(data) or not hasattr(data, "__getitem__"):
        raise Error(f"{letter} must be an array or a list of samples, but it is {abbreviated(data)}")
    is_numeric = is_numpy(data, "ndarray") and data.dtype.kind in "biuf"
    shape, entries = (list(data.shape), data.reshape(-1)) if is_numeric else flatten(data)
    if len(shape) > 3:
        raise Error(f"a sample is a symbol, a vector or a matrix, but {letter} has {len(shape)} axes")
    if 0 in shape:
        raise Error(f"{letter} is empty")
    width, encode = math.prod(shape[1:]), _numeric_column if is_numeric else encode_column
    headings = _headings(letter, shape[1:])
    return shape[0], [encode(heading, entries[place::width]) for place, heading in enumerate(headings)]


def read(reader: TableReader, a: Any, b: Any) -> Loading:
    """Read two arrays, which have one sample at each index of their first axis."""
    if _is_pandas(a) and _is_pandas(b) and len(a) == len(b) and not a.index.equals(b.index):
        hint = "align them first, or give to_numpy() of each to pair them by position"
        raise error_with_hint("a and b differ in their index", hint)
    (count, of_a), (other_count, of_b) = _columns("a", a), _columns("b", b)
    if count != other_count:
        hint = "the first axis of each must count the samples"
        raise error_with_hint(f"a has {count} samples, and b has {other_count}", hint)
    return reader.reader(layout="samples").columns(reader.name, [*of_a, *of_b])


def check_pair(data: Sequence[Any]) -> None:
    """Point to `from_samples` if two sequences, which would be read as the rows of a grid, may be samples instead.

    Probabilities are no samples. A tuple of two arrays whose values repeat is refused, and anything else gets a notice.
    """
    if len(data) != 2 or not all(_checks.is_list(part) and hasattr(part, "__len__") for part in data):
        return
    parts = [part.to_numpy() if _is_pandas(part) else part for part in data]
    entries = [[symbol(entry) for entry in flatten(part)[1]] for part in parts]
    if _are_probabilities([*entries[0], *entries[1]]):
        return
    is_tuple_of_arrays = isinstance(data, tuple) and all(hasattr(part, "__array__") for part in data)
    do_repeat = all(len(texts) > _MAX_GRID_WIDTH and len(set(texts)) < len(texts) for texts in entries)
    hint = (
        'for the samples that each encoder sees, use sumrate.Source.from_samples(a, b); for counts, give layout="grid"'
    )
    if is_tuple_of_arrays and do_repeat:
        raise error_with_hint("a tuple of two arrays may be samples, or the two rows of a grid of counts", hint)
    if is_tuple_of_arrays or (do_repeat and isinstance(data, tuple)):
        notify(f"the two sequences were read as the rows of a grid; {hint}")


def _are_probabilities(texts: Sequence[str]) -> bool:
    """Whether some cells are numbers that sum to about 1, or fractions or formulas, which samples do not hold."""
    try:
        return math.isclose(math.fsum(map(float, texts)), 1, abs_tol=0.01) and "1" not in texts
    except ValueError:
        return any(sign in text for text in texts for sign in "/*^(")
