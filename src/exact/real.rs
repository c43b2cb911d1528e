//! The type [`Real`]: an unevaluated expression, and its enclosure at a given precision.
//!
//! A real is an immutable tree whose nodes may be shared. Arithmetic only builds nodes, and folds short rationals.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::{Arc, Mutex, PoisonError};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::interval::Interval;
use super::{LogSum, Polynomial, fraction, logarithm, quotient};
use crate::base::error::{Error, Result};
use crate::base::limits;

/// A real number, held exactly, or as a certified enclosure where only that is known.
///
/// ```
/// use sumrate::{Source, Study};
///
/// let case = Study::new(Source::builtin("elementwise")?).case(&["m=1", "p=1/4"])?;
/// let entropy = case.eval("H(A|B)")?;
/// assert_eq!(entropy.exact().as_deref(), Some("2 - 3/4*log(3, 2)"));
/// assert_eq!(entropy.decimal(20).as_deref(), Some("0.81127812445913286391"));
/// assert_eq!(entropy.compare(&case.eval("h(p)")?), Some(std::cmp::Ordering::Equal));
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone)]
pub struct Real(Arc<Node>);

/// One operation of an expression, with its operands.
struct Node {
    kind: Term,
    traits: Traits,
    /// The enclosure that was computed last, with its precision in bits.
    enclosure: Mutex<Option<(u64, Interval)>>,
}

/// The operation at the root of a real.
pub(crate) enum Term {
    Rational(BigRational),
    /// A symbolic parameter, by its index.
    Parameter(usize),
    /// A sum of logarithms of integers, such as an entropy at one point.
    Logs(Arc<LogSum<BigInt>>),
    /// A sum of logarithms of polynomials, such as an entropy as a function of symbolic parameters.
    SymbolicLogs(LogSum<Polynomial>),
    /// A number that is only known to lie in an interval.
    Bounded(Interval),
    Sum(Vec<Real>),
    Product([Real; 2]),
    Inverse(Real),
    Ln(Real),
    Exp(Real),
    Max([Real; 2]),
}

/// Facts about a whole expression, which are gathered as it is built so that no question has to walk it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traits {
    /// Whether it depends on a symbolic parameter.
    pub is_symbolic: bool,
    /// Bit i is set if it depends on symbolic parameter i.
    pub parameters: u32,
    /// Those bits of `parameters` that are *counts*: parameters that range over 0, 1, 2, …
    pub counts: u32,
    /// For a [`Term::Ln`] only: what the term that it is a part of does where its argument is 0.
    pub at_zero: AtZero,
    /// Whether it holds a [`Term::Bounded`], so that no precision can make its enclosure arbitrarily narrow.
    pub is_bounded: bool,
    /// Whether it may be undefined at some values of the symbolic parameters. It must then not be simplified away, not
    /// even from a product with 0.
    pub is_partial: bool,
    /// The cost of one enclosure, as a number of logarithms.
    pub logs: usize,
}

/// What a term that holds ln x does at x = 0.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum AtZero {
    #[default]
    Undefined,
    /// The term is 0 there, as x·ln x and a positive power of x are.
    Vanishes,
    /// The term is a power of x with a symbolic exponent, so its value there depends on the sign of that.
    Depends,
}

impl Term {
    pub fn operands(&self) -> &[Real] {
        match self {
            Self::Sum(operands) => operands,
            Self::Product(operands) | Self::Max(operands) => operands,
            Self::Inverse(operand) | Self::Ln(operand) | Self::Exp(operand) => std::slice::from_ref(operand),
            _ => &[],
        }
    }
}

impl Real {
    pub(crate) fn new(kind: Term) -> Self {
        Self::marked(kind, |_| {})
    }

    /// A real whose traits `mark` adjusts, after they have been derived from those of its operands.
    pub(crate) fn marked(kind: Term, mark: impl FnOnce(&mut Traits)) -> Self {
        let of_root = match &kind {
            Term::Parameter(index) => Traits { is_symbolic: true, parameters: 1 << index, ..Traits::default() },
            Term::SymbolicLogs(sum) => {
                Traits { is_symbolic: true, parameters: sum.parameters(), logs: sum.terms.len(), ..Traits::default() }
            }
            Term::Logs(sum) => Traits { logs: sum.terms.len(), ..Traits::default() },
            Term::Bounded(_) => Traits { is_bounded: true, ..Traits::default() },
            Term::Ln(x) => Traits { logs: 2, is_partial: x.is_symbolic(), ..Traits::default() },
            Term::Inverse(x) => Traits { is_partial: x.is_symbolic(), ..Traits::default() },
            Term::Exp(_) => Traits { logs: 200, ..Traits::default() },
            _ => Traits::default(),
        };
        let mut traits = kind.operands().iter().map(Self::traits).fold(of_root, |x, y| Traits {
            is_symbolic: x.is_symbolic || y.is_symbolic,
            parameters: x.parameters | y.parameters,
            counts: x.counts | y.counts,
            at_zero: AtZero::Undefined,
            is_bounded: x.is_bounded || y.is_bounded,
            is_partial: x.is_partial || y.is_partial,
            logs: x.logs.saturating_add(y.logs),
        });
        mark(&mut traits);
        Self(Arc::new(Node { kind, traits, enclosure: Mutex::default() }))
    }

    pub(crate) fn kind(&self) -> &Term {
        &self.0.kind
    }

    pub(crate) fn traits(&self) -> Traits {
        self.0.traits
    }

    /// A number that identifies this node, and that its clones share. It may be reused once all of those are dropped.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    pub(crate) fn rational(value: BigRational) -> Self {
        Self::new(Term::Rational(value))
    }

    pub(crate) fn integer(value: impl Into<BigInt>) -> Self {
        Self::rational(value.into().into())
    }

    pub(crate) fn zero() -> Self {
        Self::integer(0)
    }

    /// The symbolic parameter with index 0, which is the only one in most questions.
    pub(crate) fn parameter() -> Self {
        Self::symbolic(0)
    }

    /// The symbolic parameter with this index, which must be below 32.
    pub(crate) fn symbolic(index: usize) -> Self {
        Self::new(Term::Parameter(index))
    }

    /// A symbolic parameter that ranges over 0, 1, 2, …
    pub(crate) fn count(index: usize) -> Self {
        Self::marked(Term::Parameter(index), |traits| traits.counts = traits.parameters)
    }

    pub(crate) fn logs(sum: LogSum<BigInt>) -> Self {
        if sum.terms.is_empty() { Self::zero() } else { Self::new(Term::Logs(Arc::new(sum))) }
    }

    pub(crate) fn symbolic_logs(sum: LogSum<Polynomial>) -> Self {
        if sum.terms.is_empty() { Self::zero() } else { Self::new(Term::SymbolicLogs(sum)) }
    }

    /// ln n, for a positive n.
    pub(crate) fn ln_integer(n: impl Into<BigInt>) -> Self {
        Self::logs(LogSum::new(vec![(n.into(), BigInt::one())], BigInt::one()))
    }

    /// A number that is only known to lie between two floats. `None` unless both are finite.
    pub(crate) fn between(low: f64, high: f64) -> Option<Self> {
        let end = |x| BigRational::from_float(x).map(|x| Interval::ratio(x.numer(), x.denom(), 64));
        Some(Self::new(Term::Bounded(end(low)?.hull(&end(high)?))))
    }

    /// The value, if it was built from rationals alone.
    pub(crate) fn as_rational(&self) -> Option<&BigRational> {
        if let Term::Rational(value) = self.kind() { Some(value) } else { None }
    }

    /// Whether the expression holds a symbolic parameter, even one that would cancel.
    pub(crate) fn is_symbolic(&self) -> bool {
        self.traits().is_symbolic
    }

    /// The sum of any number of terms, as one node. Short rationals among them are added up at once.
    pub(crate) fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let (mut constant, mut rest) = (BigRational::zero(), Vec::new());
        for term in terms {
            match term.as_rational().filter(|value| is_short(value) && is_short(&constant)) {
                Some(y) => {
                    let (x, denominator) = (constant.numer(), constant.denom());
                    constant = quotient(&(x * y.denom() + y.numer() * denominator), &(denominator * y.denom()));
                }
                None => rest.push(term),
            }
        }
        if !constant.is_zero() || rest.is_empty() {
            rest.push(Self::rational(constant));
        }
        if rest.len() == 1 { rest.remove(0) } else { Self::new(Term::Sum(rest)) }
    }

    pub(crate) fn scaled(&self, factor: impl Into<BigInt>) -> Self {
        self * &Self::integer(factor)
    }

    /// The quotient by a value that is known not to be zero.
    pub(crate) fn over(&self, divisor: &Self) -> Self {
        match divisor.as_rational() {
            Some(divisor) => self * &Self::rational(divisor.recip()),
            None => self * &Self::new(Term::Inverse(divisor.clone())),
        }
    }

    /// The quotient, or an error if the divisor is zero or cannot be told from zero. A symbolic divisor is accepted,
    /// and the quotient is then undefined at its zeros.
    pub(crate) fn divide(&self, divisor: &Self) -> Result<Self> {
        match divisor.sign() {
            Some(Ordering::Equal) => Err(Error::undefined("division by zero")),
            None if !divisor.is_symbolic() => Err(Error::input("division by a value that cannot be told from zero")),
            _ => Ok(self.over(divisor)),
        }
    }

    /// An interval that contains the value, if `bits` of working precision give one.
    pub(crate) fn enclose(&self, bits: u64) -> Option<Interval> {
        self.try_enclose(bits).ok()
    }

    /// An interval that contains the value, or why none was found with `bits` of working precision.
    ///
    /// This is interval arithmetic from the leaves up. A rational is rounded outwards, and a sum of logarithms is
    /// enclosed with the proven error bounds of `logarithm.rs`. Every other operation gives an interval that contains
    /// its result for all operands in their intervals, and that is rounded outwards to `bits`. So by induction the true
    /// value is always inside. Nothing is promised about the width, which cancellation can make large: callers raise
    /// `bits` until it suffices.
    pub(crate) fn try_enclose(&self, bits: u64) -> std::result::Result<Interval, Unbounded> {
        use Unbounded::{AtAnyPrecision, AtThisPrecision};
        const MAX_BINARY_EXPONENT: i64 = 1 << 22;
        let cache = || self.0.enclosure.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((precision, interval)) = &*cache()
            && *precision == bits
        {
            return Ok(interval.clone());
        }
        let of = |operand: &Self| operand.try_enclose(bits);
        let interval = match self.kind() {
            Term::Rational(value) => Interval::ratio(value.numer(), value.denom(), bits),
            Term::Parameter(_) | Term::SymbolicLogs(_) => return Err(AtAnyPrecision),
            Term::Logs(sum) => sum.enclose(bits),
            Term::Bounded(interval) => interval.clone(),
            Term::Sum(terms) => {
                terms.iter().try_fold(Interval::integer(BigInt::zero()), |sum, term| Ok(sum.add(&of(term)?)))?
            }
            Term::Product([x, y]) => of(x)?.mul(&of(y)?),
            Term::Inverse(x) => of(x)?.inverse(bits).ok_or(AtThisPrecision)?,
            Term::Ln(x) => logarithm::ln(&of(x)?, bits).ok_or(AtThisPrecision)?,
            Term::Exp(x) => {
                let x = of(x)?;
                logarithm::exp(&x, bits).ok_or(if x.is_within(1) { AtAnyPrecision } else { AtThisPrecision })?
            }
            Term::Max([x, y]) => of(x)?.max(&of(y)?),
        };
        let interval = interval.rounded(bits);
        if interval.exponent.abs() >= MAX_BINARY_EXPONENT {
            return Err(AtAnyPrecision);
        }
        *cache() = Some((bits, interval.clone()));
        Ok(interval)
    }
}

/// Why a value has no enclosure.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unbounded {
    /// More bits may help: a divisor, for example, is not yet known to differ from zero.
    AtThisPrecision,
    /// The value is astronomically large or small, or it is symbolic.
    AtAnyPrecision,
}

/// Whether arithmetic on a rational is done at once. Longer ones are left as unevaluated sums and products, which are
/// cheap to enclose.
fn is_short(value: &BigRational) -> bool {
    value.numer().bits() + value.denom().bits() < limits::RATIONAL_BITS / 8
}

impl Add for &Real {
    type Output = Real;

    fn add(self, other: Self) -> Real {
        Real::sum([self.clone(), other.clone()])
    }
}

impl Sub for &Real {
    type Output = Real;

    fn sub(self, other: Self) -> Real {
        if self.identity() == other.identity() { Real::zero() } else { self + &-other }
    }
}

impl Neg for &Real {
    type Output = Real;

    fn neg(self) -> Real {
        self * &Real::rational(fraction(-1, 1))
    }
}

impl Mul for &Real {
    type Output = Real;

    fn mul(self, other: Self) -> Real {
        match (self.as_rational(), other.as_rational()) {
            (Some(x), Some(y)) if is_short(x) && is_short(y) => {
                Real::rational(quotient(&(x.numer() * y.numer()), &(x.denom() * y.denom())))
            }
            (Some(x), _) | (_, Some(x)) if x.is_zero() && !self.traits().is_partial && !other.traits().is_partial => {
                Real::zero()
            }
            (Some(x), _) if x.is_one() => other.clone(),
            (_, Some(y)) if y.is_one() => self.clone(),
            _ => Real::new(Term::Product([self.clone(), other.clone()])),
        }
    }
}

impl fmt::Display for Real {
    /// The certain digits: 12 of them, or as many as the format's precision asks for.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.decimal(f.precision().unwrap_or(12)).as_deref().unwrap_or("?"))
    }
}

impl fmt::Debug for Real {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
