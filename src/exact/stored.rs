//! Saving a real without loss, as a list of nodes.
//!
//! Shared nodes stay shared. That matters for an enclosure, which is known to equal itself only by being the same node.

use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::interval::Interval;
use super::real::Term;
use super::{LogSum, Real};
use crate::base::error::{Error, Result};

/// No enclosure has a binary exponent beyond this.
const MAX_BINARY_EXPONENT: u64 = 1 << 22;

/// One node. An operand is the position of an earlier node. Users' saved values hold these, so every later version must
/// read them unchanged.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum StoredTerm {
    Ratio(Hexadecimal, Hexadecimal),
    /// Pairs of an argument and a coefficient, and their denominator.
    Logs(Vec<(Hexadecimal, Hexadecimal)>, Hexadecimal),
    /// Two ends, and their binary exponent.
    Between(Hexadecimal, Hexadecimal, i64),
    Sum(Vec<usize>),
    Product([usize; 2]),
    Inverse(usize),
    Ln(usize),
    Exp(usize),
    Max([usize; 2]),
}

/// An integer as hexadecimal text, which every format can hold and which converts in linear time.
#[derive(Serialize, Deserialize)]
struct Hexadecimal(String);

impl Hexadecimal {
    fn of(number: &BigInt) -> Self {
        Self(number.to_str_radix(16))
    }

    fn value(&self) -> Option<BigInt> {
        BigInt::parse_bytes(self.0.as_bytes(), 16)
    }
}

/// Some reals, and all their parts.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct StoredReals {
    nodes: Vec<StoredTerm>,
    /// The position of each node so far, by its identity. Holding the node keeps that identity from being reused.
    #[serde(skip)]
    positions: FxHashMap<usize, (Real, usize)>,
}

impl StoredReals {
    /// Adds a value, and returns its position in the result of [`Self::restore`].
    pub fn add(&mut self, value: &Real) -> Result<usize> {
        if let Some((_, position)) = self.positions.get(&value.identity()) {
            return Ok(*position);
        }
        let hex = Hexadecimal::of;
        let node = match value.kind() {
            Term::Rational(ratio) => StoredTerm::Ratio(hex(ratio.numer()), hex(ratio.denom())),
            Term::Logs(sum) => {
                StoredTerm::Logs(sum.terms.iter().map(|(x, c)| (hex(x), hex(c))).collect(), hex(&sum.denominator))
            }
            Term::Bounded(Interval { low, high, exponent }) => StoredTerm::Between(hex(low), hex(high), *exponent),
            Term::Sum(terms) => StoredTerm::Sum(terms.iter().map(|term| self.add(term)).collect::<Result<_>>()?),
            Term::Product([x, y]) => StoredTerm::Product([self.add(x)?, self.add(y)?]),
            Term::Inverse(x) => StoredTerm::Inverse(self.add(x)?),
            Term::Ln(x) => StoredTerm::Ln(self.add(x)?),
            Term::Exp(x) => StoredTerm::Exp(self.add(x)?),
            Term::Max([x, y]) => StoredTerm::Max([self.add(x)?, self.add(y)?]),
            Term::Parameter(_) | Term::SymbolicLogs(_) => {
                return Err(Error::internal("a function was stored as a number"));
            }
        };
        self.positions.insert(value.identity(), (value.clone(), self.nodes.len()));
        self.nodes.push(node);
        Ok(self.nodes.len() - 1)
    }

    /// The value of every node.
    pub fn restore(&self) -> Result<Vec<Real>> {
        let mut values = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            values.push(Real::new(node.restore(&values).ok_or_else(damaged)?));
        }
        Ok(values)
    }
}

fn damaged() -> Error {
    Error::input("this stored value is damaged")
}

impl StoredTerm {
    /// The node, with its operands taken from the `earlier` values. `None` if it is damaged.
    fn restore(&self, earlier: &[Real]) -> Option<Term> {
        let at = |position: &usize| earlier.get(*position).cloned();
        let nonzero = |number: &Hexadecimal| number.value().filter(|number| !number.is_zero());
        Some(match self {
            Self::Ratio(numerator, denominator) => Term::Rational(BigRational::new_raw(
                numerator.value()?,
                denominator.value().filter(Signed::is_positive)?,
            )),
            Self::Logs(terms, denominator) => {
                let terms = terms.iter().map(|(x, c)| nonzero(x).zip(c.value())).collect::<Option<_>>()?;
                Term::Logs(Arc::new(LogSum::new(terms, nonzero(denominator)?)))
            }
            Self::Between(low, high, exponent) => {
                let (low, high, exponent) = (low.value()?, high.value()?, *exponent);
                if low > high || exponent.unsigned_abs() > MAX_BINARY_EXPONENT {
                    return None;
                }
                Term::Bounded(Interval { low, high, exponent })
            }
            Self::Sum(terms) => Term::Sum(terms.iter().map(at).collect::<Option<_>>()?),
            Self::Product([x, y]) => Term::Product([at(x)?, at(y)?]),
            Self::Inverse(x) => Term::Inverse(at(x)?),
            Self::Ln(x) => Term::Ln(at(x)?),
            Self::Exp(x) => Term::Exp(at(x)?),
            Self::Max([x, y]) => Term::Max([at(x)?, at(y)?]),
        })
    }
}

/// Without loss, as a list of nodes whose last is the value. Later versions read it too.
///
/// ```
/// use sumrate::{Real, Source, Study};
///
/// let entropy = Study::new(Source::builtin("crossed")?).case(&[])?.eval("H(U,V,W)")?;
/// let copy: Real = serde_json::from_str(&serde_json::to_string(&entropy)?)?;
/// assert_eq!(copy.compare(&entropy), Some(std::cmp::Ordering::Equal));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl Serialize for Real {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut stored = StoredReals::default();
        stored.add(self).map_err(ser::Error::custom)?;
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Real {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let values = StoredReals::deserialize(deserializer)?.restore();
        values.and_then(|mut values| values.pop().ok_or_else(damaged)).map_err(de::Error::custom)
    }
}
