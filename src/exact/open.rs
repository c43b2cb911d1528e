//! A real as a function of the open parameter: its value at a point, and the parts that decide where it has one.

use num_rational::BigRational;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Real;
use super::real::Term;

impl Real {
    /// The value with `x` put for the open parameter, or `None` where it is not defined.
    pub(crate) fn at(&self, x: &BigRational) -> Option<Self> {
        self.substitute(x, &mut FxHashMap::default())
    }

    fn substitute(&self, x: &BigRational, done: &mut FxHashMap<usize, Self>) -> Option<Self> {
        if let Some(value) = if self.is_open() { done.get(&self.identity()) } else { Some(self) } {
            return Some(value.clone());
        }
        let operands: Vec<_> =
            self.kind().operands().iter().map(|term| term.substitute(x, done)).collect::<Option<_>>()?;
        let value = match self.kind() {
            Term::OpenLogs(sum) => Self::logs(sum.at(x)?),
            Term::Sum(_) => Self::sum(operands),
            Term::Product(_) => &operands[0] * &operands[1],
            Term::Inverse(_) => Self::integer(1).divide(&operands[0]).ok()?,
            Term::Ln(_) => operands[0].ln().ok()?,
            Term::Exp(_) => operands[0].exp().ok()?,
            Term::Max(_) => operands[0].max(&operands[1]),
            _ => Self::rational(x.clone()),
        };
        done.insert(self.identity(), value.clone());
        Some(value)
    }

    /// Each distinct part that depends on the open parameter.
    fn open_terms(&self) -> Vec<&Term> {
        let (mut seen, mut pending, mut terms) = (FxHashSet::default(), vec![self], Vec::new());
        while let Some(value) = pending.pop() {
            if value.is_open() && seen.insert(value.identity()) {
                pending.extend(value.kind().operands());
                terms.push(value.kind());
            }
        }
        terms
    }

    /// Functions of the open parameter at whose zeros this one may bend or stop being defined: the differences within
    /// its maxima, its divisors, and the arguments of its logarithms.
    pub(crate) fn critical_parts(&self) -> Vec<Self> {
        let part = |term: &Term| match term {
            Term::Max([x, y]) => Some(x - y),
            Term::Inverse(x) | Term::Ln(x) => Some(x.clone()),
            _ => None,
        };
        self.open_terms().into_iter().filter_map(part).collect()
    }

    /// The bases of its powers with a varying exponent. Where one is negative, the power may still have a value, which
    /// is not the one that the normal form sees.
    pub(crate) fn open_bases(&self) -> Vec<Self> {
        let base = |term: &Term| {
            let Term::Exp(power) = term else { return None };
            let Term::Product([ln, exponent]) = power.kind() else { return None };
            let Term::Ln(base) = ln.kind() else { return None };
            (base.is_open() && exponent.is_open()).then(|| base.clone())
        };
        self.open_terms().into_iter().filter_map(base).collect()
    }
}
