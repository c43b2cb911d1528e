import itertools
import json
import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from support import PROJECT, assert_close, command, crossed_uvw, h

import sumrate

MODEL = """
q = 2
m = 1
[parameters]
budget = "1/4"
value = 1
[[block]]
entries = { a = "A(1, 1)", b = "B(1, 1)" }
table = [{ values = [0, 0], probability = "1 - budget" }, { values = [1, 1], probability = "budget" }]
"""


def test_a_table_of_rates():
    table = sumrate.rates("crossed", m=4, p="1/10", leak=True, why="km-sum", only=["sw", "km", "km-sum", "hk"])
    km = table["km"]
    assert (km.status, km.parameters) == ("achievable", {"q": 2, "m": 4, "l": 1, "p": Fraction(1, 10)})
    assert_close(km.sum, 2 * crossed_uvw(4, "1/10"))
    assert km.r1 + km.r2 == km.sum and km.gain * km.sum == table["sw"].sum
    assert km.leak == sumrate.eval("crossed", "H(U,V,W|D)", m=4, p=0.1)
    assert table["km-sum"].status == "undecodable" and len(set(table["km-sum"].confuses)) == 2
    assert table.best_scheme.sum == min(row.sum for row in table if row.status == "achievable")
    assert table.gap == table.best_scheme.sum - table.best_converse.sum
    assert "km" in table and "nothing" not in table
    with pytest.raises(KeyError, match="choose from"):
        table["nothing"]


def test_a_sweep_keeps_a_row_for_each_point_and_id():
    ids = ["sw", "km", "ah", "hk", "function"]
    table = sumrate.rates("crossed", m=4, p="0..1:21", only=ids)
    frame = table.to_pandas()
    assert len(table) == len(frame) == 105 and len(table.points) == len(table["km"]) == 21
    assert list(frame.columns[:7]) == ["q", "m", "l", "p", "id", "status", "value"]
    assert set(zip(frame.p, frame.id, strict=True)) == set(itertools.product([i / 20 for i in range(21)], ids))
    expected = [float(2 * crossed_uvw(4, Fraction(i, 20))) for i in range(21)]
    assert list(frame[frame.id == "km"].value) == expected
    assert list(frame[frame.id == "km"]["real"]) == [row.sum for row in table["km"]]
    with pytest.raises(sumrate.Error, match="at each point"):
        _ = table.best_scheme


@pytest.mark.parametrize(
    "p",
    [
        0.1,
        "0.1",
        "1/10",
        "1/(2*m + 2)",
        Fraction(1, 10),
        Decimal("0.10"),
        np.float32(0.1),
        np.array(0.1),
        sympy.Rational(1, 10),
        sumrate.Real("1/10"),
    ],
)
def test_each_kind_of_parameter_is_exact(p):
    assert_close(sumrate.eval("crossed", "H(A|B)", m=np.int8(4), p=p), 4 * h("1/10"))


@pytest.mark.parametrize(
    "p",
    [
        "0..1:3",
        "0,1/2,1",
        [0, "1/2", 1.0],
        (0, 0.5, 1),
        np.linspace(0, 1, 3),
        pd.Series([0, 0.5, 1]),
        map(Fraction, [0, 0.5, 1]),
    ],
)
def test_each_kind_of_sequence_is_a_sweep(p):
    curve = sumrate.eval("crossed", "H(A|B)", m=2, p=p)
    assert list(curve) == list(curve["H(A|B)"]) == [0, 2, 0]
    assert np.array(curve).tolist() == [0.0, 2.0, 0.0]


def test_the_type_of_a_result_does_not_depend_on_the_length_of_a_list():
    assert list(sumrate.eval("crossed", "H(A)", m=[4])) == list(sumrate.eval("crossed", ["H(A)"], m=4)) == [4]
    both = sumrate.eval("crossed", "H(A)", "H(A,B)", m=4, p=0.5)
    assert tuple(both) == (4, 8) and both["H(A,B)"] == 8


def test_a_range_of_sizes_passes_over_those_that_the_model_rejects():
    with pytest.warns(sumrate.Notice, match="passed over") as caught:
        assert list(sumrate.eval("crossed", "H(A)", m=range(2, 7))) == [2, 4, 6]
    assert caught[0].filename == __file__


def test_a_parameter_whose_name_is_taken():
    source = sumrate.Source.from_model(MODEL)
    assert_close(sumrate.eval(source, "H(A)", parameters={"budget": 0.1}, budget=5), h("1/10"))
    with pytest.warns(sumrate.Notice, match=r'parameters=\{"budget"'):
        assert_close(sumrate.eval(source, "H(A)", budget=0.1), h("1/4"))
    frame = sumrate.eval(source, "H(A)", value=[7, 8], parameters={"budget": 0.5}).to_pandas()
    assert list(frame.value) == [7, 8] and list(frame.value_) == [1, 1]


def test_the_options_of_a_question(folder):
    (folder / "mine.toml").write_text("[[stage]]\nsum = { a = 'A', b = 'B' }\n")
    table = sumrate.rates("elementwise", m=1, p=0.25, let={"Z": "A + B"}, function="Z", scheme=folder / "mine.toml")
    assert_close(table["mine"].sum, 2 * h("1/4"))
    assert sumrate.eval("uniform", "H(A,B)", q=3, m=2, given="A == B", unit="q", threads=1, simd="portable") == 2
    with pytest.warns(sumrate.Notice, match="reference, 16 pairs"):
        sumrate.eval("crossed", "H(D)", m=2, engine="reference", explain=True)


def test_what_is_missing_from_a_sweep_is_none_and_a_warning():
    with pytest.warns(sumrate.Notice, match="at m=20: too large") as caught:
        values = sumrate.eval("elementwise", "H(A)", m=[2, 20], engine="reference", function="A")
    assert list(values) == [2, None] and [error.kind for error in values.unfinished] == ["too-large"]
    assert list(values.to_pandas().status) == ["exact", "skipped"] and 'engine="auto"' in str(caught[0].message)
    assert [row.status for row in sumrate.eval("crossed", "1/p", p=[0, 1]).rows] == ["undefined", "exact"]


def test_formulas():
    formula = sumrate.formula("crossed", "H(U,V,W)", m=4, p="0..1")
    assert str(formula) == "4*h(p) + 1 - (1 - p)^4"
    assert float(sympy.sympify(formula).subs("p", sympy.Rational(1, 10))) == pytest.approx(
        float(crossed_uvw(4, "1/10"))
    )
    assert sumrate.eval("crossed", "H(U,V,W)", m=4, p="0..1", formula=True) == formula
    by_size = sumrate.formula("crossed", m=[2, 4], p="0..1", only="hk")["hk"]
    assert [(row.parameters["m"], row.text) for row in by_size] == [(2, "4*h(p)"), (4, "8*h(p)")]
    assert sumrate.rates("crossed", m=2, p="0..1", only="sw", formula=True)["sw"].status == "achievable"
    assert repr(sumrate.formula("crossed", p="0..1", only="km-sum")[0]).endswith("undecodable; except at 0, 1")


def test_a_region():
    region = sumrate.region("elementwise", m=1, p=0.1, function="A + B")
    [(r1, r2)] = region.inner
    assert region.meets and r1 == r2 == region.outer[0].r1
    assert_close(r1, h("1/10"))
    regions = sumrate.region("elementwise", m=1, p=[0.1, 0.5], function="A + B")
    assert [point.inner[0].r1 for point in regions.points] == [r1, 1]


def test_a_search_gives_a_scheme_that_other_questions_take(folder):
    question = {"q": 3, "m": 1, "p": 0.01, "function": "A - B"}
    found = sumrate.search("elementwise", **question, weights=(2, 2), seed=3, out="best.toml")
    assert found.is_optimal and found.best.value == found.bound == 4 * sumrate.eval("elementwise", "H(D)", **question)
    for scheme in (found.best, "best.toml", found.best.file):
        assert 2 * sumrate.rates("elementwise", **question, scheme=scheme, only="sw")[-1].sum == found.bound


def test_checking_claims():
    findings = sumrate.check("crossed", "H(A|B) == m*h(p)", "H(A|B) <= m", "rate(km) < rate(sw)", m=[2, 4], p="0..1")
    assert [finding.verdict for finding in findings] == ["proved", "holds", "fails"]
    assert [bool(finding) for finding in findings] == [True, True, False] and not findings
    witness = findings.witness
    assert witness.left >= witness.right == sumrate.eval("crossed", "rate(sw)", **witness.parameters)
    paper = sumrate.check(PROJECT / "claims/paper.toml", only=["ex1-km", "ex3-km-bound"])
    assert paper.is_as_expected and not paper and sumrate.check(only="ex1-km")


def test_a_proof_finds_what_lies_between_the_points_of_a_check():
    claim = {"m": 2, "p": "0..1"}
    assert sumrate.prove("crossed", "H(A|B) <= m", **claim).verdict == "proved"
    assert sumrate.prove("crossed", "H(A|B) == m*h(p)", m="2..inf", p="0..1")
    refuted = sumrate.prove("crossed", "H(A|B) < m", m=2, p="0..0.7")
    assert not refuted and refuted.witness.parameters["p"] == Fraction(1, 2)


def test_solving():
    solved = sumrate.solve("crossed", "H(A|B) < 1", m=2, p="0..1")
    [(zero, root), (mirrored, one)] = solved.intervals
    assert_close(root, mpmath.findroot(lambda p: p * mpmath.log(p, 2) + (1 - p) * mpmath.log(1 - p, 2) + 0.5, 0.11))
    assert (zero, one, float(root + mirrored)) == (0, 1, 1.0)
    assert [p in solved.intervals[0] for p in (0, 0.11, root, 0.12)] == [True, True, False, False]
    largest = sumrate.solve("crossed", m=[2, 4], p="0..1", maximize="H(A|B)")
    assert [(row.value, row.at) for row in largest] == [(2, 0.5), (4, 0.5)]
    assert sumrate.solve("crossed", m=2, p="1/2..1", minimize="H(A,B)").at == 1
    assert list(sumrate.solve("crossed", "H(A) < 0", p="0..1").to_pandas().status) == ["nowhere"]
    with pytest.raises(sumrate.Error, match="one claim, or else maximize="):
        sumrate.solve("crossed", "H(A) < 1", p="0..1", maximize="p")


QUESTIONS = {
    "prove crossed p=0..1 H(W)<=1": lambda: sumrate.prove("crossed", "H(W)<=1", p="0..1"),
    "solve crossed p=0..1 H(A|B)<1": lambda: sumrate.solve("crossed", "H(A|B)<1", p="0..1"),
    "solve crossed p=0..1 --maximize H(A|B)": lambda: sumrate.solve("crossed", p="0..1", maximize="H(A|B)"),
    "rates crossed m=4 p=1/10 --all --digits 5": lambda: sumrate.rates("crossed", m=4, p="1/10", all=True, digits=5),
    "eval crossed p=0..1:3 H(W) 1/p": lambda: sumrate.eval("crossed", "H(W)", "1/p", p="0..1:3"),
    "eval crossed p=0..1 H(W) --formula": lambda: sumrate.formula("crossed", ["H(W)"], p="0..1"),
    "region crossed --only km,hk": lambda: sumrate.region("crossed", only=["km", "hk"]),
    "search elementwise m=1": lambda: sumrate.search("elementwise", m=1),
    "check crossed p=0..1 H(W)<1": lambda: sumrate.check("crossed", "H(W)<1", p="0..1"),
}


@pytest.mark.parametrize("line", QUESTIONS)
def test_each_report_is_the_commands_also_after_a_pickle(line):
    report = QUESTIONS[line]()
    restored = pickle.loads(pickle.dumps(report))
    assert json.loads(report.write("json")) == json.loads(command(*line.split(), "--format", "json").stdout)
    assert restored.write("csv") == command(*line.split(), "--format", "csv").stdout
    assert str(restored) == str(report) and "<table" in restored._repr_html_()
    assert len(report.to_pandas()) > 0 and restored.to_pandas().equals(report.to_pandas())


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"m": 3}, "must be even"),
        ({"m": True}, "must be a number"),
        ({"m": None}, "must be a number"),
        ({"m": 10**10_000}, "too long"),
        ({"m": range(2, 10**18)}, "at most 100000"),
        ({"m": itertools.count(2, 2)}, "at most 100000"),
        ({"m": []}, "empty"),
        ({"m": [[2, 4]]}, "must be a number"),
        ({"p": np.eye(2)}, "flat list"),
        ({"p": ["0..1"]}, "holds a range"),
        ({"p": float("nan")}, "not a number"),
        ({"p": 2}, "p"),
        ({"p": 1j}, "must be a number"),
        ({"p": "\ud800"}, "Unicode"),
        ({"p": sumrate.Real(2) ** 0.5}, "rational"),
        ({"p": 0.1, "parameters": {"p": 0.2}}, "twice"),
        ({"parameters": {"p=0.1,m": 2}}, "unknown parameter"),
        ({"parameters": [1]}, "dictionary"),
        ({"budgte": 1}, "did you mean budget="),
        ({"only": "km"}, "not an option of eval"),
        ({"budget": 0}, "positive"),
        ({"budget": float("nan")}, "positive"),
        ({"threads": -1}, "from 1 to 1024"),
        ({"digits": 2.5}, "whole number"),
        ({"engine": "fast"}, 'choose from "auto"'),
        ({"engine": "sliced", "m": 22, "budget": 1}, r"allow it with budget=\d+"),
        ({"unit": 2}, "string"),
        ({"explain": "no"}, "True or False"),
        ({"executor": 4}, "Dask Client"),
        ({"a": 1}, r'parameters=\{"a"'),
        ({"given": "A != A"}, "weaken given="),
        ({"let": {"Z": "A +"}}, "expected"),
        ({"scheme": "absent.toml"}, "cannot read"),
        ({"plot": "absent/x.svg", "p": "0..1"}, "no folder"),
        ({"size": "3ft", "p": "0..1"}, "not a length"),
        ({"text_width": "wide"}, "not a length"),
        ({"x_limits": 1}, "or a pair"),
        ({"map": True, "p": "0..1"}, "two"),
        ({"plot": "x.svg"}, r'as in p="0\.\.1"'),
        ({"function": "(" * 10**5}, "nested|deep"),
    ],
    ids=lambda value: value if isinstance(value, str) else "-".join(value),
)
def test_bad_keywords_are_errors_that_name_keywords(keywords, expected, folder):
    with pytest.raises(sumrate.Error, match=expected) as caught:
        sumrate.eval("crossed", "H(D)", **keywords)
    assert isinstance(caught.value, ValueError) and "--" not in str(caught.value)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.kind) == (str(caught.value), caught.value.kind)


def test_a_series_of_narrow_floats_keeps_their_decimals():
    assert list(sumrate.eval("crossed", "p", p=pd.Series([0.1, 0.3], dtype="float32"))) == [0.1, 0.3]


def test_a_number_is_not_looked_for_among_rows():
    with pytest.raises(sumrate.Error, match="intervals"):
        assert 0.05 in sumrate.solve("crossed", "p < 1/4", p="0..1")
