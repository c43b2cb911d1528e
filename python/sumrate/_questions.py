"""The questions."""

from __future__ import annotations

import functools
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar, cast, overload

from . import _checks, _keywords, _native
from ._claims import Findings
from ._errors import Error, error_with_hint, notify
from ._formulas import Formulas
from ._query import Query, answer
from ._rates import Rates
from ._real import Real
from ._region import Regions
from ._search import Search
from ._solutions import Solutions
from ._values import Values
from ._work import Work

F = TypeVar("F", bound=Callable[..., Any])

_DRAWING = ("plot", *_keywords.PICTURE)

_SHARED = """
    Source:
        A built-in's name, a path, a NumPy array, a pandas DataFrame, a `dit.Distribution`, or a `Source`.

    Parameters:
        Any keyword that is not an option sets a parameter: to an int, a Fraction, a float (read as its shortest
        decimal), or a string such as "1/10" or "1/m". A sequence, or a range such as "0..1:21", makes a sweep.
        `parameters={...}` serves for one whose name is taken.

    Options of every question:
        function: What the receiver wants, as in "A + B". The default is A'*B.
        given: A condition on the source, as in "D == D'".
        letters: How many independent copies of the source to take as one. Rates are per copy.
        let: Names for variables, as in {"Z": "A - B"}.
        scheme: Further schemes: a path, the text of a scheme file, a `Found`, or a list of those.
        unit: "bits", "nats" or "q".
        digits, format, text_width: How the result prints.
        engine: "auto", "reference", "sliced" or "structured". With `explain=True`, notices say which was used.
        budget: The estimated seconds, on one core, that one entropy may take.
        threads, simd: The cores and the instructions to use here.
        executor: A Dask `Client` or a `concurrent.futures.Executor`, for points and for parts of enumerations.
        progress: False for no bar, True to force one, or a function of a label and the fraction that is done.
        layout, a, b, weight, marginal, normalize, totals, decimal, letter_case, missing, headings, sheet: How a table
            is read.

    Raises:
        Error: For bad input, and if no result could be computed.
    """


def question(function: F) -> F:
    """Add to a docstring what all questions share, and keep the package's own frames out of an error's traceback."""

    @functools.wraps(function)
    def ask(*arguments: object, **keywords: object) -> object:
        try:
            return function(*arguments, **keywords)
        except Error as error:
            error.with_traceback(None)
            raise

    summary, _, rest = (function.__doc__ or "").partition("\n")
    ask.__doc__ = f"{summary}\n{textwrap.dedent(rest).rstrip()}\n{textwrap.dedent(_SHARED)}"
    return cast(F, ask)


def texts(what: str, given: Sequence[object]) -> list[str]:
    """Strings that were given one by one, or as one list."""
    return [_checks.text(what, text) for item in given for text in _checks.items(what, item)]


def _is_single(query: Query, given: Sequence[object]) -> bool:
    return len(given) == 1 and isinstance(given[0], str) and not query.is_sweep and "format" not in query.options


@overload
def eval(source: object, expression: str, /, **keywords: float | Fraction | Real) -> Real: ...
@overload
def eval(source: object, /, *expressions: str | Iterable[str], **keywords: object) -> Any: ...
@question
def eval(source: object, /, *expressions: str | Iterable[str], **keywords: object) -> Any:
    """The values of expressions such as `H(U,V|W)`, `I(A;B)`, `P(A == B)` or `rate(sw)/rate(km)`.

    One expression at one point gives a `Real`. Several, or a sweep, give `Values`.

    >>> sumrate.eval("crossed", "H(U,V,W)", m=4, p=0.1).decimal(20)
    '2.2198823743571248850'
    >>> [x.exact() for x in sumrate.eval("crossed", "H(A,B)", m=[2, 4], p="1/2")]
    ['4', '8']

    Options:
        plot: A file for the picture of a sweep, shaped by the options of `Values.plot`.
        formula: True makes this `formula`.
    """
    if _keywords.checked({"formula": keywords.pop("formula", None)}).get("formula"):
        return formula(source, *(expressions or [[]]), **keywords)
    parsed = texts("an expression", expressions)
    query = Query("eval", source, keywords, _DRAWING)
    query.check_curves(parsed)
    values = query.answer(query.question.eval(parsed), Values)
    query.add_picture(values, parsed)
    return values[0] if _is_single(query, expressions) else values


@question
def rates(source: object, /, **keywords: object) -> Rates:
    """Every scheme and converse, with its status and its exact rates.

    >>> table = sumrate.rates("crossed", m=4, p="1/10")
    >>> table.best_scheme.id, table["sw"].sum
    ('z6', 5.87598237436)

    Options:
        only: The ids of the rows to compute.
        all: True also prints the rows that do not apply, or that repeat another. The result always has them.
        why: The ids of undecodable schemes for which to find two outcomes that they confuse.
        leak: True also computes what each scheme tells the receiver beyond D.
        plot: A file for the picture of a sweep, shaped by the options of `Rates.plot`.
        formula: True makes this `formula`, which gives `Formulas`.
    """
    if _keywords.checked({"formula": keywords.pop("formula", None)}).get("formula"):
        return formula(source, **keywords)  # type: ignore[no-any-return]
    query = Query("rates", source, keywords, ("only", "all", "why", "leak", *_DRAWING))
    query.check_curves(())
    table = query.answer(query.question.rates(query.rows()), Rates)
    query.add_picture(table)
    return table


@question
def formula(source: object, /, *expressions: str | Iterable[str], **keywords: object) -> Any:
    """Expressions as functions of the one parameter that has a range. With none, the sum rate of each row.

    One expression at one size gives a `Formula`, and anything else `Formulas`.

    >>> sumrate.formula("crossed", "H(U,V,W)", m=4, p="0..1")
    4*h(p) + 1 - (1 - p)^4

    Options:
        only, all: With no expression, as for `rates`.
        plot: A file for the picture of the curves.
    """
    parsed = texts("an expression", expressions)
    query = Query("formula", source, keywords, _DRAWING if expressions else ("only", "all", *_DRAWING))
    query.check_curves(parsed)
    call = query.question.formulas(parsed) if expressions else query.question.rate_formulas(query.rows())
    formulas = query.answer(call, Formulas)
    formulas._is_sweep = query.is_sweep = query.is_still_a_sweep(formulas.rows[0].parameters)
    query.add_picture(formulas, parsed)
    formulas._is_quick_to_draw = False
    return formulas[0] if _is_single(query, expressions) else formulas


@question
def region(source: object, /, **keywords: object) -> Regions:
    """The corners of the inner and the outer (R1, R2) region, at one point or over lists.

    >>> sumrate.region("elementwise", m=1, p="1/10", function="A + B").meets
    True

    Options:
        only: The ids of the schemes and converses to use.
        search: True traces the border by searching for schemes at several weights.
        seed: For the random starts of those searches.
        plot: A file for the picture, shaped by the options of `Regions.plot`.
    """
    query = Query("region", source, keywords, {"only", "search", "seed", *_DRAWING} - {"map"})
    searches, seed = query.options.get("search", False), query.options.get("seed")
    if seed is not None and not searches:
        raise error_with_hint("seed= is for the searches of a region", "add search=True")
    found = query.answer(query.question.region(query.rows(), searches, seed), Regions)
    query.add_picture(found, is_computed=True)
    return found


@question
def search(source: object, /, **keywords: object) -> Search:
    """Look for a scheme with a lower weighted rate than the built-in ones. Here `budget` is for the whole search.

    >>> sumrate.search("elementwise", q=3, m=1, p="1/100", function="A - B").is_optimal
    True

    Options:
        weights: (W1, W2), to minimise W1·R1 + W2·R2. The default is the sum rate.
        seed: For the random starts.
        out: A file to write the best scheme to.
    """
    query = Query("search", source, keywords, ("weights", "seed", "out"))
    weights = ",".join(query.options.get("weights", ["1", "1"]))
    found = query.answer(query.question.search(weights, query.options.get("seed")), Search)
    if (path := query.options.get("out")) is not None:
        if found.unfinished:
            notify(f"{path} was not written, as the search was cut short")
        else:
            _native.write_file(path, found.best.file)
    return found


def _decide(name: str, source: object, claims: Sequence[object], keywords: Mapping[str, object]) -> Findings:
    proves = name == "prove"
    kind = functools.partial(Findings, needs_proof=proves)
    is_file = isinstance(source, str | os.PathLike) and _checks.path("a source", source).lower().endswith(".toml")
    if claims or not (source is None or is_file):
        parsed = texts("a claim", claims)
        query = Query(name, source, keywords, ("only",))
        return query.answer(query.question.check(parsed, query.options.get("only", []), proves), kind)
    options, parameters = _keywords.split(keywords, ("only",))
    for keyword in [*parameters, *(option for option in options if option in _keywords.STUDY)]:
        raise error_with_hint(f"{keyword}= does not apply to a file of claims", "each claim in the file sets its own")
    work = Work(options)
    path = None if source is None else _checks.path("a source", source)
    call = _native.check_file(work.reader(options), path, options.get("only", []), proves)
    return answer(work, call, lambda fields, native: kind(fields, native, options))


@question
def check(source: object = None, /, *claims: str | Iterable[str], **keywords: object) -> Findings:
    """Decide claims: prove an identity, find a counterexample, or say that it holds at the points tried.

    A range stands for its whole interval. With no claim, the source is a file of claims, or None for the paper's.

    >>> sumrate.check("crossed", "rate(km) < rate(sw)", m=[2, 4], p="0..1").verdict
    'fails'

    Options:
        only: The ids of the claims to decide.
    """
    return _decide("check", source, claims, keywords)


@question
def prove(source: object = None, /, *claims: str | Iterable[str], **keywords: object) -> Findings:
    """Like `check`, but an inequality is proved over its whole range, or fails, or is undecided.

    `m="2..inf"` means every size from 2 that the model allows.

    >>> sumrate.prove("crossed", "H(U,V,W) <= m*h(p) + 1", m=4, p="0..1").verdict
    'proved'

    Options:
        only: The ids of the claims to decide.
    """
    return _decide("prove", source, claims, keywords)


@question
def solve(source: object, claim: str | None = None, /, **keywords: object) -> Solutions:
    """Where in the one range a claim is true, or an expression is largest or least.

    >>> sumrate.solve("crossed", "H(A|B) < 1", m=2, p="0..1/2").intervals
    ([0, 0.110027864438),)
    >>> best = sumrate.solve("crossed", m=2, p="0..1", maximize="H(A|B)")
    >>> best.value == 2, best.at == 0.5
    (True, True)

    Options:
        maximize, minimize: The expression, in place of a claim.
    """
    query = Query("solve", source, keywords, ("maximize", "minimize"))
    goals = [name for name in ("maximize", "minimize") if name in query.options]
    if len(goals) + (claim is not None) != 1:
        raise error_with_hint(
            "solve takes one claim, or else maximize= or minimize=", "join several claims with && or ||"
        )
    if goals:
        call = query.question.optimize(query.options[goals[0]], goals == ["maximize"])
    else:
        call = query.question.solve(_checks.text("a claim", claim))
    solutions = query.answer(call, Solutions)
    solutions._is_sweep = query.is_still_a_sweep(solutions.rows[0].parameters)
    return solutions
