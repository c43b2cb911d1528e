"""Real codes, on samples that NumPy draws and multiplies."""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

import sumrate


def draw(q: int, shape: tuple[int, int, int], p: float) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """A, B and A'B for the source `elementwise`."""
    rng = np.random.default_rng(1)
    a = rng.integers(q, size=shape)
    b = (a + (rng.random(shape) < p) * rng.integers(1, q, size=shape)) % q
    return a, b, a.transpose(0, 2, 1) @ b % q


@pytest.mark.parametrize("q", [2, 3])
def test_the_receiver_gets_numpys_product(q: int, tmp_path: Path) -> None:
    a, b, products = draw(q, (100, 12, 2), 0.02)
    path = tmp_path / "patch.code"
    codes = sumrate.code("elementwise", q=q, m=12, l=2, p=0.02, use="patch", length=40, error=1e-4, trials=0, out=path)
    np.save(tmp_path / "b.npy", np.asfortranarray(b))
    sumrate.encode(path, "B", tmp_path / "b.npy", out=tmp_path / "b.msg")
    assert np.array_equal(sumrate.decode(path, sumrate.encode(codes, "A", a), tmp_path / "b.msg"), products)
    assert len(sumrate.encode(codes[0], "A", a[:40])) == codes[0].sizes[0]


def test_a_failed_word_raises_and_leaves_the_others() -> None:
    a, b, products = draw(2, (400, 2, 1), 0.02)
    b[200:] = b[:200]
    codes = sumrate.code("elementwise", p=0.02, use="sw", length=200, error=1e-4, trials=0)
    with pytest.raises(sumrate.Error, match=r"word 1 \(samples 200:400\) failed") as caught:
        sumrate.decode(codes, sumrate.encode(codes, "A", a), sumrate.encode(codes, "B", b))
    kept = sumrate.partial(caught.value)
    assert caught.value.kind == "undecoded"
    assert np.array_equal(kept[:200], products[:200])
    assert kept.mask[200:].all()


@pytest.mark.filterwarnings("ignore:.*the symbols are labels")
def test_labels_come_and_go_as_strings(tmp_path: Path) -> None:
    table = tmp_path / "weather.csv"
    table.write_text("a,b,f,count\nsun,dry,go,8\nsun,wet,stay,1\nrain,wet,stay,3\n")
    codes = sumrate.code(table, use="sw", length=10, error=1e-6)
    a, b, wanted = (sumrate.sample(table, name, count=25) for name in "ABD")
    assert set(wanted.ravel()) == {"go", "stay"}
    assert np.array_equal(sumrate.decode(codes, sumrate.encode(codes, "A", a), sumrate.encode(codes, "B", b)), wanted)


def test_lengths_make_a_table_and_a_picture() -> None:
    codes = sumrate.code("crossed", use="km", length=[64, 256], trials=0)
    assert list(codes.to_pandas()["length"]) == [64, 256]
    assert codes[1].value < codes[0].value
    assert "normal approximation" in codes.plot().svg


def test_a_pmf_is_exact_and_serves_as_a_source() -> None:
    law = sumrate.pmf("crossed", "A", "B", p="1/3")
    assert law.probabilities[0, 0, 0, 0] == Fraction(1, 9)
    assert sumrate.eval(law.to_pandas(), "H(U,V,W)", q=2) == sumrate.eval("crossed", "H(U,V,W)", p="1/3")
