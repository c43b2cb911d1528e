//! A real as a function of its symbolic parameters: substituting values, and finding where it may be undefined.
//!
//! A *gap* is a value of the parameters at which a real is undefined, as 1/p is at p = 0.

use itertools::Itertools;
use num_rational::BigRational;
use rustc_hash::{FxHashMap, FxHashSet};

use super::real::{AtZero, Term};
use super::{Polynomial, Real};

impl Real {
    /// The indices of the symbolic parameters that the value depends on, in increasing order.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = usize> + use<> {
        let all = self.traits().parameters;
        (0..u32::BITS as usize).filter(move |index| all >> index & 1 == 1)
    }

    pub(crate) fn depends_on(&self, parameter: usize) -> bool {
        self.traits().parameters >> parameter & 1 == 1
    }

    /// The value with `x` substituted for symbolic parameter 0, or `None` if it is undefined there.
    pub(crate) fn at(&self, x: &BigRational) -> Option<Self> {
        self.with(0, &Self::rational(x.clone()))
    }

    /// The value with `point(i)` substituted for each symbolic parameter i, or `None` if it is undefined there.
    pub(crate) fn at_point(&self, point: impl Fn(usize) -> BigRational) -> Option<Self> {
        let last = self.parameters().last().unwrap_or(0);
        (0..=last).rev().try_fold(self.clone(), |value, index| value.with(index, &Self::rational(point(index))))
    }

    /// The value with a rational function substituted for one parameter, or `None` if it is then undefined.
    pub(crate) fn with(&self, parameter: usize, value: &Self) -> Option<Self> {
        let (numerator, denominator) = match value.as_rational() {
            Some(x) => (Polynomial::from(x.numer().clone()), Polynomial::from(x.denom().clone())),
            None => value.as_ratio()?,
        };
        self.rebuilt(&|part| match part.kind() {
            Term::Parameter(index) if *index == parameter => Some(Some(value.clone())),
            Term::SymbolicLogs(sum) => Some(sum.with(parameter, &numerator, &denominator)),
            _ => None,
        })
    }

    /// The value with `other` in the place of `part`, which is one of its symbolic nodes.
    pub(crate) fn replacing(&self, part: &Self, other: &Self) -> Option<Self> {
        self.rebuilt(&|node| (node.identity() == part.identity()).then(|| Some(other.clone())))
    }

    /// The value with some symbolic nodes replaced. For a node, `change` gives `None` to keep it and look at its
    /// operands, `Some(None)` if it becomes undefined, and otherwise its replacement.
    fn rebuilt(&self, change: &dyn Fn(&Self) -> Option<Option<Self>>) -> Option<Self> {
        Rebuilder { change, done: FxHashMap::default() }.rebuild(self)
    }

    /// If this is the term x·ln x, which counts as 0 at x = 0: that x.
    pub(crate) fn as_times_ln(&self) -> Option<&Self> {
        let Term::Product([x, ln]) = self.kind() else { return None };
        let Term::Ln(argument) = ln.kind() else { return None };
        (ln.traits().at_zero == AtZero::Vanishes && argument.identity() == x.identity()).then_some(x)
    }

    /// If this is a power of a symbolic base, and may have a value where the base is 0: the base and the exponent.
    pub(crate) fn as_power(&self) -> Option<[&Self; 2]> {
        let Term::Exp(power) = self.kind() else { return None };
        let Term::Product([ln, exponent]) = power.kind() else { return None };
        let Term::Ln(base) = ln.kind() else { return None };
        (ln.traits().at_zero != AtZero::Undefined).then_some([base, exponent])
    }

    /// Each distinct symbolic node of the expression, after its own operands.
    pub(crate) fn symbolic_parts(&self) -> Vec<&Self> {
        fn visit<'a>(value: &'a Real, seen: &mut FxHashSet<usize>, parts: &mut Vec<&'a Real>) {
            if value.is_symbolic() && seen.insert(value.identity()) {
                value.kind().operands().iter().for_each(|operand| visit(operand, seen, parts));
                parts.push(value);
            }
        }
        let mut parts = Vec::new();
        visit(self, &mut FxHashSet::default(), &mut parts);
        parts
    }

    /// Whether the value may be undefined at some values of the symbolic parameters.
    pub(crate) fn may_have_gaps(&self) -> bool {
        self.traits().is_partial && !self.critical_parts().iter().all(Self::is_positive_at_all_counts)
    }

    /// The same value, but undefined wherever `origin` is. Adding 0·`origin` has that effect.
    pub(crate) fn with_gaps_of(self, origin: &Self) -> Self {
        if origin.may_have_gaps() { self + origin * Self::zero() } else { self }
    }

    /// Whether the expression holds a [`Term::SymbolicLogs`], as a symbolic entropy does.
    pub(crate) fn has_entropies(&self) -> bool {
        self.symbolic_parts().iter().any(|part| matches!(part.kind(), Term::SymbolicLogs(_)))
    }

    /// A symbolic maximum that holds no other, with its two operands.
    pub(crate) fn innermost_max(&self) -> Option<(&Self, &[Self; 2])> {
        self.symbolic_parts()
            .into_iter()
            .find_map(|part| if let Term::Max(pair) = part.kind() { Some((part, pair)) } else { None })
    }

    /// Functions at whose zeros this one may have a corner or be undefined: the difference of the operands of each
    /// maximum, each divisor, and the argument of each logarithm.
    pub(crate) fn critical_parts(&self) -> Vec<Self> {
        let critical = |part: &Self| match part.kind() {
            Term::Max([x, y]) => Some(x - y),
            Term::Inverse(x) | Term::Ln(x) => Some(x.clone()),
            _ => None,
        };
        self.symbolic_parts().into_iter().filter_map(critical).collect()
    }

    /// The base of each power whose base and exponent are both symbolic. Where a base is negative, the power may still
    /// have a value, but not the one that the normal form assumes.
    pub(crate) fn symbolic_bases(&self) -> Vec<Self> {
        let base = |part: &Self| {
            let Term::Exp(power) = part.kind() else { return None };
            let Term::Product([ln, exponent]) = power.kind() else { return None };
            let Term::Ln(base) = ln.kind() else { return None };
            (base.is_symbolic() && exponent.is_symbolic()).then(|| base.clone())
        };
        self.symbolic_parts().into_iter().filter_map(base).collect()
    }
}

/// The state of [`Real::rebuilt`].
struct Rebuilder<'a> {
    change: &'a dyn Fn(&Real) -> Option<Option<Real>>,
    /// The new value of each node that has been visited, by its identity, so that shared nodes stay shared.
    done: FxHashMap<usize, Real>,
}

impl Rebuilder<'_> {
    fn rebuild(&mut self, old: &Real) -> Option<Real> {
        if let Some(value) = if old.is_symbolic() { self.done.get(&old.identity()) } else { Some(old) } {
            return Some(value.clone());
        }
        let new = match (self.change)(old) {
            Some(changed) => changed?,
            None => self.with_new_operands(old)?,
        };
        self.done.insert(old.identity(), new.clone());
        Some(new)
    }

    /// Applies the operation of `old` to its rebuilt operands. x·ln x and a power count as single operations, so that
    /// they keep their values at x = 0.
    fn with_new_operands(&mut self, old: &Real) -> Option<Real> {
        let special = old.as_times_ln().map(|x| vec![x]).or_else(|| old.as_power().map(Vec::from));
        let before = special.unwrap_or_else(|| old.kind().operands().iter().collect());
        let operands: Vec<_> = before.iter().map(|operand| self.rebuild(operand)).collect::<Option<_>>()?;
        if before.iter().map(|operand| operand.identity()).eq(operands.iter().map(Real::identity)) {
            return Some(old.clone());
        }
        match (old.kind(), &operands[..]) {
            (Term::Sum(_), _) => Some(Real::sum(operands)),
            (Term::Product(_), [x]) => x.times_ln().ok(),
            (Term::Exp(_), [base, exponent]) => base.pow(exponent).ok(),
            (Term::Inverse(_), [x]) => Real::integer(1).divide(x).ok(),
            (Term::Ln(_), [x]) => x.ln().ok(),
            (Term::Exp(_), [x]) => x.exp().ok(),
            (Term::Max(_), [x, y]) => Some(x.max(y)),
            _ => operands.into_iter().tree_reduce(|x, y| x * y),
        }
    }
}
