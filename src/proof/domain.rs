//! Where along the range of a case's open parameter its source is defined, and a scheme applies.

use num_rational::BigRational;

use super::truth::Logic;
use crate::base::error::Result;
use crate::bounds::scheme::Scheme;
use crate::exact::Real;
use crate::expr::{Context, Numbers, Operator};
use crate::proof::signs::{Analysis, Locus, Segment, SignChart, Signs};
use crate::source::Requirement;
use crate::study::Case;

/// Zero at the ends and where one of the `borders` is, positive between those, and unknown where they are not known.
pub fn cut_by(borders: &[Real], analysis: &Analysis, ends: &[BigRational; 2]) -> SignChart {
    let first =
        |x: Signs, y: Signs| [Signs::UNKNOWN, Signs::ZERO].into_iter().find(|own| [x, y].contains(own)).unwrap_or(x);
    let whole = SignChart::constant(ends, Signs::POSITIVE).as_cuts();
    borders.iter().fold(whole, |cuts, border| cuts.zip(&analysis.chart(border, ends).as_cuts(), first))
}

/// The range, cut wherever the source can start or stop being defined.
pub fn cuts_of_source(open: &Case, analysis: &Analysis, ends: &[BigRational; 2]) -> SignChart {
    match open.borders_of_source() {
        Ok(borders) => cut_by(&borders, analysis, ends),
        Err(_) => SignChart::constant(ends, Signs::UNKNOWN),
    }
}

/// Whether that is certain at one of some cuts, which need not be a fraction.
pub fn source_is_defined_at(open: &Case, analysis: &Analysis, cuts: &SignChart, cut: &Locus) -> bool {
    let ends = cuts.ends();
    let there = |chart: SignChart| cuts.part_of(&chart, Segment::At(cut)).all();
    let allowed = where_met(open.study.source().requirements(), &open.instance.numbers, analysis, &ends);
    allowed.is_ok_and(|truth| there(truth) == Signs::TRUE)
        && open.divisors.iter().all(|divisor| there(analysis.chart(divisor, &ends)).is_strict())
}

/// Where a scheme's requirements are all true.
pub fn where_it_applies(
    scheme: &Scheme,
    open: &Case,
    analysis: &Analysis,
    ends: &[BigRational; 2],
) -> Result<SignChart> {
    where_met(scheme.requirements(), &open.instance.open_numbers_in(scheme.scope()), analysis, ends)
}

fn where_met(
    requirements: &[Requirement],
    numbers: &Numbers,
    analysis: &Analysis,
    ends: &[BigRational; 2],
) -> Result<SignChart> {
    let signs_of = |difference: &Real, mask: &SignChart| {
        mask.where_it_has(|signs| signs != Signs::NONE, |hull| analysis.chart(difference, hull))
    };
    let logic = Logic::new(Context::plain(numbers), &signs_of);
    let mut truth = SignChart::constant(ends, Signs::TRUE);
    for requirement in requirements {
        truth = logic.joined(&truth, Operator::And, |mask| logic.truth(requirement.condition(), mask))?;
    }
    Ok(truth)
}
