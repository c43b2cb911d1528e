import io
import pickle
from fractions import Fraction

import dit
import numpy as np
import pandas as pd
import pytest
import sympy
from support import assert_close, entropy, h

import sumrate

pytestmark = pytest.mark.filterwarnings("ignore::sumrate.Notice")

GRID = [[0.4, 0.1], [0.2, 0.3]]
COUNTS = {(0, 0): 4, (0, 1): 1, (1, 0): 2, (1, 1): 3}
SAMPLES = pd.DataFrame([pair for pair, count in COUNTS.items() for _ in range(10 * count)], columns=["x", "y"])
# Each heading is also a value of its column.
WORDS = SAMPLES.map(["rain", "wet"].__getitem__).set_axis(["rain", "wet"], axis=1)
LIST = pd.DataFrame({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1], "p": [0.4, 0.1, 0.2, 0.3]})
TEXT = "a,b,p\n0,0,.4\n0,1,.1\n1,0,.2\n1,1,.3\n"
CHANNEL = {"marginal": [0.5, Fraction(1, 2)]}


def named_distribution():
    distribution = dit.Distribution(["Aa", "Ab", "aa", "ab"], [0.4, 0.1, 0.2, 0.3])
    distribution.set_rv_names(["p", "probability"])
    return distribution


ONE_LAW = {
    "array": (np.array(GRID), {}),
    "float32": (np.array(GRID, dtype=np.float32), {}),
    "big-endian": (np.array(GRID, dtype=">f8"), {}),
    "transposed view": (np.array(GRID).T.copy().T, {}),
    "strided view": (np.repeat(GRID, 2, axis=1)[:, ::2], {}),
    "counts": (np.array([[4, 1], [2, 3]]), {}),
    "fractions": (np.array([[Fraction(2, 5), "1/10"], [0.2, sumrate.Real("0.3")]], dtype=object), {}),
    "three axes": (np.stack([GRID, GRID], axis=2) / 2, {}),
    "array of samples": (SAMPLES.to_numpy(), {"layout": "samples"}),
    "records": (LIST.to_records(index=False), {}),
    "channel": (np.array([[0.8, 0.2], [0.4, 0.6]]), {"layout": "channel", **CHANNEL}),
    "unscaled": (np.array(GRID) * 0.5, {"normalize": True}),
    "nested lists": (GRID, {}),
    "dictionary": (COUNTS, {}),
    "sympy": (sympy.Matrix([[4, 1], [2, 3]]) / 10, {}),
    "list": (LIST, {}),
    "shuffled list": (LIST.iloc[[2, 0, 3, 1]], {}),
    "float32 list": (LIST.astype("float32"), {}),
    "list with an index": (LIST.set_index(["x", "y"]), {}),
    "chosen columns": (
        LIST.rename(columns={"p": "mass"}).assign(z=5)[["z", "y", "mass", "x"]],
        {"a": "x", "b": ["y"], "weight": "mass"},
    ),
    "samples": (SAMPLES, {}),
    "booleans": (SAMPLES.astype(bool), {}),
    "words": (WORDS, {}),
    "categories": (WORDS.astype("category"), {}),
    "nullable types": (SAMPLES.convert_dtypes(), {}),
    "repeated index": (pd.concat([SAMPLES, SAMPLES]), {}),
    "dated samples": (SAMPLES.set_index(pd.date_range("2020", periods=100)), {}),
    "unnamed samples": (pd.DataFrame(SAMPLES.to_numpy())[::-1], {"layout": "samples"}),
    "value counts": (WORDS.value_counts(), {}),
    "proportions": (SAMPLES.value_counts(normalize=True), {}),
    "group sizes": (SAMPLES.groupby(["x", "y"]).size(), {}),
    "crosstab": (pd.crosstab(SAMPLES.x, SAMPLES.y), {}),
    "crosstab with margins": (pd.crosstab(WORDS.rain, WORDS.wet, margins=True), {}),
    "crosstab as a channel": (pd.crosstab(SAMPLES.x, SAMPLES.y, normalize="index"), CHANNEL),
    "bare frame": (pd.DataFrame(GRID), {}),
    "labelled frame": (pd.DataFrame(GRID, index=[-1, 1], columns=["dry", "wet"]), {}),
    "dit": (dit.Distribution(["00", "01", "10", "11"], [0.4, 0.1, 0.2, 0.3]), {}),
    "dit with names": (named_distribution(), {}),
    "bytes": (TEXT.encode(), {}),
    "source": (sumrate.Source.from_table(TEXT), {}),
}


def assert_is_the_law(source, **options):
    values = sumrate.eval(source, "H(A)", "H(B)", "H(A,B)", **options)
    for value, expected in zip(values, [1, entropy(6, 4), entropy(4, 1, 2, 3)], strict=True):
        assert_close(value, expected)


@pytest.mark.parametrize("name", ONE_LAW)
def test_each_kind_of_source_is_read_exactly(name):
    data, options = ONE_LAW[name]
    assert_is_the_law(data, **options)


def test_files_are_read_by_name_by_path_and_open(folder):
    (folder / "crossed").write_text(TEXT)
    (folder / "law.csv").write_text(TEXT)
    for source in ("law.csv", folder / "law.csv", (folder / "crossed").relative_to(folder), io.StringIO(TEXT)):
        assert_is_the_law(source)
    source = sumrate.Source("law.csv")
    (folder / "law.csv").unlink()
    assert_is_the_law(pickle.loads(pickle.dumps(source)))


def test_labels_and_names_survive():
    assert sumrate.eval(pd.crosstab(WORDS.rain, WORDS.wet), 'P(wet == "rain")') == 0.6
    assert sumrate.eval(pd.DataFrame(GRID, index=[3, 1]), "P(A == 3 && B == 0)") == 0.4
    assert sumrate.eval(pd.Series([0.25, 0.75], index=[7, 2]), "P(A == 7)") == 0.25
    assert sumrate.eval(pd.Series([0, 0, 0, 1]).value_counts(), "P(A == 1)") == 0.25
    assert sumrate.eval(SAMPLES.y, "P(y == 1)") == 0.4
    assert sumrate.eval(dit.example_dists.Xor(), "I(x1;x2|x3)") == 1


def test_the_labels_of_a_marginal_say_whose_each_value_is():
    channel = pd.DataFrame([[0.9, 0.1], [0.3, 0.7]], index=["rain", "dry"], columns=["u", "v"])
    assert sumrate.eval(channel, 'P(A == "rain")', marginal=pd.Series({"dry": 0.8, "rain": 0.2})) == 0.2
    shares = pd.Series([0, 1, 1, 1]).value_counts(normalize=True)
    assert sumrate.eval(channel.to_numpy(), "P(A == 1)", marginal=shares) == 0.75
    with pytest.warns(sumrate.Notice) as notices:
        assert sumrate.eval(channel, 'P(A == "rain")', marginal=pd.Series({"x": 0.8, "y": 0.2})) == 0.8
    assert any("labels of marginal=" in str(notice.message) for notice in notices)


def test_a_list_of_frames_is_an_array_of_their_cells():
    frames = [pd.DataFrame([[2, 0], [0, 0]]), pd.DataFrame([[0, 1], [1, 0]])]
    assert sumrate.eval(frames, "H(x1,x2,x3)") == 1.5


def test_symbols_are_told_apart_by_value():
    assert sumrate.eval({((0, 1), 0): 1, (tuple(np.array([0, 1])), 1): 1}, "H(A)") == 0
    assert sumrate.eval({"total": 2, "partial": 1, "none": 1}, "H(A)") == 1.5


def test_samples_that_are_read_as_a_grid_bring_a_notice():
    samples = pd.DataFrame(SAMPLES.to_numpy(), columns=[1, 2])
    with pytest.warns(sumrate.Notice) as notices:
        sumrate.eval(samples, "H(A)")
    assert any('layout="samples"' in str(notice.message) for notice in notices)
    assert_close(sumrate.eval(samples, "H(B)", layout="samples"), h("2/5"))


def test_a_dit_distribution_in_logarithms():
    distribution = dit.Distribution(["00", "01", "11"], [0.5, 0.25, 0.25])
    distribution.set_base(2)
    assert sumrate.eval(distribution, "H(A,B)") == 1.5
    assert distribution.is_log()


def test_cells_may_hold_a_parameter():
    p = sympy.Symbol("p")
    source = sumrate.Source(sympy.Matrix([[1 - p**2, p**2], [p**2, 1 - p**2]]) / 2)
    assert "p" in source.parameters
    assert_close(sumrate.eval(pickle.loads(pickle.dumps(source)), "H(A|B)", p=0.5), h("1/4"))


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (None, "not a source"),
        (3.5, "not a source"),
        ("crosed", "did you mean `crossed`"),
        ("absent.csv", "cannot read absent.csv"),
        ("nul\0.csv", "cannot read"),
        (TEXT, "Source.from_table"),
        ([], "empty"),
        ([[0.5, 0.25], [0.25]], "differ in length"),
        ({}, "some outcomes"),
        ({"x": [0, 1]}, "pandas.DataFrame"),
        (np.array(0.5), "single number"),
        (np.array([[0.5, np.nan], [0.25, 0.25]]), "not a number"),
        (np.array([[0.75, -0.25], [0.25, 0.25]]), "negative"),
        (np.array([[0.11, 0.11], [0.11, 0.12]]), "normalize=True"),
        (np.array([[0.9, 0.1], [0.2, 0.8]]), 'layout="channel"'),
        (np.array([[0.5j, 0.5]]), "not a number|complex|imaginary"),
        (np.ma.masked_less(GRID, 0.15), "masked"),
        (np.broadcast_to(0.0, (10**6, 10**6)), "at most"),
        (pd.DataFrame(), "empty"),
        (LIST.assign(x=[0, None, 1, 1]), "missing"),
        (LIST.assign(x=["u", "", "v", "v"]), "missing"),
        (LIST.assign(p=[0.5, None, 0.25, 0.25]), "not a number"),
        (LIST.assign(x=[[0], [0], [1], [1]]), "does not hold symbols"),
        (pd.DataFrame(SAMPLES.to_numpy()), 'layout="samples"'),
        (pd.DataFrame(SAMPLES.to_numpy())[5:], 'layout="samples"'),
        (pd.Series([3, 1, 2], index=[5, 6, 8]), 'layout="samples"'),
        (pd.Series([0, 1, None, 1] * 20).dropna(), 'layout="samples"'),
        (pd.Series([0, 1, 1] * 20, index=pd.date_range("2020", periods=60)), 'layout="samples"'),
        ([pd.Series({"u": 3, "v": 1}), pd.Series({"v": 3, "u": 1})], "differ in their labels"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isprintable() else type(value).__name__,
)
def test_a_bad_source_is_an_error_with_its_cause(data, expected):
    with pytest.raises(sumrate.Error, match=expected) as caught:
        sumrate.eval(data, "H(A)")
    assert "--" not in str(caught.value)


def test_a_list_that_holds_itself_is_refused():
    endless = []
    endless.append(endless)
    with pytest.raises(sumrate.Error, match="too deep"):
        sumrate.Source(endless)


def test_a_text_beside_the_one_numeric_array_is_passed_over(folder):
    np.savez("law.npz", P=GRID, about=np.array(["rows: x", "columns: y"]))
    source = sumrate.Source("law.npz")
    assert_is_the_law(source)
    assert "only `P`" in source.notices[-1]
    np.savez("list.npz", x=np.array(["a", "a", "b"]), count=np.array([1, 2, 3]))
    with pytest.raises(sumrate.Error, match="several arrays"):
        sumrate.Source("list.npz")


def matrix_samples():
    rng = np.random.default_rng(1)
    a = rng.integers(0, 2, (300, 2, 2))
    return a, a ^ (rng.random(a.shape) < 0.2)


def test_samples_of_matrices_give_the_law_of_numpys_products():
    a, b = matrix_samples()
    _, counts = np.unique(a.transpose(0, 2, 1) @ b % 2, axis=0, return_counts=True)
    for source in [sumrate.Source.from_samples(a, b), sumrate.Source.from_samples(a.tolist(), b.tolist())]:
        assert_close(sumrate.eval(source, "H(D)"), entropy(*counts.tolist()))


@pytest.mark.parametrize(
    "source",
    [
        lambda: sumrate.Source.from_samples(SAMPLES["x"], SAMPLES["y"]),
        lambda: sumrate.Source.from_samples(WORDS["rain"].to_numpy(), list(WORDS["wet"])),
        lambda: sumrate.Source.from_samples(SAMPLES[["x"]], SAMPLES["y"].to_numpy(float)),
        lambda: pd.concat([SAMPLES[:30], SAMPLES[30:]], keys=["monday", "tuesday"]),
        lambda: pd.concat([LIST[:2], LIST[2:]], keys=[7, 8]),
        lambda: pd.DataFrame({"p": LIST["p"].to_numpy()}, pd.MultiIndex.from_product([[0, 1], [0, 1]])),
        lambda: SAMPLES.to_dict("records"),
        lambda: list(LIST.itertuples(index=False)),
        lambda: type("Frame", (), {"to_pandas": lambda _: SAMPLES})(),
        lambda: (np.array(GRID[0]), np.array(GRID[1])),
    ],
)
def test_samples_and_records_have_the_two_variables_of_their_data(source):
    joint, first = sumrate.eval(source(), "H(A,B)", "H(A)")
    assert_close(joint, entropy(4, 1, 2, 3))
    assert first == 1


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: sumrate.Source((SAMPLES["x"].to_numpy(), SAMPLES["y"].to_numpy())), "from_samples"),
        (lambda: sumrate.Source(matrix_samples()), "from_samples"),
        (lambda: sumrate.Source.from_samples([0, 1, 1], [0, 1]), "a has 3 samples, and b has 2"),
        (lambda: sumrate.Source.from_samples([], []), "a is empty"),
        (lambda: sumrate.Source.from_samples(5, [0]), "must be an array"),
        (lambda: sumrate.Source.from_samples(SAMPLES["x"], SAMPLES["y"][::-1]), "differ in their index"),
        (lambda: sumrate.Source.from_samples([0], [0], layout="grid"), "not an option of from_samples"),
    ],
)
def test_doubtful_samples_are_refused(make, expected):
    with pytest.raises(sumrate.Error, match=expected):
        make()
