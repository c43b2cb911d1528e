//! One symbol, which is one entry of a matrix expression, as a polynomial over a finite field.

use itertools::{EitherOrBoth, Itertools, iproduct};
use smallvec::{SmallVec, smallvec};

use crate::exact::field::Field;

/// An unknown: an entry of the source, or a value that the [`Algebra`](super::Algebra) derives from entries.
pub type Atom = u32;

/// A product of atoms, in increasing order, each with an exponent from 1 to q − 1. The empty product is 1.
pub type Monomial = SmallVec<[(Atom, u32); 2]>;

/// A polynomial in atoms. Its terms are sorted by monomial, and no coefficient is zero. Since x^q is reduced to x, two
/// polynomials are equal exactly when they are the same function of their atoms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Poly {
    pub field: Field,
    terms: Vec<(Monomial, u32)>,
}

impl Poly {
    /// The sum of some terms, which may come in any order and may repeat a monomial.
    pub fn new(field: Field, mut terms: Vec<(Monomial, u32)>) -> Self {
        terms.sort_by(|x, y| x.0.cmp(&y.0));
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 = field.add(kept.1, later.1);
            }
            same
        });
        terms.retain(|(_, coefficient)| *coefficient != 0);
        Self { field, terms }
    }

    pub fn constant(field: Field, value: u32) -> Self {
        Self::new(field, vec![(Monomial::new(), value)])
    }

    pub fn atom(field: Field, atom: Atom) -> Self {
        Self { field, terms: vec![(smallvec![(atom, 1)], 1)] }
    }

    pub fn sum(field: Field, addends: impl IntoIterator<Item = Self>) -> Self {
        Self::new(field, addends.into_iter().flat_map(|addend| addend.terms).collect())
    }

    pub fn terms(&self) -> &[(Monomial, u32)] {
        &self.terms
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn as_constant(&self) -> Option<u32> {
        match self.terms.as_slice() {
            [] => Some(0),
            [(monomial, value)] if monomial.is_empty() => Some(*value),
            _ => None,
        }
    }

    /// The atom, if the polynomial is nothing else.
    pub fn as_atom(&self) -> Option<Atom> {
        let [(monomial, 1)] = self.terms.as_slice() else { return None };
        let [(atom, 1)] = monomial[..] else { return None };
        Some(atom)
    }

    /// Whether the polynomial has degree at most 1.
    pub fn is_affine(&self) -> bool {
        self.terms.iter().all(|(monomial, _)| matches!(monomial.as_slice(), [] | [(_, 1)]))
    }

    /// The atoms of all terms, with repeats.
    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.terms.iter().flat_map(|(monomial, _)| monomial.iter().map(|(atom, _)| *atom))
    }

    pub fn scaled(&self, factor: u32) -> Self {
        let terms = self.terms.iter().map(|(monomial, c)| (monomial.clone(), self.field.mul(*c, factor)));
        Self { field: self.field, terms: terms.filter(|(_, c)| *c != 0).collect() }
    }

    /// The polynomial without its constant term. The two carry the same information.
    pub fn without_constant(&self) -> Self {
        Self {
            field: self.field,
            terms: self.terms.iter().filter(|(monomial, _)| !monomial.is_empty()).cloned().collect(),
        }
    }

    pub fn negated(&self) -> Self {
        self.scaled(self.field.neg(1))
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::new(self.field, [self.terms.as_slice(), &other.terms].concat())
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    /// The product, fully expanded.
    pub fn times(&self, other: &Self) -> Self {
        // As x^q = x, exponents repeat with period q − 1.
        let cycle = u64::from(self.field.order() - 1);
        let product = |x: &Monomial, y: &Monomial| {
            let power = |pair: EitherOrBoth<&(Atom, u32)>| match pair {
                EitherOrBoth::Both(x, y) => (x.0, ((u64::from(x.1) + u64::from(y.1) - 1) % cycle + 1) as u32),
                EitherOrBoth::Left(power) | EitherOrBoth::Right(power) => *power,
            };
            x.iter().merge_join_by(y, |x, y| x.0.cmp(&y.0)).map(power).collect()
        };
        let terms =
            iproduct!(&self.terms, &other.terms).map(|((x, a), (y, b))| (product(x, y), self.field.mul(*a, *b)));
        Self::new(self.field, terms.collect())
    }

    /// Substitutes `image(atom)` for each atom, and expands. `None` if that would take more than `max_terms` terms.
    pub fn substitute(&self, max_terms: usize, mut image: impl FnMut(Atom) -> Self) -> Option<Self> {
        let mut terms = Vec::new();
        let mut remaining = max_terms;
        for (monomial, coefficient) in &self.terms {
            let mut term = Self::constant(self.field, *coefficient);
            for &(atom, exponent) in monomial {
                let image = image(atom);
                for _ in 0..exponent {
                    remaining = remaining.checked_sub((term.terms.len() * image.terms.len()).max(1))?;
                    term = term.times(&image);
                }
            }
            terms.extend(term.terms);
        }
        Some(Self::new(self.field, terms))
    }

    /// Replaces each atom by `rename(atom)`. Distinct atoms must stay distinct.
    pub fn renamed(&self, mut rename: impl FnMut(Atom) -> Atom) -> Self {
        let mut terms = self.terms.clone();
        for (monomial, _) in &mut terms {
            monomial.iter_mut().for_each(|(atom, _)| *atom = rename(*atom));
            monomial.sort_unstable();
        }
        Self::new(self.field, terms)
    }
}
