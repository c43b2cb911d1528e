//! The formula of a value along one range, and the points at which it does not hold.

use std::cmp::Ordering;

use num_rational::BigRational;

use super::{Exception, Formula};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::bounds::scheme::{Scheme, Status};
use crate::exact::{ClosedForm, Real, fraction, show_rational};
use crate::expr::Expr;
use crate::proof::signs::Signs;
use crate::proof::{Landmarks, analysis_for, cuts_of_source, source_is_defined_at, where_it_applies};
use crate::study::Case;
use crate::study::{Point, Values};

/// The part of an entropy's budget that goes into writing it as a formula.
const SHARE_OF_THE_BUDGET: f64 = 1.0 / 6.0;

/// An expression or a row, in one case.
struct Observed {
    status: Option<Status>,
    /// Or why there is none.
    value: std::result::Result<Real, String>,
}

type Observe<'a> = &'a dyn Fn(&Case) -> Result<Observed>;

/// The source along its range, with the other parameters fixed.
pub struct AlongRange<'a> {
    /// With the parameter open.
    case: &'a Case,
    point: &'a Point,
    range: Option<&'a Values>,
    /// The ends, and the points where the support shrinks.
    special: Vec<(BigRational, Case)>,
    special_are_exact: bool,
    /// The fractions inside the range at which a probability has no value, and whether the source is defined at all others.
    holes: Vec<BigRational>,
    has_no_other_holes: bool,
}

pub fn with_value(point: &Point, range: Option<&Values>, value: &BigRational) -> Point {
    point.iter().cloned().chain(range.map(|range| (range.name.clone(), value.clone()))).collect()
}

impl<'a> AlongRange<'a> {
    pub fn new(case: &'a Case, point: &'a Point, range: Option<&'a Values>) -> Result<Self> {
        let (special, holes) = Default::default();
        let mut along = Self { case, point, range, special, special_are_exact: true, holes, has_no_other_holes: true };
        if let Some(range) = range {
            along.find_holes(range)?;
            let (low, high) = range.ends();
            let (mut vanishing, are_exact) = case.instance.measure.distribution.vanishing_points(low, high);
            // A probability can change its sign only where it vanishes.
            let probes = Landmarks::new(low, high, vanishing.clone()).probes();
            vanishing.retain(|x| !along.holes.contains(x));
            for x in std::iter::once(low).chain(&vanishing).chain([high]) {
                along.special.push((x.clone(), along.case_at(x)?));
            }
            probes.iter().filter(|x| !along.holes.contains(x)).try_for_each(|x| along.case_at(x).map(drop))?;
            along.special_are_exact = are_exact;
        }
        Ok(along)
    }

    /// An error if the model rejects a fraction in the range, or a probability has no value along a stretch.
    fn find_holes(&mut self, range: &Values) -> Result<()> {
        let analysis = analysis_for(&self.case.study);
        let cuts = cuts_of_source(self.case, &analysis, &range.typed_ends);
        for (segment, signs) in cuts.segments() {
            let Some(x) = segment.sample() else {
                self.has_no_other_holes &= source_is_defined_at(self.case, &analysis, &cuts, segment.ends()[0]);
                continue;
            };
            self.has_no_other_holes &= signs != Signs::UNKNOWN;
            match self.case_at(&x) {
                Err(error) if error.kind() == ErrorKind::Undefined && !segment.is_stretch() => self.holes.push(x),
                Err(error) => return Err(error.context(format!("at {}={}", range.name, show_rational(&x)))),
                Ok(_) => {}
            }
        }
        Ok(())
    }

    fn case_at(&self, x: &BigRational) -> Result<Case> {
        self.case.study.case_at(&with_value(self.point, self.range, x), None)
    }

    /// A status and its reason, unless a requirement on the open parameter is certain to be true inside the range.
    fn unmet(&self, scheme: &Scheme) -> Result<Option<(Status, &'static str)>> {
        let is_fixed = self.case.borders_of(scheme)?.is_empty();
        let Some(range) = self.range.filter(|_| !is_fixed) else { return Ok(None) };
        let truth = where_it_applies(scheme, self.case, &analysis_for(&self.case.study), &range.typed_ends)?;
        Ok(match truth.all_inside() {
            Signs::TRUE => None,
            Signs::FALSE => Some((Status::Inapplicable, "its requirement is false inside the range")),
            _ if truth.segments().all(|(_, own)| own.is_certain()) => {
                Some((Status::Skipped, "its requirement is true on a part of the range only"))
            }
            _ => Some((Status::Skipped, "its requirement may be true on a part of the range only")),
        })
    }

    pub fn expression(&self, id: &str, expr: &Expr) -> Result<Formula> {
        for scheme in self.case.study.schemes_in(expr)? {
            if let Some((_, reason)) = self.unmet(scheme)? {
                return Err(Error::input(format!("{id} depends on {}, and {reason}", scheme.id()))
                    .help("give a range on which the scheme applies"));
            }
        }
        let observe = |case: &Case| Ok(Observed { status: None, value: Ok(case.evaluate(expr)?) });
        self.formula(id, observe(self.case)?, self.case.study.may_jump(expr), &observe)
    }

    pub fn row(&self, id: &str) -> Result<Formula> {
        let observe = |case: &Case| {
            let rate = case.rate(id)?;
            Ok(Observed { status: Some(rate.status), value: rate.sum.ok_or(rate.reason.unwrap_or_default()) })
        };
        let inside = match self.case.study.row(id)?.scheme().map_or(Ok(None), |scheme| self.unmet(scheme))? {
            Some((status, reason)) => Observed { status: Some(status), value: Err(reason.to_owned()) },
            None => observe(self.case)?,
        };
        self.formula(id, inside, true, &observe)
    }

    /// The single fractions at which a formula has no value, and whether it is certain to have one everywhere else. A
    /// stretch without a value is an error.
    fn gaps(&self, generic: &Real, observe: Observe) -> Result<(Vec<Exception>, bool)> {
        let Some(range) = self.range else { return Ok((Vec::new(), true)) };
        let domain = analysis_for(&self.case.study).domain(generic, &range.typed_ends);
        let (mut gaps, mut are_all) = (Vec::new(), true);
        for (segment, signs) in domain.segments().filter(|(_, signs)| ![Signs::POSITIVE, Signs::ZERO].contains(signs)) {
            let sample = segment.sample();
            are_all &= sample.is_some() && !segment.is_stretch();
            if let Some(x) = sample.as_ref().filter(|_| segment.is_stretch() && signs == Signs::UNDEFINED) {
                // A power of a negative base has values at single points, which the formula would get wrong.
                let error = observe(&self.case_at(x)?).err();
                let error = error.unwrap_or_else(|| Error::input("a power has no formula where its base is negative"));
                return Err(error.context(format!("at {}={}", range.name, show_rational(x))));
            }
            let Some(x) = sample.filter(|x| generic.at(x).is_none() && !self.holes.contains(x)) else { continue };
            let value = match observe(&self.case_at(&x)?) {
                Ok(observed) => observed.value.ok(),
                Err(error) if error.kind() != ErrorKind::Undefined => return Err(error),
                Err(_) => None,
            };
            gaps.push(Exception { at: Real::rational(x), value, status: None });
        }
        Ok((gaps, are_all))
    }

    fn formula(&self, id: &str, inside: Observed, may_jump: bool, observe: Observe) -> Result<Formula> {
        let Observed { status, value } = inside;
        let form = value.as_ref().map_err(String::clone).and_then(|value| self.closed_form(value));
        let (gaps, are_all_gaps) = value.as_ref().map_or(Ok((Vec::new(), true)), |own| self.gaps(own, observe))?;
        let mut exceptions = Vec::new();
        match (&form, &value) {
            (Err(reason), _) if status.is_none() => {
                let (budget, formula) = (option("budget"), option("formula"));
                return Err(Error::too_large(format!("{id}: {reason}"))
                    .help(format!("use a smaller size or a larger {budget}, or leave {formula} out")));
            }
            (Ok(_), Ok(generic)) if may_jump => exceptions = self.exceptions(Some(generic), status, observe)?,
            (Err(_), _) if status != Some(Status::Skipped) => exceptions = self.exceptions(None, status, observe)?,
            _ => {}
        }
        exceptions.extend(gaps);
        exceptions.extend(self.holes.iter().map(|x| Exception {
            at: Real::rational(x.clone()),
            value: None,
            status: None,
        }));
        exceptions.sort_by_key(|exception| exception.at.as_rational().cloned());
        exceptions.dedup_by_key(|exception| exception.at.as_rational().cloned());
        let exceptions_complete =
            (!may_jump || self.special_are_exact) && (are_all_gaps || form.is_err()) && self.has_no_other_holes;
        let value = value.ok().filter(|_| self.range.is_none());
        Ok(Formula { exceptions, exceptions_complete, value, ..Formula::new(id, status, form) })
    }

    fn closed_form(&self, value: &Real) -> std::result::Result<ClosedForm, String> {
        let (zero, one) = (fraction(0, 1), fraction(1, 1));
        let (name, ends) = self.range.map_or(("", (&zero, &one)), |range| (&range.name, range.ends()));
        let seconds = SHARE_OF_THE_BUDGET * self.case.run().entropy_budget();
        value.formula(name, ends, self.case.unit_base(), seconds).ok_or_else(|| {
            if value.is_enclosure() { "only an enclosure is known" } else { "the formula is too large" }.to_owned()
        })
    }

    /// The special points with another status than the inside, or with another value than a formula, if there is one.
    fn exceptions(&self, generic: Option<&Real>, inside: Option<Status>, observe: Observe) -> Result<Vec<Exception>> {
        let mut exceptions = Vec::new();
        for (x, case) in &self.special {
            let (value, status) = match observe(case) {
                Err(error) if error.kind() == ErrorKind::Undefined => (None, None),
                observed => observed.map(|own| (own.value.ok(), own.status.filter(|_| own.status != inside)))?,
            };
            let order = |generic: &Real| value.as_ref()?.compare(&generic.at(x)?);
            if generic.is_some_and(|generic| order(generic).is_none_or(Ordering::is_ne)) || status.is_some() {
                exceptions.push(Exception { at: Real::rational(x.clone()), value, status });
            }
        }
        Ok(exceptions)
    }
}
