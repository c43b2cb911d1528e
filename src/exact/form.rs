//! The normal form of a real, which proves equalities such as ln 6 − ln 2 = ln 3.
//!
//! A [`Form`] is a quotient of two polynomials in *indeterminates*. Each indeterminate stands for a logarithm, or for
//! an opaque value such as an exponential. The coefficients are integer polynomials in the symbolic parameters. A real
//! is brought to its normal form in two steps:
//!
//! 1. [`Reducer::form`] multiplies the expression out, and brings it to one denominator.
//! 2. [`Reducer::over_coprime_base`] factors the arguments of all logarithms over a pairwise coprime base b_1, …, b_k,
//!    and replaces each ln(b_1^e_1 ⋯ b_k^e_k) by Σ e_i·ln b_i.
//!
//! Every step is an identity, so a numerator of zero proves that the value is zero wherever it is defined. Conversely,
//! the logarithms of pairwise coprime integers above 1 are linearly independent over the rationals, by unique
//! factorization. So a sum of logarithms that is zero always reduces to zero, although no prime has to be found. For
//! products of logarithms and for opaque values, a form that is not zero proves nothing, and the caller goes on to
//! enclosures.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::coprime::{factor, small_primes};
use super::real::Term;
use super::{LogSum, Polynomial, Real, Weight};
use crate::base::meter::Meter;
use crate::base::run::Run;

/// A product of indeterminates, as their indices in increasing order. A power repeats its index.
pub type Product = SmallVec<[usize; 2]>;

/// A polynomial in indeterminates: the coefficient of each product. No coefficient is zero.
#[derive(Clone, Default, PartialEq)]
pub struct Terms(pub BTreeMap<Product, Polynomial>);

/// A quotient of two polynomials in the indeterminates of one [`Reducer`]. It need not be in lowest terms.
#[derive(Clone)]
pub struct Form {
    pub numerator: Terms,
    pub denominator: Terms,
}

pub enum Indeterminate {
    /// ln|x|.
    Log(Polynomial),
    /// A value that is treated as an unknown: an exponential, a maximum, an enclosure, a logarithm of anything but a
    /// ratio of polynomials, or a sum of logarithms that is kept whole.
    Opaque(Real),
}

/// Brings reals to forms that share their indeterminates, within a limit on the work.
pub struct Reducer {
    pub indeterminates: Vec<Indeterminate>,
    /// The indeterminate of the logarithm of each argument.
    logs: FxHashMap<Polynomial, usize>,
    /// If each sum of logarithms is to be a single indeterminate: those indeterminates.
    whole_sums: Option<FxHashMap<Arc<LogSum<BigInt>>, usize>>,
    /// The form of each node so far, by its identity. Holding the node keeps that identity from being reused.
    done: FxHashMap<usize, (Real, Form)>,
    meter: Meter,
    /// Whether to use ln e^x = x, and to put the roots of perfect powers into the base, so that ln 4 becomes 2·ln 2
    /// even where ln 2 does not occur.
    splits_powers: bool,
}

impl Terms {
    pub fn single(product: Product, coefficient: Polynomial) -> Self {
        let mut terms = Self::default();
        terms.add(product, coefficient);
        terms
    }

    pub fn constant(coefficient: Polynomial) -> Self {
        Self::single(Product::new(), coefficient)
    }

    /// Adds one term.
    pub fn add(&mut self, product: Product, coefficient: Polynomial) {
        match self.0.entry(product) {
            Entry::Occupied(mut entry) => {
                *entry.get_mut() += &coefficient;
                if entry.get().is_zero() {
                    entry.remove();
                }
            }
            Entry::Vacant(entry) if !coefficient.is_zero() => drop(entry.insert(coefficient)),
            Entry::Vacant(_) => {}
        }
    }

    /// The term, if there is exactly one.
    pub fn only(&self) -> Option<(&Product, &Polynomial)> {
        self.0.iter().exactly_one().ok()
    }

    /// The size in machine words, for estimates of work.
    fn words(&self) -> f64 {
        self.0.iter().map(|(product, coefficient)| coefficient.words() + product.len() as f64).sum()
    }
}

impl Form {
    fn whole(numerator: Terms) -> Self {
        Self { numerator, denominator: Terms::constant(Polynomial::one()) }
    }

    fn indeterminate(index: usize) -> Self {
        Self::whole(Terms::single(smallvec![index], Polynomial::one()))
    }

    pub fn is_zero(&self) -> bool {
        self.numerator.0.is_empty()
    }

    /// The value as a quotient of polynomials in the parameters, in lowest terms. That is possible if the numerator is a
    /// multiple of the denominator, so that all indeterminates cancel.
    pub fn as_ratio(&self) -> Option<(Polynomial, Polynomial)> {
        let (numerator, denominator) = (&self.numerator.0, &self.denominator.0);
        let (product, divisor) = denominator.first_key_value()?;
        if self.is_zero() {
            return Some((Polynomial::zero(), Polynomial::one()));
        }
        let dividend = numerator.get(product)?;
        let is_proportional = numerator.keys().eq(denominator.keys())
            && numerator.values().zip(denominator.values()).skip(1).all(|(x, y)| x.times(divisor) == y.times(dividend));
        if !is_proportional {
            return None;
        }
        let common = dividend.common_factor(divisor);
        Some((dividend.without(&common), divisor.without(&common)))
    }
}

/// The factors that two products share, each as often as both have it.
pub fn shared_factors(x: &Product, y: &Product) -> Product {
    let pairs = x.iter().merge_join_by(y, Ord::cmp);
    pairs.filter_map(|pair| pair.both().map(|(&factor, _)| factor)).collect()
}

/// The parts of two products that they do not share.
pub fn unshared(x: &Product, y: &Product) -> (Product, Product) {
    let (mut only_x, mut only_y) = (Product::new(), y.clone());
    for factor in x {
        match only_y.iter().position(|other| other == factor) {
            Some(index) => drop(only_y.remove(index)),
            None => only_x.push(*factor),
        }
    }
    (only_x, only_y)
}

/// The square, cube and fifth roots of `n` that are integers, and likewise the roots of those.
fn exact_roots(n: &BigInt) -> Vec<BigInt> {
    let roots = [2, 3, 5].into_iter().map(|index| (index, n.nth_root(index)));
    let whole = roots.filter(|(index, root)| root < n && root.power(*index) == *n).map(|(_, root)| root);
    whole.flat_map(|root| exact_roots(&root).into_iter().chain([root])).collect()
}

impl Reducer {
    /// A reducer whose methods give `None` once they have done about `seconds` of work, or if they meet a division by
    /// zero.
    pub fn new(seconds: f64) -> Self {
        let (logs, done) = Default::default();
        let meter = Meter::new(seconds, &Run::new());
        Self { indeterminates: Vec::new(), logs, whole_sums: None, done, meter, splits_powers: false }
    }

    /// A reducer for the exponents of powers. See [`Self::splits_powers`].
    pub fn splitting_powers(seconds: f64) -> Self {
        Self { splits_powers: true, ..Self::new(seconds) }
    }

    /// The value of a polynomial in this reducer's indeterminates.
    pub fn real(&self, terms: &Terms) -> Real {
        let one = Polynomial::one;
        let factor = |&index: &usize| match &self.indeterminates[index] {
            Indeterminate::Log(argument) => match argument.constant() {
                Some(constant) => Real::ln_integer(constant.abs()),
                None => Real::symbolic_logs(LogSum::new(vec![(argument.clone(), one())], one())),
            },
            Indeterminate::Opaque(value) => value.clone(),
        };
        let term = |(product, coefficient): (&Product, &Polynomial)| {
            product.iter().map(factor).fold(coefficient.to_real(), |x, y| x * y)
        };
        Real::sum(terms.0.iter().map(term))
    }

    /// A reducer that does not look into sums of logarithms. That is far cheaper for long sums, and enough to cancel
    /// equal ones.
    pub fn keeping_sums_whole(seconds: f64) -> Self {
        Self { whole_sums: Some(FxHashMap::default()), ..Self::new(seconds) }
    }

    /// The form over pairwise coprime logarithms.
    pub fn normal_form(&mut self, value: &Real) -> Option<Form> {
        let form = self.form(value)?;
        if form.is_zero() { Some(form) } else { self.over_coprime_base(&form) }
    }

    /// The form before any logarithm is factored.
    pub fn form(&mut self, value: &Real) -> Option<Form> {
        if let Some((_, form)) = self.done.get(&value.identity()) {
            return Some(form.clone());
        }
        let form = match value.kind() {
            Term::Rational(x) => Form {
                numerator: Terms::constant(x.numer().clone().into()),
                denominator: Terms::constant(x.denom().clone().into()),
            },
            Term::Parameter(index) => Form::whole(Terms::constant(Polynomial::parameter(*index))),
            Term::Logs(sum) => match &mut self.whole_sums {
                Some(sums) => Form::indeterminate(*sums.entry(sum.clone()).or_insert_with(|| {
                    self.indeterminates.push(Indeterminate::Opaque(value.clone()));
                    self.indeterminates.len() - 1
                })),
                None => self.log_sum(sum)?,
            },
            Term::SymbolicLogs(sum) => self.log_sum(sum)?,
            Term::Sum(terms) => terms.iter().try_fold(Form::whole(Terms::default()), |sum, term| {
                let term = self.form(term)?;
                self.add(&sum, &term)
            })?,
            Term::Product([x, y]) => {
                let (x, y) = (self.form(x)?, self.form(y)?);
                let numerator = self.multiply(&x.numerator, &y.numerator)?;
                Form { numerator, denominator: self.multiply(&x.denominator, &y.denominator)? }
            }
            Term::Inverse(x) => {
                let x = self.normal_form(x).filter(|x| !x.is_zero())?;
                Form { numerator: x.denominator, denominator: x.numerator }
            }
            Term::Ln(x) if self.splits_powers && matches!(x.kind(), Term::Exp(_)) => {
                self.form(&x.kind().operands()[0])?
            }
            Term::Ln(x) => match self.normal_form(x)?.as_ratio() {
                Some((numerator_part, _)) if numerator_part.is_zero() => return None,
                Some((numerator_part, denominator_part)) => {
                    let one = Polynomial::one();
                    self.log_sum(&LogSum::new(
                        vec![(numerator_part, one.clone()), (denominator_part, -one.clone())],
                        one,
                    ))?
                }
                None => self.opaque(value)?,
            },
            Term::Exp(_) | Term::Max(_) | Term::Bounded(_) => self.opaque(value)?,
        };
        self.done.insert(value.identity(), (value.clone(), form.clone()));
        Some(form)
    }

    /// The indeterminate for ln|`argument`|.
    fn log(&mut self, argument: Polynomial) -> usize {
        *self.logs.entry(argument).or_insert_with_key(|argument| {
            self.indeterminates.push(Indeterminate::Log(argument.clone()));
            self.indeterminates.len() - 1
        })
    }

    fn log_sum<W: Weight + Into<Polynomial>>(&mut self, sum: &LogSum<W>) -> Option<Form> {
        self.meter.charge_nanos(sum.terms.len() as f64 * (1000.0 + 10.0 * sum.denominator.words())).ok()?;
        let mut numerator = Terms::default();
        for (argument, coefficient) in &sum.terms {
            numerator.add(smallvec![self.log(argument.clone().into())], coefficient.clone().into());
        }
        Some(Form { numerator, denominator: Terms::constant(sum.denominator.clone().into()) })
    }

    /// The indeterminate for an opaque value. All values that are the same function of equal operands share one.
    fn opaque(&mut self, value: &Real) -> Option<Form> {
        // The operands go first, so that comparing them below never meets a value that is still being registered.
        value.kind().operands().iter().try_for_each(|operand| self.form(operand).map(drop))?;
        for index in 0..self.indeterminates.len() {
            let Indeterminate::Opaque(known) = &self.indeterminates[index] else { continue };
            let known = known.clone();
            let same = match (value.kind(), known.kind()) {
                (Term::Ln(x), Term::Ln(y)) | (Term::Exp(x), Term::Exp(y)) => self.equal(x, y)?,
                (Term::Max([a, b]), Term::Max([c, d])) => {
                    self.equal(a, c)? && self.equal(b, d)? || self.equal(a, d)? && self.equal(b, c)?
                }
                _ => false,
            };
            if same {
                return Some(Form::indeterminate(index));
            }
        }
        self.indeterminates.push(Indeterminate::Opaque(value.clone()));
        Some(Form::indeterminate(self.indeterminates.len() - 1))
    }

    fn equal(&mut self, x: &Real, y: &Real) -> Option<bool> {
        Some(self.normal_form(&(x - y))?.is_zero())
    }

    pub fn multiply(&mut self, x: &Terms, y: &Terms) -> Option<Terms> {
        self.meter.charge_nanos(300.0 * (x.0.len() * y.0.len()) as f64 + 2.0 * x.words() * y.words()).ok()?;
        let mut product = Terms::default();
        for ((left, a), (right, b)) in iproduct!(&x.0, &y.0) {
            product.add(left.iter().merge(right).copied().collect(), a.times(b));
        }
        Some(product)
    }

    /// The sum of two forms. `for_x` and `for_y` are the factors that bring them to one denominator.
    fn add(&mut self, x: &Form, y: &Form) -> Option<Form> {
        let (for_x, for_y) = match (x.denominator.only(), y.denominator.only()) {
            (Some((left, a)), Some((right, b))) => {
                self.meter.charge_nanos(10.0 * a.words() * b.words()).ok()?;
                let ((only_left, only_right), common) = (unshared(left, right), a.common_factor(b));
                (Terms::single(only_right, b.without(&common)), Terms::single(only_left, a.without(&common)))
            }
            _ if x.denominator == y.denominator => (Terms::constant(One::one()), Terms::constant(One::one())),
            _ => (y.denominator.clone(), x.denominator.clone()),
        };
        let mut numerator = self.multiply(&x.numerator, &for_x)?;
        for (product, coefficient) in self.multiply(&y.numerator, &for_y)?.0 {
            numerator.add(product, coefficient);
        }
        Some(Form { numerator, denominator: self.multiply(&x.denominator, &for_x)? })
    }

    /// Rewrites each logarithm of a form as a sum of logarithms of pairwise coprime factors. An argument is split into
    /// its integer content and its primitive polynomial, and the two kinds are factored apart.
    pub fn over_coprime_base(&mut self, form: &Form) -> Option<Form> {
        let used = form.numerator.0.keys().chain(form.denominator.0.keys()).flatten().copied().sorted().dedup();
        let (indices, mut contents, mut primitives): (Vec<_>, Vec<_>, Vec<_>) = used
            .filter_map(|index| {
                let Indeterminate::Log(argument) = &self.indeterminates[index] else { return None };
                let (content, primitive) = argument.split_content();
                Some((index, content.abs(), primitive))
            })
            .multiunzip();
        let largest = contents.iter().map(BigInt::bits).max().unwrap_or(0);
        if self.splits_powers {
            self.meter
                .charge_nanos(primitives.iter().map(|primitive| 1e4 + 100.0 * primitive.words().powi(2)).sum())
                .ok()?;
            let roots = contents.iter().flat_map(exact_roots).collect_vec();
            let simple = primitives.iter().flat_map(Polynomial::by_multiplicity).collect_vec();
            contents.extend(roots);
            primitives.extend(simple);
        }
        // Small primes go into the base first, and so do p and p − 1 for the first parameter p, since they make
        // formulas readable.
        let integers = factor(&contents, small_primes(1 << largest.div_ceil(2).min(10)), &self.meter)?;
        let polynomials = factor(&primitives, vec![Polynomial::linear(0, 1), Polynomial::linear(-1, 1)], &self.meter)?;

        let mut expansions = FxHashMap::default();
        for (index, of_content, of_primitive) in itertools::izip!(indices, &integers.exponents, &polynomials.exponents)
        {
            let whole = of_content.iter().map(|&(i, exponent)| (integers.base[i].clone().into(), exponent));
            let symbolic = of_primitive.iter().map(|&(i, exponent)| (polynomials.base[i].clone(), exponent));
            let mut expansion = Terms::default();
            for (factor, exponent) in whole.chain(symbolic) {
                expansion.add(smallvec![self.log(factor)], BigInt::from(exponent).into());
            }
            expansions.insert(index, expansion);
        }
        let numerator = self.expand(&form.numerator, &expansions)?;
        let denominator = self.expand(&form.denominator, &expansions).filter(|terms| !terms.0.is_empty())?;
        Some(Form { numerator, denominator })
    }

    /// Substitutes its expansion for each indeterminate that has one, and multiplies out.
    fn expand(&mut self, terms: &Terms, expansions: &FxHashMap<usize, Terms>) -> Option<Terms> {
        let mut sum = Terms::default();
        for (product, coefficient) in &terms.0 {
            let kept = product.iter().copied().filter(|index| !expansions.contains_key(index)).collect();
            let start = Terms::single(kept, coefficient.clone());
            let mut factors = product.iter().filter_map(|index| expansions.get(index));
            for (product, coefficient) in factors.try_fold(start, |term, factor| self.multiply(&term, factor))?.0 {
                sum.add(product, coefficient);
            }
        }
        Some(sum)
    }
}
