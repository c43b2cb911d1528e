//! The normal form, tidied for people: binary entropies are collected, and polynomials are factored.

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
const LONGEST_TEXT: usize = 4000;

/// A real as a formula.
#[derive(Clone)]
pub struct ClosedForm(Tree);

impl ClosedForm {
    pub fn write(&self, notation: Notation) -> String {
        self.0.write(notation)
    }

    /// The text for SymPy, unless that is too long.
    pub fn for_sympy(&self) -> Option<String> {
        Some(self.write(Notation::SymPy)).filter(|text| text.len() <= LONGEST_TEXT)
    }
}

impl Real {
    /// The exact value as text that SymPy reads, such as `2 - 3/4*log(3, 2)`. `None` where only an enclosure is
    /// known, or where the text would be too long to use.
    pub fn exact(&self) -> Option<String> {
        self.short_formula()?.for_sympy()
    }

    /// The formula of a value with no open parameter, if it is quickly found and short enough to use.
    pub(crate) fn short_formula(&self) -> Option<ClosedForm> {
        let formula = self
            .formula("", (&BigRational::zero(), &BigRational::one()), None, 0.05)
            .filter(|formula| formula.for_sympy().is_some());
        formula.or_else(|| self.sign()?.is_eq().then_some(ClosedForm(Tree::Integer(BigInt::ZERO))))
    }

    /// The value as a function of the open parameter `name`, valid between the two `ends`. The logarithms of `h` have
    /// the base `unit`, or are natural. `None` if it holds an enclosure, or takes more than about `seconds` of work.
    pub(crate) fn formula(
        &self,
        name: &str,
        ends: (&BigRational, &BigRational),
        unit: Option<u32>,
        seconds: f64,
    ) -> Option<ClosedForm> {
        let reach = ParameterRange { low: ends.0.clone(), high: Some(ends.1.clone()), is_closed: true };
        self.formula_in(&[(name, reach)], unit, seconds)
    }

    /// The same for any number of open parameters, each with its name. `None` also if it has one that is not among them.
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
        (tidying <= seconds).then_some(())?;
        let mut factors = Vec::new();
        for (index, (_, reach)) in parameters.iter().enumerate().rev() {
            let own = Polynomial::parameter(index);
            let others = [1, 2].map(|slope| Polynomial::one().minus(&own.scaled(slope)));
            factors.extend(std::iter::once(own).chain(others.into_iter().filter(|_| reach.high.is_some())));
        }
        let indeterminates = &reducer.indeterminates;
        let mut coefficients = form.numerator.0.values().chain(form.denominator.0.values());
        coefficients.all(|own| own.parameters() >> parameters.len() == 0).then_some(())?;
        Writer { indeterminates, parameters, unit, seconds, factors }.form(&form).map(ClosedForm)
    }
}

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
    fn argument(&self, index: usize) -> Option<&'a Polynomial> {
        if let Indeterminate::Log(argument) = &self.indeterminates[index] { Some(argument) } else { None }
    }

    /// ±`polynomial`, whichever is positive in the middle of the range.
    fn positive(&self, polynomial: &Polynomial) -> Polynomial {
        let middles = self.parameters.iter().map(|(_, reach)| reach.sample(&super::fraction(1, 2))).collect_vec();
        let negative = polynomial.value(&|index| &middles[index.min(middles.len() - 1)]).is_negative();
        if negative { -polynomial.clone() } else { polynomial.clone() }
    }

    fn form(&mut self, form: &Form) -> Option<Tree> {
        if let Some((above, below)) = form.as_ratio() {
            return Some(self.ratio(&above, &below));
        }
        let arguments = form.numerator.0.keys().flatten().unique().filter_map(|&index| self.argument(index));
        let known = arguments.filter(|argument| (1..=8).contains(&argument.degree())).map(|f| self.positive(f));
        self.factors = self.factors.iter().cloned().chain(known.take(16)).unique().collect();
        let Some((logs_below, below)) = form.denominator.only() else {
            let products = form.numerator.0.keys().chain(form.denominator.0.keys()).cloned();
            let shared_logs = products.reduce(|x, y| shared_factors(&x, &y)).unwrap_or_default();
            let shared = form.numerator.0.values().chain(form.denominator.0.values());
            let common = shared.fold(Polynomial::zero(), |common, coefficient| common.common_factor(coefficient));
            let [above, below] =
                [&form.numerator, &form.denominator].map(|terms| self.terms(terms, &shared_logs, &common));
            return Some(above?.over(below?));
        };
        let mut rest = (form.numerator.clone(), below.clone());
        let mut parts = Vec::new();
        if let Some(scale) = self.unit_over(form, logs_below) {
            let logs = rest.0.0.keys().flatten().copied().filter_map(|index| Some((index, self.argument(index)?)));
            let logs: BTreeMap<_, _> = logs.collect();
            for (&index, _) in logs.iter().filter(|(_, f)| f.degree() > 0).sorted_by_key(|(_, f)| f.degree()).rev() {
                parts.extend(self.collect_entropy(&mut rest, index, &logs, &scale));
            }
        }
        parts.reverse();
        parts.push((false, self.terms(&rest.0, logs_below, &rest.1)?));
        Some(Tree::sum(parts))
    }

    /// The nats in one unit over `logs_below`, if that is rational and the form is linear in logarithms. Only then can
    /// `h`, which is measured in the unit, stand for some of them.
    fn unit_over(&self, form: &Form, logs_below: &Product) -> Option<BigRational> {
        let is_a_power = |index: &&usize| matches!(&self.indeterminates[**index], Indeterminate::Opaque(own) if own.parameters().any(|own| self.is_a_size(own)));
        form.numerator
            .0
            .keys()
            .all(|product| product.iter().filter(|index| !is_a_power(index)).count() <= 1)
            .then_some(())?;
        match (self.unit, &logs_below[..]) {
            (None, []) => Some(BigRational::one()),
            (Some(unit), &[index]) => {
                Real::ln_integer(unit).over(&Real::ln_integer(self.argument(index)?.constant()?)).to_rational()
            }
            _ => None,
        }
    }

    /// Takes a multiple of h(x) out of `rest`, where x is the argument of the logarithm `index` over a constant, if
    /// that removes this logarithm and 1 − x factors over the other `logs`.
    fn collect_entropy(
        &self,
        (terms, below): &mut (Terms, Polynomial),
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
            (g == self.positive(&g) && [&f, &g].iter().all(|x| self.keeps_its_sign(x))).then_some(())?;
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
            (size(&remaining) < size(terms)).then_some(())?;
            *terms = remaining;
            let x = [&g, &f].map(|above| self.ratio(above, &k)).into_iter().min_by_key(length)?;
            let (minus, multiple) = self.signed_ratio(&(
                weight.times(&k).times(&scale.numer().clone().into()),
                below.times(&scale.denom().clone().into()),
            ));
            let base = self.unit.map(|unit| Tree::Integer(unit.into()));
            Some((minus, Tree::product([multiple, Tree::Call("h", std::iter::once(x).chain(base).collect())])))
        })
    }

    fn keeps_its_sign(&self, polynomial: &Polynomial) -> bool {
        if let (0 | 1, ParameterRange { low, high: Some(high), .. }) = (polynomial.parameters(), &self.parameters[0].1)
        {
            return polynomial.has_no_root_between(low, high, 6);
        }
        let on_axis = |own: Polynomial, (index, (_, reach)): (usize, &(&str, ParameterRange))| {
            own.on_positive_axis(index, &reach.low, reach.high.as_ref(), own.degree_in(index))
        };
        let mapped = self.parameters.iter().enumerate().fold(polynomial.clone(), on_axis);
        mapped.integers().filter(|c| !c.is_zero()).map(Signed::is_positive).all_equal()
    }

    /// `terms / (logs_below · below)`, with each logarithm below serving as the base of one above.
    fn terms(&self, terms: &Terms, logs_below: &Product, below: &Polynomial) -> Option<Tree> {
        let size = |index: &usize| self.argument(*index).map(|argument| (argument.degree(), self.positive(argument)));
        let split = terms.0.iter().map(|(product, coefficient)| (unshared(product, logs_below), coefficient));
        let mut parts = Vec::new();
        for ((upper, lower), coefficient) in
            split.sorted_by_cached_key(|((upper, _), _)| upper.iter().map(size).collect_vec())
        {
            let (minus, multiple) = self.signed_ratio(&(coefficient.clone(), below.clone()));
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

    fn is_a_size(&self, parameter: usize) -> bool {
        self.parameters.get(parameter).is_some_and(|(_, reach)| reach.high.is_none())
    }

    /// e to a multiple of a size times some logarithms, as one base to that size.
    fn as_power(&self, exponent: &Real) -> Option<Tree> {
        let mut reducer = Reducer::splitting_powers(self.seconds / 4.0);
        let Form { numerator, denominator } = reducer.normal_form(exponent)?;
        let (_, below) = denominator.only().filter(|(logs, _)| logs.is_empty())?;
        let common = numerator.0.values().fold(Polynomial::zero(), |common, own| common.common_factor(own));
        common.to_real().parameters().any(|index| self.is_a_size(index)).then_some(())?;
        let (common, mut sides) = (self.positive(&common), [Polynomial::one(), Polynomial::one()]);
        for (product, coefficient) in &numerator.0 {
            let Indeterminate::Log(base) = &reducer.indeterminates[*product.iter().exactly_one().ok()?] else {
                return None;
            };
            let times =
                i16::try_from(coefficient.without(&common).constant()?).ok().filter(|_| self.keeps_its_sign(base))?;
            let side = &mut sides[usize::from(times < 0)];
            *side = side.times(&self.positive(base).power(times.unsigned_abs().into()));
        }
        Some(Tree::Raised(Box::new([self.ratio(&sides[0], &sides[1]), self.ratio(&common, below)])))
    }

    fn ratio(&self, above: &Polynomial, below: &Polynomial) -> Tree {
        Tree::sum([self.signed_ratio(&(above.clone(), below.clone()))])
    }

    /// The shortest text of a quotient of polynomials, with whether a minus sign goes before it.
    fn signed_ratio(&self, (above, below): &Ratio) -> (bool, Tree) {
        if above.is_zero() {
            return Tree::signed(&BigInt::zero());
        }
        let common = above.common_factor(below);
        let (above, below) = (above.without(&common), below.without(&common));
        let mut candidates = vec![self.factored(&above, &below)];
        if let Some(divisor) = below.constant().filter(|_| above.degree() > 1) {
            // A constant and a power, as in 1 - (1 - p)^4.
            for root in [super::fraction(1, 1), super::fraction(1, 2)] {
                let constant = above.at(&root);
                let rest = above.times(&constant.denom().clone().into()).minus(&constant.numer().clone().into());
                let below = Polynomial::from(&divisor * constant.denom());
                let constant = self.signed_ratio(&(constant.numer().clone().into(), below.clone()));
                candidates.push((false, Tree::sum([constant, self.factored(&rest, &below)])));
            }
        }
        candidates.into_iter().min_by_key(|(_, tree)| length(tree)).expect("there is a first candidate")
    }

    fn factored(&self, above: &Polynomial, below: &Polynomial) -> (bool, Tree) {
        let [(top, upper), (bottom, lower)] = [above, below].map(|polynomial| {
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
        let tree = if constant.numer().abs().is_one() || below.degree() > 0 {
            Tree::product([top, upper]).over(Tree::product([bottom, lower]))
        } else {
            Tree::product([top.over(bottom), upper])
        };
        (constant.is_negative(), tree)
    }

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
