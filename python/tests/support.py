"""Values from mpmath, which shares no code with sumrate, and ways to run the package in another process."""

import subprocess
import sys
import sysconfig
from fractions import Fraction
from pathlib import Path

import mpmath

import sumrate

PROJECT = Path(__file__).parents[2]
COMMAND = Path(sysconfig.get_path("scripts")) / "sumrate"

mpmath.mp.dps = 120


def entropy(*weights):
    """In bits."""
    shares = [Fraction(weight) / sum(map(Fraction, weights)) for weight in weights if weight]
    return -sum(x * mpmath.log(x, 2) for x in (mpmath.mpf(share.numerator) / share.denominator for share in shares))


def h(p):
    return entropy(Fraction(p), 1 - Fraction(p))


def crossed_uvw(m, p):
    """H(U,V,W) on `crossed`, from the paper's Example 1."""
    rest = (1 - Fraction(p)) ** m
    return m * h(p) + 1 - mpmath.mpf(rest.numerator) / rest.denominator


def assert_close(value, expected):
    assert isinstance(value, sumrate.Real)
    assert abs(mpmath.mpf(value.decimal(60)) - expected) < 1e-55


def command(*words):
    return subprocess.run([COMMAND, *words], capture_output=True, text=True, encoding="utf-8")


def python(script, *flags):
    return subprocess.run([sys.executable, *flags, "-c", script], capture_output=True, text=True, timeout=300)
