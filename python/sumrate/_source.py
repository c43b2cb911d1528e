"""Sources: joint laws of A and B."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from typing import Any

from . import _checks, _frames, _keywords, _native
from ._errors import Error, refusal, shown
from ._numbers import is_numpy, is_of
from ._tables import Loading, Reading
from ._work import Work, result_of


class Source:
    """A joint law of A and B, read once for many questions. It pickles, for the same version of sumrate.

    Every question also takes `data` itself, with the same keywords.

    Args:
        data: A built-in's name; a path or an open file; a NumPy array or nested lists; a pandas DataFrame or Series; a
            dictionary from outcomes to weights; or a `dit.Distribution`.
        name: What messages and headings call data that is in memory.
        **options: How a table is read: `layout`, `a`, `b`, `weight`, `marginal`, `normalize`, `totals`, `decimal`,
            `letter_case` and `sheet`.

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
            raise refusal(f"{first}= is for reading a table, and this Source is read already", "give it to Source(...)")
        return data._loaded
    if isinstance(reading.get("marginal"), _checks.Labelled):
        reading["marginal"] = _frames.in_the_order_of(data, reading["marginal"])
    if not isinstance(data, str | os.PathLike):
        return work.wait(_start_reading(data, name, reading, work))
    if isinstance(data, str) and "\n" in data:
        raise refusal("a source is a name or a path, and this has several lines", "use Source.from_table or from_model")
    reader, path = work.reader(reading), _checks.path("a source", data)
    if isinstance(data, str) and path.isprintable():
        try:
            return work.wait(reader.named(path))
        except Error as error:
            if first is None or "is a model" not in str(error):
                raise
    elif first is None or not path.lower().endswith(".toml"):
        return work.wait(reader.open(path))
    mend = f'for a parameter of that name, write parameters={{"{first}": ...}}'
    raise refusal(f"{first}= is for tables, and {path} is a model", mend)


def _start_reading(data: Any, name: str | None, options: Mapping[str, Any], work: Work) -> Loading:
    """Start to read any source that is not a name or a path."""

    def reading(usual_name: str) -> Reading:
        return Reading(name or usual_name, options, work)

    if is_numpy(data, "ndarray"):
        return reading("array").numpy(data)
    if is_of(data, "pandas", "DataFrame"):
        return _frames.frame(reading("DataFrame"), data)
    if is_of(data, "pandas", "Series"):
        return _frames.series(reading("Series"), data)
    if is_of(data, "dit", "Distribution") or is_of(data, "dit", "ScalarDistribution"):
        return reading("Distribution").dit(data)
    if is_of(data, "sympy", "MatrixBase"):
        return reading("Matrix").nested(data.tolist())
    if isinstance(data, Mapping):
        return reading("dictionary").dictionary(data)
    if isinstance(data, list | tuple):
        return reading("array").nested(data)
    if isinstance(data, io.IOBase):
        own = getattr(data, "name", None)
        name = name or (_checks.text("a file's name", own) if isinstance(own, str) else None)
        try:
            data = data.read()
        except (OSError, ValueError) as cause:
            raise Error(f"cannot read {name or 'the file'}: {cause}", "io") from cause
        data = _checks.text("a table", data).encode() if isinstance(data, str) else data
        if name is not None and os.path.splitext(name)[1].lower() == ".toml":
            return reading(name).reader().model(name, data.decode("utf-8-sig", errors="replace"))
    if isinstance(data, bytes):
        return reading("table").reader().table(name or "table", data)
    mend = "give a built-in's name, a path, an array, a DataFrame, a dit.Distribution or a sumrate.Source"
    raise refusal(f"{shown(data)} is not a source", mend)
