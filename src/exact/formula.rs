//! Writing a real as a formula for people.
//!
//! The formula is the normal form, tidied in ways that keep its value: groups of logarithms become binary entropies
//! h(x), a quotient of logarithms becomes one with a base, and coefficients are factored. Where there is a choice, the
//! shorter text wins.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::coprime::strip;
use super::form::{Form, Indeterminate, Product, Reducer, Terms, shared_factors, unshared};
use super::notation::Tree;
use super::real::Term;
use super::{Notation, ParameterRange, Polynomial, Real, Weight, quotient};
use crate::base::meter::Meter;
use crate::base::run::Run;

/// The longest text for SymPy. It reads no integer of over 4300 digits, and overflows its stack on a long sum.
const MAX_TEXT_LENGTH: usize = 4000;

/// A real as a formula.
#[derive(Clone)]
pub struct ClosedForm(Tree);

impl ClosedForm {
    pub fn write(&self, notation: Notation) -> String {
        self.0.write(notation)
    }

    /// The text for SymPy, unless that is too long.
    pub fn for_sympy(&self) -> Option<String> {
        Some(self.write(Notation::SymPy)).filter(|text| text.len() <= MAX_TEXT_LENGTH)
    }
}

impl Real {
    /// The exact value as text that SymPy reads, such as `2 - 3/4*log(3, 2)`. `None` where only an enclosure is
    /// known, or where the text would be too long to use.
    pub fn exact(&self) -> Option<String> {
        self.short_formula()?.for_sympy()
    }

    /// The formula of a value that is not symbolic, if it is quickly found and short enough to use.
    pub(crate) fn short_formula(&self) -> Option<ClosedForm> {
        let formula = self
            .formula("", (&BigRational::zero(), &BigRational::one()), None, 0.05)
            .filter(|formula| formula.for_sympy().is_some());
        formula.or_else(|| self.sign()?.is_eq().then_some(ClosedForm(Tree::Integer(BigInt::ZERO))))
    }

    /// The value as a function of the symbolic parameter `name`, valid between the two `ends`. The logarithms in `h`
    /// have the base `unit`, or are natural. `None` if the value holds an enclosure, or takes more than about `seconds`
    /// of work.
    pub(crate) fn formula(
        &self,
        name: &str,
        ends: (&BigRational, &BigRational),
        unit: Option<u32>,
        seconds: f64,
    ) -> Option<ClosedForm> {
        let range = ParameterRange { low: ends.0.clone(), high: Some(ends.1.clone()), is_closed: true };
        self.formula_in(&[(name, range)], unit, seconds)
    }

    /// [`Self::formula`] for any number of symbolic parameters, which are listed by index with their names and ranges.
    /// It is also `None` if the value depends on a parameter that is not listed.
    pub(crate) fn formula_in(
        &self,
        parameters: &[(&str, ParameterRange)],
        unit: Option<u32>,
        seconds: f64,
    ) -> Option<ClosedForm> {
        let mut reducer = Reducer::new(seconds);
        let form = reducer.normal_form(self)?;
        // Tidying takes a gcd for each coefficient.
        let tidying: f64 = form.numerator.0.values().map(|coefficient| 5e-6 + 2e-8 * coefficient.words().powi(2)).sum();
        let mut coefficients = form.numerator.0.values().chain(form.denominator.0.values());
        if tidying > seconds || coefficients.any(|coefficient| coefficient.parameters() >> parameters.len() != 0) {
            return None;
        }
        // The factors that coefficients most often have: p, and for a bounded range 1 − p and 1 − 2p.
        let mut factors = Vec::new();
        for (index, (_, range)) in parameters.iter().enumerate().rev() {
            let parameter = Polynomial::parameter(index);
            factors.push(parameter.clone());
            if range.high.is_some() {
                factors.extend([1, 2].map(|slope| Polynomial::one().minus(&parameter.scaled(slope))));
            }
        }
        let indeterminates = &reducer.indeterminates;
        Writer { indeterminates, parameters, unit, seconds, factors }.form(&form).map(ClosedForm)
    }
}

/// Turns one normal form into a tree. The first four fields are as in [`Real::formula_in`].
struct Writer<'a> {
    indeterminates: &'a [Indeterminate],
    parameters: &'a [(&'a str, ParameterRange)],
    unit: Option<u32>,
    seconds: f64,
    /// Polynomials that coefficients are factored by.
    factors: Vec<Polynomial>,
}

/// A quotient of polynomials.
type Ratio = (Polynomial, Polynomial);

impl<'a> Writer<'a> {
    /// If an indeterminate is a logarithm, its argument.
    fn argument(&self, index: usize) -> Option<&'a Polynomial> {
        if let Indeterminate::Log(argument) = &self.indeterminates[index] { Some(argument) } else { None }
    }

    /// The polynomial or its negative, whichever is positive in the middle of the ranges.
    fn positive(&self, polynomial: &Polynomial) -> Polynomial {
        let middles = self.parameters.iter().map(|(_, range)| range.sample(&super::fraction(1, 2))).collect_vec();
        let negative = polynomial.value(&|index| &middles[index.min(middles.len() - 1)]).is_negative();
        if negative { -polynomial.clone() } else { polynomial.clone() }
    }

    /// The tree of a whole form.
    fn form(&mut self, form: &Form) -> Option<Tree> {
        if let Some((numerator, denominator)) = form.as_ratio() {
            return Some(self.ratio(&numerator, &denominator));
        }
        let arguments = form.numerator.0.keys().flatten().unique().filter_map(|&index| self.argument(index));
        let known = arguments.filter(|argument| (1..=8).contains(&argument.degree())).map(|f| self.positive(f));
        self.factors = self.factors.iter().cloned().chain(known.take(16)).unique().collect();
        let Some((denominator_logs, denominator)) = form.denominator.only() else {
            let products = form.numerator.0.keys().chain(form.denominator.0.keys()).cloned();
            let shared_logs = products.reduce(|x, y| shared_factors(&x, &y)).unwrap_or_default();
            let shared = form.numerator.0.values().chain(form.denominator.0.values());
            let common = shared.fold(Polynomial::zero(), |common, coefficient| common.common_factor(coefficient));
            let [numerator, denominator] =
                [&form.numerator, &form.denominator].map(|terms| self.terms(terms, &shared_logs, &common));
            return Some(numerator?.over(denominator?));
        };
        let mut rest = form.numerator.clone();
        let mut parts = Vec::new();
        if let Some(scale) = self.unit_scale(form, denominator_logs) {
            let logs = rest.0.keys().flatten().copied().filter_map(|index| Some((index, self.argument(index)?)));
            let logs: BTreeMap<_, _> = logs.collect();
            for (&index, _) in logs.iter().filter(|(_, f)| f.degree() > 0).sorted_by_key(|(_, f)| f.degree()).rev() {
                parts.extend(self.collect_entropy(&mut rest, denominator, index, &logs, &scale));
            }
        }
        parts.reverse();
        parts.push((false, self.terms(&rest, denominator_logs, denominator)?));
        Some(Tree::sum(parts))
    }

    /// The nats in one unit, divided by the logarithms in the form's denominator. It is `None` unless that is rational
    /// and the numerator is linear in logarithms, as both are needed to write some of those as `h`.
    fn unit_scale(&self, form: &Form, denominator_logs: &Product) -> Option<BigRational> {
        let depends_on_a_size = |index: usize| match &self.indeterminates[index] {
            Indeterminate::Opaque(value) => value.parameters().any(|parameter| self.is_a_size(parameter)),
            Indeterminate::Log(_) => false,
        };
        // A power such as (1 − p)^m counts as a coefficient.
        let is_linear = |product: &Product| product.iter().filter(|&&index| !depends_on_a_size(index)).count() <= 1;
        if !form.numerator.0.keys().all(is_linear) {
            return None;
        }
        match (self.unit, &denominator_logs[..]) {
            (None, []) => Some(BigRational::one()),
            (Some(unit), &[index]) => {
                Real::ln_integer(unit).over(&Real::ln_integer(self.argument(index)?.constant()?)).to_rational()
            }
            _ => None,
        }
    }

    /// Tries to take a multiple of h(f/k) out of `terms / denominator`, where f is the argument of the logarithm
    /// `index`, and returns that multiple with its sign.
    ///
    /// The multiple is chosen so that ln f cancels. The constant k is tried among f(0), f(1) and their doubles. It is
    /// accepted if f and k − f stay positive, both factor over the `logs` of the form, and the remaining terms get
    /// smaller. `scale` is the [`Self::unit_scale`].
    fn collect_entropy(
        &self,
        terms: &mut Terms,
        denominator: &Polynomial,
        index: usize,
        logs: &BTreeMap<usize, &Polynomial>,
        scale: &BigRational,
    ) -> Option<(bool, Tree)> {
        let f = self.positive(logs[&index]);
        let weight = -terms.0.get(&Product::from_slice(&[index]))?.divide(&f)?;
        let (indices, factors): (Vec<usize>, Vec<Polynomial>) = logs.iter().map(|(&i, &f)| (i, f.clone())).unzip();
        let exponents = |of: &Polynomial| {
            let (unit, exponents) = strip(of.clone(), &factors, &Meter::new(f64::INFINITY, &Run::new()))?;
            unit.constant()?.abs().is_one().then_some(exponents)
        };
        let at_ends = [BigRational::zero(), BigRational::one()].map(|end| f.at(&end).to_integer());
        let scales = at_ends.into_iter().flat_map(|value| [value.clone(), value * 2]).filter(Signed::is_positive);
        scales.map(Polynomial::from).unique().find_map(|k| {
            // k·h(f/k) = k·ln k − f·ln f − g·ln g, where g = k − f.
            let g = k.minus(&f);
            if g != self.positive(&g) || !self.keeps_its_sign(&f) || !self.keeps_its_sign(&g) {
                return None;
            }
            let mut remaining = terms.clone();
            for (argument, coefficient) in [(&k, -k.clone()), (&f, f.clone()), (&g, g.clone())] {
                for (factor, exponent) in exponents(argument)? {
                    remaining.add(
                        Product::from_slice(&[indices[factor]]),
                        coefficient.times(&weight).scaled(exponent.into()),
                    );
                }
            }
            let size = |terms: &Terms| terms.0.values().map(|coefficient| coefficient.degree() + 1).sum::<usize>();
            if size(&remaining) >= size(terms) {
                return None;
            }
            *terms = remaining;
            let x = [&g, &f].map(|numerator| self.ratio(numerator, &k)).into_iter().min_by_key(length)?;
            let (minus, multiple) = self.signed_ratio(&(
                weight.times(&k).times(&scale.numer().clone().into()),
                denominator.times(&scale.denom().clone().into()),
            ));
            let base = self.unit.map(|unit| Tree::Integer(unit.into()));
            Some((minus, Tree::product([multiple, Tree::Call("h", std::iter::once(x).chain(base).collect())])))
        })
    }

    /// Whether a polynomial is shown to have no root inside the ranges, by Descartes' rule of signs.
    fn keeps_its_sign(&self, polynomial: &Polynomial) -> bool {
        if let (0 | 1, ParameterRange { low, high: Some(high), .. }) = (polynomial.parameters(), &self.parameters[0].1)
        {
            return polynomial.has_no_root_between(low, high, 6);
        }
        let on_axis = |mapped: Polynomial, (index, (_, range)): (usize, &(&str, ParameterRange))| {
            mapped.on_positive_axis(index, &range.low, range.high.as_ref(), mapped.degree_in(index))
        };
        let mapped = self.parameters.iter().enumerate().fold(polynomial.clone(), on_axis);
        mapped.integers().filter(|c| !c.is_zero()).map(Signed::is_positive).all_equal()
    }

    /// The tree of `terms / (denominator_logs · denominator)`. A logarithm in the denominator becomes the base of one
    /// in the numerator.
    fn terms(&self, terms: &Terms, denominator_logs: &Product, denominator: &Polynomial) -> Option<Tree> {
        let size = |index: &usize| self.argument(*index).map(|argument| (argument.degree(), self.positive(argument)));
        let split = terms.0.iter().map(|(product, coefficient)| (unshared(product, denominator_logs), coefficient));
        let mut parts = Vec::new();
        for ((upper, lower), coefficient) in
            split.sorted_by_cached_key(|((upper, _), _)| upper.iter().map(size).collect_vec())
        {
            let (minus, multiple) = self.signed_ratio(&(coefficient.clone(), denominator.clone()));
            let (mut factors, mut lower) = (vec![multiple], lower.into_iter().peekable());
            for index in upper {
                let base = lower.next_if(|&base| self.argument(index).and(self.argument(base)).is_some());
                factors.push(self.indeterminate(index, base)?);
            }
            let divisors: Vec<_> = lower.map(|index| self.indeterminate(index, None)).collect::<Option<_>>()?;
            parts.push((minus, Tree::product(factors).over(Tree::product(divisors))));
        }
        Some(Tree::sum(parts))
    }

    /// The tree of one indeterminate. For a logarithm, `base` is the logarithm that it is divided by.
    fn indeterminate(&self, index: usize, base: Option<usize>) -> Option<Tree> {
        let inner =
            |value: &Real| value.formula_in(self.parameters, self.unit, self.seconds / 4.0).map(|formula| formula.0);
        let magnitude = |argument: &Polynomial| {
            let tree = self.expanded(&self.positive(argument));
            if self.keeps_its_sign(argument) { tree } else { Tree::Call("abs", vec![tree]) }
        };
        Some(match &self.indeterminates[index] {
            Indeterminate::Log(argument) => Tree::Call(
                "log",
                std::iter::once(argument).chain(base.and_then(|i| self.argument(i))).map(magnitude).collect(),
            ),
            Indeterminate::Opaque(value) => match value.kind() {
                Term::Ln(x) => Tree::Call("log", vec![inner(x)?]),
                Term::Exp(x) => match (self.as_power(x), value.as_power()) {
                    (Some(power), _) => power,
                    // Unlike e to a logarithm, this keeps its value where the base is 0.
                    (None, Some([base, exponent])) => Tree::Raised(Box::new([inner(base)?, inner(exponent)?])),
                    (None, None) => Tree::Call("exp", vec![inner(x)?]),
                },
                Term::Max([x, y]) => Tree::Call("max", vec![inner(x)?, inner(y)?]),
                _ => return None,
            },
        })
    }

    /// Whether a parameter is a size such as m, which is known by its unbounded range.
    fn is_a_size(&self, parameter: usize) -> bool {
        self.parameters.get(parameter).is_some_and(|(_, range)| range.high.is_none())
    }

    /// e^`exponent` as a power such as (1 − p)^m, if the exponent is a function of a size times a sum of logarithms.
    fn as_power(&self, exponent: &Real) -> Option<Tree> {
        let mut reducer = Reducer::splitting_powers(self.seconds / 4.0);
        let Form { numerator, denominator } = reducer.normal_form(exponent)?;
        let (_, denominator) = denominator.only().filter(|(logs, _)| logs.is_empty())?;
        let common =
            numerator.0.values().fold(Polynomial::zero(), |common, coefficient| common.common_factor(coefficient));
        if !common.to_real().parameters().any(|index| self.is_a_size(index)) {
            return None;
        }
        // `sides` collects the numerator and the denominator of the base.
        let (common, mut sides) = (self.positive(&common), [Polynomial::one(), Polynomial::one()]);
        for (product, coefficient) in &numerator.0 {
            let Indeterminate::Log(base) = &reducer.indeterminates[*product.iter().exactly_one().ok()?] else {
                return None;
            };
            let times = i16::try_from(coefficient.without(&common).constant()?).ok()?;
            if !self.keeps_its_sign(base) {
                return None;
            }
            let side = &mut sides[usize::from(times < 0)];
            *side = side.times(&self.positive(base).power(times.unsigned_abs().into()));
        }
        Some(Tree::Raised(Box::new([self.ratio(&sides[0], &sides[1]), self.ratio(&common, denominator)])))
    }

    fn ratio(&self, numerator: &Polynomial, denominator: &Polynomial) -> Tree {
        Tree::sum([self.signed_ratio(&(numerator.clone(), denominator.clone()))])
    }

    /// The shortest text of a quotient of polynomials, with whether a minus sign goes before it.
    fn signed_ratio(&self, (numerator, denominator): &Ratio) -> (bool, Tree) {
        if numerator.is_zero() {
            return Tree::signed(&BigInt::zero());
        }
        let common = numerator.common_factor(denominator);
        let (numerator, denominator) = (numerator.without(&common), denominator.without(&common));
        let mut candidates = vec![self.factored(&numerator, &denominator)];
        if numerator.degree() > 1
            && let Some(divisor) = denominator.constant()
        {
            // A constant and a power, as in 1 - (1 - p)^4.
            for root in [super::fraction(1, 1), super::fraction(1, 2)] {
                let constant = numerator.at(&root);
                let rest = numerator.times(&constant.denom().clone().into()).minus(&constant.numer().clone().into());
                let denominator = Polynomial::from(&divisor * constant.denom());
                let constant = self.signed_ratio(&(constant.numer().clone().into(), denominator.clone()));
                candidates.push((false, Tree::sum([constant, self.factored(&rest, &denominator)])));
            }
        }
        candidates.into_iter().min_by_key(|(_, tree)| length(tree)).expect("there is a first candidate")
    }

    /// A quotient of polynomials with the known `factors` taken out of each, and whether a minus sign goes before it.
    fn factored(&self, numerator: &Polynomial, denominator: &Polynomial) -> (bool, Tree) {
        let [(top, upper), (bottom, lower)] = [numerator, denominator].map(|polynomial| {
            let (rest, exponents) =
                strip(polynomial.clone(), &self.factors, &Meter::new(f64::INFINITY, &Run::new())).unwrap_or_default();
            let primitive = self.positive(&rest.split_content().1);
            let powers =
                exponents.iter().map(|&(i, exponent)| self.expanded(&self.factors[i]).power(exponent as usize));
            (
                rest.without(&primitive).constant().unwrap_or_default(),
                Tree::product(powers.chain([self.expanded(&primitive)])),
            )
        });
        let constant = quotient(&top, &bottom);
        let [top, bottom] = [constant.numer().abs(), constant.denom().clone()].map(Tree::Integer);
        let tree = if constant.numer().abs().is_one() || denominator.degree() > 0 {
            Tree::product([top, upper]).over(Tree::product([bottom, lower]))
        } else {
            Tree::product([top.over(bottom), upper])
        };
        (constant.is_negative(), tree)
    }

    /// A polynomial as a sum of monomials.
    fn expanded(&self, polynomial: &Polynomial) -> Tree {
        Tree::sum(polynomial.monomials().into_iter().map(|(powers, c)| {
            let (minus, magnitude) = Tree::signed(c);
            let symbols = self
                .parameters
                .iter()
                .zip(powers)
                .map(|((name, _), power)| Tree::Symbol((*name).to_owned()).power(power));
            (minus, Tree::product(std::iter::once(magnitude).chain(symbols.rev())))
        }))
    }
}

fn length(tree: &Tree) -> usize {
    tree.write(Notation::Plain).len()
}
