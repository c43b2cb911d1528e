"""Sources: joint laws of A and B."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from typing import Any

from . import _checks, _frames, _keywords, _native, _samples
from ._errors import Error, abbreviated, error_with_hint
from ._numbers import is_instance_of, is_numpy
from ._tables import Loading, TableReader, is_record
from ._work import Work, result_of


class Source:
    """A joint law of A and B, read once for many questions. It pickles, for the same version of sumrate.

    Every question also takes `data` itself, with the same keywords.

    Args:
        data: A built-in's name; a path or an open file; a NumPy array or nested lists; a pandas DataFrame or Series,
            or a frame with `to_pandas()`; a list of records; a dictionary from outcomes to weights; or a
            `dit.Distribution`.
        name: What messages and headings call data that is in memory.
        **options: How a table is read: `layout`, `a`, `b`, `weight`, `marginal`, `normalize`, `totals`, `decimal`,
            `letter_case`, `missing`, `headings` and `sheet`.

    >>> coins = sumrate.Source({(0, 0): "1/2", (0, 1): "1/4", (1, 1): "1/4"})
    >>> sumrate.eval(coins, "H(A,B)").exact()
    '3/2'
    """

    __module__ = "sumrate"
    _loaded: _native.LoadedSource

    def __init__(self, data: object, *, name: str | None = None, **options: object) -> None:
        for keyword in options:
            if keyword not in _keywords.READING:
                raise _keywords.unknown(keyword, (), "Source")
        name = None if name is None else _checks.text("name=", name)
        self._loaded = load(data, _keywords.checked(options), Work({}), name)

    @classmethod
    def from_model(cls, text: str, *, name: str = "model") -> Source:
        """A model from the text of its TOML file."""
        work = Work({})
        reader = work.reader({})
        return cls._of(work.wait(reader.model(_checks.text("name=", name), _checks.text("a model", text))))

    @classmethod
    def from_table(cls, text: str | bytes, *, name: str = "table", **options: object) -> Source:
        """A table from pasted text, or from the bytes of its file."""
        return cls(text if isinstance(text, bytes) else _checks.text("a table", text).encode(), name=name, **options)

    @classmethod
    def from_samples(cls, a: object, b: object, *, name: str = "samples", **options: object) -> Source:
        """The empirical law of paired samples.

        Args:
            a: What the first encoder sees: an array or a list, with one sample at each index of its first axis.
                A sample is a symbol, a vector or a matrix.
            b: What the second encoder sees, in the same order.
            name: What messages and headings call the samples.
            **options: `missing` and `letter_case`, as for a table.

        >>> coins = sumrate.Source.from_samples([0, 0, 0, 1] * 100, [0, 0, 1, 1] * 100)
        >>> sumrate.eval(coins, "H(A,B)").exact()
        '3/2'
        """
        for keyword in options:
            if keyword not in ("missing", "letter_case"):
                raise _keywords.unknown(keyword, (), "from_samples")
        work = Work({})
        reader = TableReader(_checks.text("name=", name), _keywords.checked(options), work)
        return cls._of(work.wait(_samples.read(reader, a, b)))

    @classmethod
    def _of(cls, loaded: _native.LoadedSource) -> Source:
        source = cls.__new__(cls)
        source._loaded = loaded
        return source

    @property
    def name(self) -> str:
        """The built-in's name, the file's, or the one that was given."""
        return self._loaded.name()

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters that a question may set."""
        return tuple(self._loaded.parameters())

    @property
    def notices(self) -> tuple[str, ...]:
        """What reading it assumed or changed. Each question warns of these too."""
        return tuple(self._loaded.notices())

    def __repr__(self) -> str:
        return f"<sumrate.Source {self.name!r} with the parameters {', '.join(self.parameters)}>"

    def __getstate__(self) -> bytes:
        return result_of(self._loaded.to_bytes())

    def __setstate__(self, state: bytes) -> None:
        self._loaded = result_of(_native.LoadedSource.from_bytes(state))


def load(data: object, options: Mapping[str, Any], work: Work, name: str | None = None) -> _native.LoadedSource:
    """Read any kind of source, with those of the options that are for reading."""
    reading = {keyword: options[keyword] for keyword in _keywords.READING if keyword in options}
    first = next((keyword for keyword, value in reading.items() if value), None)
    if isinstance(data, Source):
        if first is not None:
            raise error_with_hint(
                f"{first}= is for reading a table, and this Source is read already", "give it to Source(...)"
            )
        return data._loaded
    if isinstance(reading.get("marginal"), _checks.Labelled):
        reading["marginal"] = _frames.in_the_order_of(data, reading["marginal"])
    if not isinstance(data, str | os.PathLike):
        return work.wait(_start_reading(data, name, reading, work))
    if isinstance(data, str) and "\n" in data:
        raise error_with_hint(
            "a source is a name or a path, and this has several lines", "use Source.from_table or from_model"
        )
    reader, path = work.reader(reading), _checks.path("a source", data)
    if isinstance(data, str) and path.isprintable():
        try:
            return work.wait(reader.named(path))
        except Error as error:
            if first is None or "is a model" not in str(error):
                raise
    elif first is None or not path.lower().endswith(".toml"):
        return work.wait(reader.open(path))
    hint = f'for a parameter of that name, write parameters={{"{first}": ...}}'
    raise error_with_hint(f"{first}= is for tables, and {path} is a model", hint)


def _as_pandas(data: Any) -> Any:
    """Convert a frame of another library, such as polars or PyArrow."""
    try:
        converted = data.to_pandas()
    except ImportError as cause:
        raise Error(f"this {type(data).__name__} cannot convert itself to pandas: {cause}") from cause
    if not is_instance_of(converted, "pandas", "DataFrame") and not is_instance_of(converted, "pandas", "Series"):
        raise Error(f"to_pandas() of this {type(data).__name__} gives no DataFrame")
    return converted


def _start_reading(data: Any, name: str | None, options: Mapping[str, Any], work: Work) -> Loading:
    """Start to read any source that is not a name or a path."""

    def reading(usual_name: str) -> TableReader:
        return TableReader(name or usual_name, options, work)

    if is_numpy(data, "ndarray"):
        return reading("array").numpy(data)
    if is_instance_of(data, "pandas", "DataFrame"):
        return _frames.frame(reading("DataFrame"), data)
    if is_instance_of(data, "pandas", "Series"):
        return _frames.series(reading("Series"), data)
    if is_instance_of(data, "dit", "Distribution") or is_instance_of(data, "dit", "ScalarDistribution"):
        return reading("Distribution").dit(data)
    if is_instance_of(data, "sympy", "MatrixBase"):
        return reading("Matrix").nested(data.tolist())
    if isinstance(data, Mapping):
        return reading("dictionary").dictionary(data)
    if isinstance(data, list | tuple):
        if data and all(map(is_record, data)):
            return reading("records").records(data)
        if "layout" not in options and "marginal" not in options:
            _samples.check_pair(data)
        return reading("array").nested(data)
    if callable(getattr(data, "to_pandas", None)) and not isinstance(data, type):
        return _start_reading(_as_pandas(data), name, options, work)
    if isinstance(data, io.IOBase):
        file_name = getattr(data, "name", None)
        name = name or (_checks.text("a file's name", file_name) if isinstance(file_name, str) else None)
        try:
            data = data.read()
        except (OSError, ValueError) as cause:
            raise Error(f"cannot read {name or 'the file'}: {cause}", "io") from cause
        data = _checks.text("a table", data).encode() if isinstance(data, str) else data
        if name is not None and os.path.splitext(name)[1].lower() == ".toml":
            return reading(name).reader().model(name, data.decode("utf-8-sig", errors="replace"))
    if isinstance(data, bytes):
        return reading("table").reader().table(name or "table", data)
    hint = "give a built-in's name, a path, an array, a DataFrame, a dit.Distribution or a sumrate.Source"
    raise error_with_hint(f"{abbreviated(data)} is not a source", hint)
