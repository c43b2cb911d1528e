//! Cases in which some parameters are symbolic, so that each value is a formula in them.
//!
//! A parameter that changes only probabilities can simply be left as an unknown. A size cannot, since it changes the
//! outcomes. So the model's text must show that the source is any number of like, independent groups of rows. The case is
//! then built on a *template*, the source with two groups, and `engine/measure/repetition.rs` gives the entropies for any
//! number of them.

use itertools::Itertools;
use num_rational::BigRational;

use super::{Case, Point, Study};
use crate::base::error::{Error, ErrorKind, Result};
use crate::bounds::Scheme;
use crate::engine::measure::{SumEntropies, UNKNOWN_FRACTIONS};
use crate::exact::{Real, fraction};
use crate::expr::{Bands, Expr, Kind, Numbers, RowGroups, TEMPLATE_GROUPS};
use crate::source::Requirement;

/// The ways of grouping rows that are tried, in order. Each is the [`step`](SizeClass::step) from one size to the next,
/// and the number of neighbouring rows that a group has in each band of a matrix.
const GROUPINGS: [(i64, i64); 10] = [(1, 1), (2, 1), (1, 2), (2, 2), (4, 1), (4, 2), (3, 1), (3, 3), (6, 1), (6, 3)];

/// The sizes `first`, `first + step`, …, each of which has one more group of rows. The first is the template's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SizeClass {
    pub first: i64,
    pub step: i64,
    /// The rows that one group has in each band.
    width: i64,
}

impl SizeClass {
    /// The size that has `count` groups more than the template.
    pub fn size(self, count: &BigRational) -> BigRational {
        count * fraction(self.step, 1) + fraction(self.first, 1)
    }

    /// The least count whose size is at least `size`.
    pub fn count_from(self, size: i64) -> BigRational {
        fraction((size - self.first).max(0), self.step).ceil()
    }
}

/// A parameter that is left as an unknown. For a size, the unknown is the count of groups beyond the template's.
#[derive(Clone)]
pub struct SymbolicParameter {
    pub name: String,
    /// One value of the unknown. The requirements of schemes are decided there.
    pub sample: BigRational,
    /// Present if the parameter is a size.
    pub sizes: Option<SizeClass>,
}

impl SymbolicParameter {
    /// The parameter's value at the sample.
    pub fn value(&self) -> BigRational {
        self.sizes.map_or_else(|| self.sample.clone(), |sizes| sizes.size(&self.sample))
    }

    /// The parameter as a function of the unknown with this index.
    fn as_function(&self, index: usize) -> Real {
        match self.sizes {
            Some(sizes) => Real::count(index).scaled(sizes.step) + Real::integer(sizes.first),
            None => Real::symbolic(index),
        }
    }
}

/// A point at which some parameters have values, and the others are symbolic.
#[derive(Clone)]
pub struct SymbolicPoint {
    pub fixed: Point,
    /// The position of each is the index of its unknown. At most one is a size.
    pub symbolic: Vec<SymbolicParameter>,
    pub sum_entropies: SumEntropies,
}

impl SymbolicPoint {
    pub fn new(fixed: &Point, symbolic: Vec<SymbolicParameter>) -> Self {
        Self { fixed: fixed.clone(), symbolic, sum_entropies: SumEntropies::ExactWherePossible }
    }

    /// The point with each symbolic parameter at its sample.
    pub fn point(&self) -> Point {
        let samples = self.symbolic.iter().map(|parameter| (parameter.name.clone(), parameter.value()));
        self.fixed.iter().cloned().chain(samples).collect()
    }

    /// The same, with the size at that of the template.
    fn template_point(&self) -> Point {
        let mut template = self.clone();
        if let Some((index, _)) = self.size() {
            template.symbolic[index].sample = fraction(0, 1);
        }
        template.point()
    }

    /// The index and the class of the symbolic size, if there is one.
    fn size(&self) -> Option<(usize, SizeClass)> {
        self.symbolic.iter().enumerate().find_map(|(index, parameter)| Some((index, parameter.sizes?)))
    }

    /// Each symbolic parameter by name, as a function.
    fn unknowns(&self) -> Vec<(String, Real)> {
        let unknown =
            |(index, parameter): (_, &SymbolicParameter)| (parameter.name.clone(), parameter.as_function(index));
        self.symbolic.iter().enumerate().map(unknown).collect()
    }

    fn unknowns_without_size(&self) -> Vec<(String, Real)> {
        let mut unknowns = self.unknowns();
        if let Some((index, _)) = self.size() {
            unknowns.remove(index);
        }
        unknowns
    }
}

/// The functions at whose zeros a parameter that is defined in terms of the symbolic ones may have no value.
fn divisors_of_parameters(numbers: &Numbers) -> Vec<Real> {
    let values = numbers.names().filter_map(|name| numbers.get(name));
    values.filter(|value| value.may_have_gaps()).flat_map(Real::critical_parts).collect()
}

/// Keeps an error that arose on the template from being read as "no value at any size". A parameter such as 1/(m − 2) has
/// no value at the template's size alone.
pub(super) fn only_at_template(error: Error) -> Error {
    if error.kind() != ErrorKind::Undefined {
        return error;
    }
    Error::too_large(format!("the small size that stands for all others has no value: {}", error.reason()))
}

impl Study {
    /// Every parameter, as a function of the symbolic ones.
    fn symbolic_numbers(&self, point: &SymbolicPoint) -> Result<Numbers> {
        if point.symbolic.len() > UNKNOWN_FRACTIONS.start {
            return Err(Error::too_large(format!("at most {} parameters can have ranges", UNKNOWN_FRACTIONS.start)));
        }
        if let Some((name, _)) = point.unknowns_without_size().iter().find(|(name, _)| self.is_shaped_by(name)) {
            return Err(Error::too_large(format!("{name} changes more than probabilities, so it cannot be left open")));
        }
        self.source.resolved_numbers(&point.point(), &self.dependents, &point.unknowns())
    }

    /// Functions of the symbolic parameters. The model can start or stop allowing a point only where one of them is zero.
    pub(crate) fn breakpoints_of_model(&self, point: &SymbolicPoint) -> Result<Vec<Real>> {
        let numbers = self.symbolic_numbers(point)?;
        Ok([self.source.breakpoints(&numbers)?, divisors_of_parameters(&numbers)].concat())
    }

    /// Whether the model rejects the size of the sample, whatever the other symbolic parameters are.
    pub(crate) fn rules_out(&self, point: &SymbolicPoint) -> bool {
        let numbers = self.source.resolved_numbers(&point.point(), &self.dependents, &point.unknowns_without_size());
        numbers.is_ok_and(|numbers| self.source.rules_out(&numbers))
    }

    /// Whether the model rejects every size in the class of the symbolic size.
    pub(crate) fn rules_out_class(&self, point: &SymbolicPoint) -> Result<bool> {
        let numbers = self.symbolic_numbers(point)?;
        if self.source.rules_out(&numbers) {
            return Ok(true);
        }
        // If no requirement varies within the class, as mod(m, 2) == 0 does not, then one size speaks for all.
        let (index, _) = point.size().ok_or_else(|| Error::internal("no size is symbolic"))?;
        let is_constant = |difference: &Real| !difference.depends_on(index) || difference.to_rational().is_some();
        Ok(self.source.breakpoints(&numbers)?.iter().all(is_constant) && self.rules_out(point))
    }

    /// Whether each parameter has a value at a point. This does not build the source, whose size may be too large for that.
    pub(crate) fn has_parameters_at(&self, point: &Point) -> bool {
        self.source.resolved_numbers(point, &self.dependents, &[]).is_ok()
    }

    /// An error unless the probabilities form a PMF at the sample, whatever the model's requirements say. They are the same
    /// at every size, so the template's are checked.
    pub(crate) fn check_probabilities(&self, point: &SymbolicPoint) -> Result<()> {
        let point = point.template_point();
        self.case_with(&point, self.source.unchecked_numbers(&point, &self.dependents, &[])?, false).map(drop)
    }

    /// The case whose values are formulas in the symbolic parameters. It has the schemes that apply at the sample.
    ///
    /// An error of the kind `Undefined` means that the source has no value at any value of those parameters.
    pub(crate) fn symbolic_case(&self, point: &SymbolicPoint) -> Result<Case> {
        let numbers = self.symbolic_numbers(point)?;
        let mut case = match point.size() {
            Some((index, class)) => self.case_for_every_size(point, &numbers, index, class)?,
            None => {
                let checked = self.source.numbers(&point.point(), &self.dependents, &point.unknowns())?;
                self.case_with(&point.point(), checked, true)?
            }
        };
        case.instance.sample = Some(point.symbolic.iter().map(|parameter| parameter.sample.clone()).collect());
        Ok(case)
    }

    /// The case for a class of sizes, where the unknown with the index `count` is the number of further groups.
    fn case_for_every_size(
        &self,
        point: &SymbolicPoint,
        numbers: &Numbers,
        count: usize,
        class: SizeClass,
    ) -> Result<Case> {
        if self.given.is_some() {
            return Err(Error::too_large("a condition ties the groups of rows together"));
        } else if self.letters > 1 {
            return Err(Error::too_large("a source of several letters has no formula in its size"));
        }
        let bands = Bands { groups: Real::count(count) + Real::integer(TEMPLATE_GROUPS), width: class.width };
        let outlines = self.source.outlines(numbers, &bands, count).map_err(only_at_template)?;
        let mut case = self.template_case(point)?;

        // Expressions see the symbolic size, while the matrices keep the template's.
        let mut grouping = RowGroups { bands, outlines, numbers: case.instance.numbers.clone(), count };
        grouping.numbers = grouping.numbers.with("m", grouping.height());
        for (name, value) in numbers.names().filter_map(|name| Some((name, numbers.get(name)?))) {
            grouping.numbers = grouping.numbers.with(name, value.clone());
        }
        case.parameters.retain(|(name, _)| !grouping.numbers.get(name).is_some_and(Real::is_symbolic));
        let template = case.instance.measure.with_budget(self.run.entropy_budget());
        let groups_of_atoms = grouping.groups_of_atoms(case.instance.schema());
        let measure = template.repeated(groups_of_atoms, grouping.bands.groups.clone(), point.sum_entropies);
        case.instance = case.instance.with_measure(measure);
        case.instance.grouping = Some(grouping.into());
        Ok(case)
    }

    /// The case at the size of the template, with the other parameters symbolic. The model's outlines must have been found.
    fn template_case(&self, point: &SymbolicPoint) -> Result<Case> {
        let (template, unknowns) = (point.template_point(), point.unknowns_without_size());
        let numbers =
            self.source.unchecked_numbers(&template, &self.dependents, &unknowns).map_err(only_at_template)?;
        self.case_with(&template, numbers.clone(), true).map_err(|error| {
            // The outlines have shown that no probability depends on the size. So a probability without a value is the one
            // fault of the template that every size shares.
            let is_in_a_probability = error.kind() == ErrorKind::Undefined
                && self.source.factorization(&numbers).is_ok_and(|factorization| {
                    factorization
                        .weights_and_divisors(&numbers, true)
                        .is_err_and(|error| error.kind() == ErrorKind::Undefined)
                });
            if is_in_a_probability { error } else { only_at_template(error) }
        })
    }

    /// Classes that together hold every size from the template's on: one for each remainder modulo a step. They are those
    /// of the first of the [`GROUPINGS`] for which `try_class` succeeds on each class.
    pub(crate) fn size_classes(&self, try_class: impl Fn(SizeClass) -> Result<()>) -> Result<Vec<SizeClass>> {
        const TWO_HALVES: usize = 1;
        let mut errors = Vec::new();
        for (step, width) in GROUPINGS {
            let class = |remainder| SizeClass { first: TEMPLATE_GROUPS * step + remainder, step, width };
            let classes = (0..step).map(class).collect_vec();
            match classes.iter().try_for_each(|class| try_class(*class)) {
                Ok(()) => return Ok(classes),
                Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Internal) => return Err(error),
                Err(error) => errors.push(error),
            }
        }
        // Pairing the two halves of a matrix gets furthest with most sources, so its error says most. But it may stop at an
        // input such as mod(m, 4), which is a fixed number only with a longer step.
        let mut telling = TWO_HALVES;
        if errors[TWO_HALVES].kind() == ErrorKind::Input {
            let got_further =
                |(&(step, _), error): (&(i64, i64), &Error)| step > 2 && error.kind() == ErrorKind::TooLarge;
            telling = GROUPINGS.iter().zip(&errors).position(got_further).unwrap_or(TWO_HALVES);
        }
        Err(errors.swap_remove(telling))
    }

    /// An expression, and the definitions that it may use.
    fn with_definitions<'a>(&'a self, expr: &'a Expr) -> impl Iterator<Item = &'a Expr> {
        std::iter::once(expr).chain(self.definitions.iter().map(|(_, value)| value))
    }

    /// The schemes that an expression may depend on. `rate(best)` depends on all of them.
    pub(crate) fn schemes_in(&self, expr: &Expr) -> Result<Vec<&Scheme>> {
        let is_named = |id: &str| {
            let names_it = |part: &Expr| matches!(&part.kind, Kind::OfRow(_, named) if named == id);
            self.with_definitions(expr).any(|expr| expr.any(&names_it))
        };
        let needs_all = is_named("best") && !self.has_own_scheme("best");
        Ok(self.all_schemes()?.filter(|scheme| needs_all || is_named(scheme.id())).collect())
    }

    /// Whether an expression can jump, or lose its value, where the support shrinks. Under a condition any entropy can,
    /// since the condition may become impossible there.
    pub(crate) fn may_jump(&self, expr: &Expr) -> bool {
        self.given.is_some() || self.source.condition().is_some() || self.with_definitions(expr).any(Expr::may_jump)
    }
}

impl Case {
    /// For a case without a symbolic size: the functions at whose zeros a probability or a parameter may have no value.
    pub(crate) fn divisors_of_source(&self) -> Vec<Real> {
        [self.divisors.clone(), divisors_of_parameters(&self.instance.numbers)].concat()
    }

    /// Those, and the functions at whose zeros a requirement or a bound of the model may turn.
    pub(crate) fn breakpoints_of_source(&self) -> Result<Vec<Real>> {
        Ok([self.study.source.breakpoints(&self.instance.numbers)?, self.divisors_of_source()].concat())
    }

    /// Functions of the symbolic parameters. A scheme can start or stop applying only where one of them is zero.
    pub(crate) fn breakpoints_of_scheme(&self, scheme: &Scheme) -> Result<Vec<Real>> {
        Requirement::breakpoints(scheme.requirements(), &self.instance.symbolic_numbers_in(scheme.scope()))
    }

    /// The same for all schemes that an expression depends on.
    pub(crate) fn breakpoints_of_schemes(&self, expr: &Expr) -> Result<Vec<Real>> {
        self.study.schemes_in(expr)?.into_iter().map(|scheme| self.breakpoints_of_scheme(scheme)).flatten_ok().collect()
    }
}
