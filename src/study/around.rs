//! A case with several parameters left open around a point, of which one may be the size.

use itertools::Itertools;
use num_rational::BigRational;

use super::{Case, Study};
use crate::base::error::{Error, ErrorKind, Result};
use crate::bounds::scheme::Scheme;
use crate::engine::measure::UNKNOWN_SHARES;
use crate::exact::{Real, fraction};
use crate::expr::{Bands, Expr, Kind, Numbers, RowGroups, TEMPLATE_GROUPS};
use crate::source::Requirement;
use crate::study::Point;

/// The ways to group the rows that are tried: the step from one size to the next, and the rows that a group has in a band.
const LAYOUTS: [(i64, i64); 10] = [(1, 1), (2, 1), (1, 2), (2, 2), (4, 1), (4, 2), (3, 1), (3, 3), (6, 1), (6, 3)];

/// The sizes `first`, `first + step`, …, each with one group more. The first is the template's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SizeClass {
    pub first: i64,
    pub step: i64,
    width: i64,
}

impl SizeClass {
    /// The size that has this many groups beyond the template's.
    pub fn size(self, count: &BigRational) -> BigRational {
        count * fraction(self.step, 1) + fraction(self.first, 1)
    }

    /// The first count whose size is at least this.
    pub fn count_from(self, size: i64) -> BigRational {
        fraction((size - self.first).max(0), self.step).ceil()
    }
}

/// A parameter that is left open. That of a size counts the groups beyond the template's.
#[derive(Clone)]
pub struct Opened {
    pub name: String,
    pub sample: BigRational,
    pub sizes: Option<SizeClass>,
}

impl Opened {
    pub fn value(&self) -> BigRational {
        self.sizes.map_or_else(|| self.sample.clone(), |sizes| sizes.size(&self.sample))
    }

    fn function(&self, index: usize) -> Real {
        self.sizes.map_or_else(
            || Real::symbolic(index),
            |sizes| Real::count(index).scaled(sizes.step) + Real::integer(sizes.first),
        )
    }
}

/// Some parameters at values, and others open, each with its position as its index.
#[derive(Clone)]
pub struct Around {
    pub fixed: Point,
    pub open: Vec<Opened>,
    /// Whether the entropies of sums over all groups are only bounded, even where they have formulas.
    pub bounds_only: bool,
}

impl Around {
    pub fn new(fixed: &Point, open: Vec<Opened>) -> Self {
        Self { fixed: fixed.clone(), open, bounds_only: false }
    }

    /// With each open parameter at its sample.
    pub fn point(&self) -> Point {
        self.fixed.iter().cloned().chain(self.open.iter().map(|own| (own.name.clone(), own.value()))).collect()
    }

    /// The open parameters that pass a test, as functions.
    fn unknowns(&self, test: impl Fn(&Opened) -> bool) -> Vec<(String, Real)> {
        self.open
            .iter()
            .enumerate()
            .filter(|(_, own)| test(own))
            .map(|(index, own)| (own.name.clone(), own.function(index)))
            .collect()
    }
}

impl Study {
    fn open_numbers(&self, around: &Around) -> Result<Numbers> {
        if around.open.len() > UNKNOWN_SHARES.start {
            return Err(Error::too_large(format!("at most {} parameters can have ranges", UNKNOWN_SHARES.start)));
        } else if let Some(own) = around.open.iter().find(|own| own.sizes.is_none() && self.is_shaped_by(&own.name)) {
            return Err(Error::too_large(format!(
                "{} changes more than probabilities, so it cannot be left open",
                own.name
            )));
        }
        self.source.resolved_numbers(&around.point(), &self.dependents, &around.unknowns(|_| true))
    }

    /// The functions of the open parameters at whose zeros alone the source can start or stop allowing them.
    pub(crate) fn borders(&self, around: &Around) -> Result<Vec<Real>> {
        self.source.borders(&self.open_numbers(around)?)
    }

    /// Whether the model allows the size at the sample at no value of the other open parameters.
    pub(crate) fn rules_out(&self, around: &Around) -> bool {
        let others = around.unknowns(|own| own.sizes.is_none());
        self.source
            .resolved_numbers(&around.point(), &self.dependents, &others)
            .is_ok_and(|numbers| self.source.rules_out(&numbers))
    }

    /// Whether the model allows no size of the class that is open.
    pub(crate) fn never_allows(&self, around: &Around) -> Result<bool> {
        let count = around.open.iter().position(|own| own.sizes.is_some()).unwrap_or_default();
        let is_one_for_all = |border: &Real| !border.depends_on(count) || border.to_rational().is_some();
        let is_always_out = self.source.rules_out(&self.open_numbers(around)?);
        Ok(is_always_out || self.borders(around)?.iter().all(is_one_for_all) && self.rules_out(around))
    }

    /// An error unless the source has a PMF at a point, whatever its requirements say.
    pub(crate) fn check_probabilities(&self, point: &Point) -> Result<()> {
        self.case_with(point, self.source.unchecked_numbers(point, &self.dependents, &[])?, false).map(drop)
    }

    /// The case with those parameters open. It has the schemes whose requirements are met at the sample.
    pub(crate) fn case_around(&self, around: &Around) -> Result<Case> {
        let (numbers, mut template) = (self.open_numbers(around)?, around.clone());
        let (sample, others) =
            (around.open.iter().map(|own| own.sample.clone()).collect(), around.unknowns(|own| own.sizes.is_none()));
        let Some((count, sizes)) = around.open.iter().enumerate().find_map(|(index, own)| Some((index, own.sizes?)))
        else {
            let mut case = self.case_with(
                &around.point(),
                self.source.numbers(&around.point(), &self.dependents, &others)?,
                true,
            )?;
            case.instance.sample = Some(sample);
            return Ok(case);
        };
        if self.given.is_some() {
            return Err(Error::too_large("a condition ties the groups of rows together"));
        }
        let bands = Bands { groups: Real::count(count) + Real::integer(TEMPLATE_GROUPS), width: sizes.width };
        let outlines = self.source.outlines(&numbers, &bands, count)?;
        template.open[count].sample = BigRational::default();
        let point = template.point();
        let mut case =
            self.case_with(&point, self.source.unchecked_numbers(&point, &self.dependents, &others)?, true)?;
        let mut grouping = RowGroups { bands, outlines, numbers: case.instance.numbers.clone(), count };
        grouping.numbers = grouping.numbers.with("m", grouping.height());
        for (name, value) in numbers.names().filter_map(|name| Some((name, numbers.get(name)?))) {
            grouping.numbers = grouping.numbers.with(name, value.clone());
        }
        case.parameters.retain(|(name, _)| !grouping.numbers.get(name).is_some_and(Real::is_symbolic));
        let template = case.instance.measure.with_budget(self.run.entropy_budget());
        let groups_of_atoms = grouping.groups_of_atoms(case.instance.schema());
        case.instance = case.instance.with_measure(template.repeated(
            groups_of_atoms,
            grouping.bands.groups.clone(),
            around.bounds_only,
        ));
        (case.instance.grouping, case.instance.sample) = (Some(grouping.into()), Some(sample));
        Ok(case)
    }

    /// Classes that hold every large size between them: those of the first layout for which `serves` takes each.
    pub(crate) fn size_classes(&self, serves: impl Fn(SizeClass) -> Result<()>) -> Result<Vec<SizeClass>> {
        let mut causes = Vec::new();
        for (step, width) in LAYOUTS {
            let classes =
                (0..step).map(|rest| SizeClass { first: TEMPLATE_GROUPS * step + rest, step, width }).collect_vec();
            match classes.iter().try_for_each(|class| serves(*class)) {
                Ok(()) => return Ok(classes),
                Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Internal) => return Err(error),
                Err(error) => causes.push(error),
            }
        }
        // The layout of two halves gets furthest with most sources, so its cause says most. But a remainder such as
        // mod(m, 4) is a fixed number only with a longer step.
        let goes_further = |&index: &usize| LAYOUTS[index].0 > 2 && causes[index].kind() == ErrorKind::TooLarge;
        let further = (0..causes.len()).find(goes_further).filter(|_| causes[1].kind() == ErrorKind::Input);
        Err(causes.swap_remove(further.unwrap_or(1)))
    }

    /// The expression, and the definitions that it may use.
    fn with_definitions<'a>(&'a self, expr: &'a Expr) -> impl Iterator<Item = &'a Expr> + Clone {
        std::iter::once(expr).chain(self.definitions.iter().map(|(_, value)| value))
    }

    fn names_the_row(&self, expr: &Expr, id: &str) -> bool {
        self.with_definitions(expr).any(|own| own.any(&|part| matches!(&part.kind, Kind::OfRow(_, own) if own == id)))
    }

    /// Whether an expression asks for the best scheme, and so depends on which of them apply.
    pub(crate) fn chooses_a_scheme(&self, expr: &Expr) -> bool {
        self.names_the_row(expr, "best")
    }

    pub(crate) fn schemes_in(&self, expr: &Expr) -> Result<Vec<&Scheme>> {
        Ok(self
            .all_schemes()?
            .filter(|own| self.chooses_a_scheme(expr) || self.names_the_row(expr, own.id()))
            .collect())
    }

    /// Whether an expression can jump, or lose its meaning, where the support shrinks.
    pub(crate) fn may_jump(&self, expr: &Expr) -> bool {
        // Under a condition any entropy can, since the condition may become impossible there.
        self.given.is_some() || self.source.condition().is_some() || self.with_definitions(expr).any(Expr::may_jump)
    }
}

impl Case {
    /// The functions of the open parameters, of which none is a size, at whose zeros alone the source can start or stop
    /// being defined.
    pub(crate) fn borders_of_source(&self) -> Result<Vec<Real>> {
        Ok([self.study.source.borders(&self.instance.numbers)?, self.divisors.clone()].concat())
    }

    /// The functions of the open parameters at whose zeros alone a scheme that an expression uses can start or stop
    /// applying.
    pub(crate) fn borders_of_schemes(&self, expr: &Expr) -> Result<Vec<Real>> {
        self.study.schemes_in(expr)?.into_iter().map(|scheme| self.borders_of(scheme)).flatten_ok().collect()
    }

    pub(crate) fn borders_of(&self, scheme: &Scheme) -> Result<Vec<Real>> {
        Requirement::breakpoints(scheme.requirements(), &self.instance.open_numbers_in(scheme.scope()))
    }
}
