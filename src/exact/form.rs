//! The normal form of a real: a quotient of polynomials whose indeterminates are logarithms.
//!
//! Every step is an identity, so a form that reduces to zero proves that the value is zero. With a parameter left
//! open, it is zero wherever it is defined.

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

/// A product of indeterminates, in rising order.
pub type Product = SmallVec<[usize; 2]>;

/// A sum of products, with no zero coefficient.
#[derive(Clone, Default, PartialEq)]
pub struct Terms(pub BTreeMap<Product, Polynomial>);

#[derive(Clone)]
pub struct Form {
    pub numerator: Terms,
    pub denominator: Terms,
}

pub enum Indeterminate {
    /// ln|x|.
    Log(Polynomial),
    /// A value that is not looked into.
    Opaque(Real),
}

/// Builds forms that share their indeterminates.
pub struct Reducer {
    pub indeterminates: Vec<Indeterminate>,
    logs: FxHashMap<Polynomial, usize>,
    /// Present if sums of logarithms are kept whole, which is enough to cancel equal ones.
    whole_sums: Option<FxHashMap<Arc<LogSum<BigInt>>, usize>>,
    /// Each value is kept beside its form, so that its identity stays its own.
    done: FxHashMap<usize, (Real, Form)>,
    meter: Meter,
    /// Whether ln e^x is x, and a power is split into its factors even where they never occur apart.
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

    pub fn only(&self) -> Option<(&Product, &Polynomial)> {
        self.0.iter().exactly_one().ok()
    }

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

    /// The numerator and denominator in lowest terms, if the logarithms cancel.
    pub fn as_ratio(&self) -> Option<(Polynomial, Polynomial)> {
        let (product, below) = self.denominator.0.first_key_value()?;
        if self.is_zero() {
            return Some((Polynomial::zero(), Polynomial::one()));
        }
        let above = self.numerator.0.get(product)?;
        let (top, bottom) = (&self.numerator.0, &self.denominator.0);
        let proportional = top.keys().eq(bottom.keys())
            && top.values().zip(bottom.values()).skip(1).all(|(x, y)| x.times(below) == y.times(above));
        proportional.then(|| above.common_factor(below)).map(|common| (above.without(&common), below.without(&common)))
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

/// Those of its square, cube and fifth roots that are whole, and theirs.
fn whole_roots(n: &BigInt) -> Vec<BigInt> {
    let roots = [2, 3, 5].into_iter().map(|index| (index, n.nth_root(index)));
    let whole = roots.filter(|(index, root)| root < n && root.power(*index) == *n).map(|(_, root)| root);
    whole.flat_map(|root| whole_roots(&root).into_iter().chain([root])).collect()
}

impl Reducer {
    /// Its methods give `None` once they have done about `seconds` of work, or meet a division by zero.
    pub fn new(seconds: f64) -> Self {
        let (logs, done) = Default::default();
        let meter = Meter::new(seconds, &Run::new());
        Self { indeterminates: Vec::new(), logs, whole_sums: None, done, meter, splits_powers: false }
    }

    pub fn splitting_powers(seconds: f64) -> Self {
        Self { splits_powers: true, ..Self::new(seconds) }
    }

    /// The value of some of its terms.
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
                Some((above, _)) if above.is_zero() => return None,
                Some((above, below)) => {
                    let one = Polynomial::one();
                    self.log_sum(&LogSum::new(vec![(above, one.clone()), (below, -one.clone())], one))?
                }
                None => self.opaque(value)?,
            },
            Term::Exp(_) | Term::Max(_) | Term::Bounded(_) => self.opaque(value)?,
        };
        self.done.insert(value.identity(), (value.clone(), form.clone()));
        Some(form)
    }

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

    /// One indeterminate serves all values that are the same function of equal operands.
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
            let roots = contents.iter().flat_map(whole_roots).collect_vec();
            let simple = primitives.iter().flat_map(Polynomial::by_multiplicity).collect_vec();
            contents.extend(roots);
            primitives.extend(simple);
        }
        let integers = factor(&contents, small_primes(1 << largest.div_ceil(2).min(10)), &self.meter)?;
        let polynomials = factor(&primitives, vec![Polynomial::linear(0, 1), Polynomial::linear(-1, 1)], &self.meter)?;

        let mut expansions = FxHashMap::default();
        for (index, of_content, of_primitive) in itertools::izip!(indices, &integers.exponents, &polynomials.exponents)
        {
            let whole = of_content.iter().map(|&(i, exponent)| (integers.base[i].clone().into(), exponent));
            let open = of_primitive.iter().map(|&(i, exponent)| (polynomials.base[i].clone(), exponent));
            let mut expansion = Terms::default();
            for (factor, exponent) in whole.chain(open) {
                expansion.add(smallvec![self.log(factor)], BigInt::from(exponent).into());
            }
            expansions.insert(index, expansion);
        }
        let numerator = self.expand(&form.numerator, &expansions)?;
        let denominator = self.expand(&form.denominator, &expansions).filter(|terms| !terms.0.is_empty())?;
        Some(Form { numerator, denominator })
    }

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
