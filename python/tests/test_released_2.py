"""A program written against the first release of the package, which came with the second of the crate. Never edit it.

The values are those of `crossed` at m = 2, where H(A) = 2 and H(A|B) = 2·h(p).
"""

import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy
import pandas
import pytest
import sympy

import sumrate


def test_names():
    names = """Corner Error Extremum Finding Findings Formula Formulas Found Interval Notice Picture Rate RateTable
    Rates Real Region Regions Report Search Solution Solutions Source Value Values Witness check formula partial prove
    rates region search solve"""
    assert set(names.split()) <= set(sumrate.__all__)
    assert isinstance(sumrate.__version__, str)


def test_sources():
    grid = [[0.5, 0.25], [0, 0.25]]
    frame = pandas.DataFrame({"x": [0, 0, 1], "y": [0, 1, 1], "n": [2, 1, 1]})
    sources = [
        grid,
        tuple(map(tuple, grid)),
        numpy.array(grid),
        sympy.Matrix([["1/2", "1/4"], [0, "1/4"]]),
        {(0, 0): 2, (0, 1): 1, (1, 1): 1},
        frame.set_index(["x", "y"])["n"].rename("count"),
        sumrate.Source(frame, name="frame", a="x", b="y", weight="n", layout="list", totals="keep"),
        pickle.loads(pickle.dumps(sumrate.Source.from_table("a,b,p\n0,0,1/2\n0,1,1/4\n1,1,1/4\n", name="text"))),
    ]
    assert [sumrate.eval(source, "H(A,B)") for source in sources] == [Fraction(3, 2)] * len(sources)
    model = sumrate.Source.from_model('q = 2\nm = 1\n[[block]]\nentries = { a = "A", b = "B" }\nuniform = true\n')
    assert (model.name, model.notices, sumrate.eval(model, "H(A,B)")) == ("model", (), 2)
    assert "p" in sumrate.Source("crossed").parameters


def test_reals():
    x = sumrate.eval("crossed", "H(Z|B)", m=2, p="1/4", let={"Z": "A"}, unit="bits", budget=5, progress=False)
    assert (x.exact(), x.decimal(5), f"{x:.2f}", x.is_enclosure) == ("4 - 3/2*log(3, 2)", "1.6226", "1.62", False)
    assert x.bounds()[0] <= float(x) <= x.bounds()[1] and x.compare(2) == -1 and x.fraction() is None
    assert (x + 1 - x) * 3 / 2 == sumrate.Real("3/2") and sympy.sympify(x) == 4 - sympy.log(3, 2) * 3 / 2
    stored = b'csumrate._real\nrestore\n(V[{"ratio":["3","2"]}]\nI0\nI12\ntR.'
    assert pickle.loads(stored) == Fraction(3, 2)


def test_values_and_rates(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        values = sumrate.eval("crossed", "H(A)", m=[2, 4], executor=executor)
    row = values.rows[1]
    assert (list(values), row.id, row.parameters["m"], row.status, row.error) == ([2, 4], "H(A)", 4, "exact", None)
    assert list(values.to_pandas()["real"]) == [2, 4] and isinstance(values.to_pandas()["real"][0], sumrate.Real)
    table = sumrate.rates("crossed", m=2, p=0.5, only=["sw", "km", "km-sum", "hk"], why=["km-sum"], leak=True)
    km = table["km"]
    assert (km.status, km.sum, km.r1, km.r2, km.gain) == ("achievable", 5.5, 2.75, 2.75, Fraction(8, 11))
    assert (km.is_converse, km.corners, km.reason, km.bounds) == (False, ((2.75, 2.75),), None, None)
    assert km.leak > 0 and len(table["km-sum"].confuses) == 2 and table.unfinished == ()
    assert (table.best_scheme.id, table.best_converse.id, table.gap, table.points[0].gap) == ("sw", "hk", 0, 0)
    assert {"id", "status", "value", "kind", "r1", "r2", "gain", "reason", "real"} <= set(table.to_pandas())
    assert "5.50" in table.write("csv", digits=3)
    picture = sumrate.rates("crossed", m=2, p="0..1:3", only="sw").plot(size=(3.5, 2.6), log_y=False, title="Title")
    picture.save(tmp_path / "rates.svg")
    assert (tmp_path / "rates.svg").read_text(encoding="utf-8") == picture.svg and "sw" in picture.data


def test_formulas_regions_and_search():
    formula = sumrate.formula("crossed", "H(A|B)", m=2, p="0..1")
    assert (formula.text, formula.exceptions, formula.exceptions_complete, formula.reason) == ("2*h(p)", (), True, None)
    assert formula.exact and formula.latex and formula.status is None
    regions = sumrate.region("crossed", m=2, p=0.5, only=["sw", "hk"])
    assert regions.meets and [tuple(corner) for corner in regions.inner] == [(2, 2)] and regions.outer[0].ids == ("hk",)
    found = sumrate.search("elementwise", m=1, p=0.5, function="A + B", weights=(2, 1), seed=1)
    assert (found.is_optimal, found.bound, found.best.value, found.best.is_builtin) == (True, 3, 3, True)
    assert found.best.stages and found.best.file and found.best.origin and found.best.rate.id == found.best.id


def test_claims_and_solutions():
    assert sumrate.prove("crossed", "H(A|B) <= 2", m=2, p="0..1").verdict == "proved"
    findings = sumrate.check("crossed", "H(A) < 2", m=2)
    assert not findings and not findings.is_as_expected and findings[0].status == "fails" and findings.evidence
    assert (findings.witness.left, findings.witness.right, findings.witness.parameters["m"]) == (2, 2, 2)
    [interval] = sumrate.solve("crossed", "H(A|B) > 0", m=2, p="0..1").intervals
    assert (interval.low, interval.high, interval.includes) == (0, 1, (False, False))
    peak = sumrate.solve("crossed", m=2, p="0..1", maximize="H(A|B)")
    assert (peak.value, peak.at, peak[0].is_reached, peak[0].is_placed) == (2, 0.5, True, True)


def test_errors():
    with pytest.raises(sumrate.Error) as caught:
        sumrate.eval("crossed", "H(")
    assert isinstance(caught.value, ValueError) and caught.value.kind == "input"
    assert sumrate.partial(caught.value) is None and issubclass(sumrate.Notice, UserWarning)
