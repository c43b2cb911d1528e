//! `--formula`, for `eval` and for `rates`.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::Output;
use super::setup::Run;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{Real, show_rational};
use crate::report::values::Symbolic;
use crate::report::{self, AtPoint, Heading};
use crate::scheme::Status;
use crate::study::Case;

/// An expression, or a row of `rates`, in one case.
pub struct Row {
    pub status: Option<Status>,
    /// Or why there is none.
    pub value: std::result::Result<Real, String>,
    pub may_jump: bool,
}

/// `row` computes the one of `ids` at an index.
pub fn formulas(mut run: Run, ids: &[&str], row: impl Fn(&Case, usize) -> Result<Row>) -> Result<Output> {
    let (sweep, study) = (run.sweep.clone(), run.study.clone());
    let range = sweep.intervals().at_most_one();
    let range = range
        .map_err(|_| Error::input("--formula takes one range").help("give the other parameters values or lists"))?;
    if let Some(range) = range.filter(|range| study.is_shaped_by(&range.name)) {
        return Err(Error::input(format!("{} changes more than probabilities, so it cannot be left open", range.name)));
    }
    let (zero, one) = (BigRational::zero(), BigRational::one());
    let (name, (low, high)) = range.map_or(("", (&zero, &one)), |range| (&range.name, range.ends()));
    let (mut heading, mut points) = (None, Vec::new());
    for point in sweep.without(name).points() {
        let at = |value: &BigRational| {
            point.iter().cloned().chain(range.map(|_| (name.to_owned(), value.clone()))).collect()
        };
        // This finds a table that is no PMF somewhere in the range.
        range.iter().flat_map(|range| &range.points).try_for_each(|value| study.case_at(&at(value), None).map(drop))?;
        let case = study.case_at(&at(low), range.map(|_| name))?;
        let (vanishing, are_exact) = case.measure().distribution.vanishing_points(low, high);
        let special = range.iter().flat_map(|_| std::iter::once(low).chain(&vanishing).chain([high]));
        let special: Vec<_> = special.map(|x| study.case_at(&at(x), None).map(|case| (x, case))).try_collect()?;
        let symbolic = |(index, id): (usize, &&str)| {
            let Row { status, value, may_jump } = row(&case, index)?;
            let why_not = if value.as_ref().is_ok_and(Real::is_enclosure) {
                "only an enclosure is known"
            } else {
                "the formula is too large"
            };
            let formula = value.clone().and_then(|value| {
                value
                    .formula(name, (low, high), case.unit_base(), study.settings.budget / 6.0)
                    .ok_or_else(|| why_not.to_owned())
            });
            if let (Err(reason), None) = (&formula, status) {
                return Err(Error::too_large(format!("{id}: {reason}"))
                    .help("use a smaller size or a larger --budget, or leave --formula out"));
            }
            let mut exceptions = Vec::new();
            for ((x, case), generic) in
                special.iter().cartesian_product(value.iter().filter(|_| may_jump && formula.is_ok()))
            {
                let actual = match row(case, index) {
                    Err(error) if error.kind() == ErrorKind::Undefined => None,
                    actual => actual?.value.ok(),
                };
                let agrees = actual
                    .as_ref()
                    .zip(generic.at(x))
                    .is_some_and(|(actual, generic)| actual.compare(&generic).is_some_and(|order| order.is_eq()));
                exceptions.extend((!agrees).then(|| (show_rational(x), actual)));
            }
            let (value, may_have_more) = (value.ok().filter(|_| range.is_none()), may_jump && !are_exact);
            Ok(Symbolic { id: (*id).to_owned(), status, formula, value, exceptions, may_have_more })
        };
        points.push(AtPoint::new(&case, ids.iter().enumerate().map(symbolic).try_collect()?));
        heading = heading.or(Some(Heading::new(&case, &sweep)?));
        run.explain(&case);
    }
    let heading = heading.ok_or_else(|| Error::internal("a sweep has no points"))?;
    let results =
        report::values::formulas(&heading, &points, range.map(|range| (name, range.text.as_str())), run.style);
    Ok(run.finish(&heading, results))
}
