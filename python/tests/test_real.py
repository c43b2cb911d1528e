import copy
import math
import pickle
import threading
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from support import assert_close, crossed_uvw, entropy, h

import sumrate
from sumrate import Real

X = sumrate.eval("crossed", "H(U,V,W)", m=4, p=0.1)
EXPECTED = crossed_uvw(4, "1/10")


@pytest.fixture(scope="module")
def enclosed():
    """A graph entropy on a pentagon with unequal weights, which has no closed form here."""
    weights = {(a, (a + step) % 5): 1 + (3 * a + step) % 4 for a in range(5) for step in (0, 1)}
    value = sumrate.eval(weights, "HG(A|B)", function="A")
    if not value.is_enclosure:
        value = sumrate.eval(
            {(a, b): 1 + a + 2 * b for a in range(3) for b in range(3) if a != b}, "HG(A|B)", function="A > B"
        )
    assert value.is_enclosure
    return value


def test_digits_floats_and_sympy_agree_with_an_independent_value():
    assert_close(X, EXPECTED)
    assert float(X) == float(EXPECTED)
    assert X.bounds()[0] < EXPECTED < X.bounds()[1]
    assert abs(mpmath.mpf(str(sympy.sympify(X).evalf(70))) - EXPECTED) < 1e-65
    assert repr(X) == mpmath.nstr(EXPECTED, 12)
    assert repr(sumrate.eval("crossed", "H(U,V,W)", m=4, p=0.1, digits=30)) == mpmath.nstr(EXPECTED, 30)


@pytest.mark.parametrize(
    "tenth", [0.1, Fraction(1, 10), Decimal("0.1"), np.float32(0.1), np.float64(0.1), Real("1/10")]
)
def test_arithmetic_with_each_kind_of_number_is_exact(tenth):
    assert (X + tenth) - X == Fraction(1, 10)
    assert X - (X - tenth) == Fraction(1, 10)
    assert X * tenth * 10 == X
    assert X / tenth == 10 * X
    assert Real("1/10") == tenth


def test_reflected_operations_and_powers():
    assert_close(1 - X, 1 - EXPECTED)
    assert_close(Fraction(1, 3) / X, 1 / EXPECTED / 3)
    assert_close(2**X, 2**EXPECTED)
    assert_close(X**0.5, mpmath.sqrt(EXPECTED))
    assert_close(abs(-X) ** -3, EXPECTED**-3)
    assert_close(7 % X, 7 - 3 * EXPECTED)
    assert (7 // X, X // 1, Real(-2) ** (X / X)) == (3, 2, -2)


def test_comparisons_see_beyond_floats():
    above = X + Fraction(1, 10**300)
    assert float(above) == float(X) and above > X and above != X and X.compare(above) == -1
    assert float(X) != X
    assert -math.inf < X < math.inf and math.nan != X and not math.nan < X
    assert X != "text" and pytest.approx(2.21988237) == X
    assert not X - sumrate.eval("crossed", "4*h(p) + 1 - (1-p)^4", p=0.1)


def test_equal_values_hash_alike():
    same = sumrate.eval("crossed", "4*h(p) + 1 - (1-p)^4", p=0.1)
    assert len({X, same, X + 1 - 1}) == 1
    assert {Fraction(11, 4): "found"}[sumrate.eval("crossed", "H(U,V,W)", m=2, p=0.5)] == "found"


def test_rounding_is_exact_at_and_beside_a_whole_number():
    three, tiny = 3 * X / X, Fraction(1, 10**200)
    assert [math.floor(three - tiny), math.floor(three), math.ceil(three), math.ceil(three + tiny)] == [2, 3, 3, 4]
    assert [int(-X), int(X / 10), round(three / 2), round(5 * three / 6), round(X * 10**30)] == [
        -2,
        0,
        2,
        2,
        int(mpmath.nint(EXPECTED * 10**30)),
    ]
    assert round(X, 3) == Fraction(2220, 1000)


def test_formats_give_true_digits():
    assert f"{X:.40f}" == mpmath.nstr(EXPECTED, 41, strip_zeros=False)
    assert (
        f"{-X / 1000:>12.2e}|{X:+.3}|{X:.1%}|{Real(0):.2f}|{X * 10**6:,.0f}"
        == "    -2.22e-3|+2.22|222.0%|0.00|2,219,882"
    )
    with pytest.raises(sumrate.Error, match="not a format"):
        format(X, "d")


def test_an_enclosure_never_guesses(enclosed):
    lower, upper = enclosed.bounds()
    middle = (Fraction(lower) + Fraction(upper)) / 2
    assert enclosed.compare(middle) is None and enclosed.exact() is None
    for ask in (lambda: enclosed == middle, lambda: enclosed < middle, lambda: sympy.sympify(enclosed)):
        with pytest.raises(sumrate.Error) as caught:
            ask()
        assert caught.value.kind == "undecided"
    assert enclosed == enclosed and enclosed < upper + 1e-3
    written = Decimal(f"{enclosed:.40f}")
    assert upper - lower < 2 * 10.0 ** written.as_tuple().exponent
    assert pickle.loads(pickle.dumps(enclosed)).bounds() == (lower, upper)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_keeps_the_exact_value(protocol):
    for value in (X, 1 / X, 2**X, Real("-1/3"), sumrate.eval("crossed", "ln(H(A|B))", m=100, p="1/1000")):
        restored = pickle.loads(pickle.dumps(value, protocol))
        assert restored == value and restored.decimal(80) == value.decimal(80)
    assert copy.deepcopy(X) == X


def test_a_pickle_from_the_first_release_loads():
    nodes = '[{"logs":[[["4","4"],["3","-3"]],"4"]},{"logs":[[["2","1"]],"1"]},{"inverse":1},{"product":[0,2]}]'
    assert_close(pickle.loads(f"csumrate._real\nrestore\n(V{nodes}\nI0\nI12\ntR.".encode()), h("1/4"))


def test_a_value_too_long_for_text_still_converts_to_sympy():
    weights = [int(weight) for weight in np.random.default_rng(1).integers(1, 10**9, 400)]
    value = sumrate.eval(dict(enumerate(weights)), "H(A)")
    assert value.exact() is None
    assert abs(mpmath.mpf(str(sympy.sympify(value).evalf(40))) - entropy(*weights)) < 1e-35


def test_long_chains_of_operations_do_not_overflow_a_small_stack():
    outcomes = []

    def work():
        outcomes.append(sum([X] * 20_000) / 20_000 == X)
        value = X
        with pytest.raises(sumrate.Error, match="nested at most"):
            for _ in range(10**6):
                value = 1 / (value + 1)
        outcomes.append(float(pickle.loads(pickle.dumps(value))))

    threading.stack_size(128 * 1024)
    thread = threading.Thread(target=work)
    thread.start()
    threading.stack_size(0)
    thread.join()
    assert outcomes == [True, pytest.approx((math.sqrt(5) - 1) / 2)]


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: X / (X - X),
        lambda: X + math.nan,
        lambda: X * math.inf,
        lambda: (-X) ** 0.5,
        lambda: X ** (10**9),
        lambda: X * 10**100_000,
        lambda: X.decimal(0),
        lambda: X.decimal(10**30),
        lambda: X.decimal("5"),
        lambda: Real("one"),
        lambda: Real("\ud800"),
        lambda: Real([]),
    ],
)
def test_bad_operations_are_errors(attempt):
    with pytest.raises(sumrate.Error):
        attempt()


def test_a_fraction_stays_exact_as_a_base():
    two = sumrate.Real(2)
    assert Fraction(1, 3) ** two == Fraction(1, 9)
    assert Fraction(1, 10**400) ** two > 0


def test_a_number_that_is_not_read_exactly_is_not_called_unequal():
    with pytest.raises(sumrate.Error, match="reads exactly"):
        assert sumrate.Real(2) == mpmath.mpf(2)


def test_numpy_tests_closeness_in_floats_and_keeps_arrays_exact():
    x, expected = sumrate.eval("elementwise", "H(A|B)", m=1, p="1/4"), float(h("1/4"))
    for actual, desired in [(x, expected), (expected, x), ([x, x], [expected] * 2), (x, x)]:
        np.testing.assert_allclose(actual, desired)
    assert np.allclose(expected, x)
    with pytest.raises(AssertionError):
        np.testing.assert_allclose(x, expected + 1e-5)
    for exact in [np.sum([x, x]), np.float64(2) * x, (np.array([2]) * x)[0], np.array([x])[0] * 2]:
        assert isinstance(exact, sumrate.Real) and exact == 2 * x
