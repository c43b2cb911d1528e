"""Exact entropies and rate regions for distributed matrix multiplication.

Two encoders see correlated matrices A and B over F_q, and a receiver wants A'B. From their joint PMF, this package
computes entropies, the rates of coding schemes, and converses. Every digit and every verdict is exact or certified.

>>> import sumrate
>>> table = sumrate.rates("crossed", m=4, p="1/10")
>>> table["km"].status, table["km"].sum
('achievable', 4.43976474871)
>>> 2 * sumrate.eval("crossed", "H(U,V,W)", m=4, p=0.1) == table["km"].sum
True

The questions are `eval`, `rates`, `formula`, `region`, `search`, `check`, `prove` and `solve`. `code` builds a
real code, which `encode` and `decode` run, and `sample` and `pmf` give data.

To read the code, start at `_questions.py`. Each question checks its keywords (`_keywords.py`), loads its source
(`_source.py`), calls the Rust extension module through a `Query` (`_query.py`), and wraps the result in a `Report`.
"""

from . import _native
from ._claims import Finding, Findings, Witness
from ._codes import Code, Codes, Pmf, code, decode, encode, pmf, sample
from ._errors import Error, Notice, partial
from ._formulas import Formula, Formulas
from ._picture import Picture
from ._questions import check, formula, prove, rates, region, search, solve
from ._questions import eval as eval
from ._rates import Rate, Rates, RateTable
from ._real import Real
from ._region import Corner, Region, Regions
from ._report import Report
from ._search import Found, Search
from ._solutions import Extremum, Interval, Solution, Solutions
from ._source import Source
from ._values import Value, Values

__version__: str = _native.VERSION

# `eval` is left out of a star import, where it would hide Python's own.
__all__ = [
    "Code",
    "Codes",
    "Corner",
    "Error",
    "Extremum",
    "Finding",
    "Findings",
    "Formula",
    "Formulas",
    "Found",
    "Interval",
    "Notice",
    "Picture",
    "Pmf",
    "Rate",
    "RateTable",
    "Rates",
    "Real",
    "Region",
    "Regions",
    "Report",
    "Search",
    "Solution",
    "Solutions",
    "Source",
    "Value",
    "Values",
    "Witness",
    "check",
    "code",
    "decode",
    "encode",
    "formula",
    "partial",
    "pmf",
    "prove",
    "rates",
    "region",
    "sample",
    "search",
    "solve",
]
