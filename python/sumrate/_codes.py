"""Real codes: `code`, `encode` and `decode`, with `sample` and `pmf` for their data."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from . import _checks, _keywords, _native
from ._errors import Error, attach_partial, error_with_hint
from ._query import Query
from ._questions import question, texts
from ._real import Real, floats, real
from ._report import Drawable, RealColumn, Report
from ._work import Work

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Path: TypeAlias = "str | os.PathLike[str]"

_OPTIONS_OF_CODE = ("length", "use", "error", "trials", "seed", "trust_support")
_MAX_WORDS_NAMED = 10


@dataclass(frozen=True, kw_only=True)
class Code:
    """A code, and how well it does on one word. `encode` and `decode` take it. Rates are for one sample.

    Attributes:
        id: The scheme.
        length: The samples in a word.
        value: The sum rate, from the sizes of the two messages.
        rates: R1 and R2.
        sizes: The bytes of the two messages.
        normal_approximation: About what the best code of this length and error would need.
        limit: The scheme's sum rate at infinite length.
        slepian_wolf: The same for Slepian–Wolf coding.
        error_bound: A bound on the probability that a word fails to decode.
        trials: The words of fresh samples that it was tried on.
        failures: Those that failed.
        file: The content of its code file.
    """

    __module__ = "sumrate"
    id: str
    length: int
    value: Real
    rates: tuple[Real, Real] = field(repr=False)
    sizes: tuple[int, int] = field(repr=False)
    normal_approximation: float | None
    limit: Real | None
    slepian_wolf: Real | None
    error_bound: float = field(repr=False)
    trials: int
    failures: int
    file: bytes = field(repr=False)


class Codes(Drawable):
    """A `Code` for each length, by position. With one length, `encode` and `decode` take it as it is."""

    __module__ = "sumrate"

    def __init__(self, rows: Sequence[Mapping[str, Any]], answer: _native.Answer, options: Mapping[str, Any]) -> None:
        super().__init__(answer, options)

        def built(row: Mapping[str, Any]) -> Code:
            exact = {name: row[name] for name in ("value", "limit", "slepian_wolf") if row[name] is not None}
            reals: dict[str, Any] = {name: real(number, self._digits) for name, number in exact.items()}
            return Code(**{**row, **reals, "rates": tuple(real(rate, self._digits) for rate in row["rates"])})

        self.codes: tuple[Code, ...] = tuple(map(built, rows))

    def __getitem__(self, position: int) -> Code:
        return self.codes[position]

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Code]:
        return iter(self.codes)

    def _columns(self) -> dict[str, list[Any]]:
        def column(name: str) -> list[Any]:
            return [getattr(built, name) for built in self.codes]

        return {
            **{name: column(name) for name in ("id", "length")},
            **{name: floats(column(name)) for name in ("value", "limit", "slepian_wolf")},
            **{name: column(name) for name in ("normal_approximation", "error_bound", "trials", "failures")},
            "real": RealColumn(column("value")),
        }


class Pmf(Report):
    """An exact joint law. Any question takes its `to_pandas()` as a source.

    Attributes:
        columns: A heading for each entry, such as `A1_2` for row 1 and column 2 of A.
        probabilities: For each value of the entries, its probability. A label is a string.
    """

    __module__ = "sumrate"

    def __init__(self, fields: tuple[Any, Any], answer: _native.Answer, options: Mapping[str, Any]) -> None:
        super().__init__(answer, options)
        self.columns: tuple[str, ...] = tuple(fields[0])
        self.probabilities: dict[tuple[int | str, ...], Fraction] = {
            tuple(map(_symbol, entries)): Fraction(probability) for entries, probability in fields[1]
        }

    def _columns(self) -> dict[str, list[Any]]:
        entries = {name: [value[index] for value in self.probabilities] for index, name in enumerate(self.columns)}
        return {**entries, "p": list(self.probabilities.values())}


def _symbol(text: str) -> int | str:
    """The whole number that a text stands for, unless it is a label such as `01`."""
    return int(text) if text.removeprefix("-").isdecimal() and str(int(text)) == text else text


def _file(name: str, value: object) -> bytes | str:
    """The content of a file, or its path."""
    return bytes(value) if isinstance(value, bytes | bytearray | memoryview) else _checks.path(name, value)


def _code_file(given: object) -> bytes | str:
    if isinstance(given, Codes):
        if len(given) > 1:
            raise error_with_hint("these are codes of several lengths", "choose one, as in codes[0]")
        given = given[0]
    return given.file if isinstance(given, Code) else _file("the code", given)


def _samples_file(samples: Any) -> bytes | str:
    """A path as it is, and an array as the content of a file."""
    if isinstance(samples, str | os.PathLike):
        return _checks.path("the samples", samples)
    import numpy

    try:
        array = numpy.asarray(samples)
    except ValueError as cause:
        raise Error("the samples must all have one shape") from cause
    if array.dtype.kind in "OU" and array.ndim > 0 and array.size > 0:
        text = io.StringIO()
        csv.writer(text).writerows(array.reshape(len(array), -1).tolist())
        return text.getvalue().encode()
    content = io.BytesIO()
    numpy.save(content, numpy.ascontiguousarray(array), allow_pickle=False)
    return content.getvalue()


def _array(content: bytes, shape: tuple[int, int]) -> NDArray[Any]:
    """The samples in a file that the extension module wrote: integers, or strings if there are labels."""
    import numpy

    if content.startswith(b"\x93NUMPY"):
        return numpy.asarray(numpy.load(io.BytesIO(content)))
    return numpy.array(list(csv.reader(io.StringIO(content.decode())))).reshape(-1, *shape)


def _out(path: Path | None, *inputs: bytes | str) -> str | None:
    """The path of `out=`, which must not be that of an input."""
    if path is None:
        return None
    out = _checks.path("out=", path)
    for name in inputs:
        if isinstance(name, str) and os.path.exists(out) and os.path.exists(name) and os.path.samefile(name, out):
            raise error_with_hint(f"the result would replace the input {out}", "choose another out=")
    return out


@question
def code(source: object, /, **keywords: object) -> Codes:
    """Build a real code for a scheme, and set its rate beside the limits.

    >>> built = sumrate.code("crossed", m=4, use="km", length=1024, trials=0)[0]
    >>> built.limit < built.normal_approximation < built.value
    True

    Options:
        length: The samples in a word, or a list of such lengths. It is required.
        use: The id of the scheme. The default is the one with the least sum rate that has a code.
        error: The largest probability that a word fails to decode. The default is 0.01.
        trials, seed: The words of fresh samples to try the code on, and their seed.
        trust_support: Allow a scheme that may give a wrong product, unnoticed, on a pair of probability 0.
        out: A file to write the code to.
        plot: A file for the picture of a list of lengths, shaped by the options of `Codes.plot`.
    """
    query = Query("code", source, keywords, (*_OPTIONS_OF_CODE, "out", "plot", *_keywords.PICTURE))
    settings = {"length": [], "trust_support": False, **query.options}
    if "out" in settings and len(settings["length"]) > 1:
        raise Error("out= takes one length, and not a list")
    codes = query.answer(query.question.code({name: settings.get(name) for name in _OPTIONS_OF_CODE}), Codes)
    if "out" in settings:
        _native.write_bytes(settings["out"], codes[0].file)
    query.add_picture(codes, is_computed=len(codes) > 1)
    return codes


@overload
def encode(code: Code | Codes | bytes | Path, encoder: str, samples: ArrayLike | Path, *, out: Path) -> None: ...
@overload
def encode(code: Code | Codes | bytes | Path, encoder: str, samples: ArrayLike | Path) -> bytes: ...
def encode(code: object, encoder: str, samples: object, *, out: Path | None = None) -> bytes | None:
    """The message of one encoder.

    Args:
        code: What `code` gave, or a code file's path or content.
        encoder: "A" or "B".
        samples: An array of shape (count, rows, columns), or the path of a .npy or CSV file.
        out: A file to write the message to, in place of returning it.
    """
    work, files = Work({}), (_code_file(code), _samples_file(samples))
    letter = _checks.text("the encoder", encoder).upper()
    message = work.wait(_native.encode(work.session, files[0], letter, files[1], _out(out, *files)))
    work.give_notices()
    return message if out is None else None


@overload
def decode(
    code: Code | Codes | bytes | Path, message_a: bytes | Path, message_b: bytes | Path, *, out: Path
) -> None: ...
@overload
def decode(code: Code | Codes | bytes | Path, message_a: bytes | Path, message_b: bytes | Path) -> NDArray[Any]: ...
def decode(code: object, message_a: object, message_b: object, *, out: Path | None = None) -> NDArray[Any] | None:
    """The product of each sample, from the two messages, as an array of shape (count, rows, columns).

    >>> built = sumrate.code("crossed", m=2, use="km", length=16, error=1e-6)
    >>> a, b = sumrate.encode(built, "A", [[1, 0], [1, 1]]), sumrate.encode(built, "B", [[0, 1], [1, 0]])
    >>> sumrate.decode(built, a, b).ravel().tolist()
    [0, 1]

    Args:
        code: What `code` gave, or a code file's path or content.
        message_a, message_b: What `encode` gave, or the paths of those files.
        out: A .npy or CSV file to write the products to, in place of returning them.

    Raises:
        Error: Of the kind "undecoded" if a word fails. `partial` then gives the products, with its samples masked.
    """
    work, files = Work({}), (_code_file(code), _file("message_a", message_a), _file("message_b", message_b))
    shape, lost, content = work.wait(_native.decode(work.session, *files, _out(out, *files)))
    work.give_notices()
    if not lost:
        return _array(content, shape) if out is None else None

    def masked() -> object:
        import numpy.ma

        products = numpy.ma.asarray(_array(content, shape))
        for _, start, end in lost:
            products[start:end] = numpy.ma.masked
        return products

    words = [f"word {word} (samples {start}:{end})" for word, start, end in lost[:_MAX_WORDS_NAMED]]
    more = f" and {len(lost) - len(words)} more" if len(lost) > len(words) else ""
    hint = "sumrate.partial(error) gives the other products" if out is None else "the file has the other products"
    error = error_with_hint(f"{', '.join(words)}{more} failed to decode", hint, "undecoded")
    if out is None:
        attach_partial(error, masked)
    raise error


@question
def sample(source: object, expression: str, /, **keywords: object) -> Any:
    """Draw outcomes, and give a matrix on each, as an array of shape (count, rows, columns).

    One seed gives the same outcomes for every expression, so the arrays of A, B and D belong together.

    >>> sumrate.sample("crossed", "A", m=4, count=1000).shape
    (1000, 4, 1)

    Options:
        count: The number of outcomes. It is required.
        seed: The default is 1.
        out: A .npy or CSV file to write them to, in place of returning them.
    """
    text, query = (
        _checks.text("the expression", expression),
        Query("sample", source, keywords, ("count", "seed", "out")),
    )
    get = query.options.get
    if "count" not in query.options:
        raise error_with_hint("sample needs the number of outcomes", "give count=")
    shape, content = query.work.wait(query.question.sample(text, get("count", 0), get("seed", 1), get("out")))
    query.work.give_notices()
    return None if "out" in query.options else _array(content, shape)


@question
def pmf(source: object, /, *expressions: str | Iterable[str], **keywords: object) -> Pmf:
    """The exact joint law of some matrices.

    >>> sumrate.pmf("elementwise", "A", "B", m=1, p="1/3").probabilities[0, 1]
    Fraction(1, 6)
    """
    matrices, query = texts("an expression", expressions), Query("pmf", source, keywords, ())
    return query.answer(query.question.pmf(matrices), Pmf)
